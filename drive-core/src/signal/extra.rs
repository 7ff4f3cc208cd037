//! The switches, lamps and inputs that only some drives have.

use super::value::Value;
use super::{SignalError, scaling, wrong};
use crate::drive::{Drive, Wiring};
use crate::model::Setup;
use crate::parts::positioning::following::drs;
use crate::services::Parts;
use crate::types::power::Power;

const MAX_PULSE_HERTZ: i64 = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extra {
    PulseRate,
    S14,
    NewEncoder,
    /// INP4 or INP5 of a DRS11.
    DrsInput(usize),
    GreenLed,
    RedLed,
}

impl Extra {
    /// Resolves the signals that only some drives have. Returns `None` if `name`, in lower case, is
    /// none of them.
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

    /// Whether a rig's `inputs` may set this signal.
    pub(super) fn is_input(self) -> bool {
        matches!(self, Self::PulseRate | Self::S14 | Self::DrsInput(_))
    }

    pub(super) fn get(self, drive: &Drive) -> Value {
        match self {
            Self::PulseRate => Value::Integer(drive.parts().encoders.pulse_hertz().into()),
            Self::S14 => drive.parts().encoders.is_s14_on().into(),
            Self::NewEncoder => drive.parts().encoders.is_hiperface_new().into(),
            Self::DrsInput(n) => drive.parts().terminals.drs_inputs()[n].into(),
            Self::GreenLed => drive.parts().positioning.following().drs().is_green_lit().into(),
            Self::RedLed => {
                let Parts { variables, control, .. } = drive.parts();
                (drive.power() != Power::Off && drs::runs_free(variables, control.commands()))
                    .into()
            }
        }
    }

    pub(super) fn wiring(self, value: &Value) -> Result<Wiring, SignalError> {
        scaling::number(value)?;
        Ok(match self {
            Self::PulseRate => {
                Wiring::PulseHertz(scaling::integer(value, 0..=MAX_PULSE_HERTZ)? as u32)
            }
            Self::S14 => Wiring::S14(value.level()?),
            Self::NewEncoder => Wiring::NewEncoder(value.level()?),
            Self::DrsInput(input) => Wiring::DrsInput { input, is_high: value.level()? },
            Self::GreenLed | Self::RedLed => return Err(super::read_only()),
        })
    }
}
