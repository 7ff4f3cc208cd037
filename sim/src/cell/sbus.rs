//! An SBus: frames take their time, and the lowest identifier wins.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrayvec::ArrayVec;
use vdrive_bus::can::{Frame, Id};
use vdrive_bus::medium::{Load, Outbox, bit_count};
use vdrive_bus::sbus::Identifier;
use vdrive_core::ports::Rejection;
use vdrive_core::{Bus, Power, ports};

use super::log::{Log, Subject, Timing};
use super::noise::{Delayed, Passing};
use super::{BusConfig, Stations};
use crate::rig::SbusId;
use crate::traffic::Message;

const MOST_LOAD: f64 = 0.7;
/// A warning comes at most this often, and a sender is remembered this long.
const REPEAT_MS: u64 = 10_000;
const NAMED_SENDERS: usize = 4;

/// A station on the bus, by its position in the crew.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Node {
    Drive(usize, Bus),
    Gateway(usize),
}

/// A node, or `None` for the clients.
pub(super) type Sender = Option<Node>;

/// A frame on its way.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sending {
    pub(super) sender: Sender,
    /// That of the client.
    pub(super) connection: u64,
    pub(super) frame: Frame,
    pub(super) timing: Timing,
}

impl Stations {
    #[inline]
    fn outbox(&mut self, node: Node) -> &mut Outbox {
        match node {
            Node::Drive(at, port) => ports::sbus::outbox(&mut self.stations[at].drive, port),
            Node::Gateway(at) => &mut self.gates[at].gateway.outbox,
        }
    }

    fn name(&self, sender: Sender) -> Option<&Arc<str>> {
        Some(match sender? {
            Node::Drive(at, _) => &self.stations[at].name,
            Node::Gateway(at) => &self.gates[at].name,
        })
    }

    fn subject(&self, sender: Sender) -> Subject {
        match sender {
            Some(Node::Drive(at, _)) => Subject::Drive(self.stations[at].number),
            Some(Node::Gateway(at)) => Subject::Gateway(self.gates[at].number),
            None => Subject::Rig,
        }
    }

    /// Queues an answer for the arbitration.
    pub(super) fn post(&mut self, node: Node, frame: Frame) {
        self.outbox(node).push(frame);
    }

    fn title(&self, sender: Sender) -> &str {
        self.name(sender).map_or("a client", |name| name)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sbus {
    pub(crate) plan: BusConfig,
    nodes: Vec<Node>,
    /// The frame on the wire, and the bits that it still needs.
    flight: Option<(Node, Frame, u32)>,
    /// A test or a scenario has sent here, and acknowledges frames though there is no port.
    has_client: bool,
    /// A bit for each address from which a client has answered, as a station outside the rig.
    outside: u64,
    load: Load,
    /// The recent bits of each sender.
    shares: Vec<(Sender, u32)>,
    load_warned_at_ms: Option<u64>,
    outcast_warned_at_ms: Option<u64>,
    /// For each identifier: its last sender, when that was, and when a clash was last told of.
    senders: BTreeMap<u16, (Sender, u64, Option<u64>)>,
}

fn is_due(warned_at_ms: &mut Option<u64>, now_ms: u64) -> bool {
    let is_due = warned_at_ms.is_none_or(|then_ms| now_ms >= then_ms + REPEAT_MS);
    if is_due {
        *warned_at_ms = Some(now_ms);
    }
    is_due
}

impl Sbus {
    pub(super) fn new(plan: BusConfig, nodes: Vec<Node>) -> Self {
        let shares =
            nodes.iter().copied().map(Some).chain([None]).map(|sender| (sender, 0)).collect();
        Self {
            plan,
            nodes,
            flight: None,
            has_client: false,
            outside: 0,
            load: Load::default(),
            shares,
            load_warned_at_ms: None,
            outcast_warned_at_ms: None,
            senders: BTreeMap::new(),
        }
    }

    /// Also the bits in a cycle.
    fn kilobits(&self) -> u32 {
        self.plan.rate / 1000
    }

    pub(crate) fn load(&self) -> f64 {
        self.load.share(self.kilobits())
    }

    fn is_heard_by(&self, crew: &Stations, node: Node) -> bool {
        let bus = Subject::Sbus(self.plan.number);
        if !crew.noise.is_quiet() && crew.noise.is_unplugged(crew.subject(Some(node)), bus) {
            return false;
        }
        let Node::Drive(at, port) = node else { return true };
        let drive = &crew.stations[at].drive;
        drive.power() != Power::Off && ports::sbus::kilobits(drive, port) == self.kilobits()
    }

    pub(super) fn step(&mut self, crew: &mut Stations, log: &mut Log) {
        self.follow_rate(crew);
        let mut bits = self.kilobits();
        while let Some((node, frame, needed)) = self.flight.take().or_else(|| self.arbitrate(crew))
        {
            self.count(Some(node), needed.min(bits));
            let Some(left) = bits.checked_sub(needed) else {
                self.flight = Some((node, frame, needed - bits));
                break;
            };
            bits = left;
            let early_us = u64::from(bits * 1000 / self.kilobits());
            let timing = Timing::Timed { early_us, has_ports: self.plan.has_ports };
            let sending = Sending { sender: Some(node), connection: 0, frame, timing };
            self.transmit(crew, log, sending, Stations::post);
        }
        if self.load.tick() {
            self.watch_outcasts(crew, log);
            self.watch_load(crew, log);
        }
    }

    /// Drives that have all been set to another bit rate go on hearing each other.
    fn follow_rate(&mut self, crew: &Stations) {
        if self.plan.is_rate_given || self.nodes.len() < 2 {
            return;
        }
        let mut rates = self.nodes.iter().map(|&node| match node {
            Node::Drive(at, port) => ports::sbus::kilobits(&crew.stations[at].drive, port) * 1000,
            Node::Gateway(_) => self.plan.rate,
        });
        if let Some(rate) = rates.next().filter(|&rate| rate != self.plan.rate)
            && rates.all(|other| other == rate)
        {
            (self.plan.rate, self.load) = (rate, Load::default());
        }
    }

    fn arbitrate(&self, crew: &mut Stations) -> Option<(Node, Frame, u32)> {
        let mut winner: Option<(u16, Node)> = None;
        for &node in &self.nodes {
            let bid =
                crew.outbox(node).bid().filter(|&id| winner.is_none_or(|(best, _)| id < best));
            if let Some(id) = bid.filter(|_| self.is_heard_by(crew, node)) {
                winner = Some((id, node));
            }
        }
        let (id, node) = winner?;
        // A frame that nobody acknowledges is never through.
        let frame = self.has_listener(crew, node).then(|| crew.outbox(node).take(id))??;
        Some((node, frame, bit_count(&frame)))
    }

    fn has_listener(&self, crew: &Stations, node: Node) -> bool {
        self.plan.has_ports
            || self.has_client
            || self.nodes.iter().any(|&other| other != node && self.is_heard_by(crew, other))
    }

    /// A frame that skips the arbitration, as do its answers. Returns what is heard of both.
    pub(super) fn send(
        &mut self,
        crew: &mut Stations,
        log: &mut Log,
        (sender, connection): (Sender, u64),
        frame: Frame,
    ) -> (Option<Frame>, Vec<Frame>) {
        if sender.is_some_and(|node| !self.is_heard_by(crew, node)) {
            return (None, Vec::new());
        }
        self.has_client |= sender.is_none();
        // A gateway's older words must not arrive after these.
        self.flight.take_if(|(node, older, _)| Some(*node) == sender && older.id() == frame.id());
        let mut answers = Vec::new();
        self.count(sender, bit_count(&frame));
        // The ports must still be told of what a gateway asks.
        let timing = sender.map_or(Timing::Immediate, |_| Timing::now(self.plan.has_ports));
        let sending = Sending { sender, connection, frame, timing };
        let heard = self.transmit(crew, log, sending, |_, node, frame| answers.push((node, frame)));
        let answers = answers.into_iter().filter_map(|(node, frame)| {
            self.count(Some(node), bit_count(&frame));
            let sending = Sending { sender: Some(node), connection: 0, frame, timing };
            self.transmit(crew, log, sending, Stations::post)
        });
        (heard, answers.collect())
    }

    /// Delivers what the injected faults leave of a frame for now, and returns that.
    fn transmit(
        &mut self,
        crew: &mut Stations,
        log: &mut Log,
        mut sending: Sending,
        answer: impl FnMut(&mut Stations, Node, Frame),
    ) -> Option<Frame> {
        if !crew.noise.is_quiet() {
            let (Sending { sender, connection, frame, .. }, bus) = (sending, self.plan.number);
            let id = frame.standard_id().and_then(Identifier::parse);
            let fate = crew.noise.judge(Passing {
                bus: Subject::Sbus(bus),
                sender: crew.subject(sender),
                is_answer: id.is_some_and(|id| id.kind().is_answer()),
                identifier: frame.standard_id(),
                address: id.filter(|id| !id.kind().is_group()).map(Identifier::address),
            });
            let frame = fate.flipped.map_or(frame, |bit| frame.garbled(bit));
            if fate.is_lost {
                let message = || Message::Can(SbusId(bus), frame);
                log.note(Timing::Lost, (crew.name(sender), connection), message);
            }
            let held = || Delayed::Can { bus, sender, connection, frame };
            sending.frame = crew.noise.hold(fate, log.time_ms, held).then_some(frame)?;
        }
        self.deliver(crew, log, sending, answer);
        Some(sending.frame)
    }

    pub(super) fn deliver(
        &mut self,
        crew: &mut Stations,
        log: &mut Log,
        Sending { sender, connection, frame, timing }: Sending,
        mut answer: impl FnMut(&mut Stations, Node, Frame),
    ) {
        let message = || Message::Can(SbusId(self.plan.number), frame);
        log.note(timing, (crew.name(sender), connection), message);
        self.watch_sender(crew, log, sender, &frame);
        if sender.is_none() {
            self.watch_recipient(crew, log, &frame);
        }
        // No node has a use for an extended or a remote frame.
        let Some(id) = frame.standard_id() else { return };
        for &node in &self.nodes {
            match node {
                Node::Drive(at, port)
                    if !ports::sbus::heeds(&crew.stations[at].drive, port, id) => {}
                _ if Some(node) == sender || !self.is_heard_by(crew, node) => {}
                Node::Gateway(at) => crew.gates[at].gateway.receive(&frame),
                Node::Drive(at, port) => {
                    // A sync can set free the process data and three parameter requests.
                    let mut answers = ArrayVec::<Frame, 4>::new();
                    let drive = &mut crew.stations[at].drive;
                    ports::sbus::receive(drive, port, &frame, &mut |sent| {
                        _ = answers.try_push(sent)
                    });
                    answers.into_iter().for_each(|sent| answer(crew, node, sent));
                    // A program learns of a refusal from its return code.
                    if !matches!(sender, Some(Node::Drive(..))) {
                        crew.collect_rejection(log, at);
                    }
                }
            }
        }
    }

    /// Tells of a client's frame that is for no drive.
    fn watch_recipient(&mut self, crew: &mut Stations, log: &mut Log, frame: &Frame) {
        let bus = Subject::Sbus(self.plan.number);
        let id = match frame.id() {
            Id::Extended(id) => return crew.reject(log, bus, Rejection::ExtendedFrame(id)),
            Id::Standard(id) if frame.is_remote() => {
                return crew.reject(log, bus, Rejection::RemoteFrame(id));
            }
            Id::Standard(id) => id,
        };
        let is_for = |&node: &Node| match node {
            Node::Drive(at, port) => ports::sbus::is_addressed(&crew.stations[at].drive, port, id),
            Node::Gateway(_) => false,
        };
        if self.nodes.iter().any(is_for) {
            return;
        }
        let Some(id) = Identifier::parse(id) else {
            return crew.reject(log, bus, Rejection::UnusedIdentifier(id));
        };
        if id.kind().is_answer() {
            self.outside |= 1 << id.address();
            crew.rejections.forget(bus, |rejection| {
                matches!(rejection, Rejection::NoDrive(asked) if asked.address() == id.address())
            });
        } else if id.kind().is_group() {
            crew.reject(log, bus, Rejection::NoGroup(id));
        } else if self.outside >> id.address() & 1 == 0 {
            crew.reject(log, bus, Rejection::NoDrive(id));
        }
    }

    fn count(&mut self, sender: Sender, bits: u32) {
        self.load.add(bits);
        if let Some((_, share)) = self.shares.iter_mut().find(|share| share.0 == sender) {
            *share = share.saturating_add(bits);
        }
    }

    fn watch_sender(&mut self, crew: &Stations, log: &mut Log, sender: Sender, frame: &Frame) {
        let Some(id) = frame.standard_id() else { return };
        let now_ms = log.time_ms;
        let (last, at_ms, warned_at_ms) = self.senders.entry(id).or_insert((sender, now_ms, None));
        if *last != sender && now_ms < *at_ms + REPEAT_MS && is_due(warned_at_ms, now_ms) {
            let (first, second) = (crew.title(*last), crew.title(sender));
            let text = format!(
                "{first} and {second} both send identifier {id} ({id:#05X}); on a real bus their frames can collide"
            );
            log.warn(Subject::Sbus(self.plan.number), text);
        }
        (*last, *at_ms) = (sender, now_ms);
    }

    /// Tells of the drives that the traffic passes by, and of one whose frames nobody takes.
    fn watch_outcasts(&mut self, crew: &mut Stations, log: &mut Log) {
        if self.outcast_warned_at_ms.is_some_and(|then_ms| log.time_ms < then_ms + REPEAT_MS) {
            return;
        }
        for &node in &self.nodes {
            let Node::Drive(at, port) = node else { continue };
            let has_frames = crew.outbox(node).bid().is_some();
            let (drive, BusConfig { name, .. }) = (&crew.stations[at].drive, &self.plan);
            let (own, theirs) = (ports::sbus::kilobits(drive, port), self.kilobits());
            let text = if drive.power() == Power::Off {
                continue;
            } else if own != theirs && (has_frames || self.load() > 0.0) {
                format!("at {own} kbit/s it takes no part in {name}, which runs at {theirs}")
            } else if has_frames && !self.has_listener(crew, node) {
                format!("its frames do not leave: {name} has no port, and no other station listens")
            } else {
                continue;
            };
            log.warn(crew.subject(Some(node)), text);
            self.outcast_warned_at_ms = Some(log.time_ms);
        }
    }

    fn watch_load(&mut self, crew: &Stations, log: &mut Log) {
        if self.load() > MOST_LOAD && is_due(&mut self.load_warned_at_ms, log.time_ms) {
            let mut shares: Vec<_> = self.shares.iter().filter(|share| share.1 > 0).collect();
            shares.sort_by_key(|share| std::cmp::Reverse(share.1));
            let names: Vec<_> =
                shares.iter().take(NAMED_SENDERS).map(|share| crew.title(share.0)).collect();
            let text = format!(
                "the load is {:.0} %, and SEW allows 70; most comes from {}",
                100.0 * self.load(),
                names.join(", ")
            );
            log.warn(Subject::Sbus(self.plan.number), text);
        }
        self.shares.iter_mut().for_each(|share| share.1 /= 2);
    }
}
