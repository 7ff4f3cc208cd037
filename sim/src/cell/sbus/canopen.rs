//! The CANopen nodes on an SBus: their cycles, their frames, and a master that is in stop.

use std::borrow::Cow;

use arrayvec::ArrayVec;
use vdrive_bus::can::Frame;
use vdrive_bus::canopen::{self, Command, Function, Nmt, State};
use vdrive_bus::fieldbus::Protocol;
use vdrive_bus::modbus::Modbus;
use vdrive_core::{Bus, ports};

use super::{MAX_ANSWERS, Sbus, queue};
use crate::cell::injector::Header;
use crate::cell::node::Node;
use crate::cell::stations::{DriveStation, Stations};
use crate::cell::transit::{self, Payload, Sending};
use crate::ids::{Medium, SbusId, Sender};
use crate::log::{Log, Timing};
use crate::traffic::BusMessage;

/// A port whose PLC is in stop.
#[derive(Debug, Clone, Copy)]
pub(super) struct StoppedPlc {
    node: Node,
    /// The stop has taken the node out of operation, so its end starts the node again.
    has_halted_node: bool,
}

/// A frame of CANopen, which injections tell apart by its node and not by a MOVILINK address.
#[derive(Debug, Clone)]
pub(super) struct Labelled {
    pub(super) frame: Frame,
    header: Header,
}

impl Payload for Labelled {
    type Bus = SbusId;

    fn header(&self) -> Header {
        self.header
    }

    fn corrupted(self, bit: u32) -> Self {
        Self { frame: self.frame.garbled(bit), ..self }
    }

    fn on(self, bus: SbusId) -> BusMessage {
        self.frame.on(bus)
    }
}

/// Whether a port is a CANopen node, and which.
#[inline]
pub(super) fn number(stations: &Stations, node: Node) -> Option<u8> {
    let Node::Drive(at, port) = node else { return None };
    ports::canopen::node_number(&stations.drives[at].drive, port)
}

/// Lets the node of a drive hear a frame. Returns true if it is junk or a refused request.
pub(super) fn receive(
    stations: &mut Stations,
    log: &mut Log,
    (at, port): (usize, Bus),
    frame: &Frame,
    answer: &mut impl FnMut(&mut Stations, Node, Frame),
) -> bool {
    let mut replies = ArrayVec::<Frame, MAX_ANSWERS>::new();
    let drive = &mut stations.drives[at].drive;
    let result = ports::canopen::receive(drive, port, frame, &mut |it| _ = replies.try_push(it));
    replies.into_iter().for_each(|reply| answer(stations, Node::Drive(at, port), reply));
    let Err(rejection) = result else { return false };
    stations.reject(log, stations.drives[at].id(), rejection);
    rejection.is_error()
}

impl Sbus {
    /// Runs a cycle of each node. After the last has gone, one more cycle clears it away.
    #[inline]
    pub(super) fn step_canopen(&mut self, stations: &mut Stations) {
        self.index.renew(&self.nodes, stations);
        let has_canopen = self.index.has_canopen();
        if !std::mem::replace(&mut self.has_canopen, has_canopen) && !has_canopen {
            return;
        }
        self.index.outdate();
        for &node in &self.nodes {
            if let Node::Drive(at, port) = node {
                let errors = stations.injector.error_state(stations.id(node), self.id());
                ports::canopen::step(&mut stations.drives[at].drive, port, errors);
            }
        }
    }

    /// For how many cycles no node does anything, while their drives rest.
    pub(super) fn canopen_idle_ms(&self, stations: &Stations) -> u64 {
        if !self.has_canopen {
            return u64::MAX;
        }
        let idle_ms = self.nodes.iter().map(|&node| match node {
            Node::Drive(at, port) => ports::canopen::idle_ms(&stations.drives[at].drive, port),
            Node::Gateway(_) | Node::Io(_) => u64::MAX,
        });
        idle_ms.fold(u64::MAX, u64::min)
    }

    /// `None` unless the frame is for or from a node of the rig.
    pub(super) fn label(&self, stations: &Stations, frame: Frame) -> Option<Labelled> {
        self.nodes.iter().find_map(|&node| {
            let Node::Drive(at, port) = node else { return None };
            let node = ports::canopen::node(&stations.drives[at].drive, port)?;
            let function = node.function(&frame)?;
            let address = match function {
                Function::Nmt => Nmt::parse(frame.data()).map(|nmt| nmt.node),
                Function::Sync => None,
                _ => Some(node.number()),
            };
            let is_answer = function.is_from_node(&frame);
            let header = Header { is_answer, identifier: frame.standard_id(), address };
            Some(Labelled { frame, header })
        })
    }

    /// Keeps each node whose PLC is in stop pre-operational, and starts it when the stop ends.
    #[inline]
    pub(super) fn follow_plc_stops(&mut self, stations: &mut Stations, log: &mut Log) {
        if stations.injector.has_plc_stops() || !self.stopped_plcs.is_empty() {
            for at in 0..self.nodes.len() {
                self.follow_plc_stop(stations, log, self.nodes[at]);
            }
        }
    }

    fn follow_plc_stop(&mut self, stations: &mut Stations, log: &mut Log, node: Node) {
        let Node::Drive(at, port) = node else { return };
        let station = &stations.drives[at];
        let is_stopped = stations.injector.is_plc_stopped(station.id());
        let known = self.stopped_plcs.extract_if(.., |it| it.node == node).next();
        let mut has_halted_node = known.is_some_and(|it| it.has_halted_node);
        let canopen =
            ports::canopen::node(&station.drive, port).map(|it| (it.number(), it.state()));
        if let Some((number, state)) = canopen.filter(|_| self.takes_part(stations, node)) {
            if is_stopped && state == State::Operational {
                has_halted_node = true;
                self.order(
                    stations,
                    log,
                    Nmt { command: Command::EnterPreOperational, node: number },
                );
            } else if !is_stopped && std::mem::take(&mut has_halted_node) {
                self.order(stations, log, Nmt { command: Command::Start, node: number });
            }
        } else if is_stopped && known.is_none() && !hears_of_stop(stations, at) {
            let text = "MOVILINK does not tell a drive that its PLC is in stop, so `plc-stop` does \
                        nothing; for a PLC that falls silent, inject `unplug`";
            log.warn(stations.id(node), text.to_owned());
        }
        if is_stopped || has_halted_node {
            self.stopped_plcs.push(StoppedPlc { node, has_halted_node });
        }
    }

    /// Sends an NMT message in the name of the master. No other injection touches it.
    fn order(&mut self, stations: &mut Stations, log: &mut Log, nmt: Nmt) {
        let (frame, timing) = (nmt.frame(), Timing::now(self.config.has_ports));
        let sending = Sending { from: None, connection: 0, timing };
        transit::trace(stations, log, sending, || frame.on(self.id()));
        self.deliver(stations, log, None, &frame, queue);
    }

    /// The frames that the nodes send by their own timers, each with its period in ms. Those that an
    /// injection might keep from the clients are left out.
    pub(crate) fn periodic_frames(&self, stations: &Stations) -> Vec<(Frame, u64)> {
        let mut frames = Vec::new();
        for &node in self.nodes.iter().filter(|&&node| number(stations, node).is_some()) {
            let Node::Drive(at, port) = node else { continue };
            let sender = Sender::Device(stations.id(node));
            let passes = |&(frame, _): &(Frame, u64)| {
                let header = self.label(stations, frame).map_or(frame.header(), |it| it.header);
                self.takes_part(stations, node)
                    && !stations.injector.may_strike(self.id().into(), sender, header)
            };
            let own = ports::canopen::periodic_frames(&stations.drives[at].drive, port);
            frames.extend(own.into_iter().filter(passes));
        }
        frames
    }
}

/// Whether any port of a drive would tell it that its PLC is in stop.
fn hears_of_stop(stations: &Stations, at: usize) -> bool {
    let station = &stations.drives[at];
    station.drive.setup().buses.iter().any(|&port| match port {
        Bus::Fieldbus => station.protocol.key() != Modbus.key(),
        _ => ports::canopen::node_number(&station.drive, port).is_some(),
    })
}

/// What a master has to know of a node.
#[derive(Debug)]
pub(crate) struct Slave {
    pub(crate) node: canopen::Node,
    pub(crate) is_plc_stopped: bool,
}

impl Stations {
    /// The nodes on a bus, each with its drive.
    pub(crate) fn canopen_nodes(
        &self,
        bus: Medium,
    ) -> impl Iterator<Item = (&DriveStation, Cow<'_, canopen::Node>)> {
        self.drives.iter().flat_map(move |station| {
            let node = move |port| Some((station, ports::canopen::node(&station.drive, port)?));
            station.ports_on(bus).filter_map(node)
        })
    }

    /// The node on a port of the drive at this position.
    pub(crate) fn canopen_slave(&self, at: usize, port: Bus) -> Option<Slave> {
        let station = &self.drives[at];
        let node = ports::canopen::node(&station.drive, port)?.into_owned();
        Some(Slave { node, is_plc_stopped: self.injector.is_plc_stopped(station.id()) })
    }
}
