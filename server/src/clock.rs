//! What makes simulated time pass.

use std::fmt;
use std::str::FromStr;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tracing::warn;
use vdrive_sim::Condition;

use crate::host::Host;

const TICK: Duration = Duration::from_millis(1);
/// Time beyond this is given up. Making up more at once would trip bus timeouts that no client earned.
const CATCH_UP: Duration = Duration::from_millis(50);
/// After a delay this long, telegrams may be waiting that came in time.
const STALL: Duration = Duration::from_millis(5);
const FACTORS: std::ops::RangeInclusive<f64> = 0.001..=10_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    Manual,
    Max,
    /// Cycles per millisecond of wall time.
    Timed(f64),
}

impl Pace {
    const REAL_TIME: Self = Self::Timed(1.0);
}

impl FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "realtime" => Ok(Self::REAL_TIME),
            "manual" => Ok(Self::Manual),
            "max" => Ok(Self::Max),
            other => {
                let factor = other.strip_suffix('x').and_then(|factor| factor.parse().ok());
                factor.filter(|factor| FACTORS.contains(factor)).map(Self::Timed).ok_or_else(|| {
                    let (min, max) = FACTORS.into_inner();
                    format!(
                        "`{text}` is no clock; choose realtime, manual, max, or {min}x to {max}x"
                    )
                })
            }
        }
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Manual => f.write_str("manual"),
            Self::Max => f.write_str("max"),
            Self::REAL_TIME => f.write_str("realtime"),
            Self::Timed(factor) => write!(f, "{factor}x"),
        }
    }
}

/// Absolute deadlines, so that lateness never adds up.
#[derive(Debug)]
struct Schedule {
    start: Instant,
    /// Run or given up since then.
    cycles: u64,
}

#[derive(Debug, PartialEq)]
struct Due {
    cycles: u64,
    lost: u64,
    lateness: Duration,
}

impl Schedule {
    /// The tick at which the next cycle is due.
    fn deadline(&self, factor: f64) -> Instant {
        self.start + Duration::from_millis(((self.cycles + 1) as f64 / factor).ceil() as u64)
    }

    fn due(&mut self, factor: f64, now: Instant) -> Option<Due> {
        let lateness = now.checked_duration_since(self.deadline(factor))?;
        let cycles_in = |time: Duration| (time.div_duration_f64(TICK).floor() * factor) as u64;
        let behind = cycles_in(now - self.start).saturating_sub(self.cycles).max(1);
        let cycles = behind.min(cycles_in(CATCH_UP).max(1));
        self.cycles += behind - cycles;
        Some(Due { cycles, lost: behind - cycles, lateness })
    }
}

#[derive(Debug)]
struct State {
    pace: Pace,
    /// The pace that a breakpoint has ended.
    halted: Option<Pace>,
    schedule: Schedule,
    stopped: bool,
}

/// Its lock is held while cycles run, so no cycle follows a change to `manual`.
#[derive(Debug)]
pub(crate) struct Clock {
    state: Mutex<State>,
    changed: Condvar,
    /// A copy for those who only ask, and whom the clock's thread should not have to let in.
    pace: Mutex<Pace>,
}

impl Clock {
    pub(crate) fn manual() -> Self {
        let schedule = Schedule { start: Instant::now(), cycles: 0 };
        let state = State { pace: Pace::Manual, halted: None, schedule, stopped: false };
        Self { state: Mutex::new(state), changed: Condvar::new(), pace: Mutex::new(Pace::Manual) }
    }

    pub(crate) fn pace(&self) -> Pace {
        *self.pace.lock()
    }

    pub(crate) fn set(&self, host: &Host, pace: Pace) {
        let mut state = self.state.lock();
        if pace != Pace::Manual {
            host.debugger().leave();
        }
        self.change(&mut state, host, pace);
    }

    /// Goes back to the pace that a breakpoint has ended, if there is one.
    pub(crate) fn resume(&self, host: &Host) {
        let mut state = self.state.lock();
        if let Some(pace) = state.halted.filter(|_| host.halt().is_none()) {
            self.change(&mut state, host, pace);
        }
    }

    pub(crate) fn has_been_halted(&self) -> bool {
        self.state.lock().halted.is_some()
    }

    fn change(&self, state: &mut State, host: &Host, pace: Pace) {
        (state.pace, state.halted, *self.pace.lock()) = (pace, None, pace);
        state.schedule = Schedule { start: Instant::now(), cycles: 0 };
        host.in_real_time.store(pace == Pace::REAL_TIME, Ordering::Relaxed);
        self.changed.notify_all();
    }

    pub(crate) fn stop(&self) {
        self.state.lock().stopped = true;
        self.changed.notify_all();
    }

    /// Runs one batch by hand and returns its cycles, or the pace that forbids it. While a lossless
    /// client is behind, it waits a moment and runs none, so that the caller can still give up.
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
        let state = self.state.lock();
        if state.pace == Pace::Manual { Ok(host.run_batch(cycles, until)) } else { Err(state.pace) }
    }

    /// The clock's thread. `drain` takes in what the ports have received.
    pub(crate) fn run(&self, host: &Host, drain: impl Fn()) {
        let mut state = self.state.lock();
        let mut owed = 0;
        while !state.stopped {
            match state.pace {
                Pace::Manual => self.changed.wait(&mut state),
                Pace::Max if host.is_subscriber_behind() => {
                    _ = self.changed.wait_for(&mut state, TICK)
                }
                Pace::Max => _ = host.run_batch(u64::MAX, None),
                Pace::Timed(_) if owed > 0 => {
                    let ran = host.run_batch(owed, None);
                    state.schedule.cycles += ran;
                    owed -= ran;
                }
                Pace::Timed(factor) => match state.schedule.due(factor, Instant::now()) {
                    Some(due) => {
                        host.meters.lateness.record(due.lateness);
                        host.meters.lost_cycles.increment(due.lost);
                        if due.lateness > STALL {
                            drain();
                        }
                        owed = due.cycles;
                    }
                    None => {
                        let deadline = state.schedule.deadline(factor);
                        self.changed.wait_until(&mut state, deadline);
                    }
                },
            }
            let start = state.schedule.start;
            if let (pace @ (Pace::Max | Pace::Timed(_)), Some(halt)) = (state.pace, host.halt()) {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn due(factor: f64, done: u64, after_us: u64) -> Option<(u64, u64, u128)> {
        let start = Instant::now();
        let now = start + Duration::from_micros(after_us);
        let due = Schedule { start, cycles: done }.due(factor, now)?;
        Some((due.cycles, due.lost, due.lateness.as_micros()))
    }

    #[test]
    fn deadlines_are_absolute() {
        assert_eq!(due(1.0, 1000, 1_000_999), None);
        assert_eq!(due(1.0, 1000, 1_001_070), Some((1, 0, 70)));
        assert_eq!(due(1.0, 1000, 1_003_500), Some((3, 0, 2500)));
    }

    #[test]
    fn a_factor_scales_the_cycles_of_a_tick() {
        assert_eq!(due(10.0, 20, 3000), Some((10, 0, 0)));
        assert_eq!(due(0.25, 1, 7999), None);
        assert_eq!(due(0.25, 1, 8000), Some((1, 0, 0)));
    }

    #[test]
    fn catching_up_is_bounded() {
        assert_eq!(due(1.0, 0, 2_000_000), Some((50, 1950, 1_999_000)));
    }

    #[test]
    fn paces_are_read_and_shown_alike() {
        for text in ["realtime", "manual", "max", "10x", "0.5x"] {
            assert_eq!(text.parse::<Pace>().unwrap().to_string(), text);
        }
        for text in ["", "fast", "0x", "-1x", "nanx", "infx", "10"] {
            assert!(text.parse::<Pace>().is_err(), "{text}");
        }
    }
}
