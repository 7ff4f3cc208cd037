//! What a test can see of the machine, and do to it.

use super::{SignalError, Value, scaling, wrong};
use crate::display;
use crate::drive::Drive;
use crate::machine::MachineData;
use crate::motion::MotorData;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantity {
    Position,
    Jam,
    LoadTorque,
    Weight,
    Inertia,
    Slip,
}

impl Quantity {
    pub(super) fn get(self, drive: &Drive) -> Value {
        let machine = &drive.machine;
        match self {
            Self::Position => Value::Integer(machine.load().round() as i64),
            Self::Jam => machine.is_jammed.into(),
            Self::LoadTorque => machine.motor.load_torque_nm.into(),
            Self::Weight => machine.weight_nm.into(),
            Self::Inertia => machine.motor.inertia_kgm2.into(),
            Self::Slip => display::rounded(machine.slip_percent).into(),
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
        let machine = &mut drive.machine;
        match self {
            Self::Position => {
                let ([ccw, cw], places) = (drive.setup.machine.travel, MachineData::PLACES);
                let place = within(ccw.max(*places.start())..=cw.min(*places.end()))?;
                drive.motion.note_push(place - machine.load());
                machine.push_to(place);
                drive.read_switches();
            }
            Self::Jam if drive.harm.is_jammed => {
                return Err(wrong!("a jam is injected; undo that first"));
            }
            Self::Jam => machine.is_jammed = scaling::integer(value, 0..=1)? == 1,
            Self::LoadTorque => machine.motor.load_torque_nm = within(MotorData::TORQUES)?,
            Self::Weight => machine.weight_nm = within(MachineData::WEIGHTS)?,
            Self::Inertia => machine.motor.inertia_kgm2 = within(MotorData::INERTIAS)?,
            Self::Slip => machine.slip_percent = within(MachineData::SLIPS)?,
        }
        Ok(())
    }
}
