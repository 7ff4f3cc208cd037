//! The Assembly object, whose process data an explicit message can only read (MOVIPRO p. 75).

use super::call::{Answer, Call, word};
use crate::device::Direction;
use crate::ethernet_ip::admission;
use crate::ethernet_ip::card::{Access, Card};
use crate::ethernet_ip::config::Instances;
use crate::ethernet_ip::connections::Connection;
use crate::ethernet_ip::offer::Role;
use crate::ethernet_ip::wire::fields;

const REVISION: u16 = 2;
pub(crate) const DATA: u32 = 3;
const SIZE: u32 = 4;

#[derive(Debug, Clone, Copy)]
struct Assembly {
    instance: u32,
    direction: Direction,
    bytes: u16,
}

/// A read does not feed the watchdog of an I/O station, whose outputs are the owner's alone.
pub(crate) fn serve(access: &mut Access<'_>, call: &Call<'_>) -> Answer {
    let assemblies = assemblies(access.card);
    let mut instances: Vec<_> = assemblies.iter().map(|assembly| assembly.instance).collect();
    instances.sort_unstable();
    instances.dedup();
    if call.instance == 0 {
        let last = instances.last().and_then(|&last| u16::try_from(last).ok());
        return call.class_attributes(REVISION, last.unwrap_or(u16::MAX));
    }
    let Some(assembly) = assemblies.iter().find(|it| it.instance == call.instance) else {
        let known: Vec<_> = instances.iter().map(u32::to_string).collect();
        return Err(call.no_instance(&known.join(" or ")));
    };
    let words = match assembly.direction {
        Direction::Input => {
            access.device.refresh_inputs();
            access.device.inputs()
        }
        Direction::Output => access.device.outputs(),
    };
    let padded = || fields::word_bytes(words).chain(std::iter::repeat(0));
    call.read_only(None, |attribute| match attribute {
        DATA => Some(padded().take(assembly.bytes.into()).collect()),
        SIZE => word(assembly.bytes),
        _ => None,
    })
}

/// Those of the open connections come first, with the lengths that the PLC has chosen.
fn assemblies(card: &Card) -> Vec<Assembly> {
    let config = &card.config;
    let mut found = Vec::new();
    let mut add = |role, instances: [u32; 2], output_bytes, input_bytes| {
        let [output, input] = instances;
        found.push(Assembly { instance: input, direction: Direction::Input, bytes: input_bytes });
        let bytes = if role == Role::Owner { output_bytes } else { 0 };
        // SEW's cards have no instance for a listener's heartbeat.
        if role != Role::ListenOnly {
            found.push(Assembly { instance: output, direction: Direction::Output, bytes });
        }
    };
    for state in card.connections.iter().filter_map(Connection::cyclic) {
        let outputs = state.size.saturating_sub(admission::overhead(config, Direction::Output));
        let inputs = card.connections.series(state.series).map_or(0, |series| series.bytes);
        add(state.role, [state.output_instance, state.input_instance], outputs, inputs);
    }
    for offer in &config.offers {
        let Instances { output, input, .. } = Instances::of(offer);
        let longest = |direction| config.longest(offer, direction).unwrap_or(0);
        let instances = [output.into(), input.into()];
        add(offer.role, instances, longest(Direction::Output), longest(Direction::Input));
    }
    found
}
