//! An SBus on a CAN interface of the host.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

use socketcan::id::{CAN_EFF_FLAG, CAN_EFF_MASK, CAN_RTR_FLAG};
use socketcan::{CanSocket, Socket};
use vdrive_bus::can::{Frame, Id};

use super::can::{Delivery, Hub};
use super::link::{Link, Session};

/// A raw CAN socket, on which each read and write is one `struct can_frame`.
pub(super) struct SocketCan(pub(super) Arc<Hub>);

impl SocketCan {
    pub(super) fn open_socket(interface: &str) -> io::Result<OwnedFd> {
        let socket = CanSocket::open(interface)?;
        socket.set_nonblocking(true)?;
        // A burst waits here while the drives finish their cycle.
        let _ = rustix::net::sockopt::set_socket_recv_buffer_size(&socket, 4 << 20);
        socket.as_fd().try_clone_to_owned()
    }

    fn parse(bytes: &[u8]) -> Option<Frame> {
        let [a, b, c, d, length, _, _, _, data @ ..] = *<&[u8; 16]>::try_from(bytes).ok()?;
        let word = u32::from_ne_bytes([a, b, c, d]);
        let id = match word & CAN_EFF_FLAG {
            0 => Id::Standard(u16::try_from(word & CAN_EFF_MASK).ok()?),
            _ => Id::Extended(word & CAN_EFF_MASK),
        };
        match word & CAN_RTR_FLAG {
            0 => Frame::new(id, data.get(..length.into())?),
            _ => Frame::remote(id, length),
        }
    }

    fn emit(frame: &Frame, _time_us: u64, out: &mut Vec<u8>) {
        out.extend(kernel_frame(frame, u32::to_ne_bytes));
    }
}

/// A `struct can_frame`, with its identifier in this byte order.
pub(crate) fn kernel_frame(frame: &Frame, order: fn(u32) -> [u8; 4]) -> [u8; 16] {
    let word = match frame.id() {
        Id::Standard(id) => id.into(),
        Id::Extended(id) => id | CAN_EFF_FLAG,
    };
    let mut bytes = [0; 16];
    bytes[..4].copy_from_slice(&order(word | if frame.is_remote() { CAN_RTR_FLAG } else { 0 }));
    bytes[4] = frame.dlc();
    bytes[8..][..frame.data().len()].copy_from_slice(frame.data());
    bytes
}

impl Session for SocketCan {
    fn open(&mut self, link: &Arc<Link>) {
        self.0.join(link, Delivery::All(Self::emit), None, b"");
    }

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        match Self::parse(bytes) {
            Some(frame) => self.0.send(link, frame),
            None => link.complain(&"no classic CAN frame"),
        }
    }

    fn close(&mut self, link: &Link) {
        self.0.leave(link);
    }
}
