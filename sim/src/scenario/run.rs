//! One run through the lines of a test. It can be paused between two cycles, and copied there.

use super::forbidden::{Breach, Forbidden};
use super::periodic::{PeriodicTelegrams, addressee};
use super::report::Failure;
use super::rig_source::RigSource;
use super::rules::AlwaysRules;
use super::traffic::RecentTraffic;
use super::{Scenario, Step, SweepLine, Telegram};
use crate::error::Error;
use crate::file::source::Span;
use crate::injection;
use crate::rig::Rig;
use crate::rig::lookout::{Ending, Until};
use crate::time::seconds;
use crate::traffic::Tap;

/// The most cycles that are run at once unless they are idle, so that old traffic is dropped before it piles up.
const MAX_BATCH_MS: u64 = 100;

type Result<T = ()> = std::result::Result<T, Box<Failure>>;

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Self {
        Self::new(error.into())
    }
}

/// The injection that a run takes at one `sweep` line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice<'a> {
    /// The line's position among the steps.
    pub(super) line: usize,
    pub(super) injection: &'a str,
    /// Counted from the line. With `None` the injection is held back.
    pub(super) moment_ms: Option<u64>,
}

/// The chosen injection, while it is held back.
#[derive(Debug, Clone, Copy)]
struct HeldBack {
    id: u32,
    /// The simulated time of its line.
    since_ms: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Paused,
    Done,
}

/// How a wait has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Waited {
    /// Its condition has taken the truth value that ends it.
    Early,
    Fully,
    Paused,
}

#[derive(Debug)]
pub(super) struct Run<'a> {
    rig_source: RigSource,
    scenario: &'a Scenario,
    denies_warnings: bool,
    /// The position of the step that is running, and the simulated time at which it began.
    position: usize,
    step_began_ms: u64,
    simulated_ms: u64,
    has_met_cut: bool,
    choice: Option<Choice<'a>>,
    held_back: Option<HeldBack>,
    periodic: PeriodicTelegrams<'a>,
    rules: AlwaysRules<'a>,
    forbidden: Forbidden<'a>,
    /// The last telegram that was sent. `replies` holds the answers to it.
    sent: Option<&'a Telegram>,
    replies: Vec<String>,
    traffic: Option<RecentTraffic>,
}

impl<'a> Run<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        denies_warnings: bool,
    ) -> std::result::Result<Self, Error> {
        let rig_source = RigSource::new(&scenario.file.start)?;
        Ok(Self {
            has_met_cut: rig_source.is_at_cut(),
            rig_source,
            scenario,
            denies_warnings,
            position: 0,
            step_began_ms: 0,
            simulated_ms: 0,
            choice: None,
            held_back: None,
            periodic: PeriodicTelegrams::default(),
            rules: AlwaysRules::default(),
            forbidden: Forbidden::default(),
            sent: None,
            replies: Vec::new(),
            traffic: None,
        })
    }

    /// A run that goes on from here. It ends the replay of a recording.
    pub(super) fn fork(&mut self) -> Self {
        Self {
            rig_source: RigSource::Live(Box::new(self.rig_source.live().fork())),
            periodic: self.periodic.clone(),
            rules: self.rules.clone(),
            forbidden: self.forbidden.clone(),
            replies: self.replies.clone(),
            traffic: None,
            ..*self
        }
    }

    /// Does a run that has failed once more from the start, and keeps its traffic. `None` if its
    /// recording can no longer be read, or has changed.
    pub(super) fn again(&self, traffic: RecentTraffic) -> Option<(Self, Box<Failure>)> {
        let fresh = Self::new(self.scenario, self.denies_warnings).ok()?;
        let mut run = Self { choice: self.choice, traffic: Some(traffic), ..fresh };
        run.rig().tap(Tap::All);
        let failure = run.finish().err()?;
        run.gather();
        Some((run, failure))
    }

    pub(super) fn choosing(self, choice: Choice<'a>) -> Self {
        Self { choice: Some(choice), ..self }
    }

    /// Lets the injection that is held back begin at a moment to come. `None` if it has been undone.
    pub(super) fn beginning_at(self, moment_ms: u64) -> Option<Self> {
        let HeldBack { id, since_ms } = self.held_back?;
        let rig = self.rig();
        let time_ms = rig.time_ms() + since_ms + moment_ms - self.simulated_ms;
        let stands = rig.boundary.lock().injections(&rig.runtime).begin_at(id, time_ms);
        stands.then_some(self)
    }

    pub(super) fn rig(&self) -> &Rig {
        self.rig_source.rig()
    }

    pub(super) fn simulated_ms(&self) -> u64 {
        self.simulated_ms
    }

    /// Whether it has come to where its recording breaks off.
    pub(super) fn has_met_cut(&self) -> bool {
        self.has_met_cut
    }

    /// The line that is running.
    pub(super) fn line(&self) -> Span {
        self.scenario.step(self.position).map_or(0..0, |(span, _)| span.clone())
    }

    pub(super) fn telegrams(&self) -> Vec<String> {
        self.traffic.as_ref().map(|traffic| traffic.lines(self.rig())).unwrap_or_default()
    }

    pub(super) fn finish(&mut self) -> Result {
        self.run_to_line(usize::MAX)
    }

    /// Runs the steps before this position.
    pub(super) fn run_to_line(&mut self, position: usize) -> Result {
        self.run_steps(position, u64::MAX).map(drop)
    }

    /// Runs until a cycle would take it past a moment of its chosen line.
    pub(super) fn run_to_moment(&mut self, moment_ms: u64) -> Result<Progress> {
        self.run_to_line(self.choice.map_or(0, |choice| choice.line + 1))?;
        self.run_steps(usize::MAX, self.held_back.map_or(0, |it| it.since_ms) + moment_ms)
    }

    fn run_steps(&mut self, end: usize, pause_ms: u64) -> Result<Progress> {
        while self.position < end
            && let Some((span, step)) = self.scenario.step(self.position)
        {
            if self.step(span, step, pause_ms)? == Progress::Paused {
                return Ok(Progress::Paused);
            }
            self.check_rules()?;
            self.has_met_cut |= self.rig_source.is_at_cut();
            self.position += 1;
            self.step_began_ms = self.simulated_ms;
        }
        Ok(Progress::Done)
    }

    /// Fails if the recording breaks off here. The inputs after that are unknown, so no test may
    /// rely on that time.
    fn refuse_cut(&self) -> Result {
        if !self.rig_source.is_at_cut() {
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
        self.replies = telegram.send(self.rig_source.live())?;
        self.sent = Some(telegram);
        Ok(())
    }

    fn step(&mut self, span: &'a Span, step: &'a Step, pause_ms: u64) -> Result<Progress> {
        match step {
            Step::Set(writes) => {
                let names = || writes.iter().map(|write| write.0.clone()).collect();
                self.rig_source
                    .live()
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
                self.rig_source.live().put_part(text).map_err(Failure::of_part)?;
                self.rules.touch_all();
            }
            Step::Take(part) => {
                self.rig_source.live().take_part(part).map_err(Failure::of_part)?;
                self.rules.touch_all();
            }
            Step::Inject(text) => {
                self.rig_source.live().inject(text)?;
                self.touch_target(text);
            }
            Step::Undo(which) => {
                for injection in self.rig_source.live().undo(which)? {
                    self.touch_target(&injection.text);
                }
            }
            Step::Sweep(sweep) => self.sweep(sweep)?,
            Step::Wait(ms) => {
                if self.wait(*ms, None, pause_ms)? == Waited::Paused {
                    return Ok(Progress::Paused);
                }
            }
            Step::WaitUntil(condition, ms) => {
                match self.wait(*ms, Some(Ending { condition, truth: true }), pause_ms)? {
                    Waited::Paused => return Ok(Progress::Paused),
                    Waited::Early => {}
                    Waited::Fully => {
                        let title = format!("this did not come true within {}", seconds(*ms));
                        return Err(Failure::of(self.rig(), condition, title));
                    }
                }
            }
            Step::Hold(condition, ms) => {
                match self.wait(*ms, Some(Ending { condition, truth: false }), pause_ms)? {
                    Waited::Paused => return Ok(Progress::Paused),
                    Waited::Fully => {}
                    Waited::Early => {
                        let title = match self.simulated_ms - self.step_began_ms {
                            0 => "this does not hold".to_owned(),
                            ms => format!("this held for only {}", seconds(ms)),
                        };
                        return Err(Failure::of(self.rig(), condition, title));
                    }
                }
            }
            Step::Always(condition) => self.rules.add((span, condition)),
            Step::Forbid(accidents) => {
                self.forbidden.add(self.rig_source.rig(), accidents, Some(span))
            }
            Step::Allow(accidents) => self.forbidden.add(self.rig_source.rig(), accidents, None),
            Step::Reply(pattern) => self.check_reply(pattern.as_deref())?,
            Step::Replay => {
                while self.rig_source.replay().is_some() {
                    self.check_rules()?;
                    self.advance(MAX_BATCH_MS, None)?;
                }
                // A broken rule is reported first, since it says more than that the recording
                // breaks off.
                self.check_rules()?;
                self.refuse_cut()?;
            }
        }
        Ok(Progress::Done)
    }

    /// A line that has no moment in this run still takes its number, and can be undone.
    fn sweep(&mut self, sweep: &SweepLine) -> Result {
        let choice = self.choice.filter(|choice| choice.line == self.position);
        let text = choice.map_or(sweep.injections[0].as_str(), |choice| choice.injection);
        let rig = self.rig_source.live();
        if let Some(moment_ms) = choice.and_then(|choice| choice.moment_ms) {
            rig.inject(&format!("{text} after {moment_ms}ms"))?;
            self.touch_target(text);
            return Ok(());
        }
        let parsed = injection::parse(&rig.runtime, text)?;
        let id = rig.boundary.lock().injections(&rig.runtime).hold_back(parsed)?;
        if choice.is_some() {
            self.held_back = Some(HeldBack { id, since_ms: self.simulated_ms });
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

    fn check_warnings(&self) -> Result {
        let rig = self.rig();
        let Some(warning) = rig.runtime.history.journal().first_warning(rig.directory()) else {
            return Ok(());
        };
        let title = warning.as_denial();
        Err(Box::new(Failure { title, names: vec![warning.drive], ..Failure::default() }))
    }

    fn check_rules(&mut self) -> Result {
        if self.denies_warnings {
            self.check_warnings()?;
        }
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

    /// Lets the running step take up to `ms`, or until the condition in `until` has the truth value
    /// given with it. A wait that was paused goes on.
    fn wait(&mut self, ms: u64, until: Option<Ending<'_>>, pause_ms: u64) -> Result<Waited> {
        let end_ms = self.step_began_ms.saturating_add(ms);
        loop {
            self.check_rules()?;
            if until.is_some_and(|it| it.condition.holds(self.rig()) == it.truth) {
                return Ok(Waited::Early);
            } else if self.simulated_ms >= end_ms {
                return Ok(Waited::Fully);
            } else if self.simulated_ms >= pause_ms {
                return Ok(Waited::Paused);
            }
            while let Some(telegram) = self.periodic.take_due(self.simulated_ms) {
                self.send(telegram)?;
            }
            let stop_ms = end_ms.min(pause_ms).min(self.periodic.next_due_ms().unwrap_or(u64::MAX));
            let most = self.rig().runtime.longest_run_ms(stop_ms - self.simulated_ms, MAX_BATCH_MS);
            self.advance(most, until)?;
        }
    }

    /// Runs up to `most` cycles: fewer where a recording ends, a rule
    /// may be broken, or `until` may have come.
    fn advance(&mut self, most: u64, until: Option<Ending<'_>>) -> Result {
        let is_watched = until.is_some() || self.has_rules();
        let cycles = match self.rig_source.replay() {
            Some(replay) => {
                let before = replay.cycle();
                replay.run_to(before + if is_watched { 1 } else { most.min(MAX_BATCH_MS) })?;
                replay.cycle() - before
            }
            None => {
                self.refuse_cut()?;
                let breaches =
                    self.rules.conditions().map(|condition| Ending { condition, truth: false });
                let endings: Vec<_> = breaches.chain(until).collect();
                let until = Until { endings: &endings, is_at_accident: !self.forbidden.is_empty() };
                let rig = self.rig_source.live();
                rig.boundary.lock().run_until(&rig.runtime, most, until)
            }
        };
        self.rules.touch_all();
        self.simulated_ms += cycles;
        self.gather();
        Ok(())
    }

    fn gather(&mut self) {
        let entries = self.rig().runtime.history.take_traffic();
        if let Some(traffic) = &mut self.traffic {
            traffic.keep(entries);
        }
    }
}
