//! What makes simulated time pass.

mod gate;
mod pace;
mod scans;
mod schedule;
mod silence;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tracing::warn;
use vdrive_sim::{Condition, Error, Rig};

pub(crate) use gate::{Outcome, ScanGate};
pub(crate) use pace::Pace;
pub(crate) use silence::Silence;

use crate::host::Host;
use gate::ScanSettings;
use schedule::{Losses, Schedule, TICK, catch_up};

/// After a delay this long, telegrams that came in time may be waiting, so the ports are drained.
const STALL: Duration = Duration::from_millis(5);

#[derive(Debug)]
struct State {
    pace: Pace,
    /// A breakpoint has ended this pace, and resuming goes back to it.
    halted: Option<Pace>,
    schedule: Schedule,
    stopped: bool,
}

/// The lock on `state` is held while cycles run, so no cycle follows a change to `manual`.
#[derive(Debug)]
pub(crate) struct Clock {
    state: Mutex<State>,
    changed: Condvar,
    /// This copy of the pace can be read without waiting for the clock's thread.
    pace: Mutex<Pace>,
    /// The ports run the cycles of the scan clock, and cannot take the lock on `state`.
    gate: Arc<ScanGate>,
}

/// Fails unless a master can write the station that a scan clock names.
pub(crate) fn check(rig: &Rig, pace: &Pace) -> Result<(), Error> {
    scan_settings(rig, pace).map(drop)
}

fn scan_settings(rig: &Rig, pace: &Pace) -> Result<Option<ScanSettings>, Error> {
    let Pace::Scan(scan) = pace else { return Ok(None) };
    let station = scan.station.as_deref().map(|name| rig.writable_station(name)).transpose()?;
    Ok(Some(ScanSettings { period_ms: scan.period_ms, station }))
}

impl Clock {
    pub(crate) fn manual(gate: Arc<ScanGate>) -> Self {
        let schedule = Schedule { start: Instant::now(), cycles: 0 };
        let state = State { pace: Pace::Manual, halted: None, schedule, stopped: false };
        let pace = Mutex::new(Pace::Manual);
        Self { state: Mutex::new(state), changed: Condvar::new(), pace, gate }
    }

    pub(crate) fn pace(&self) -> Pace {
        if self.gate.is_halted() { Pace::Manual } else { self.pace.lock().clone() }
    }

    pub(crate) fn set(&self, host: &Host, pace: Pace) -> Result<(), Error> {
        check(&host.rig, &pace)?;
        let mut state = self.lock();
        if pace != Pace::Manual {
            host.debugger().leave();
        }
        self.change(&mut state, host, pace);
        Ok(())
    }

    /// Goes back to the pace that a breakpoint has ended, if there is one.
    pub(crate) fn resume(&self, host: &Host) {
        let mut state = self.lock();
        if let Some(pace) = state.halted.take_if(|_| host.halt().is_none()) {
            self.change(&mut state, host, pace);
        }
    }

    pub(crate) fn has_been_halted(&self) -> bool {
        self.lock().halted.is_some()
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        self.follow_gate(&mut state);
        state
    }

    /// Turns manual if a breakpoint has ended the scan clock.
    fn follow_gate(&self, state: &mut State) {
        if self.gate.is_halted() {
            state.halted = Some(std::mem::replace(&mut state.pace, Pace::Manual));
            *self.pace.lock() = Pace::Manual;
            self.gate.set(None);
        }
    }

    /// Takes a pace that has passed [`check`].
    fn change(&self, state: &mut State, host: &Host, pace: Pace) {
        self.gate.set(scan_settings(&host.rig, &pace).ok().flatten());
        host.in_real_time.store(pace == Pace::REAL_TIME, Ordering::Relaxed);
        self.pace.lock().clone_from(&pace);
        state.pace = pace;
        state.halted = None;
        state.schedule = Schedule { start: Instant::now(), cycles: 0 };
        self.changed.notify_all();
    }

    pub(crate) fn stop(&self) {
        self.gate.stop();
        let mut state = self.state.lock();
        state.stopped = true;
        self.gate.set(None);
        self.changed.notify_all();
    }

    /// Runs one batch on the manual clock and returns its cycles. Any other pace is the error.
    /// While a lossless client is behind, this waits a moment and runs no cycle, so that the caller
    /// can still give up.
    pub(crate) fn step_manually(
        &self,
        host: &Host,
        cycles: u64,
        until: Option<&Condition>,
    ) -> Result<u64, Pace> {
        if self.pace() == Pace::Manual && host.is_subscriber_behind() {
            std::thread::sleep(TICK);
            return Ok(0);
        }
        let state = self.lock();
        match &state.pace {
            Pace::Manual => Ok(host.run_batch(cycles, until)),
            pace => Err(pace.clone()),
        }
    }

    /// Runs the clock on the calling thread until it is stopped. `drain` takes in what the ports
    /// have received.
    pub(crate) fn run(&self, host: &Host, drain: impl Fn()) {
        let mut state = self.state.lock();
        let mut owed = 0;
        let mut losses = Losses::default();
        while !state.stopped {
            match state.pace {
                Pace::Manual => self.changed.wait(&mut state),
                Pace::Scan(_) => {
                    MutexGuard::unlocked(&mut state, || self.gate.run());
                    self.follow_gate(&mut state);
                    owed = 0;
                }
                Pace::Max if host.is_subscriber_behind() => {
                    _ = self.changed.wait_for(&mut state, TICK)
                }
                Pace::Max => _ = host.run_batch(u64::MAX, None),
                Pace::Timed(_) if owed > 0 => {
                    let ran = host.run_batch(owed, None);
                    state.schedule.cycles += ran;
                    owed -= ran;
                }
                Pace::Timed(factor) => {
                    let timeout = host.shortest_timeout();
                    match state.schedule.due(factor, Instant::now(), catch_up(timeout)) {
                        Some(due) => {
                            host.meters.lateness.record(due.lateness);
                            host.meters.lost_cycles.increment(due.lost);
                            losses.note(due.lost);
                            // The packets of a cyclic connection must not wait for a task.
                            if due.lateness > STALL || timeout.is_some() {
                                drain();
                            }
                            owed = due.cycles;
                        }
                        None => {
                            let deadline = state.schedule.deadline(factor);
                            self.changed.wait_until(&mut state, deadline);
                        }
                    }
                }
            }
            let start = state.schedule.start;
            if let (Pace::Max | Pace::Timed(_), Some(halt)) = (&state.pace, host.halt()) {
                let pace = state.pace.clone();
                warn!("{halt}, and the clock is manual");
                self.change(&mut state, host, Pace::Manual);
                state.halted = Some(pace);
            }
            MutexGuard::bump(&mut state);
            if state.schedule.start != start {
                owed = 0;
            }
        }
    }
}
