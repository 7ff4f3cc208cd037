//! Runs one test from its first line to its verdict, with its sweeps.

use parking_lot::Mutex;

use super::run::Run;
use super::sweep::{self, ADVICE, Sweep};
use super::{Outcome, Scenario, report};
use crate::rig::coverage::{self, DriveCoverage};
use crate::rig::programs::add_coverage;
use crate::rig::{Coverage, Rig};
use crate::runtime::Met;
use crate::sweep::{Findings, Plan, Search, Shard};

/// A sweep with more runs is refused, unless its user asks for them.
pub const DEFAULT_MAX_RUNS: u64 = 100_000;

const BREAKS_OFF: &str = "this test reaches the cycle in which its recording breaks off, and inputs \
                          of that cycle may be missing";
const FAILS_CLEAN: &str = "error: the test fails with nothing injected, so it is not swept";

/// How a test is run.
#[derive(Debug)]
pub struct TestOptions<'a> {
    /// Count how often each line of the programs runs.
    pub counts_lines: bool,
    /// List the states and the faults that the drives have met.
    pub lists_states: bool,
    pub denies_warnings: bool,
    pub shard: Shard,
    pub max_runs: u64,
    pub search: Search<'a>,
}

/// What the runs of one test have covered together.
#[derive(Debug, Default)]
pub(super) struct Covered {
    lines: Coverage,
    met: Vec<Met>,
}

impl Covered {
    pub(super) fn add(&mut self, rig: &Rig, options: &TestOptions<'_>) {
        if options.counts_lines {
            add_coverage(&mut self.lines, rig.coverage());
        }
        if options.lists_states {
            let journal = rig.runtime.history.journal();
            self.met.resize(journal.met().len(), Met::default());
            self.met.iter_mut().zip(journal.met()).for_each(|(own, &met)| own.add(met));
        }
    }
}

/// Runs a test as the library does.
pub(super) fn with_defaults(scenario: &Scenario, counts_lines: bool) -> Outcome {
    let findings = Mutex::new(Findings::default());
    let threads = if scenario.has_sweep() { rayon::current_num_threads() } else { 1 };
    let options = TestOptions {
        counts_lines,
        lists_states: false,
        denies_warnings: false,
        shard: Shard::WHOLE,
        max_runs: DEFAULT_MAX_RUNS,
        search: Search { threads, findings: &findings, on_progress: &|_| () },
    };
    of(scenario, &options).0
}

pub(super) fn of(scenario: &Scenario, options: &TestOptions<'_>) -> (Outcome, Vec<DriveCoverage>) {
    let mut outcome =
        Outcome { failure: None, warning: None, simulated_ms: 0, coverage: Coverage::new() };
    let (series, lines) = sweep::series(scenario);
    let plan = Plan::new(series, options.shard, options.max_runs).map_err(|text| {
        let line = scenario.step(lines.first().copied().unwrap_or(0));
        line.map_or(text.clone(), |(span, _)| scenario.file.source.quote(&text, span, None))
    });
    let clean = Run::new(scenario, options.denies_warnings).map_err(|error| error.to_string());
    let (plan, mut clean) = match plan.and_then(|plan| Ok((plan, clean?))) {
        Ok(both) => both,
        Err(refusal) => return (Outcome { failure: Some(refusal), ..outcome }, Vec::new()),
    };
    if options.counts_lines {
        clean.rig().measure_coverage();
    }

    let start = lines.first().map(|&line| clean.run_to_line(line).map(|()| clean.fork()));
    let result = start.transpose().and_then(|start| clean.finish().map(|()| start));
    outcome.simulated_ms = clean.simulated_ms();
    let covered = Mutex::new(Covered::default());
    covered.lock().add(clean.rig(), options);
    match result {
        Err(failure) => {
            let report = report::explain(scenario, &clean, failure).details;
            let is_swept = !lines.is_empty();
            outcome.failure =
                Some(if is_swept { format!("{FAILS_CLEAN}\n\n{report}") } else { report });
        }
        Ok(Some(start)) => {
            let start = Mutex::new(start);
            let sweep =
                Sweep { scenario, options, plan: &plan, lines: &lines, start, covered: &covered };
            sweep.run(&options.search, clean.rig());
            let findings = options.search.findings.lock();
            outcome.failure = findings.report(ADVICE);
            outcome.warning = findings.warning();
        }
        Ok(None) => {}
    }
    if clean.has_met_cut() && outcome.failure.is_none() {
        outcome.warning = Some(BREAKS_OFF.to_owned());
    }
    let Covered { lines, met } = covered.into_inner();
    (Outcome { coverage: lines, ..outcome }, coverage::of_drives(clean.rig().directory(), &met))
}
