//! Reading and writing a rig's signals.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use parking_lot::MutexGuard;
use vdrive_core::signal::Value;
use vdrive_core::{Drive, program};

use super::Rig;
use super::names::Entry;
use crate::Error;
use crate::cell::{Cell, Input, Station};
use crate::condition::Condition;
use crate::recording;
use crate::signal::Signal;
use vdrive_plant::Machine;

/// Signals that have been looked up.
#[derive(Debug, Clone)]
pub struct Selection(pub(super) Vec<(usize, usize, Signal)>);

impl Selection {
    pub(crate) fn cells(&self) -> BTreeSet<usize> {
        self.0.iter().map(|&(cell, ..)| cell).collect()
    }
}

/// Signals, all read between the same two cycles.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    pub time_ms: u64,
    pub values: Vec<Value>,
}

impl Rig {
    fn signal(&self, name: &str) -> Result<(&Entry, Signal), Error> {
        let unknown = |cause| Error::Unknown(format!("{name}: {cause}"));
        let Some((drive, signal)) = name.split_once('.') else {
            let example = self.drives().first().map_or("axis1", |entry| &entry.name);
            return Err(unknown(format!("a signal is named DRIVE.SIGNAL, like {example}.speed")));
        };
        let entry = self.drive(drive).map_err(|error| unknown(error.to_string()))?;
        let signal = Signal::parse(signal, &entry.setup);
        Ok((entry, signal.map_err(|error| unknown(error.to_string()))?))
    }

    /// What a signal reads when it holds the choice of this name.
    pub(crate) fn meaning(&self, name: &str, choice: &str) -> Result<Value, Error> {
        let (entry, signal) = self.signal(name)?;
        signal
            .meaning(&entry.setup, choice)
            .map_err(|error| Error::Invalid(format!("{name}: {error}")))
    }

    /// Reads signals by their names, such as `axis1.P130`.
    pub fn get(&self, names: &[impl AsRef<str>]) -> Result<Sample, Error> {
        Ok(self.sample(&self.select(names)?))
    }

    /// Looks names up once, for reading them often.
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Selection, Error> {
        let locate = |(entry, signal): (&Entry, Signal)| (entry.cell, entry.station, signal);
        let signals = names.iter().map(|name| self.signal(name.as_ref()).map(locate));
        signals.collect::<Result<_, _>>().map(Selection)
    }

    /// Reads a selection that this rig gave out.
    pub fn sample(&self, selection: &Selection) -> Sample {
        let _boundary = self.boundary.lock();
        Sample { time_ms: self.time_ms(), values: self.read(selection) }
    }

    /// With the boundary held. The cells are held together, so that no telegram comes in between.
    fn read(&self, Selection(signals): &Selection) -> Vec<Value> {
        let cells = self.lock_cells(signals.iter().map(|signal| signal.0));
        let read = |(cell, station, signal): &(usize, usize, Signal)| {
            let station = cells.get(cell)?.crew.stations.get(*station)?;
            Some(signal.get(&station.drive, &station.machine))
        };
        signals.iter().filter_map(read).collect()
    }

    /// Only the holder of the boundary takes several cells, so their order does not matter.
    fn lock_cells(
        &self,
        wanted: impl Iterator<Item = usize>,
    ) -> BTreeMap<usize, MutexGuard<'_, Cell>> {
        let mut cells = BTreeMap::new();
        for (at, cell) in wanted.filter_map(|at| Some((at, self.cells.get(at)?))) {
            cells.entry(at).or_insert_with(|| cell.lock());
        }
        cells
    }

    /// With the boundary held.
    pub(crate) fn is_met(&self, condition: &Condition) -> bool {
        condition.is_met_by(&self.read(&condition.signals), self.time_ms())
    }

    /// Writes signals by the drives' own rules, left to right, all or nothing.
    pub fn set(&self, writes: &[(impl AsRef<str>, Value)]) -> Result<(), Error> {
        let signals: Vec<_> =
            writes.iter().map(|(name, _)| self.signal(name.as_ref())).collect::<Result<_, _>>()?;
        let is_written = |is: fn(Signal) -> bool| signals.iter().any(|signal| is(signal.1));
        if is_written(Signal::fills_keypad) && is_written(Signal::reads_keypad) {
            let text = "P806: the keypad has yet to be carried over; set it apart from P807";
            return Err(Error::Refused(text.to_owned()));
        }
        let mut boundary = self.boundary.lock();
        let mut cells = self.lock_cells(signals.iter().map(|signal| signal.0.cell));
        let mut trials: BTreeMap<usize, (Drive, Machine)> = BTreeMap::new();
        for (&(entry, signal), (name, value)) in signals.iter().zip(writes) {
            let station = &cells[&entry.cell].crew.stations[entry.station];
            let original = || (station.drive.clone(), station.machine.clone());
            let (drive, machine) = trials.entry(entry.number).or_insert_with(original);
            let refused = |error| Error::Refused(format!("{}: {error}", name.as_ref()));
            signal.set(drive, machine, value).map_err(refused)?;
        }
        boundary.note(|| recording::Entry::set(writes));
        for (&(entry, signal), (_, value)) in signals.iter().zip(writes) {
            if let Some(cell) = cells.get_mut(&entry.cell) {
                let input = Input::Set { station: entry.station, signal, value };
                self.apply(boundary.recorder.as_mut(), cell, input);
            }
        }
        drop(cells);
        for &(entry, signal) in &signals {
            self.carry_keypad(entry, signal);
        }
        Ok(())
    }

    /// The rig has one keypad, so what P807 has copied into it is there for every drive's P806.
    fn carry_keypad(&self, entry: &Entry, written: Signal) {
        if !written.fills_keypad() && !written.reads_keypad() {
            return;
        }
        let copy = self.visit(entry, |station| station.drive.keypad().clone());
        if written.fills_keypad() {
            for other in self.drives() {
                self.visit(other, |station| station.drive.keypad().clone_from(&copy));
            }
        } else if let Some(copied) = copy.as_ref().and_then(|copy| copy.program()) {
            // The state folder keeps a program that has replaced the rig's.
            self.visit(entry, |station| {
                let loaded = program::loaded(&station.drive);
                if loaded.is_some_and(|loaded| Arc::ptr_eq(loaded, copied)) {
                    station.has_own_program = true;
                    station.is_unsaved = true;
                }
            });
        }
    }

    /// Looks at one drive, and holds up only its cell.
    pub(crate) fn visit<T>(&self, entry: &Entry, look: impl FnOnce(&mut Station) -> T) -> T {
        look(&mut self.cells[entry.cell].lock().crew.stations[entry.station])
    }
}
