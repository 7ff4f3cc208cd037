//! Modbus TCP: framing, the check that comes before any decoder, and responses.

use crate::words;

/// Where SEW's cards have their registers.
pub const PROCESS_DATA: u16 = 4;
pub const OUTPUT_MIRROR: u16 = 0x104;
pub const PARAMETER_CHANNEL: u16 = 0x200;

const READ: u8 = 3;
const WRITE: u8 = 16;
const READ_WRITE: u8 = 23;
const ENCAPSULATED: u8 = 43;
const DEVICE_IDENTIFICATION: u8 = 0x0E;
const CONFORMITY_REGULAR: u8 = 2;
const MAX_REGISTERS: u16 = 125;
/// Transaction, protocol and length.
const PREFIX: usize = 6;
/// The unit id and the longest PDU that the register limit allows, that of FC23.
const MAX_LENGTH: usize = 1 + 10 + 2 * MAX_REGISTERS as usize;

/// A refusal, with its exception code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[repr(u8)]
pub enum Exception {
    #[error("exception 01: the function is not served")]
    Function = 0x01,
    #[error("exception 02: wrong address or range")]
    Address = 0x02,
    #[error("exception 03: wrong count or length")]
    Value = 0x03,
    #[error("exception 04: the parameter access failed")]
    Failure = 0x04,
    #[error("exception 06: another connection controls the drive")]
    Busy = 0x06,
    #[error("exception 0A: no path to that unit")]
    NoPath = 0x0A,
}

/// A request of one of the four functions that SEW's cards serve.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    /// FC3.
    Read { address: u16, count: u16 },
    /// FC16.
    Write { address: u16, values: Vec<u16> },
    /// FC23.
    ReadWrite { read_address: u16, count: u16, write_address: u16, values: Vec<u16> },
    /// FC43.
    Identify { code: u8, object: u8 },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Response {
    Registers(Vec<u16>),
    Written {
        address: u16,
        count: u16,
    },
    /// The objects from number 0 on.
    Identity {
        code: u8,
        objects: Vec<&'static str>,
    },
}

/// One request as it came over TCP.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Adu {
    pub transaction: u16,
    pub unit: u8,
    /// Never empty: it starts with the function code.
    pdu: Vec<u8>,
}

impl Adu {
    pub fn function(&self) -> u8 {
        self.pdu[0]
    }

    /// The PDU, if its function is served and its counts and length agree.
    pub fn checked_pdu(&self) -> Result<&[u8], Exception> {
        let count =
            |bytes| Some(u16::from_be_bytes(bytes)).filter(|n| (1..=MAX_REGISTERS).contains(n));
        let holds = |registers, size: u8, data: &[u8]| {
            count(registers).is_some_and(|n| 2 * n == u16::from(size))
                && data.len() == usize::from(size)
        };
        let sound = match *self.pdu.as_slice() {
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
        if sound { Ok(&self.pdu) } else { Err(Exception::Value) }
    }

    /// The whole answer to this request.
    pub fn respond(&self, result: &Result<Response, Exception>) -> Vec<u8> {
        frame(self.transaction, self.unit, answer(self.pdu[0], result))
    }
}

/// A request whose function or length no card serves, or the answer to it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unserved {
    pub request: Adu,
    /// `None` for the request itself.
    pub answer: Option<Exception>,
}

impl Unserved {
    /// Its bytes on TCP.
    pub fn emit(&self) -> Vec<u8> {
        let Adu { transaction, unit, pdu } = &self.request;
        match self.answer {
            Some(exception) => self.request.respond(&Err(exception)),
            None => frame(*transaction, *unit, pdu.clone()),
        }
    }
}

/// A request, or the answer to it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub transaction: u16,
    pub unit: u8,
    pub request: Request,
    /// `None` for the request itself.
    pub answer: Option<Result<Response, Exception>>,
}

impl Message {
    /// Its bytes on TCP.
    pub fn emit(&self) -> Vec<u8> {
        let request = question(&self.request);
        let pdu = self.answer.as_ref().map(|result| answer(request[0], result));
        frame(self.transaction, self.unit, pdu.unwrap_or(request))
    }
}

fn frame(transaction: u16, unit: u8, pdu: Vec<u8>) -> Vec<u8> {
    words::emit(&[transaction, 0, 1 + pdu.len() as u16]).chain([unit]).chain(pdu).collect()
}

fn counted(values: &[u16]) -> impl Iterator<Item = u8> {
    [(2 * values.len()) as u8].into_iter().chain(words::emit(values))
}

fn question(request: &Request) -> Vec<u8> {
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

fn answer(function: u8, result: &Result<Response, Exception>) -> Vec<u8> {
    let mut pdu = vec![if result.is_ok() { function } else { function | 0x80 }];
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

/// Splits a byte stream into requests.
#[derive(Debug, Default)]
pub struct Decoder {
    pending: Vec<u8>,
}

impl Decoder {
    /// Takes the next byte.
    pub fn push(&mut self, byte: u8) -> Option<Result<Adu, BadHeader>> {
        self.pending.push(byte);
        let (&[a, b, c, d, e, f], body) = self.pending.split_first_chunk::<PREFIX>()?;
        let protocol = u16::from_be_bytes([c, d]);
        let length = usize::from(u16::from_be_bytes([e, f]));
        let result = if protocol != 0 || !(2..=MAX_LENGTH).contains(&length) {
            Err(BadHeader { protocol, length })
        } else {
            let (&unit, pdu) = body.get(..length)?.split_first()?;
            Ok(Adu { transaction: u16::from_be_bytes([a, b]), unit, pdu: pdu.to_vec() })
        };
        self.pending.clear();
        Some(result)
    }
}
