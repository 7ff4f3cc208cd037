//! An SBus as its outside clients share it, and the three ways to reach it.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socketcan::id::{CAN_EFF_FLAG, CAN_EFF_MASK, CAN_RTR_FLAG};
use socketcan::{CanSocket, Socket};
use vdrive_bus::can::{Frame, Id};
use vdrive_bus::{slcan, socketcand};
use vdrive_sim::{SbusId, Traffic};

use super::link::{Link, Session};
use super::uplink::Upstream;
use crate::host::Host;

/// python-can fails its handshake if a frame follows the last `< ok >` too closely.
const HOLD_BACK: Duration = Duration::from_millis(100);

pub(super) type Encoder = fn(&Frame, u64, &mut Vec<u8>);

#[derive(Debug)]
struct Listener {
    link: Arc<Link>,
    encode: Encoder,
    not_before: Option<Instant>,
}

impl Listener {
    fn tell(&self, frame: &Frame, time_us: u64) {
        let mut bytes = Vec::new();
        (self.encode)(frame, time_us, &mut bytes);
        if !bytes.is_empty() {
            self.link.send(bytes, self.not_before);
        }
    }

    /// Ends the hold-back, once the client has shown that its handshake is over.
    fn release(&mut self) {
        if self.not_before.take().is_some() {
            self.link.release();
        }
    }
}

#[derive(Debug)]
pub(super) struct Hub {
    bus: SbusId,
    name: String,
    host: Arc<Host>,
    /// Held while a frame and its answers go round, so that everyone hears the same order.
    listeners: Mutex<Vec<Listener>>,
    pub(super) upstream: Upstream,
}

impl Hub {
    pub(super) fn new(bus: SbusId, name: &str, host: Arc<Host>) -> Self {
        let (listeners, upstream) = Default::default();
        Self { bus, name: name.to_owned(), host, listeners, upstream }
    }

    pub(super) fn join(
        &self,
        link: &Arc<Link>,
        encode: Encoder,
        not_before: Option<Instant>,
        ok: &[u8],
    ) {
        // Under the lock: the client must miss no frame after `ok`, and get none before.
        let mut listeners = self.listeners.lock();
        if !ok.is_empty() {
            link.say(ok);
        }
        if listeners.iter().all(|listener| listener.link.id != link.id) {
            listeners.push(Listener { link: link.clone(), encode, not_before });
        }
    }

    pub(super) fn leave(&self, link: &Link) {
        self.listeners.lock().retain(|listener| listener.link.id != link.id);
    }

    /// Another daemon's bus has joined this one.
    fn trace(&self, sender: &Link, token: u32) {
        let is_sender = |listener: &&mut Listener| listener.link.id == sender.id;
        self.listeners.lock().iter_mut().filter(is_sender).for_each(Listener::release);
        self.upstream.trace(token);
    }

    /// A frame that a station sent by itself, or a client's that was held back.
    pub(super) fn broadcast(&self, frame: &Frame, traffic: &Traffic) {
        let listeners = self.listeners.lock();
        let others = listeners.iter().filter(|listener| listener.link.id != traffic.connection);
        others.for_each(|listener| listener.tell(frame, traffic.time_us));
    }

    pub(super) fn send(&self, sender: &Link, frame: Frame) {
        sender.port.meters.received.increment(1);
        let mut listeners = self.listeners.lock();
        let (heard, answers) = self.host.rig.exchange_can(self.bus, sender.id, frame);
        let time_us = 1000 * self.host.rig.time_ms();
        for listener in listeners.iter_mut() {
            let is_sender = listener.link.id == sender.id;
            if is_sender {
                listener.release();
            }
            for frame in heard.iter().filter(|_| !is_sender).chain(&answers) {
                listener.tell(frame, time_us);
            }
        }
        self.host.note_arrival();
    }
}

pub(super) struct Socketcand {
    hub: Arc<Hub>,
    decoder: socketcand::Decoder,
    is_open: bool,
}

impl Socketcand {
    pub(super) fn new(hub: Arc<Hub>) -> Self {
        Self { hub, decoder: Default::default(), is_open: false }
    }
}

impl Session for Socketcand {
    fn open(&mut self, link: &Arc<Link>) {
        link.say(socketcand::GREETING);
    }

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        use socketcand::Command::*;
        let bus = &self.hub.name;
        for command in bytes.iter().filter_map(|&byte| self.decoder.push(byte)) {
            match (command, self.is_open) {
                (Ok(Echo), _) => link.say(socketcand::ECHO),
                (Ok(Open(name)), false) if name.eq_ignore_ascii_case(bus) => {
                    self.is_open = true;
                    link.say(socketcand::OK);
                }
                (Ok(Open(name)), false) => {
                    link.complain(&format_args!("a client asked for bus {name:?}; this is {bus}"));
                    link.say(format!("< error this port serves {bus} >").as_bytes());
                    return link.hang_up();
                }
                (Ok(RawMode), true) => {
                    let not_before = Some(Instant::now() + HOLD_BACK);
                    self.hub.join(link, socketcand::emit, not_before, socketcand::OK);
                }
                (Ok(Send(frame)), true) => self.hub.send(link, frame),
                (Ok(Trace(token)), true) => self.hub.trace(link, token),
                // Never answered in words, which would break python-can for good.
                (Ok(_), _) => {
                    link.complain(&"a command out of order; `open` comes first, and once")
                }
                (Err(error), _) => link.complain(&error),
            }
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}

pub(super) struct Slcan {
    hub: Arc<Hub>,
    decoder: slcan::Decoder,
    may_send: bool,
}

impl Slcan {
    pub(super) fn new(hub: Arc<Hub>) -> Self {
        Self { hub, decoder: Default::default(), may_send: false }
    }
}

impl Session for Slcan {
    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        use slcan::Command::*;
        for command in bytes.iter().filter_map(|&byte| self.decoder.push(byte)) {
            let refuse = |cause: &dyn std::fmt::Display| {
                link.complain(cause);
                link.say(slcan::ERROR);
            };
            match command {
                Ok(command @ (Open | Listen)) => {
                    self.may_send = command == Open;
                    self.hub.join(link, |frame, _, out| slcan::emit(frame, out), None, slcan::OK);
                }
                Ok(Close) => {
                    self.may_send = false;
                    self.hub.leave(link);
                    link.discard_unread();
                    link.say(slcan::OK);
                }
                Ok(Send(frame)) if self.may_send => self.hub.send(link, frame),
                Ok(Send(_)) => refuse(&"a frame while the channel is not open; send `O` first"),
                Ok(Other(answer)) => link.say(answer),
                Err(error) => refuse(&error),
            }
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}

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
        self.0.join(link, Self::emit, None, b"");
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
