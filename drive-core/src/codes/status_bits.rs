//! The status bits of H473 (IPOSplus manual 4.2).

use crate::parameters::choices::OutputFunction as F;

/// A motor counts as standing below this speed (IPOSplus manual 4.2, H473).
pub(crate) const STANDSTILL_RPM: f64 = 20.0;

const fn bit(function: F) -> u32 {
    1 << function as u32
}

bitflags::bitflags! {
    /// The bits of H473 (IPOSplus manual 4.2), which are also what a binary output can show.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub(crate) struct Signals: u32 {
        const NO_FAULT = bit(F::NoFault);
        const READY = bit(F::Ready);
        const OUTPUT_STAGE_ON = bit(F::OutputStageOn);
        const FIELD_ROTATING = bit(F::FieldRotating);
        const BRAKE_RELEASED = bit(F::BrakeReleased);
        const BRAKE_APPLIED = bit(F::BrakeApplied);
        const STANDSTILL = bit(F::Standstill);
        const PARAMETER_SET = bit(F::ParameterSet);
        const SPEED_REFERENCE = bit(F::SpeedReference);
        const SPEED_WINDOW = bit(F::SpeedWindow);
        const SETPOINT_REACHED = bit(F::SetpointReached);
        const CURRENT_REFERENCE = bit(F::CurrentReference);
        const IMAX = bit(F::Imax);
        const NO_MOTOR_OVERLOAD_1 = bit(F::NoMotorOverload1);
        const NO_MOTOR_OVERLOAD_2 = bit(F::NoMotorOverload2);
        const NO_DRS_PREWARNING = bit(F::NoDrsPrewarning);
        const NO_DRS_LAG = bit(F::NoDrsLag);
        const DRS_IN_POSITION = bit(F::DrsInPosition);
        const IN_POSITION = bit(F::InPosition);
        const REFERENCED = bit(F::Referenced);
        const NO_IPOS_FAULT = bit(F::NoIposFault);
        const CURRENT_LIMIT = 1 << 24;
        const S_CURVE = 1 << 26;
        const SAFE_STOP = 1 << 27;
    }
}

impl Signals {
    pub(crate) fn only_if(self, is_set: bool) -> Self {
        if is_set { self } else { Self::empty() }
    }

    pub(crate) fn has(self, function: F) -> bool {
        self.bits() & bit(function) != 0
    }
}
