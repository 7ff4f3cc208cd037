//! The adapter's side of slcan (Lawicel): CAN frames as lines that end in CR.

use std::io::Write;

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};
use crate::hex::{self, Unbroken};

pub const OK: &[u8] = b"\r";
pub const ERROR: &[u8] = b"\x07";

/// The longest line: type letter, extended identifier, length and eight bytes.
const MAX_LINE: usize = 1 + 8 + 1 + 16;
/// The bit rates of the commands `S0` to `S8`, in kbit/s.
pub const BIT_RATES: [u32; 9] = [10, 20, 50, 100, 125, 250, 500, 800, 1000];
/// Time stamps count milliseconds, and start again each minute.
const TIMESTAMP_PERIOD_MS: u64 = 60_000;

/// A line from a client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Open,
    /// Opens the channel for receiving only.
    Listen,
    Close,
    Send(Frame),
    /// Sets the bit rate, in bit/s.
    BitRate(u32),
    AcceptanceCode(u32),
    AcceptanceMask(u32),
    Timestamps(bool),
    /// A question, or a setting that always holds here, with its answer.
    Other(&'static [u8]),
}

/// Why a line is not a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("a line longer than any classic CAN frame")]
    TooLong,
    #[error("an unknown command, which starts with `{}`", .0.escape_ascii())]
    Unknown(u8),
    #[error("a wrong value for the setting `{}`", .0.escape_ascii())]
    BadSetting(u8),
    #[error("`X0` asks for polling, and frames are always sent as they come")]
    Polling,
    #[error("a frame with a wrong identifier, length or byte")]
    BadFrame,
}

/// Splits a byte stream into commands.
#[derive(Debug, Default)]
pub struct Decoder {
    line: ArrayVec<u8, MAX_LINE>,
    overflowed: bool,
}

impl Decoder {
    /// Takes the next byte. Empty lines give nothing.
    pub fn push(&mut self, byte: u8) -> Option<Result<Command, ParseError>> {
        if byte != b'\r' && byte != b'\n' {
            self.overflowed |= self.line.try_push(byte).is_err();
            return None;
        }
        let Self { line, overflowed } = std::mem::take(self);
        let (&letter, rest) = line.split_first()?;
        Some(if overflowed { Err(ParseError::TooLong) } else { parse(letter, rest) })
    }
}

fn parse(letter: u8, rest: &[u8]) -> Result<Command, ParseError> {
    Ok(match (letter, rest) {
        (b'O', []) => Command::Open,
        (b'L', []) => Command::Listen,
        (b'C', []) => Command::Close,
        (b'V', []) => Command::Other(b"V0101\r"),
        (b'N', []) => Command::Other(b"NVDRV\r"),
        (b'F', []) => Command::Other(b"F00\r"),
        (b'X', b"0") => return Err(ParseError::Polling),
        (b'S' | b's' | b'M' | b'm' | b'X' | b'Z', _) => {
            parse_setting(letter, rest).ok_or(ParseError::BadSetting(letter))?
        }
        (b't' | b'T' | b'r' | b'R', _) => {
            Command::Send(parse_frame(letter, rest).ok_or(ParseError::BadFrame)?)
        }
        _ => return Err(ParseError::Unknown(letter)),
    })
}

fn parse_setting(letter: u8, digits: &[u8]) -> Option<Command> {
    let value = hex::number(digits)?;
    Some(match (letter, value) {
        (b'S', _) => Command::BitRate(1000 * BIT_RATES.get(value as usize)?),
        (b's', ..=0xFFFF) => Command::BitRate(bit_rate_of_timing(value)),
        (b'M', _) => Command::AcceptanceCode(value),
        (b'm', _) => Command::AcceptanceMask(value),
        (b'X', 1) => Command::Other(OK),
        (b'Z', 0 | 1) => Command::Timestamps(value == 1),
        _ => return None,
    })
}

/// The bit rate for the registers BTR0 and BTR1 of the adapter's SJA1000, whose time quanta come
/// from 8 MHz.
fn bit_rate_of_timing(registers: u32) -> u32 {
    let prescaler = (registers >> 8 & 0x3F) + 1;
    let quanta_per_bit = 3 + (registers & 0xF) + (registers >> 4 & 0x7);
    8_000_000 / (prescaler * quanta_per_bit)
}

/// The acceptance filter of the adapter's SJA1000, in its dual filter mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Acceptance {
    pub code: u32,
    /// A set bit is not compared.
    pub mask: u32,
}

impl Default for Acceptance {
    fn default() -> Self {
        Self { code: 0, mask: u32::MAX }
    }
}

impl Acceptance {
    /// Whether a frame passes. The high halves of code and mask are one filter and the low halves
    /// another, and either lets a frame pass.
    pub fn passes(&self, frame: &Frame) -> bool {
        let matches = |bits: u32, compared: u32| (bits ^ self.code) & !self.mask & compared == 0;
        match frame.id() {
            Id::Extended(id) => matches(id >> 13 << 16, 0xFFFF_0000) || matches(id >> 13, 0xFFFF),
            Id::Standard(id) => {
                let head = u32::from(id) << 5 | u32::from(frame.is_remote()) << 4;
                // The first filter compares the first byte too, in the lowest bits of both halves.
                let has_first_byte = frame.data().first().is_none_or(|&byte| {
                    matches(u32::from(byte >> 4) << 16 | u32::from(byte & 0xF), 0x000F_000F)
                });
                (matches(head << 16, 0xFFF0_0000) && has_first_byte) || matches(head, 0xFFF0)
            }
        }
    }
}

fn parse_frame(letter: u8, text: &[u8]) -> Option<Frame> {
    let extended = letter.is_ascii_uppercase();
    let (digits, text) = text.split_at_checked(if extended { 8 } else { 3 })?;
    let number = hex::number(digits)?;
    let id = if extended { Id::Extended(number) } else { Id::Standard(number as u16) };
    let (dlc, text) = text.split_at_checked(1)?;
    let dlc = hex::byte(dlc).filter(|&dlc| dlc <= 8)?;
    if letter.eq_ignore_ascii_case(&b'r') {
        return Frame::remote(id, dlc).filter(|_| text.is_empty());
    }
    if text.len() != 2 * usize::from(dlc) {
        return None;
    }
    let data: Option<ArrayVec<u8, 8>> = text.chunks(2).map(hex::byte).collect();
    Frame::new(id, &data?)
}

/// Appends a frame.
pub fn emit(frame: &Frame, out: &mut Vec<u8>) {
    let letter = match (frame.id(), frame.is_remote()) {
        (Id::Standard(_), false) => 't',
        (Id::Extended(_), false) => 'T',
        (Id::Standard(_), true) => 'r',
        (Id::Extended(_), true) => 'R',
    };
    // Writing to a vector cannot fail.
    let _ = write!(out, "{letter}{}{}{}\r", frame.id(), frame.dlc(), Unbroken(frame.data()));
}

/// Appends a frame seen at `time_us`, as after `Z1`.
pub fn emit_with_timestamp(frame: &Frame, time_us: u64, out: &mut Vec<u8>) {
    emit(frame, out);
    // The time stamp comes before the CR.
    out.pop();
    let _ = write!(out, "{:04X}\r", time_us / 1000 % TIMESTAMP_PERIOD_MS);
}
