//! The fieldbus cards of a cell: an adapter in front of each device, whatever protocol it speaks.

mod devices;

use std::collections::BTreeMap;

use vdrive_bus::device::Device;
use vdrive_bus::fieldbus::{Adapter, Packet, Peer, Protocol};
use vdrive_bus::modbus::Modbus;
use vdrive_core::why::Reason;
use vdrive_core::{Power, ports};

pub(super) use devices::Devices;

use super::node::Node;
use super::stations::Stations;
use super::transit::{self, Sending};
use crate::ids::{BusId, DeviceId, FieldbusId};
use crate::log::{Log, Timing};
use crate::traffic::BusMessage;

/// The cards that a rig file gives its devices.
pub(crate) type Adapters = BTreeMap<DeviceId, Box<dyn Adapter>>;

/// How a fieldbus port answers a packet.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub enum Served {
    /// The packet that goes back at once.
    Answer(Vec<u8>),
    /// The packet needs no answer, or an injected fault has lost or delayed it.
    Silence,
    /// The port ends the connection: it is off or cut, or the packet is junk.
    #[default]
    HangUp,
}

/// All that comes at once of a client's packet.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct CardExchange {
    pub served: Served,
    /// What the card sends after its answer, each with the TCP connection that it is for.
    pub unasked: Vec<(u64, Packet)>,
    /// The card has found fault with the packet, and has no answer to say so.
    pub is_ignored: bool,
    /// An injected fault has lost the packet or its answer.
    pub is_swallowed: bool,
}

/// A client's TCP connection to a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Connection {
    pub(crate) device: DeviceId,
    pub(crate) number: u64,
}

#[derive(Debug, Clone)]
struct Card {
    node: Node,
    protocol: &'static dyn Protocol,
    adapter: Box<dyn Adapter>,
    /// It has stored something that the state folder has yet to collect.
    is_unsaved: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cards {
    cards: BTreeMap<DeviceId, Card>,
    /// The connections that have sent a packet and are still open, the oldest first.
    connections: Vec<Connection>,
    /// The cards' time less the cell's, modulo 2⁶⁴. No restore sets the cards' time back.
    time_shift_ms: u64,
    /// No adapter is due before this time of the cards.
    next_due_ms: Option<u64>,
}

impl Card {
    /// Whether the card takes connections.
    fn is_up(&self, stations: &Stations) -> bool {
        let has_power = match self.node {
            Node::Drive(at, _) => stations.drives[at].drive.power() != Power::Off,
            Node::Gateway(_) | Node::Io(_) => true,
        };
        has_power && !stations.injector.is_cut(stations.id(self.node))
    }
}

impl Cards {
    /// Takes the cards of these devices out of `adapters`. A device without one speaks Modbus, which
    /// the library can send to any.
    pub(super) fn new(stations: &Stations, adapters: &mut Adapters) -> Self {
        let drives = stations.drives.iter().map(|it| (it.id(), it.protocol));
        let gateways = stations.gateways.iter().map(|it| (it.id(), it.protocol));
        let ios = stations.ios.iter().map(|it| (it.id(), it.protocol));
        let mut cards = Self::default();
        for (device, protocol) in drives.chain(gateways).chain(ios) {
            if let Some(node) = stations.fieldbus_node(device) {
                let adapter = adapters.remove(&device).unwrap_or_else(|| Modbus.adapter());
                cards.cards.insert(device, Card { node, protocol, adapter, is_unsaved: false });
            }
        }
        cards.find_next_due();
        cards
    }

    #[inline]
    fn now_ms(&self, log: &Log) -> u64 {
        log.time_ms.wrapping_add(self.time_shift_ms)
    }

    fn note_due(&mut self, device: DeviceId) {
        let due_ms = self.cards.get(&device).and_then(|card| card.adapter.next_due_ms());
        self.next_due_ms = self.next_due_ms.into_iter().chain(due_ms).min();
    }

    fn find_next_due(&mut self) {
        self.next_due_ms = self.cards.values().filter_map(|card| card.adapter.next_due_ms()).min();
    }

    /// Serves a client's packet.
    pub(super) fn serve(
        &mut self,
        devices: &mut Devices<'_>,
        device: DeviceId,
        from: Peer,
        bytes: &[u8],
    ) -> CardExchange {
        let now_ms = self.now_ms(devices.log);
        let Some(card) = self.cards.get_mut(&device).filter(|card| card.is_up(devices.stations))
        else {
            return CardExchange::default();
        };
        let mut request = Packet::new(bytes.to_vec()).by(from.route);
        if devices.stations.injector.is_plc_stopped(device) {
            card.adapter.mark_stopped(from.route, &mut request.bytes);
        }
        let from_client =
            Sending { from: None, connection: from.connection, timing: Timing::Immediate };
        let Some(request) = devices.pass(device, from_client, request) else {
            let served = Served::Silence;
            return CardExchange { served, is_swallowed: true, ..CardExchange::default() };
        };
        let connection = Connection { device, number: from.connection };
        if from.route.is_connection() && !self.connections.contains(&connection) {
            self.connections.push(connection);
        }
        let node = card.node;
        let out = devices.run(node, |device, out| {
            card.adapter.handle(now_ms, from, &request.bytes, device, out);
        });
        card.is_unsaved |= out.has_stored;
        self.note_due(device);
        let is_ignored = out.rejection.is_some() && out.answer.is_none();
        let has_answered = out.answer.is_some();
        let delayed_count = devices.stations.injector.delayed.count();
        let answer = out.answer.and_then(|bytes| {
            let from_card = Sending { from: Some(node), ..from_client };
            let packet = Packet::answer(bytes, request.bytes).by(from.route);
            devices.pass(device, from_card, packet)
        });
        let is_delayed = devices.stations.injector.delayed.count() > delayed_count;
        let is_swallowed = has_answered && answer.is_none() && !is_delayed;
        let mut unasked = devices.send(node, Timing::Immediate, out.unasked);
        if !out.hangs_up {
            let served = answer.map_or(Served::Silence, |answer| Served::Answer(answer.bytes));
            return CardExchange { served, unasked, is_ignored, is_swallowed };
        }
        // An answer that says why still goes out before the connection ends.
        unasked.extend(answer.map(|answer| (from.connection, answer)));
        CardExchange { served: Served::HangUp, unasked, is_ignored, is_swallowed }
    }

    #[inline]
    pub(super) fn is_due(&self, log: &Log) -> bool {
        self.next_due_ms.is_some_and(|due_ms| due_ms <= self.now_ms(log))
    }

    /// For how many cycles no adapter is due.
    pub(super) fn idle_ms(&self, log: &Log) -> u64 {
        self.next_due_ms.map_or(u64::MAX, |due_ms| due_ms.saturating_sub(self.now_ms(log) + 1))
    }

    /// Steps the adapters that are due, and leaves it to the ports to send their packets.
    pub(super) fn step(&mut self, devices: &mut Devices<'_>) {
        let now_ms = self.now_ms(devices.log);
        for card in self.cards.values_mut() {
            let is_due = card.adapter.next_due_ms().is_some_and(|due_ms| due_ms <= now_ms);
            if is_due && card.is_up(devices.stations) {
                let out =
                    devices.run(card.node, |device, out| card.adapter.step(now_ms, device, out));
                card.is_unsaved |= out.has_stored;
                devices.send(card.node, Timing::now(true), out.unasked);
            }
        }
        self.find_next_due();
    }

    pub(crate) fn adapter(&self, device: DeviceId) -> Option<&dyn Adapter> {
        Some(&*self.cards.get(&device)?.adapter)
    }

    /// A device's card, if it is on and plugged in.
    pub(crate) fn reachable(&self, stations: &Stations, device: DeviceId) -> Option<&dyn Adapter> {
        let card = self.cards.get(&device).filter(|card| card.is_up(stations))?;
        (!stations.injector.is_unplugged(device, BusId::Fieldbus(device))).then_some(&*card.adapter)
    }

    /// What a device's card knows of why no PO data come.
    pub(super) fn obstacle(&self, stations: &Stations, device: DeviceId) -> Option<Reason> {
        let advice = self.reachable(stations, device)?.obstacle()?;
        Some(Reason { cause: advice.cause, remedy: advice.remedy })
    }

    /// Whether a card has stored something since the last call.
    #[cfg(feature = "daemon")]
    pub(crate) fn take_unsaved(&mut self, device: DeviceId) -> bool {
        self.cards.get_mut(&device).is_some_and(|card| std::mem::take(&mut card.is_unsaved))
    }

    /// Whether a connection has sent a packet, and has not ended since.
    #[cfg(feature = "daemon")]
    pub(crate) fn is_open(&self, connection: Connection) -> bool {
        self.connections.contains(&connection)
    }

    /// After how much silence a card probes a connection; `None` while it takes none.
    pub(super) fn keep_alive_ms(&self, stations: &Stations, device: DeviceId) -> Option<u32> {
        let card = self.cards.get(&device).filter(|card| card.is_up(stations))?;
        let timeout_ms = match card.node {
            Node::Drive(at, _) => stations.drives[at].drive.timeout_ms(),
            Node::Gateway(at) => stations.gateways[at].gateway.timeout_ms(),
            Node::Io(at) => stations.ios[at].io.timeout_ms(),
        };
        Some(card.protocol.keep_alive_ms(ports::fieldbus::active_timeout_ms(timeout_ms)))
    }

    /// Ends the connections that `ends` picks.
    pub(super) fn close(&mut self, ends: impl Fn(&Connection) -> bool) {
        let ended: Vec<_> = self.connections.extract_if(.., |open| ends(open)).collect();
        for Connection { device, number } in ended {
            if let Some(card) = self.cards.get_mut(&device) {
                card.adapter.close(number);
            }
            self.note_due(device);
        }
    }

    /// Ends every connection of every kind, without a word to the ports.
    pub(crate) fn forget_clients(&mut self) {
        self.close(|_| true);
        self.cards.values_mut().for_each(|card| card.adapter.disconnect());
        self.find_next_due();
    }

    /// Gives the cards of a snapshot the clients that the `present` ones have, as far as they take
    /// any. A PLC knows nothing of snapshots, so a card with cyclic connections stays as it is.
    pub(super) fn keep_clients(
        &mut self,
        stations: &Stations,
        log: &mut Log,
        (present, present_log): (&Self, &Log),
    ) {
        self.close(|known| !present.connections.contains(known));
        self.connections.clone_from(&present.connections);
        self.time_shift_ms = present.now_ms(present_log).wrapping_sub(log.time_ms);
        let mut down = Vec::new();
        for ((&device, card), live) in self.cards.iter_mut().zip(present.cards.values()) {
            if card.protocol.is_cyclic() {
                card.clone_from(live);
            }
            let has_clients = card.adapter.cyclic_connections() > 0
                || self.connections.iter().any(|open| open.device == device);
            if has_clients && !card.is_up(stations) {
                down.push(device);
            }
        }
        down.into_iter().for_each(|device| self.cut(stations, log, device));
        self.find_next_due();
    }

    /// Ends all connections of a card, and has its port do the same.
    pub(super) fn cut(&mut self, stations: &Stations, log: &mut Log, device: DeviceId) {
        self.close(|open| open.device == device);
        if let Some(card) = self.cards.get_mut(&device) {
            card.adapter.disconnect();
        }
        self.note_due(device);
        let from = stations.fieldbus_node(device);
        let sending = Sending { from, connection: 0, timing: Timing::now(true) };
        transit::trace(stations, log, sending, || BusMessage::Cut(FieldbusId(device)));
    }

    /// A card goes off with its drive, and forgets all that it has not stored.
    pub(super) fn switch_off(&mut self, stations: &Stations, log: &mut Log, device: DeviceId) {
        self.cut(stations, log, device);
        if let Some(card) = self.cards.get_mut(&device) {
            card.adapter.restart();
        }
        self.note_due(device);
    }
}

#[cfg(test)]
mod tests;
