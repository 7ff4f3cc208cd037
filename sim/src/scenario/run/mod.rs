//! One run through the lines of a test. It can be paused between two cycles, and copied there.

mod lines;
mod waiting;

use super::forbidden::Forbidden;
use super::periodic::PeriodicTelegrams;
use super::report::Failure;
use super::rig_source::RigSource;
use super::rules::AlwaysRules;
use super::traffic::RecentTraffic;
use super::{Scenario, Telegram};
use crate::error::Error;
use crate::file::source::Span;
use crate::rig::Rig;
use crate::traffic::Tap;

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
}
