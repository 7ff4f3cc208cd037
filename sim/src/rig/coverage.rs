//! Which states and faults each drive has met, and which it never has.

use vdrive_core::{State, view};

use crate::directory::{Directory, DriveEntry};
use crate::runtime::Met;

/// The states and the faults that one drive can have.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DriveCoverage {
    pub drive: String,
    pub model: &'static str,
    pub states: Vec<CoverageItem>,
    pub faults: Vec<CoverageItem>,
}

/// A state or a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CoverageItem {
    pub number: u8,
    pub name: &'static str,
    pub is_met: bool,
}

/// `met` has an entry for each drive.
pub(crate) fn of_drives(directory: &Directory, met: &[Met]) -> Vec<DriveCoverage> {
    directory.drives.iter().zip(met).map(|(drive, &met)| of_drive(drive, met)).collect()
}

fn of_drive(drive: &DriveEntry, met: Met) -> DriveCoverage {
    let is_listed = |&state: &State| {
        view::can_have_state(&drive.setup, state) || met.states.contains(state as u8)
    };
    let states = view::all_states().filter(is_listed).map(|state| CoverageItem {
        number: state as u8,
        name: state.name(),
        is_met: met.states.contains(state as u8),
    });
    let faults = view::possible_faults(drive.setup.model).map(|(number, name)| CoverageItem {
        number,
        name,
        is_met: met.faults.contains(number),
    });
    DriveCoverage {
        drive: drive.name.clone(),
        model: drive.setup.model.name(),
        states: states.collect(),
        faults: faults.collect(),
    }
}
