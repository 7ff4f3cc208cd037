//! A client that can only read: a session, and unconnected Gets of the identity and of parameters.

use super::wire::encapsulation::{self, Encapsulated, Envelope, command};
use super::wire::fields::{Reader, Writer};
use super::wire::message::{Reply, Request, service};
use super::wire::path::{self, class};
use super::wire::register::{self, Channel};
use crate::movilink::read::ReadRequest;

pub const PORT: u16 = super::wire::PORT;
/// The general status with which a card passes on a drive's refusal (MOVIPRO p. 85).
const VENDOR_STATUS: u8 = 0x1F;
/// The subchannel of a gateway's SBus (DFD11B p. 62).
const SBUS_SUBCHANNEL: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ReplyError {
    #[error("the card's reply is not that of EtherNet/IP")]
    Malformed,
    /// The session is of no further use.
    #[error("the card refuses the session with status {0:#06X}")]
    Session(u32),
    #[error("the card refuses the message with CIP status {0:#04X}")]
    Status(u8),
    #[error("the card's reply is for another parameter")]
    OtherParameter,
}

/// Attributes 1 to 7 of the Identity object, but for the status.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Identity {
    pub vendor: u16,
    pub device_type: u16,
    pub product_code: u16,
    pub revision: [u8; 2],
    pub serial_number: u32,
    pub product_name: Vec<u8>,
}

/// Makes the packets of one TCP connection. Each has a number of its own, which its reply repeats.
#[derive(Debug, Default)]
pub struct Session {
    handle: u32,
    count: u64,
}

impl Session {
    pub fn register(&mut self) -> Vec<u8> {
        self.packet(command::REGISTER_SESSION, &Writer::new().u16(encapsulation::VERSION).u16(0).0)
    }

    /// Takes the reply to [`register`](Self::register).
    pub fn accept(&mut self, reply: &[u8]) -> Result<(), ReplyError> {
        self.handle = accepted(reply)?.session;
        Ok(())
    }

    /// It has no reply.
    pub fn unregister(&mut self) -> Vec<u8> {
        self.packet(command::UNREGISTER_SESSION, &[])
    }

    pub fn get_identity(&mut self) -> Vec<u8> {
        let path = path::emit_instance(class::IDENTITY, 1);
        self.message(Request { service: service::GET_ALL, path: &path, data: &[] })
    }

    /// `behind` is the SBus address of a drive behind a gateway.
    pub fn get_parameter(&mut self, request: ReadRequest, behind: Option<u8>) -> Vec<u8> {
        let telegram = request.telegram();
        let route = behind.map_or([0; 4], |address| [address, SBUS_SUBCHANNEL, 0, 0]);
        let channel =
            Channel { index: telegram.index, value: 0, subindex: telegram.subindex, route };
        let instance = request.service().service() as u16;
        let path = path::emit_attribute(class::REGISTER, instance, register::ATTRIBUTE as u16);
        self.message(Request { service: service::GET, path: &path, data: &channel.emit() })
    }

    /// Whether a packet is the reply to the latest one that was made.
    pub fn is_awaited(&self, packet: &[u8]) -> bool {
        Encapsulated::parse(packet).is_some_and(|it| it.context == self.count.to_le_bytes())
    }

    fn message(&mut self, request: Request<'_>) -> Vec<u8> {
        let message = request.emit();
        let envelope = Envelope { message: &message, ..Envelope::default() };
        self.packet(command::SEND_RR_DATA, &envelope.emit())
    }

    fn packet(&mut self, command: u16, data: &[u8]) -> Vec<u8> {
        self.count += 1;
        let (session, context) = (self.handle, self.count.to_le_bytes());
        Encapsulated { command, session, context, data, ..Encapsulated::default() }.emit()
    }
}

/// The length of the packet at the start of a stream, once all of it is there.
pub fn packet_length(stream: &[u8]) -> Result<Option<usize>, ReplyError> {
    encapsulation::packet_length(stream).map_err(|_| ReplyError::Malformed)
}

fn accepted(packet: &[u8]) -> Result<Encapsulated<'_>, ReplyError> {
    let packet = Encapsulated::parse(packet).ok_or(ReplyError::Malformed)?;
    if packet.status == 0 { Ok(packet) } else { Err(ReplyError::Session(packet.status)) }
}

fn parse_reply(packet: &[u8]) -> Result<Reply, ReplyError> {
    let envelope = Envelope::parse(accepted(packet)?.data);
    envelope.and_then(|it| Reply::parse(it.message)).ok_or(ReplyError::Malformed)
}

/// Reads the reply to [`Session::get_identity`].
pub fn parse_identity(packet: &[u8]) -> Result<Identity, ReplyError> {
    let reply = parse_reply(packet)?;
    if reply.status != 0 {
        return Err(ReplyError::Status(reply.status));
    }
    parse_identity_attributes(Reader(&reply.data)).ok_or(ReplyError::Malformed)
}

fn parse_identity_attributes(mut reader: Reader<'_>) -> Option<Identity> {
    let [vendor, device_type, product_code] = [reader.u16()?, reader.u16()?, reader.u16()?];
    let revision = reader.array()?;
    let _status = reader.u16()?;
    let serial_number = reader.u32()?;
    let length = reader.u8()?;
    let product_name = reader.bytes(length.into())?.to_vec();
    Some(Identity { vendor, device_type, product_code, revision, serial_number, product_name })
}

/// Reads the reply to [`Session::get_parameter`]: the value, or the drive's return code.
pub fn parse_outcome(packet: &[u8], request: ReadRequest) -> Result<Result<u32, u32>, ReplyError> {
    let reply = parse_reply(packet)?;
    match (reply.status, reply.extended.first()) {
        (0, _) => {
            let channel = Channel::parse(&reply.data).ok_or(ReplyError::Malformed)?;
            let is_asked = channel.index == request.telegram().index;
            if is_asked { Ok(Ok(channel.value)) } else { Err(ReplyError::OtherParameter) }
        }
        (VENDOR_STATUS, Some(&extended)) => Ok(Err(register::return_code(extended))),
        (status, _) => Err(ReplyError::Status(status)),
    }
}
