//! A sweep of a test that runs outside vdrive, and of which only a recording is known.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use vdrive_sim::daemon::testing::{
    Failed, Findings, Moments, Phases, Plan, Search, Series, Shard, Spacing, Test, Trial,
    describe_windows, read_injections,
};
use vdrive_sim::daemon::{ReplayHooks, milliseconds, seconds};
use vdrive_sim::{Replay, Rig};

use crate::cli::output;
use crate::overwrite_guard::{FileKind, OverwriteGuard};

/// A run of outside code takes about a thousand times as long as one of a scenario.
const DEFAULT_MAX_RUNS: u64 = 10_000;
const LONGEST_FILE_NAME: usize = 120;

#[derive(Debug, clap::Args)]
pub(super) struct PlanOptions {
    /// What to inject, such as "axis1 power-loss for 50ms", "axis1 fault all" or "axis1 all". Give
    /// it as often as needed [default: a fault, power-loss, jam and unplug at each station in use]
    #[arg(long, short, value_name = "INJECTION")]
    inject: Vec<String>,
    /// The time between two moments
    #[arg(long, value_name = "TIME", default_value = "10ms", value_parser = milliseconds)]
    every: u64,
    /// Try all moments from so long before a phase begins to so long after
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = milliseconds)]
    around: u64,
    /// Inject nothing before this simulated time
    #[arg(long, value_name = "TIME", default_value = "0ms", value_parser = milliseconds)]
    from: u64,
    /// Inject nothing after this simulated time [default: the end of the clean run]
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    to: Option<u64>,
    /// Refuse a sweep that has more runs than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_RUNS)]
    max_runs: u64,
    /// The folder that gets a recording for each window
    #[arg(long, value_name = "DIR", default_value = "sweep-recordings")]
    recordings: PathBuf,
}

impl PlanOptions {
    /// The injections that are named. It also checks the other options.
    pub(super) fn injections(&self, rig: &Rig) -> Result<Vec<String>> {
        ensure!(self.every > 0, "moments are at least 1ms apart");
        ensure!(
            !self.recordings.exists() || self.recordings.is_dir(),
            "{} exists and is no folder; name another for the recordings",
            output::path(&self.recordings)
        );
        if self.inject.is_empty() {
            return Ok(Vec::new());
        }
        Ok(read_injections(rig, &self.inject.join(" or "))?)
    }

    /// A path for a recording, in a folder that exists, at which nothing else would be lost.
    fn place_for(&self, title: &str) -> Result<PathBuf> {
        let folder = &self.recordings;
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", output::path(folder)))?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let name = title.replace(|c| !is_plain(c), "-");
        // The moment is at the end, and must stay.
        let name = &name[name.len().saturating_sub(LONGEST_FILE_NAME)..];
        let path = folder.join(format!("{name}.recording"));
        OverwriteGuard::default().check(Some(&path), FileKind::Recording)?;
        Ok(path)
    }

    pub(super) fn keep_clean_recording(&self, recording: &Path, failed: &mut Failed) -> Result<()> {
        let path = self.place_for("clean")?;
        std::fs::copy(recording, &path)
            .with_context(|| format!("cannot write {}", output::path(&path)))?;
        name_recording(failed, &path);
        Ok(())
    }
}

fn name_recording(failed: &mut Failed, path: &Path) {
    failed.summary += &format!("\nrecording: {}", output::path(path));
}

/// Does one run of the user's test. An error ends the whole sweep.
pub(super) trait Runner: Sync {
    /// Returns `None` if the test passes.
    fn run(&self, injection: &str, recording: Option<&Path>) -> Result<Option<Failed>>;
}

pub(super) struct Outside<'a> {
    options: &'a PlanOptions,
    runner: &'a dyn Runner,
    clean_recording: &'a Path,
    plan: Plan,
    phases: Phases,
    phase_count: usize,
}

impl<'a> Outside<'a> {
    pub(super) fn plan(
        options: &'a PlanOptions,
        shard: Shard,
        clean_recording: &'a Path,
        runner: &'a dyn Runner,
    ) -> Result<Self> {
        let mut replay = Replay::open(clean_recording)?;
        let mut injections = options.injections(replay.rig())?;
        let phases = Phases::of(&mut replay)?;
        ensure!(
            phases.end_ms > 0,
            "no time has passed in the clean run, so there is no moment to try; on the scan clock \
             the PLC has to write its outputs to the rig's ports, and on the manual clock to step"
        );
        let times = options.from..options.to.map_or(phases.end_ms, |to| phases.end_ms.min(to + 1));
        ensure!(
            !times.is_empty(),
            "there is no moment from {} to {}; the clean run ends at {}",
            seconds(options.from),
            seconds(options.to.unwrap_or(phases.end_ms)),
            seconds(phases.end_ms)
        );
        if injections.is_empty() {
            injections = phases.usual_injections(replay.rig());
        }
        ensure!(
            !injections.is_empty(),
            "no drive has changed in the clean run; name what to inject"
        );
        let spacing = Spacing { every_ms: options.every, around_ms: options.around };
        let moments = Moments::List(phases.moments(&times, spacing).into());
        let series =
            injections.into_iter().map(|injection| Series { injection, moments: moments.clone() });
        let plan =
            Plan::new(series.collect(), shard, options.max_runs).map_err(|text| anyhow!(text))?;
        Ok(Self {
            options,
            runner,
            clean_recording,
            plan,
            phase_count: phases.count(&times),
            phases,
        })
    }

    pub(super) fn run(&self, search: &Search<'_>) -> Result<()> {
        search.run(&self.plan, self)?;
        if !search.findings.lock().has_failures() {
            return Ok(());
        }
        let at_power_on = Replay::open(self.clean_recording)?;
        let mut replay = Replay::open(self.clean_recording)?;
        replay.stop_comparing();
        describe_windows(
            search.findings,
            |_| true,
            at_power_on.rig(),
            |ms, look| {
                if replay.run_to(ms).is_ok() {
                    look(replay.rig());
                }
            },
        );
        Ok(())
    }

    /// Such as `120 runs in 14 phases`.
    pub(super) fn extent(&self, findings: &Findings) -> String {
        let count = self.phase_count;
        format!("{} in {count} phase{}", findings.runs(), if count == 1 { "" } else { "s" })
    }
}

impl Test for Outside<'_> {
    type Cursor = ();
    type Run = Trial;
    type Error = anyhow::Error;

    fn prepare(&self, (): &mut (), trial: Trial) -> Option<Trial> {
        let undone_ms = self.phases.undone_at_ms(&self.plan.series()[trial.series].injection);
        undone_ms.is_none_or(|ms| trial.moment_ms <= ms).then_some(trial)
    }

    fn passes(&self, trial: Trial) -> Result<bool> {
        Ok(self.runner.run(&self.plan.injection(trial), None)?.is_none())
    }

    fn explain(&self, trial: Trial) -> Result<Option<Failed>> {
        let injection = self.plan.injection(trial);
        let path = self.options.place_for(&injection)?;
        let mut failed = self.runner.run(&injection, Some(&path))?;
        failed.iter_mut().for_each(|failed| name_recording(failed, &path));
        Ok(failed)
    }
}
