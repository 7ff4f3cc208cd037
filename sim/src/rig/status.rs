//! How a rig's drives are, and why they stand.

use vdrive_core::signal::Signal;
use vdrive_core::why::{self, Reason};
use vdrive_core::{Bus, Drive, fault_name, ports, program};

use super::Rig;
use super::names::Entry;
use crate::Error;
use crate::cell::{Medium, Plan, Station};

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

fn wrong_rate(drive: &Drive, port: Bus, Plan { name, rate, .. }: &Plan) -> Option<Reason> {
    let (own, theirs) = (ports::sbus::kilobits(drive, port), rate / 1000);
    let parameter = if port == Bus::Sbus2 { "P894" } else { "P884" };
    (own != theirs).then(|| Reason {
        cause: format!(
            "it is set to {own} kbit/s, and so hears nothing of {name}, which runs at {theirs}"
        ),
        remedy: format!("set {parameter}={theirs}-kbit"),
    })
}

impl Rig {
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

    /// Everything that keeps a drive from moving.
    pub fn why(&self, drive: &str) -> Result<Vec<Reason>, Error> {
        let entry = self.drive(drive)?;
        let injected = self.injections_about(drive)?.into_iter().filter(|it| it.has_begun);
        let injected = injected.map(|injection| Reason {
            cause: format!("`{}` is injected", injection.text),
            remedy: format!("undo {}", injection.id),
        });
        let cell = self.cells[entry.cell].lock();
        let Station { drive, module, taps, .. } = &cell.crew.stations[entry.station];
        let deaf = taps.iter().filter_map(|&(port, medium)| {
            let bus = cell.sbuses.iter().find(|bus| medium == Medium::Sbus(bus.plan.number))?;
            wrong_rate(drive, port, &bus.plan)
        });
        let own = why::explain(drive, module.map(|module| module.idleness(drive)));
        Ok(injected.chain(deaf).chain(own).collect())
    }
}
