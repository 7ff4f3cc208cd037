//! The commands that follow a daemon: `watch`, `events` and `trace`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use vdrive_proto::v1 as api;
use vdrive_sim::host::milliseconds;

use super::capture::{self, Csv};
use super::connection::Client;
use super::output;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Print signals whenever they change, or record them
    Watch {
        #[arg(required = true, value_name = "DRIVE.SIGNAL")]
        signals: Vec<String>,
        /// Sample at this interval of simulated time instead
        #[arg(long, value_name = "DURATION", value_parser = milliseconds)]
        every: Option<u64>,
        /// Write a table to this file, by default with a row for each millisecond
        #[arg(long, value_name = "FILE")]
        csv: Option<PathBuf>,
        #[command(flatten)]
        span: Span,
    },
    /// Print past and coming events: states, faults, parameter changes and warnings
    Events {
        /// Only of these drives
        #[arg(value_name = "DRIVE")]
        drives: Vec<String>,
        /// End after the past ones
        #[arg(long)]
        past: bool,
    },
    /// Print what passes on the buses, decoded, and write it for other tools
    Trace {
        /// Only these. A Modbus port goes by its drive or gateway
        #[arg(value_name = "BUS")]
        buses: Vec<String>,
        #[command(flatten)]
        files: capture::Options,
        /// Print nothing, and only write the files
        #[arg(long, short)]
        quiet: bool,
        #[command(flatten)]
        span: Span,
    },
}

#[derive(Debug, clap::Args)]
pub(super) struct Span {
    /// End after so much simulated time
    #[arg(long = "for", value_name = "DURATION", value_parser = milliseconds)]
    duration: Option<u64>,
}

impl Span {
    fn duration_ms(&self) -> Result<u64> {
        ensure!(self.duration != Some(0), "--for is at least 1ms");
        Ok(self.duration.unwrap_or(0))
    }
}

/// Tells of the first gap in a file at once, and fails at the end.
#[derive(Debug, Default)]
struct Gaps(u64);

impl Gaps {
    fn count(&mut self, dropped: u64) {
        if self.0 == 0 && dropped > 0 {
            output::report("warning: this runs too slowly for the clock, and the file has a gap");
        }
        self.0 += dropped;
    }

    fn check(self) -> Result<()> {
        ensure!(self.0 == 0, "{} entries are missing; choose fewer, or a slower clock", self.0);
        Ok(())
    }
}

pub(super) async fn run(command: Command, daemon: &mut Client) -> Result<()> {
    let (mut out, mut gaps) = (io::stdout(), Gaps::default());
    match command {
        Command::Watch { signals, every, csv, span } => {
            let interval_ms = every.unwrap_or(csv.is_some().into()).try_into();
            let request = api::WatchRequest {
                signals: signals.clone(),
                interval_ms: interval_ms.map_err(|_| anyhow!("--every is too long"))?,
                duration_ms: span.duration_ms()?,
                lossless: csv.is_some(),
            };
            let mut samples = daemon.watch(request).await?.into_inner();
            let mut csv = csv.map(|path| Csv::create(&path, &signals)).transpose()?;
            while let Some(sample) = samples.message().await? {
                if let Some(csv) = &mut csv {
                    gaps.count(sample.dropped);
                    csv.row(sample.time_ms, output::named(sample.values).map(|read| read.1))?;
                } else {
                    writeln!(out, "{}", output::sample(sample))?;
                }
            }
        }
        Command::Events { drives, past } => {
            let request = api::EventsRequest { since: Some(0), drives, past_only: past };
            let mut events = daemon.events(request).await?.into_inner();
            while let Some(event) = events.message().await? {
                writeln!(out, "{}", output::event(&event))?;
            }
        }
        Command::Trace { buses, files, quiet, span } => {
            let (duration_ms, lossless) = (span.duration_ms()?, files.is_wanted());
            let request = api::TraceRequest { buses, duration_ms, lossless };
            let mut traffic = daemon.trace(request).await?.into_inner();
            let mut files = files.create()?;
            // A script waits for this line before it starts its clients.
            output::report("tracing");
            while let Some(message) = traffic.message().await? {
                gaps.count(if lossless { message.dropped } else { 0 });
                files.write(&message)?;
                if !quiet {
                    writeln!(out, "{}", output::traffic(&message))?;
                }
            }
        }
    }
    gaps.check()
}
