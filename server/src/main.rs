//! The `vdrive` program: the daemon, and the commands that talk to it.

mod access;
mod audience;
mod claim;
mod cli;
mod clock;
mod console;
mod daemon;
mod disk;
mod door;
mod grpc;
mod host;
mod http;
mod json;
mod meters;
mod operations;
mod ports;
mod ready;
#[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
mod resolver;
mod serve;
mod wire;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    #[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
    resolver::use_built_in_sources();
    let Err(error) = cli::Arguments::parse().run() else { return ExitCode::SUCCESS };
    let is_broken_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    let message = match error.downcast_ref() {
        // It quotes the file, and has its own heading.
        Some(vdrive_sim::Error::File(report)) => report.clone(),
        // Whoever read the output has seen enough.
        _ if error.downcast_ref().is_some_and(is_broken_pipe) => return ExitCode::SUCCESS,
        _ => format!("error: {error:#}"),
    };
    let _ = writeln!(io::stderr(), "{message}");
    ExitCode::FAILURE
}
