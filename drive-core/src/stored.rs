//! What a drive keeps without power, under names that do not depend on vdrive's internal layout.

use std::collections::BTreeMap;

use vdrive_bus::movilink::parameter::Refusal;

use crate::drive::Drive;
use crate::model::{Model, Setup};
use crate::parameters::{Flags, H, Param, Parameters};
use crate::services::foreign;
use crate::services::item::Item;
use crate::signal::{Signal, Value};

/// Parameters, variables and the fault memory by name. A value is raw, as on the wire, or the name
/// of a choice that has no code.
pub type Image = BTreeMap<String, Value>;

/// An entry of an image that the drive cannot hold as it is.
#[derive(Debug, Clone, PartialEq)]
pub struct RefusedValue {
    pub name: String,
    pub value: Value,
    pub cause: String,
}

/// Whether anything has been stored since this was last asked.
pub fn take_changed(drive: &mut Drive) -> bool {
    drive.take_stored()
}

fn key(param: Param) -> String {
    param.to_string().replace("index ", "")
}

fn to_value(param: Param, raw: i32) -> Value {
    match param.unit().choice(raw).filter(|choice| !choice.has_code()) {
        Some(choice) => choice.name.into(),
        None => raw.into(),
    }
}

fn to_raw(param: Option<Param>, value: &Value) -> Option<i32> {
    if let Value::Text(name) = value {
        let choice = param?.unit().choices().iter().find(|choice| choice.name == name)?;
        return Some(choice.code);
    }
    value.as_i64()?.try_into().ok()
}

fn is_setting(param: Param) -> bool {
    !param.is(Flags::READ_ONLY | Flags::ACTION)
}

/// Finds the item for a name in an image. The name is resolved as a signal, so it stays valid when
/// a parameter gains another name.
fn find(setup: &Setup, name: &str) -> Option<Item> {
    let is_bit = name.contains('.');
    Signal::parse(name, setup).ok().filter(|_| !is_bit)?.item()
}

/// What an image calls a parameter or a variable.
pub fn name(signal: Signal) -> Option<String> {
    match signal.item()? {
        Item::Parameter(param) => Some(key(param)),
        Item::Variable(variable) => variable.is_storable().then(|| variable.to_string()),
    }
}

/// An entry of an older image as [`image`] would write it: a parameter may have gained its number
/// since, or a choice its code. `None` if the model has nothing of this name.
pub fn respell(setup: &Setup, name: &str, value: &Value) -> Option<(String, Value)> {
    match find(setup, name)? {
        Item::Parameter(param) => {
            let respelled = to_raw(Some(param), value).map(|raw| to_value(param, raw));
            Some((key(param), respelled.unwrap_or_else(|| value.clone())))
        }
        Item::Variable(variable) => Some((variable.to_string(), value.clone())),
    }
}

/// Every parameter that a new drive has stored. A new drive's variables and fault memory are 0.
pub fn factory_values(model: Model) -> Image {
    let new = Parameters::commissioned(model.catalog());
    let settings = Param::of(model.catalog()).filter(|&param| is_setting(param));
    settings.map(|param| (key(param), to_value(param, new.stored(param)))).collect()
}

/// What a drive has stored, as far as that differs from the [`factory_values`].
pub fn image(drive: &Drive) -> Image {
    let new = Parameters::commissioned(drive.setup().model.catalog());
    let parameters = Param::of(drive.setup().model.catalog()).filter_map(|param| {
        let (raw, plain) = match drive.parts().faults.recall(param) {
            Some(raw) => (raw, 0),
            None => (drive.parts().parameters.shown_stored(param), new.stored(param)),
        };
        (raw != plain).then(|| (key(param), to_value(param, raw)))
    });
    let variables =
        (0..).map_while(H::new).map_while(|it| Some((it, drive.parts().variables.stored(it)?)));
    let variables = variables.filter(|it| it.1 != 0).map(|(it, raw)| (it.to_string(), raw.into()));
    parameters.chain(variables).chain(foreign_values(drive)).collect()
}

/// What has been stored at the indices that only the parameter file has.
fn foreign_values(drive: &Drive) -> Vec<(String, Value)> {
    let Some(own) = &drive.setup().own_parameters else { return Vec::new() };
    let value =
        |at| Some((own.entry(at).place()?.to_string(), foreign::stored(drive.parts(), at)?.into()));
    own.foreign().filter_map(value).collect()
}

/// Makes an image all that a drive has stored, before its start. Returns the entries that the drive
/// cannot hold; such a parameter stays as it was preset. An entry that needs a missing option card
/// is an error, which names it.
pub fn restore(drive: &mut Drive, image: &Image) -> Result<Vec<RefusedValue>, String> {
    let model = drive.setup().model;
    let presets = drive.clear_storage();
    let mut refused = Vec::new();
    for (name, value) in image {
        let item = find(drive.setup(), name);
        let outcome = match Signal::parse(name, drive.setup()).ok().and_then(Signal::foreign) {
            Some(at) => put_foreign(drive, at, value),
            None => item.ok_or(Refusal::NoSuchIndex).and_then(|item| put(drive, item, value)),
        };
        let cause = match outcome {
            Ok(Fit::Exact) => continue,
            Ok(Fit::Rounded) => "it lies between two steps".to_owned(),
            Err(Refusal::NoSuchIndex) => "the model does not store it".to_owned(),
            Err(refusal @ Refusal::OptionMissing) => {
                return Err(format!("a {} cannot hold {name} = {value}: {refusal}", model.name()));
            }
            Err(refusal) => {
                if let Some(param) = item.and_then(Item::param).filter(|&it| is_setting(it)) {
                    // A preset that the image's other values rule out leaves the factory value.
                    _ = drive.store(Item::Parameter(param), presets.shown_stored(param));
                }
                refusal.to_string()
            }
        };
        refused.push(RefusedValue { name: name.clone(), value: value.clone(), cause });
    }
    Ok(refused)
}

enum Fit {
    Exact,
    Rounded,
}

fn put_foreign(drive: &mut Drive, at: usize, value: &Value) -> Result<Fit, Refusal> {
    drive.store_foreign(at, to_raw(None, value).ok_or(Refusal::ValueNotAllowed)?)?;
    Ok(Fit::Exact)
}

fn put(drive: &mut Drive, item: Item, value: &Value) -> Result<Fit, Refusal> {
    let raw = to_raw(item.param(), value).ok_or(Refusal::ValueNotAllowed)?;
    let held = match item {
        Item::Variable(variable) if !variable.is_storable() => return Err(Refusal::NoSuchIndex),
        Item::Parameter(param) if !is_setting(param) => {
            drive.store_in_fault_memory(param, raw).ok_or(Refusal::NoSuchIndex)?;
            raw
        }
        Item::Variable(_) | Item::Parameter(_) => drive.store(item, raw)?,
    };
    Ok(if held == raw { Fit::Exact } else { Fit::Rounded })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_is_stored_is_found_again_by_its_name() {
        for model in Model::ALL {
            let drive = Drive::new(Setup::bare(model));
            let is_stored =
                |&param: &Param| is_setting(param) || drive.parts().faults.recall(param).is_some();
            for param in Param::of(model.catalog()).filter(is_stored) {
                let found = find(drive.setup(), &key(param));
                assert_eq!(found, Some(Item::Parameter(param)), "{param} of a {}", model.name());
            }
        }
    }
}
