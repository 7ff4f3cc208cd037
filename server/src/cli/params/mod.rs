//! `vdrive params`: reads, imports and compares parameter files.

mod daemon;
mod read;

use anyhow::Result;
use clap::Subcommand;

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Read all parameters of a real or a virtual drive into a file. Nothing is written to the drive
    Read(read::Options),
}

pub(super) fn run(command: Command, server: &str, token: Option<String>) -> Result<()> {
    match command {
        Command::Read(options) => read::run(&options, server, token),
    }
}
