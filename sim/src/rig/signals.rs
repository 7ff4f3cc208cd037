//! Writing a rig's signals, all or nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use vdrive_core::program;
use vdrive_core::signal::Value;

use crate::cell::Input;
use crate::directory::DriveEntry;
use crate::error::Error;
use crate::recording::{Entry, Recorder};
use crate::runtime::Runtime;
use crate::signal::Signal;

/// Tries the writes on copies first, so that none is made unless all can be. The boundary is held.
pub(super) fn write(
    runtime: &Runtime,
    mut recorder: Option<&mut Recorder>,
    writes: &[(impl AsRef<str>, Value)],
) -> Result<(), Error> {
    let signals = writes.iter().map(|(name, _)| runtime.directory.signal(name.as_ref()));
    let signals: Vec<_> = signals.collect::<Result<_, _>>()?;
    let is_written = |is: fn(Signal) -> bool| signals.iter().any(|&(_, signal)| is(signal));
    if is_written(Signal::fills_keypad) && is_written(Signal::reads_keypad) {
        let text = "P806: the keypad has yet to be carried over; set it apart from P807";
        return Err(Error::Refused(text.to_owned()));
    }
    let mut cells = runtime.lock_some(signals.iter().map(|(entry, _)| entry.cell));
    let mut trials = BTreeMap::new();
    for (&(entry, signal), (name, value)) in signals.iter().zip(writes) {
        let station = &cells[&entry.cell].stations.drives[entry.station];
        let copy = || (station.drive.clone(), station.machine.clone());
        let (drive, machine) = trials.entry(entry.number).or_insert_with(copy);
        let refused = |error| Error::Refused(format!("{}: {error}", name.as_ref()));
        signal.set(drive, machine, value).map_err(refused)?;
    }
    if let Some(recorder) = &mut recorder {
        recorder.push(Entry::set(writes));
    }
    for (&(entry, signal), (_, value)) in signals.iter().zip(writes) {
        if let Some(cell) = cells.get_mut(&entry.cell) {
            let input = Input::Set { station: entry.station, signal, value };
            runtime.apply(recorder.as_deref_mut(), cell, input);
        }
    }
    drop(cells);
    for &(entry, signal) in &signals {
        carry_keypad(runtime, entry, signal);
    }
    Ok(())
}

/// The rig has one keypad, so what P807 has copied into it is there for every drive's P806.
fn carry_keypad(runtime: &Runtime, entry: &DriveEntry, written: Signal) {
    if !written.fills_keypad() && !written.reads_keypad() {
        return;
    }
    let copy = runtime.visit(entry, |station| station.drive.keypad().clone());
    if written.fills_keypad() {
        for other in &runtime.directory.drives {
            runtime.visit(other, |station| station.drive.keypad().clone_from(&copy));
        }
    } else if let Some(copied) = copy.as_ref().and_then(|copy| copy.program()) {
        // The state folder keeps a program that has replaced the rig's.
        runtime.visit(entry, |station| {
            let loaded = program::loaded(&station.drive);
            if loaded.is_some_and(|loaded| Arc::ptr_eq(loaded, copied)) {
                station.has_own_program = true;
                station.is_unsaved = true;
            }
        });
    }
}
