//! What spans a rig's cells. Whoever holds it acts on all of them between the same two cycles.

use super::lookout::{Ending, Lookout, Until};
use super::probes::Probes;
use super::snapshots::{Snapshot, Snapshots};
use crate::cell::Cell;
use crate::condition::Condition;
use crate::error::Error;
use crate::ids::Subject;
use crate::injection::{InjectionSchedule, Injections};
use crate::log::{Log, RigEventKind};
use crate::recording::{Checkpoint, Entry, Recorder};
use crate::runtime::Runtime;

/// Events are gathered this often in a long step that is not idle, which bounds their memory.
const LONGEST_RUN_MS: u64 = 1000;

#[derive(Debug, Default)]
pub(crate) struct Boundary {
    pub(crate) recorder: Option<Recorder>,
    pub(crate) snapshots: Snapshots,
    pub(crate) probes: Probes,
    schedule: InjectionSchedule,
    seed: u64,
    /// Gathers the cells' logs. It is kept for its capacity, so that a step allocates nothing.
    log: Log,
}

impl Boundary {
    pub(super) fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub(super) fn fork(&self) -> Self {
        Self { schedule: self.schedule.clone(), ..Self::new(self.seed) }
    }

    pub(crate) fn injections<'a>(&'a mut self, runtime: &'a Runtime) -> Injections<'a> {
        let Self { schedule, recorder, seed, .. } = self;
        Injections { runtime, schedule, recorder: recorder.as_mut(), seed: *seed }
    }

    /// Runs up to `ms` cycles, but none while `condition` holds. Returns how many.
    pub(crate) fn run(&mut self, runtime: &Runtime, ms: u64, condition: Option<&Condition>) -> u64 {
        if condition.is_some_and(|condition| runtime.is_met(condition)) {
            return 0;
        }
        let ending = condition.map(|condition| Ending { condition, truth: true });
        self.run_until(runtime, ms, Until { endings: ending.as_slice(), is_at_accident: false })
    }

    /// Runs up to `ms` cycles, and ends after the first that brings what `until` names. Returns how
    /// many it ran. It may end early if it is to end at an accident.
    ///
    /// The cells run on their own until something that spans them may be due.
    pub(crate) fn run_until(&mut self, runtime: &Runtime, ms: u64, until: Until<'_>) -> u64 {
        let mut left = ms;
        while left > 0 {
            let limits = [
                runtime.longest_run_ms(left, LONGEST_RUN_MS),
                self.schedule.horizon(runtime.time_ms()),
                self.recorder.as_ref().map_or(u64::MAX, Recorder::horizon),
            ];
            let cycles = self.run_cells(runtime, limits.into_iter().fold(left, u64::min), until);
            let Self { log, recorder, .. } = self;
            if let Some(recorder) = recorder {
                recorder.advance(cycles);
            }
            runtime.collect(recorder.as_mut(), log);
            if let Some(recorder) = recorder.as_mut().filter(|it| it.is_checkpoint_due()) {
                for drive in &runtime.directory.drives {
                    let checkpoint = runtime.visit(drive, |it| Checkpoint::of(&it.drive));
                    recorder.note_checkpoint(drive, checkpoint);
                }
            }
            self.injections(runtime).apply_due();
            left -= cycles;
            let has_come = |it: &Ending<'_>| runtime.is_met(it.condition) == it.truth;
            if left == 0 || until.is_at_accident || until.endings.iter().any(has_come) {
                break;
            }
        }
        ms - left
    }

    /// Runs every cell for `most` cycles, or for fewer if a condition or an injection asks for a
    /// look. Returns how many.
    fn run_cells(&mut self, runtime: &Runtime, most: u64, until: Until<'_>) -> u64 {
        let Self { log, probes, schedule, .. } = self;
        let mut cycles = most;
        let mut stepped = Vec::new();
        if most > 1 {
            let lookout = Lookout::new(runtime, until, schedule.conditions(), schedule.spendable());
            if runtime.is_better_shared(&lookout.cells) {
                cycles = 1;
            } else if !lookout.is_empty() {
                cycles = lookout.run(runtime, probes, most);
                stepped = lookout.cells;
            }
        }
        runtime.run_cells(cycles, log, |number, cell| {
            if stepped.binary_search(&number).is_err() {
                probes.step(number, cell, cycles);
            }
            !probes.reads(number)
        });
        cycles
    }

    fn record(&mut self, entry: Entry) {
        if let Some(recorder) = &mut self.recorder {
            recorder.push(entry);
        }
    }

    pub(super) fn save(&mut self, runtime: &Runtime, name: &str) -> Result<(), Error> {
        self.snapshots.save(runtime, &self.schedule, name)?;
        self.record(Entry::Save(name.to_owned()));
        Ok(())
    }

    pub(super) fn restore(&mut self, runtime: &Runtime, name: &str) -> Result<(), Error> {
        let snapshot = self.snapshots.get(name)?.clone();
        self.record(Entry::Restore(name.to_owned()));
        self.go_back(runtime, snapshot, format!("back at the snapshot {name}"));
        Ok(())
    }

    /// `cells` are those of the rig at power-on.
    pub(super) fn reset(&mut self, runtime: &Runtime, cells: Vec<Cell>) {
        self.record(Entry::Reset);
        self.go_back(runtime, Snapshot::at_power_on(cells), "back at power-on".to_owned());
    }

    pub(super) fn forget(&mut self, name: &str) -> Result<(), Error> {
        self.snapshots.forget(name)?;
        self.record(Entry::Forget(name.to_owned()));
        Ok(())
    }

    fn go_back(&mut self, runtime: &Runtime, snapshot: Snapshot, news: String) {
        // The cells stay locked until the restore is logged, so that no port's event comes before it.
        let mut cells = runtime.lock_all();
        self.schedule = snapshot.put_back(runtime, &mut cells, &mut self.log);
        self.log.time_ms = runtime.time_ms();
        self.log.has_stored = true;
        self.log.add(Subject::Rig, RigEventKind::Restore, news);
        self.log.sort();
        runtime.collect(self.recorder.as_mut(), &mut self.log);
    }

    /// Switches the rules of the first release on or off, in the snapshots too.
    pub(crate) fn use_first_release_rules(&mut self, runtime: &Runtime, is_on: bool) {
        if let Some(recorder) = &mut self.recorder {
            recorder.is_as_version_1 = is_on;
        }
        let mut cells = runtime.lock_all();
        for cell in cells.iter_mut().map(|cell| &mut **cell).chain(self.snapshots.cells_mut()) {
            for station in &mut cell.stations.drives {
                station.drive.use_first_release_rules(is_on);
            }
        }
    }
}
