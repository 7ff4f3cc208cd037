//! The parameters and variables that change by themselves, and what each of them shows.

use crate::drive::Drive;
use crate::model::Model;
use crate::parameters::list::Attributes;
use crate::parameters::{Flags, H, P};
use crate::services::channel::{self, Target};
use crate::services::item::Item;
use crate::services::{access, readout};

/// What a value that changes by itself follows from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DisplayKind {
    /// A speed, of which so many units are 1 rpm.
    Speed {
        per_rpm: f64,
    },
    /// A current, of which so many units are 1 % of the rated current.
    Current {
        per_percent: f64,
    },
    Position,
    /// Its low word is status word 1.
    Status,
    /// It shows this PI word, counted from 0.
    InputWord(usize),
    /// Any other value that the drive's inputs or its program decide.
    Number,
    /// It tells of one unit, its surroundings or its past: firmware, mains, heat, hours, faults.
    Individual,
}

/// A parameter or a variable that changes by itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Display {
    /// Like `P000` or `H511`.
    pub name: String,
    pub unit: &'static str,
    pub raw_per_unit: f64,
    pub kind: DisplayKind,
}

fn variable_kind(variable: H) -> DisplayKind {
    if variable.encoder().is_some() || variable == H::POSITION_SETPOINT {
        DisplayKind::Position
    } else if variable.is_timer() || [H::LAG, H::FINE_POSITION].contains(&variable) {
        DisplayKind::Individual
    } else {
        DisplayKind::Number
    }
}

/// What stands at an index in the drive's own directory, or else in its model's.
fn find(drive: &Drive, index: u16) -> Option<Target> {
    let in_model = || Item::by_index(drive.setup().model, index).ok().map(Target::Item);
    channel::find(drive.setup(), index.into()).ok().or_else(in_model)
}

/// A display that only the parameter file has stands still here, and may not on the real drive.
fn foreign_display(drive: &Drive, at: usize) -> Option<Display> {
    let entry = drive.setup().own_parameters.as_ref()?.entry(at);
    let display =
        Display { name: entry.name(), unit: "", raw_per_unit: 1.0, kind: DisplayKind::Individual };
    (entry.is(Attributes::WRITABLE) == Some(false)).then_some(display)
}

/// `None` for a setting, and for an index that the drive lacks.
pub fn display(drive: &Drive, index: u16) -> Option<Display> {
    let item = match find(drive, index)? {
        Target::Item(item) => item,
        Target::Foreign(at) => return foreign_display(drive, at),
    };
    let param = match item {
        Item::Parameter(param) => Some(param).filter(|it| it.is(Flags::READ_ONLY))?,
        Item::Variable(variable) => {
            let kind = variable_kind(variable);
            let unit = if kind == DisplayKind::Position { "inc" } else { "" };
            return Some(Display { name: variable.to_string(), unit, raw_per_unit: 1.0, kind });
        }
    };
    let parameters = &drive.parts().parameters;
    let kind = match param.row {
        P::Speed => DisplayKind::Speed { per_rpm: 1.0 },
        // The motor is assumed to have four poles.
        P::Frequency => DisplayKind::Speed { per_rpm: 1.0 / 30.0 },
        P::UserDisplay => DisplayKind::Speed {
            per_rpm: parameters.number(P::DisplayNumerator)
                / parameters.number(P::DisplayDenominator),
        },
        P::OutputCurrent | P::ActiveCurrent => DisplayKind::Current { per_percent: 1.0 },
        P::Current => {
            DisplayKind::Current { per_percent: readout::rated_amperes(drive.parts()) / 100.0 }
        }
        P::Position => DisplayKind::Position,
        P::Status => DisplayKind::Status,
        P::PiMonitor => DisplayKind::InputWord(param.instance.into()),
        P::Inputs | P::OptionInputs | P::Outputs | P::OptionOutputs | P::PoMonitor => {
            DisplayKind::Number
        }
        P::RatedCurrent | P::PdLayout => return None,
        _ => DisplayKind::Individual,
    };
    let unit = param.unit();
    let raw_per_unit = unit.raw_per_unit().into();
    Some(Display { name: param.to_string(), unit: unit.symbol(), raw_per_unit, kind })
}

/// The raw value that a read of a [`display`] would give now.
pub fn display_value(drive: &Drive, index: u16) -> i32 {
    match find(drive, index) {
        Some(Target::Item(item)) => access::read(drive.parts(), item),
        Some(Target::Foreign(_)) | None => 0,
    }
}

/// Like `P130`, `H10` or `index 9000`.
pub fn index_name(model: Model, index: u16) -> String {
    match Item::by_index(model, index) {
        Ok(Item::Parameter(param)) => param.to_string(),
        Ok(Item::Variable(variable)) => variable.to_string(),
        Err(_) => format!("index {index}"),
    }
}
