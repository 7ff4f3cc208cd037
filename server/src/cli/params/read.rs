//! `vdrive params read`.

use anyhow::{Result, bail};
use clap::Args;

#[derive(Debug, Args)]
pub(crate) struct Options {
    drive: String,
}

pub(super) fn run(options: &Options, _server: &str, _token: Option<String>) -> Result<()> {
    bail!("{} cannot be read yet", options.drive)
}
