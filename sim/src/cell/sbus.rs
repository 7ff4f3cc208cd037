//! An SBus: frames take their time, and the lowest identifier wins.

mod canopen;
mod nodes;
mod strays;
mod warnings;

use arrayvec::ArrayVec;
use vdrive_bus::can::Frame;
use vdrive_bus::can::medium::{Load, Outbox, bit_count};
use vdrive_bus::canopen::ErrorState;
use vdrive_bus::movilink::sbus::Identifier;
use vdrive_core::{Power, ports};

use super::node::{BusConfig, Node};
use super::stations::Stations;
use super::transit::{self, Sending};
use crate::ids::{Medium, SbusId};
use crate::log::{Log, Timing};
use canopen::StoppedPlc;
use nodes::{Bid, NodeIndex};
use warnings::Warnings;

/// A sync can set free a drive's process data and three parameter requests.
const MAX_ANSWERS: usize = 4;
/// An error-passive station waits so many bits longer after each of its frames (ISO 11898-1).
const SUSPEND_BITS: u32 = 8;

/// What has come of a frame that skipped the arbitration.
#[derive(Debug, Default)]
pub struct CanExchange {
    /// The frame as the others hear it now. `None` if an injected fault has lost or delayed it.
    pub heard: Option<Frame>,
    pub answers: Vec<Frame>,
    /// A CANopen node has taken the frame for junk, or has aborted it.
    pub is_error: bool,
}

/// The frame that is on the wire.
#[derive(Debug, Clone, Copy)]
struct InFlight {
    from: Node,
    /// The sender's place among the nodes.
    place: usize,
    frame: Frame,
    bits_left: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Sbus {
    pub(crate) config: BusConfig,
    nodes: Vec<Node>,
    index: NodeIndex,
    in_flight: Option<InFlight>,
    /// A test or a scenario has sent here, and acknowledges frames though there is no port.
    has_client: bool,
    /// A drive was a CANopen node in the last cycle.
    has_canopen: bool,
    stopped_plcs: Vec<StoppedPlc>,
    /// A CANopen node has taken a frame for an error since `send` began.
    has_error: bool,
    load: Load,
    warnings: Warnings,
}

#[inline]
fn outbox(stations: &mut Stations, node: Node) -> Option<&mut Outbox> {
    match node {
        Node::Drive(at, port) => Some(ports::sbus::outbox(&mut stations.drives[at].drive, port)),
        Node::Gateway(at) => Some(&mut stations.gateways[at].gateway.outbox),
        Node::Io(_) => None,
    }
}

/// Leaves a node's answer to the arbitration.
pub(super) fn queue(stations: &mut Stations, node: Node, frame: Frame) {
    if let Some(outbox) = outbox(stations, node) {
        outbox.push(frame);
    }
}

impl Sbus {
    pub(super) fn new(config: BusConfig, nodes: Vec<Node>) -> Self {
        let warnings = Warnings::new(Medium::Sbus(config.number), &nodes);
        Self {
            config,
            index: NodeIndex::new(&nodes),
            nodes,
            in_flight: None,
            has_client: false,
            has_canopen: false,
            stopped_plcs: Vec::new(),
            has_error: false,
            load: Load::default(),
            warnings,
        }
    }

    pub(super) fn id(&self) -> SbusId {
        SbusId(self.config.number)
    }

    /// The bit rate in kbit/s, which is also the number of bits in a cycle.
    fn kilobits(&self) -> u32 {
        self.config.rate / 1000
    }

    /// The share of the last second for which frames held the bus.
    pub(crate) fn load(&self) -> f64 {
        self.load.share(self.kilobits())
    }

    #[inline]
    fn error_state(&self, stations: &Stations, node: Node) -> ErrorState {
        if stations.injector.has_can_errors() {
            stations.injector.error_state(stations.id(node), self.id())
        } else {
            ErrorState::Active
        }
    }

    /// The bit times that a frame of a node, or of a client (`None`), takes from the bus.
    #[inline]
    fn bits(&self, stations: &Stations, from: Option<Node>, frame: &Frame) -> u32 {
        let is_passive =
            from.is_some_and(|it| self.error_state(stations, it) == ErrorState::Passive);
        bit_count(frame) + if is_passive { SUSPEND_BITS } else { 0 }
    }

    /// Whether a node hears the bus and is heard on it.
    #[inline]
    fn takes_part(&self, stations: &Stations, node: Node) -> bool {
        let injector = &stations.injector;
        if injector.has_unplugged() && injector.is_unplugged(stations.id(node), self.id().into()) {
            return false;
        }
        if self.error_state(stations, node) == ErrorState::BusOff {
            return false;
        }
        let Node::Drive(at, port) = node else { return true };
        let drive = &stations.drives[at].drive;
        drive.power() != Power::Off && ports::sbus::kilobits(drive, port) == self.kilobits()
    }

    /// Whether a frame with this identifier is on the wire, or waits at a node that can send it.
    #[cfg(feature = "daemon")]
    pub(super) fn is_under_way(&self, stations: &mut Stations, id: u16) -> bool {
        self.in_flight.is_some_and(|sent| sent.frame.standard_id() == Some(id))
            || self.nodes.iter().any(|&node| {
                self.takes_part(stations, node)
                    && outbox(stations, node).is_some_and(|outbox| outbox.holds(id))
            })
    }

    /// For how many cycles nothing happens on the bus, while its drives rest.
    pub(super) fn idle_ms(&self, stations: &Stations) -> u64 {
        let is_busy = self.in_flight.is_some() || !self.stopped_plcs.is_empty();
        if is_busy { 0 } else { self.load.steady_ms().min(self.canopen_idle_ms(stations)) }
    }

    /// Lets so many of the [`idle_ms`](Self::idle_ms) pass.
    pub(super) fn skip(&mut self, ms: u64) {
        let slots = self.load.pass(ms);
        self.warnings.fade_shares(slots);
    }

    pub(super) fn step(&mut self, stations: &mut Stations, log: &mut Log) {
        self.follow_rate(stations);
        self.follow_plc_stops(stations, log);
        self.step_canopen(stations);
        let mut bits = self.kilobits();
        while let Some(mut sent) = self.in_flight.take().or_else(|| self.arbitrate(stations)) {
            self.count(Some(sent.place), sent.bits_left.min(bits));
            if sent.bits_left > bits {
                sent.bits_left -= bits;
                self.in_flight = Some(sent);
                break;
            }
            bits -= sent.bits_left;
            let early_us = u64::from(bits * 1000 / self.kilobits());
            let timing = Timing::Timed { early_us, is_for_ports: self.config.has_ports };
            let sending = Sending { from: Some(sent.from), connection: 0, timing };
            self.transmit(stations, log, sending, sent.frame, queue);
        }
        self.index.outdate();
        if self.load.pass(1) > 0 {
            self.watch_excluded_drives(stations, log);
            self.warnings.watch_load(stations, log, self.load.share(self.kilobits()));
            self.warnings.fade_shares(1);
        }
    }

    /// Drives that have all been set to another bit rate go on hearing each other.
    fn follow_rate(&mut self, stations: &Stations) {
        if self.config.is_rate_given || self.nodes.len() < 2 {
            return;
        }
        let mut rates = self.nodes.iter().map(|&node| match node {
            Node::Drive(at, port) => ports::sbus::kilobits(&stations.drives[at].drive, port) * 1000,
            Node::Gateway(_) | Node::Io(_) => self.config.rate,
        });
        if let Some(rate) = rates.next().filter(|&rate| rate != self.config.rate)
            && rates.all(|other| other == rate)
        {
            self.config.rate = rate;
            self.load = Load::default();
        }
    }

    fn arbitrate(&mut self, stations: &mut Stations) -> Option<InFlight> {
        self.index.renew(&self.nodes, stations);
        let mut winner: Option<Bid> = None;
        for &bid in self.index.bids() {
            if winner.is_none_or(|lowest| bid.id < lowest.id)
                && self.takes_part(stations, self.nodes[bid.place])
            {
                winner = Some(bid);
            }
        }
        let Bid { id, place } = winner?;
        let from = self.nodes[place];
        // A frame that nobody acknowledges is never through.
        if !self.has_listener(stations, from) {
            return None;
        }
        let outbox = outbox(stations, from)?;
        let frame = outbox.take(id)?;
        self.index.replace_bid(place, outbox.bid());
        Some(InFlight { from, place, frame, bits_left: self.bits(stations, Some(from), &frame) })
    }

    fn has_listener(&self, stations: &Stations, node: Node) -> bool {
        self.config.has_ports
            || self.has_client
            || self.nodes.iter().any(|&other| other != node && self.takes_part(stations, other))
    }

    /// Sends a frame of a gateway or of a client (`None`). It skips the arbitration, as do its
    /// answers.
    pub(super) fn send(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        from: Option<Node>,
        connection: u64,
        frame: Frame,
    ) -> CanExchange {
        if from.is_some_and(|node| !self.takes_part(stations, node)) {
            return CanExchange::default();
        }
        self.has_client |= from.is_none();
        self.follow_plc_stops(stations, log);
        self.has_error = false;
        // A gateway's older words must not arrive after these.
        self.in_flight.take_if(|older| Some(older.from) == from && older.frame.id() == frame.id());
        self.count(self.place_of(from), self.bits(stations, from, &frame));
        // The ports must still be told of what a gateway asks.
        let timing = from.map_or(Timing::Immediate, |_| Timing::now(self.config.has_ports));
        let mut replies = Vec::new();
        let keep = |_: &mut Stations, node, reply| replies.push((node, reply));
        let heard = self.transmit(stations, log, Sending { from, connection, timing }, frame, keep);
        let mut answers = Vec::new();
        for (node, reply) in replies {
            self.count(self.place_of(Some(node)), self.bits(stations, Some(node), &reply));
            let sending = Sending { from: Some(node), connection: 0, timing };
            answers.extend(self.transmit(stations, log, sending, reply, queue));
        }
        CanExchange { heard, answers, is_error: self.has_error }
    }

    /// Delivers what the injected faults leave of a frame for now, and returns that.
    fn transmit(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        sending: Sending,
        frame: Frame,
        answer: impl FnMut(&mut Stations, Node, Frame),
    ) -> Option<Frame> {
        let labelled = stations.injector.has_filters().then(|| self.label(stations, frame));
        let frame = match labelled.flatten() {
            Some(labelled) => transit::pass(stations, log, self.id(), sending, labelled)?.frame,
            None => transit::pass(stations, log, self.id(), sending, frame)?,
        };
        self.deliver(stations, log, sending.from, &frame, answer);
        Some(frame)
    }

    /// Lets every node hear a frame. `answer` is given what they reply.
    pub(super) fn deliver(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        from: Option<Node>,
        frame: &Frame,
        mut answer: impl FnMut(&mut Stations, Node, Frame),
    ) {
        self.warnings.watch_sender(stations, log, from, frame);
        if from.is_none() {
            self.warnings.watch_recipient(stations, log, &self.nodes, frame);
        }
        if let Some(id) = frame.standard_id().filter(|&id| Identifier::parse(id).is_none())
            && let Some(places) = self.index.receivers(id)
        {
            let mut may_have_changed = false;
            for place in places {
                may_have_changed |=
                    self.offer(stations, log, self.nodes[place], (from, frame), &mut answer);
            }
            if !may_have_changed {
                return;
            }
        } else {
            self.deliver_to_all(stations, log, from, frame, answer);
        }
        self.index.outdate();
    }

    fn deliver_to_all(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        from: Option<Node>,
        frame: &Frame,
        mut answer: impl FnMut(&mut Stations, Node, Frame),
    ) {
        // Between two cycles, a drive may have become a node.
        let may_have_canopen = self.has_canopen || from.is_none();
        for &node in &self.nodes {
            if let Node::Drive(at, port) = node
                && may_have_canopen
                && canopen::number(stations, node).is_some()
                && Some(node) != from
                && self.takes_part(stations, node)
            {
                self.has_error |= canopen::receive(stations, log, (at, port), frame, &mut answer);
            }
            self.offer(stations, log, node, (from, frame), &mut answer);
        }
    }

    /// Lets the MOVILINK and the program of one node hear a frame. Returns true if the frame was
    /// more than an object, so that the node may have changed its settings or have more to send.
    #[inline]
    fn offer(
        &self,
        stations: &mut Stations,
        log: &mut Log,
        node: Node,
        (from, frame): (Option<Node>, &Frame),
        answer: &mut impl FnMut(&mut Stations, Node, Frame),
    ) -> bool {
        // MOVILINK and SCOM have no use for an extended or a remote frame.
        let Some(id) = frame.standard_id() else { return false };
        let is_heeded = match node {
            Node::Drive(at, port) => ports::sbus::heeds(&stations.drives[at].drive, port, id),
            Node::Gateway(_) => true,
            Node::Io(_) => false,
        };
        if !is_heeded || Some(node) == from || !self.takes_part(stations, node) {
            return false;
        }
        match node {
            Node::Gateway(at) => stations.gateways[at].gateway.receive(frame),
            Node::Io(_) => {}
            Node::Drive(at, port) => {
                let mut replies = ArrayVec::<Frame, MAX_ANSWERS>::new();
                let drive = &mut stations.drives[at].drive;
                let is_object = ports::sbus::is_plain_object(drive, port, id);
                ports::sbus::receive(drive, port, frame, &mut |it| _ = replies.try_push(it));
                replies.into_iter().for_each(|reply| answer(stations, node, reply));
                // A program learns of a refusal from its return code.
                if !matches!(from, Some(Node::Drive(..))) {
                    stations.collect_rejection(log, at);
                }
                return !is_object;
            }
        }
        true
    }

    /// The place of a node on the bus. A client (`None`) has none.
    fn place_of(&self, node: Option<Node>) -> Option<usize> {
        self.nodes.iter().position(|&other| Some(other) == node)
    }

    /// Counts the bits of the node at a place, or of a client.
    fn count(&mut self, place: Option<usize>, bits: u32) {
        self.load.add(bits);
        self.warnings.count(place, bits);
    }

    /// Warns of the drives that the traffic passes by, and of one whose frames nobody takes.
    fn watch_excluded_drives(&mut self, stations: &mut Stations, log: &mut Log) {
        if !self.warnings.exclusion.is_due(log.time_ms) {
            return;
        }
        for &node in &self.nodes {
            let Node::Drive(at, port) = node else { continue };
            let has_frames = outbox(stations, node).and_then(|outbox| outbox.bid()).is_some();
            let drive = &stations.drives[at].drive;
            let name = &self.config.name;
            let (own, theirs) = (ports::sbus::kilobits(drive, port), self.kilobits());
            let is_bus_off = self.error_state(stations, node) == ErrorState::BusOff;
            let text = if drive.power() == Power::Off || is_bus_off {
                continue;
            } else if own != theirs && (has_frames || self.load() > 0.0) {
                format!("at {own} kbit/s it takes no part in {name}, which runs at {theirs}")
            } else if has_frames && !self.has_listener(stations, node) {
                format!("its frames do not leave: {name} has no port, and no other station listens")
            } else {
                continue;
            };
            log.warn(stations.id(node), text);
            self.warnings.exclusion.note(log.time_ms);
        }
    }
}
