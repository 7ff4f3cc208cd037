//! The phases of a recorded run, and the moments at which a sweep tries it.

use std::collections::BTreeSet;
use std::ops::Range;

use vdrive_core::view;

use crate::cell::{Address, IoSignal};
use crate::directory::{Located, Selection};
use crate::error::Error;
use crate::injection::{self, catalog, starts_with_words};
use crate::replay::Replay;
use crate::rig::Rig;

/// How closely a sweep looks.
#[derive(Debug, Clone, Copy)]
pub struct Spacing {
    /// Every moment is a multiple of this.
    pub every_ms: u64,
    /// All moments are tried from so long before a phase begins to so long after.
    pub around_ms: u64,
}

/// A phase lasts until a drive's control word, status word, state or fault changes, or a bit of an
/// I/O station.
#[derive(Debug, Default)]
pub struct Phases {
    /// The times at which one ends and the next begins.
    changes: Vec<u64>,
    pub end_ms: u64,
    /// The drives and I/O stations at which something has changed since the first cycle.
    active: BTreeSet<String>,
    /// The time and the words of each `undo`.
    undos: Vec<(u64, String)>,
}

/// The signals that mark phases, and the name of each one's owner.
fn markers(rig: &Rig) -> Result<(Selection, Vec<&str>), Error> {
    let (mut signals, mut owners) = (Vec::new(), Vec::new());
    for drive in &rig.directory().drives {
        let mut names = vec!["state".to_owned(), "fault".to_owned()];
        let words = rig.runtime.visit(drive, |it| view::process_data(&it.drive, 0));
        for (title, words) in ["PO", "PI"].into_iter().zip(words) {
            let with_bits = (1..).zip(words).filter(|(_, word)| word.bits.is_some());
            names.extend(with_bits.map(|(number, _)| format!("{title}{number}")));
        }
        for name in names {
            signals.push(rig.runtime.locate(&format!("{}.{name}", drive.name))?);
            owners.push(drive.name.as_str());
        }
    }
    for station in rig.directory().ios.iter().map(|it| &it.entry) {
        let cell = rig.runtime.cells[station.cell].lock();
        let io = &cell.stations.ios[station.at].io;
        for (point, _) in io.points().filter(|&(point, _)| io.is_bit(point)) {
            let address = Address::Io(station.at, IoSignal::Point(point));
            signals.push(Located { cell: station.cell, address });
            owners.push(station.name.as_str());
        }
    }
    Ok((Selection::of_signals(signals), owners))
}

impl Phases {
    /// Runs a recording to its end.
    pub fn of(replay: &mut Replay) -> Result<Self, Error> {
        replay.stop_comparing();
        let (signals, owners) = markers(replay.rig())?;
        let owners: Vec<_> = owners.into_iter().map(str::to_owned).collect();
        let mut phases = Self::default();
        let mut before = replay.rig().sample(&signals).values;
        while !replay.is_over() {
            let next_ms = replay.cycle() + 1;
            loop {
                let undo = replay.next_undo().map(|which| (replay.cycle(), which.to_owned()));
                phases.undos.extend(undo);
                if !replay.run_toward(next_ms)? {
                    break;
                }
            }
            drop(replay.rig().runtime.history.take_traffic());
            let now = replay.rig().sample(&signals).values;
            if now != before {
                phases.changes.push(replay.cycle());
                let changed = (0..now.len()).filter(|&at| now[at] != before[at]);
                phases.active.extend(changed.map(|at| owners[at].clone()));
            }
            before = now;
        }
        if replay.rig().runtime.restore_count() > 0 {
            let text = "the test resets the rig or restores a snapshot, which would undo every \
                        injection; a sweep starts each run from power-on, so leave that out";
            return Err(Error::Refused(text.to_owned()));
        }
        phases.end_ms = replay.cycle();
        Ok(phases)
    }

    /// When the test first undoes this injection, by `all` or by its first words.
    pub fn undone_at_ms(&self, injection: &str) -> Option<u64> {
        let is_meant =
            |which: &str| which.eq_ignore_ascii_case("all") || starts_with_words(injection, which);
        self.undos.iter().find(|(_, which)| is_meant(which)).map(|&(ms, _)| ms)
    }

    /// How many phases lie within these times.
    pub fn count(&self, times: &Range<u64>) -> usize {
        1 + self.changes.iter().filter(|&&ms| times.start < ms && ms < times.end).count()
    }

    /// The first and the last moment of `times`, and those around the beginning of a phase or in its
    /// middle.
    pub fn moments(
        &self,
        times: &Range<u64>,
        Spacing { every_ms, around_ms }: Spacing,
    ) -> Vec<u64> {
        let inner = self.changes.iter().copied().filter(|&ms| times.start < ms && ms < times.end);
        let starts: Vec<_> = [times.start].into_iter().chain(inner).collect();
        let ends = starts.iter().skip(1).chain([&times.end]);
        let mut moments = BTreeSet::from([times.start, times.end.saturating_sub(1)]);
        let mut next = 0;
        for (&start, &end) in starts.iter().zip(ends) {
            let first = start.saturating_sub(around_ms).div_ceil(every_ms).max(next);
            let last = (start + around_ms).min(times.end) / every_ms;
            moments.extend((first..=last).map(|it| it * every_ms));
            next = next.max(last + 1);
            moments.insert(start.midpoint(end) / every_ms * every_ms);
        }
        moments.into_iter().filter(|ms| times.contains(ms)).collect()
    }

    /// One fault, a loss of power, a jam and a pulled cable, for each station that took part.
    pub fn usual_injections(&self, rig: &Rig) -> Vec<String> {
        let (runtime, directory) = (&rig.runtime, rig.directory());
        let is_gateway = |name: &str| directory.gateways.iter().any(|it| it.name == name);
        let mut all = Vec::new();
        for name in
            directory.device_names().filter(|it| self.active.contains(*it) || is_gateway(it))
        {
            let fault = catalog::faults(runtime, name).into_iter().take(1);
            let kinds = fault.chain(["power-loss", "jam"].map(String::from));
            let kinds = kinds.chain(catalog::unplugs(runtime, name));
            all.extend(kinds.map(|kind| format!("{name} {kind}")));
        }
        all.retain(|text| injection::parse(runtime, text).is_ok());
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_lie_around_each_change_and_in_the_middle_of_each_phase() {
        let phases = Phases { changes: vec![50, 303, 310], end_ms: 1000, ..Phases::default() };
        let moments = phases.moments(&(105..1000), Spacing { every_ms: 10, around_ms: 20 });
        assert_eq!(moments, [105, 110, 120, 200, 290, 300, 310, 320, 330, 650, 999]);
        assert_eq!(phases.count(&(105..1000)), 3);
    }
}
