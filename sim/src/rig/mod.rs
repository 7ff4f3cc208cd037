//! A running rig: its cells, and how they step.

mod buses;
mod decode;
mod history;
#[doc(hidden)]
pub mod inspect;
mod names;
pub(crate) mod program_memory;
mod programs;
mod signals;
mod snapshots;
mod status;

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use parking_lot::{Mutex, MutexGuard};

use crate::Error;
use crate::cell::log::Log;
use crate::cell::{self, Answers, Cell, Input};
use crate::condition::Condition;
use crate::file::{Origin, RigFile};
use crate::injection::InjectionSchedule;
use crate::journal::Journal;
use crate::recording::{self, Recorder};
use crate::traffic::Traffic;
pub(crate) use names::Entry;
use names::Names;
use program_memory::ProgramMemory;
use snapshots::Snapshot;

pub use buses::{LineId, ModbusId, SbusId};
pub use decode::{Decoded, traffic_line};
pub use programs::Coverage;
pub use signals::{Sample, Selection};
pub use status::DriveStatus;

/// Each thread gets at least so many drive cycles. For fewer, waking it costs more than it saves.
const WORTH_A_THREAD: u64 = 400;
/// Events are gathered this often in a long step, which bounds their memory.
const LONGEST_RUN_MS: u64 = 1000;

/// What is held while acting on all cells at one cycle boundary.
#[derive(Debug, Default)]
pub(crate) struct Boundary {
    /// Kept for its capacity, so that a step allocates nothing.
    log: Log,
    pub(crate) schedule: InjectionSchedule,
    pub(crate) recorder: Option<Recorder>,
    snapshots: BTreeMap<String, Snapshot>,
    probes: inspect::Probes,
}

impl Boundary {
    /// Puts an input on record, before it is applied.
    pub(crate) fn note(&mut self, entry: impl FnOnce() -> recording::Entry) {
        if let Some(recorder) = &mut self.recorder {
            recorder.push(entry());
        }
    }
}

/// Drives and the buses between them. Time passes only in [`step`](Rig::step).
///
/// Telegrams are answered on arrival. Every method takes `&self`, so threads may share a rig.
#[derive(Debug)]
pub struct Rig {
    names: Names,
    pub(crate) origin: Arc<Origin>,
    pub(crate) seed: u64,
    /// Then even a port waits for the boundary, so that all inputs have one order.
    pub(crate) is_recording: bool,
    // Locks are taken in this order.
    pub(crate) boundary: Mutex<Boundary>,
    pub(crate) cells: Vec<Mutex<Cell>>,
    journal: Mutex<Journal>,
    traffic: Mutex<VecDeque<Traffic>>,
    program_memory: Mutex<ProgramMemory>,
    dropped_traffic: AtomicU64,
    time_ms: AtomicU64,
    event_count: AtomicU64,
    restores: AtomicU64,
    /// A drive has written its EEPROM since somebody last cleared this.
    pub(crate) has_stored: AtomicBool,
}

/// The cells of a rig at time 0.
fn power_on(file: RigFile) -> Vec<Cell> {
    let mut cells = cell::partition(file.stations, &file.gates, &file.sbuses, &file.lines);
    cells.iter_mut().for_each(Cell::start);
    cells
}

impl From<RigFile> for Rig {
    fn from(file: RigFile) -> Self {
        let (origin, seed, mut names) = (file.origin.clone(), file.seed, Names::new(&file));
        let is_unsaved = file.stations.iter().any(|station| station.is_unsaved);
        let cells = power_on(file);
        names.place(&cells);
        let rig = Self {
            names,
            origin,
            seed,
            is_recording: false,
            boundary: Mutex::default(),
            cells: cells.into_iter().map(Mutex::new).collect(),
            journal: Mutex::default(),
            traffic: Mutex::default(),
            program_memory: Mutex::default(),
            dropped_traffic: AtomicU64::new(0),
            time_ms: AtomicU64::new(0),
            event_count: AtomicU64::new(0),
            restores: AtomicU64::new(0),
            has_stored: AtomicBool::new(is_unsaved),
        };
        let (mut boundary, mut cells) = rig.freeze();
        cells.iter_mut().for_each(|cell| boundary.log.absorb(&mut cell.log));
        rig.sort_out(&mut boundary);
        drop((boundary, cells));
        rig
    }
}

impl Rig {
    /// Powers up the drives of a rig file. Its ports are left to the daemon.
    pub fn new(file: &RigFile) -> Self {
        file.clone().into()
    }

    /// A rig from the text of a rig file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Ok(RigFile::parse(Path::new("rig.toml"), text.as_bytes())?.into())
    }

    /// The simulated time, which a restore sets back.
    pub fn time_ms(&self) -> u64 {
        self.time_ms.load(Ordering::Acquire)
    }

    /// Runs every drive for so many cycles.
    pub fn step(&self, ms: u64) {
        self.run(ms, None);
    }

    /// Steps until a [condition](Self::condition) holds, and returns how many cycles that took.
    pub fn step_until(&self, condition: &str, limit_ms: u64) -> Result<u64, Error> {
        let condition = self.condition(condition)?;
        let cycles = self.run(limit_ms, Some(&condition));
        if condition.holds(self) { Ok(cycles) } else { Err(self.unmet(&condition, limit_ms)) }
    }

    /// The error for a condition that did not come true.
    #[doc(hidden)]
    pub fn unmet(&self, condition: &Condition, limit_ms: u64) -> Error {
        let actual = condition.actual(self).into_iter();
        let actual: String = actual.map(|(name, value)| format!("; {name} = {value}")).collect();
        let limit = crate::time::seconds(limit_ms);
        Error::Unmet(format!("`{condition}` did not hold within {limit}{actual}"))
    }

    /// Runs up to `ms` cycles, but none while `until` holds. Returns how many.
    #[doc(hidden)]
    pub fn run(&self, ms: u64, until: Option<&Condition>) -> u64 {
        let boundary = &mut *self.boundary.lock();
        let mut left = ms;
        while left > 0 && !until.is_some_and(|condition| self.is_met(condition)) {
            let limits = [
                if until.is_some() { 1 } else { LONGEST_RUN_MS },
                boundary.schedule.horizon(self.time_ms()),
                boundary.recorder.as_ref().map_or(u64::MAX, Recorder::horizon),
            ];
            let cycles = limits.into_iter().fold(left, u64::min);
            self.run_cells(boundary, cycles);
            self.apply_due(boundary);
            left -= cycles;
        }
        ms - left
    }

    fn run_cells(&self, boundary: &mut Boundary, cycles: u64) {
        let log = Mutex::new(&mut boundary.log);
        let run = |number: usize, cell: &Mutex<Cell>| {
            let mut cell = cell.lock();
            boundary.probes.step(number, &mut cell, cycles);
            cell.report_lost_delays();
            if !cell.log.is_empty() {
                log.lock().absorb(&mut cell.log);
            }
        };
        self.share_out(cycles, run);
        self.time_ms.fetch_add(cycles, Ordering::Release);
        boundary.recorder.iter_mut().for_each(|recorder| recorder.advance(cycles));
        self.sort_out(boundary);
        boundary.recorder.iter_mut().for_each(|recorder| recorder.look(self));
    }

    /// Gives every cell to `run`, on as many threads as so many cycles are worth.
    fn share_out(&self, cycles: u64, run: impl Fn(usize, &Mutex<Cell>) + Sync) {
        let next = AtomicUsize::new(0);
        let work = || loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            let Some(cell) = self.cells.get(number) else { break };
            run(number, cell);
        };
        let worth = (cycles * self.names.drives.len() as u64 / WORTH_A_THREAD) as usize;
        match worth.min(self.cells.len()) {
            0 | 1 => work(),
            // This thread works too, so that the cycle need not wait for another to wake.
            threads => rayon::in_place_scope(|scope| {
                for _ in 1..threads.min(rayon::current_num_threads()) {
                    scope.spawn(|_| work());
                }
                work();
            }),
        }
    }

    /// The order must not depend on which thread finished first.
    fn sort_out(&self, Boundary { log, recorder, .. }: &mut Boundary) {
        log.happenings.sort_by_key(|happening| (happening.time_ms, happening.subject));
        log.traffic.sort_by_key(|traffic| (traffic.time_us, traffic.message.bus()));
        self.keep(recorder.as_mut(), log);
    }

    pub(crate) fn keep(&self, recorder: Option<&mut Recorder>, log: &mut Log) {
        if let Some(recorder) = recorder {
            recorder.copy(self, log);
        }
        if std::mem::take(&mut log.has_stored) {
            self.has_stored.store(true, Ordering::Release);
        }
        if !log.happenings.is_empty() {
            let mut journal = self.journal.lock();
            journal.extend(log.happenings.drain(..));
            self.event_count.store(journal.count(), Ordering::Release);
        }
        if !log.traffic.is_empty() {
            let mut kept = self.traffic.lock();
            kept.extend(log.traffic.drain(..));
            let excess = kept.len().saturating_sub(history::MAX_TRAFFIC);
            kept.drain(..excess);
            self.dropped_traffic.fetch_add(excess as u64, Ordering::Release);
        }
    }

    pub(crate) fn apply(
        &self,
        recorder: Option<&mut Recorder>,
        cell: &mut Cell,
        input: Input<'_>,
    ) -> Answers {
        let answers = cell.apply(input);
        cell.report_lost_delays();
        self.keep(recorder, &mut cell.log);
        answers
    }

    /// Stops the whole rig between two cycles.
    fn freeze(&self) -> (MutexGuard<'_, Boundary>, Vec<MutexGuard<'_, Cell>>) {
        (self.boundary.lock(), self.cells.iter().map(Mutex::lock).collect())
    }
}
