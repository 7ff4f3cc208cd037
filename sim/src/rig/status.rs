//! How a rig's drives are, and why they stand.

use vdrive_core::signal::Signal;
use vdrive_core::why::Reason;
use vdrive_core::{fault_name, program};

use crate::cell::{BusLink, DriveStation, why};
use crate::directory::DriveEntry;
use crate::ids::Subject;
use crate::injection::Injection;
use crate::runtime::Runtime;

/// A drive at a glance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DriveStatus {
    /// Its name in the rig file.
    pub name: String,
    /// Its model, as a rig file names it.
    pub model: &'static str,
    /// `off`, `24v` or `mains`.
    pub power: &'static str,
    /// The number of its state, which the signal `state` reads too.
    pub state: u8,
    /// The state in words.
    pub state_name: &'static str,
    /// The number of the fault that it shows; 0 for none.
    pub fault: u8,
    /// The fault in words.
    pub fault_name: &'static str,
    /// The motor's speed.
    pub speed_rpm: f64,
    /// What the signal `position` reads, in increments.
    pub position: i32,
    /// Each bus with the drive's address on it, as `can0:1`.
    pub buses: Vec<String>,
    /// The name of its program; empty for none.
    pub program: String,
    /// Where each task is, as `file:line`; empty for one that does not run.
    pub tasks: [String; 3],
}

pub(super) fn of(runtime: &Runtime, entry: &DriveEntry) -> DriveStatus {
    runtime.visit(entry, |DriveStation { drive, .. }| {
        let with_address = |&BusLink { port, medium }: &BusLink| {
            let address = Signal::address(port)?.get(drive);
            Some(format!("{}:{address}", runtime.directory.name_of(medium)))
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
            tasks: program::task_lines(drive)
                .map(|line| line.map(ToString::to_string).unwrap_or_default()),
            buses: entry.links.iter().filter_map(with_address).collect(),
        }
    })
}

/// The `injections` that have begun come first, since they are the likeliest cause.
pub(super) fn why(runtime: &Runtime, subject: Subject, injections: &[Injection]) -> Vec<Reason> {
    let mut reasons = Vec::new();
    for injection in injections.iter().filter(|injection| injection.has_begun) {
        reasons.push(Reason {
            cause: format!("`{}` is injected", injection.text),
            remedy: format!("undo {}", injection.id),
        });
    }
    let Some(cell) = runtime.cell_of(subject) else {
        let remedy = "give a drive the key `sbus` or `rs485` in the rig".to_owned();
        reasons.push(Reason { cause: "no drive is on it".to_owned(), remedy });
        return reasons;
    };
    match subject {
        Subject::Device(device) => reasons.extend(why::of_device(&cell, device)),
        Subject::Bus(medium) => reasons.extend(why::of_bus(&cell, medium)),
        Subject::Rig => {}
    }
    reasons
}
