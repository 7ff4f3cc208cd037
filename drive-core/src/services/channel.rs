//! The MOVILINK services of the parameter channel.

use vdrive_bus::movilink::parameter::{Refusal, Service, Telegram};

use super::access::{self, Written};
use super::item::Item;
use super::{Parts, foreign};
use crate::codes::event::Warning;
use crate::model::Setup;
use crate::parameters::list::{Address, Answer, Entry};
use crate::parameters::{Flags, H, Memory, Param, Served, Unit};

/// What stands behind an address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Target {
    Item(Item),
    /// The entry at this position of the parameter file, which is only stored and served.
    Foreign(usize),
}

/// The outcome of a request of the parameter channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ServiceOutcome {
    pub(crate) response: Telegram,
    pub(crate) written: Option<Written>,
}

/// Answers a request of the parameter channel.
pub(crate) fn serve(parts: &mut Parts, request: &Telegram) -> ServiceOutcome {
    let mut written = None;
    let result = run(parts, request, &mut written);
    if let Some(refusal) = result.err().and_then(Refusal::of_code) {
        parts.events.warn(Warning::Refused { index: request.index, refusal });
    }
    ServiceOutcome { response: request.answered(result), written }
}

/// An error is a return code, since a parameter file may have any.
fn run(parts: &mut Parts, request: &Telegram, written: &mut Option<Written>) -> Result<u32, u32> {
    let service = request.service()?;
    if service == Service::None {
        return Ok(request.data);
    }
    let target = find(&parts.setup, Address { index: request.index, subindex: request.subindex })?;
    if service.is_write() {
        let memory = if service == Service::Write { Memory::RamAndEeprom } else { Memory::Ram };
        let raw = request.data as i32;
        match target {
            Target::Item(item) => {
                // A choice with no known code has a number of our own. To a bus, that number is
                // just too large.
                let is_uncoded = item.param().is_some_and(|param| param.is_uncoded(raw));
                let raw = if is_uncoded { i32::MAX } else { raw };
                *written = Some(access::write(parts, item, raw, memory)?);
            }
            Target::Foreign(at) => {
                foreign::write(parts, at, raw, memory)?;
                parts.events.warn(Warning::ForeignIndex(request.index));
            }
        }
    }
    let data = read(parts, target, service)?;
    if service == Service::ReadAttributes {
        return Ok(u32::from(next_index(&parts.setup, request.index)) << 16 | data);
    }
    Ok(data)
}

pub(crate) fn find(setup: &Setup, address: Address) -> Result<Target, Refusal> {
    let own = setup.own_parameters.as_deref();
    if let Some(own) = own
        && let Some(at) = own.at(address)
    {
        if own.is_foreign(at) {
            return Ok(Target::Foreign(at));
        } else if let Some(param) = own.param(at) {
            return Ok(Target::Item(Item::Parameter(param)));
        }
    }
    let item = match Item::by_index(setup.model, address.index) {
        Err(_) if own.is_some_and(|own| own.list.is_complete) => Err(Refusal::NoSuchIndex),
        found => found,
    }?;
    let is_in_place = match (own, item.param()) {
        (Some(own), Some(param)) => address.variable().is_some() || own.leaves_in_place(param),
        _ => true,
    };
    let has_subindex = address.subindex == item.param().map_or(0, Param::subindex);
    if is_in_place && has_subindex { Ok(Target::Item(item)) } else { Err(Refusal::NoSuchIndex) }
}

fn entry_of(parts: &Parts, target: Target) -> Option<&Entry> {
    let own = parts.setup.own_parameters.as_deref()?;
    match target {
        Target::Foreign(at) => Some(own.entry(at)),
        Target::Item(Item::Parameter(param)) => own.of(param),
        Target::Item(Item::Variable(it)) => own.at(it.index().into()).map(|at| own.entry(at)),
    }
}

/// The data that a service answers with, or its return code. A write answers with the value in
/// force, and "read attributes" lacks the next index.
pub(crate) fn read(parts: &Parts, target: Target, service: Service) -> Result<u32, u32> {
    let listed = entry_of(parts, target).map_or(Answer::Missing, |entry| match service {
        Service::Read if matches!((target, entry.value), (Target::Item(_), Answer::Refused(_))) => {
            entry.value
        }
        Service::ReadMinimum => entry.minimum,
        Service::ReadMaximum => entry.maximum,
        Service::ReadDefault => entry.default,
        Service::ReadScaling => entry.scaling,
        Service::ReadAttributes => entry.attributes,
        _ => Answer::Missing,
    });
    let data = match (listed.outcome(), target) {
        (Some(outcome), _) => outcome?,
        (None, Target::Item(item)) => read_item(parts, item, service)?,
        (None, Target::Foreign(at)) => read_foreign(parts, at, service)?,
    };
    let is_value = !matches!(service, Service::ReadScaling | Service::ReadAttributes);
    let is_uncoded =
        matches!(target, Target::Item(Item::Parameter(it)) if it.is_uncoded(data as i32));
    if is_value && is_uncoded { Err(Refusal::NotImplemented.into()) } else { Ok(data) }
}

fn read_item(parts: &Parts, item: Item, service: Service) -> Result<u32, Refusal> {
    let (param, catalog) = (item.param(), parts.setup.model.catalog());
    let (min, max) = param.map_or((i32::MIN, i32::MAX), |param| param.limits(catalog));
    let raw = match service {
        Service::None | Service::Read | Service::Write | Service::WriteVolatile => {
            access::read(parts, item)
        }
        Service::ReadMinimum => min,
        Service::ReadMaximum => max,
        Service::ReadDefault => param.map_or(0, |param| param.default(catalog)),
        Service::ReadScaling => {
            param.map_or(Unit::Count.scaling_word(), Param::scaling_word) as i32
        }
        Service::ReadAttributes => item.attributes().into(),
        Service::ReadStored => match item {
            Item::Parameter(param) if param.is(Flags::READ_ONLY) => None,
            Item::Parameter(param) => Some(parts.parameters.shown_stored(param)),
            Item::Variable(variable) => parts.variables.stored(variable),
        }
        .ok_or(Refusal::NotImplemented)?,
    };
    Ok(raw as u32)
}

/// Answers the services for which the file has nothing.
fn read_foreign(parts: &Parts, at: usize, service: Service) -> Result<u32, u32> {
    const WRITABLE_AND_STORED: u32 = 0x33;
    let answer = match service {
        Service::None | Service::Read | Service::Write | Service::WriteVolatile => {
            foreign::read(parts, at)
        }
        Service::ReadStored => {
            let stored = parts.parameters.served(Served::Foreign(at), Memory::RamAndEeprom);
            let listed = entry_of(parts, Target::Foreign(at)).map(|entry| entry.value);
            stored.map(|raw| Answer::Data(raw as u32)).or(listed).unwrap_or_default()
        }
        // Without attributes, a client's walk of the directory would end here.
        Service::ReadAttributes => Answer::Data(WRITABLE_AND_STORED),
        _ => Answer::Missing,
    };
    answer.outcome().unwrap_or(Err(Refusal::NotImplemented.into()))
}

/// The next index that exists, or 0 after the last.
fn next_index(setup: &Setup, index: u16) -> u16 {
    let (model, own) = (setup.model, setup.own_parameters.as_deref());
    let is_listed =
        |param: &Param| param.subindex() == 0 && own.is_none_or(|own| own.leaves_in_place(*param));
    let parameters = Param::of(model.catalog()).filter(is_listed).filter_map(Param::index);
    let variables = (0..model.dialect().variables).map_while(H::new).map(H::index);
    let all = parameters.chain(variables).chain(own.and_then(|own| own.next_index(index)));
    all.filter(|&other| other > index).min().unwrap_or(0)
}
