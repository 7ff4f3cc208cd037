//! The two ways to a drive's parameters: the Register object and the Parameter object.

use super::call::{Answer, Call, word};
use crate::device::{NoRoute, Target};
use crate::ethernet_ip::card::Access;
use crate::ethernet_ip::refusal::{Refused, Status};
use crate::ethernet_ip::wire::message::service;
use crate::ethernet_ip::wire::register::{self, Channel};
use crate::movilink::parameter::Refusal;
use crate::movilink::sbus::MAX_ADDRESS;

/// The Parameter object's instance that reads or writes what the other four address.
pub(crate) const VALUE_INSTANCE: u32 = 5;
/// Its class supports instances, and stores each value as it is written (MOVIPRO p. 79).
const CLASS_DESCRIPTOR: u16 = 0x0009;
const UINT: u8 = 0xC7;
const UDINT: u8 = 0xC8;

/// The Register object has no class attributes (MOVIPRO p. 78).
pub(crate) fn serve_register(access: &mut Access<'_>, call: &Call<'_>) -> Answer {
    if !(1..=register::LAST_INSTANCE).contains(&call.instance) {
        return Err(call.no_instance("1 to read a parameter, or 2 to write one"));
    }
    let service = register::movilink_service(call.service, call.instance);
    let (Some(service), Some(register::ATTRIBUTE)) = (service, call.attribute) else {
        return call.read_only(None, |attribute| match attribute {
            1 => Some(vec![access.card.has_parameter_failed.into()]),
            2 => Some(vec![register::is_for_writing(call.instance).into()]),
            3 => word(8 * register::BYTES as u16),
            // A Get does not come here, but a Set must find that the attribute exists.
            register::ATTRIBUTE => Some(Vec::new()),
            _ => None,
        });
    };
    let channel = Channel::parse(call.data).ok_or_else(|| {
        let cause = format!("{call} comes with {} bytes", call.data.len());
        let remedy = "send the 12 bytes of the parameter channel, also with a Get";
        Refused::new(Status::NotEnoughData, cause, remedy)
    })?;
    // That a good reply repeats the channel is assumed.
    Ok(Channel { value: run(access, service, channel)?, ..channel }.emit())
}

/// For scanners that cannot send data with a Get (MOVIPRO pp. 79 and 81).
pub(crate) fn serve_parameter(access: &mut Access<'_>, call: &Call<'_>) -> Answer {
    let is_value = call.attribute == Some(1);
    match (call.instance, call.service) {
        (0, _) => call.read_only(None, |attribute| match attribute {
            1 => word(1),
            2 => word(VALUE_INSTANCE as u16),
            8 => word(CLASS_DESCRIPTOR),
            9 => word(0),
            _ => None,
        }),
        (VALUE_INSTANCE, service::GET) if is_value => {
            let value = run(access, register::READ, addressed(access, 0))?;
            Ok(value.to_le_bytes().to_vec())
        }
        (VALUE_INSTANCE, service::SET) if is_value => {
            let value = u32::from_le_bytes(call.value()?);
            run(access, register::WRITE, addressed(access, value)).map(|_| Vec::new())
        }
        (VALUE_INSTANCE, _) => call.read_only(None, |attribute| description(attribute, UDINT, 4)),
        (instance, _) => {
            let part = access.card.parameter_address.get_mut(instance as usize - 1);
            let part = part.ok_or_else(|| call.no_instance("1 to 5"))?;
            if is_value && call.service == service::SET {
                *part = u16::from_le_bytes(call.value()?);
                return Ok(Vec::new());
            }
            call.read_only(None, |it| if it == 1 { word(*part) } else { description(it, UINT, 2) })
        }
    }
}

/// Attributes 2 to 6 of a Parameter instance: an empty link path, a descriptor, its type and size.
fn description(attribute: u32, data_type: u8, size: u8) -> Option<Vec<u8>> {
    match attribute {
        2 => Some(vec![0]),
        3 => Some(Vec::new()),
        4 => word(0),
        5 => Some(vec![data_type]),
        6 => Some(vec![size]),
        _ => None,
    }
}

fn addressed(access: &Access<'_>, value: u32) -> Channel {
    Channel::addressed(access.card.parameter_address, value)
}

fn run(access: &mut Access<'_>, service: u32, channel: Channel) -> Result<u32, Refused> {
    let result = ask_device(access, service, channel);
    access.card.has_parameter_failed = result.is_err();
    result
}

/// The statuses for a wrong route and for a silent drive are assumed.
fn ask_device(access: &mut Access<'_>, service: u32, channel: Channel) -> Result<u32, Refused> {
    let is_gateway = access.device.is_gateway();
    let [subaddress, subchannel, ..] = channel.route;
    let route_remedy = if is_gateway {
        "give a drive's SBus address as subaddress 1, and 2 as subchannel 1"
    } else {
        "leave the subaddresses and subchannels at 0"
    };
    let is_reachable = |target: &Target| match *target {
        Target::Own => true,
        Target::Behind(address) => is_gateway && address <= MAX_ADDRESS,
    };
    let target = channel.target().filter(is_reachable).ok_or_else(|| {
        let cause = format!("subaddress {subaddress} on subchannel {subchannel} leads nowhere");
        Refused::new(Status::AttributeValue, cause, route_remedy)
    })?;
    let answer =
        access.device.parameter(target, &channel.telegram(service)).map_err(|NoRoute| {
            let cause = format!("no drive answers at SBus address {subaddress}");
            Refused::new(Status::ResourceUnavailable, cause, route_remedy)
        })?;
    answer.outcome().map_err(|code| {
        // A drive tells of its own refusals. At a gateway the route is the likely mistake.
        let refused = match Refusal::of_code(code) {
            Some(refusal) if is_gateway && target == Target::Own => {
                let cause =
                    format!("the gateway itself refuses index {}: {refusal}", channel.index);
                Refused::new(Status::Vendor, cause, route_remedy)
            }
            _ => Refused::already_told(Status::Vendor),
        };
        refused.with_word(register::extended_status(code))
    })
}
