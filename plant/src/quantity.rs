//! What a test can see of a machine, and do to it.

use std::ops::RangeInclusive;

use crate::machine::{Machine, MachineData};

/// A signal of a machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The position of the load.
    Position,
    /// The value is 1 for a jam, and else 0.
    Jam,
    LoadTorque,
    Weight,
    Inertia,
    Slip,
}

impl Quantity {
    pub const ALL: [Self; 6] =
        [Self::Position, Self::Jam, Self::LoadTorque, Self::Weight, Self::Inertia, Self::Slip];

    /// Returns the quantity's released name as a signal.
    pub fn name(self) -> &'static str {
        match self {
            Self::Position => "machine_position",
            Self::Jam => "jam",
            Self::LoadTorque => "load_torque",
            Self::Weight => "weight",
            Self::Inertia => "inertia",
            Self::Slip => "slip",
        }
    }

    pub fn get(self, machine: &Machine) -> f64 {
        match self {
            Self::Position => machine.position().load,
            Self::Jam => machine.jam().is_some().into(),
            Self::LoadTorque => machine.data.load_torque_nm,
            Self::Weight => machine.data.weight_nm,
            Self::Inertia => machine.data.inertia_kgm2,
            Self::Slip => machine.data.slip_percent,
        }
    }

    /// Returns the values that the quantity may be [`set`](Self::set) to.
    pub fn range(self, machine: &Machine) -> RangeInclusive<f64> {
        match self {
            Self::Position => {
                let [ccw, cw] = machine.data.travel;
                ccw.max(*MachineData::POSITIONS.start())..=cw.min(*MachineData::POSITIONS.end())
            }
            Self::Jam => 0.0..=1.0,
            Self::LoadTorque => MachineData::TORQUES,
            Self::Weight => MachineData::WEIGHTS,
            Self::Inertia => MachineData::INERTIAS,
            Self::Slip => MachineData::SLIPS,
        }
    }

    /// Gives the quantity a value within its range. If that turns the shaft, the result says by how
    /// much.
    pub fn set(self, machine: &mut Machine, value: f64) -> Option<f64> {
        match self {
            Self::Position => return Some(machine.push_to(value)),
            Self::Jam => machine.is_jammed_by_signal = value != 0.0,
            Self::LoadTorque => machine.data.load_torque_nm = value,
            Self::Weight => machine.data.weight_nm = value,
            Self::Inertia => machine.data.inertia_kgm2 = value,
            Self::Slip => machine.data.slip_percent = value,
        }
        None
    }
}
