//! The gate that each message of a client passes on its way to the rig.
//!
//! On the scan clock one message passes at a time, and the port that has served the end of a scan
//! runs its cycles before it lets go of the gate. On the other clocks the gate stands open.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tracing::warn;
use vdrive_sim::daemon::{Destination, Request, StationId};

use super::pace::LONGEST_SCAN_MS;
use super::scans::Scans;
use super::schedule::{Schedule, TICK, catch_up};
use super::silence::Silence;
use crate::blocking;
use crate::host::Host;

/// A daemon that stops waits this long for the scan that is passing.
const LAST_SCAN: Duration = Duration::from_secs(1);

/// What has come of a client's message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answered,
    /// No answer has come at once. It may be late, or the message may need none.
    Unanswered,
    /// The message has had no effect, and its station is not to blame.
    Refused,
    /// An injection has lost the packet or its answer.
    Swallowed,
    /// The packet's card is off or cut.
    Down,
}

/// The scan clock as the rig has taken it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ScanSettings {
    pub(super) period_ms: u64,
    pub(super) station: Option<StationId>,
}

/// A master that waits for an answer which will not come.
#[derive(Debug)]
struct Waiting {
    at: Destination,
    schedule: Schedule,
}

#[derive(Debug, Default)]
struct State {
    /// The settings stay when another clock takes over, and so does what is known of the master.
    settings: Option<ScanSettings>,
    scans: Scans<Destination>,
    /// The simulated time at which `scans` first heard of the master.
    first_heard_ms: Option<u64>,
    restore_count: u64,
    waiting: Option<Waiting>,
}

/// The lock on `state` comes after the clock's and a session's, and before the subscriptions'.
#[derive(Debug)]
pub(crate) struct ScanGate {
    host: Arc<Host>,
    pub(crate) silence: Silence,
    state: Mutex<State>,
    /// Wakes the clock's thread when a master begins to wait, or the scan clock ends.
    changed: Condvar,
    is_on: AtomicBool,
    /// A breakpoint has ended the scan clock.
    is_halted: AtomicBool,
    /// The daemon has stopped on the scan clock.
    has_stopped: AtomicBool,
}

impl ScanGate {
    pub(crate) fn new(host: Arc<Host>, silence: Silence) -> Self {
        let (state, changed, is_on, is_halted, has_stopped) = Default::default();
        Self { host, silence, state, changed, is_on, is_halted, has_stopped }
    }

    fn is_on(&self) -> bool {
        self.is_on.load(Ordering::Acquire)
    }

    /// Whether the clock is the scan clock, or was when the daemon began to stop.
    pub(crate) fn has_the_clock(&self) -> bool {
        self.is_on() || self.has_stopped.load(Ordering::Acquire)
    }

    pub(super) fn is_halted(&self) -> bool {
        self.is_halted.load(Ordering::Acquire)
    }

    /// Begins the scan clock, or ends it after the scan that is passing.
    pub(super) fn set(&self, settings: Option<ScanSettings>) {
        let mut state = self.state.lock();
        if let Some(new) = settings {
            if state.settings.replace(new).is_some_and(|old| old.station != new.station) {
                state.forget_master();
            } else if !self.is_on() {
                state.scans.lose_track();
            }
        }
        state.waiting = None;
        self.is_on.store(settings.is_some(), Ordering::Release);
        self.is_halted.store(false, Ordering::Release);
        self.changed.notify_all();
    }

    /// Ends the scan clock because the daemon stops. A scan that takes long is broken off.
    pub(super) fn stop(&self) {
        let _last_scan = self.state.try_lock_for(LAST_SCAN);
        self.has_stopped.store(self.is_on(), Ordering::Release);
        self.is_on.store(false, Ordering::Release);
    }

    /// Waits until the time of an ended scan has passed, and lets no more pass during `act`.
    pub(crate) fn pass<T>(&self, act: impl FnOnce() -> T) -> T {
        let _turn = self.enter();
        act()
    }

    /// Has `serve` hand a message to the rig and send its answer, between the right two cycles.
    pub(crate) fn serve(&self, request: Request<'_>, serve: impl FnOnce() -> Outcome) -> Outcome {
        match self.enter() {
            Some(mut turn) => turn.serve(request, serve),
            None => serve(),
        }
    }

    /// Has `accept` take a new connection, or refuse it by returning false.
    pub(crate) fn admit(&self, at: Destination, accept: impl FnOnce() -> bool) {
        let turn = self.enter();
        let is_accepted = accept();
        if let Some(mut turn) = turn {
            turn.end_waiting_at(at);
            if !is_accepted {
                turn.fail(at);
            }
        }
    }

    /// Has `close` end a connection, on which no master waits any more.
    pub(crate) fn leave(&self, at: Destination, close: impl FnOnce()) {
        let turn = self.enter();
        close();
        if let Some(mut turn) = turn {
            turn.end_waiting_at(at);
        }
    }

    /// Lets time pass in real time whenever a master waits, until the scan clock ends.
    pub(super) fn run(&self) {
        let mut state = self.state.lock();
        while self.is_on() {
            self.follow_restores(&mut state);
            let Some(Waiting { schedule, .. }) = &mut state.waiting else {
                self.changed.wait(&mut state);
                continue;
            };
            if let Some(due) = schedule.due(1.0, Instant::now(), catch_up(None)) {
                schedule.cycles += due.cycles;
                self.pass_time(due.cycles);
                MutexGuard::bump(&mut state);
            } else {
                let deadline = schedule.deadline(1.0);
                self.changed.wait_until(&mut state, deadline);
            }
        }
    }

    /// `None` on the other clocks.
    fn enter(&self) -> Option<Turn<'_>> {
        let mut state = self.is_on().then(|| blocking::lock(&self.state))?;
        let settings = state.settings.filter(|_| self.is_on())?;
        self.follow_restores(&mut state);
        Some(Turn { gate: self, state, settings })
    }

    /// A rig that has gone back to before the master's first write runs as it did the first time.
    fn follow_restores(&self, state: &mut State) {
        let rig = &self.host.rig;
        let count = rig.restore_count();
        if std::mem::replace(&mut state.restore_count, count) == count {
            return;
        }
        state.waiting = None;
        if state.first_heard_ms.is_none_or(|first_ms| rig.time_ms() <= first_ms) {
            state.forget_master();
        } else {
            state.scans.lose_track();
        }
    }

    /// Runs so many cycles, or fewer if a breakpoint or the daemon's end comes first.
    fn pass_time(&self, ms: u64) {
        let mut left_ms = ms;
        let start = Instant::now();
        while left_ms > 0 && self.is_on() && !self.host.is_subscriber_behind() {
            left_ms -= self.run_batch(left_ms);
            if left_ms > 0 && start.elapsed() > blocking::PATIENCE {
                break;
            }
        }
        if left_ms > 0 && self.is_on() {
            tokio::task::block_in_place(|| self.pass_time_slowly(left_ms));
        }
    }

    fn pass_time_slowly(&self, mut left_ms: u64) {
        while left_ms > 0 && self.is_on() {
            if self.host.is_subscriber_behind() {
                std::thread::sleep(TICK);
            } else {
                left_ms -= self.run_batch(left_ms);
            }
        }
    }

    fn run_batch(&self, ms: u64) -> u64 {
        let cycles = self.host.run_batch(ms, None);
        if let Some(halt) = self.host.halt() {
            warn!("{halt}, and the clock is manual");
            self.is_halted.store(true, Ordering::Release);
            self.is_on.store(false, Ordering::Release);
            self.changed.notify_all();
        }
        cycles
    }
}

impl State {
    fn forget_master(&mut self) {
        self.scans = Scans::default();
        self.first_heard_ms = None;
    }
}

/// One message's way through the gate.
struct Turn<'a> {
    gate: &'a ScanGate,
    state: MutexGuard<'a, State>,
    settings: ScanSettings,
}

impl Turn<'_> {
    fn serve(&mut self, request: Request<'_>, serve: impl FnOnce() -> Outcome) -> Outcome {
        let rig = &self.gate.host.rig;
        let at = Destination::from(request);
        let area = rig.written_area(request, self.settings.station);
        self.end_waiting_at(at);
        if let Some(area) = area {
            self.state.waiting = None;
            let has_ended = self.scans().begin_write(at, area);
            self.end_scan_if(has_ended);
        }
        let outcome = serve();
        let is_in_vain = match (outcome, request) {
            (Outcome::Unanswered, _) => !self.await_answer(request),
            // Nobody waits for an answer to cyclic data.
            (Outcome::Swallowed, Request::Packet { from, .. }) => from.route.is_connection(),
            _ => false,
        };
        match (outcome, area) {
            (Outcome::Answered | Outcome::Unanswered, Some(area)) => {
                let has_ended = self.scans().finish_write(at, area);
                self.end_scan_if(has_ended);
            }
            (Outcome::Swallowed | Outcome::Down, _) => self.fail(at),
            _ => {}
        }
        if is_in_vain {
            self.wait_out_timeout(at);
        }
        outcome
    }

    fn scans(&mut self) -> &mut Scans<Destination> {
        self.state.first_heard_ms.get_or_insert_with(|| self.gate.host.rig.time_ms());
        &mut self.state.scans
    }

    fn end_scan_if(&self, has_ended: bool) {
        if has_ended {
            self.gate.pass_time(self.settings.period_ms);
        }
    }

    fn fail(&mut self, at: Destination) {
        if self.settings.station.is_none_or(|station| at == station.into()) {
            let has_ended = self.scans().fail(at);
            self.end_scan_if(has_ended);
        }
    }

    /// Runs the clock until a delayed answer is out. Returns false if the master is left waiting.
    fn await_answer(&self, request: Request<'_>) -> bool {
        let rig = &self.gate.host.rig;
        let mut waited_ms = 0;
        while let Some(ms) = rig.held_back_ms(request).filter(|_| self.gate.is_on()) {
            waited_ms += ms;
            if waited_ms > LONGEST_SCAN_MS {
                return false;
            }
            self.gate.pass_time(ms);
        }
        waited_ms > 0 || !rig.owes_answer(request)
    }

    fn wait_out_timeout(&mut self, at: Destination) {
        match self.gate.silence {
            Silence::Wait => {
                let schedule = Schedule { start: Instant::now(), cycles: 0 };
                self.state.waiting = Some(Waiting { at, schedule });
                self.gate.changed.notify_all();
            }
            Silence::Fail { timeout_ms } => self.gate.pass_time(timeout_ms),
        }
    }

    fn end_waiting_at(&mut self, at: Destination) {
        self.state.waiting.take_if(|waiting| waiting.at == at);
    }
}
