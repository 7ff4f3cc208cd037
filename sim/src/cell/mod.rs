//! Drives that share a bus or an encoder, and so must step together.

mod line;
pub(crate) mod log;
mod partition;
mod sbus;

use std::sync::Arc;

use vdrive_bus::{can, modbus, rs485};
use vdrive_core::ports::gateway::Gateway;
use vdrive_core::program::{self, Action, Obstacle};
use vdrive_core::signal::{Signal, Value};
use vdrive_core::{Bus, Drive, ports};

pub(crate) use partition::partition;

use crate::module::Module;
use crate::rig::ModbusId;
use crate::traffic::Message;
use line::Line;
use log::{Happening, Log, Subject, Timing, Told};
use sbus::{Node, Sbus};

/// A bus, by its position among the rig's buses of that kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Medium {
    Sbus(usize),
    Line(usize),
}

/// What never changes about a bus.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) number: usize,
    pub(crate) name: String,
    /// Bits per second.
    pub(crate) rate: u32,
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
    pub(crate) taps: Vec<(Bus, Medium)>,
    /// The station whose encoder is wired to it: by its position in the rig, and then in the cell.
    pub(crate) leader: Option<usize>,
    /// The ready program that it runs.
    pub(crate) module: Option<&'static Module>,
}

/// A gateway and its SBus.
#[derive(Debug, Clone)]
pub(crate) struct Gate {
    pub(crate) number: usize,
    pub(crate) name: Arc<str>,
    pub(crate) bus: usize,
    pub(crate) gateway: Gateway,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Crew {
    pub(crate) stations: Vec<Station>,
    pub(crate) gates: Vec<Gate>,
}

/// Everything that can come from outside. `station` counts within the cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Can { bus: usize, frame: can::Frame },
    Rs485 { line: usize, telegram: &'a rs485::Telegram },
    Modbus { card: ModbusId, connection: u64, unit: u8, request: &'a modbus::Request },
    ModbusClosed { card: ModbusId, connection: u64 },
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

#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    pub(crate) crew: Crew,
    pub(crate) sbuses: Vec<Sbus>,
    lines: Vec<Line>,
    /// With the time in its log, this stamps each input.
    pub(crate) inputs: u64,
    pub(crate) log: Log,
}

impl Station {
    fn report(&mut self, log: &mut Log) {
        let (time_ms, subject) = (log.time_ms, Subject::Drive(self.number));
        log.happenings.extend(self.drive.events().map(|event| Happening {
            time_ms,
            subject,
            told: Told::Event(event),
        }));
    }
}

impl Crew {
    pub(crate) fn station(&mut self, number: usize) -> Option<&mut Station> {
        let at = self.stations.binary_search_by_key(&number, |station| station.number).ok()?;
        self.stations.get_mut(at)
    }

    pub(crate) fn gate(&self, number: usize) -> Option<usize> {
        self.gates.iter().position(|gate| gate.number == number)
    }

    /// Each sees its leader as the last cycle left it, whatever their order.
    fn feed_encoders(&mut self) {
        for at in 0..self.stations.len() {
            if let Some(leader) = self.stations[at].leader {
                let shaft = self.stations[leader].drive.shaft();
                self.stations[at].drive.feed_encoder(shaft);
            }
        }
    }
}

impl Cell {
    pub(crate) fn start(&mut self) {
        self.crew.feed_encoders();
        self.crew.stations.iter_mut().for_each(|station| station.drive.start());
        self.report();
        let is_warning =
            |told: &Told| !matches!(told, Told::Event(event) if event.kind() != "warning");
        self.log.happenings.retain(|happening| is_warning(&happening.told));
    }

    fn report(&mut self) {
        self.crew.stations.iter_mut().for_each(|station| station.report(&mut self.log));
    }

    /// The drives first, and then the buses, so that a frame can act in the cycle after it was made.
    pub(crate) fn step(&mut self, cycles: u64) {
        for _ in 0..cycles {
            let Self { crew, sbuses, lines, log, .. } = self;
            log.time_ms += 1;
            crew.feed_encoders();
            crew.stations.iter_mut().for_each(|station| station.drive.step());
            for gate in &mut crew.gates {
                if let Some(news) = gate.gateway.step() {
                    log.warn(Subject::Gateway(gate.number), news);
                }
            }
            sbuses.iter_mut().for_each(|bus| bus.step(crew, log));
            lines.iter_mut().for_each(|line| line.step(crew, log));
            self.report();
        }
    }

    /// The one way in from outside.
    pub(crate) fn apply(&mut self, input: Input<'_>) -> Answers {
        self.inputs += 1;
        let mut answers = Answers::default();
        let Self { crew, sbuses, lines, log, .. } = self;
        match input {
            Input::Can { bus, frame } => {
                let bus = sbuses.iter_mut().find(|it| it.plan.number == bus);
                answers.frames =
                    bus.map(|bus| bus.send(crew, log, None, frame)).unwrap_or_default();
            }
            Input::Rs485 { line, telegram } => {
                let line = lines.iter().find(|it| it.plan.number == line);
                answers.telegrams =
                    line.map(|line| line.send(crew, log, telegram)).unwrap_or_default();
            }
            Input::Modbus { card, connection, unit, request } => {
                answers.modbus = self.serve_modbus(card, connection, unit, request);
                let exchange = || Box::new((request.clone(), answers.modbus.clone()));
                self.log.note(Timing::Immediate, None, || Message::Modbus(card, unit, exchange()));
            }
            Input::ModbusClosed { card: ModbusId(Subject::Drive(number)), connection } => {
                crew.station(number)
                    .into_iter()
                    .for_each(|it| ports::modbus::close(&mut it.drive, connection));
            }
            Input::ModbusClosed { card, connection } => {
                let gates =
                    crew.gates.iter_mut().filter(|gate| card.0 == Subject::Gateway(gate.number));
                gates.for_each(|gate| gate.gateway.close(connection));
            }
            // The rig has tried it on a copy.
            Input::Set { station, signal, value } => {
                _ = signal.set(&mut crew.stations[station].drive, value)
            }
            Input::Program { station, action } => {
                let Station { drive, module, .. } = &mut crew.stations[station];
                answers.obstacle = program::act(drive, action).err();
                module.take_if(|_| answers.obstacle.is_none() && matches!(action, Action::Load(_)));
            }
        }
        self.report();
        answers
    }

    fn serve_modbus(
        &mut self,
        card: ModbusId,
        connection: u64,
        unit: u8,
        request: &modbus::Request,
    ) -> Option<Result<modbus::Response, modbus::Exception>> {
        let Self { crew, sbuses, log, .. } = self;
        let at = match card.0 {
            Subject::Drive(number) => {
                return ports::modbus::serve(
                    &mut crew.station(number)?.drive,
                    connection,
                    unit,
                    request,
                );
            }
            Subject::Gateway(number) => crew.gate(number)?,
            _ => return None,
        };
        let bus = sbuses.iter_mut().find(|bus| bus.plan.number == crew.gates[at].bus)?;
        // The bus needs the whole crew while the gateway asks it.
        let mut gateway = std::mem::replace(&mut crew.gates[at].gateway, Gateway::new(&[], 0));
        let answer = gateway.serve(connection, unit, request, |frame| {
            bus.send(crew, log, Some(Node::Gateway(at)), frame)
        });
        crew.gates[at].gateway = gateway;
        Some(answer)
    }
}
