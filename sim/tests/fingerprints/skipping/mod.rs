//! Long steps equal single cycles, on random rigs, programs and inputs.
//!
//! The reference steps 1 ms at a time and measures coverage, so that it neither skips time nor takes
//! the interpreter's fast path. `PROPTEST_CASES` sets how many cases run, and `PROPTEST_RNG_SEED`
//! which.

mod inputs;
mod programs;
mod rigs;

use proptest::prelude::*;
use proptest::strategy::Union;
use proptest::string::string_regex;
use proptest::test_runner::{RngSeed, contextualize_config};
use vdrive_sim::ipos::{Bundle, Project};
use vdrive_sim::{Error, Rig, Tap, Traffic};

use crate::acts::Client;
use crate::signals;
use inputs::Input;

/// A text that matches one of these regular expressions.
fn any_of(patterns: &[&str]) -> BoxedStrategy<String> {
    Union::new(patterns.iter().map(|pattern| string_regex(pattern).unwrap())).boxed()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pace {
    LongSteps,
    SingleCycles,
}

struct Runner {
    rig: Rig,
    client: Client,
    pace: Pace,
}

impl Runner {
    fn new(text: &str, pace: Pace) -> Self {
        let rig = Rig::from_toml(text).unwrap_or_else(|error| panic!("{error}"));
        rig.tap(Tap::All);
        rig.save("kept").unwrap();
        Self { rig, client: Client::new(""), pace }
    }

    fn step(&self, ms: u64) {
        match self.pace {
            Pace::LongSteps => self.rig.step(ms),
            Pace::SingleCycles => {
                self.rig.measure_coverage();
                (0..ms).for_each(|_| self.rig.step(1));
            }
        }
    }

    /// After how many cycles the condition holds, if it does within the limit.
    fn step_until(&self, condition: &str, limit_ms: u64) -> Option<u64> {
        let parsed = self.rig.condition(condition).unwrap();
        if self.pace == Pace::LongSteps {
            return self.rig.step_until(condition, limit_ms).ok();
        }
        (0..=limit_ms).find(|&cycles| {
            self.step(cycles.min(1));
            parsed.holds(&self.rig)
        })
    }

    /// The reference gives the injection only once its own loop has found the condition true.
    fn inject_when(&self, fault: &str, condition: &str, ms: u64) {
        let waited = match self.pace {
            Pace::LongSteps => 0,
            Pace::SingleCycles => self.step_until(condition, ms).unwrap_or(ms),
        };
        self.rig.inject(&format!("{fault} when {condition}")).unwrap();
        self.step(ms - waited);
    }

    /// Returns the answer, which may be a refusal.
    fn give(&mut self, input: &Input) -> Result<String, String> {
        match input {
            Input::Act(act) => self.client.perform(&self.rig, act).map_err(|it| it.to_string()),
            Input::Until { condition, limit_ms } => {
                Ok(format!("{:?}", self.step_until(condition, *limit_ms)))
            }
            Input::When { fault, condition, ms } => {
                self.inject_when(fault, condition, *ms);
                Ok(String::new())
            }
            Input::Load { drive, program } => {
                let mut files = Bundle::default();
                files.insert(program.name, program.text.as_str());
                let project = Project { sources: vec![program.name.into()], include: vec![] };
                match self.rig.load_program(drive, &project, &files, true) {
                    Err(Error::File(report)) => panic!("{report}"),
                    outcome => outcome.map_err(|it| it.to_string()),
                }
            }
        }
    }

    /// Each bus keeps its order. That between buses depends on where a step ends, since a frame may
    /// end after its cycle.
    fn traffic(&self) -> Vec<Traffic> {
        let mut traffic = self.rig.take_traffic();
        traffic.sort_by_cached_key(|it| self.rig.decode(it).bus);
        traffic
    }
}

/// Fails with the first difference, and not with both whole lists.
fn assert_same<T: PartialEq + std::fmt::Debug>(what: &str, [long, single]: [Vec<T>; 2]) {
    for at in 0..long.len().max(single.len()) {
        assert_eq!(long.get(at), single.get(at), "{what}: in long steps, and in single cycles");
    }
}

fn check(rig: &str, script: &[(Input, u64)]) {
    let mut runners = [Pace::LongSteps, Pace::SingleCycles].map(|pace| Runner::new(rig, pace));
    let first = &runners[0].rig;
    let owners: Vec<_> = rigs::OWNERS.into_iter().filter(|it| first.why(it).is_ok()).collect();
    let candidates = signals::all();
    let names: Vec<_> =
        owners.iter().flat_map(|owner| signals::known(first, owner, &candidates)).collect();
    let selections = runners.each_ref().map(|it| it.rig.select(&names).unwrap());
    let mut next_event = 0;

    for (input, gap_ms) in script {
        let [long, single] = runners.each_mut().map(|it| it.give(input));
        assert_eq!(long, single, "the answer to {input:?}");
        runners.iter().for_each(|it| it.step(*gap_ms));

        let rigs = runners.each_ref().map(|it| &it.rig);
        assert_eq!(rigs[0].time_ms(), rigs[1].time_ms());
        let place = |what: &str| format!("{what} at {} ms", rigs[0].time_ms());
        assert_same(&place("events"), rigs.map(|rig| rig.events_since(next_event)));
        next_event = rigs[0].event_count();
        let values = |n: usize| names.iter().zip(rigs[n].sample(&selections[n]).values).collect();
        assert_same(&place("signals"), [0, 1].map(values));
        assert_same(&place("traffic"), runners.each_ref().map(Runner::traffic));
        assert_same(&place("injections"), rigs.map(Rig::injections));
        assert_same(&place("bus loads"), rigs.map(Rig::loads));
        for owner in &owners {
            assert_same(&place(&format!("why {owner}")), rigs.map(|rig| rig.why(owner).unwrap()));
        }
    }
}

fn config() -> ProptestConfig {
    contextualize_config(ProptestConfig {
        cases: 18,
        rng_seed: RngSeed::Fixed(15),
        max_shrink_time: 60_000,
        failure_persistence: None,
        ..ProptestConfig::default()
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn skipping_equals_stepping(rig in rigs::rig(), script in inputs::script()) {
        check(&rig, &script);
    }
}
