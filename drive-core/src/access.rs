//! The rules for reading and writing parameters and variables, and the MOVILINK services.

use vdrive_bus::parameter::{Refusal, Service, Telegram};
use vdrive_ipos::Var;

use crate::drive::Drive;
use crate::event::{EventBody, Warning};
use crate::model::Model;
use crate::parameters::choices::{
    Choices, InputFunction, Mode, PositionSource, Support, TaskControl,
};
use crate::parameters::{Flags, Memory, P, Param, Unit};
use crate::variables::H;
use crate::{display, outside_write, supervision};

/// Indices of fault responses, IPOS code and cam points, whose layout is not published.
const BLOCKS: [u16; 3] = [10_000, 16_000, 20_000];
/// What P938 and P939 share.
pub(crate) const EXTRA_COMMANDS: i32 = 9;

/// The variables for which [`store`] does no more than keep the value.
static IS_PLAIN: [bool; Var::COUNT] = {
    let mut is_plain = [false; Var::COUNT];
    let mut number = 0;
    while let Some(variable) = H::new(number) {
        let acts = variable.is_display() || matches!(variable, H::TARGET_POSITION);
        is_plain[number as usize] = !acts && !Param::is_behind(number);
        number += 1;
    }
    is_plain
};

#[inline]
pub(crate) fn is_plain(variable: H) -> bool {
    IS_PLAIN[usize::from(variable.number())]
}

/// Something that has an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Item {
    Parameter(Param),
    Variable(H),
}

impl Item {
    /// Some variables are a parameter by another name.
    pub(crate) fn of_variable(model: Model, variable: H) -> Self {
        let alias = Param::by_variable(model, variable.number());
        alias.map_or(Self::Variable(variable), Self::Parameter)
    }

    pub(crate) fn by_index(model: Model, index: u16) -> Result<Self, Refusal> {
        match (
            H::by_index(index).filter(|it| it.number() < model.dialect().variables),
            Param::by_index(model, index),
        ) {
            (Some(variable), _) => Ok(Self::of_variable(model, variable)),
            (_, Some(param)) => Ok(Self::Parameter(param)),
            _ if BLOCKS.contains(&index) => Err(Refusal::NotImplemented),
            _ => Err(Refusal::NoSuchIndex),
        }
    }

    pub(crate) fn read(self, drive: &Drive) -> i32 {
        match self {
            Self::Parameter(param) => display::read(drive, param),
            Self::Variable(variable) => drive.variables.get(variable),
        }
    }

    pub(crate) fn write(self, drive: &mut Drive, raw: i32, memory: Memory) -> Result<(), Refusal> {
        let is = |flags| matches!(self, Self::Parameter(param) if param.is(flags));
        if is(Flags::READ_ONLY) {
            return Err(Refusal::ReadOnly);
        } else if drive.parameters.is_on(P::FactoryReset) {
            return Err(Refusal::FactoryResetRunning);
        } else if drive.parameters.is_on(P::Lock) && !is(Flags::IGNORES_LOCK) {
            return Err(Refusal::Locked);
        } else if is(Flags::NEEDS_INHIBIT) && !drive.is_inhibited() {
            return Err(Refusal::NeedsInhibit);
        }
        store(drive, self, raw, memory)
    }

    pub(crate) fn param(self) -> Option<Param> {
        match self {
            Self::Parameter(param) => Some(param),
            Self::Variable(_) => None,
        }
    }

    /// Bits 0 to 8 of the answer to "read attributes".
    fn attributes(self) -> u16 {
        let (flags, stored, set) = match self {
            Self::Variable(variable) => (Flags::KEPT, variable.is_storable(), 0),
            Self::Parameter(param) => (
                param.definition().flags,
                !param.is(Flags::READ_ONLY | Flags::ACTION),
                if param.is(Flags::PER_SET) { u16::from(param.instance) + 1 } else { 0 },
            ),
        };
        let writable = !flags.contains(Flags::READ_ONLY);
        let reset = stored && !flags.contains(Flags::KEPT);
        let freely = writable && !flags.contains(Flags::NEEDS_INHIBIT);
        let bits = [writable, stored, reset, reset, stored, freely];
        (0..).zip(bits).fold(set << 7, |all, (bit, set)| all | u16::from(set) << bit)
    }
}

/// The value that writing `raw` would leave, given the other parameters.
pub(crate) fn check(drive: &Drive, param: Param, raw: i32) -> Result<i32, Refusal> {
    let raw = param.check(drive.setup.model, raw)?;
    let other = P::TaskSpeed.at(usize::from(param.instance == 0));
    if param.row == P::TaskSpeed && raw + drive.parameters.raw(other) > EXTRA_COMMANDS {
        return Err(Refusal::TooLarge);
    }
    let is_absolute = param.row == P::PositionSource && raw == PositionSource::Absolute as i32;
    let is_synchronous = param.row == P::Mode && Mode::from_code(raw).is_synchronous();
    if is_absolute && !drive.setup.has_absolute_encoder()
        || is_synchronous && !drive.setup.has_drs()
    {
        return Err(Refusal::OptionMissing);
    }
    Ok(raw)
}

/// A MOVITRAC B takes its TF signal at DI05 only.
pub(crate) fn is_misplaced_thermistor(param: Param, raw: i32) -> bool {
    const DI05: Param = P::Di02.at(3);
    let is_input = matches!(param.row, P::Di00 | P::Di02 | P::Di10);
    is_input && raw == InputFunction::Thermistor as i32 && param != DI05
}

/// Writes without asking whether the drive allows it now.
pub(crate) fn store(
    drive: &mut Drive,
    item: Item,
    raw: i32,
    memory: Memory,
) -> Result<(), Refusal> {
    match item {
        Item::Parameter(param) => write_parameter(drive, param, raw, memory)?,
        Item::Variable(variable) => {
            drive.variables.set(variable, raw, memory);
            drive.positioning.has_new_target |= variable == H::TARGET_POSITION;
            if variable.is_display() {
                drive.events.warn(Warning::Overwritten(variable));
            }
        }
    }
    Ok(())
}

fn write_parameter(
    drive: &mut Drive,
    param: Param,
    raw: i32,
    memory: Memory,
) -> Result<(), Refusal> {
    let raw = check(drive, param, raw)?;
    if is_misplaced_thermistor(param, raw) {
        return Err(Refusal::ValueNotAllowed);
    }
    if param.row == P::Task1Control {
        drive.ipos.control(TaskControl::from_code(raw));
        return Ok(());
    }
    let changed = raw != drive.parameters.raw(param);
    drive.parameters.set(param, raw, memory);
    if changed {
        drive.events.push(EventBody::Parameter(param, raw));
        warn_if_inert(drive, param, raw);
        crate::positioning::referencing::note_parameter(drive, param);
        supervision::warn_of_change(drive, param);
        if matches!(param.row, P::PoMeaning | P::PiMeaning) {
            return write_parameter(drive, P::PoEnable.into(), 0, Memory::Ram);
        }
    }
    Ok(())
}

pub(crate) fn warn_if_inert(drive: &mut Drive, param: Param, raw: i32) {
    if param.is(Flags::NO_EFFECT) {
        drive.events.warn(Warning::NoEffect(param));
    } else if param.unit().choice(raw).is_some_and(|choice| choice.support == Support::Inert) {
        drive.events.warn(Warning::InertChoice(param, raw));
    }
}

/// Answers a request of the parameter channel.
pub(crate) fn serve(drive: &mut Drive, request: &Telegram) -> Telegram {
    request.response(answer(drive, request))
}

fn answer(drive: &mut Drive, request: &Telegram) -> Result<u32, Refusal> {
    let result = run(drive, request);
    if let Err(refusal) = result {
        drive.events.warn(Warning::Refused { index: request.index, refusal });
    }
    result
}

fn run(drive: &mut Drive, request: &Telegram) -> Result<u32, Refusal> {
    let model = drive.setup.model;
    let service = request.service()?;
    if service == Service::None {
        return Ok(request.data);
    }
    let item = Item::by_index(model, request.index)?;
    let param = item.param();
    if request.subindex != param.map_or(0, Param::subindex) {
        return Err(Refusal::NoSuchIndex);
    }
    let is_uncoded = |raw| param.is_some_and(|param| param.is_uncoded(raw));
    let (min, max) = param.map_or((i32::MIN, i32::MAX), |param| param.limits(model));
    let raw = match service {
        Service::Write | Service::WriteVolatile => {
            let memory = if service == Service::Write { Memory::RamAndEeprom } else { Memory::Ram };
            // Our own number for a choice is, to a bus, just one that is too large.
            let raw = Some(request.data as i32).filter(|&raw| !is_uncoded(raw));
            let before = item.read(drive);
            item.write(drive, raw.unwrap_or(i32::MAX), memory)?;
            // The answer has the written value, even if the write resets the drive.
            let written = item.read(drive);
            outside_write::follow(drive, item, before);
            written
        }
        Service::None | Service::Read => item.read(drive),
        Service::ReadMinimum => min,
        Service::ReadMaximum => max,
        Service::ReadDefault => param.map_or(0, |param| param.default(model)),
        Service::ReadScaling => {
            return Ok(param.map_or(Unit::Count.scaling_word(), Param::scaling_word));
        }
        Service::ReadAttributes => {
            let next = next_index(model, request.index);
            return Ok(u32::from(next) << 16 | u32::from(item.attributes()));
        }
        Service::ReadStored => match item {
            Item::Parameter(param) if param.is(Flags::READ_ONLY) => None,
            Item::Parameter(param) => Some(drive.parameters.stored(param)),
            Item::Variable(variable) => drive.variables.stored(variable),
        }
        .ok_or(Refusal::NotImplemented)?,
    };
    if is_uncoded(raw) { Err(Refusal::NotImplemented) } else { Ok(raw as u32) }
}

/// 0 after the last.
fn next_index(model: Model, index: u16) -> u16 {
    let parameters =
        Param::of(model).filter(|param| param.subindex() == 0).filter_map(Param::index);
    let variables = (0..model.dialect().variables).map_while(H::new).map(H::index);
    parameters.chain(variables).filter(|&other| other > index).min().unwrap_or(0)
}
