//! The motor's rotor and its load as one inertia, with friction, a weight and a brake.

use std::f64::consts::TAU;

use crate::arithmetic::Bounded;
use crate::interface::{Effort, INCREMENTS_PER_RPM_MS, MotorFeedback};

/// The mechanics of one cycle, with signs as the drive counts them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rotor {
    pub(crate) rpm: f64,
    pub(crate) rpm_per_nm: f64,
    /// The friction of the load, and of the brake if that is applied.
    pub(crate) friction_nm: f64,
    /// A positive weight pulls towards negative speeds.
    pub(crate) weight_nm: f64,
}

/// The change of speed that 1 Nm gives an inertia in a cycle.
pub(crate) fn rpm_per_nm(inertia_kgm2: f64) -> f64 {
    0.001 * 60.0 / TAU / inertia_kgm2
}

impl Rotor {
    /// Runs one cycle for a shaft that nothing blocks.
    #[inline]
    pub(crate) fn accelerate(self, effort: Effort) -> MotorFeedback {
        let Self { rpm, rpm_per_nm, friction_nm, weight_nm } = self;
        let Effort { target_rpm, torque_limit_nm, .. } = effort;
        let direction_under = |push: f64| 1_f64.copysign(if rpm == 0.0 { push } else { rpm });

        let accelerating_nm = (target_rpm - rpm) / rpm_per_nm + weight_nm;
        let needed_nm = if target_rpm == 0.0 {
            // Friction stops and holds a shaft, but never turns it back.
            (accelerating_nm.abs() - friction_nm).at_least(0.0).copysign(accelerating_nm)
        } else {
            accelerating_nm + direction_under(target_rpm) * friction_nm
        };
        let torque_nm = needed_nm.at_most(torque_limit_nm).at_least(-torque_limit_nm);
        let is_saturated = torque_nm != needed_nm;
        let new_rpm = if is_saturated {
            let direction = direction_under(torque_nm - weight_nm);
            let reached = rpm + (torque_nm - weight_nm - direction * friction_nm) * rpm_per_nm;
            if reached * direction > 0.0 { reached } else { 0.0 }
        } else {
            target_rpm
        };
        let increments = (rpm + new_rpm) / 2.0 * INCREMENTS_PER_RPM_MS;
        MotorFeedback { rpm: new_rpm, torque_nm, is_saturated, increments }
    }
}

/// Corrects the cycle `free` for a shaft that was blocked after `increments`. A speed loop that
/// wants to go on pushes with all its torque.
pub(crate) fn stall(free: MotorFeedback, effort: Effort, increments: f64) -> MotorFeedback {
    let direction = free.increments.signum();
    let stalled = MotorFeedback { rpm: 0.0, increments, ..free };
    if effort.target_rpm * direction > 0.0 {
        MotorFeedback {
            torque_nm: direction * effort.torque_limit_nm,
            is_saturated: true,
            ..stalled
        }
    } else {
        stalled
    }
}
