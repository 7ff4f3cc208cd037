//! The sweep behind the pytest plugin, which has done the clean run and does the others.
//!
//! The two talk in lines of JSON. For each run, standard output gets
//! `{"inject": TEXT, "record": PATH or null}`, and standard input answers `null` if it passes, or
//! `{"summary": TEXT, "details": TEXT}`. The last line has `extent`, and `report` and `warning`,
//! which may be null. Closing standard input ends the sweep early. A released plugin relies on all this.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::json;
use vdrive_sim::daemon::testing::{Failed, Findings, Search, Shard};

use super::outside::{Outside, PlanOptions, Runner};
use crate::cli::output;

const ADVICE: &str = "to see one run by itself, replay its recording, or give pytest \
                      --vdrive-inject with the words after `inject`";

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Options {
    clean_recording: PathBuf,
    #[command(flatten)]
    plan: PlanOptions,
    #[arg(long, default_value_t = Shard::WHOLE)]
    shard: Shard,
}

#[derive(Debug, Deserialize)]
struct Verdict {
    summary: String,
    details: String,
}

#[derive(Debug, thiserror::Error)]
#[error("pytest has stopped")]
struct Stopped;

struct Plugin;

fn send(message: &serde_json::Value) -> Result<()> {
    output::print_bytes(format!("{message}\n").as_bytes())
}

impl Runner for Plugin {
    fn run(&self, injection: &str, recording: Option<&Path>) -> Result<Option<Failed>> {
        send(&json!({"inject": injection, "record": recording.map(Path::to_string_lossy)}))?;
        let mut line = String::new();
        ensure!(io::stdin().read_line(&mut line)? > 0, Stopped);
        let verdict: Option<Verdict> = serde_json::from_str(&line)?;
        Ok(verdict.map(|Verdict { summary, details }| Failed { summary, details }))
    }
}

pub(in crate::cli) fn run(options: &Options) -> Result<()> {
    let outside = Outside::plan(&options.plan, options.shard, &options.clean_recording, &Plugin)?;
    let findings = Mutex::new(Findings::default());
    let outcome = outside.run(&Search { threads: 1, findings: &findings, on_progress: &|_| () });
    let findings = findings.into_inner();
    let report = match outcome {
        Ok(()) => findings.report(ADVICE),
        Err(error) if error.is::<Stopped>() => Some(findings.report_so_far("an interrupt", ADVICE)),
        Err(error) => return Err(error),
    };
    send(
        &json!({"report": report, "extent": outside.extent(&findings), "warning": findings.warning()}),
    )
}
