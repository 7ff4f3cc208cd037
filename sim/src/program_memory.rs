//! Bounds the memory of the programs that are loaded while a rig runs.

use std::sync::{Arc, Weak};

use vdrive_ipos::Program;

use crate::error::Error;

const MAX_BYTES: usize = 256 << 20;
/// About what a command takes with its source line and its shortcut, and what a name takes.
const COMMAND_BYTES: usize = 128;
const NAME_BYTES: usize = 128;

/// The programs that a drive or a snapshot may still hold.
#[derive(Debug, Default)]
pub(crate) struct ProgramMemory {
    programs: Vec<Reservation>,
    bytes: usize,
}

#[derive(Debug)]
struct Reservation {
    program: Weak<Program>,
    bytes: usize,
}

/// About the memory that a program takes.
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

    /// An error unless there is room for a `new` program in place of a drive's `old` one. The room
    /// is free again once no drive and no snapshot has the program.
    pub(crate) fn reserve(
        &mut self,
        new: &Arc<Program>,
        old: Option<&Arc<Program>>,
    ) -> Result<(), Error> {
        let bytes = bytes_of(new);
        if self.bytes + bytes > MAX_BYTES {
            self.forget_freed();
            let replaced = old.map_or(0, |old| self.reserved_for(old));
            if self.bytes - replaced + bytes > MAX_BYTES {
                return Err(Error::Refused(format!(
                    "loaded programs take at most {} MiB, with those that snapshots keep; load \
                     smaller ones, or forget a snapshot",
                    MAX_BYTES >> 20
                )));
            }
        }
        self.programs.push(Reservation { program: Arc::downgrade(new), bytes });
        self.bytes += bytes;
        Ok(())
    }
}
