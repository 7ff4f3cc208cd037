//! The cells of a running rig behind their locks: how they step, how an input reaches one, and
//! where their logs go.

mod fork;
mod history;
mod journal;
mod lookup;
mod met;
mod sleep;
mod threads;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, MutexGuard};
use vdrive_core::signal::Value;

pub(crate) use history::{History, MAX_TRAFFIC};
pub use journal::Event;
pub(crate) use met::Met;

use crate::cell::{Answers, Cell, DriveStation, Input};
use crate::condition::Condition;
use crate::directory::{Directory, DriveEntry, Located, Selection};
use crate::ids::Subject;
use crate::log::Log;
use crate::recording::Recorder;
use sleep::{CellLock, Sleepers};

/// Each thread gets at least so many drive cycles. For fewer, waking it costs more than it saves.
const WORTH_A_THREAD: u64 = 400;

/// Only the holder of the rig's boundary locks several cells at once, so their order is free. The
/// history's locks come after a cell's.
#[derive(Debug)]
pub(crate) struct Runtime {
    pub(crate) directory: Arc<Directory>,
    pub(crate) cells: Vec<CellLock>,
    sleepers: Arc<Mutex<Sleepers>>,
    /// The numbers of the cells that a run steps. Its lock comes before a cell's.
    awake: Mutex<Vec<usize>>,
    pub(crate) history: History,
    time_ms: AtomicU64,
    restore_count: AtomicU64,
}

impl Runtime {
    /// Takes cells that have just been started.
    pub(crate) fn new(directory: Directory, mut cells: Vec<Cell>) -> Self {
        let history = History::default();
        let mut log = Log::default();
        cells.iter_mut().for_each(|cell| log.absorb(&mut cell.log));
        log.sort();
        history.keep(&mut log);
        Self::with_cells(Arc::new(directory), cells, history)
    }

    /// The time is 0, and every cell is awake.
    fn with_cells(directory: Arc<Directory>, cells: Vec<Cell>, history: History) -> Self {
        let sleepers = Arc::new(Mutex::new(Sleepers::new(cells.len())));
        let lock = |(number, cell)| CellLock::new(number, cell, sleepers.clone());
        Self {
            directory,
            awake: Mutex::new(Vec::with_capacity(2 * cells.len())),
            cells: cells.into_iter().enumerate().map(lock).collect(),
            sleepers,
            history,
            time_ms: AtomicU64::new(0),
            restore_count: AtomicU64::new(0),
        }
    }

    pub(crate) fn time_ms(&self) -> u64 {
        self.time_ms.load(Ordering::Acquire)
    }

    /// Sets the time to that of a snapshot.
    pub(crate) fn go_back_to(&self, time_ms: u64) {
        self.time_ms.store(time_ms, Ordering::Release);
        self.restore_count.fetch_add(1, Ordering::Release);
    }

    pub(crate) fn restore_count(&self) -> u64 {
        self.restore_count.load(Ordering::Acquire)
    }

    /// Locks the cell of a device or a bus. `None` for a bus with no drive on it.
    pub(crate) fn cell_of(&self, subject: impl Into<Subject>) -> Option<MutexGuard<'_, Cell>> {
        Some(self.cells[self.directory.cell_of(subject)?].lock())
    }

    pub(crate) fn lock_all(&self) -> Vec<MutexGuard<'_, Cell>> {
        self.cells.iter().map(CellLock::lock).collect()
    }

    pub(crate) fn lock_some(
        &self,
        wanted: impl Iterator<Item = usize>,
    ) -> BTreeMap<usize, MutexGuard<'_, Cell>> {
        let mut cells = BTreeMap::new();
        for (at, cell) in wanted.filter_map(|at| Some((at, self.cells.get(at)?))) {
            cells.entry(at).or_insert_with(|| cell.lock());
        }
        cells
    }

    /// Looks at one drive, and holds up only its cell.
    pub(crate) fn visit<T>(
        &self,
        drive: &DriveEntry,
        look: impl FnOnce(&mut DriveStation) -> T,
    ) -> T {
        look(&mut self.cells[drive.cell].lock().stations.drives[drive.station])
    }

    /// Reads signals, with the boundary held. Their cells are locked together, so that no telegram
    /// comes in between.
    pub(crate) fn read(&self, selection: &Selection) -> Vec<Value> {
        let signals = &selection.located;
        let cells = self.lock_some(signals.iter().map(|located| located.cell));
        let read = |Located { cell, address }: &Located| cells.get(cell)?.stations.read(address);
        selection.evaluate(signals.iter().filter_map(read).collect(), self.time_ms())
    }

    /// Checks a condition, with the boundary held.
    pub(crate) fn is_met(&self, condition: &Condition) -> bool {
        condition.is_met_by(&self.read(&condition.signals), self.time_ms())
    }

    /// Gives a cell an input from outside, and collects what the cell logs about it.
    pub(crate) fn apply(
        &self,
        recorder: Option<&mut Recorder>,
        cell: &mut Cell,
        input: Input<'_>,
    ) -> Answers {
        let answers = cell.apply(input);
        cell.report_lost_delays();
        self.collect(recorder, &mut cell.log);
        answers
    }

    /// Empties a log into the recording and the history.
    pub(crate) fn collect(&self, recorder: Option<&mut Recorder>, log: &mut Log) {
        if let Some(recorder) = recorder {
            recorder.copy(&self.directory, self.time_ms(), log);
        }
        self.history.keep(log);
    }

    /// How many of `wanted` cycles to run at once: `usual`, or as many as every cell is idle for.
    pub(crate) fn longest_run_ms(&self, wanted: u64, usual: u64) -> u64 {
        if wanted <= usual {
            return wanted;
        }
        let mut awake = self.awake.lock();
        let mut sleepers = self.sleepers.lock();
        sleepers.list_awake(&mut awake);
        let mut ms = sleepers.idle_ms(wanted);
        drop(sleepers);
        for &number in awake.iter() {
            if ms <= usual {
                break;
            }
            ms = ms.min(self.cells[number].lock().idle_ms());
        }
        ms.max(usual).min(wanted)
    }

    /// Whether these cells are so much of a large rig that they should step on all threads.
    pub(crate) fn is_better_shared(&self, cells: &[usize]) -> bool {
        let is_large = self.directory.drives.len() as u64 >= 2 * WORTH_A_THREAD;
        is_large && cells.len() > 1 && 2 * cells.len() > self.cells.len()
    }

    /// Runs so many cycles, and gathers the cells' logs in `log`. `step` runs the cell of a number,
    /// and returns false if it has to be called in the next run too, even for an idle cell.
    pub(crate) fn run_cells(
        &self,
        cycles: u64,
        log: &mut Log,
        step: impl Fn(usize, &mut Cell) -> bool + Sync,
    ) {
        let awake = self.begin_run(cycles);
        let gathered = Mutex::new(&mut *log);
        let drives = self.directory.drives.len() * awake.len() / self.cells.len().max(1);
        let worth = (cycles * drives as u64 / WORTH_A_THREAD) as usize;
        threads::share_out(awake.len(), worth, |at| {
            let number = awake[at];
            let mut cell = self.cells[number].lock();
            let may_sleep = step(number, &mut cell);
            cell.report_lost_delays();
            if !cell.log.is_empty() {
                gathered.lock().absorb(&mut cell.log);
            }
            if may_sleep {
                self.cells[number].sleep_if_idle(&cell);
            }
        });
        self.time_ms.fetch_add(cycles, Ordering::Release);
        log.sort();
    }

    /// Wakes the cells that are not idle for so many cycles, and returns all that are awake.
    fn begin_run(&self, cycles: u64) -> MutexGuard<'_, Vec<usize>> {
        let mut awake = self.awake.lock();
        let mut sleepers = self.sleepers.lock();
        let mut from = 0;
        while let Some(number) = sleepers.next_due(from, cycles) {
            MutexGuard::unlocked(&mut sleepers, || drop(self.cells[number].lock()));
            from = number + 1;
        }
        sleepers.begin_run(cycles, &mut awake);
        awake
    }
}
