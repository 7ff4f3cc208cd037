//! `vdrive replay`: runs a recording again, with no daemon.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use vdrive_sim::host::{milliseconds, seconds};
use vdrive_sim::{Replay, RigFile, Tap};

use super::capture::{self, Csv};
use super::output;
use crate::wire;

/// Traffic is collected this often.
const BATCH_MS: u64 = 100;

#[derive(Debug, clap::Args)]
pub(super) struct Options {
    /// A file that `vdrive serve --record` has written
    recording: PathBuf,
    /// Give only its inputs to this rig, such as one with a mended program, and compare nothing
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// Stop at this time, such as 12.345s
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    to: Option<u64>,
    /// What to print where it stops, such as axis1.speed,axis1.fault
    #[arg(long, value_name = "SIGNALS", value_delimiter = ',')]
    get: Vec<String>,
    /// Print them as one JSON object
    #[arg(long, requires = "get")]
    json: bool,
    /// Write them for each millisecond to this file
    #[arg(long, value_name = "FILE", requires = "get")]
    csv: Option<PathBuf>,
    /// Print what passes on the buses
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    files: capture::Options,
}

/// An error unless a replay has come as far as it was asked to.
pub(crate) fn check_reached(replay: &Replay, to: Option<u64>) -> Result<()> {
    let is_reached = to.is_none_or(|cycle| replay.cycle() == cycle);
    ensure!(is_reached, "the recording ends at {}", seconds(replay.cycle()));
    Ok(())
}

pub(super) fn run(options: Options) -> Result<()> {
    let Options { recording, rig, to, get, json, csv, trace, files } = options;
    let file = rig.as_deref().map(RigFile::load).transpose()?;
    let (mut replay, mut out) = (Replay::open_on(&recording, file.as_ref())?, io::stdout().lock());
    let signals = replay.rig().select(&get)?;
    let mut csv = csv.map(|path| Csv::create(&path, &get)).transpose()?;
    let mut captures = files.create()?;
    let is_traced = trace || files.is_wanted();
    replay.rig().tap(if is_traced { Tap::All } else { Tap::Off });

    let (last, batch) = (to.unwrap_or(u64::MAX), if csv.is_some() { 1 } else { BATCH_MS });
    for cycle in (0..).step_by(batch as usize).map(|cycle| last.min(cycle)) {
        // What led up to a departure is written too.
        let (outcome, rig) = (replay.run_to(cycle), replay.rig());
        for passed in rig.take_traffic().iter().filter(|_| is_traced) {
            let message = wire::traffic(rig, passed, 0);
            captures.write(&message)?;
            if trace {
                writeln!(out, "{}", output::traffic(&message))?;
            }
        }
        if let Some(csv) = &mut csv {
            let sample = rig.sample(&signals);
            csv.row(sample.time_ms, sample.values)?;
        }
        outcome?;
        if cycle == last || replay.is_over() {
            break;
        }
    }
    check_reached(&replay, to)?;

    if replay.is_over() && !replay.has_reached_end() {
        output::report("warning: the recording breaks off, as it does when its daemon is killed");
    }
    let values = wire::sample(&get, replay.rig().sample(&signals), 0).values;
    let text = match values.as_slice() {
        [] if let Some(rig) = rig => {
            format!("{} has had the inputs of {}", rig.display(), seconds(replay.cycle()))
        }
        [] => {
            format!("{} replays as recorded for {}", recording.display(), seconds(replay.cycle()))
        }
        _ if json => output::values_json(values),
        _ => output::values(values, "\n"),
    };
    Ok(writeln!(out, "{text}")?)
}
