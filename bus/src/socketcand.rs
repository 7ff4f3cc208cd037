//! The server's side of the socketcand protocol: CAN frames as text over TCP.

use std::io::Write;

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};
use crate::hex::{self, Unbroken};

/// Clients compare one whole read with these, so nothing may follow them.
pub const GREETING: &[u8] = b"< hi >";
pub const OK: &[u8] = b"< ok >";
pub const ECHO: &[u8] = b"< echo >";

const MAX_MESSAGE: usize = 256;

/// A message from a client.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Command {
    Open(String),
    RawMode,
    Echo,
    Send(Frame),
}

/// Why bytes from a client are no command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    #[error("text outside a message")]
    Stray,
    #[error("a message with no end")]
    Unterminated,
    #[error("an unknown command; only open, rawmode, send and echo are served")]
    Unknown,
    #[error("a send command with a wrong identifier, length or byte")]
    BadFrame,
}

/// Splits a byte stream into commands.
#[derive(Debug, Default)]
pub struct Decoder {
    message: Option<ArrayVec<u8, MAX_MESSAGE>>,
    in_junk: bool,
}

impl Decoder {
    /// Takes the next byte. A run of junk gives one error.
    pub fn push(&mut self, byte: u8) -> Option<Result<Command, ParseError>> {
        let error = match (byte, &mut self.message) {
            (b'<', _) => {
                self.in_junk = false;
                let unfinished = self.message.replace(ArrayVec::new());
                return unfinished.map(|_| Err(ParseError::Unterminated));
            }
            (b'>', Some(_)) => return self.message.take().map(|message| parse(&message)),
            (_, Some(message)) => message.try_push(byte).err().map(|_| ParseError::Unterminated)?,
            (_, None) if byte.is_ascii_whitespace() => return None,
            (_, None) => ParseError::Stray,
        };
        self.message = None;
        (!std::mem::replace(&mut self.in_junk, true)).then_some(Err(error))
    }
}

fn parse(message: &[u8]) -> Result<Command, ParseError> {
    let fields: ArrayVec<&[u8], MAX_MESSAGE> =
        message.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty()).collect();
    match fields.as_slice() {
        [b"open", name] => Ok(Command::Open(String::from_utf8_lossy(name).into_owned())),
        [b"rawmode"] => Ok(Command::RawMode),
        [b"echo"] => Ok(Command::Echo),
        [b"send", rest @ ..] => parse_frame(rest).map(Command::Send).ok_or(ParseError::BadFrame),
        _ => Err(ParseError::Unknown),
    }
}

fn parse_frame(fields: &[&[u8]]) -> Option<Frame> {
    let [digits, dlc, bytes @ ..] = fields else { return None };
    if bytes.len() != usize::from(hex::byte(dlc)?) || bytes.len() > 8 {
        return None;
    }
    let number = hex::number(digits)?;
    let id = match u16::try_from(number) {
        Ok(id) if id <= Id::STANDARD_MAX && digits.len() < 8 => Id::Standard(id),
        _ => Id::Extended(number),
    };
    let data: Option<ArrayVec<u8, 8>> = bytes.iter().map(|byte| hex::byte(byte)).collect();
    Frame::new(id, &data?)
}

/// Appends a frame seen at `time_ms`. The protocol has no form for remote frames.
pub fn emit(frame: &Frame, time_ms: u64, out: &mut Vec<u8>) {
    if !frame.is_remote() {
        let (seconds, millis, data) = (time_ms / 1000, time_ms % 1000, Unbroken(frame.data()));
        // Writing to a vector cannot fail.
        let _ = write!(out, "< frame {} {seconds}.{millis:03}000 {data} >", frame.id());
    }
}
