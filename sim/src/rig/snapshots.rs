//! Copies of a whole rig, and the way back to them.

use std::sync::atomic::Ordering;

use vdrive_core::program;

use super::names::unknown;
use super::{Boundary, Rig, power_on};
use crate::Error;
use crate::cell::Cell;
use crate::cell::log::Subject;
use crate::injection::InjectionSchedule;
use crate::recording::Entry;

const MOST_SNAPSHOTS: usize = 1000;
/// In all snapshots together, which bounds their memory.
const MOST_DRIVES: usize = 50_000;
/// For the injections and the delayed messages of all snapshots.
const MAX_INJECTED_BYTES: usize = 256 << 20;
const MOST_NAME_BYTES: usize = 256;

#[derive(Debug, Clone)]
pub(super) struct Snapshot {
    time_ms: u64,
    cells: Vec<Cell>,
    schedule: InjectionSchedule,
    /// What its injections and its delayed messages take.
    injected_bytes: usize,
}

fn key(Boundary { snapshots, .. }: &Boundary, name: &str) -> Result<String, Error> {
    let key = name.to_ascii_lowercase();
    if snapshots.contains_key(&key) {
        Ok(key)
    } else {
        Err(unknown("snapshot", name, snapshots.keys()))
    }
}

impl Rig {
    /// Keeps the whole rig as it is, in place of any earlier snapshot of this name.
    pub fn save(&self, name: &str) -> Result<(), Error> {
        let (mut boundary, cells) = self.freeze();
        let most = MOST_SNAPSHOTS.min(MOST_DRIVES / self.drives().len().max(1));
        if !(1..=MOST_NAME_BYTES).contains(&name.len()) {
            return Err(Error::Invalid(format!(
                "a snapshot's name has 1 to {MOST_NAME_BYTES} bytes"
            )));
        }
        let key = name.to_ascii_lowercase();
        if !boundary.snapshots.contains_key(&key) && boundary.snapshots.len() >= most {
            return Err(Error::Refused(format!("this rig can keep {most} snapshots; forget one")));
        }
        let delayed_bytes: usize = cells.iter().map(|cell| cell.crew.noise.delayed.bytes()).sum();
        let injected_bytes = delayed_bytes + boundary.schedule.bytes();
        let others = boundary.snapshots.iter().filter(|(other, _)| **other != key);
        let kept_bytes: usize = others.map(|(_, snapshot)| snapshot.injected_bytes).sum();
        if kept_bytes + injected_bytes > MAX_INJECTED_BYTES {
            return Err(Error::Refused(format!(
                "snapshots keep at most {} MiB of injections and delayed messages, and this one \
                 needs {} more; forget one, or undo injections",
                MAX_INJECTED_BYTES >> 20,
                injected_bytes.div_ceil(1 << 20)
            )));
        }
        boundary.note(|| Entry::Save(name.to_owned()));
        let snapshot = Snapshot {
            time_ms: self.time_ms(),
            cells: cells.iter().map(|cell| Cell::clone(cell)).collect(),
            schedule: boundary.schedule.clone(),
            injected_bytes,
        };
        boundary.snapshots.insert(key, snapshot);
        Ok(())
    }

    /// Goes back to a snapshot, with its time and its injections. The snapshot stays.
    pub fn restore(&self, name: &str) -> Result<(), Error> {
        let mut boundary = self.boundary.lock();
        let snapshot = boundary.snapshots[&key(&boundary, name)?].clone();
        boundary.note(|| Entry::Restore(name.to_owned()));
        self.go_back(&mut boundary, snapshot, format!("back at the snapshot {name}"));
        Ok(())
    }

    /// Goes back to time 0, as the rig was at power-on. Snapshots stay.
    pub fn reset(&self) -> Result<(), Error> {
        let snapshot = Snapshot {
            time_ms: 0,
            cells: power_on(self.origin.open()?),
            schedule: InjectionSchedule::default(),
            injected_bytes: 0,
        };
        let mut boundary = self.boundary.lock();
        boundary.note(|| Entry::Reset);
        self.go_back(&mut boundary, snapshot, "back at power-on".to_owned());
        Ok(())
    }

    /// Frees a snapshot.
    pub fn forget(&self, name: &str) -> Result<(), Error> {
        let mut boundary = self.boundary.lock();
        let key = key(&boundary, name)?;
        boundary.note(|| Entry::Forget(name.to_owned()));
        boundary.snapshots.remove(&key);
        Ok(())
    }

    /// The name and the time of each snapshot.
    pub fn snapshots(&self) -> Vec<(String, u64)> {
        self.boundary.lock().snapshots.iter().map(|(name, it)| (name.clone(), it.time_ms)).collect()
    }

    /// How often the rig has gone back to a snapshot or to power-on.
    #[doc(hidden)]
    pub fn restore_count(&self) -> u64 {
        self.restores.load(Ordering::Acquire)
    }

    /// Switches the rules of the first release on or off, in the snapshots too.
    pub(crate) fn use_first_release_rules(&self, is_on: bool) {
        let (mut boundary, mut cells) = self.freeze();
        let saved = boundary.snapshots.values_mut().flat_map(|snapshot| &mut snapshot.cells);
        for cell in cells.iter_mut().map(|cell| &mut **cell).chain(saved) {
            for station in &mut cell.crew.stations {
                station.drive.use_first_release_rules(is_on);
            }
        }
    }

    /// Clients and onlookers are no part of a snapshot, and stay as they are.
    fn go_back(&self, boundary: &mut Boundary, snapshot: Snapshot, news: String) {
        let mut cells: Vec<_> = self.cells.iter().map(|cell| cell.lock()).collect();
        for (now, mut then) in cells.iter_mut().zip(snapshot.cells) {
            then.log.tap = now.log.tap;
            then.keep_connections(&now.connections);
            for (old, new) in now.crew.stations.iter_mut().zip(&mut then.crew.stations) {
                *program::observer(&mut new.drive) = program::observer(&mut old.drive).take();
            }
            boundary.log.absorb(&mut then.log);
            **now = then;
        }
        boundary.schedule = snapshot.schedule;
        self.time_ms.store(snapshot.time_ms, Ordering::Release);
        self.restores.fetch_add(1, Ordering::Release);
        (boundary.log.time_ms, boundary.log.has_stored) = (snapshot.time_ms, true);
        boundary.log.tell(Subject::Rig, "restore", news);
        self.sort_out(boundary);
    }
}
