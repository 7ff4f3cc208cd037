//! The parameters and variables that change by themselves, and what each of them shows.

use crate::drive::Drive;
use crate::model::Model;
use crate::parameters::{Flags, H, P};
use crate::services::access;
use crate::services::item::Item;

/// What a value that changes by itself follows from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Nature {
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
    pub nature: Nature,
}

fn variable_nature(variable: H) -> Nature {
    if variable.encoder().is_some() || variable == H::POSITION_SETPOINT {
        Nature::Position
    } else if variable.is_timer() || [H::LAG, H::FINE_POSITION].contains(&variable) {
        Nature::Individual
    } else {
        Nature::Number
    }
}

/// `None` for a setting, and for an index that the drive lacks.
pub fn display(drive: &Drive, index: u16) -> Option<Display> {
    let param = match Item::by_index(drive.setup().model, index).ok()? {
        Item::Parameter(param) => Some(param).filter(|it| it.is(Flags::READ_ONLY))?,
        Item::Variable(variable) => {
            let nature = variable_nature(variable);
            let unit = if nature == Nature::Position { "inc" } else { "" };
            return Some(Display { name: variable.to_string(), unit, raw_per_unit: 1.0, nature });
        }
    };
    let parameters = &drive.parts().parameters;
    let nature = match param.row {
        P::Speed => Nature::Speed { per_rpm: 1.0 },
        // The motor is assumed to have four poles.
        P::Frequency => Nature::Speed { per_rpm: 1.0 / 30.0 },
        P::UserDisplay => Nature::Speed {
            per_rpm: parameters.number(P::DisplayNumerator)
                / parameters.number(P::DisplayDenominator),
        },
        P::OutputCurrent | P::ActiveCurrent => Nature::Current { per_percent: 1.0 },
        P::Current => Nature::Current { per_percent: drive.setup().motor.rated_current_a / 100.0 },
        P::Position => Nature::Position,
        P::Status => Nature::Status,
        P::PiMonitor => Nature::InputWord(param.instance.into()),
        P::Inputs | P::OptionInputs | P::Outputs | P::OptionOutputs | P::PoMonitor => {
            Nature::Number
        }
        P::RatedCurrent | P::PdLayout => return None,
        _ => Nature::Individual,
    };
    let unit = param.unit();
    let raw_per_unit = unit.raw_per_unit().into();
    Some(Display { name: param.to_string(), unit: unit.symbol(), raw_per_unit, nature })
}

/// The raw value that a read of a [`display`] would give now.
pub fn display_value(drive: &Drive, index: u16) -> i32 {
    let item = Item::by_index(drive.setup().model, index);
    item.map_or(0, |item| access::read(drive.parts(), item))
}

/// Like `P130`, `H10` or `index 9000`.
pub fn index_name(model: Model, index: u16) -> String {
    match Item::by_index(model, index) {
        Ok(Item::Parameter(param)) => param.to_string(),
        Ok(Item::Variable(variable)) => variable.to_string(),
        Err(_) => format!("index {index}"),
    }
}
