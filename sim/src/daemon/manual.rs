//! Running a drive by hand, also one under a ready program.

use vdrive_bus::device::Direction;
use vdrive_core::signal::Value;
use vdrive_core::view::manual::{self, Command, Means, Writes};
use vdrive_core::view::{self, Word};

use crate::cell::DriveStation;
use crate::error::Error;
use crate::module::Module;
use crate::rig::Rig;

const MAX_RPM: f64 = 6000.0;

/// What can be done with a drive by hand.
#[derive(Debug, Clone)]
pub struct Manual {
    pub can_run: bool,
    /// The unit of a target. It is empty for a drive that does not position.
    pub target_unit: String,
    /// For a target in increments on a machine with a transmission: so many make one mm or degree.
    pub target_per_unit: Option<f64>,
}

impl Manual {
    pub(super) fn of(&DriveStation { module, ref drive, .. }: &DriveStation) -> Self {
        let means = manual::means(drive);
        let (target_unit, target_per_unit) = match module {
            Some(module) => (module.target_unit(drive), None),
            None if means == Means::Position => {
                let per_unit = drive.setup().transmission.map(|it| it.increments_per_unit());
                ("increments".to_owned(), per_unit.map(|it| it * drive.counts_per_increment()))
            }
            None => (String::new(), None),
        };
        Self { can_run: module.is_some() || means == Means::Speed, target_unit, target_per_unit }
    }
}

/// A drive's PO and PI words, named as in a trace. A ready program has all its words before any has come.
pub(super) fn process_data(station: &DriveStation) -> [Vec<Word>; 2] {
    let in_use = station.module.map_or(0, Module::word_count);
    let [mut outputs, mut inputs] = view::process_data(&station.drive, in_use);
    for (direction, words) in [(Direction::Output, &mut outputs), (Direction::Input, &mut inputs)] {
        if let Some(joined) = station.name_words(direction, 0, words) {
            words[joined.low].value = joined.text;
        }
    }
    [outputs, inputs]
}

/// Sets the signals that a command takes, and returns them.
pub(super) fn operate(rig: &Rig, drive: &str, command: Command) -> Result<Writes, Error> {
    let entry = rig.directory().drive(drive)?;
    if let Command::Run { rpm } | Command::Move { rpm, .. } = command
        && !(-MAX_RPM..=MAX_RPM).contains(&rpm)
    {
        let remedy = format!("it takes -{MAX_RPM} to {MAX_RPM}");
        return Err(Error::Invalid(format!("{rpm} rpm is out of range; {remedy}")));
    }
    let (module, drive) = rig.runtime.visit(entry, |it| (it.module, it.drive.clone()));
    let writes = match module {
        Some(module) => module.writes(&drive, command),
        None => manual::writes(&drive, command),
    };
    let writes = writes.map_err(|cause| Error::Refused(format!("{}: {cause}", entry.name)))?;
    let full =
        |(name, value): &(String, String)| (format!("{}.{name}", entry.name), Value::parse(value));
    rig.set(&writes.iter().map(full).collect::<Vec<_>>())?;
    Ok(writes)
}
