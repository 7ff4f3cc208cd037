//! Runs a scenario.

use std::collections::VecDeque;

use super::report::Failure;
use super::{Outcome, Scenario, Start, Step, Telegram};
use crate::Error;
use crate::condition::Condition;
use crate::file::source::Span;
use crate::recording::Replay;
use crate::rig::Rig;
use crate::time::seconds;
use crate::traffic::{Tap, Traffic};

const SHOWN_TELEGRAMS: usize = 10;
/// Traffic is thinned out this often.
const LONGEST_RUN_MS: u64 = 100;

type Result<T = ()> = std::result::Result<T, Box<Failure>>;

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Self {
        Self::new(error.into())
    }
}

/// A recording drives the rig until it is over, or until the scenario changes something.
#[derive(Debug)]
enum Stage {
    Live(Box<Rig>),
    Recorded(Box<Replay>),
}

#[derive(Debug)]
struct Run<'a> {
    stage: Stage,
    /// With its period, and the cycles until it is due.
    periodic: Vec<(&'a Telegram, u64, u64)>,
    rules: Vec<(&'a Span, &'a Condition)>,
    /// The last telegram, and the answers to it.
    sent: Option<&'a Telegram>,
    replies: Vec<String>,
    recent: VecDeque<Traffic>,
    simulated_ms: u64,
}

pub(super) fn scenario(scenario: &Scenario) -> Outcome {
    let stage = match &scenario.start {
        Start::Rig(file) => Stage::Live(Box::new(Rig::new(file))),
        Start::Recording(path, file) => match Replay::open_on(path, file.as_deref()) {
            Ok(replay) => Stage::Recorded(Box::new(replay)),
            Err(error) => {
                return Outcome {
                    failure: Some(error.to_string()),
                    simulated_ms: 0,
                    coverage: Default::default(),
                };
            }
        },
    };
    let (periodic, rules, replies, recent) = Default::default();
    let mut run = Run { stage, periodic, rules, sent: None, replies, recent, simulated_ms: 0 };
    run.rig().tap(Tap::All);
    run.rig().measure_coverage();
    let failure = scenario.steps.iter().find_map(|(span, step)| {
        let failure = run.step(span, step).and_then(|()| run.check_rules()).err()?;
        run.gather();
        Some(failure.report((&scenario.source, span.clone()), run.rig(), run.recent.iter()))
    });
    Outcome { failure, simulated_ms: run.simulated_ms, coverage: run.rig().coverage() }
}

impl<'a> Run<'a> {
    fn rig(&self) -> &Rig {
        match &self.stage {
            Stage::Live(rig) => rig,
            Stage::Recorded(replay) => replay.rig(),
        }
    }

    /// The rig, to change it.
    fn live(&mut self) -> &Rig {
        if let Stage::Recorded(replay) = &mut self.stage {
            replay.leave();
        }
        self.rig()
    }

    fn step(&mut self, span: &'a Span, step: &'a Step) -> Result {
        match step {
            Step::Set(writes) => {
                let names = || writes.iter().map(|write| write.0.clone()).collect();
                self.live()
                    .set(writes)
                    .map_err(|error| Failure { names: names(), ..error.into() })?;
            }
            Step::Send(telegram, period) => {
                (self.sent, self.replies) = (Some(telegram), telegram.send(self.live())?);
                self.periodic.retain(|old| !telegram.replaces(old.0));
                self.periodic.extend(period.map(|ms| (telegram, ms, ms)));
            }
            Step::Hush(name) => {
                let mut periodic = std::mem::take(&mut self.periodic);
                let is_named = |target: &String| target.eq_ignore_ascii_case(name);
                periodic.retain(|it| !it.0.targets(self.rig()).iter().any(is_named));
                self.periodic = periodic;
            }
            Step::Inject(text) => _ = self.live().inject(text)?,
            Step::Undo(which) => _ = self.live().undo(which)?,
            Step::Wait(ms) => _ = self.pass(*ms, None)?,
            Step::Reach(condition, ms) => {
                if !self.pass(*ms, Some((condition, true)))? {
                    let title = format!("this did not come true within {}", seconds(*ms));
                    return Err(Failure::of(self.rig(), condition, title));
                }
            }
            Step::Keep(condition, ms) => {
                let since_ms = self.simulated_ms;
                if self.pass(*ms, Some((condition, false)))? {
                    let title = match self.simulated_ms - since_ms {
                        0 => "this does not hold".to_owned(),
                        ms => format!("this held for only {}", seconds(ms)),
                    };
                    return Err(Failure::of(self.rig(), condition, title));
                }
            }
            Step::Always(condition) => self.rules.push((span, condition)),
            Step::Reply(pattern) => self.check_reply(pattern.as_deref())?,
            Step::Replay => {
                while matches!(&self.stage, Stage::Recorded(replay) if !replay.is_over()) {
                    self.check_rules()?;
                    self.advance(if self.rules.is_empty() { LONGEST_RUN_MS } else { 1 })?;
                }
            }
        }
        Ok(())
    }

    fn check_reply(&self, pattern: Option<&str>) -> Result {
        let fits = |pattern: &str, reply: &str| {
            pattern.len() == reply.len()
                && pattern.bytes().zip(reply.bytes()).all(|(a, b)| a == b'?' || a == b)
        };
        if pattern
            .map_or(self.replies.is_empty(), |it| self.replies.iter().any(|reply| fits(it, reply)))
        {
            return Ok(());
        }
        let actual = Some(self.replies.join(", ")).filter(|it| !it.is_empty());
        let found =
            [pattern.map(str::to_owned), actual].map(|it| it.unwrap_or("no reply".to_owned()));
        Err(Box::new(Failure {
            title: "the reply is another".to_owned(),
            found: Some(found),
            names: self.sent.map(|it| it.targets(self.rig())).unwrap_or_default(),
            ..Failure::default()
        }))
    }

    fn check_rules(&self) -> Result {
        self.rules.iter().find(|rule| !rule.1.holds(self.rig())).map_or(Ok(()), |&(span, rule)| {
            let failure = Failure::of(self.rig(), rule, "this has stopped holding".to_owned());
            Err(Box::new(Failure { rule: Some(span.clone()), ..*failure }))
        })
    }

    /// Lets up to `ms` pass. True if it ended because the condition had this truth.
    fn pass(&mut self, mut ms: u64, until: Option<(&Condition, bool)>) -> Result<bool> {
        loop {
            self.check_rules()?;
            if until.is_some_and(|(condition, truth)| condition.holds(self.rig()) == truth) {
                return Ok(true);
            } else if ms == 0 {
                return Ok(false);
            }
            for n in 0..self.periodic.len() {
                if let (telegram, period, 0) = self.periodic[n] {
                    (self.sent, self.replies) = (Some(telegram), telegram.send(self.rig())?);
                    self.periodic[n].2 = period;
                }
            }
            let most = if until.is_some() || !self.rules.is_empty() { 1 } else { LONGEST_RUN_MS };
            ms -= self.advance(self.periodic.iter().map(|it| it.2).fold(ms.min(most), u64::min))?;
        }
    }

    /// Returns the cycles that it ran, which the end of a recording cuts short.
    fn advance(&mut self, mut cycles: u64) -> Result<u64> {
        match &mut self.stage {
            Stage::Recorded(replay) if !replay.is_over() => {
                let before = replay.cycle();
                replay.run_to(before + cycles)?;
                cycles = replay.cycle() - before;
            }
            _ => self.live().step(cycles),
        }
        self.periodic.iter_mut().for_each(|it| it.2 -= cycles);
        self.simulated_ms += cycles;
        self.gather();
        Ok(cycles)
    }

    fn gather(&mut self) {
        self.recent.extend(self.rig().take_traffic());
        self.recent.drain(..self.recent.len().saturating_sub(SHOWN_TELEGRAMS));
    }
}
