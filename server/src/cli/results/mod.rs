//! What `vdrive test` and `vdrive sweep` share: their options, and the results of their tests.

mod junit;
mod lcov;
mod reports;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use vdrive_proto::v1 as api;
use vdrive_sim::Coverage;
use vdrive_sim::daemon::testing::{Findings, Shard};

pub(super) use reports::{Printer, ReportFiles};

/// More threads than this gain nothing, and each holds a rig.
const MAX_JOBS: usize = 1024;

#[derive(Debug, clap::Args)]
pub(super) struct RunOptions {
    /// How many run at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    pub(super) jobs: Option<NonZero<usize>>,
    /// Do only the Ith of N shares of the work, such as 2/4
    #[arg(long, value_name = "I/N", default_value_t = Shard::WHOLE, hide_default_value = true)]
    pub(super) shard: Shard,
    /// Fail a test in which vdrive has warned, such as of ignored data
    #[arg(long)]
    pub(super) deny_warnings: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    /// Print the states and the faults that each drive has met, and those that it never has
    #[arg(long)]
    pub(super) coverage: bool,
    /// Write those states and faults as JSON
    #[arg(long, value_name = "FILE")]
    pub(super) coverage_json: Option<PathBuf>,
}

impl RunOptions {
    pub(super) fn threads(&self) -> usize {
        self.jobs
            .or(std::thread::available_parallelism().ok())
            .map_or(1, NonZero::get)
            .min(MAX_JOBS)
    }

    pub(super) fn lists_states(&self) -> bool {
        self.coverage || self.coverage_json.is_some()
    }
}

#[derive(Debug)]
pub(super) enum TestStatus {
    Passed,
    Failed(String),
    /// The test's file or its rig is wrong, or a signal has ended the run.
    Broken(String),
}

#[derive(Debug)]
pub(super) struct TestResult {
    pub(super) file: Arc<str>,
    pub(super) name: String,
    pub(super) status: TestStatus,
    pub(super) warning: Option<String>,
    /// Its simulated time, or the number of its runs, in words.
    pub(super) extent: String,
    pub(super) took: Duration,
    pub(super) lines: Coverage,
    pub(super) drives: Vec<api::DriveCoverage>,
}

impl TestResult {
    pub(super) fn new(file: Arc<str>, name: &str, status: TestStatus) -> Self {
        Self {
            file,
            name: name.to_owned(),
            status,
            warning: None,
            extent: String::new(),
            took: Duration::ZERO,
            lines: Coverage::new(),
            drives: Vec::new(),
        }
    }
}

/// The look of the bar for the runs of a sweep.
pub(super) fn sweep_style() -> Result<ProgressStyle> {
    Ok(ProgressStyle::with_template("{bar:40} {pos}/{len} runs, {eta} left {wide_msg}")?)
}

pub(super) fn show_progress(bar: &ProgressBar, findings: &Findings) {
    let (done, total) = findings.progress();
    if bar.length() != Some(total) {
        bar.set_length(total);
    }
    bar.set_position(done);
    if findings.has_failures() {
        bar.set_message(if done == total { "narrowing each window" } else { "some have failed" });
    }
}
