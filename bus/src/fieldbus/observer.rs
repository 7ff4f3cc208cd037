//! Watches the packets between masters and cards, as an analyser does, and tells their meaning.

use std::borrow::Cow;
use std::fmt::Debug;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use super::adapter::Adapter;
use super::event::CardEvent;
use super::packet::Mac;
use crate::device::DeviceKind;

/// An observer follows so many cards, or connections of one kind. The rest are told in a note.
pub(crate) const MAX_FOLLOWED: usize = 4096;
pub(crate) const TOO_MANY: &str = "passed over a device or a connection beyond the first 4096";
/// The start of the MAC addresses of SEW-EURODRIVE.
const SEW_PREFIX: [u8; 3] = [0x00, 0x0F, 0x69];

/// Follows all cards of one protocol in a capture, which may start in mid-run and lack packets.
/// Every packet may hold any bytes, and memory stays bounded.
pub trait Observer: Debug + Send {
    /// Takes an Ethernet frame that holds no IP, from behind its type on. Returns whether it is of
    /// this protocol.
    fn frame(&mut self, _: Macs, _ether_type: u16, _payload: &[u8], _: &mut Observations) -> bool {
        false
    }

    /// Takes a datagram of any port. Returns whether it is of this protocol.
    fn datagram(&mut self, _: Ends, _payload: &[u8], _: &mut Observations) -> bool {
        false
    }

    /// Whether bytes of a TCP stream start with a message of this protocol. `None` while they are
    /// too few to tell, which is never for more than a few hundred.
    fn starts_message(&self, _stream: &[u8]) -> Option<bool> {
        Some(false)
    }

    /// Takes a whole message of the TCP connection with this number.
    fn message(&mut self, _connection: u64, _: Ends, _message: &[u8], _: &mut Observations) {}

    /// The capture lacks bytes of a TCP stream that goes this way.
    fn gap(&mut self, _: Ends, _: &mut Observations) {}

    /// A TCP connection has ended.
    fn close(&mut self, _connection: u64, _: &mut Observations) {}

    /// Gives up waiting for the answers to requests from before this time. The caller does this
    /// several times a second, and at the end.
    fn expire(&mut self, _before_us: u64, _: &mut Observations) {}
}

/// When a packet has passed, and which it is in its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Stamp {
    pub time_us: u64,
    pub packet: u64,
}

/// The sender and the receiver of a frame, as far as the capture has them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Macs {
    pub from: Option<Mac>,
    pub to: Option<Mac>,
}

/// The sender and the receiver of a datagram or a TCP segment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ends {
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub macs: Macs,
}

impl Ends {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, macs: Macs { from: self.macs.to, to: self.macs.from } }
    }
}

pub(crate) fn is_sew(mac: Option<Mac>) -> bool {
    mac.is_some_and(|mac| mac.starts_with(&SEW_PREFIX))
}

/// What the caller knows of a card that may be in the capture. A device with any one of its
/// addresses counts as a card, whoever has made it.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct CardHint {
    pub ip: Option<IpAddr>,
    /// The TCP port, which tells the servers at one address apart.
    pub port: Option<u16>,
    pub mac: Option<Mac>,
    pub station: Option<String>,
    /// It decides where the modules of a PROFINET card lie in the device's words. Modbus
    /// servers are taken for I/O stations only if a hint is of one.
    pub kind: Option<DeviceKind>,
}

impl CardHint {
    /// What a rig's card knows of itself. A card on IP does not know its address.
    pub fn of(card: &dyn Adapter, kind: DeviceKind) -> Self {
        let names = card.network_names();
        let name = |key| names.iter().find(|name| name.0 == key).map(|name| name.1.clone());
        let ip = name("ip").and_then(|ip| ip.parse().ok());
        Self { ip, port: None, mac: card.mac(), station: name("station"), kind: Some(kind) }
    }
}

/// A card, as far as the capture has named it. A card on raw Ethernet goes by its MAC address, and
/// any other by its socket.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct SeenCard {
    pub socket: Option<SocketAddr>,
    pub mac: Option<Mac>,
    pub station: Option<Arc<str>>,
}

impl SeenCard {
    pub(crate) fn at(socket: SocketAddr) -> Self {
        Self { socket: Some(socket), ..Self::default() }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Observation {
    /// A request is told once its answer shows that it was served, so this may lie before `now`.
    pub stamp: Stamp,
    pub card: SeenCard,
    pub event: CardEvent,
}

/// What an observer has found in a packet.
#[derive(Debug, Default)]
pub struct Observations {
    /// The packet that is being read.
    pub now: Stamp,
    pub events: Vec<Observation>,
    /// What was passed over or inferred. The caller counts equal sentences.
    pub notes: Vec<Cow<'static, str>>,
}

impl Observations {
    pub(crate) fn push(&mut self, card: &SeenCard, event: CardEvent) {
        self.push_at(self.now, card, event);
    }

    pub(crate) fn push_at(&mut self, stamp: Stamp, card: &SeenCard, event: CardEvent) {
        self.events.push(Observation { stamp, card: card.clone(), event });
    }

    pub(crate) fn note(&mut self, text: impl Into<Cow<'static, str>>) {
        self.notes.push(text.into());
    }
}
