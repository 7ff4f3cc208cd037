//! What a drive keeps without power, by names that do not depend on how it is laid out here.

use std::collections::BTreeMap;

use crate::access::{self, Item};
use crate::drive::Drive;
use crate::parameters::{Flags, Memory, Param, Parameters};
use crate::signal::{Signal, Value};
use crate::variables::H;

/// Parameters, variables and the fault memory, as far as they are not those of a new drive. A
/// value is raw, as on the wire, or the name of a choice that has no code.
pub type Image = BTreeMap<String, Value>;

/// Whether anything has been stored since this was last asked.
pub fn take_news(drive: &mut Drive) -> bool {
    let Drive { parameters, variables, faults, .. } = drive;
    let flags = [&mut parameters.has_stored, &mut variables.has_stored, &mut faults.has_stored];
    flags.into_iter().fold(false, |any, flag| any | std::mem::take(flag))
}

fn key(param: Param) -> String {
    param.to_string().replace("index ", "")
}

/// What an image calls a parameter or a variable.
pub fn name(signal: Signal) -> Option<String> {
    match signal.item()? {
        Item::Parameter(param) => Some(key(param)),
        Item::Variable(variable) => variable.is_storable().then(|| variable.to_string()),
    }
}

pub fn image(drive: &Drive) -> Image {
    let new = Parameters::commissioned(drive.setup.model);
    let parameters = Param::of(drive.setup.model).filter_map(|param| {
        let (raw, plain) = match drive.faults.recall(param) {
            Some(raw) => (raw, 0),
            None => (drive.parameters.stored(param), new.stored(param)),
        };
        let value = || match param.unit().choice(raw).filter(|choice| !choice.has_code()) {
            Some(choice) => choice.name.into(),
            None => raw.into(),
        };
        (raw != plain).then(|| (key(param), value()))
    });
    let variables = (0..).map_while(H::new).map_while(|it| Some((it, drive.variables.stored(it)?)));
    let variables = variables.filter(|it| it.1 != 0).map(|(it, raw)| (it.to_string(), raw.into()));
    parameters.chain(variables).collect()
}

/// Makes an image all that a drive has stored, before its start. An error names the entry.
pub fn implant(drive: &mut Drive, image: &Image) -> Result<(), String> {
    let model = drive.setup.model;
    let params: BTreeMap<_, _> = Param::of(model).map(|param| (key(param), param)).collect();
    let variables: BTreeMap<_, _> = (0..)
        .map_while(H::new)
        .take_while(|it| it.is_storable())
        .map(|it| (it.to_string(), it))
        .collect();
    drive.parameters = Parameters::commissioned(model);
    variables.values().for_each(|&it| drive.variables.set(it, 0, Memory::RamAndEeprom));
    for (name, value) in image {
        let wrong = || format!("a {} cannot hold {name} = {value}", model.name());
        let raw = value.as_i64().and_then(|raw| i32::try_from(raw).ok());
        if let Some(&variable) = variables.get(name) {
            drive.variables.set(variable, raw.ok_or_else(wrong)?, Memory::RamAndEeprom);
            continue;
        }
        let &param = params.get(name).ok_or_else(wrong)?;
        let named = param.unit().choices().iter().find(|it| *value == it.name.into());
        let raw = raw.or(named.map(|choice| choice.code)).ok_or_else(wrong)?;
        if param.is(Flags::READ_ONLY | Flags::ACTION) {
            drive.faults.implant(param, raw).ok_or_else(wrong)?;
        } else {
            let raw =
                access::check(drive, param, raw).map_err(|why| format!("{}: {why}", wrong()))?;
            drive.parameters.set(param, raw, Memory::RamAndEeprom);
        }
    }
    Ok(())
}
