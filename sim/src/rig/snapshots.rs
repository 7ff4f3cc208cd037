//! Copies of a whole rig, and the way back to them.

use std::sync::atomic::Ordering;

use vdrive_core::program;

use super::names::find;
use super::{Boundary, Rig, power_on};
use crate::Error;
use crate::cell::Cell;
use crate::cell::log::Subject;
use crate::injection::Agenda;
use crate::recording::Entry;

const MOST_SNAPSHOTS: usize = 1000;
/// In all snapshots together, which bounds their memory.
const MOST_DRIVES: usize = 50_000;
const MOST_NAME_BYTES: usize = 256;

#[derive(Debug, Clone)]
pub(super) struct Snapshot {
    time_ms: u64,
    cells: Vec<Cell>,
    agenda: Agenda,
}

fn key(Boundary { snapshots, .. }: &Boundary, name: &str) -> Result<String, Error> {
    find("snapshot", name, snapshots.keys()).map(|_| name.to_ascii_lowercase())
}

impl Rig {
    /// Keeps the whole rig as it is, in place of any earlier snapshot of this name.
    pub fn save(&self, name: &str) -> Result<(), Error> {
        let (mut boundary, cells) = self.freeze();
        let most = MOST_SNAPSHOTS.min(MOST_DRIVES / self.drives().len().max(1));
        if !(1..=MOST_NAME_BYTES).contains(&name.len()) {
            return Err(Error::Invalid(format!(
                "a snapshot's name has 1 to {MOST_NAME_BYTES} characters"
            )));
        } else if key(&boundary, name).is_err() && boundary.snapshots.len() >= most {
            return Err(Error::Refused(format!("this rig can keep {most} snapshots; forget one")));
        }
        boundary.note(|| Entry::Save(name.to_owned()));
        let cells = cells.iter().map(|cell| Cell::clone(cell)).collect();
        let snapshot = Snapshot { time_ms: self.time_ms(), cells, agenda: boundary.agenda.clone() };
        boundary.snapshots.insert(name.to_ascii_lowercase(), snapshot);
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
            agenda: Agenda::default(),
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
        boundary.agenda = snapshot.agenda;
        self.time_ms.store(snapshot.time_ms, Ordering::Release);
        self.restores.fetch_add(1, Ordering::Release);
        (boundary.log.time_ms, boundary.log.has_stored) = (snapshot.time_ms, true);
        boundary.log.tell(Subject::Rig, "restore", news);
        self.sort_out(boundary);
    }
}
