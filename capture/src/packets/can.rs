//! SocketCAN's frames in a packet capture.

use std::sync::Arc;

use pcap_file::Endianness;
use vdrive_bus::can::{Frame, Id};

use super::file::{Interface, u32_at};
use crate::Body;
use crate::output::{ERROR_FRAME, FD_FRAME, Output};

const EXTENDED: u32 = 0x8000_0000;
const REMOTE: u32 = 0x4000_0000;
const ERROR: u32 = 0x2000_0000;
const HEADER_BYTES: usize = 8;
const CLASSIC_BYTES: usize = 16;
/// In the byte after the length, this marks CAN FD. In the length, the highest bit marks CAN XL.
const FD: u8 = 0x04;
/// A frame that the computer sends comes back to it within this time.
const ECHO_US: u64 = 5000;

#[derive(Debug)]
pub(super) struct RawFrame<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) order: Endianness,
    /// The kernel's number for it, in a capture of all interfaces.
    pub(super) interface: Option<u32>,
    pub(super) is_outgoing: bool,
}

#[derive(Debug, Default)]
pub(super) struct CanFrames {
    /// The latest frame that the computer has sent, with its time.
    sent: Option<(Frame, u64)>,
}

impl CanFrames {
    pub(super) fn take(&mut self, interface: &Interface, raw: &RawFrame<'_>, out: &mut Output) {
        let frame = match parse(raw) {
            Ok(frame) => frame,
            Err(note) => return out.note(note),
        };
        let is_echo = |&mut (sent, sent_us): &mut (Frame, u64)| {
            sent == frame && out.time_us().saturating_sub(sent_us) < ECHO_US
        };
        if raw.is_outgoing {
            self.sent = Some((frame, out.time_us()));
        } else if self.sent.take_if(is_echo).is_some() {
            return out.note("passed over the echo of a CAN frame that the computer has sent");
        }
        let interface: Arc<str> = match raw.interface {
            Some(number) => format!("if{number}").into(),
            None if &*interface.name == "any" => "".into(),
            None => interface.name.clone(),
        };
        out.push(Body::Can { interface, frame });
    }
}

/// An error is the note for a frame that is passed over.
fn parse(raw: &RawFrame<'_>) -> Result<Frame, &'static str> {
    const MALFORMED: &str = "passed over a CAN frame that is malformed";
    let (&[.., length, flags, _, _], data) =
        raw.bytes.split_first_chunk::<HEADER_BYTES>().ok_or(MALFORMED)?;
    let word = u32_at(raw.bytes, 0, raw.order).ok_or(MALFORMED)?;
    if raw.bytes.len() > CLASSIC_BYTES || length > 8 || flags & FD != 0 {
        return Err(FD_FRAME);
    }
    if word & ERROR != 0 {
        return Err(ERROR_FRAME);
    }
    let number = word & !(EXTENDED | REMOTE);
    let id = if word & EXTENDED == 0 {
        Id::Standard(number.try_into().map_err(|_| MALFORMED)?)
    } else {
        Id::Extended(number)
    };
    let frame = if word & REMOTE == 0 {
        data.get(..length.into()).and_then(|data| Frame::new(id, data))
    } else {
        Frame::remote(id, length)
    };
    frame.ok_or(MALFORMED)
}
