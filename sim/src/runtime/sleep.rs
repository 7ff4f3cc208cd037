//! Lets idle cells sleep, so that a short run costs nothing for each of them.
//!
//! A sleeping cell is left out of the runs for as long as it is idle. Whoever locks it first skips
//! the cycles that it has missed, so nobody can tell that it has slept.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};

use crate::cell::Cell;

/// A shorter sleep is not worth its book-keeping.
const SHORTEST_SLEEP_MS: u64 = 20;

/// The cycles through which a cell sleeps, as [`Sleepers::cycles`] counts them.
#[derive(Debug, Clone, Copy)]
struct Sleep {
    from: u64,
    until: u64,
}

/// Who sleeps in a rig. Its lock comes after a cell's.
#[derive(Debug)]
pub(super) struct Sleepers {
    /// The cycles of all runs that have begun. No restore sets them back.
    cycles: u64,
    /// By the number of the cell.
    sleeps: Vec<Option<Sleep>>,
    /// No sleep ends before this cycle.
    first_end: u64,
    /// The cells that have woken since the last run began.
    woken: Vec<usize>,
    has_new_sleeper: bool,
}

impl Sleepers {
    /// All cells begin awake.
    pub(super) fn new(count: usize) -> Self {
        Self {
            cycles: 0,
            sleeps: vec![None; count],
            first_end: u64::MAX,
            woken: (0..count).collect(),
            has_new_sleeper: false,
        }
    }

    /// The first cell from number `from` on that cannot sleep through a run of so many cycles.
    pub(super) fn next_due(&self, from: usize, cycles: u64) -> Option<usize> {
        let end = self.cycles.saturating_add(cycles);
        if end <= self.first_end {
            return None;
        }
        (from..self.sleeps.len()).find(|&at| self.sleeps[at].is_some_and(|it| it.until < end))
    }

    /// For how many cycles every sleeper stays idle, as far as that is fewer than `most`.
    pub(super) fn idle_ms(&mut self, most: u64) -> u64 {
        if self.cycles.saturating_add(most) > self.first_end {
            self.first_end = self.sleeps.iter().flatten().fold(u64::MAX, |it, s| it.min(s.until));
        }
        most.min(self.first_end - self.cycles)
    }

    /// Brings the ordered list of the cells that are awake up to date.
    pub(super) fn list_awake(&mut self, awake: &mut Vec<usize>) {
        if std::mem::take(&mut self.has_new_sleeper) {
            awake.retain(|&number| self.sleeps[number].is_none());
        }
        if !self.woken.is_empty() {
            awake.append(&mut self.woken);
            awake.sort_unstable();
            awake.dedup();
        }
    }

    /// Begins a run for which every [due](Self::next_due) cell has been woken. A cell that a port
    /// wakes from here on skips this run's cycles too, and so must not be in `awake`.
    pub(super) fn begin_run(&mut self, cycles: u64, awake: &mut Vec<usize>) {
        self.idle_ms(cycles);
        self.list_awake(awake);
        self.cycles += cycles;
    }
}

/// A cell behind its lock.
#[derive(Debug)]
pub(crate) struct CellLock {
    /// It changes only under the lock on `cell`.
    is_asleep: AtomicBool,
    number: usize,
    sleepers: Arc<Mutex<Sleepers>>,
    cell: Mutex<Cell>,
}

impl CellLock {
    pub(super) fn new(number: usize, cell: Cell, sleepers: Arc<Mutex<Sleepers>>) -> Self {
        Self { is_asleep: AtomicBool::new(false), number, sleepers, cell: Mutex::new(cell) }
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, Cell> {
        let mut cell = self.cell.lock();
        if self.is_asleep.load(Ordering::Relaxed) {
            self.wake(&mut cell);
        }
        cell
    }

    pub(crate) fn get_mut(&mut self) -> &mut Cell {
        drop(self.lock());
        self.cell.get_mut()
    }

    fn wake(&self, cell: &mut Cell) {
        self.is_asleep.store(false, Ordering::Relaxed);
        let mut sleepers = self.sleepers.lock();
        let Some(sleep) = sleepers.sleeps[self.number].take() else { return };
        sleepers.woken.push(self.number);
        let missed = sleepers.cycles - sleep.from;
        drop(sleepers);
        cell.step(missed);
        debug_assert!(cell.log.is_empty(), "an idle cell has nothing to tell");
    }

    /// Call this with the cell locked, once it has had the cycles of the present run.
    #[inline]
    pub(super) fn sleep_if_idle(&self, cell: &Cell) {
        let idle_ms = cell.idle_ms();
        if idle_ms >= SHORTEST_SLEEP_MS {
            self.is_asleep.store(true, Ordering::Relaxed);
            let mut sleepers = self.sleepers.lock();
            let (from, until) = (sleepers.cycles, sleepers.cycles.saturating_add(idle_ms));
            sleepers.sleeps[self.number] = Some(Sleep { from, until });
            sleepers.first_end = sleepers.first_end.min(until);
            sleepers.has_new_sleeper = true;
        }
    }
}
