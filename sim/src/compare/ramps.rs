//! The rig's last changes of speed, and the slopes that both sides have had in one.

use std::collections::VecDeque;

use vdrive_core::Drive;
use vdrive_core::view::{self, Ramp};

use super::curve::Bucket;
use super::track::Track;

/// So many buckets show whether a speed still changes.
const LAST_BUCKETS: usize = 3;
/// The slopes are measured on for so long after a difference. A track keeps more than that.
const MEASURING_MS: u64 = 2000;
const KEPT_RUNS: usize = 16;
/// A speed that has stood for longer has ended its run. The slow buses move it every 5 ms.
const PAUSE_MS: u64 = 20;
/// A slope is measured between these shares of the change of speed, clear of its corners.
const MEASURED: std::ops::RangeInclusive<f64> = 0.1..=0.9;

/// A change of the rig's speed in one direction and on one ramp.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    /// `None` while the motor coasts, or its brake stops it.
    pub(super) ramp: Option<Ramp>,
    pub(super) first_ms: u64,
    pub(super) last_ms: u64,
    is_rising: bool,
}

#[derive(Debug, Default)]
pub(super) struct Runs {
    runs: VecDeque<Run>,
    rpm: f64,
}

impl Runs {
    pub(super) fn follow(&mut self, at_ms: u64, drive: &Drive) {
        let rpm = drive.speed_rpm();
        let before = std::mem::replace(&mut self.rpm, rpm);
        if rpm == before {
            return;
        }
        let ramp = view::ramp_in_force(drive, rpm.abs() > before.abs());
        let is_rising = rpm > before;
        match self.runs.back_mut() {
            Some(run)
                if (run.ramp, run.is_rising) == (ramp, is_rising)
                    && at_ms <= run.last_ms + PAUSE_MS =>
            {
                run.last_ms = at_ms;
            }
            _ => {
                if self.runs.len() == KEPT_RUNS {
                    self.runs.pop_front();
                }
                self.runs.push_back(Run { ramp, first_ms: at_ms, last_ms: at_ms, is_rising });
            }
        }
    }

    /// The last run that had begun by this time. The last few rpm of a stop, which the brake takes
    /// from its ramp, are no run of their own.
    pub(super) fn before(&self, at_ms: u64) -> Option<Run> {
        let mut begun = self.runs.iter().rev().filter(|run| run.first_ms <= at_ms);
        let last = begun.next()?;
        let is_tail_of = |ramped: &&Run| {
            let is_short = last.last_ms - last.first_ms < ramped.last_ms - ramped.first_ms;
            last.ramp.is_none() && is_short && last.first_ms <= ramped.last_ms + PAUSE_MS
        };
        Some(*begun.next().filter(is_tail_of).unwrap_or(last))
    }
}

/// The slope of one side in a run, in its unit a second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Slope {
    /// The speed has not moved that way.
    Flat,
    Measured(f64),
    /// The change lies between two samples.
    AtLeast(f64),
}

impl Run {
    fn sign(&self) -> f64 {
        if self.is_rising { 1.0 } else { -1.0 }
    }

    /// `side` picks a bucket's values, and a change within `noise` is none.
    fn slope(
        &self,
        buckets: &VecDeque<Bucket>,
        side: impl Fn(&Bucket) -> [f64; 2],
        noise: f64,
    ) -> Slope {
        let sign = self.sign();
        let start = buckets.partition_point(|it| it.last_ms < self.first_ms).saturating_sub(1);
        let point =
            |it: &Bucket| (it.middle_ms() / 1000.0, sign * side(it)[0].midpoint(side(it)[1]));
        let points: Vec<_> = buckets.range(start..).map(point).collect();
        let Some(&(_, origin)) = points.first() else { return Slope::Flat };
        let change = points.iter().fold(0.0, |most, it| f64::max(most, it.1 - origin));
        if change <= noise {
            return Slope::Flat;
        }
        let share = |at: usize| (points[at].1 - origin) / change;
        let past = (0..points.len()).find(|&at| share(at) > *MEASURED.end()).unwrap_or(0);
        let before = (0..past).rfind(|&at| share(at) < *MEASURED.start()).unwrap_or(0);
        let chord = |from: usize, to: usize| {
            (points[to].1 - points[from].1) / (points[to].0 - points[from].0).max(0.001)
        };
        if past >= before + 3 {
            Slope::Measured(chord(before + 1, past - 1))
        } else {
            Slope::AtLeast(chord(before, past))
        }
    }
}

/// The run in which two speeds have parted, with the capture's slope and the rig's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ramping {
    pub(super) run: Run,
    pub(super) slopes: [Slope; 2],
    /// One side has ended its ramp, and the other has gone on past that speed.
    pub(super) has_ended_elsewhere: bool,
    parted_ms: u64,
}

fn slopes(run: Run, track: &Track) -> [Slope; 2] {
    let captured = run.slope(&track.recent, |it| it.captured, track.quantity.tolerance);
    [captured, run.slope(&track.recent, |it| it.simulated, 0.0)]
}

/// Whether the captured speed still changes by at least half its slope.
fn is_capture_moving(run: Run, track: &Track, slope: Slope) -> bool {
    let (Slope::Measured(slope) | Slope::AtLeast(slope)) = slope else { return false };
    let last = track.recent.back().zip(track.recent.iter().rev().nth(LAST_BUCKETS));
    last.is_none_or(|(now, then)| {
        let seconds = (now.middle_ms() - then.middle_ms()) / 1000.0;
        run.sign() * (now.captured[0] - then.captured[0]) >= slope * seconds / 2.0
    })
}

impl Ramping {
    /// `None` if both speeds have stood since the run.
    pub(super) fn of(
        run: Run,
        track: &Track,
        at_ms: u64,
        [captured, simulated]: [f64; 2],
    ) -> Option<Self> {
        let is_beyond = |other: f64| run.sign() * (captured - other) > track.quantity.tolerance;
        let at_end = track.recent.iter().rev().find(|it| it.first_ms <= run.last_ms);
        let has_gone_on = at_end.is_some_and(|it| is_beyond(it.captured[0]));
        let slopes = slopes(run, track);
        let is_large =
            run.slope(&track.recent, |it| it.simulated, track.quantity.tolerance) != Slope::Flat;
        let is_under_way =
            run.last_ms >= at_ms || is_large && (has_gone_on || slopes[0] == Slope::Flat);
        let has_ended_elsewhere = if is_beyond(simulated) {
            run.last_ms < at_ms
        } else {
            !is_capture_moving(run, track, slopes[0])
        };
        let ramping = Self { run, slopes, has_ended_elsewhere, parted_ms: at_ms };
        is_under_way.then_some(ramping)
    }

    /// Measures again with a later sample, since the first few give only rough slopes. Returns
    /// false once the ramp is over.
    pub(super) fn measure_on(&mut self, runs: &Runs, track: &Track, at_ms: u64) -> bool {
        let is_same_run = runs.before(at_ms).is_some_and(|run| run.first_ms == self.run.first_ms);
        let is_going_on = is_same_run && at_ms <= self.parted_ms + MEASURING_MS;
        if !is_going_on || !is_capture_moving(self.run, track, self.slopes[0]) {
            return false;
        }
        self.slopes = slopes(self.run, track);
        true
    }
}
