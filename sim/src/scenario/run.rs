//! Runs a scenario.

use std::collections::VecDeque;

use super::forbidden::{Breach, Forbidden};
use super::periodic::{PeriodicTelegrams, addressee};
use super::report::Failure;
use super::rules::AlwaysRules;
use super::{Outcome, Scenario, Start, Step, Telegram};
use crate::error::Error;
use crate::file::source::Span;
use crate::replay::Replay;
use crate::rig::Rig;
use crate::rig::lookout::{Ending, Until};
use crate::time::seconds;
use crate::traffic::{Tap, TraceEntry};

const SHOWN_TELEGRAMS: usize = 10;
/// The most cycles that are run at once unless they are idle, so that old traffic is dropped before it piles up.
const MAX_BATCH_MS: u64 = 100;

type Result<T = ()> = std::result::Result<T, Box<Failure>>;

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Self {
        Self::new(error.into())
    }
}

/// The rig of a test. A recording drives it until the recording is over, or until the scenario
/// changes something.
#[derive(Debug)]
enum RigSource {
    Live(Box<Rig>),
    Recorded(Box<Replay>),
}

#[derive(Debug)]
struct Run<'a> {
    rig_source: RigSource,
    periodic: PeriodicTelegrams<'a>,
    rules: AlwaysRules<'a>,
    forbidden: Forbidden<'a>,
    /// The last telegram that was sent. `replies` holds the answers to it.
    sent: Option<&'a Telegram>,
    replies: Vec<String>,
    recent: VecDeque<TraceEntry>,
    simulated_ms: u64,
}

impl RigSource {
    fn new(start: &Start) -> std::result::Result<Self, Error> {
        Ok(match start {
            Start::Rig(file) => Self::Live(Box::new(Rig::new(file))),
            Start::Recording(path, file) => {
                Self::Recorded(Box::new(Replay::open_on(path, file.as_deref())?))
            }
        })
    }

    fn rig(&self) -> &Rig {
        match self {
            Self::Live(rig) => rig,
            Self::Recorded(replay) => replay.rig(),
        }
    }
}

pub(super) fn scenario(scenario: &Scenario, measures_coverage: bool) -> Outcome {
    let mut outcome =
        Outcome { failure: None, warning: None, simulated_ms: 0, coverage: Default::default() };
    let rig_source = match RigSource::new(&scenario.file.start) {
        Ok(rig_source) => rig_source,
        Err(error) => return Outcome { failure: Some(error.to_string()), ..outcome },
    };
    let mut run = Run {
        rig_source,
        periodic: PeriodicTelegrams::default(),
        rules: AlwaysRules::default(),
        forbidden: Forbidden::default(),
        sent: None,
        replies: Vec::new(),
        recent: VecDeque::new(),
        simulated_ms: 0,
    };
    run.rig().tap(Tap::All);
    if measures_coverage {
        run.rig().measure_coverage();
    }
    let mut is_at_cut = run.is_at_cut();
    for (span, step) in scenario.file.shared_steps.iter().chain(&scenario.steps) {
        if let Err(failure) = run.step(span, step).and_then(|()| run.check_rules()) {
            run.gather();
            let source = &scenario.file.source;
            outcome.failure = Some(failure.report(source, span, run.rig(), run.recent.iter()));
            break;
        }
        is_at_cut |= run.is_at_cut();
    }
    if is_at_cut && outcome.failure.is_none() {
        let text = "this test reaches the cycle in which its recording breaks off, and inputs of that cycle may be missing";
        outcome.warning = Some(text.to_owned());
    }
    outcome.simulated_ms = run.simulated_ms;
    if measures_coverage {
        outcome.coverage = run.rig().coverage();
    }
    outcome
}

impl<'a> Run<'a> {
    fn rig(&self) -> &Rig {
        self.rig_source.rig()
    }

    /// Returns the rig for a change, which ends the replay of a recording.
    fn live(&mut self) -> &Rig {
        if let RigSource::Recorded(replay) = &mut self.rig_source {
            replay.leave();
        }
        self.rig()
    }

    fn is_at_cut(&self) -> bool {
        matches!(&self.rig_source, RigSource::Recorded(replay) if replay.is_cut())
    }

    /// Fails if the recording breaks off here. The inputs after that are unknown, so no test may
    /// rely on that time.
    fn refuse_cut(&self) -> Result {
        if !self.is_at_cut() {
            return Ok(());
        }
        let title = format!(
            "the recording breaks off at {}, so this line lacks its inputs; record it again, or go only so far with `wait {}ms`",
            seconds(self.simulated_ms),
            self.simulated_ms
        );
        Err(Box::new(Failure { title, ..Failure::default() }))
    }

    fn send(&mut self, telegram: &'a Telegram) -> Result {
        self.replies = telegram.send(self.live())?;
        self.sent = Some(telegram);
        Ok(())
    }

    fn step(&mut self, span: &'a Span, step: &'a Step) -> Result {
        match step {
            Step::Set(writes) => {
                let names = || writes.iter().map(|write| write.0.clone()).collect();
                self.live()
                    .set(writes)
                    .map_err(|error| Failure { names: names(), ..error.into() })?;
                for (drive, _) in writes.iter().filter_map(|write| write.0.split_once('.')) {
                    self.rules.touch(self.rig_source.rig(), drive);
                }
            }
            Step::Send(telegram, period) => {
                self.send(telegram)?;
                self.rules.touch(self.rig_source.rig(), addressee(self.rig_source.rig(), telegram));
                self.periodic.end_replaced_by(self.rig_source.rig(), telegram);
                if let Some(period_ms) = *period {
                    self.periodic.add(
                        self.rig_source.rig(),
                        telegram,
                        self.simulated_ms,
                        period_ms,
                    );
                }
            }
            Step::StopSending(name) => self.periodic.end_for(self.rig_source.rig(), name),
            Step::Put(text) => {
                self.live().put_part(text).map_err(Failure::of_part)?;
                self.rules.touch_all();
            }
            Step::Take(part) => {
                self.live().take_part(part).map_err(Failure::of_part)?;
                self.rules.touch_all();
            }
            Step::Inject(text) => {
                self.live().inject(text)?;
                self.touch_target(text);
            }
            Step::Undo(which) => {
                for injection in self.live().undo(which)? {
                    self.touch_target(&injection.text);
                }
            }
            Step::Wait(ms) => _ = self.pass(*ms, None)?,
            Step::WaitUntil(condition, ms) => {
                if !self.pass(*ms, Some(Ending { condition, truth: true }))? {
                    let title = format!("this did not come true within {}", seconds(*ms));
                    return Err(Failure::of(self.rig(), condition, title));
                }
            }
            Step::Hold(condition, ms) => {
                let since_ms = self.simulated_ms;
                if self.pass(*ms, Some(Ending { condition, truth: false }))? {
                    let title = match self.simulated_ms - since_ms {
                        0 => "this does not hold".to_owned(),
                        ms => format!("this held for only {}", seconds(ms)),
                    };
                    return Err(Failure::of(self.rig(), condition, title));
                }
            }
            Step::Always(condition) => self.rules.add((span, condition)),
            Step::Forbid(accidents) => {
                self.forbidden.add(self.rig_source.rig(), accidents, Some(span))
            }
            Step::Allow(accidents) => self.forbidden.add(self.rig_source.rig(), accidents, None),
            Step::Reply(pattern) => self.check_reply(pattern.as_deref())?,
            Step::Replay => {
                while matches!(&self.rig_source, RigSource::Recorded(replay) if !replay.is_over()) {
                    self.check_rules()?;
                    self.advance(MAX_BATCH_MS, None)?;
                }
                // A broken rule is reported first, since it says more than that the recording
                // breaks off.
                self.check_rules()?;
                self.refuse_cut()?;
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

    /// Marks the rules on an injection's target, which is the first word of its text.
    fn touch_target(&mut self, injection: &str) {
        self.rules
            .touch(self.rig_source.rig(), injection.split_whitespace().next().unwrap_or_default());
    }

    /// Whether something has to be checked after every cycle.
    fn has_rules(&self) -> bool {
        !self.rules.is_empty() || !self.forbidden.is_empty()
    }

    fn check_rules(&mut self) -> Result {
        if let Some(Breach { line, name, text }) = self.forbidden.find_breach(self.rig_source.rig())
        {
            let title = format!("this is forbidden, and has happened at {name}: {text}");
            let rule = Some(line.clone());
            return Err(Box::new(Failure { title, rule, names: vec![name], ..Failure::default() }));
        }
        let Some((span, rule)) = self.rules.find_broken(self.rig_source.rig()) else {
            return Ok(());
        };
        let failure = Failure::of(self.rig(), rule, "this has stopped holding".to_owned());
        Err(Box::new(Failure { rule: Some(span.clone()), ..*failure }))
    }

    /// Runs for up to `ms`. Returns true as soon as the condition in `until` has the truth value
    /// given with it.
    fn pass(&mut self, mut ms: u64, until: Option<Ending<'_>>) -> Result<bool> {
        loop {
            self.check_rules()?;
            if until.is_some_and(|it| it.condition.holds(self.rig()) == it.truth) {
                return Ok(true);
            } else if ms == 0 {
                return Ok(false);
            }
            while let Some(telegram) = self.periodic.take_due(self.simulated_ms) {
                self.send(telegram)?;
            }
            let until_due = self.periodic.next_due_ms().map_or(ms, |due| due - self.simulated_ms);
            let most = self.rig().runtime.longest_run_ms(ms.min(until_due), MAX_BATCH_MS);
            ms -= self.advance(most, until)?;
        }
    }

    /// Runs some cycles and returns how many it ran. That is fewer where a recording ends, a rule
    /// may be broken, or `until` may have come.
    fn advance(&mut self, most: u64, until: Option<Ending<'_>>) -> Result<u64> {
        let is_watched = until.is_some() || self.has_rules();
        let cycles = match &mut self.rig_source {
            RigSource::Recorded(replay) if !replay.is_over() => {
                let before = replay.cycle();
                replay.run_to(before + if is_watched { 1 } else { most.min(MAX_BATCH_MS) })?;
                replay.cycle() - before
            }
            _ => {
                self.refuse_cut()?;
                let breaches =
                    self.rules.conditions().map(|condition| Ending { condition, truth: false });
                let endings: Vec<_> = breaches.chain(until).collect();
                let until = Until { endings: &endings, is_at_accident: !self.forbidden.is_empty() };
                let rig = self.live();
                rig.boundary.lock().run_until(&rig.runtime, most, until)
            }
        };
        self.rules.touch_all();
        self.simulated_ms += cycles;
        self.gather();
        Ok(cycles)
    }

    fn gather(&mut self) {
        self.recent.extend(self.rig().runtime.history.take_traffic());
        self.recent.drain(..self.recent.len().saturating_sub(SHOWN_TELEGRAMS));
    }
}
