//! How a rig's drives are, and why they stand.

use vdrive_core::signal::Signal;
use vdrive_core::why::{self, Reason};
use vdrive_core::{Bus, fault_name, program};

use super::Rig;
use super::names::Entry;
use crate::Error;
use crate::cell::log::Subject;
use crate::cell::{Medium, Station};
use crate::machine::Axis;

/// A drive at a glance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DriveStatus {
    pub name: String,
    pub model: &'static str,
    pub power: &'static str,
    pub state: u8,
    pub state_name: &'static str,
    /// 0 for none.
    pub fault: u8,
    pub fault_name: &'static str,
    pub speed_rpm: f64,
    pub position: i32,
    /// Each bus with the drive's address on it, as `can0:1`.
    pub buses: Vec<String>,
    /// The name of its program; empty for none.
    pub program: String,
    /// Where each task is, as `file:line`; empty for one that does not run.
    pub tasks: [String; 3],
}

impl Rig {
    /// A drive's machine on its travel.
    #[doc(hidden)]
    pub fn axis(&self, drive: &str) -> Result<Axis, Error> {
        Ok(self.visit(self.drive(drive)?, |station| Axis::of(&station.drive, &station.machine)))
    }

    /// Every drive, in the order of the rig file, and the time at which they were so.
    pub fn status(&self) -> (u64, Vec<DriveStatus>) {
        let _boundary = self.boundary.lock();
        (self.time_ms(), self.drives().iter().map(|entry| self.describe(entry)).collect())
    }

    /// One drive at a glance.
    pub fn status_of(&self, drive: &str) -> Result<DriveStatus, Error> {
        self.drive(drive).map(|entry| self.describe(entry))
    }

    fn describe(&self, entry: &Entry) -> DriveStatus {
        self.visit(entry, |Station { drive, .. }| {
            let connection = |&(port, medium): &(Bus, Medium)| {
                Some(format!(
                    "{}:{}",
                    self.name_of(medium.into()),
                    Signal::address(port)?.get(drive)
                ))
            };
            DriveStatus {
                name: entry.name.clone(),
                model: entry.setup.model.name(),
                power: drive.power().name(),
                state: drive.state() as u8,
                state_name: drive.state().name(),
                fault: drive.fault(),
                fault_name: fault_name(drive.fault()),
                speed_rpm: drive.speed_rpm(),
                position: drive.position(),
                program: program::name(drive).unwrap_or_default().to_owned(),
                tasks: program::places(drive)
                    .map(|place| place.map(ToString::to_string).unwrap_or_default()),
                buses: entry.taps.iter().filter_map(connection).collect(),
            }
        })
    }

    /// Everything that keeps a drive from moving as it is told, and the traffic that came to
    /// nothing. For a gateway or a bus, what is wrong with its traffic.
    pub fn why(&self, name: &str) -> Result<Vec<Reason>, Error> {
        let subject = match self.subjects_named(name).next() {
            Some(subject) => subject,
            None => Subject::Drive(self.drive(name)?.number),
        };
        let mut reasons = Vec::new();
        for injection in self.injections_on(subject).into_iter().filter(|it| it.has_begun) {
            reasons.push(Reason {
                cause: format!("`{}` is injected", injection.text),
                remedy: format!("undo {}", injection.id),
            });
        }
        let Some((_, Some(cell))) = self.locate(subject) else {
            let remedy = "give a drive the key `sbus` or `rs485` in the rig".to_owned();
            reasons.push(Reason { cause: "no drive is on it".to_owned(), remedy });
            return Ok(reasons);
        };
        let cell = self.cells[cell].lock();
        match subject {
            Subject::Drive(number) => {
                let station = &cell.crew.stations[self.drives()[number].station];
                let idleness = station.module.map(|module| module.idleness(&station.drive));
                reasons.extend(cell.why_cut_off(station));
                reasons.extend(why::explain(
                    &station.drive,
                    station.machine.resistance(),
                    idleness,
                ));
                reasons.extend(cell.why_unserved(station));
            }
            Subject::Gateway(number) => reasons.extend(cell.why_gateway(number)),
            bus => reasons.extend(cell.why_bus(bus)),
        }
        Ok(reasons)
    }
}
