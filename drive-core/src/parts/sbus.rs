//! The two SBus ports: their settings, the frames to send, and the telegrams that wait for the
//! sync.

use vdrive_bus::Words;
use vdrive_bus::can::Frame;
use vdrive_bus::can::medium::Outbox;
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_bus::movilink::sbus::{Identifier, Kind};

use crate::model::Spec;
use crate::parameters::{P, Parameters};
use crate::types::bus::Bus;
use crate::types::seldom::{Seldom, share_default};

/// Telegrams that wait for the sync. A later one of a kind replaces an earlier.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Pending {
    pub(crate) output: Option<(Identifier, Words)>,
    /// The requests on the first channel, on the second channel and for the group.
    pub(crate) requests: [Option<(Identifier, Telegram)>; 3],
}

share_default!(Pending);

#[derive(Debug, Clone, PartialEq, Default)]
struct Port {
    pending: Seldom<Pending>,
    outbox: Outbox,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct SbusPorts([Port; 2]);

impl SbusPorts {
    /// The frames that the drive wants to send.
    #[inline]
    pub(crate) fn outbox(&mut self, bus: Bus) -> &mut Outbox {
        &mut self.0[port(bus)].outbox
    }

    /// Whether a frame waits to be sent.
    pub(crate) fn has_frames(&self) -> bool {
        self.0.iter().any(|port| port.outbox.bid().is_some())
    }

    /// Sends a frame of the drive's own. A sync follows the data that were posted before it.
    pub(crate) fn post(&mut self, parameters: &Parameters, bus: Bus, frame: Frame) {
        if frame.standard_id().is_some_and(|id| frame.dlc() == 0 || is_sync(parameters, bus, id)) {
            self.outbox(bus).push_behind(frame);
        } else {
            self.outbox(bus).push(frame);
        }
    }

    /// Keeps PO words for the sync. Returns true if they replace others that waited.
    pub(crate) fn hold_output(&mut self, bus: Bus, id: Identifier, words: Words) -> bool {
        self.0[port(bus)].pending.output.replace((id, words)).is_some()
    }

    /// Keeps a parameter request for the sync. Returns true if it replaces another that waited.
    pub(crate) fn hold_request(&mut self, bus: Bus, id: Identifier, request: Telegram) -> bool {
        let channel = match id.kind() {
            Kind::SecondRequest => 1,
            Kind::GroupRequest => 2,
            _ => 0,
        };
        self.0[port(bus)].pending.requests[channel].replace((id, request)).is_some()
    }

    /// Takes all that has waited, now that the sync has come.
    pub(crate) fn take_pending(&mut self, bus: Bus) -> Pending {
        self.0[port(bus)].pending.used_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The identifier of a telegram that waits for the sync.
    pub(crate) fn waiting(&self, bus: Bus) -> Option<Identifier> {
        let Pending { output, requests } = &*self.0[port(bus)].pending;
        let request = requests.iter().flatten().map(|request| request.0).next();
        output.as_ref().map(|output| output.0).or(request)
    }
}

/// The index of an SBus: 0 for SBus 1, and 1 for SBus 2.
#[inline]
pub(crate) fn port(bus: Bus) -> usize {
    usize::from(bus == Bus::Sbus2)
}

/// Reads a parameter that each SBus has one of.
#[inline(always)]
fn setting(parameters: &Parameters, bus: Bus, [first, second]: [P; 2]) -> i32 {
    if bus == Bus::Sbus2 { parameters.get(second) } else { parameters.get(first) }
}

#[inline]
pub(crate) fn kilobits(parameters: &Parameters, bus: Bus) -> u32 {
    125 << setting(parameters, bus, [P::SbusRate, P::Sbus2Rate])
}

pub(crate) fn sync_id(parameters: &Parameters, bus: Bus) -> u16 {
    (setting(parameters, bus, [P::SbusSync, P::Sbus2Sync]) / 1000) as u16
}

/// The number of a port that is a CANopen node. It then has no MOVILINK identifiers.
#[inline]
pub(crate) fn canopen_node(parameters: &Parameters, bus: Bus) -> Option<u8> {
    let [first, second] = parameters.digest().canopen_nodes;
    match bus {
        Bus::Sbus => first,
        Bus::Sbus2 => second,
        Bus::Rs485 | Bus::Fieldbus => None,
    }
}

#[inline]
pub(crate) fn is_sync(parameters: &Parameters, bus: Bus, id: u16) -> bool {
    i32::from(id) * 1000 == setting(parameters, bus, [P::SbusSync, P::Sbus2Sync])
        && canopen_node(parameters, bus).is_none()
}

/// Whether the drive takes the telegrams of an identifier.
pub(crate) fn is_own(parameters: &Parameters, bus: Bus, id: Identifier) -> bool {
    has_address(parameters, bus, id) && canopen_node(parameters, bus).is_none()
}

/// Whether an identifier is for the drive's address, or for its group.
pub(crate) fn has_address(parameters: &Parameters, bus: Bus, id: Identifier) -> bool {
    let own = if id.kind().is_group() {
        setting(parameters, bus, [P::SbusGroup, P::Sbus2Group])
    } else {
        setting(parameters, bus, [P::SbusAddress, P::Sbus2Address])
    };
    i32::from(id.address()) == own
}

/// Whether the drive's MOVILINK reserves an identifier (IPOSplus manual 17.3.18).
pub(crate) fn is_reserved(spec: &Spec, parameters: &Parameters, bus: Bus, id: u16) -> bool {
    let has_kind = |id: &Identifier| {
        spec.has_second_parameter_channel
            || !matches!(id.kind(), Kind::SecondRequest | Kind::SecondResponse)
    };
    Identifier::parse(id).filter(has_kind).is_some_and(|id| is_own(parameters, bus, id))
}
