//! What a test can see of the machine, and do to it.

use super::{SignalError, Value, scaling, wrong};
use crate::control::Power;
use crate::display;
use crate::drive::Drive;
use crate::encoders::pulses::Pulses;
use crate::machine::MachineData;
use crate::model::Setup;
use crate::motion::MotorData;
use crate::positioning::following::drs;

const MOST_PULSE_HERTZ: i64 = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantity {
    Position,
    Jam,
    LoadTorque,
    Weight,
    Inertia,
    Slip,
    PulseRate,
    S14,
    NewEncoder,
    /// INP4 or INP5.
    DrsInput(usize),
    GreenLed,
    RedLed,
}

impl Quantity {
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
        let machine = &drive.machine;
        match self {
            Self::Position => Value::Integer(machine.load().round() as i64),
            Self::Jam => machine.is_jammed.into(),
            Self::LoadTorque => machine.motor.load_torque_nm.into(),
            Self::Weight => machine.weight_nm.into(),
            Self::Inertia => machine.motor.inertia_kgm2.into(),
            Self::Slip => display::rounded(machine.slip_percent).into(),
            Self::PulseRate => Value::Integer(machine.pulse_hertz.into()),
            Self::S14 => machine.is_s14_on.into(),
            Self::NewEncoder => drive.encoders.is_hiperface_new.into(),
            Self::DrsInput(n) => machine.drs_inputs[n].into(),
            Self::GreenLed => drive.positioning.following.drs.is_green_lit.into(),
            Self::RedLed => (drive.power != Power::Off && drs::runs_free(drive)).into(),
        }
    }

    pub(super) fn set(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        let number = scaling::number(value)?;
        let within = |range: std::ops::RangeInclusive<f64>| match range.contains(&number) {
            true => Ok(number),
            false => Err(wrong!(
                "{value} is out of range; it takes {} to {}",
                range.start(),
                range.end()
            )),
        };
        let level = || scaling::integer(value, 0..=1).map(|level| level == 1);
        let machine = &mut drive.machine;
        match self {
            Self::Position => {
                let ([ccw, cw], places) = (drive.setup.machine.travel, MachineData::PLACES);
                let place = within(ccw.max(*places.start())..=cw.min(*places.end()))?;
                drive.motion.note_push(place - machine.load());
                machine.push_to(place);
                drive.read_switches();
            }
            Self::Jam if drive.injected.is_jammed => {
                return Err(wrong!("a jam is injected; undo that first"));
            }
            Self::Jam => machine.is_jammed = level()?,
            Self::LoadTorque => machine.motor.load_torque_nm = within(MotorData::TORQUES)?,
            Self::Weight => machine.weight_nm = within(MachineData::WEIGHTS)?,
            Self::Inertia => machine.motor.inertia_kgm2 = within(MotorData::INERTIAS)?,
            Self::Slip => machine.slip_percent = within(MachineData::SLIPS)?,
            Self::PulseRate => {
                machine.pulse_hertz = scaling::integer(value, 0..=MOST_PULSE_HERTZ)? as u32;
            }
            Self::S14 => {
                let was_on = std::mem::replace(&mut machine.is_s14_on, level()?);
                if !was_on {
                    drive.encoders.pulses = Pulses::at(drive.terminals.present());
                    drive.terminals.rises_by_hand = Default::default();
                }
            }
            Self::NewEncoder => drive.encoders.is_hiperface_new = level()?,
            Self::DrsInput(n) => machine.drs_inputs[n] = level()?,
            Self::GreenLed | Self::RedLed => return Err(super::read_only()),
        }
        Ok(())
    }
}
