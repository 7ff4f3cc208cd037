//! Traffic as the library's users get it. It shows Modbus as typed values, where the rest of the
//! crate sees only packets.

use std::sync::Arc;

use vdrive_bus::can;
use vdrive_bus::fieldbus::{Packet, Protocol};
use vdrive_bus::modbus::{self, Exception, Modbus, Response};
use vdrive_bus::movilink::rs485;

use crate::directory::Directory;
use crate::ids::{FieldbusId, LineId, ModbusId, SbusId};
use crate::traffic::{BusMessage, TraceEntry};

/// A frame, a telegram or a fieldbus message, and where it was.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// A frame on an SBus.
    Can(SbusId, can::Frame),
    /// A telegram on an RS-485 line.
    Rs485(LineId, rs485::Telegram),
    /// A sound Modbus request of a function that the cards serve, or the answer to it.
    Modbus(ModbusId, Box<modbus::Message>),
    /// Any other packet at a fieldbus port.
    Packet(FieldbusId, Box<Packet>),
    /// The port has ended its connections.
    Cut(FieldbusId),
}

/// One message that [`Rig::take_traffic`](crate::Rig::take_traffic) has to tell of.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Simulated time at the end of the message.
    pub time_us: u64,
    /// The name of a drive or a gateway; `None` for a client.
    pub sender: Option<Arc<str>>,
    /// The message and its bus.
    pub message: Message,
    /// The connection that sent the message, or for which a fieldbus answer is.
    pub connection: u64,
    /// The message came from a client, or was returned to one as the answer.
    pub is_immediate: bool,
    /// An injected fault has dropped the message.
    pub is_lost: bool,
}

/// Reads the answer of a Modbus port.
pub(crate) fn modbus_answer(
    directory: &Directory,
    port: ModbusId,
    bytes: &[u8],
) -> Option<Result<Response, Exception>> {
    modbus::parse_answer(bytes, &modbus::identity_objects(directory.identity(port.0)?))
}

fn as_modbus(directory: &Directory, port: FieldbusId, packet: &Packet) -> Option<modbus::Message> {
    if directory.protocol(port.0)?.key() != Modbus.key() {
        return None;
    }
    let Some(request) = &packet.request else { return modbus::parse_request(&packet.bytes) };
    let answer = Some(modbus_answer(directory, port, &packet.bytes)?);
    Some(modbus::Message { answer, ..modbus::parse_request(request)? })
}

fn as_packet(message: &modbus::Message) -> Packet {
    let request = modbus::Message { answer: None, ..message.clone() }.emit();
    match message.answer {
        Some(_) => Packet::answer(message.emit(), request),
        None => Packet::new(request),
    }
}

impl Message {
    /// A frame as `cansend` takes it, and anything else as its bytes in hexadecimal.
    pub fn raw(&self) -> String {
        self.on_the_bus().raw()
    }

    fn on_the_bus(&self) -> BusMessage {
        match self.clone() {
            Self::Can(bus, frame) => BusMessage::Can(bus, frame),
            Self::Rs485(line, telegram) => BusMessage::Rs485(line, telegram),
            Self::Modbus(port, message) => BusMessage::Packet(port, Box::new(as_packet(&message))),
            Self::Packet(port, packet) => BusMessage::Packet(port, packet),
            Self::Cut(port) => BusMessage::Cut(port),
        }
    }
}

impl Traffic {
    pub(crate) fn of(directory: &Directory, entry: TraceEntry) -> Self {
        let TraceEntry { time_us, sender, message, connection, is_immediate, is_lost, .. } = entry;
        let message = match message {
            BusMessage::Can(bus, frame) => Message::Can(bus, frame),
            BusMessage::Rs485(line, telegram) => Message::Rs485(line, telegram),
            BusMessage::Packet(port, packet) => match as_modbus(directory, port, &packet) {
                Some(message) => Message::Modbus(port, Box::new(message)),
                None => Message::Packet(port, packet),
            },
            BusMessage::Cut(port) => Message::Cut(port),
        };
        Self { time_us, sender, message, connection, is_immediate, is_lost }
    }

    pub(crate) fn to_entry(&self) -> TraceEntry {
        TraceEntry {
            time_us: self.time_us,
            sender: self.sender.clone(),
            message: self.message.on_the_bus(),
            connection: self.connection,
            is_immediate: self.is_immediate,
            is_lost: self.is_lost,
            is_for_ports: false,
        }
    }
}
