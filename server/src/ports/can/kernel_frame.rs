//! The 16 bytes of a `struct can_frame`, which SocketCAN and pcap files share.

use vdrive_bus::can::{Frame, Id};

const EXTENDED_FLAG: u32 = 1 << 31;
const REMOTE_FLAG: u32 = 1 << 30;
const ID_MASK: u32 = (1 << 29) - 1;

/// Reads a frame whose identifier is in the host's byte order.
pub(super) fn parse(bytes: &[u8]) -> Option<Frame> {
    let [a, b, c, d, length, _, _, _, data @ ..] = *<&[u8; 16]>::try_from(bytes).ok()?;
    let word = u32::from_ne_bytes([a, b, c, d]);
    let id = if word & EXTENDED_FLAG == 0 {
        Id::Standard(u16::try_from(word & ID_MASK).ok()?)
    } else {
        Id::Extended(word & ID_MASK)
    };
    if word & REMOTE_FLAG == 0 {
        Frame::new(id, data.get(..length.into())?)
    } else {
        Frame::remote(id, length)
    }
}

/// Writes a frame, with its identifier in the given byte order.
pub(crate) fn emit(frame: &Frame, order: fn(u32) -> [u8; 4]) -> [u8; 16] {
    let word = match frame.id() {
        Id::Standard(id) => id.into(),
        Id::Extended(id) => id | EXTENDED_FLAG,
    };
    let mut bytes = [0; 16];
    bytes[..4].copy_from_slice(&order(word | if frame.is_remote() { REMOTE_FLAG } else { 0 }));
    bytes[4] = frame.dlc();
    bytes[8..][..frame.data().len()].copy_from_slice(frame.data());
    bytes
}
