//! The devices of a cell with what joins them, and what all its buses know about them.

use std::sync::Arc;

use vdrive_bus::device::Direction;
use vdrive_bus::fieldbus::Protocol;
use vdrive_core::view::Word;
use vdrive_core::{Bus, Drive, ports, stored};
use vdrive_plant::conveyor::Conveyors;
use vdrive_plant::{Gantry, Machine};

use super::address::Address;
use super::events;
use super::injector::FaultInjector;
use super::node::Node;
use super::rejections::{Rejection, Rejections};
use super::wire::Wire;
use crate::gateway::Gateway;
use crate::ids::{DeviceId, Medium, Sender, Subject};
use crate::io::Io;
use crate::log::{Log, LogBody, LogEntry};
use crate::machine;
use crate::module::{self, Joined, Module};
use crate::signal::Signal;

/// Which port of a drive is on which bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BusLink {
    pub(crate) port: Bus,
    pub(crate) medium: Medium,
}

/// A drive, its machine, and what it is connected to. The fields that every cycle uses come first.
#[derive(Debug, Clone)]
#[repr(C)]
pub(crate) struct DriveStation {
    /// The position of the drive whose encoder is wired to it.
    pub(crate) leader: Option<usize>,
    /// It is a side of a gantry, which steps it.
    pub(crate) is_joined: bool,
    pub(crate) machine: Machine,
    pub(crate) drive: Drive,
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) links: Vec<BusLink>,
    /// What its fieldbus card speaks.
    pub(crate) protocol: &'static dyn Protocol,
    /// The ready program that it runs.
    pub(crate) module: Option<&'static Module>,
    /// Its program is not the one of the rig file.
    pub(crate) has_own_program: bool,
    /// It has stored something that the state folder has yet to collect.
    pub(crate) is_unsaved: bool,
}

/// A gateway and what it is connected to.
#[derive(Debug, Clone)]
pub(crate) struct GatewayStation {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    /// The number of its SBus.
    pub(crate) bus: usize,
    pub(crate) protocol: &'static dyn Protocol,
    pub(crate) gateway: Gateway,
}

/// An I/O station and what its card speaks.
#[derive(Debug, Clone)]
pub(crate) struct IoStation {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) protocol: &'static dyn Protocol,
    pub(crate) io: Io,
}

/// A gantry and its drives.
#[derive(Debug, Clone)]
pub(crate) struct GantryStation {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    /// The positions of its two drives.
    pub(crate) sides: [usize; 2],
    pub(crate) gantry: Gantry,
}

/// These refer to each other by their positions in the lists here. A rig file has one `Stations`
/// for the whole rig, and each cell gets a share of it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stations {
    /// In the order of the rig.
    pub(crate) drives: Vec<DriveStation>,
    pub(crate) gateways: Vec<GatewayStation>,
    pub(crate) ios: Vec<IoStation>,
    pub(crate) gantries: Vec<GantryStation>,
    pub(crate) conveyors: Conveyors,
    pub(crate) wires: Vec<Wire>,
    /// The positions of the drives that have a leader.
    pub(super) followers: Vec<usize>,
    pub(super) injector: FaultInjector,
    pub(super) rejections: Rejections,
}

impl DriveStation {
    pub(super) fn id(&self) -> DeviceId {
        DeviceId::Drive(self.number)
    }

    /// Its ports that are on this bus.
    pub(crate) fn ports_on(&self, medium: Medium) -> impl Iterator<Item = Bus> {
        self.links.iter().filter(move |link| link.medium == medium).map(|link| link.port)
    }

    /// Gives its words the names that they have under its ready program, and returns a target or
    /// a position that takes two. Only the words from `first` on are real, and its places count from there.
    pub(crate) fn name_words(
        &self,
        direction: Direction,
        first: usize,
        words: &mut [Word],
    ) -> Option<Joined> {
        if let Some(module) = self.module {
            module.name_words(direction, words);
        }
        module::join_halves(self.module, &self.drive, words.get(first..)?)
    }

    #[inline(always)]
    fn step(&mut self) {
        if !self.is_joined {
            machine::step(&mut self.drive, &mut self.machine, self.leader.is_some());
        }
    }

    /// Runs up to `most` cycles, until there is news or the drive rests. Returns how many.
    pub(super) fn run(&mut self, most: u64) -> u64 {
        let mut left = most;
        loop {
            machine::step(&mut self.drive, &mut self.machine, false);
            left -= 1;
            if left == 0 || self.has_news() || self.drive.rest_ms() > 0 {
                return most - left;
            }
        }
    }

    #[inline]
    fn has_news(&self) -> bool {
        self.drive.has_news() || self.machine.has_events()
    }

    #[inline(never)]
    fn report(&mut self, log: &mut Log) {
        let time_ms = log.time_ms;
        let subject = self.id().into();
        let entry = |event| LogEntry { time_ms, subject, body: LogBody::Drive(event) };
        log.entries.extend(self.drive.events().map(entry));
        events::of_machine(log, subject, &mut self.machine);
        if stored::take_changed(&mut self.drive) {
            self.is_unsaved = true;
            log.has_stored = true;
        }
    }
}

impl AsRef<Machine> for DriveStation {
    #[inline]
    fn as_ref(&self) -> &Machine {
        &self.machine
    }
}

impl AsMut<Machine> for DriveStation {
    #[inline]
    fn as_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }
}

impl IoStation {
    pub(crate) fn id(&self) -> DeviceId {
        DeviceId::Io(self.number)
    }
}

impl GantryStation {
    pub(crate) fn machines<'a>(&self, drives: &'a [DriveStation]) -> [&'a Machine; 2] {
        self.sides.map(|at| &drives[at].machine)
    }

    fn step(&mut self, drives: &mut [DriveStation], log: &mut Log) {
        if let Ok([one, other]) = drives.get_disjoint_mut(self.sides) {
            let machines = [&mut one.machine, &mut other.machine];
            machine::step_joined(&mut self.gantry, [&mut one.drive, &mut other.drive], machines);
        }
        if let Some(skew_mm) = self.gantry.watch(self.machines(drives)) {
            let names = self.sides.map(|at| &*drives[at].name);
            events::of_skew(log, Subject::Gantry(self.number), &self.gantry, names, skew_mm);
        }
    }
}

impl GatewayStation {
    pub(super) fn id(&self) -> DeviceId {
        DeviceId::Gateway(self.number)
    }
}

/// The drives that a master can reach on a bus, each with its address there.
fn slaves(drives: &[DriveStation], medium: Medium) -> impl Iterator<Item = (&DriveStation, u8)> {
    drives.iter().flat_map(move |station| {
        let is_slave = |&port: &Bus| port != Bus::Rs485 || ports::rs485::is_slave(&station.drive);
        let slave_ports = station.ports_on(medium).filter(is_slave);
        slave_ports.map(move |port| (station, ports::address(&station.drive, port)))
    })
}

fn addresses(drives: &[DriveStation], medium: Medium) -> Vec<u8> {
    slaves(drives, medium).map(|(_, address)| address).collect()
}

impl Stations {
    /// The position in the cell of the drive with this number in the rig.
    pub(super) fn position(&self, number: usize) -> Option<usize> {
        self.drives.binary_search_by_key(&number, |station| station.number).ok()
    }

    /// A device as the node behind its fieldbus port.
    pub(crate) fn fieldbus_node(&self, device: DeviceId) -> Option<Node> {
        match device {
            DeviceId::Drive(number) => Some(Node::Drive(self.position(number)?, Bus::Fieldbus)),
            DeviceId::Gateway(number) => {
                self.gateways.iter().position(|it| it.number == number).map(Node::Gateway)
            }
            DeviceId::Io(number) => {
                self.ios.binary_search_by_key(&number, |it| it.number).ok().map(Node::Io)
            }
        }
    }

    pub(super) fn id(&self, node: Node) -> DeviceId {
        match node {
            Node::Drive(at, _) => self.drives[at].id(),
            Node::Gateway(at) => self.gateways[at].id(),
            Node::Io(at) => self.ios[at].id(),
        }
    }

    pub(super) fn name(&self, node: Node) -> &Arc<str> {
        match node {
            Node::Drive(at, _) => &self.drives[at].name,
            Node::Gateway(at) => &self.gateways[at].name,
            Node::Io(at) => &self.ios[at].name,
        }
    }

    /// `from` is `None` for a client.
    pub(super) fn sender(&self, from: Option<Node>) -> Sender {
        from.map_or(Sender::Client, |node| Sender::Device(self.id(node)))
    }

    pub(crate) fn at_address(&self, medium: Medium, address: u8) -> Option<&DriveStation> {
        slaves(&self.drives, medium).find(|&(_, own)| own == address).map(|(station, _)| station)
    }

    pub(super) fn addresses(&self, medium: Medium) -> Vec<u8> {
        addresses(&self.drives, medium)
    }

    /// Keeps and logs what has come to nothing at a device or on a bus.
    pub(super) fn reject(
        &mut self,
        log: &mut Log,
        subject: impl Into<Subject>,
        rejection: impl Into<Rejection>,
    ) {
        let subject = subject.into();
        self.rejections.note(log, subject, rejection.into(), || match subject {
            Subject::Bus(medium) => addresses(&self.drives, medium),
            _ => Vec::new(),
        });
    }

    /// Keeps and logs what the drive at this position has refused of the last telegram.
    #[inline]
    pub(super) fn collect_rejection(&mut self, log: &mut Log, at: usize) {
        if let Some(rejection) = ports::take_rejection(&mut self.drives[at].drive) {
            self.reject(log, self.drives[at].id(), rejection);
        }
    }

    pub(super) fn is_lone_drive(&self) -> bool {
        self.drives.len() == 1
            && self.gateways.is_empty()
            && self.ios.is_empty()
            && self.wires.is_empty()
            && self.conveyors.all().is_empty()
    }

    /// Runs one cycle of every device.
    #[inline]
    pub(super) fn step(&mut self, log: &mut Log) {
        self.feed_encoders();
        self.drives.iter_mut().for_each(DriveStation::step);
        for gantry in &mut self.gantries {
            gantry.step(&mut self.drives, log);
        }
        if !self.conveyors.all().is_empty() {
            self.conveyors.step(&mut self.drives);
        }
        self.ios.iter_mut().for_each(|station| station.io.step());
        for station in &mut self.gateways {
            let id = station.id();
            station.gateway.step(|text| log.warn(id, text));
        }
    }

    /// For how many cycles every drive rests. Those of a gantry never do.
    #[inline(always)]
    pub(super) fn rest_ms(&self) -> u64 {
        let mut ms = u64::MAX;
        for station in &self.drives {
            ms = ms.min(machine::rest_ms(&station.drive, &station.machine));
            if ms == 0 {
                break;
            }
        }
        ms
    }

    /// For how many cycles the other stations do nothing. A gateway always has a drive to ask.
    pub(super) fn others_idle_ms(&self) -> u64 {
        let watchdogs = self.ios.iter().map(|station| station.io.idle_ms());
        if self.gateways.is_empty() {
            watchdogs.fold(self.conveyors.idle_ms(), u64::min)
        } else {
            0
        }
    }

    /// Lets so many idle cycles pass.
    pub(super) fn skip(&mut self, ms: u64) {
        for station in &mut self.drives {
            machine::skip(&mut station.drive, &station.machine, ms);
        }
        self.conveyors.skip(ms);
        self.ios.iter_mut().for_each(|station| station.io.skip(ms));
    }

    /// Whether a signal keeps its value while the cell is idle.
    pub(crate) fn is_constant_while_idle(&self, address: &Address) -> bool {
        match *address {
            Address::Drive(at, Signal::Drive(signal)) => {
                self.drives.get(at).is_some_and(|it| signal.is_constant_at_rest(&it.drive))
            }
            Address::Drive(at, Signal::Declared(named)) => self.drives.get(at).is_some_and(|it| {
                named.now(&it.drive).is_none_or(|signal| signal.is_constant_at_rest(&it.drive))
            }),
            Address::Drive(_, Signal::Field { .. } | Signal::Machine(_)) => true,
            Address::Io(..) | Address::Gantry(..) | Address::Conveyor(..) | Address::Part(..) => {
                true
            }
        }
    }

    /// Each follower sees its leader as the last cycle left it, whatever their order.
    #[inline]
    pub(super) fn feed_encoders(&mut self) {
        for &at in &self.followers {
            if let Some(leader) = self.drives[at].leader {
                let shaft = self.drives[leader].machine.position().shaft;
                let station = &mut self.drives[at];
                machine::feed_encoder(&mut station.drive, &mut station.machine, shaft);
            }
        }
    }

    /// Moves the events of the devices and the mechanics into the log.
    #[inline]
    pub(super) fn report(&mut self, log: &mut Log) {
        for station in self.drives.iter_mut().filter(|station| station.has_news()) {
            station.report(log);
        }
        if self.conveyors.has_events() {
            events::of_conveyors(log, &mut self.conveyors);
        }
        for station in &mut self.ios {
            let id = station.id();
            station.io.take_warnings().into_iter().for_each(|text| log.warn(id, text));
        }
    }
}
