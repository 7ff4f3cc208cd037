//! Running a drive by hand, also one under a ready program.

use vdrive_bus::device::Direction;
use vdrive_core::signal::Value;
use vdrive_core::view::Word;
use vdrive_core::view::manual::{self, Command, Means, Writes};

use crate::cell::DriveStation;
use crate::error::Error;
use crate::module::Module;
use crate::rig::Rig;

const MAX_RPM: f64 = 6000.0;

/// What can be done with a drive by hand.
#[derive(Debug, Clone, Copy)]
pub struct Manual {
    pub can_run: bool,
    /// The unit of a target. It is empty for a drive that does not position.
    pub target_unit: &'static str,
    module: Option<&'static Module>,
}

impl Manual {
    pub(super) fn of(&DriveStation { module, ref drive, .. }: &DriveStation) -> Self {
        let means = manual::means(drive);
        let own_unit = if means == Means::Position { "increments" } else { "" };
        let target_unit = module.map_or(own_unit, Module::target_unit);
        Self { can_run: module.is_some() || means == Means::Speed, target_unit, module }
    }

    /// The number of process data words of the drive's ready program, or 0 if it has none.
    pub fn word_count(&self) -> usize {
        self.module.map_or(0, Module::word_count)
    }

    /// Gives the PO and PI words the names that they have under a ready program.
    pub fn name_words(&self, [mut outputs, mut inputs]: [Vec<Word>; 2]) -> [Vec<Word>; 2] {
        if let Some(module) = self.module {
            module.name_words(Direction::Output, &mut outputs);
            module.name_words(Direction::Input, &mut inputs);
        }
        [outputs, inputs]
    }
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
