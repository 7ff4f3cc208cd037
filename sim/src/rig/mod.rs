//! A running rig.

mod buses;

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, MutexGuard};
use rayon::prelude::*;
use vdrive_core::program::{self, Action};
use vdrive_core::signal::{Signal, Value};
use vdrive_core::why::{self, Reason};
use vdrive_core::{Bus, Drive, Setup, fault_name, ports};
use vdrive_ipos::{Files, Project};
use vdrive_text::suggest;

use crate::Error;
use crate::cell::log::{Happening, Log, Subject};
use crate::cell::{self, Answers, Cell, Input, Medium, Station};
use crate::file::RigFile;
use crate::journal::{Event, Journal};
use crate::traffic::Traffic;

pub use buses::{LineId, ModbusId, SbusId};

const MOST_TRAFFIC: usize = 1_000_000;
/// Below so many drive cycles, waking other threads costs more than it saves.
const WORTH_THREADS: u64 = 500;
/// Events are gathered this often in a long step, which bounds their memory.
const LONGEST_RUN_MS: u64 = 1000;

/// Signals that have been looked up.
#[derive(Debug, Clone)]
pub struct Selection(Vec<(usize, usize, Signal)>);

/// Signals, all read between the same two cycles.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    pub time_ms: u64,
    pub values: Vec<Value>,
}

/// A drive at a glance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DriveStatus {
    pub name: String,
    pub model: &'static str,
    pub power: &'static str,
    pub state: u8,
    pub state_name: &'static str,
    /// 0 for none.
    pub fault: u8,
    pub fault_name: &'static str,
    pub speed_rpm: f64,
    pub position: i32,
    /// Each bus with the drive's address on it, as `can0:1`.
    pub buses: Vec<String>,
    /// The name of its program; empty for none.
    pub program: String,
    /// Where each task is, as `file:line`; empty for one that does not run.
    pub tasks: [String; 3],
}

/// What never changes about a drive.
#[derive(Debug)]
struct Entry {
    name: String,
    setup: Setup,
    cell: usize,
    station: usize,
}

/// A bus or a gateway.
#[derive(Debug)]
struct Part {
    name: String,
    /// `None` if no drive is on it.
    cell: Option<usize>,
}

/// What is held while acting on all cells at one cycle boundary.
#[derive(Debug, Default)]
struct Boundary {
    /// Kept for its capacity, so that a step allocates nothing.
    logs: (Vec<Happening>, Vec<(usize, Traffic)>),
}

/// Drives and the buses between them. Time passes only in [`step`](Rig::step).
///
/// Telegrams are answered on arrival. Every method takes `&self`, so threads may share a rig.
#[derive(Debug)]
pub struct Rig {
    drives: Vec<Entry>,
    gateways: Vec<Part>,
    sbuses: Vec<Part>,
    lines: Vec<Part>,
    // Locks are taken in this order.
    boundary: Mutex<Boundary>,
    cells: Vec<Mutex<Cell>>,
    journal: Mutex<Journal>,
    traffic: Mutex<VecDeque<Traffic>>,
    time_ms: AtomicU64,
    event_count: AtomicU64,
}

fn find<'a>(
    what: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, Error> {
    names.clone().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let first: Vec<_> = names.clone().take(10).map(String::as_str).collect();
        Error::Unknown(match suggest(name, names) {
            Some(known) => format!("there is no {what} \"{name}\"; did you mean {known}?"),
            None if first.is_empty() => format!("there is no {what} \"{name}\", nor any other"),
            None => format!("there is no {what} \"{name}\"; the rig has {}", first.join(", ")),
        })
    })
}

impl Rig {
    /// Powers up the drives of a rig file. Its ports are left to the daemon.
    pub fn new(file: &RigFile) -> Self {
        let mut cells =
            cell::partition(file.stations.clone(), &file.gates, &file.sbuses, &file.lines);
        let part = |name: &str| Part { name: name.to_owned(), cell: None };
        let [mut sbuses, mut lines] = [&file.sbuses, &file.lines]
            .map(|plans| plans.iter().map(|plan| part(&plan.name)).collect::<Vec<_>>());
        let mut gateways: Vec<_> = file.gates.iter().map(|gate| part(&gate.name)).collect();
        let (mut drives, mut log) = (BTreeMap::new(), Log::default());
        for (cell, members) in cells.iter_mut().enumerate() {
            members.start();
            log.happenings.append(&mut members.log.happenings);
            members.crew.gates.iter().for_each(|gate| gateways[gate.number].cell = Some(cell));
            for (station, this) in members.crew.stations.iter().enumerate() {
                let (name, setup) = (this.name.to_string(), this.drive.setup().clone());
                drives.insert(this.number, Entry { name, setup, cell, station });
                for &(_, medium) in &this.taps {
                    match medium {
                        Medium::Sbus(bus) => sbuses[bus].cell = Some(cell),
                        Medium::Line(line) => lines[line].cell = Some(cell),
                    }
                }
            }
        }
        let rig = Self {
            drives: drives.into_values().collect(),
            gateways,
            sbuses,
            lines,
            boundary: Mutex::default(),
            cells: cells.into_iter().map(Mutex::new).collect(),
            journal: Mutex::default(),
            traffic: Mutex::default(),
            time_ms: AtomicU64::new(0),
            event_count: AtomicU64::new(0),
        };
        log.happenings.sort_by_key(|happening| happening.subject);
        rig.record(&mut log);
        rig
    }

    /// A rig from the text of a rig file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Ok(Self::new(&RigFile::parse(Path::new("rig.toml"), text.as_bytes())?))
    }

    /// The cycles run so far.
    pub fn time_ms(&self) -> u64 {
        self.time_ms.load(Ordering::Acquire)
    }

    /// Runs every drive for so many cycles.
    pub fn step(&self, ms: u64) {
        let mut boundary = self.boundary.lock();
        let mut left = ms;
        while left > 0 {
            let cycles = left.min(LONGEST_RUN_MS);
            left -= cycles;
            let logs = Mutex::new(&mut boundary.logs);
            let run = |(number, cell): (usize, &Mutex<Cell>)| {
                let mut cell = cell.lock();
                cell.step(cycles);
                if !cell.log.happenings.is_empty() || !cell.log.traffic.is_empty() {
                    let (happenings, traffic) = &mut **logs.lock();
                    happenings.append(&mut cell.log.happenings);
                    traffic.extend(cell.log.traffic.drain(..).map(|message| (number, message)));
                }
            };
            if self.cells.len() > 1 && cycles * self.drives.len() as u64 >= WORTH_THREADS {
                self.cells.par_iter().enumerate().for_each(run);
            } else {
                self.cells.iter().enumerate().for_each(run);
            }
            // The order must not depend on which thread finished first.
            let (happenings, traffic) = &mut boundary.logs;
            happenings.sort_by_key(|happening| (happening.time_ms, happening.subject));
            traffic.sort_by_key(|(cell, message)| (message.time_us, *cell));
            self.keep(happenings.drain(..), traffic.drain(..).map(|(_, message)| message));
            self.time_ms.fetch_add(cycles, Ordering::Release);
        }
    }

    fn keep(
        &self,
        happenings: impl ExactSizeIterator<Item = Happening>,
        traffic: impl ExactSizeIterator<Item = Traffic>,
    ) {
        if happenings.len() > 0 {
            let mut journal = self.journal.lock();
            journal.extend(happenings);
            self.event_count.store(journal.count(), Ordering::Release);
        }
        if traffic.len() > 0 {
            let mut kept = self.traffic.lock();
            kept.extend(traffic);
            let excess = kept.len().saturating_sub(MOST_TRAFFIC);
            kept.drain(..excess);
        }
    }

    fn record(&self, log: &mut Log) {
        self.keep(log.happenings.drain(..), log.traffic.drain(..));
    }

    fn apply(&self, cell: &mut Cell, input: Input<'_>) -> Answers {
        let answers = cell.apply(input);
        self.record(&mut cell.log);
        answers
    }

    /// Stops the whole rig between two cycles.
    fn freeze(&self) -> (MutexGuard<'_, Boundary>, Vec<MutexGuard<'_, Cell>>) {
        (self.boundary.lock(), self.cells.iter().map(Mutex::lock).collect())
    }

    fn signal(&self, name: &str) -> Result<(&Entry, Signal), Error> {
        let unknown = |cause| Error::Unknown(format!("{name}: {cause}"));
        let Some((drive, signal)) = name.split_once('.') else {
            let example = self.drives.first().map_or("axis1", |entry| &entry.name);
            return Err(unknown(format!("a signal is named DRIVE.SIGNAL, like {example}.speed")));
        };
        let entry = self.drive(drive).map_err(|error| unknown(error.to_string()))?;
        let signal = Signal::parse(signal, &entry.setup);
        Ok((entry, signal.map_err(|error| unknown(error.to_string()))?))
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
        let (_boundary, cells) = self.freeze();
        let read = |&(cell, station, signal): &(usize, usize, Signal)| {
            Some(signal.get(&cells.get(cell)?.crew.stations.get(station)?.drive))
        };
        Sample { time_ms: self.time_ms(), values: selection.0.iter().filter_map(read).collect() }
    }

    /// Writes signals by the drives' own rules, left to right, all or nothing.
    pub fn set(&self, writes: &[(impl AsRef<str>, Value)]) -> Result<(), Error> {
        let signals: Vec<_> =
            writes.iter().map(|(name, _)| self.signal(name.as_ref())).collect::<Result<_, _>>()?;
        let (_boundary, mut cells) = self.freeze();
        let mut trials: BTreeMap<(usize, usize), Drive> = BTreeMap::new();
        for (&(entry, signal), (name, value)) in signals.iter().zip(writes) {
            let original = || cells[entry.cell].crew.stations[entry.station].drive.clone();
            let trial = trials.entry((entry.cell, entry.station)).or_insert_with(original);
            let refused = |error| Error::Refused(format!("{}: {error}", name.as_ref()));
            signal.set(trial, value).map_err(refused)?;
        }
        for (&(entry, signal), (_, value)) in signals.iter().zip(writes) {
            self.apply(
                &mut cells[entry.cell],
                Input::Set { station: entry.station, signal, value },
            );
        }
        Ok(())
    }

    /// Every drive, in the order of the rig file, and the time at which they were so.
    pub fn status(&self) -> (u64, Vec<DriveStatus>) {
        let (_boundary, cells) = self.freeze();
        let describe = |entry: &Entry| {
            let station = &cells[entry.cell].crew.stations[entry.station];
            let drive = &station.drive;
            let connection = |&(port, medium)| {
                let bus = match medium {
                    Medium::Sbus(bus) => &self.sbuses[bus],
                    Medium::Line(line) => &self.lines[line],
                };
                Some(format!("{}:{}", bus.name, Signal::address(port)?.get(drive)))
            };
            DriveStatus {
                name: entry.name.clone(),
                model: entry.setup.model.name(),
                power: drive.power().name(),
                state: drive.state() as u8,
                state_name: drive.state().name(),
                fault: drive.fault(),
                fault_name: fault_name(drive.fault()),
                speed_rpm: drive.speed_rpm(),
                position: drive.position(),
                program: program::name(drive).unwrap_or_default().to_owned(),
                tasks: program::places(drive)
                    .map(|place| place.map(ToString::to_string).unwrap_or_default()),
                buses: station.taps.iter().filter_map(connection).collect(),
            }
        };
        (self.time_ms(), self.drives.iter().map(describe).collect())
    }

    /// Everything that keeps a drive from moving.
    pub fn why(&self, drive: &str) -> Result<Vec<Reason>, Error> {
        let entry = self.drive(drive)?;
        let cell = self.cells[entry.cell].lock();
        let Station { drive, module, taps, .. } = &cell.crew.stations[entry.station];
        let deaf = taps.iter().filter_map(|&(port, medium)| {
            let plan =
                &cell.sbuses.iter().find(|bus| medium == Medium::Sbus(bus.plan.number))?.plan;
            let (own, theirs) = (ports::sbus::kilobits(drive, port), plan.rate / 1000);
            (own != theirs).then(|| Reason {
                cause: format!(
                    "it is set to {own} kbit/s, and so hears nothing of {}, which runs at {theirs}",
                    plan.name
                ),
                remedy: format!(
                    "set {}={theirs}-kbit",
                    if port == Bus::Sbus2 { "P894" } else { "P884" }
                ),
            })
        });
        Ok(deaf.chain(why::explain(drive, module.map(|module| module.idleness(drive)))).collect())
    }

    /// Builds a program and stores it in a drive, which `starts` it or not. Returns the warnings.
    /// After an error the drive goes on with the program it had.
    pub fn load_program(
        &self,
        drive: &str,
        project: &Project,
        files: &dyn Files,
        starts: bool,
    ) -> Result<String, Error> {
        let model = self.drive(drive)?.setup.model;
        let build = vdrive_ipos::build(project, files, model.dialect());
        let Some(program) = build.program else { return Err(Error::File(build.report)) };
        let actions = [Action::Load(Arc::new(program)), Action::Start];
        self.act(drive, &actions[..=usize::from(starts)]).map(|()| build.report)
    }

    /// Starts task 1 of a drive's program, or lets it go on.
    pub fn start_program(&self, drive: &str) -> Result<(), Error> {
        self.act(drive, &[Action::Start])
    }

    /// Ends every task. The next start is from the first line.
    pub fn stop_program(&self, drive: &str) -> Result<(), Error> {
        self.act(drive, &[Action::Stop])
    }

    fn act(&self, drive: &str, actions: &[Action]) -> Result<(), Error> {
        let Entry { name, cell, station, .. } = self.drive(drive)?;
        let mut cell = self.cells[*cell].lock();
        let obstacle = actions.iter().find_map(|action| {
            self.apply(&mut cell, Input::Program { station: *station, action }).obstacle
        });
        obstacle.map_or(Ok(()), |obstacle| Err(Error::Refused(format!("{name}: {obstacle}"))))
    }

    /// How many events there have been.
    pub fn event_count(&self) -> u64 {
        self.event_count.load(Ordering::Acquire)
    }

    /// The events from number `sequence` on, as far as they are among the last 10,000.
    pub fn events_since(&self, sequence: u64) -> Vec<Event> {
        self.journal
            .lock()
            .since(sequence, |subject| self.locate(subject).unwrap_or_default().0.to_owned())
    }

    fn drive(&self, name: &str) -> Result<&Entry, Error> {
        find("drive", name, self.drives.iter().map(|drive| &drive.name)).map(|at| &self.drives[at])
    }

    /// An error unless a drive, a gateway or a bus has this name.
    #[doc(hidden)]
    pub fn check_name(&self, name: &str) -> Result<(), Error> {
        let mut others = self.gateways.iter().chain(&self.sbuses).chain(&self.lines);
        if others.any(|it| it.name.eq_ignore_ascii_case(name)) {
            Ok(())
        } else {
            self.drive(name).map(drop)
        }
    }

    /// Its name, and its cell.
    fn locate(&self, subject: Subject) -> Option<(&str, Option<usize>)> {
        let other = match subject {
            Subject::Drive(at) => {
                return self.drives.get(at).map(|it| (it.name.as_str(), Some(it.cell)));
            }
            Subject::Gateway(at) => self.gateways.get(at),
            Subject::Sbus(at) => self.sbuses.get(at),
            Subject::Line(at) => self.lines.get(at),
        };
        other.map(|it| (it.name.as_str(), it.cell))
    }
}
