//! A rig as the console shows it.
//!
//! Looking does not stop the whole rig, and a cell is held only while plain data is copied out of it.
//! So drives of different cells may be seen a cycle apart.

mod debugger;
mod manual;
mod probes;
mod program;

use std::collections::BTreeSet;

use vdrive_core::signal::Signal;
use vdrive_core::view::{DriveSummary, Health};
use vdrive_core::{Bus, Drive, Model};

use super::Rig;
use super::names::Entry;
use crate::cell::Medium;
use crate::{Error, Tap};

pub use debugger::{Debugger, Halt};
pub use manual::Manual;
pub use probes::Probe;
pub(crate) use probes::Probes;
pub use program::{Variable, revision, source_texts, variables};
pub use vdrive_core::{fault_name, view};
pub use vdrive_ipos::SourceLine as Place;

const PORTS: [Bus; 4] = [Bus::Sbus, Bus::Sbus2, Bus::Rs485, Bus::Fieldbus];

/// A drive in the overview.
#[derive(Debug, Clone, Copy)]
pub struct DriveOverview<'a> {
    rig: &'a Rig,
    entry: &'a Entry,
    pub summary: DriveSummary,
    /// By `PORTS`: its address and how the data come.
    ports: [(Option<i64>, Health); PORTS.len()],
    controlling: Option<Bus>,
}

/// A drive's connection to a bus.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link<'a> {
    /// `modbus` for its own port.
    pub bus: &'a str,
    pub address: Option<i64>,
    pub health: Health,
    /// P101 or P100 names it.
    pub is_in_control: bool,
}

/// Something that carries telegrams.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Carrier<'a> {
    pub name: &'a str,
    /// `sbus`, `rs485` or `modbus`.
    pub kind: &'static str,
    /// Of an RS-485 line; else 0.
    pub baud: u32,
}

impl<'a> DriveOverview<'a> {
    fn new(rig: &'a Rig, entry: &'a Entry, drive: &Drive) -> Self {
        let port = |bus| match entry.setup.buses.contains(&bus) {
            true => (
                Signal::address(bus).and_then(|it| it.get(drive).as_i64()),
                view::health(drive, bus),
            ),
            false => (None, Health::Idle),
        };
        let controlling = view::controlling_bus(drive);
        Self { rig, entry, summary: view::summary(drive), ports: PORTS.map(port), controlling }
    }

    pub fn name(&self) -> &'a str {
        &self.entry.name
    }

    pub fn model(&self) -> Model {
        self.entry.setup.model
    }

    pub fn links(&self) -> impl Iterator<Item = Link<'a>> {
        PORTS.into_iter().zip(self.ports).filter_map(|(port, (address, health))| {
            let bus = match self.entry.taps.iter().find(|tap| tap.0 == port) {
                Some(&(_, medium)) => self.rig.name_of(medium.into()),
                None if port == Bus::Fieldbus && self.entry.setup.buses.contains(&port) => "modbus",
                None => return None,
            };
            let address = address.filter(|_| health != Health::Master);
            Some(Link { bus, address, health, is_in_control: self.controlling == Some(port) })
        })
    }
}

#[doc(hidden)]
impl Rig {
    /// Every drive, in the order of the rig file. Each cell is taken once.
    pub fn summaries(&self) -> Vec<DriveOverview<'_>> {
        let mut all = Vec::with_capacity(self.drives().len());
        for cell in &self.cells {
            let cell = cell.lock();
            let stations = cell.crew.stations.iter();
            all.extend(
                stations.map(|it| DriveOverview::new(self, &self.drives()[it.number], &it.drive)),
            );
        }
        all.sort_by_key(|overview| overview.entry.number);
        all
    }

    /// A copy of a drive, to be looked at at leisure.
    pub fn copy_of(&self, drive: &str) -> Result<(DriveOverview<'_>, Drive), Error> {
        let entry = self.drive(drive)?;
        let drive = self.visit(entry, |station| station.drive.clone());
        Ok((DriveOverview::new(self, entry, &drive), drive))
    }

    /// Keeps all traffic in the cells of these buses, and in the others only what the ports need.
    pub fn tap_only(&self, buses: &[&str]) {
        let subjects = buses.iter().flat_map(|name| self.subjects_named(name));
        let wanted: BTreeSet<_> = subjects.filter_map(|subject| self.locate(subject)?.1).collect();
        for (at, cell) in self.cells.iter().enumerate() {
            cell.lock().log.tap = if wanted.contains(&at) { Tap::All } else { Tap::Ports };
        }
    }

    pub fn models(&self) -> impl Iterator<Item = (&str, Model)> {
        self.drives().iter().map(|entry| (entry.name.as_str(), entry.setup.model))
    }

    /// The buses, and then the Modbus ports by the names of their gateways and drives.
    pub fn carriers(&self) -> Vec<Carrier<'_>> {
        let carrier = |name, kind| Carrier { name, kind, baud: 0 };
        let names = &self.names;
        // Backwards, since a line has the rate of its first drive.
        let mut bauds = vec![0; names.lines.len()];
        for entry in self.drives().iter().rev() {
            for &(_, medium) in &entry.taps {
                if let Medium::Line(line) = medium {
                    bauds[line] = entry.setup.baud;
                }
            }
        }
        let sbuses = names.sbuses.iter().map(|bus| carrier(bus.name.as_str(), "sbus"));
        let lines = names.lines.iter().enumerate();
        let lines =
            lines.map(|(at, line)| Carrier { baud: bauds[at], ..carrier(&line.name, "rs485") });
        let cards = self.drives().iter().filter(|it| it.setup.buses.contains(&Bus::Fieldbus));
        let ports = names.gateways.iter().map(|it| &it.name).chain(cards.map(|it| &it.name));
        sbuses.chain(lines).chain(ports.map(|name| carrier(name, "modbus"))).collect()
    }
}
