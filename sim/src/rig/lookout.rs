//! What may end a run of cycles early, and the cells in which that can happen.
//!
//! Those cells step together, and are looked at after every cycle that is not idle. The others then
//! run as many cycles in one go, so a condition costs nothing where it does not look.

use parking_lot::MutexGuard;
use vdrive_core::signal::Value;

use super::probes::Probes;
use crate::cell::{Cell, FaultId};
use crate::condition::Condition;
use crate::expression::{Readings, is_true};
use crate::runtime::Runtime;

/// A condition, and the truth value at which a run ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ending<'a> {
    pub(crate) condition: &'a Condition,
    pub(crate) truth: bool,
}

/// What a caller wants a run to end at.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Until<'a> {
    pub(crate) endings: &'a [Ending<'a>],
    pub(crate) is_at_accident: bool,
}

#[derive(Debug)]
pub(super) struct Lookout<'a> {
    endings: Vec<Ending<'a>>,
    /// The injected faults that may be used up, each with its cell.
    faults: Vec<(usize, FaultId)>,
    is_at_accident: bool,
    /// The numbers of the cells that it looks at, in order.
    pub(super) cells: Vec<usize>,
}

/// The lookout's cells, locked.
struct Locked<'a> {
    numbers: &'a [usize],
    cells: Vec<MutexGuard<'a, Cell>>,
}

impl Locked<'_> {
    fn get(&self, number: usize) -> Option<&Cell> {
        Some(&self.cells[self.numbers.binary_search(&number).ok()?])
    }
}

impl<'a> Lookout<'a> {
    /// `conditions` and `faults` are those for which injections wait.
    pub(super) fn new(
        runtime: &Runtime,
        until: Until<'a>,
        conditions: impl Iterator<Item = &'a Condition>,
        faults: impl Iterator<Item = (usize, FaultId)>,
    ) -> Self {
        let beginnings = conditions.map(|condition| Ending { condition, truth: true });
        let endings: Vec<_> = until.endings.iter().copied().chain(beginnings).collect();
        let faults: Vec<_> = faults.collect();
        let signals = endings.iter().flat_map(|it| &it.condition.signals.located);
        let mut cells: Vec<_> =
            signals.map(|it| it.cell).chain(faults.iter().map(|it| it.0)).collect();
        if until.is_at_accident {
            cells.extend(0..runtime.cells.len());
        }
        cells.retain(|&number| number < runtime.cells.len());
        cells.sort_unstable();
        cells.dedup();
        Self { endings, faults, is_at_accident: until.is_at_accident, cells }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.endings.is_empty() && self.cells.is_empty()
    }

    /// Steps its cells for up to `most` cycles, until it sees something. Returns how many they ran.
    pub(super) fn run(&self, runtime: &Runtime, probes: &Probes, most: u64) -> u64 {
        let cells = self.cells.iter().map(|&number| runtime.cells[number].lock()).collect();
        let mut locked = Locked { numbers: &self.cells, cells };
        let (mut done, mut cycles) = (0, 1);
        loop {
            for (&number, cell) in self.cells.iter().zip(&mut locked.cells) {
                probes.step(number, cell, cycles);
            }
            done += cycles;
            if done == most || self.sees_something(&locked, runtime.time_ms() + done) {
                return done;
            }
            cycles = self.idle_ms(&locked).clamp(1, most - done);
        }
    }

    fn sees_something(&self, locked: &Locked<'_>, time_ms: u64) -> bool {
        let has_come = |&Ending { condition, truth }: &Ending<'_>| {
            let read = |at: usize| {
                let signal = condition.signals.located.get(at);
                let value = signal.and_then(|it| locked.get(it.cell)?.stations.read(&it.address));
                value.unwrap_or(Value::Integer(0))
            };
            is_true(&condition.expression.value(Readings { read: &read, time_ms })) == truth
        };
        let is_spent =
            |&(cell, id): &(usize, FaultId)| locked.get(cell).is_some_and(|it| it.is_spent(id));
        self.endings.iter().any(has_come)
            || self.faults.iter().any(is_spent)
            || self.is_at_accident && locked.cells.iter().any(|cell| cell.log.has_new_accident())
    }

    /// For how many cycles there is nothing new to see.
    fn idle_ms(&self, locked: &Locked<'_>) -> u64 {
        let mut ms = u64::MAX;
        for cell in &locked.cells {
            ms = ms.min(cell.idle_ms());
            if ms == 0 {
                return 0;
            }
        }
        let is_constant = |Ending { condition, .. }: &Ending<'_>| {
            !condition.expression.reads_time()
                && condition.signals.located.iter().all(|it| {
                    locked
                        .get(it.cell)
                        .is_some_and(|cell| cell.stations.is_constant_while_idle(&it.address))
                })
        };
        if self.endings.iter().all(is_constant) { ms } else { 0 }
    }
}
