//! The commands that follow a daemon: `watch`, `events` and `trace`.

mod follow;

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use vdrive_proto::v1 as api;
use vdrive_sim::daemon::milliseconds;

use super::capture::{self, Csv};
use super::connection::Client;
use super::{output, text};
use crate::overwrite_guard::{FileKind, OverwriteGuard};
use follow::Follower;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Print signals whenever they change, or record them
    Watch {
        /// A signal, or an expression in quotes, such as "left.position - right.position"
        #[arg(required = true, value_name = "OWNER.SIGNAL")]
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
    /// Print past and coming events: states, faults, parameter changes, warnings, parts and accidents
    Events {
        /// Only of these drives, gateways, I/O stations, conveyors, gantries and buses
        #[arg(value_name = "NAME")]
        drives: Vec<String>,
        /// End after the past ones
        #[arg(long)]
        past: bool,
    },
    /// Print what passes on the buses, decoded, and write it for other tools
    Trace {
        /// Only these. A fieldbus port goes by its drive, gateway or I/O station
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

pub(super) async fn run(command: Command, daemon: &mut Client) -> Result<()> {
    match command {
        Command::Watch { signals, every, csv, span } => {
            OverwriteGuard::default().check(csv.as_deref(), FileKind::Csv)?;
            let interval_ms = every.unwrap_or(csv.is_some().into()).try_into();
            let request = api::WatchRequest {
                signals: signals.clone(),
                interval_ms: interval_ms.map_err(|_| anyhow!("--every is too long"))?,
                duration_ms: span.duration_ms()?,
                lossless: true,
            };
            let samples = Follower::new(daemon.watch(request).await?);
            let mut csv = csv.map(|path| Csv::create(&path, &signals)).transpose()?;
            let write = |sample: api::Sample| match &mut csv {
                Some(csv) => csv.row(sample.time_ms, text::named(sample.values).map(|it| it.1)),
                None => output::print(&text::sample(sample)),
            };
            samples.run(daemon, write).await
        }
        Command::Events { drives, past } => {
            let request =
                api::EventsRequest { since: Some(0), drives, past_only: past, lossless: true };
            let events = Follower::new(daemon.events(request).await?);
            events.run(daemon, |event| output::print(&text::event(&event))).await
        }
        Command::Trace { buses, files, mut quiet, span } => {
            files.check(&mut OverwriteGuard::default())?;
            let request =
                api::TraceRequest { buses, duration_ms: span.duration_ms()?, lossless: true };
            let traffic = Follower::new(daemon.trace(request).await?);
            let mut captures = files.create()?;
            // A script waits for this line before it starts its clients.
            output::report("tracing");
            let write = |message: api::Traffic| {
                captures.write(&message)?;
                if !quiet && let Err(error) = output::print(&text::traffic(&message)) {
                    // The files go on when the reader of the lines has seen enough.
                    if !(files.is_wanted() && output::is_closed_pipe(&error)) {
                        return Err(error);
                    }
                    quiet = true;
                }
                Ok(())
            };
            traffic.run(daemon, write).await
        }
    }
}
