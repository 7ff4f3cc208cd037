//! The adapter's side of slcan (Lawicel): CAN frames as lines that end in CR.

use std::io::Write;

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};
use crate::hex::{self, Unbroken};

pub const OK: &[u8] = b"\r";
pub const ERROR: &[u8] = b"\x07";

/// Type letter, extended identifier, length and eight bytes.
const MAX_LINE: usize = 1 + 8 + 1 + 16;

/// A line from a client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Open,
    /// Open for receiving only.
    Listen,
    Close,
    Send(Frame),
    /// A setting or a question that changes nothing here, with its answer.
    Other(&'static [u8]),
}

/// Why a line is no command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("a line longer than any classic CAN frame")]
    TooLong,
    #[error("an unknown command")]
    Unknown,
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
        // Bit rate, bit timing, acceptance filter, polling and time stamps.
        (b'S' | b's' | b'M' | b'm' | b'X' | b'Z', _) if hex::number(rest).is_some() => {
            Command::Other(OK)
        }
        (b't' | b'T' | b'r' | b'R', _) => {
            Command::Send(parse_frame(letter, rest).ok_or(ParseError::BadFrame)?)
        }
        _ => return Err(ParseError::Unknown),
    })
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
