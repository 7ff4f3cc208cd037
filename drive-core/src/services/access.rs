//! The rules for reading and writing parameters and variables.

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_ipos::Var;

use super::item::Item;
use super::{Outdated, Parts, alarms, axis, commands, foreign, readout};
use crate::codes::event::{EventBody, Warning};
use crate::parameters::choices::{CANOPEN, Choices, InputFunction, Mode, PositionSource, Support};
use crate::parameters::list::Entry;
use crate::parameters::{Flags, H, Memory, P, Param, own};

/// The extra commands per millisecond that P938 and P939 share (IPOSplus manual 12.4.5).
pub(crate) const EXTRA_COMMANDS: i32 = 9;

/// For each variable, how many from it on are plain: [`store`] does no more than keep their values.
static PLAIN_RUNS: [u8; Var::COUNT] = {
    let (mut runs, mut run) = ([0; Var::COUNT], 0_u8);
    let mut number = Var::COUNT as u16;
    while let Some(variable) = H::new(number.wrapping_sub(1)) {
        number -= 1;
        let acts = variable.is_display() || matches!(variable, H::TARGET_POSITION);
        run = if acts || Param::is_behind(number) { 0 } else { run.saturating_add(1) };
        runs[number as usize] = run;
    }
    runs
};

/// Whether so many variables are plain, from `first` on.
#[inline]
pub(crate) fn are_plain(first: H, count: usize) -> bool {
    count <= PLAIN_RUNS[usize::from(first.number())].into()
}

/// A write that has been accepted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Written {
    pub(crate) item: Item,
    /// The value that the write replaced.
    pub(crate) before: i32,
}

pub(crate) fn read(parts: &Parts, item: Item) -> i32 {
    match item {
        Item::Parameter(param) => readout::read(parts, param),
        Item::Variable(variable) => parts.variables.get(variable),
    }
}

/// Whether the lock, a factory reset and the controller inhibit let a client write an item.
pub(crate) fn check_access(parts: &Parts, item: Item) -> Result<(), Refusal> {
    let flags =
        |param: Param| foreign::flags(foreign::entry_of(parts, param), param.definition().flags);
    check_flags(parts, item.param().map_or(Flags::empty(), flags))
}

pub(crate) fn check_flags(parts: &Parts, flags: Flags) -> Result<(), Refusal> {
    let is = |flag| flags.contains(flag);
    if is(Flags::READ_ONLY) {
        return Err(Refusal::ReadOnly);
    } else if parts.parameters.is_on(P::FactoryReset) {
        return Err(Refusal::FactoryResetRunning);
    } else if parts.parameters.is_on(P::Lock) && !is(Flags::IGNORES_LOCK) {
        return Err(Refusal::Locked);
    } else if is(Flags::NEEDS_INHIBIT) && !commands::is_inhibited(parts) {
        return Err(Refusal::NeedsInhibit);
    }
    Ok(())
}

/// Writes an item by the rules that hold for a client.
pub(crate) fn write(
    parts: &mut Parts,
    item: Item,
    raw: i32,
    memory: Memory,
) -> Result<Written, Refusal> {
    check_access(parts, item)?;
    let before = read(parts, item);
    store(parts, item, raw, memory)?;
    Ok(Written { item, before })
}

/// The value that writing `raw` would leave, given the other parameters.
pub(crate) fn check(parts: &Parts, param: Param, raw: i32) -> Result<i32, Refusal> {
    let catalog = parts.setup.model.catalog();
    let raw = match foreign::entry_of(parts, param) {
        Some(entry) => own::check(entry, param, catalog, raw)?,
        None => param.check(catalog, raw)?,
    };
    let other = P::TaskSpeed.at(usize::from(param.instance == 0));
    if param.row == P::TaskSpeed && raw + parts.parameters.raw(other) > EXTRA_COMMANDS {
        return Err(Refusal::TooLarge);
    }
    if param.row == P::SbusProtocol && raw == CANOPEN && !parts.setup.spec().has_canopen {
        return Err(Refusal::NotImplemented);
    }
    let is_absolute = param.row == P::PositionSource && raw == PositionSource::Absolute as i32;
    let is_synchronous = param.row == P::Mode && Mode::from_code(raw).is_synchronous();
    if is_absolute && !parts.setup.has_absolute_encoder()
        || is_synchronous && !parts.setup.has_drs()
    {
        return Err(Refusal::OptionMissing);
    }
    Ok(raw)
}

/// Gives a parameter the value `held` that [`check`] has found for `raw`. It goes on showing `raw`
/// if its parameter file has that value, or if `held` is more than a rounding of it.
pub(crate) fn hold(parts: &mut Parts, param: Param, raw: i32, held: i32, memory: Memory) {
    parts.parameters.set(param, held, memory);
    let catalog = parts.setup.model.catalog();
    let is_shown = |entry: &Entry| entry.shows(raw) || param.check(catalog, raw).is_err();
    if raw != held && foreign::entry_of(parts, param).is_some_and(is_shown) {
        parts.parameters.show_as(param, raw, memory);
    }
}

/// Whether this gives the function TF to an input other than DI05, which a MOVITRAC B refuses
/// (MOVITRAC B manual, P600).
pub(crate) fn is_misplaced_thermistor(param: Param, raw: i32) -> bool {
    const DI05: Param = P::Di02.at(3);
    let is_input = matches!(param.row, P::Di00 | P::Di02 | P::Di10);
    is_input && raw == InputFunction::Thermistor as i32 && param != DI05
}

/// Writes an item without checking the lock or the controller inhibit.
pub(crate) fn store(
    parts: &mut Parts,
    item: Item,
    raw: i32,
    memory: Memory,
) -> Result<(), Refusal> {
    match item {
        Item::Parameter(param) => write_parameter(parts, param, raw, memory)?,
        Item::Variable(variable) => {
            parts.variables.set(variable, raw, memory);
            if variable == H::TARGET_POSITION {
                parts.positioning.note_target();
                parts.outdated |= Outdated::POSITIONING;
            }
            if variable.is_display() {
                parts.events.warn(Warning::Overwritten(variable));
                parts.outdated |= Outdated::STATUS;
            }
        }
    }
    Ok(())
}

fn write_parameter(
    parts: &mut Parts,
    param: Param,
    raw: i32,
    memory: Memory,
) -> Result<(), Refusal> {
    let (given, raw) = (raw, check(parts, param, raw)?);
    if is_misplaced_thermistor(param, raw) {
        return Err(Refusal::ValueNotAllowed);
    }
    let changed = raw != parts.parameters.raw(param);
    hold(parts, param, given, raw, memory);
    if given != raw && param.check(parts.setup.model.catalog(), given).is_err() {
        parts.events.warn(Warning::NoEffectChoice(param, given));
    }
    if changed {
        parts.events.push(EventBody::Parameter(param, raw));
        warn_if_no_effect(parts, param, raw);
        axis::call(parts, |positioning, context| positioning.note_parameter(context, param));
        alarms::warn_of_change(parts, param);
        if matches!(param.row, P::PoMeaning | P::PiMeaning) {
            return write_parameter(parts, P::PoEnable.into(), 0, Memory::Ram);
        }
    }
    Ok(())
}

pub(crate) fn warn_if_no_effect(parts: &mut Parts, param: Param, raw: i32) {
    if param.is(Flags::NO_EFFECT) {
        parts.events.warn(Warning::NoEffect(param));
    } else if param.unit().choice(raw).is_some_and(|choice| choice.support == Support::NoEffect) {
        parts.events.warn(Warning::NoEffectChoice(param, raw));
    }
}
