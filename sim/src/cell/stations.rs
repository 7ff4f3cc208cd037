//! The drives and gateways of a cell, and what all its buses know about them.

use std::sync::Arc;

use vdrive_bus::fieldbus::Protocol;
use vdrive_core::{Bus, Drive, ports, stored};
use vdrive_plant::Machine;

use super::injector::FaultInjector;
use super::node::Node;
use super::rejections::{Rejection, Rejections};
use crate::gateway::Gateway;
use crate::ids::{DeviceId, Medium, Sender, Subject};
use crate::log::{Log, LogBody, LogEntry};
use crate::machine;
use crate::module::Module;

/// Which port of a drive is on which bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BusLink {
    pub(crate) port: Bus,
    pub(crate) medium: Medium,
}

/// A drive, its machine, and what it is connected to.
#[derive(Debug, Clone)]
pub(crate) struct DriveStation {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) drive: Drive,
    pub(crate) machine: Machine,
    pub(crate) links: Vec<BusLink>,
    /// What its fieldbus card speaks.
    pub(crate) protocol: &'static dyn Protocol,
    /// The station whose encoder is wired to it. In a rig file this is a position in the rig, and
    /// in a cell a position in the cell.
    pub(crate) leader: Option<usize>,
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

#[derive(Debug, Clone, Default)]
pub(crate) struct Stations {
    /// In the order of the rig.
    pub(crate) drives: Vec<DriveStation>,
    pub(crate) gateways: Vec<GatewayStation>,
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

    #[inline]
    fn step(&mut self) {
        let leader_shaft = self.leader.map(|_| self.drive.fed_shaft());
        machine::step(&mut self.drive, &mut self.machine, leader_shaft);
    }

    fn prefetch(&self) {
        self.drive.prefetch();
        vdrive_core::prefetch(&self.machine);
    }

    fn report(&mut self, log: &mut Log) {
        let time_ms = log.time_ms;
        let subject = self.id().into();
        let entry = |event| LogEntry { time_ms, subject, body: LogBody::Drive(event) };
        log.entries.extend(self.drive.events().map(entry));
        if stored::take_changed(&mut self.drive) {
            self.is_unsaved = true;
            log.has_stored = true;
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
        }
    }

    pub(super) fn id(&self, node: Node) -> DeviceId {
        match node {
            Node::Drive(at, _) => self.drives[at].id(),
            Node::Gateway(at) => self.gateways[at].id(),
        }
    }

    pub(super) fn name(&self, node: Node) -> &Arc<str> {
        match node {
            Node::Drive(at, _) => &self.drives[at].name,
            Node::Gateway(at) => &self.gateways[at].name,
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
            Subject::Device(_) | Subject::Rig => Vec::new(),
        });
    }

    /// Keeps and logs what the drive at this position has refused of the last telegram.
    #[inline]
    pub(super) fn collect_rejection(&mut self, log: &mut Log, at: usize) {
        if let Some(rejection) = ports::take_rejection(&mut self.drives[at].drive) {
            self.reject(log, self.drives[at].id(), rejection);
        }
    }

    /// Runs one cycle of every device. `is_cold` if other cells have had the cache since the last.
    pub(super) fn step(&mut self, log: &mut Log, is_cold: bool) {
        self.feed_encoders();
        if is_cold {
            self.step_cold_drives();
        } else {
            self.drives.iter_mut().for_each(DriveStation::step);
        }
        for station in &mut self.gateways {
            let id = station.id();
            station.gateway.step(|text| log.warn(id, text));
        }
    }

    /// Fetches each drive into the cache while the one before it has its turn.
    fn step_cold_drives(&mut self) {
        if let Some(first) = self.drives.first() {
            first.prefetch();
        }
        for at in 0..self.drives.len() {
            if let Some(next) = self.drives.get(at + 1) {
                next.prefetch();
            }
            self.drives[at].step();
        }
    }

    /// Each follower sees its leader as the last cycle left it, whatever their order.
    pub(super) fn feed_encoders(&mut self) {
        for &at in &self.followers {
            if let Some(leader) = self.drives[at].leader {
                let shaft = self.drives[leader].machine.position().shaft;
                let station = &mut self.drives[at];
                machine::feed_encoder(&mut station.drive, &mut station.machine, shaft);
            }
        }
    }

    /// Moves the drives' events into the log.
    pub(super) fn report(&mut self, log: &mut Log) {
        for station in self.drives.iter_mut().filter(|station| station.drive.has_news()) {
            station.report(log);
        }
    }
}
