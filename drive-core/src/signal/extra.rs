//! The switches, lamps and inputs that only some drives have.

use super::{SignalError, Value, scaling, wrong};
use crate::control::Power;
use crate::drive::Drive;
use crate::encoders::pulses::Pulses;

use crate::model::Setup;

use crate::positioning::following::drs;

const MOST_PULSE_HERTZ: i64 = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extra {
    PulseRate,
    S14,
    NewEncoder,
    /// INP4 or INP5.
    DrsInput(usize),
    GreenLed,
    RedLed,
}

impl Extra {
    /// Those that only some drives have. `None` if `name`, in lower case, is none of them.
    pub(super) fn of_some_drives(name: &str, setup: &Setup) -> Option<Result<Self, SignalError>> {
        let quantity = match name {
            "pulse_rate" => Self::PulseRate,
            "s14" => Self::S14,
            "new_encoder" => Self::NewEncoder,
            "inp4" => Self::DrsInput(0),
            "inp5" => Self::DrsInput(1),
            "led_green" => Self::GreenLed,
            "led_red" => Self::RedLed,
            _ => return None,
        };
        let spec = setup.spec();
        let (is_there, owner) = match quantity {
            Self::PulseRate => (setup.model.takes_foreign_encoder(), "a MOVIDRIVE B or an MQx"),
            Self::S14 | Self::NewEncoder => (spec.has_encoder, "a MOVIDRIVE B"),
            _ => (setup.has_drs(), "a MOVIDRIVE B with options = [\"drs11b\"]"),
        };
        Some(if is_there { Ok(quantity) } else { Err(wrong!("only {owner} has it")) })
    }

    /// Whether a rig's `inputs` may give it.
    pub(super) fn is_input(self) -> bool {
        matches!(self, Self::PulseRate | Self::S14 | Self::DrsInput(_))
    }

    pub(super) fn get(self, drive: &Drive) -> Value {
        match self {
            Self::PulseRate => Value::Integer(drive.encoders.pulse_hertz.into()),
            Self::S14 => drive.encoders.is_s14_on.into(),
            Self::NewEncoder => drive.encoders.is_hiperface_new.into(),
            Self::DrsInput(n) => drive.terminals.drs_inputs[n].into(),
            Self::GreenLed => drive.positioning.following.drs.is_green_lit.into(),
            Self::RedLed => (drive.power != Power::Off && drs::runs_free(drive)).into(),
        }
    }

    pub(super) fn set(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        scaling::number(value)?;
        let level = || value.level();
        match self {
            Self::PulseRate => {
                drive.encoders.pulse_hertz = scaling::integer(value, 0..=MOST_PULSE_HERTZ)? as u32;
            }
            Self::S14 => {
                let was_on = std::mem::replace(&mut drive.encoders.is_s14_on, level()?);
                if !was_on {
                    drive.encoders.pulses = Pulses::at(drive.terminals.present());
                    drive.terminals.rises_by_hand = Default::default();
                }
            }
            Self::NewEncoder => drive.encoders.is_hiperface_new = level()?,
            Self::DrsInput(n) => drive.terminals.drs_inputs[n] = level()?,
            Self::GreenLed | Self::RedLed => return Err(super::read_only()),
        }
        Ok(())
    }
}
