//! What a parameter file adds to a drive: values that it only stores and serves, and its own
//! factory values.

use vdrive_bus::movilink::parameter::Refusal;

use super::{Parts, access};
use crate::parameters::list::{Answer, Attributes, Entry};
use crate::parameters::{Flags, Memory, Param, Served, own};

fn entry(parts: &Parts, at: usize) -> Option<&Entry> {
    parts.setup.own_parameters.as_ref().map(|own| own.entry(at))
}

/// The file's entry for a parameter.
pub(crate) fn entry_of(parts: &Parts, param: Param) -> Option<&Entry> {
    parts.setup.own_parameters.as_ref()?.of(param)
}

/// The value of the foreign entry at this position.
pub(crate) fn read(parts: &Parts, at: usize) -> Answer {
    match parts.parameters.served(Served::Foreign(at), Memory::Ram) {
        Some(raw) => Answer::Data(raw as u32),
        None => entry(parts, at).map_or(Answer::Missing, |entry| entry.value),
    }
}

/// What the EEPROM has for a foreign entry, if that is no longer the file's value.
pub(crate) fn stored(parts: &Parts, at: usize) -> Option<i32> {
    let raw = parts.parameters.served(Served::Foreign(at), Memory::RamAndEeprom)?;
    (entry(parts, at)?.value.raw() != Some(raw)).then_some(raw)
}

/// Writes a foreign entry by the rules that hold for a client.
pub(crate) fn write(parts: &mut Parts, at: usize, raw: i32, memory: Memory) -> Result<(), Refusal> {
    access::check_flags(parts, flags(entry(parts, at), Flags::empty()))?;
    store(parts, at, raw, memory)
}

/// Writes a foreign entry without checking the lock or the controller inhibit.
pub(crate) fn store(parts: &mut Parts, at: usize, raw: i32, memory: Memory) -> Result<(), Refusal> {
    let entry = entry(parts, at).ok_or(Refusal::NoSuchIndex)?;
    own::check_limits(entry, raw)?;
    let memory = if entry.is(Attributes::STORED) == Some(false) { Memory::Ram } else { memory };
    parts.parameters.serve(Served::Foreign(at), Some(raw), memory);
    Ok(())
}

/// The table's flags, as far as the drive's own attributes leave them.
pub(crate) fn flags(entry: Option<&Entry>, mut flags: Flags) -> Flags {
    let is = |attribute| entry.and_then(|entry| entry.is(attribute));
    let pairs = [
        (Attributes::WRITABLE, Flags::READ_ONLY),
        (Attributes::WITHOUT_INHIBIT, Flags::NEEDS_INHIBIT),
        (Attributes::RESET_BY_FACTORY, Flags::KEPT),
    ];
    for (attribute, opposite) in pairs {
        if let Some(is_set) = is(attribute) {
            flags.set(opposite, !is_set);
        }
    }
    flags
}

/// A parameter's factory value on this drive.
pub(crate) fn default_of(parts: &Parts, param: Param) -> i32 {
    let own = entry_of(parts, param).and_then(|entry| entry.default.raw());
    own.unwrap_or(param.default(parts.setup.model.catalog()))
}

pub(crate) fn factory_reset(parts: &mut Parts) {
    let catalog = parts.setup.model.catalog();
    for param in Param::all().filter(|param| !param.is(Flags::ACTION)) {
        if flags(entry_of(parts, param), param.definition().flags).contains(Flags::KEPT) {
            continue;
        }
        let raw = default_of(parts, param);
        let held = entry_of(parts, param).and_then(|it| own::check(it, param, catalog, raw).ok());
        let held = held.unwrap_or(param.default(catalog));
        access::hold(parts, param, raw, held, Memory::RamAndEeprom);
    }
    let Some(own) = parts.setup.own_parameters.clone() else { return };
    for at in own.foreign() {
        let entry = own.entry(at);
        if !flags(Some(entry), Flags::empty()).intersects(Flags::KEPT | Flags::READ_ONLY)
            && let Some(raw) = entry.default.raw()
        {
            parts.parameters.serve(Served::Foreign(at), Some(raw), Memory::RamAndEeprom);
        }
    }
}
