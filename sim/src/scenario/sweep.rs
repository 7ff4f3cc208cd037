//! The runs of a test that has `sweep` lines.
//!
//! For each injection one run goes through the test with that injection held back. Just before each
//! moment it is copied, and the copy lets the injection begin. So no run repeats what came before.

use std::convert::Infallible;

use parking_lot::Mutex;

use super::run::{Choice, Progress, Run};
use super::{Covered, Scenario, Step, TestOptions};
use crate::rig::Rig;
use crate::sweep::{Failed, Moments, Plan, Search, Series, Test, Trial, describe_windows};

/// What a reader does with a window's `inject` line.
pub const ADVICE: &str = "times count from the `sweep` line; to see one run by itself, put its \
                          `inject` line in that line's place";

/// The series of a test's `sweep` lines, and the position of each one's line among the steps.
pub(super) fn series(scenario: &Scenario) -> (Vec<Series>, Vec<usize>) {
    let mut all = (Vec::new(), Vec::new());
    for (position, (_, step)) in scenario.all_steps().enumerate() {
        let Step::Sweep(sweep) = step else { continue };
        for injection in &sweep.injections {
            let moments = Moments::Grid { every_ms: sweep.every_ms, over_ms: sweep.over_ms };
            all.extend([(Series { injection: injection.clone(), moments }, position)]);
        }
    }
    all
}

pub(super) struct Sweep<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) options: &'a TestOptions<'a>,
    pub(super) plan: &'a Plan,
    /// The position of each series' line among the steps.
    pub(super) lines: &'a [usize],
    /// The clean run as it was just before the first `sweep` line.
    pub(super) start: Mutex<Run<'a>>,
    pub(super) covered: &'a Mutex<Covered>,
}

/// The run of one series that holds its injection back.
pub(super) struct Cursor<'a> {
    series: usize,
    run: Run<'a>,
}

impl<'a> Sweep<'a> {
    pub(super) fn run(&self, search: &Search<'_>, clean: &Rig) {
        let Ok(()) = search.run(self.plan, self);
        let mut lines = self.lines.to_vec();
        lines.dedup();
        for line in lines {
            let first = self.lines.partition_point(|&other| other < line);
            let mut run = self.start(first, None);
            let is_meant = |series: usize| self.lines[series] == line;
            describe_windows(search.findings, is_meant, clean, |ms, look| {
                if matches!(run.run_to_moment(ms), Ok(Progress::Paused)) {
                    look(run.rig());
                }
            });
        }
    }

    fn choice(&self, series: usize, moment_ms: Option<u64>) -> Choice<'a> {
        let injection = &self.plan.series()[series].injection;
        Choice { line: self.lines[series], injection, moment_ms }
    }

    fn start(&self, series: usize, moment_ms: Option<u64>) -> Run<'a> {
        self.start.lock().fork().choosing(self.choice(series, moment_ms))
    }
}

impl<'a> Test for Sweep<'a> {
    type Cursor = Option<Cursor<'a>>;
    type Run = Run<'a>;
    type Error = Infallible;

    fn prepare(&self, cursor: &mut Self::Cursor, trial: Trial) -> Option<Run<'a>> {
        let Trial { series, moment_ms } = trial;
        if moment_ms == 0 {
            return Some(self.start(series, Some(0)));
        }
        cursor.take_if(|it| it.series != series);
        let Cursor { run, .. } =
            cursor.get_or_insert_with(|| Cursor { series, run: self.start(series, None) });
        // An injection begins right after a cycle, so the copy is made one cycle before.
        match run.run_to_moment(moment_ms - 1) {
            Ok(Progress::Paused) => run.fork().beginning_at(moment_ms),
            Ok(Progress::Done) => None,
            // A line such as `undo a jam` may fail for one injection alone.
            Err(_) => {
                *cursor = None;
                Some(self.start(series, Some(moment_ms)))
            }
        }
    }

    fn passes(&self, mut run: Run<'a>) -> Result<bool, Infallible> {
        let passes = run.finish().is_ok();
        self.covered.lock().add(run.rig(), self.options);
        Ok(passes)
    }

    fn explain(&self, Trial { series, moment_ms }: Trial) -> Result<Option<Failed>, Infallible> {
        let mut run = self.start(series, Some(moment_ms));
        let failure = run.finish().err();
        Ok(failure.map(|it| super::report::explain(self.scenario, &run, it)))
    }
}
