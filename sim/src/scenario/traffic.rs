//! The last telegrams of the drives that a failure is about.

use std::collections::{BTreeSet, VecDeque};

use crate::cell::Owner;
use crate::ids::{BusId, DeviceId};
use crate::rig::{self, Rig};
use crate::trace::Decoded;
use crate::traffic::TraceEntry;

const SHOWN: usize = 10;
/// So many are kept, since most of those on a shared bus may be other drives'.
const KEPT: usize = 4096;

#[derive(Debug, Clone, Default)]
pub(super) struct RecentTraffic {
    devices: BTreeSet<DeviceId>,
    /// The buses whose traffic is kept. Empty for all.
    buses: BTreeSet<BusId>,
    entries: VecDeque<TraceEntry>,
}

/// The devices that have this name, or that move what has it.
fn devices_of(rig: &Rig, name: &str) -> Vec<DeviceId> {
    if let Some(device) = rig.directory().find_device(name) {
        return vec![device];
    }
    let found = rig.runtime.conveyor_under(name).or_else(|| rig.runtime.owner(name).ok());
    let Some((cell, owner)) = found else { return Vec::new() };
    let stations = &rig.runtime.cells[cell].lock().stations;
    let positions = match owner {
        Owner::Gantry(at) => stations.gantries[at].sides.to_vec(),
        Owner::Conveyor(at) => stations.conveyors.all()[at].data().machines().collect(),
        Owner::Drive(_) | Owner::Io(_) | Owner::Part(_) => (0..stations.drives.len()).collect(),
    };
    positions.into_iter().map(|at| DeviceId::Drive(stations.drives[at].number)).collect()
}

impl RecentTraffic {
    /// `names` are those of signals, devices, buses and the like. With none, all traffic counts.
    pub(super) fn about(rig: &Rig, names: &[String]) -> Self {
        let directory = rig.directory();
        let owners = || names.iter().filter_map(|name| name.split('.').next());
        let devices: BTreeSet<_> = owners().flat_map(|name| devices_of(rig, name)).collect();
        let mut buses: BTreeSet<_> =
            devices.iter().flat_map(|&it| directory.buses_of(it)).collect();
        for gateway in (0..directory.gateways.len()).map(DeviceId::Gateway) {
            if directory.buses_of(gateway).iter().any(|bus| buses.contains(bus)) {
                buses.insert(BusId::Fieldbus(gateway));
            }
        }
        buses.extend(owners().filter_map(|name| directory.find_bus(name)).map(BusId::from));
        Self { devices, buses, entries: VecDeque::new() }
    }

    pub(super) fn keep(&mut self, traffic: Vec<TraceEntry>) {
        let is_all = self.buses.is_empty() && self.devices.is_empty();
        let is_wanted = |entry: &TraceEntry| is_all || self.buses.contains(&entry.message.bus());
        self.entries.extend(traffic.into_iter().filter(is_wanted));
        self.entries.drain(..self.entries.len().saturating_sub(KEPT));
    }

    /// The lines to show, the oldest first.
    pub(super) fn lines(&self, rig: &Rig) -> Vec<String> {
        let newest_first = self.entries.iter().rev().filter_map(|entry| {
            let decoded = rig::decode(rig, entry);
            let is_own_port = matches!(entry.message.bus(), BusId::Fieldbus(_));
            (is_own_port || self.concerns(rig, &decoded)).then(|| decoded.to_string())
        });
        let mut lines: Vec<_> = newest_first.take(SHOWN).collect();
        lines.reverse();
        lines
    }

    /// Whether a message on a shared bus is from one of the devices, or may be for one.
    fn concerns(&self, rig: &Rig, message: &Decoded) -> bool {
        let sender = rig.directory().find_device(&message.from);
        let recipients = message.to.split(", ").filter_map(|it| rig.directory().find_device(it));
        let recipients: Vec<_> = recipients.collect();
        let is_answer = sender.is_some() && message.to.is_empty();
        self.devices.is_empty()
            || sender.iter().chain(&recipients).any(|device| self.devices.contains(device))
            || recipients.is_empty() && !is_answer
    }
}
