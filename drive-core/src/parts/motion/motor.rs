//! The electrical side of the motor: from currents to torque, and back.

use std::f64::consts::TAU;

use vdrive_plant::arithmetic::Bounded;
use vdrive_plant::interface::MotorFeedback;

use crate::model::MotorData;

/// What the output stage does with the motor. Currents are in per cent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CurrentDemand {
    pub(super) magnetising: f64,
    pub(super) current_limit: f64,
    pub(super) active_limit: f64,
}

impl CurrentDemand {
    pub(super) const NONE: Self = Self { magnetising: 0.0, current_limit: 0.0, active_limit: 0.0 };

    pub(super) fn flux(self) -> f64 {
        self.magnetising.at_most(self.current_limit)
    }

    /// The most torque that the limits leave.
    pub(crate) fn torque_nm(self, data: &MotorData) -> f64 {
        let active = (self.current_limit * self.current_limit - self.flux() * self.flux()).sqrt();
        active.at_most(self.active_limit) / 100.0 * data.rated_torque_nm
    }
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Motor {
    pub(crate) rpm: f64,
    pub(super) torque_nm: f64,
    pub(crate) active_percent: f64,
    pub(crate) current_percent: f64,
    /// The current does not suffice to follow the setpoint.
    pub(crate) saturated: bool,
}

impl Motor {
    /// The motor as the drive measures it after a cycle with this magnetising current.
    pub(super) fn measured(data: &MotorData, feedback: MotorFeedback, flux_percent: f64) -> Self {
        let active_percent = feedback.torque_nm / data.rated_torque_nm * 100.0;
        Self {
            rpm: feedback.rpm,
            torque_nm: feedback.torque_nm,
            active_percent,
            current_percent: (active_percent * active_percent + flux_percent * flux_percent).sqrt(),
            saturated: feedback.is_saturated,
        }
    }

    #[inline]
    pub(super) fn has_measured(&self, feedback: MotorFeedback) -> bool {
        let MotorFeedback { rpm, torque_nm, is_saturated, .. } = feedback;
        // The sign of a zero counts too.
        self.rpm.to_bits() == rpm.to_bits()
            && self.torque_nm.to_bits() == torque_nm.to_bits()
            && self.saturated == is_saturated
    }

    pub(crate) fn is_regenerating(&self) -> bool {
        self.rpm * self.active_percent < 0.0
    }

    pub(crate) fn watts(&self, data: &MotorData) -> f64 {
        self.active_percent / 100.0 * data.rated_torque_nm * self.rpm / 60.0 * TAU
    }
}
