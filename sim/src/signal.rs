//! The signals under a drive's name: its own, and those of its machine.

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_core::signal::{Signal as DriveSignal, SignalError, Value};
use vdrive_core::{Drive, Setup};
use vdrive_plant::interface::Jam;
use vdrive_plant::{Machine, Quantity};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signal {
    Drive(DriveSignal),
    Machine(Quantity),
}

impl Signal {
    /// Letter case does not count.
    pub(crate) fn parse(name: &str, setup: &Setup) -> Result<Self, SignalError> {
        match Quantity::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name)) {
            Some(quantity) => Ok(Self::Machine(quantity)),
            None => {
                let neighbours = Quantity::ALL.map(Quantity::name);
                DriveSignal::parse_beside(name, setup, &neighbours).map(Self::Drive)
            }
        }
    }

    /// `None` for a signal of the machine.
    pub(crate) fn of_drive(self) -> Option<DriveSignal> {
        match self {
            Self::Drive(signal) => Some(signal),
            Self::Machine(_) => None,
        }
    }

    /// The number of a binary input that is a terminal.
    pub(crate) fn terminal(self) -> Option<u8> {
        self.of_drive()?.terminal()
    }

    /// Whether it is P807, which fills the keypad.
    pub(crate) fn fills_keypad(self) -> bool {
        self.of_drive().is_some_and(DriveSignal::fills_keypad)
    }

    /// Whether it is P806, which may bring a program.
    pub(crate) fn reads_keypad(self) -> bool {
        self.of_drive().is_some_and(DriveSignal::reads_keypad)
    }

    /// What [`get`](Self::get) gives for the choice of this name.
    pub(crate) fn meaning(self, setup: &Setup, name: &str) -> Result<Value, SignalError> {
        match self {
            Self::Drive(signal) => signal.meaning(setup, name),
            Self::Machine(_) => Value::from(name).number().map(Value::from),
        }
    }

    pub(crate) fn get(self, drive: &Drive, machine: &Machine) -> Value {
        let quantity = match self {
            Self::Drive(signal) => return signal.get(drive),
            Self::Machine(quantity) => quantity,
        };
        let number = quantity.get(machine);
        match quantity {
            Quantity::Position | Quantity::Jam => Value::Integer(number.round() as i64),
            Quantity::Slip => ((number * 1000.0).round() / 1000.0).into(),
            Quantity::LoadTorque | Quantity::Weight | Quantity::Inertia => number.into(),
        }
    }

    /// Writes it between two cycles.
    pub(crate) fn set(
        self,
        drive: &mut Drive,
        machine: &mut Machine,
        value: &Value,
    ) -> Result<(), SignalError> {
        let quantity = match self {
            Self::Drive(signal) => return signal.set(drive, value),
            Self::Machine(quantity) => quantity,
        };
        let number = value.number()?;
        if quantity == Quantity::Jam {
            if machine.jam() == Some(Jam::Injected) {
                return Err(SignalError("a jam is injected; undo that first".to_owned()));
            }
            value.level()?;
        }
        let range = quantity.range(machine);
        if !range.contains(&number) {
            let (min, max) = range.into_inner();
            return Err(SignalError(format!("{value} is out of range; it takes {min} to {max}")));
        }
        if let Some(increments) = quantity.set(machine, number) {
            drive.note_push(increments, &machine.feedback());
        }
        Ok(())
    }

    /// Gives it its value before the start. A machine has its values from the rig's `machine`.
    pub(crate) fn preset(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        match self {
            Self::Drive(signal) => signal.preset(drive, value),
            Self::Machine(_) => Err(SignalError(Refusal::ReadOnly.to_string())),
        }
    }
}
