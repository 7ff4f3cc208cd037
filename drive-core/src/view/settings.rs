//! Every parameter of a drive, with what an editor has to know of it.

use crate::drive::Drive;
use crate::parameters::choices::Support;
use crate::parameters::list::Entry;
use crate::parameters::{Flags, Param};
use crate::services::foreign;
use crate::services::item::Item;

const NOTES: [(Flags, &str); 4] = [
    (Flags::READ_ONLY, "read-only"),
    (Flags::NEEDS_INHIBIT, "inhibit"),
    (Flags::ACTION, "action"),
    (Flags::NO_EFFECT, "no effect"),
];

/// One parameter. Its values are text as `set` takes it: a number in its unit, or the name of a
/// choice.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    /// The signal's name: `P130`, or the index where there is no number.
    pub signal: String,
    pub index: Option<u16>,
    pub name: String,
    pub unit: &'static str,
    pub value: String,
    /// The value in a drive whose rig file does not set it, or the default of its parameter file.
    /// It is empty for a display.
    pub default: String,
    /// The value that power-on brings back. It is empty for a display.
    pub stored: String,
    /// The range, if the parameter is a number that can be written.
    pub range: Option<[f64; 2]>,
    pub choices: Vec<&'static str>,
    pub notes: Vec<&'static str>,
}

/// A drive's parameters, in the order of their numbers.
pub fn settings(drive: &Drive) -> Vec<Setting> {
    let mut params: Vec<_> = Param::of(drive.setup().model.catalog()).collect();
    params.sort_by_key(|param| (param.number().unwrap_or(u16::MAX), param.index()));
    params.into_iter().map(|param| setting(drive, param)).collect()
}

fn setting(drive: &Drive, param: Param) -> Setting {
    let (model, unit) = (drive.setup().model, param.unit());
    let (signal, unit_symbol) = match (param.number(), param.index()) {
        // An index takes the raw value.
        (None, Some(index)) if unit.raw_per_unit() == 1 || param.is(Flags::READ_ONLY) => {
            (index.to_string(), unit.symbol())
        }
        (None, Some(index)) => (index.to_string(), "raw"),
        _ => (param.to_string(), unit.symbol()),
    };
    let number = |raw: i32| if unit_symbol == "raw" { f64::from(raw) } else { unit.to_units(raw) };
    let text = |raw| unit.choice(raw).map_or(number(raw).to_string(), |it| it.name.to_owned());
    let setting = |raw| if param.is(Flags::READ_ONLY) { String::new() } else { text(raw) };
    let is_number = unit.choices().is_empty() && !param.is(Flags::READ_ONLY);
    let choices = unit.choices().iter();
    let choices =
        choices.filter(|it| model.catalog().is_in(it.models) && it.support != Support::Absent);
    let own = foreign::entry_of(drive.parts(), param);
    let default = own.and_then(|it| it.default.raw()).or(param.definition().commissioned);
    let default = default.unwrap_or(param.default(model.catalog()));
    let limits = own.and_then(|it| it.minimum.raw().zip(it.maximum.raw()));
    let limits = limits.unwrap_or(param.limits(model.catalog()));
    Setting {
        signal,
        index: own.and_then(Entry::place).map(|it| it.index).or(param.index()),
        name: param.name(),
        unit: unit_symbol,
        value: text(drive.read(Item::Parameter(param))),
        default: setting(default),
        stored: setting(drive.parts().parameters.shown_stored(param)),
        range: is_number.then(|| <[i32; 2]>::from(limits).map(number)),
        choices: choices.map(|choice| choice.name).collect(),
        notes: NOTES.iter().filter(|note| param.is(note.0)).map(|note| note.1).collect(),
    }
}
