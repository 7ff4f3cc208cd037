//! The socketcand protocol: CAN frames as text over TCP.

use std::io::Write;

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};
use crate::hex::{self, Unbroken};

/// Clients compare one whole read with these, so nothing may follow them.
pub const GREETING: &[u8] = b"< hi >";
pub const OK: &[u8] = b"< ok >";
pub const ECHO: &[u8] = b"< echo >";

const MAX_MESSAGE: usize = 256;

/// A message from a client, or from a server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Command {
    Open(String),
    RawMode,
    Echo,
    Send(Frame),
    Hi,
    /// `< ok >`.
    Done,
    Frame(Frame),
    Error(String),
    /// Our own addition, with which daemons that join each other find a ring.
    Trace(u32),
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
        [b"trace", token] => hex::number(token).map(Command::Trace).ok_or(ParseError::Unknown),
        [b"hi"] => Ok(Command::Hi),
        [b"ok"] => Ok(Command::Done),
        [b"frame", id, _time, data @ ..] => {
            parse_heard(id, &data.concat()).map(Command::Frame).ok_or(ParseError::BadFrame)
        }
        [b"error", words @ ..] => {
            Ok(Command::Error(String::from_utf8_lossy(&words.join(&b' ')).into_owned()))
        }
        _ => Err(ParseError::Unknown),
    }
}

fn parse_frame(fields: &[&[u8]]) -> Option<Frame> {
    let [digits, dlc, bytes @ ..] = fields else { return None };
    if bytes.len() != usize::from(hex::byte(dlc)?) || bytes.len() > 8 {
        return None;
    }
    frame_of(digits, bytes.iter().copied())
}

fn parse_heard(digits: &[u8], data: &[u8]) -> Option<Frame> {
    (data.len() <= 16 && data.len().is_multiple_of(2)).then(|| frame_of(digits, data.chunks(2)))?
}

/// Of up to eight bytes.
fn frame_of<'a>(digits: &[u8], bytes: impl Iterator<Item = &'a [u8]>) -> Option<Frame> {
    let number = hex::number(digits)?;
    let id = match u16::try_from(number) {
        Ok(id) if id <= Id::STANDARD_MAX && digits.len() < 8 => Id::Standard(id),
        _ => Id::Extended(number),
    };
    let data: Option<ArrayVec<u8, 8>> = bytes.map(hex::byte).collect();
    Frame::new(id, &data?)
}

pub fn trace(token: u32) -> Vec<u8> {
    format!("< trace {token:X} >").into_bytes()
}

/// Appends a client's command to send a frame.
pub fn emit_send(frame: &Frame, out: &mut Vec<u8>) {
    if !frame.is_remote() {
        let bytes: String = frame.data().iter().map(|byte| format!("{byte:02X} ")).collect();
        out.extend(format!("< send {} {} {bytes}>", frame.id(), frame.dlc()).bytes());
    }
}

/// Appends a frame seen at `time_us`. The protocol has no form for remote frames.
pub fn emit(frame: &Frame, time_us: u64, out: &mut Vec<u8>) {
    if !frame.is_remote() {
        let (seconds, micros, data) =
            (time_us / 1_000_000, time_us % 1_000_000, Unbroken(frame.data()));
        // Writing to a vector cannot fail.
        let _ = write!(out, "< frame {} {seconds}.{micros:06} {data} >", frame.id());
    }
}
