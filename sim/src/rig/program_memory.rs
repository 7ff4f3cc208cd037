//! Bounds the memory of the programs that are loaded while a rig runs.

use std::sync::{Arc, Weak};

use vdrive_core::program;
use vdrive_ipos::Program;

use super::Rig;
use crate::Error;

const MAX_BYTES: usize = 256 << 20;
/// About what a command takes with its source line and its shortcut, and what a name takes.
const COMMAND_BYTES: usize = 128;
const NAME_BYTES: usize = 128;

/// The programs that a drive or a snapshot may still hold.
#[derive(Debug, Default)]
pub(super) struct ProgramMemory {
    programs: Vec<Reservation>,
    bytes: usize,
}

#[derive(Debug)]
struct Reservation {
    program: Weak<Program>,
    bytes: usize,
}

/// About the memory that it takes.
pub(crate) fn bytes_of(program: &Program) -> usize {
    let (project, files) = program.source();
    let paths = project.sources.iter().chain(&project.include).map(|path| path.as_os_str().len());
    let files = files.iter().map(|(name, content)| 3 * name.as_os_str().len() + content.len());
    let names = program.variable_names().iter().map(|(_, name)| name.len());
    let texts: usize = paths.chain(files).chain(names).map(|bytes| NAME_BYTES + bytes).sum();
    size_of::<Program>() + texts + program.source_lines().len() * COMMAND_BYTES
}

impl ProgramMemory {
    fn forget_freed(&mut self) {
        self.programs.retain(|reservation| reservation.program.strong_count() > 0);
        self.bytes = self.programs.iter().map(|reservation| reservation.bytes).sum();
    }

    fn reserved_for(&self, program: &Arc<Program>) -> usize {
        let mut all = self.programs.iter();
        let found = all.find(|reservation| reservation.program.as_ptr() == Arc::as_ptr(program));
        found.map_or(0, |reservation| reservation.bytes)
    }
}

impl Rig {
    /// An error unless there is room for this program in place of the drive's own. The room is free
    /// again once no drive and no snapshot has the program.
    pub(super) fn reserve_program(&self, drive: &str, new: &Arc<Program>) -> Result<(), Error> {
        let old =
            self.visit(self.drive(drive)?, |station| program::loaded(&station.drive).cloned());
        let bytes = bytes_of(new);
        let mut memory = self.program_memory.lock();
        if memory.bytes + bytes > MAX_BYTES {
            memory.forget_freed();
            let replaced = old.map_or(0, |old| memory.reserved_for(&old));
            if memory.bytes - replaced + bytes > MAX_BYTES {
                return Err(Error::Refused(format!(
                    "loaded programs take at most {} MiB, with those that snapshots keep; load \
                     smaller ones, or forget a snapshot",
                    MAX_BYTES >> 20
                )));
            }
        }
        memory.programs.push(Reservation { program: Arc::downgrade(new), bytes });
        memory.bytes += bytes;
        Ok(())
    }
}
