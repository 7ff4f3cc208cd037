//! Whether a Forward_Open fits what the card is and offers. The other connections play no part here.

use super::config::{Config, MAX_RPI_US};
use super::image;
use super::offer::{Offer, Role};
use super::refusal::{Failure, Refused};
use super::wire::cyclic::{COUNT_BYTES, RUN_IDLE_BYTES};
use super::wire::forward::{ConnectionType, ForwardOpen, MAX_MULTIPLIER};
use super::wire::path::{ElectronicKey, Path, class};
use crate::device::Direction;

/// What Logix and its clients ask for in a Large_Forward_Open.
const MAX_EXPLICIT_SIZE: u16 = 4002;
/// A sequence count, and the shortest reply.
const MIN_EXPLICIT_SIZE: u16 = 6;
const PIN_REMEDY: &str = "correct the PLC's module, or the card's keys or EDS file in the rig";

/// A cyclic connection that the card can serve.
#[derive(Debug, Clone, Copy)]
pub(super) struct Admitted {
    pub(super) role: Role,
    pub(super) configuration: Option<u32>,
    pub(super) output_instance: u32,
    pub(super) input_instance: u32,
    pub(super) output_bytes: u16,
    pub(super) input_bytes: u16,
}

/// Checks the fields that both the key and the rig give.
pub(super) fn check_key(config: &Config, key: Option<ElectronicKey>) -> Result<(), Refused> {
    let Some(key) = key else { return Ok(()) };
    let pinned = config.pinned;
    let differs = |asked: u16, pinned: u16| asked != 0 && pinned != 0 && asked != pinned;
    let minor_fits = key.minor_revision == 0
        || key.minor_revision == pinned.minor_revision
        || key.is_compatible && key.minor_revision < pinned.minor_revision;
    let checks_revision = key.major_revision != 0 && pinned.major_revision != 0;
    let failure =
        if differs(key.vendor, pinned.vendor) || differs(key.product_code, pinned.product_code) {
            Failure::VendorOrProduct
        } else if differs(key.device_type, pinned.device_type) {
            Failure::DeviceType
        } else if checks_revision && (key.major_revision != pinned.major_revision || !minor_fits) {
            Failure::Revision
        } else {
            return Ok(());
        };
    let cause = format!("the PLC expects {key}, and the card is {}", config.identity);
    Err(Refused::failure(failure, cause, PIN_REMEDY))
}

/// What both classes of connection need.
fn check_legs(open: &ForwardOpen<'_>) -> Result<(), Refused> {
    if open.multiplier > MAX_MULTIPLIER {
        let cause = format!("the timeout multiplier has the reserved code {}", open.multiplier);
        let remedy = format!("use a code from 0 to {MAX_MULTIPLIER}");
        return Err(Refused::failure(Failure::NetworkParameter, cause, remedy));
    }
    if open.output.kind != ConnectionType::PointToPoint {
        let cause = "the connection to the card is not point-to-point";
        return Err(Refused::failure(Failure::OutputType, cause, "make O->T point-to-point"));
    }
    if open.output.has_redundant_owner {
        let cause = "the card has no redundant owners";
        return Err(Refused::failure(Failure::RedundantOwner, cause, "use an exclusive owner"));
    }
    let may_multicast = open.class() == ForwardOpen::CYCLIC_CLASS;
    match open.input.kind {
        ConnectionType::PointToPoint => Ok(()),
        ConnectionType::Multicast if may_multicast => Ok(()),
        _ => {
            let cause = "the connection from the card is of a type that it does not have";
            let remedy = "make T->O point-to-point, or multicast for cyclic data";
            Err(Refused::failure(Failure::InputType, cause, remedy))
        }
    }
}

pub(super) fn check_explicit(open: &ForwardOpen<'_>, path: &Path<'_>) -> Result<(), Refused> {
    check_legs(open)?;
    if !open.is_to_server() {
        let cause = "a class 3 connection asks the card to be its client";
        return Err(Refused::failure(Failure::Direction, cause, "use the transport byte 0xA3"));
    }
    if path.class != Some(class::MESSAGE_ROUTER) || *path.instances != [1] {
        let cause = "a class 3 connection does not lead to the Message Router";
        return Err(Refused::failure(Failure::ApplicationPath, cause, "use the path 20 02 24 01"));
    }
    if open.output.rpi_us == 0 {
        let cause = "a class 3 connection has an RPI of 0";
        return Err(Refused::failure(Failure::Rpi, cause, "give the time between two messages"));
    }
    let sizes = MIN_EXPLICIT_SIZE..=MAX_EXPLICIT_SIZE;
    if let Some(leg) = [open.output, open.input].iter().find(|leg| !sizes.contains(&leg.size)) {
        let cause = format!("a class 3 connection asks for {} bytes", leg.size);
        let remedy = format!("ask for {MIN_EXPLICIT_SIZE} to {MAX_EXPLICIT_SIZE}");
        return Err(Refused::failure(Failure::Size, cause, remedy).with_word(MAX_EXPLICIT_SIZE));
    }
    Ok(())
}

pub(super) fn check_cyclic(
    config: &Config,
    open: &ForwardOpen<'_>,
    path: &Path<'_>,
) -> Result<Admitted, Refused> {
    check_legs(open)?;
    check_timing(config, open, path)?;
    let (configuration, output, input) = match (path.class, &*path.instances) {
        (Some(class::ASSEMBLY), &[output, input]) => (None, output, input),
        (Some(class::ASSEMBLY), &[first, output, input]) => (Some(first), output, input),
        _ => {
            let cause = "the connection's path does not name an output and an input assembly";
            let remedy = "use a path such as 20 04 24 01 2C 78 2C 82";
            return Err(Refused::failure(Failure::ApplicationPath, cause, remedy));
        }
    };
    let mut offers = offers_for_output(config, open, output)?;
    narrow(&mut offers, |offer| offer.input, Some(input), "input", Failure::InputPath)?;
    let failure = Failure::ConfigurationPath;
    narrow(&mut offers, |offer| offer.configuration, configuration, "configuration", failure)?;
    check_configuration(offers.iter().copied(), path)?;

    let admit = |offer: &Offer| {
        Ok(Admitted {
            role: offer.role,
            configuration,
            output_instance: output,
            input_instance: input,
            output_bytes: output_bytes(config, offer, open.output.size)?,
            input_bytes: data_bytes(config, offer, Direction::Input, open.input.size)?,
        })
    };
    // The first offer that fits, or else what is wrong with the one that came nearest.
    let nearness = |result: &Result<Admitted, Refused>| match result {
        Ok(_) => 0,
        Err(refused) if refused.extended.first() == Some(&(Failure::InputSize as u16)) => 1,
        Err(_) => 2,
    };
    let nearest = offers.into_iter().map(admit).min_by_key(nearness);
    nearest.unwrap_or_else(|| Err(wrong_instance(Failure::OutputPath, "output", output, [])))
}

fn check_timing(config: &Config, open: &ForwardOpen<'_>, path: &Path<'_>) -> Result<(), Refused> {
    if !open.has_cyclic_trigger() {
        let cause = "the PLC asks for data on a change of state or at the application's choice";
        return Err(Refused::failure(Failure::Trigger, cause, "choose the trigger \"cyclic\""));
    }
    let rpis = config.min_rpi_us..=MAX_RPI_US;
    if let Some(leg) = [open.output, open.input].iter().find(|leg| !rpis.contains(&leg.rpi_us)) {
        let [asked, min, max] = [leg.rpi_us, *rpis.start(), *rpis.end()].map(milliseconds);
        let cause = format!("the PLC asks for an RPI of {asked} ms");
        let remedy = format!("choose {min} to {max} ms, or set the card's min_rpi_ms in the rig");
        return Err(Refused::failure(Failure::Rpi, cause, remedy));
    }
    if 1000 * u32::from(path.inhibit_time_ms) > open.input.rpi_us {
        let cause = format!("the inhibit time of {} ms exceeds the RPI", path.inhibit_time_ms);
        return Err(Refused::failure(Failure::InhibitTime, cause, "shorten the inhibit time"));
    }
    Ok(())
}

pub(super) fn milliseconds(us: u32) -> f64 {
    f64::from(us) / 1000.0
}

pub(super) fn check_configuration<'a>(
    mut offers: impl Iterator<Item = &'a Offer>,
    path: &Path<'_>,
) -> Result<(), Refused> {
    if path.configuration.is_empty() || offers.any(|offer| offer.takes_configuration) {
        return Ok(());
    }
    let cause = format!("the PLC sends {} bytes of configuration", path.configuration.len());
    let remedy = "set the configuration size to 0, since the card has none";
    Err(Refused::failure(Failure::ConfigurationSize, cause, remedy).with_word(0))
}

/// A heartbeat is empty, or a sequence count, or that and a run/idle header.
pub(super) fn is_heartbeat(size: u16) -> bool {
    [0, COUNT_BYTES, COUNT_BYTES + RUN_IDLE_BYTES].contains(&size.into())
}

/// The offers that name the instance, or else those that take any and suit the size.
fn offers_for_output<'a>(
    config: &'a Config,
    open: &ForwardOpen<'_>,
    instance: u32,
) -> Result<Vec<&'a Offer>, Refused> {
    let offers = config.offers.iter();
    let mut found: Vec<_> =
        offers.clone().filter(|offer| offer.output.map(u32::from) == Some(instance)).collect();
    let wants_outputs = !is_heartbeat(open.output.size);
    let suitable = offers.filter(|offer| (offer.role == Role::Owner) == wants_outputs);
    if found.is_empty() {
        found.extend(suitable.clone().filter(|offer| offer.output.is_none()));
    }
    if found.is_empty() {
        let name = if wants_outputs { "output" } else { "heartbeat" };
        let known = suitable.filter_map(|offer| offer.output);
        return Err(wrong_instance(Failure::OutputPath, name, instance, known));
    }
    Ok(found)
}

/// Keeps the offers that take the instance which the PLC has asked for.
fn narrow(
    offers: &mut Vec<&Offer>,
    pinned: fn(&Offer) -> Option<u16>,
    asked: Option<u32>,
    name: &str,
    failure: Failure,
) -> Result<(), Refused> {
    let Some(asked) = asked else { return Ok(()) };
    let known: Vec<_> = offers.iter().filter_map(|offer| pinned(offer)).collect();
    offers.retain(|offer| pinned(offer).is_none_or(|instance| u32::from(instance) == asked));
    if offers.is_empty() { Err(wrong_instance(failure, name, asked, known)) } else { Ok(()) }
}

fn wrong_instance(
    failure: Failure,
    name: &str,
    asked: u32,
    known: impl IntoIterator<Item = u16>,
) -> Refused {
    let mut known: Vec<_> = known.into_iter().map(|instance| instance.to_string()).collect();
    known.dedup();
    let known = if known.is_empty() { "none".to_owned() } else { known.join(" or ") };
    let cause = format!("the PLC asks for {name} instance {asked}, and the card has {known}");
    Refused::failure(failure, cause, PIN_REMEDY)
}

fn output_bytes(config: &Config, offer: &Offer, size: u16) -> Result<u16, Refused> {
    if offer.role == Role::Owner {
        return data_bytes(config, offer, Direction::Output, size);
    }
    if is_heartbeat(size) {
        return Ok(0);
    }
    let cause = format!("the {} connection has outputs, with a size of {size}", offer.role);
    let remedy = "set the output size to 0, or use the output instance";
    Err(Refused::failure(Failure::OutputSize, cause, remedy).with_word(COUNT_BYTES as u16))
}

/// What a connection's size counts besides its data.
pub(super) fn overhead(config: &Config, direction: Direction) -> u16 {
    let has_header = match direction {
        Direction::Input => config.headers.on_inputs,
        Direction::Output => config.headers.on_outputs,
    };
    (COUNT_BYTES + if has_header { RUN_IDLE_BYTES } else { 0 }) as u16
}

/// The length of the data in a connection of this size.
fn data_bytes(
    config: &Config,
    offer: &Offer,
    direction: Direction,
    size: u16,
) -> Result<u16, Refused> {
    let overhead = overhead(config, direction);
    let lengths =
        config.lengths(offer, direction).unwrap_or(image::lengths(config.kind, direction));
    let fits = |&bytes: &u16| lengths.contains(bytes) && image::fits(config.kind, direction, bytes);
    size.checked_sub(overhead).filter(fits).ok_or_else(|| {
        let name = image::assembly_name(direction);
        let asked = size.saturating_sub(overhead);
        let cause = format!(
            "the PLC asks for {asked} bytes of {name}s (connection size {size}), and the card has \
             {lengths}"
        );
        let unit = if config.has_parameters() { ", in whole words" } else { "" };
        let remedy = format!("set the PLC's {name} size to {lengths}{unit}");
        let failure = match direction {
            Direction::Input => Failure::InputSize,
            Direction::Output => Failure::OutputSize,
        };
        Refused::failure(failure, cause, remedy).with_word(lengths.max + overhead)
    })
}
