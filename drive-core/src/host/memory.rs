//! The variables as a program reads and writes them, and what its errors lead to.

use vdrive_ipos::{ProgramError, SourceLine, Var};

use super::diagnosis::{self, Diagnosis};
use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::parameters::{Memory, Param};
use crate::parts::faults::Cause;
use crate::services::item::Item;
use crate::services::{Parts, access, alarms};

#[inline(always)]
pub(super) fn read(parts: &Parts, var: Var) -> i32 {
    if Param::is_behind(var.number()) {
        read_any(parts, var)
    } else {
        parts.variables.get(var.into())
    }
}

#[inline(always)]
pub(super) fn write(parts: &mut Parts, var: Var, value: i32) {
    if is_plain_to_write(parts, var) {
        parts.variables.set(var.into(), value, Memory::Ram);
    } else {
        write_any(parts, var, value);
    }
}

#[inline(always)]
pub(super) fn is_plain_to_write(parts: &Parts, var: Var) -> bool {
    are_plain(parts, var, 1)
}

/// Whether the drive has so many variables from `first` on, and they are nothing but memory.
#[inline(always)]
fn are_plain(parts: &Parts, first: Var, count: usize) -> bool {
    access::are_plain(first.into(), count)
        && usize::from(first.number()) + count <= parts.setup.model.dialect().variables.into()
}

#[cold]
fn read_any(parts: &Parts, var: Var) -> i32 {
    access::read(parts, Item::of_variable(parts.setup.model, var.into()))
}

/// Writes a variable that is not plain memory. The parameter lock is assumed not to bind a program.
#[cold]
fn write_any(parts: &mut Parts, var: Var, value: i32) {
    if let Err(error) = parts.setup.model.dialect().variable(var.number()) {
        return report(parts, error, None);
    }
    let item = Item::of_variable(parts.setup.model, var.into());
    if let Err(refusal) = access::store(parts, item, value, Memory::Ram) {
        parts.events.warn(Warning::NotWritten(var.into(), refusal));
    }
}

/// Reads the variables of a command's structure.
pub(super) fn read_block<const N: usize>(
    parts: &Parts,
    first: Var,
) -> Result<[i32; N], ProgramError> {
    parts.setup.model.dialect().variable(usize::from(first.number()) + N - 1)?;
    Ok(std::array::from_fn(|at| first.offset(at).map_or(0, |var| read(parts, var))))
}

#[inline]
pub(super) fn write_block(
    parts: &mut Parts,
    first: Var,
    offset: usize,
    values: &[i32],
) -> Result<(), ProgramError> {
    if are_plain(parts, first, offset + values.len()) {
        let start = usize::from(first.number()) + offset;
        parts.variables.ram()[start..start + values.len()].copy_from_slice(values);
        return Ok(());
    }
    parts
        .setup
        .model
        .dialect()
        .variable(usize::from(first.number()) + offset + values.len() - 1)?;
    for (var, &value) in (offset..).filter_map(|at| first.offset(at)).zip(values) {
        write(parts, var, value);
    }
    Ok(())
}

/// Warns of an error, and raises its fault if it has one.
pub(super) fn report(parts: &mut Parts, error: ProgramError, line: Option<&SourceLine>) {
    let has_diagnosis = parts.setup.spec().has_program_diagnosis;
    let error = if has_diagnosis && error == ProgramError::LACKING {
        diagnosis::illegal(&mut parts.variables, Diagnosis::Lacking)
    } else {
        error
    };
    let (cause, fault) = match error {
        ProgramError::Illegal(cause) => (cause, Some(Fault::IPOS_ILLEGAL)),
        ProgramError::Overflow(cause) => (cause, Some(Fault::IPOS_INDEX)),
        ProgramError::Watchdog => ("the watchdog has run down", Some(Fault::WATCHDOG)),
        ProgramError::Silent(cause) => (cause, None),
    };
    parts.events.warn(Warning::Program(line.cloned(), cause));
    if let Some(fault) = fault {
        alarms::raise_for(parts, fault, Cause { line: line.cloned(), text: cause });
    }
}
