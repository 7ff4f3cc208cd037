//! The command line.

mod assignments;
mod capture;
mod check;
mod client;
mod compare;
mod connection;
mod coverage;
mod describe;
mod init;
mod ipos;
pub(crate) mod output;
mod params;
pub(crate) mod replay;
mod results;
mod streams;
mod sweep;
mod test;
mod text;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::serve;
use crate::signals::ExitOnSignal;

/// Virtual SEW-EURODRIVE drives on SBus, CANopen, RS-485, Modbus TCP, EtherNet/IP and PROFINET
#[derive(Debug, Parser)]
#[command(version)]
pub(crate) struct Arguments {
    /// The daemon's gRPC port
    #[arg(
        long,
        global = true,
        env = "VDRIVE_SERVER",
        value_name = "HOST:PORT",
        default_value = "127.0.0.1:50051"
    )]
    server: String,
    /// The bearer token that the daemon demands on gRPC and HTTP
    #[arg(long, global = true, env = "VDRIVE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a rig
    Serve(serve::Options),
    /// Check a rig file without opening its ports
    Check {
        /// The rig file
        rig: PathBuf,
    },
    /// Write the EDS or GSDML file that describes a device to a PLC's engineering tool
    Describe(describe::Options),
    /// Run scenarios at full speed, with no daemon
    Test(test::Options),
    /// Run a PLC clean, and then with each fault in and around each of its phases
    Sweep(sweep::Options),
    #[command(hide = true)]
    SweepForPytest(sweep::PluginOptions),
    /// Show the states and the faults that each drive has met, and those that it never has
    Coverage(coverage::Options),
    /// Run a recording again, with no daemon, and check that it goes the same way
    Replay(replay::Options),
    /// Give the master's side of a capture to a rig, and compare the drives' side
    Compare(compare::Options),
    /// Read, import and compare the parameters of real and virtual drives
    #[command(subcommand)]
    Params(params::Command),
    /// Check, list, try and load IPOSplus programs
    #[command(subcommand)]
    Ipos(ipos::Command),
    #[command(flatten)]
    Init(init::Command),
    #[command(flatten)]
    Client(client::Command),
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        // Compose files and CI often set a variable to nothing.
        let token = self.token.filter(|token| !token.is_empty());
        let is_plain = |token: &String| token.bytes().all(|byte| byte.is_ascii_graphic());
        anyhow::ensure!(token.iter().all(is_plain), "a token is printable ASCII without spaces");
        // The daemon installs its own handlers, since it takes the signals over once it serves.
        let is_daemon = matches!(self.command, Command::Serve(_));
        let _signals = if is_daemon { None } else { Some(ExitOnSignal::install()?) };
        match self.command {
            Command::Serve(options) => serve::run(options, token),
            Command::Check { rig } => check::run(&rig),
            Command::Describe(options) => describe::run(&options),
            Command::Init(command) => init::run(command),
            Command::Test(options) => test::run(options),
            Command::Sweep(options) => sweep::run(options, token),
            Command::SweepForPytest(options) => sweep::run_for_plugin(&options),
            Command::Coverage(options) => coverage::run(&options, &self.server, token),
            Command::Replay(options) => replay::run(options),
            Command::Compare(options) => compare::run(&options),
            Command::Params(command) => params::run(command, &self.server, token),
            Command::Ipos(command) => ipos::run(command)?.map_or(Ok(()), |call| {
                connection::with(&self.server, token, async |daemon| ipos::ask(call, daemon).await)
            }),
            Command::Client(command) => connection::with(&self.server, token, async |daemon| {
                client::run(command, daemon).await
            }),
        }
    }
}
