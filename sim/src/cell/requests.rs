//! What a client's message means to the scan clock: whether it is a master's cyclic write, and
//! whether an answer to it is still to come. Nothing here changes the cell.

use vdrive_bus::can::Frame;
use vdrive_bus::canopen::Function;
use vdrive_bus::fieldbus::Peer;
use vdrive_bus::movilink::rs485::Telegram;
use vdrive_bus::movilink::sbus::{Identifier, Kind, parse_parameter};
use vdrive_core::{Bus, Drive, ports};

use super::Cell;
use super::delayed::Delayed;
use crate::ids::{BusId, DeviceId, FieldbusId, LineId, Medium, SbusId};
use crate::traffic::BusMessage;

/// A message from a client, before the rig has served it.
#[derive(Debug, Clone, Copy)]
pub enum Request<'a> {
    Packet { port: FieldbusId, from: Peer, bytes: &'a [u8] },
    Can { bus: SbusId, frame: &'a Frame },
    Rs485 { line: LineId, telegram: &'a Telegram },
}

impl Request<'_> {
    pub(crate) fn bus(&self) -> BusId {
        match *self {
            Self::Packet { port, .. } => port.into(),
            Self::Can { bus, .. } => bus.into(),
            Self::Rs485 { line, .. } => line.into(),
        }
    }
}

impl Cell {
    /// `Some` for a cyclic write to a device of the cell, or to the `only` one. The number tells the
    /// writes on one bus apart.
    pub(crate) fn written_area(&self, request: Request<'_>, only: Option<DeviceId>) -> Option<u32> {
        let counts = |device| only.is_none_or(|only| only == device);
        match request {
            Request::Packet { port: FieldbusId(device), from, bytes } => {
                let adapter = self.cards.adapter(device).filter(|_| counts(device))?;
                adapter.written_area(from.route, bytes, matches!(device, DeviceId::Io(_)))
            }
            Request::Can { bus, frame } => {
                let mut ports = self.ports_on(bus.into());
                let is_write =
                    ports.any(|(id, drive, port)| counts(id) && is_can_write(drive, port, frame));
                frame.standard_id().filter(|_| is_write).map(u32::from)
            }
            Request::Rs485 { line, telegram } => {
                let has_outputs = telegram.is_cyclic() && !telegram.words().is_empty();
                let is_write = has_outputs && self.addressees(line, telegram).any(counts);
                is_write.then_some(telegram.address().into())
            }
        }
    }

    /// Whether a sound drive on a shared bus would answer the message.
    pub(crate) fn owes_answer(&self, request: Request<'_>) -> bool {
        match request {
            Request::Packet { .. } => false,
            Request::Can { bus, frame } => self.answer_id(bus, frame).is_some(),
            Request::Rs485 { line, telegram } => {
                telegram.wants_answer() && self.addressees(line, telegram).next().is_some()
            }
        }
    }

    /// How many cycles have to run before a delayed request, or its answer, gets any further.
    /// `None` once nothing of it is under way.
    pub(crate) fn held_back_ms(&mut self, request: Request<'_>) -> Option<u64> {
        match request {
            Request::Packet { port, from, bytes } => self.delay_ms(|delayed| {
                matches!(&delayed.message, BusMessage::Packet(at, packet) if *at == port
                    && delayed.connection == from.connection
                    && packet.request.as_deref() == Some(bytes))
            }),
            Request::Can { bus, frame } => {
                let answer_id = self.answer_id(bus, frame)?;
                let sbus = self.sbuses.iter().find(|sbus| sbus.id() == bus)?;
                if sbus.is_under_way(&mut self.stations, answer_id) {
                    return Some(1);
                }
                self.delay_ms(|delayed| {
                    matches!(&delayed.message, BusMessage::Can(at, late) if *at == bus
                        && (late.id() == frame.id() || late.standard_id() == Some(answer_id)))
                })
            }
            Request::Rs485 { telegram, .. } if !telegram.wants_answer() => None,
            Request::Rs485 { line, telegram } => {
                if self.lines.iter().any(|it| it.id() == line && it.is_answering(telegram)) {
                    return Some(1);
                }
                self.delay_ms(|delayed| {
                    matches!(&delayed.message, BusMessage::Rs485(at, late) if *at == line
                        && (late == telegram || late.is_answer_to(telegram)))
                })
            }
        }
    }

    /// Whether clients reach a shared bus through a port.
    pub(crate) fn has_ports(&self, medium: Medium) -> bool {
        match medium {
            Medium::Sbus(bus) => self.sbus(SbusId(bus)).is_some_and(|it| it.config.has_ports),
            Medium::Line(line) => {
                self.lines.iter().any(|it| it.id() == LineId(line) && it.config.has_ports)
            }
        }
    }

    fn delay_ms(&self, fits: impl Fn(&Delayed) -> bool) -> Option<u64> {
        let due_ms = self.stations.injector.delayed.first_due_ms(fits)?;
        Some(due_ms.saturating_sub(self.log.time_ms).max(1))
    }

    /// The drives' ports on a bus, whether or not they are on and plugged in.
    fn ports_on(&self, medium: Medium) -> impl Iterator<Item = (DeviceId, &Drive, Bus)> {
        self.stations.drives.iter().flat_map(move |station| {
            station.ports_on(medium).map(|port| (station.id(), &station.drive, port))
        })
    }

    fn addressees(&self, line: LineId, telegram: &Telegram) -> impl Iterator<Item = DeviceId> {
        self.ports_on(line.into()).filter_map(|(id, drive, _)| {
            (telegram.is_request() && ports::rs485::is_addressed(drive, telegram)).then_some(id)
        })
    }

    fn answer_id(&self, bus: SbusId, frame: &Frame) -> Option<u16> {
        self.ports_on(bus.into()).find_map(|(_, drive, port)| answer_id(drive, port, frame))
    }
}

/// PO telegrams, RPDOs, the sync of either protocol, and the objects that a program receives.
fn is_can_write(drive: &Drive, port: Bus, frame: &Frame) -> bool {
    let Some(id) = frame.standard_id().filter(|_| !frame.is_remote()) else { return false };
    if let Some(function) = ports::canopen::node(drive, port).and_then(|it| it.function(frame)) {
        return matches!(function, Function::Rpdo(_) | Function::Sync);
    }
    let is_output =
        |id: Identifier| matches!(id.kind(), Kind::Output | Kind::SyncOutput | Kind::GroupOutput);
    Identifier::parse(id).is_none_or(is_output) && ports::sbus::is_addressed(drive, port, id)
}

/// The identifier on which a drive answers a frame at once, if it does.
fn answer_id(drive: &Drive, port: Bus, frame: &Frame) -> Option<u16> {
    let id = frame.standard_id()?;
    if let Some(node) = ports::canopen::node(drive, port) {
        let is_request = node.function(frame) == Some(Function::SdoRequest);
        return is_request.then(|| Function::SdoResponse.id(node.number()));
    }
    let request = Identifier::parse(id).filter(|_| ports::sbus::is_addressed(drive, port, id))?;
    // A service with the handshake bit waits for the sync, which its master has yet to send.
    let waits_for_sync = parse_parameter(frame).is_some_and(|service| service.handshake());
    let kind = match request.kind() {
        Kind::Output => Kind::Input,
        Kind::Request if !waits_for_sync => Kind::Response,
        Kind::SecondRequest if !waits_for_sync => Kind::SecondResponse,
        _ => return None,
    };
    Some(request.with_kind(kind).emit())
}
