//! Modbus TCP on the wire: framing, requests and responses.

use bytes::Bytes;
use tokio_modbus::Request as Decoded;

use crate::movilink::parameter::Telegram;
use crate::words;

// The register map (DHR41B p. 67).
/// The first register of the process data. A write there sets PO words, and a read gives PI words.
pub const PROCESS_DATA: u16 = 4;
/// The first register at which the PO words can be read back.
pub const OUTPUT_MIRROR: u16 = 0x104;
/// The first of the four registers of the parameter channel.
pub const PARAMETER_CHANNEL: u16 = 0x200;
/// The register of the fieldbus timeout, in ms.
pub(super) const TIMEOUT: u16 = 0x219E;

const READ: u8 = 3;
const WRITE: u8 = 16;
const READ_WRITE: u8 = 23;
const ENCAPSULATED: u8 = 43;
const DEVICE_IDENTIFICATION: u8 = 0x0E;
const CONFORMITY_REGULAR: u8 = 2;
/// Set in the function code of an answer that is an exception.
const EXCEPTION_BIT: u8 = 0x80;
const MAX_REGISTERS: u16 = 125;
/// The bytes of transaction, protocol and length, which the length does not count.
const PREFIX: usize = 6;
/// Exception 0B, "gateway target device failed to respond". No card sends it.
const NO_RESPONSE: u8 = 0x0B;
/// The unit id and the longest PDU that the register limit allows, that of FC23.
const MAX_LENGTH: usize = 1 + 10 + 2 * MAX_REGISTERS as usize;

/// A refusal, with its exception code (DHR41B p. 78).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[repr(u8)]
pub enum Exception {
    /// The card does not serve the function.
    #[error("exception 01: the function is not served")]
    Function = 0x01,
    /// The card does not have those registers.
    #[error("exception 02: wrong address or range")]
    Address = 0x02,
    /// A count is out of range, or disagrees with the length.
    #[error("exception 03: wrong count or length")]
    Value = 0x03,
    /// The device has refused the timeout.
    #[error("exception 04: the parameter access failed")]
    Failure = 0x04,
    /// Another connection owns the PO data.
    #[error("exception 06: another connection controls the drive")]
    Busy = 0x06,
    /// No device has the unit id.
    #[error("exception 0A: no path to that unit")]
    NoPath = 0x0A,
}

/// A request of one of the four functions that SEW's cards serve.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    /// Function 3, read holding registers.
    Read {
        /// The first register, counted from 0.
        address: u16,
        /// How many registers to read.
        count: u16,
    },
    /// Function 16, write multiple registers.
    Write {
        /// The first register, counted from 0.
        address: u16,
        /// One value for each register.
        values: Vec<u16>,
    },
    /// Function 23, which writes registers and then reads some.
    ReadWrite {
        /// The first register to read.
        read_address: u16,
        /// How many registers to read.
        count: u16,
        /// The first register to write.
        write_address: u16,
        /// One value for each register to write.
        values: Vec<u16>,
    },
    /// Function 43, read device identification.
    Identify {
        /// 1 for the basic objects, 2 for the regular ones too.
        code: u8,
        /// The first object to read.
        object: u8,
    },
}

impl Request {
    /// Function 23 that reads the registers which it writes, as a card needs it.
    pub(super) fn symmetric(address: u16, values: Vec<u16>) -> Self {
        let count = values.len() as u16;
        Self::ReadWrite { read_address: address, count, write_address: address, values }
    }
}

/// The answer to a request that was served.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Response {
    /// The values that function 3 or 23 has read.
    Registers(Vec<u16>),
    /// The answer to function 16.
    Written {
        /// The first register that was written.
        address: u16,
        /// How many registers were written.
        count: u16,
    },
    /// The answer to function 43.
    Identity {
        /// The code of the request.
        code: u8,
        /// The objects from number 0 on.
        objects: Vec<&'static str>,
    },
}

/// One request as it came over TCP.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Adu {
    /// The client's number for the request, which the answer repeats.
    pub transaction: u16,
    /// The unit id.
    pub unit: u8,
    /// Never empty: it starts with the function code.
    pdu: Vec<u8>,
}

impl Adu {
    pub(super) fn function(&self) -> u8 {
        self.pdu[0]
    }

    pub(super) fn pdu(&self) -> &[u8] {
        &self.pdu
    }

    /// Whether this could be the answer to a request of that function, or its exception.
    pub(super) fn answers(&self, function: u8) -> bool {
        self.function() & !EXCEPTION_BIT == function
    }

    /// Whether it has a function that no card serves, and is no exception.
    pub(super) fn has_foreign_function(&self) -> bool {
        !matches!(self.function(), READ | WRITE | READ_WRITE | ENCAPSULATED | EXCEPTION_BIT..)
    }

    /// The PDU, if its function is served and its counts and length agree.
    pub fn checked_pdu(&self) -> Result<&[u8], Exception> {
        let count =
            |bytes| Some(u16::from_be_bytes(bytes)).filter(|n| (1..=MAX_REGISTERS).contains(n));
        let holds = |registers, size: u8, data: &[u8]| {
            count(registers).is_some_and(|n| 2 * n == u16::from(size))
                && data.len() == usize::from(size)
        };
        let is_sound = match *self.pdu.as_slice() {
            [READ, _, _, high, low] => count([high, low]).is_some(),
            [WRITE, _, _, high, low, size, ref data @ ..] => holds([high, low], size, data),
            [READ_WRITE, _, _, read_high, read_low, _, _, high, low, size, ref data @ ..] => {
                count([read_high, read_low]).is_some() && holds([high, low], size, data)
            }
            [ENCAPSULATED, DEVICE_IDENTIFICATION, code, _] => (1..=2).contains(&code),
            [ENCAPSULATED, kind, ..] if kind != DEVICE_IDENTIFICATION => {
                return Err(Exception::Function);
            }
            [READ | WRITE | READ_WRITE | ENCAPSULATED, ..] => false,
            _ => return Err(Exception::Function),
        };
        if is_sound { Ok(&self.pdu) } else { Err(Exception::Value) }
    }

    /// The whole answer to this request.
    pub fn respond(&self, result: &Result<Response, Exception>) -> Vec<u8> {
        frame(self.transaction, self.unit, answer_pdu(self.pdu[0], result))
    }

    /// The answer of a Modbus gateway whose device has not answered this request.
    pub(super) fn no_response(&self) -> Vec<u8> {
        frame(self.transaction, self.unit, vec![self.function() | EXCEPTION_BIT, NO_RESPONSE])
    }

    /// The first register that a sound request to a card writes.
    pub(super) fn written_address(&self) -> Option<u16> {
        match *self.checked_pdu().ok()? {
            [WRITE, high, low, ..] | [READ_WRITE, _, _, _, _, high, low, ..] => {
                Some(u16::from_be_bytes([high, low]))
            }
            _ => None,
        }
    }
}

/// A request, or the answer to it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// The client's number for the request, which the answer repeats.
    pub transaction: u16,
    /// The unit id.
    pub unit: u8,
    /// The request, also where the message is its answer.
    pub request: Request,
    /// `None` for the request itself.
    pub answer: Option<Result<Response, Exception>>,
}

impl Message {
    /// Its bytes on TCP.
    pub fn emit(&self) -> Vec<u8> {
        let request = request_pdu(&self.request);
        let pdu = self.answer.as_ref().map(|result| answer_pdu(request[0], result));
        frame(self.transaction, self.unit, pdu.unwrap_or(request))
    }
}

pub(super) fn frame(transaction: u16, unit: u8, pdu: Vec<u8>) -> Vec<u8> {
    words::emit(&[transaction, 0, (1 + pdu.len()) as u16]).chain([unit]).chain(pdu).collect()
}

fn counted(values: &[u16]) -> impl Iterator<Item = u8> {
    [(2 * values.len()) as u8].into_iter().chain(words::emit(values))
}

fn request_pdu(request: &Request) -> Vec<u8> {
    let start = |function, fields: &[u16]| -> Vec<u8> {
        [function].into_iter().chain(words::emit(fields)).collect()
    };
    let (mut pdu, values) = match *request {
        Request::Read { address, count } => return start(READ, &[address, count]),
        Request::Identify { code, object } => {
            return vec![ENCAPSULATED, DEVICE_IDENTIFICATION, code, object];
        }
        Request::Write { address, ref values } => (start(WRITE, &[address]), values),
        Request::ReadWrite { read_address, count, write_address, ref values } => {
            (start(READ_WRITE, &[read_address, count, write_address]), values)
        }
    };
    pdu.extend((values.len() as u16).to_be_bytes().into_iter().chain(counted(values)));
    pdu
}

fn answer_pdu(function: u8, result: &Result<Response, Exception>) -> Vec<u8> {
    let mut pdu = vec![if result.is_ok() { function } else { function | EXCEPTION_BIT }];
    match result {
        Ok(Response::Registers(values)) => pdu.extend(counted(values)),
        Ok(Response::Written { address, count }) => pdu.extend(words::emit(&[*address, *count])),
        Ok(Response::Identity { code, objects }) => {
            let count = objects.len() as u8;
            pdu.extend([DEVICE_IDENTIFICATION, *code, CONFORMITY_REGULAR, 0, 0, count]);
            for (number, text) in (0..).zip(objects) {
                pdu.extend([number, text.len() as u8]);
                pdu.extend(text.bytes());
            }
        }
        Err(exception) => pdu.push(*exception as u8),
    }
    pdu
}

/// The stream is not Modbus TCP. It has no delimiters, so there is no finding the next frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("no Modbus TCP header: protocol {protocol}, length {length}")]
pub struct BadHeader {
    protocol: u16,
    length: usize,
}

/// The length of the packet at the start of a stream, once all of it is there.
pub(super) fn packet_length(stream: &[u8]) -> Result<Option<usize>, BadHeader> {
    let Some((&[_, _, a, b, c, d], body)) = stream.split_first_chunk::<PREFIX>() else {
        return Ok(None);
    };
    let protocol = u16::from_be_bytes([a, b]);
    let length = usize::from(u16::from_be_bytes([c, d]));
    if protocol != 0 || !(2..=MAX_LENGTH).contains(&length) {
        return Err(BadHeader { protocol, length });
    }
    Ok((body.len() >= length).then_some(PREFIX + length))
}

/// Whether a stream starts with a sound request or answer of a function for registers or coils, by
/// which Modbus is told from other bytes. `None` while they are too few to tell.
pub(super) fn starts_message(stream: &[u8]) -> Option<bool> {
    if stream.iter().skip(2).take(2).any(|&byte| byte != 0) {
        return Some(false);
    }
    let Ok(length) = packet_length(stream) else { return Some(false) };
    let function = *stream.get(PREFIX + 1)? & !EXCEPTION_BIT;
    if !matches!(function, 1..=6 | 15 | WRITE | READ_WRITE | ENCAPSULATED) {
        return Some(false);
    }
    let adu = parse_adu(&stream[..length?])?;
    let is_counted =
        |bytes: &[u8]| matches!(bytes, [size, data @ ..] if data.len() == (*size).into());
    Some(match *adu.pdu() {
        [EXCEPTION_BIT..=u8::MAX, code] => (1..=NO_RESPONSE).contains(&code),
        [1..=6 | 15 | WRITE, _, _, _, _] | [ENCAPSULATED, DEVICE_IDENTIFICATION, ..] => true,
        [15, _, _, _, _, ref rest @ ..] | [1..=4 | READ_WRITE, ref rest @ ..]
            if is_counted(rest) =>
        {
            true
        }
        _ => adu.checked_pdu().is_ok(),
    })
}

/// `None` unless the bytes are one whole packet. One that is too long still gets its exception.
pub(super) fn parse_adu(packet: &[u8]) -> Option<Adu> {
    let (&[a, b, 0, 0, c, d, unit], pdu @ [_, ..]) = packet.split_first_chunk()? else {
        return None;
    };
    let is_whole = usize::from(u16::from_be_bytes([c, d])) == 1 + pdu.len();
    is_whole.then(|| Adu { transaction: u16::from_be_bytes([a, b]), unit, pdu: pdu.to_vec() })
}

/// tokio-modbus sees only what has been checked, since it panics on some malformed requests.
pub(super) fn request_of(adu: &Adu) -> Result<Request, Exception> {
    let decoded = Decoded::try_from(Bytes::copy_from_slice(adu.checked_pdu()?));
    Ok(match decoded.map_err(|_| Exception::Value)? {
        Decoded::ReadHoldingRegisters(address, count) => Request::Read { address, count },
        Decoded::WriteMultipleRegisters(address, values) => {
            Request::Write { address, values: values.into_owned() }
        }
        Decoded::ReadWriteMultipleRegisters(read_address, count, write_address, values) => {
            Request::ReadWrite { read_address, count, write_address, values: values.into_owned() }
        }
        Decoded::ReadDeviceIdentification(code, object) => {
            Request::Identify { code: code.value(), object }
        }
        _ => return Err(Exception::Function),
    })
}

/// `None` unless the packet is a sound request of a function that the cards serve.
pub fn parse_request(packet: &[u8]) -> Option<Message> {
    let adu = parse_adu(packet)?;
    let request = request_of(&adu).ok()?;
    Some(Message { transaction: adu.transaction, unit: adu.unit, request, answer: None })
}

/// Whether a card's answer is an exception. Its function code follows the unit id.
pub(super) fn is_exception(packet: &[u8]) -> bool {
    packet.get(PREFIX + 1).is_some_and(|function| function & EXCEPTION_BIT != 0)
}

/// Reads a card's answer. A [`Response`] holds its identity as constants, so `objects` supplies
/// those of the card.
pub fn parse_answer(
    packet: &[u8],
    objects: &[&'static str],
) -> Option<Result<Response, Exception>> {
    use Exception::*;
    Some(Ok(match parse_adu(packet)?.pdu[..] {
        [function, code] if function & EXCEPTION_BIT != 0 => {
            let all = [Function, Address, Value, Failure, Busy, NoPath];
            return all.into_iter().find(|&exception| exception as u8 == code).map(Err);
        }
        [READ | READ_WRITE, _, ref data @ ..] => Response::Registers(
            data.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect(),
        ),
        [WRITE, a, b, c, d] => Response::Written {
            address: u16::from_be_bytes([a, b]),
            count: u16::from_be_bytes([c, d]),
        },
        [ENCAPSULATED, DEVICE_IDENTIFICATION, code, _, _, _, count, ..] => {
            Response::Identity { code, objects: objects.get(..count.into())?.to_vec() }
        }
        _ => return None,
    }))
}

/// The texts in an answer to function 43. Each has its number and its length before it.
pub(super) fn identity_texts(answer: &[u8]) -> Vec<String> {
    const HEAD: usize = PREFIX + 8;
    let mut texts = Vec::new();
    let mut rest = answer.get(HEAD..).unwrap_or_default();
    while let [_, length, after @ ..] = rest
        && let Some((text, others)) = after.split_at_checked((*length).into())
    {
        texts.push(String::from_utf8_lossy(text).into_owned());
        rest = others;
    }
    texts
}

/// The telegram in the registers of the parameter channel. `None` unless they are all four.
pub(super) fn telegram(registers: &[u16]) -> Option<Telegram> {
    let &[first, index, high, low] = registers else { return None };
    let [management, subindex] = first.to_be_bytes();
    Some(Telegram { management, subindex, index, data: u32::from(high) << 16 | u32::from(low) })
}

/// Splits a byte stream into requests.
#[derive(Debug, Default)]
pub struct Decoder {
    pending: Vec<u8>,
}

impl Decoder {
    /// Takes the next byte, and returns the request that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Result<Adu, BadHeader>> {
        self.pending.push(byte);
        let length = packet_length(&self.pending).transpose()?;
        let result = length.map(|_| parse_adu(&self.pending)).transpose();
        self.pending.clear();
        result
    }
}
