//! Drives that share a bus, and so must step together.

use vdrive_bus::{can, modbus, rs485};
use vdrive_core::program::{self, Action, Obstacle};
use vdrive_core::signal::{Signal, Value};
use vdrive_core::{Bus, Drive, ports};

use crate::module::Module;

/// A bus, by its position among the rig's buses of that kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    Sbus(usize),
    Line(usize),
}

/// A drive and what it is connected to.
#[derive(Debug, Clone)]
pub(crate) struct Station {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) drive: Drive,
    pub(crate) taps: Vec<(Bus, Medium)>,
    /// The ready program that it runs.
    pub(crate) module: Option<&'static Module>,
}

#[derive(Debug, Clone)]
pub(crate) struct Happening {
    pub(crate) time_ms: u64,
    pub(crate) drive: usize,
    pub(crate) event: vdrive_core::Event,
}

/// Everything that can come from outside. `station` counts within the cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Can { bus: usize, frame: can::Frame },
    Rs485 { line: usize, telegram: &'a rs485::Telegram },
    Modbus { station: usize, connection: u64, unit: u8, request: &'a modbus::Request },
    ModbusClosed { station: usize, connection: u64 },
    Set { station: usize, signal: Signal, value: &'a Value },
    Program { station: usize, action: &'a Action },
}

/// What the drives answered to an input.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    pub(crate) obstacle: Option<Obstacle>,
    pub(crate) frames: Vec<can::Frame>,
    pub(crate) telegrams: Vec<rs485::Telegram>,
    pub(crate) modbus: Option<Result<modbus::Response, modbus::Exception>>,
}

/// When an input came: after so many cycles, and after so many other inputs of its cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stamp {
    pub(crate) time_ms: u64,
    pub(crate) sequence: u64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    pub(crate) stations: Vec<Station>,
    /// That of the next input.
    pub(crate) stamp: Stamp,
    pub(crate) happenings: Vec<Happening>,
}

impl Station {
    pub(crate) fn report(&mut self, time_ms: u64, happenings: &mut Vec<Happening>) {
        let drive = self.number;
        happenings.extend(self.drive.events().map(|event| Happening { time_ms, drive, event }));
    }
}

impl Cell {
    pub(crate) fn step(&mut self, cycles: u64) {
        for _ in 0..cycles {
            self.stamp.time_ms += 1;
            for station in &mut self.stations {
                station.drive.step();
                station.report(self.stamp.time_ms, &mut self.happenings);
            }
        }
    }

    /// The one way in from outside.
    pub(crate) fn apply(&mut self, input: Input<'_>) -> Answers {
        self.stamp.sequence += 1;
        let mut answers = Answers::default();
        for (position, this) in self.stations.iter_mut().enumerate() {
            let Station { drive, taps, module, .. } = this;
            let on = |medium| taps.iter().filter(move |tap| tap.1 == medium).map(|tap| tap.0);
            match input {
                Input::Can { bus, frame } => on(Medium::Sbus(bus)).for_each(|port| {
                    ports::sbus::receive(drive, port, &frame, &mut |sent| {
                        answers.frames.push(sent)
                    });
                }),
                Input::Rs485 { line, telegram } => on(Medium::Line(line)).for_each(|_| {
                    answers.telegrams.extend(ports::rs485::receive(drive, telegram));
                }),
                Input::Modbus { station, connection, unit, request } if station == position => {
                    answers.modbus = ports::modbus::serve(drive, connection, unit, request);
                }
                Input::ModbusClosed { station, connection } if station == position => {
                    ports::modbus::close(drive, connection);
                }
                Input::Set { station, signal, value } if station == position => {
                    // The rig has tried it on a copy.
                    let _ = signal.set(drive, value);
                }
                Input::Program { station, action } if station == position => {
                    answers.obstacle = program::act(drive, action).err();
                    module.take_if(|_| {
                        answers.obstacle.is_none() && matches!(action, Action::Load(_))
                    });
                }
                _ => continue,
            }
            this.report(self.stamp.time_ms, &mut self.happenings);
        }
        answers
    }
}

/// Sorts stations into cells, keeping the order of the rig within each.
pub(crate) fn partition(stations: Vec<Station>) -> Vec<Cell> {
    let mut cells: Vec<Cell> = Vec::new();
    for station in stations {
        let shares = |other: &Station| {
            other.taps.iter().any(|theirs| station.taps.iter().any(|ours| ours.1 == theirs.1))
        };
        let joined = cells.extract_if(.., |cell| cell.stations.iter().any(shares));
        let mut stations: Vec<_> = joined.flat_map(|cell| cell.stations).collect();
        stations.push(station);
        stations.sort_by_key(|station| station.number);
        cells.push(Cell { stations, ..Cell::default() });
    }
    cells
}
