//! The speed ramp generator.

/// A ramp time is the time for this change of speed. That is documented for the ramp in the process
/// data (MOVITRAC B manual, scaling of process data), and assumed for the parameters.
pub(crate) const REFERENCE_RPM: f64 = 3000.0;
/// A speed this close to its goal snaps to it, so that rounding never makes a ramp a cycle longer
/// than its closed form.
const SNAP_RPM: f64 = 1e-6;

/// Ramp times, in milliseconds for a change of 3000 rpm. 0 is a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Times {
    pub(super) up_cw: u32,
    pub(super) down_cw: u32,
    pub(super) up_ccw: u32,
    pub(super) down_ccw: u32,
}

impl Times {
    pub(super) fn all(ms: u32) -> Self {
        Self { up_cw: ms, down_cw: ms, up_ccw: ms, down_ccw: ms }
    }

    pub(super) fn at_least(self, ms: u32) -> Self {
        Self {
            up_cw: self.up_cw.max(ms),
            down_cw: self.down_cw.max(ms),
            up_ccw: self.up_ccw.max(ms),
            down_ccw: self.down_ccw.max(ms),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Ramp {
    pub(super) rpm: f64,
    /// The last cycle's change, which an S-curve continues.
    slope: f64,
}

impl Ramp {
    pub(super) fn at(rpm: f64) -> Self {
        Self { rpm, slope: 0.0 }
    }

    pub(super) fn is_rounding(&self) -> bool {
        self.slope != 0.0
    }

    pub(super) fn linear(&mut self, target: f64, times: Times) {
        let mut left_ms = 1.0;
        if self.rpm * (target - self.rpm) < 0.0 {
            let down = if self.rpm > 0.0 { times.down_cw } else { times.down_ccw };
            let goal = if self.rpm * target > 0.0 { target } else { 0.0 };
            left_ms = self.approach(goal, down, left_ms);
        }
        if self.rpm * target >= 0.0 && target.abs() > self.rpm.abs() {
            self.approach(target, if target > 0.0 { times.up_cw } else { times.up_ccw }, left_ms);
        }
        self.slope = 0.0;
    }

    /// Ramps towards `goal` for up to `ms`, and returns the time left over.
    fn approach(&mut self, goal: f64, ramp_ms: u32, ms: f64) -> f64 {
        let distance = (goal - self.rpm).abs();
        let ramp_ms = f64::from(ramp_ms);
        if ramp_ms == 0.0 || distance <= ms * REFERENCE_RPM / ramp_ms + SNAP_RPM {
            self.rpm = goal;
            (ms - distance * ramp_ms / REFERENCE_RPM).max(0.0)
        } else {
            self.rpm += (ms * REFERENCE_RPM / ramp_ms).copysign(goal - self.rpm);
            0.0
        }
    }

    /// Runs one cycle of an S-curve, whose acceleration builds up and dies down in `share` of the
    /// ramp time.
    pub(super) fn rounded(&mut self, target: f64, ramp_ms: u32, share: f64) {
        let steepest = REFERENCE_RPM / f64::from(ramp_ms.max(1));
        let jerk = steepest / (share * f64::from(ramp_ms.max(1)));
        let distance = target - self.rpm;
        // This is the steepest slope that can still be reduced to 0 within the distance, by one
        // `jerk` a cycle.
        let safe = (2.0 * jerk * distance.abs() + jerk * jerk / 4.0).sqrt() - jerk / 2.0;
        let wanted = safe.min(steepest).copysign(distance);
        self.slope += (wanted - self.slope).min(jerk).max(-jerk);
        if self.slope * distance >= 0.0 && self.slope.abs() + SNAP_RPM >= distance.abs() {
            *self = Self::at(target);
        } else {
            self.rpm += self.slope;
        }
    }
}
