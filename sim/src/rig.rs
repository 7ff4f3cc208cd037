//! A running rig.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, MutexGuard};
use rayon::prelude::*;
use vdrive_bus::{can, modbus, rs485};
use vdrive_core::program::{self, Action};
use vdrive_core::signal::{Signal, Value};
use vdrive_core::why::{self, Reason};
use vdrive_core::{Drive, Setup, fault_name, ports};
use vdrive_ipos::{Files, Project};
use vdrive_text::suggest;

use crate::Error;
use crate::cell::{self, Answers, Cell, Happening, Input, Medium, Station};
use crate::file::RigFile;
use crate::journal::{Event, Journal};

/// Below so many drive cycles, waking other threads costs more than it saves.
const WORTH_THREADS: u64 = 500;
/// Events are gathered this often in a long step, which bounds their memory.
const LONGEST_RUN_MS: u64 = 1000;

/// An SBus of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SbusId(pub(crate) usize);

/// An RS-485 line of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineId(pub(crate) usize);

/// A drive of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DriveId(pub(crate) usize);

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

#[derive(Debug)]
struct BusEntry {
    name: String,
    /// `None` if no drive is on it.
    cell: Option<usize>,
}

/// What is held while acting on all cells at one cycle boundary.
#[derive(Debug, Default)]
struct Boundary {
    /// Kept for its capacity, so that a step allocates nothing.
    happenings: Vec<Happening>,
}

/// Drives and the buses between them. Time passes only in [`step`](Rig::step).
///
/// Telegrams are answered on arrival. Every method takes `&self`, so threads may share a rig.
#[derive(Debug)]
pub struct Rig {
    drives: Vec<Entry>,
    sbuses: Vec<BusEntry>,
    lines: Vec<BusEntry>,
    // Locks are taken in this order.
    boundary: Mutex<Boundary>,
    cells: Vec<Mutex<Cell>>,
    journal: Mutex<Journal>,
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
        let mut stations = file.stations.clone();
        let mut warnings = Vec::new();
        for station in &mut stations {
            station.drive.start();
            station.report(0, &mut warnings);
        }
        warnings.retain(|happening| happening.event.kind() == "warning");
        let cells = cell::partition(stations);
        let mut drives = BTreeMap::new();
        for (cell, members) in cells.iter().enumerate() {
            for (station, this) in members.stations.iter().enumerate() {
                let (name, setup) = (file.drives[this.number].clone(), this.drive.setup().clone());
                drives.insert(this.number, Entry { name, setup, cell, station });
            }
        }
        let buses = |names: &[String], medium: fn(usize) -> Medium| {
            let has = |cell: &Cell, bus| {
                cell.stations
                    .iter()
                    .flat_map(|station| &station.taps)
                    .any(|tap| tap.1 == medium(bus))
            };
            let entry = |(bus, name): (usize, &String)| BusEntry {
                name: name.clone(),
                cell: cells.iter().position(|cell| has(cell, bus)),
            };
            names.iter().enumerate().map(entry).collect()
        };
        let rig = Self {
            drives: drives.into_values().collect(),
            sbuses: buses(&file.sbuses, Medium::Sbus),
            lines: buses(&file.lines, Medium::Line),
            boundary: Mutex::default(),
            cells: cells.into_iter().map(Mutex::new).collect(),
            journal: Mutex::default(),
            time_ms: AtomicU64::new(0),
            event_count: AtomicU64::new(0),
        };
        rig.record(&mut warnings);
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
            let happenings = Mutex::new(&mut boundary.happenings);
            let run = |cell: &Mutex<Cell>| {
                let mut cell = cell.lock();
                cell.step(cycles);
                if !cell.happenings.is_empty() {
                    happenings.lock().append(&mut cell.happenings);
                }
            };
            if self.cells.len() > 1 && cycles * self.drives.len() as u64 >= WORTH_THREADS {
                self.cells.par_iter().for_each(run);
            } else {
                self.cells.iter().for_each(run);
            }
            // The order must not depend on which thread finished first.
            boundary.happenings.sort_by_key(|happening| (happening.time_ms, happening.drive));
            self.record(&mut boundary.happenings);
            self.time_ms.fetch_add(cycles, Ordering::Release);
        }
    }

    fn record(&self, happenings: &mut Vec<Happening>) {
        if !happenings.is_empty() {
            let mut journal = self.journal.lock();
            journal.extend(happenings.drain(..));
            self.event_count.store(journal.count(), Ordering::Release);
        }
    }

    fn apply(&self, cell: &mut Cell, input: Input<'_>) -> Answers {
        let answers = cell.apply(input);
        self.record(&mut cell.happenings);
        answers
    }

    fn apply_in(&self, cell: Option<usize>, input: Input<'_>) -> Answers {
        cell.map(|cell| self.apply(&mut self.cells[cell].lock(), input)).unwrap_or_default()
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
        let entry = &self.drives[self.drive(drive).map_err(|error| unknown(error.to_string()))?.0];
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
            Some(signal.get(&cells.get(cell)?.stations.get(station)?.drive))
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
            let original = || cells[entry.cell].stations[entry.station].drive.clone();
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
            let station = &cells[entry.cell].stations[entry.station];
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
        let entry = &self.drives[self.drive(drive)?.0];
        let Station { drive, module, .. } = &self.cells[entry.cell].lock().stations[entry.station];
        Ok(why::explain(drive, module.map(|module| module.idleness(drive))))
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
        let model = self.drives[self.drive(drive)?.0].setup.model;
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
        let Entry { name, cell, station, .. } = &self.drives[self.drive(drive)?.0];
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
        self.journal.lock().since(sequence, |drive| self.drives[drive].name.clone())
    }

    pub fn drive(&self, name: &str) -> Result<DriveId, Error> {
        find("drive", name, self.drives.iter().map(|drive| &drive.name)).map(DriveId)
    }

    pub fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        find("SBus", name, self.sbuses.iter().map(|bus| &bus.name)).map(SbusId)
    }

    pub fn line(&self, name: &str) -> Result<LineId, Error> {
        find("RS-485 line", name, self.lines.iter().map(|bus| &bus.name)).map(LineId)
    }

    /// Puts a frame on an SBus, and returns the frames that the drives answer with.
    pub fn send_can(&self, bus: SbusId, frame: can::Frame) -> Vec<can::Frame> {
        let cell = self.sbuses.get(bus.0).and_then(|bus| bus.cell);
        self.apply_in(cell, Input::Can { bus: bus.0, frame }).frames
    }

    /// Puts a telegram on a line, and returns the answers. More than one would collide.
    pub fn send_rs485(&self, line: LineId, telegram: &rs485::Telegram) -> Vec<rs485::Telegram> {
        let cell = self.lines.get(line.0).and_then(|line| line.cell);
        self.apply_in(cell, Input::Rs485 { line: line.0, telegram }).telegrams
    }

    /// Serves a request at a drive's Modbus port; `None` while the drive is off. `connection` is
    /// any number that tells the clients apart.
    pub fn send_modbus(
        &self,
        drive: DriveId,
        connection: u64,
        unit: u8,
        request: &modbus::Request,
    ) -> Option<Result<modbus::Response, modbus::Exception>> {
        let &Entry { cell, station, .. } = self.drives.get(drive.0)?;
        self.apply_in(Some(cell), Input::Modbus { station, connection, unit, request }).modbus
    }

    /// Ends a Modbus connection, so that another may control the drive.
    pub fn close_modbus(&self, drive: DriveId, connection: u64) {
        if let Some(&Entry { cell, station, .. }) = self.drives.get(drive.0) {
            self.apply_in(Some(cell), Input::ModbusClosed { station, connection });
        }
    }

    /// After how much silence a drive's Modbus port probes a connection; `None` while it is off.
    #[doc(hidden)]
    pub fn modbus_keep_alive_ms(&self, drive: DriveId) -> Option<u32> {
        let entry = self.drives.get(drive.0)?;
        ports::modbus::keep_alive_ms(&self.cells[entry.cell].lock().stations[entry.station].drive)
    }
}
