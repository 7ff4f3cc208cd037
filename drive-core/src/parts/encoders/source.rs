//! What the settings and the setup make of each of the three encoders.

use vdrive_plant::interface::{INCREMENTS_PER_TURN, Position};

use crate::model::{LoadEncoder, MotorEncoder, Setup};
use crate::parameters::choices::{EncoderKind, PositionSource as Source};
use crate::parameters::{H, P, Parameters};

/// A zero pulse serves for referencing only below 5000 pulses a turn (IPOSplus manual 6.6), and
/// each pulse counts four times.
const MAX_COUNTS_WITH_PULSE: u32 = 4 * 5000 - 1;

impl Source {
    pub(crate) const ALL: [Self; 3] = [Self::Motor, Self::External, Self::Absolute];

    pub(crate) fn variable(self) -> H {
        match self {
            Self::Motor => H::MOTOR_POSITION,
            Self::External => H::EXTERNAL_POSITION,
            Self::Absolute => H::ABSOLUTE_POSITION,
        }
    }

    /// The raw count with its fraction, or `None` if there is no such encoder.
    #[inline(always)]
    pub(super) fn exact(self, setup: &Setup, position: Position, fed: f64) -> Option<f64> {
        let on_load = |encoder: LoadEncoder| position.load * encoder.ratio + encoder.offset;
        match self {
            Self::Motor => Some(position.shaft - setup.zero_pulse),
            Self::External if setup.coupling.is_wired && !setup.has_drs() => Some(fed),
            Self::External => setup.external_encoder.map(on_load),
            Self::Absolute => setup.has_absolute_encoder().then(|| on_load(setup.absolute_encoder)),
        }
    }

    fn scaling(self, parameters: &Parameters) -> i32 {
        match self {
            Self::Motor => 1,
            Self::External => 1 << parameters.get(P::ExternalScaling),
            Self::Absolute => 1 << parameters.get(P::AbsoluteScaling),
        }
    }

    #[inline(always)]
    pub(super) fn gain(self, parameters: &Parameters) -> i32 {
        let direction = [P::Reverse, P::ExternalDirection, P::AbsoluteDirection][self as usize];
        self.scaling(parameters) * if parameters.is_on(direction) { -1 } else { 1 }
    }

    /// For an absolute encoder, the parameter that keeps its reference (IPOSplus manual 12.1.1),
    /// and the counts in one step of that parameter.
    pub(super) fn offset_parameter(
        self,
        setup: &Setup,
        parameters: &Parameters,
    ) -> Option<(P, i32)> {
        match self {
            Self::Motor => {
                (setup.encoder == MotorEncoder::Hiperface).then_some((P::MotorEncoderOffset, 1))
            }
            Self::External => (parameters.choice::<EncoderKind>(P::ExternalKind)
                == EncoderKind::Hiperface)
                .then_some((P::ExternalOffset, 1)),
            Self::Absolute => Some((P::AbsolutePositionOffset, self.scaling(parameters))),
        }
    }

    #[inline(always)]
    pub(super) fn offset(self, setup: &Setup, parameters: &Parameters) -> Option<i32> {
        let (row, step) = self.offset_parameter(setup, parameters)?;
        let zero = if self == Self::Absolute { parameters.get(P::AbsoluteZeroOffset) } else { 0 };
        Some(parameters.get(row).wrapping_mul(step).wrapping_add(zero))
    }

    pub(crate) fn is_absolute(self, setup: &Setup, parameters: &Parameters) -> bool {
        self.offset_parameter(setup, parameters).is_some()
    }

    /// The encoder's counts for one increment of the motor, according to P942 and P943 (IPOSplus
    /// manual 12.5.3).
    pub(crate) fn factor(self, parameters: &Parameters) -> f64 {
        match self {
            Self::Motor => 1.0,
            _ => parameters.number(P::EncoderDenominator) / parameters.number(P::EncoderNumerator),
        }
    }

    /// The counts that the encoder really makes for one increment of the motor, with no slip.
    /// `None` if it is not on this drive's machine.
    pub(crate) fn true_factor(self, setup: &Setup, parameters: &Parameters) -> Option<f64> {
        let ratio = match self {
            Self::Motor => 1.0,
            Self::External if setup.coupling.is_wired && !setup.has_drs() => return None,
            Self::External => setup.external_encoder?.ratio,
            Self::Absolute => setup.absolute_encoder.ratio,
        };
        Some(ratio * f64::from(self.gain(parameters) * Self::Motor.gain(parameters)))
    }

    /// The encoder whose zero pulse serves for this one, and the raw counts between two pulses. An
    /// SSI encoder is assumed to use the motor's.
    pub(super) fn pulse_giver(self, setup: &Setup) -> (Self, u32) {
        match self {
            Self::External => (self, setup.external_encoder.map_or(0, |it| it.per_turn)),
            _ => (Self::Motor, INCREMENTS_PER_TURN as u32),
        }
    }

    pub(crate) fn has_zero_pulse(self, setup: &Setup) -> bool {
        (1..=MAX_COUNTS_WITH_PULSE).contains(&self.pulse_giver(setup).1)
    }
}
