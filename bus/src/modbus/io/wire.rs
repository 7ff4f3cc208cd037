//! The PDUs of the eight functions that an I/O station serves (6.1 to 6.6, 6.11 and 6.12).

use super::rejection::IoRejection;
use super::table::Table;
use crate::fieldbus::{CardEvent, Points};
use crate::modbus::Adu;
use crate::words;

const READ_COILS: u8 = 1;
const READ_DISCRETE_INPUTS: u8 = 2;
const READ_HOLDING_REGISTERS: u8 = 3;
const READ_INPUT_REGISTERS: u8 = 4;
const WRITE_COIL: u8 = 5;
const WRITE_REGISTER: u8 = 6;
pub(super) const WRITE_COILS: u8 = 15;
pub(super) const WRITE_REGISTERS: u8 = 16;

const COIL_ON: u16 = 0xFF00;
const COIL_OFF: u16 = 0x0000;
/// The answer to a write repeats so many bytes of it: function, address, and count or value.
const ECHO_LENGTH: usize = 5;

/// The most entries that one request may read.
fn max_read(table: Table) -> usize {
    if table.holds_bits() { 2000 } else { 125 }
}

/// The most entries that one request may write.
pub(super) fn max_written(table: Table) -> usize {
    if table.holds_bits() { 1968 } else { 123 }
}

/// A sound request. The value of a bit is 0 or 1.
#[derive(Debug)]
pub(super) enum IoRequest {
    Read { table: Table, address: u16, count: usize },
    Write { table: Table, address: u16, values: Vec<u16> },
}

impl IoRequest {
    /// Checks the function, and then the counts and values. The addresses come after them in the
    /// specification's order, and are left to the caller.
    pub(super) fn parse(adu: &Adu) -> Result<Self, IoRejection> {
        let function = adu.function();
        let table = match function {
            READ_COILS | WRITE_COIL | WRITE_COILS => Table::Coils,
            READ_DISCRETE_INPUTS => Table::DiscreteInputs,
            READ_HOLDING_REGISTERS | WRITE_REGISTER | WRITE_REGISTERS => Table::HoldingRegisters,
            READ_INPUT_REGISTERS => Table::InputRegisters,
            _ => return Err(IoRejection::Function(function)),
        };
        let wrong_length = IoRejection::Length { function, table };
        let Some((&[_, a, b, c, d], rest)) = adu.pdu().split_first_chunk() else {
            return Err(wrong_length);
        };
        let address = u16::from_be_bytes([a, b]);
        let count_or_value = u16::from_be_bytes([c, d]);
        let count_up_to = |max| {
            let count = usize::from(count_or_value);
            let is_allowed = (1..=max).contains(&count);
            is_allowed.then_some(count).ok_or(IoRejection::Count { function, table, count, max })
        };
        let values = match function {
            WRITE_COILS | WRITE_REGISTERS => {
                unpack(table, count_up_to(max_written(table))?, rest).ok_or(wrong_length)?
            }
            _ if !rest.is_empty() => return Err(wrong_length),
            WRITE_COIL => match count_or_value {
                COIL_ON => vec![1],
                COIL_OFF => vec![0],
                value => return Err(IoRejection::CoilValue { address, value }),
            },
            WRITE_REGISTER => vec![count_or_value],
            _ => return Ok(Self::Read { table, address, count: count_up_to(max_read(table))? }),
        };
        Ok(Self::Write { table, address, values })
    }
}

/// What a request means to a station. `None` unless it is a sound one.
pub(in crate::modbus) fn event_of(adu: &Adu) -> Option<CardEvent> {
    Some(match IoRequest::parse(adu).ok()? {
        IoRequest::Read { .. } => CardEvent::Polled,
        IoRequest::Write { table, address, values } => {
            CardEvent::Points(Points { are_bits: table.holds_bits(), first: address, values })
        }
    })
}

/// Reads the first entry of a table.
pub(super) fn read_request(table: Table) -> Vec<u8> {
    let function = match table {
        Table::Coils => READ_COILS,
        Table::DiscreteInputs => READ_DISCRETE_INPUTS,
        Table::HoldingRegisters => READ_HOLDING_REGISTERS,
        Table::InputRegisters => READ_INPUT_REGISTERS,
    };
    vec![function, 0, 0, 0, 1]
}

/// Function 15 for coils, and 16 for holding registers. There are at most [`max_written`] values.
pub(super) fn write_request(table: Table, address: u16, values: &[u16]) -> Vec<u8> {
    let mut pdu = vec![if table.holds_bits() { WRITE_COILS } else { WRITE_REGISTERS }];
    pdu.extend(words::emit(&[address, values.len() as u16]));
    pdu.extend(pack(table, values));
    pdu
}

pub(super) fn write_answer(request: &[u8]) -> Vec<u8> {
    request.iter().copied().take(ECHO_LENGTH).collect()
}

pub(super) fn read_answer(function: u8, table: Table, values: &[u16]) -> Vec<u8> {
    [function].into_iter().chain(pack(table, values)).collect()
}

/// The values in the answer to a read of `count` entries. `None` if it holds another number.
pub(super) fn parse_read_answer(table: Table, count: usize, pdu: &[u8]) -> Option<Vec<u16>> {
    unpack(table, count, pdu.get(1..)?)
}

/// A byte count and the values. Bits go eight to a byte, the first in its lowest bit (6.1).
fn pack(table: Table, values: &[u16]) -> Vec<u8> {
    let byte = |bits: &[u16]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit != 0));
    let mut bytes = vec![byte_count(table, values.len()) as u8];
    if table.holds_bits() {
        bytes.extend(values.chunks(8).map(byte));
    } else {
        bytes.extend(words::emit(values));
    }
    bytes
}

/// `None` unless both the byte count and the data are those of `count` values.
fn unpack(table: Table, count: usize, bytes: &[u8]) -> Option<Vec<u16>> {
    let (&size, data) = bytes.split_first()?;
    if usize::from(size) != byte_count(table, count) || usize::from(size) != data.len() {
        return None;
    }
    Some(if table.holds_bits() {
        (0..count).map(|bit| u16::from(data[bit / 8] >> (bit % 8) & 1)).collect()
    } else {
        data.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect()
    })
}

fn byte_count(table: Table, count: usize) -> usize {
    if table.holds_bits() { count.div_ceil(8) } else { 2 * count }
}
