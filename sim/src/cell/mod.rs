//! Drives that share a bus or an encoder, and so must step together.

mod injected;
mod line;
pub(crate) mod log;
mod modbus;
pub(crate) mod noise;
mod partition;
mod rejections;
mod sbus;
mod why;

use std::sync::Arc;

use vdrive_bus::modbus::{Adu, Exception};
use vdrive_bus::{can, rs485};
use vdrive_core::ports::gateway::Gateway;
use vdrive_core::ports::{self, Rejection};
use vdrive_core::program::{self, Action, Obstacle};
use vdrive_core::signal::Value;
use vdrive_core::{Bus, Drive, Power, stored};

pub use modbus::Served;
pub(crate) use partition::partition;

use crate::machine;
use crate::module::Module;
use crate::rig::ModbusId;
use crate::signal::Signal;
use crate::traffic::Message;
use line::Line;
use log::{Log, LogBody, LogEntry, Subject, Timing};
use noise::{Delayed, FaultInjector, InjectedFault};
use rejections::Rejections;
use sbus::{Sbus, Sending};
use vdrive_core::EventKind;
use vdrive_plant::Machine;

/// A bus, by its position among the rig's buses of that kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Medium {
    Sbus(usize),
    Line(usize),
}

impl From<Medium> for Subject {
    fn from(medium: Medium) -> Self {
        match medium {
            Medium::Sbus(bus) => Self::Sbus(bus),
            Medium::Line(line) => Self::Line(line),
        }
    }
}

/// What the rig file says of a bus.
#[derive(Debug, Clone)]
pub(crate) struct BusConfig {
    pub(crate) number: usize,
    pub(crate) name: String,
    /// Bits per second.
    pub(crate) rate: u32,
    /// By the rig file, and not by the drives.
    pub(crate) is_rate_given: bool,
    /// Clients can reach it.
    pub(crate) has_ports: bool,
}

/// A drive and what it is connected to.
#[derive(Debug, Clone)]
pub(crate) struct Station {
    /// Its position in the rig.
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) drive: Drive,
    pub(crate) machine: Machine,
    pub(crate) taps: Vec<(Bus, Medium)>,
    /// The station whose encoder is wired to it: by its position in the rig, and then in the cell.
    pub(crate) leader: Option<usize>,
    /// The ready program that it runs.
    pub(crate) module: Option<&'static Module>,
    /// Its program is not the one of the rig file.
    pub(crate) has_own_program: bool,
    /// It has stored something since that was last collected.
    pub(crate) is_unsaved: bool,
}

/// A gateway and its SBus.
#[derive(Debug, Clone)]
pub(crate) struct GatewayStation {
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) bus: usize,
    pub(crate) gateway: Gateway,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Stations {
    pub(crate) stations: Vec<Station>,
    /// The positions of the stations that have a leader.
    followers: Vec<usize>,
    pub(crate) gates: Vec<GatewayStation>,
    pub(crate) noise: FaultInjector,
    rejections: Rejections,
}

/// Everything that can come from outside. `station` counts within the cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Can {
        bus: usize,
        connection: u64,
        frame: can::Frame,
    },
    Rs485 {
        line: usize,
        telegram: &'a rs485::Telegram,
    },
    Modbus {
        card: ModbusId,
        connection: u64,
        request: &'a vdrive_bus::modbus::Message,
    },
    /// A request that its function or its length rules out, with the exception for that.
    ModbusUnserved {
        card: ModbusId,
        connection: u64,
        request: &'a Adu,
        exception: Exception,
    },
    ModbusClosed {
        card: ModbusId,
        connection: u64,
    },
    /// Bytes that make no request.
    Junk {
        bus: Subject,
        rejection: Rejection,
    },
    Set {
        station: usize,
        signal: Signal,
        value: &'a Value,
    },
    Program {
        station: usize,
        action: &'a Action,
    },
    Inflict {
        id: u32,
        trouble: &'a InjectedFault,
    },
    Lift {
        id: u32,
    },
}

/// What the drives answered to an input.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    pub(crate) obstacle: Option<Obstacle>,
    /// The frame that was sent, as others hear it now.
    pub(crate) heard: Option<can::Frame>,
    pub(crate) frames: Vec<can::Frame>,
    pub(crate) telegrams: Vec<rs485::Telegram>,
    pub(crate) modbus: Served,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    pub(crate) crew: Stations,
    pub(crate) sbuses: Vec<Sbus>,
    lines: Vec<Line>,
    /// The Modbus connections that have sent a request, and are still open.
    pub(crate) connections: Vec<(ModbusId, u64)>,
    pub(crate) log: Log,
}

impl Station {
    #[inline]
    fn step(&mut self) {
        let leader_shaft = self.leader.map(|_| self.drive.fed_shaft());
        machine::step(&mut self.drive, &mut self.machine, leader_shaft);
    }

    fn prefetch(&self) {
        self.drive.prefetch();
        vdrive_core::prefetch(&self.machine);
    }

    fn report(&mut self, log: &mut Log) {
        let (time_ms, subject) = (log.time_ms, Subject::Drive(self.number));
        log.happenings.extend(self.drive.events().map(|event| LogEntry {
            time_ms,
            subject,
            told: LogBody::Event(event),
        }));
        if stored::take_news(&mut self.drive) {
            (self.is_unsaved, log.has_stored) = (true, true);
        }
    }
}

impl Stations {
    pub(crate) fn position(&self, number: usize) -> Option<usize> {
        self.stations.binary_search_by_key(&number, |station| station.number).ok()
    }

    pub(crate) fn station(&mut self, number: usize) -> Option<&mut Station> {
        self.position(number).map(|at| &mut self.stations[at])
    }

    pub(crate) fn gate(&self, number: usize) -> Option<usize> {
        self.gates.iter().position(|gate| gate.number == number)
    }

    /// The drives that a master can reach on a bus, each with its address there.
    fn slaves(&self, bus: Subject) -> impl Iterator<Item = (&Station, u8)> {
        self.stations.iter().flat_map(move |station| {
            let taps = station.taps.iter().filter(move |tap| bus == tap.1.into());
            taps.filter(|tap| tap.0 != Bus::Rs485 || ports::rs485::is_slave(&station.drive))
                .map(move |tap| (station, ports::address(&station.drive, tap.0)))
        })
    }

    pub(crate) fn at_address(&self, bus: Subject, address: u8) -> Option<&Station> {
        self.slaves(bus).find(|slave| slave.1 == address).map(|slave| slave.0)
    }

    fn addresses(&self, bus: Subject) -> Vec<u8> {
        self.slaves(bus).map(|slave| slave.1).collect()
    }

    /// Keeps and tells what has come to nothing at a drive, at a gateway or on a bus.
    fn reject(&mut self, log: &mut Log, subject: Subject, rejection: Rejection) {
        let mut rejections = std::mem::take(&mut self.rejections);
        rejections.note(log, subject, rejection, || self.addresses(subject));
        self.rejections = rejections;
    }

    /// The same for what the drive at this position made of the last telegram.
    #[inline]
    fn collect_rejection(&mut self, log: &mut Log, at: usize) {
        let station = &mut self.stations[at];
        if let Some(rejection) = ports::take_rejection(&mut station.drive) {
            let subject = Subject::Drive(station.number);
            self.reject(log, subject, rejection);
        }
    }

    /// `is_cold` if other cells have had the cache since the last cycle.
    fn step_drives(&mut self, is_cold: bool) {
        if !is_cold {
            return self.stations.iter_mut().for_each(Station::step);
        }
        self.stations.iter().take(1).for_each(Station::prefetch);
        for at in 0..self.stations.len() {
            self.stations.get(at + 1).into_iter().for_each(Station::prefetch);
            self.stations[at].step();
        }
    }

    /// Each sees its leader as the last cycle left it, whatever their order.
    fn feed_encoders(&mut self) {
        for &at in &self.followers {
            if let Some(leader) = self.stations[at].leader {
                let shaft = self.stations[leader].machine.position().shaft;
                let station = &mut self.stations[at];
                machine::feed_encoder(&mut station.drive, &mut station.machine, shaft);
            }
        }
    }
}

impl Cell {
    pub(crate) fn start(&mut self) {
        self.crew.feed_encoders();
        for Station { drive, machine, .. } in &mut self.crew.stations {
            // What the rig gives a drive is nothing that the drive has stored.
            stored::take_news(drive);
            drive.start(&machine.feedback());
        }
        self.report();
        let is_warning = |told: &LogBody| !matches!(told, LogBody::Event(event) if event.kind() != EventKind::Warning);
        self.log.happenings.retain(|happening| is_warning(&happening.told));
    }

    fn report(&mut self) {
        let stations = self.crew.stations.iter_mut().filter(|station| station.drive.has_news());
        stations.for_each(|station| station.report(&mut self.log));
    }

    /// The drives first, and then the buses, so that a frame can act in the cycle after it was made.
    pub(crate) fn step(&mut self, cycles: u64) {
        for cycle in 0..cycles {
            let Self { crew, sbuses, lines, log, .. } = self;
            log.time_ms += 1;
            crew.feed_encoders();
            crew.step_drives(cycle == 0);
            for gate in &mut crew.gates {
                gate.gateway.step(|text| log.warn(Subject::Gateway(gate.number), text));
            }
            sbuses.iter_mut().for_each(|bus| bus.step(crew, log));
            lines.iter_mut().for_each(|line| line.step(crew, log));
            while let Some(held) = self.crew.noise.take_due(self.log.time_ms) {
                self.release(held);
            }
            self.report();
        }
    }

    fn release(&mut self, held: Delayed) {
        let Self { crew, sbuses, lines, log, .. } = self;
        match held {
            Delayed::Can { bus, sender, connection, frame } => {
                for bus in sbuses.iter_mut().filter(|it| it.plan.number == bus) {
                    let timing = Timing::now(bus.plan.has_ports);
                    bus.deliver(
                        crew,
                        log,
                        Sending { sender, connection, frame, timing },
                        Stations::post,
                    );
                }
            }
            Delayed::Rs485 { line, sender, telegram } => {
                for line in lines.iter_mut().filter(|it| it.plan.number == line) {
                    // The clients of a line do not hear each other.
                    let timing = Timing::now(line.plan.has_ports && sender.is_some());
                    line.pass(crew, log, (sender, &telegram, timing));
                }
            }
            Delayed::Modbus { card, connection, message } => {
                let sender = (crew.owner(card), connection);
                log.note(Timing::now(true), sender, || Message::Modbus(card, message));
            }
        }
    }

    /// The one way in from outside.
    pub(crate) fn apply(&mut self, input: Input<'_>) -> Answers {
        let mut answers = Answers::default();
        let Self { crew, sbuses, lines, log, .. } = self;
        match input {
            Input::Can { bus, connection, frame } => {
                (answers.heard, answers.frames) =
                    match sbuses.iter_mut().find(|it| it.plan.number == bus) {
                        Some(bus) => bus.send(crew, log, (None, connection), frame),
                        None => (Some(frame), Vec::new()),
                    };
            }
            Input::Rs485 { line, telegram } => {
                let line = lines.iter().find(|it| it.plan.number == line);
                answers.telegrams =
                    line.map(|line| line.send(crew, log, telegram)).unwrap_or_default();
            }
            Input::Modbus { card, connection, request } => {
                answers.modbus = self.serve_modbus(card, connection, request);
            }
            Input::ModbusUnserved { card, connection, request, exception } => {
                answers.modbus = self.refuse_modbus(card, connection, request, exception);
            }
            Input::Junk { bus, rejection } => crew.reject(log, bus, rejection),
            Input::ModbusClosed { card, connection } => {
                self.close_modbus(|open| *open == (card, connection));
            }
            // The rig has tried it on a copy.
            Input::Set { station, signal, value } => {
                self.change(station, |drive, machine| _ = signal.set(drive, machine, value));
            }
            Input::Program { station, action } => {
                let station = &mut crew.stations[station];
                answers.obstacle = program::act(&mut station.drive, action).err();
                if answers.obstacle.is_none() && matches!(action, Action::Load(_)) {
                    (station.module, station.has_own_program) = (None, true);
                    (station.is_unsaved, log.has_stored) = (true, true);
                }
            }
            Input::Inflict { id, trouble } => self.begin_injection(id, trouble),
            Input::Lift { id } => self.end_injection(id),
        }
        self.report();
        answers
    }

    /// A drive's Modbus port goes off with it.
    fn change(&mut self, station: usize, change: impl FnOnce(&mut Drive, &mut Machine)) {
        let Station { drive, machine, number, .. } = &mut self.crew.stations[station];
        let (before, card) = (drive.power(), ModbusId(Subject::Drive(*number)));
        change(drive, machine);
        if before != Power::Off && drive.power() == Power::Off {
            self.cut(card);
        }
    }
}
