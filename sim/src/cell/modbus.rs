//! The Modbus ports of a cell's drives and gateways.

use std::sync::Arc;

use vdrive_bus::can::Frame;
use vdrive_bus::modbus::{self, Exception, Message as Adu, Response, Unserved};
use vdrive_core::ports::gateway::{GatewayBus, WORDS};
use vdrive_core::ports::{self, Rejection};

use super::log::{Log, Subject, Timing};
use super::noise::{Delayed, Passing};
use super::sbus::{Node, Sbus};
use super::{Cell, Stations};
use crate::rig::ModbusId;
use crate::traffic::Message;

/// What a Modbus port does about a request.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub enum Served {
    Answer(Result<Response, Exception>),
    /// An injected fault has lost the answer, or holds it back.
    Silence,
    /// The port is off or cut, and ends the connection.
    #[default]
    HangUp,
}

/// The SBus of the gateway at position `at` in the crew.
struct BehindGateway<'a> {
    at: usize,
    bus: &'a mut Sbus,
    crew: &'a mut Stations,
    log: &'a mut Log,
}

impl GatewayBus for BehindGateway<'_> {
    fn ask(&mut self, frame: Frame) -> Vec<Frame> {
        self.bus.send(self.crew, self.log, (Some(Node::Gateway(self.at)), 0), frame).1
    }

    fn control_words(&self, address: u8) -> [bool; WORDS] {
        match self.crew.at_address(Subject::Sbus(self.bus.plan.number), address) {
            Some(station) => ports::sbus::control_words(&station.drive),
            None => [true, false, false],
        }
    }
}

impl Stations {
    /// The connection that owns the PO data of a port.
    pub(crate) fn controller(&self, card: ModbusId) -> Option<u64> {
        match card.0 {
            Subject::Drive(number) => {
                ports::modbus::controller(&self.stations[self.position(number)?].drive)
            }
            Subject::Gateway(number) => self.gates[self.gate(number)?].gateway.controller(),
            _ => None,
        }
    }

    pub(super) fn owner(&self, card: ModbusId) -> Option<&Arc<str>> {
        match card.0 {
            Subject::Drive(number) => Some(&self.stations[self.position(number)?].name),
            Subject::Gateway(number) => Some(&self.gates[self.gate(number)?].name),
            _ => None,
        }
    }

    /// After how much silence a port probes a connection; `None` while it takes none.
    pub(crate) fn keep_alive_ms(&self, card: ModbusId) -> Option<u32> {
        match card.0 {
            _ if self.noise.is_cut(card) => None,
            Subject::Gateway(number) => {
                Some(self.gates[self.gate(number)?].gateway.keep_alive_ms())
            }
            Subject::Drive(number) => {
                ports::modbus::keep_alive_ms(&self.stations[self.position(number)?].drive)
            }
            _ => None,
        }
    }
}

impl Cell {
    pub(super) fn serve_modbus(
        &mut self,
        card: ModbusId,
        connection: u64,
        request: &Adu,
    ) -> Served {
        let message = |adu: &Adu| Message::Modbus(card, Box::new(adu.clone()));
        if self.crew.keep_alive_ms(card).is_none() {
            return Served::HangUp;
        } else if self.crew.noise.is_unplugged(card.0, card.0) {
            self.log.note(Timing::Lost, (None, connection), || message(request));
            return Served::Silence;
        }
        if !self.connections.contains(&(card, connection)) {
            self.connections.push((card, connection));
        }
        self.log.note(Timing::Immediate, (None, connection), || message(request));
        let Some(answer) = self.answer(card, connection, request) else { return Served::HangUp };
        let adu = || Adu { answer: Some(answer.clone()), ..request.clone() };
        let Self { crew, log, .. } = self;
        let (bus, sender) = (card.0, card.0);
        let fate = crew.noise.judge(Passing {
            bus,
            sender,
            is_answer: true,
            identifier: None,
            address: None,
        });
        let held = || Delayed::Modbus { card, connection, message: Box::new(adu()) };
        let passes = crew.noise.hold(fate, log.time_ms, held);
        if passes || fate.is_lost {
            let timing = if passes { Timing::Immediate } else { Timing::Lost };
            log.note(timing, (crew.owner(card), connection), || message(&adu()));
        }
        if passes { Served::Answer(answer) } else { Served::Silence }
    }

    /// Answers a request that reaches no drive, since its function or its length rules it out.
    pub(super) fn refuse_modbus(
        &mut self,
        card: ModbusId,
        connection: u64,
        request: &modbus::Adu,
        exception: Exception,
    ) -> Served {
        let Self { crew, log, .. } = self;
        let message = |answer| {
            Message::ModbusUnserved(card, Box::new(Unserved { request: request.clone(), answer }))
        };
        if crew.keep_alive_ms(card).is_none() {
            return Served::HangUp;
        } else if crew.noise.is_unplugged(card.0, card.0) {
            log.note(Timing::Lost, (None, connection), || message(None));
            return Served::Silence;
        }
        log.note(Timing::Immediate, (None, connection), || message(None));
        log.note(Timing::Immediate, (crew.owner(card), connection), || message(Some(exception)));
        let rejection = match exception {
            Exception::Function => Rejection::Function(request.function()),
            _ => Rejection::Count { function: request.function() },
        };
        crew.reject(log, card.0, rejection);
        Served::Answer(Err(exception))
    }

    fn answer(
        &mut self,
        card: ModbusId,
        connection: u64,
        Adu { unit, request, .. }: &Adu,
    ) -> Option<Result<Response, Exception>> {
        let Self { crew, sbuses, log, .. } = self;
        let at = match card.0 {
            Subject::Drive(number) => {
                let at = crew.position(number)?;
                let drive = &mut crew.stations[at].drive;
                let answer = ports::modbus::serve(drive, connection, *unit, request);
                crew.collect_rejection(log, at);
                return answer;
            }
            Subject::Gateway(number) => crew.gate(number)?,
            _ => return None,
        };
        let bus = sbuses.iter_mut().find(|bus| bus.plan.number == crew.gates[at].bus)?;
        // The bus needs the whole crew while the gateway asks it.
        let mut gateway = std::mem::take(&mut crew.gates[at].gateway);
        let answer =
            gateway.serve(connection, *unit, request, &mut BehindGateway { at, bus, crew, log });
        if let Some(rejection) = gateway.take_rejection() {
            crew.reject(log, card.0, rejection);
        }
        crew.gates[at].gateway = gateway;
        Some(answer)
    }

    /// Ends the connections that `ends` picks.
    pub(super) fn close_modbus(&mut self, ends: impl Fn(&(ModbusId, u64)) -> bool) {
        for (card, connection) in self.connections.extract_if(.., |open| ends(open)) {
            match card.0 {
                Subject::Drive(number) if let Some(station) = self.crew.station(number) => {
                    ports::modbus::close(&mut station.drive, connection);
                }
                Subject::Gateway(number) if let Some(at) = self.crew.gate(number) => {
                    self.crew.gates[at].gateway.close(connection);
                }
                _ => {}
            }
        }
    }

    /// Makes these the open connections, as far as their ports take any.
    pub(crate) fn keep_connections(&mut self, open: &[(ModbusId, u64)]) {
        self.close_modbus(|known| !open.contains(known));
        self.connections = open.to_vec();
        for &(card, _) in open {
            if self.crew.keep_alive_ms(card).is_none() {
                self.cut(card);
            }
        }
    }

    pub(super) fn cut(&mut self, card: ModbusId) {
        self.close_modbus(|open| open.0 == card);
        self.log.note(Timing::now(true), (self.crew.owner(card), 0), || Message::Cut(card));
    }
}
