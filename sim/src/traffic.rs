//! What passes on the buses, in a form that is the same for every fieldbus.

use std::sync::Arc;

use vdrive_bus::can;
use vdrive_bus::fieldbus::Packet;
use vdrive_bus::hex::Unbroken;
use vdrive_bus::movilink::rs485;

use crate::ids::{BusId, FieldbusId, LineId, SbusId};

/// A frame, a telegram or a packet, and where it was.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BusMessage {
    Can(SbusId, can::Frame),
    Rs485(LineId, rs485::Telegram),
    Packet(FieldbusId, Box<Packet>),
    /// The port has ended its connections.
    Cut(FieldbusId),
}

impl BusMessage {
    /// About what the allocator gives to a packet of up to 260 bytes with its request.
    const LEAST_PACKET_BYTES: usize = 640;

    pub(crate) fn bus(&self) -> BusId {
        match *self {
            Self::Can(bus, _) => bus.into(),
            Self::Rs485(line, _) => line.into(),
            Self::Packet(port, _) | Self::Cut(port) => port.into(),
        }
    }

    /// A frame as `cansend` takes it, and anything else as its bytes in hexadecimal.
    pub(crate) fn raw(&self) -> String {
        match self {
            Self::Can(_, frame) => format!("{frame:?}"),
            Self::Rs485(_, telegram) => Unbroken(&telegram.emit()).to_string(),
            Self::Packet(_, packet) => Unbroken(&packet.bytes).to_string(),
            Self::Cut(_) => String::new(),
        }
    }

    /// About the memory that it holds besides its own size.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Can(..) | Self::Rs485(..) | Self::Cut(_) => 0,
            Self::Packet(_, packet) => {
                let bytes = packet.bytes.len() + packet.request.as_ref().map_or(0, Vec::len);
                bytes.max(Self::LEAST_PACKET_BYTES)
            }
        }
    }
}

/// One message that has passed. [`Traffic`](crate::Traffic) is its released form.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TraceEntry {
    /// Simulated time at the end of the message.
    pub time_us: u64,
    /// The name of a drive or a gateway; `None` for a client.
    pub sender: Option<Arc<str>>,
    pub message: BusMessage,
    /// The connection that sent the message, or for which a device's packet is.
    pub connection: u64,
    /// The message came from a client, or was returned to one as the answer.
    pub is_immediate: bool,
    /// An injected fault has dropped the message.
    pub is_lost: bool,
    /// The ports of its bus have yet to pass the message on.
    pub is_for_ports: bool,
}

/// Which traffic a rig keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum Tap {
    /// No traffic.
    #[default]
    Off,
    /// What the ports have to pass on to their clients.
    Ports,
    /// Every message, also those that an injected fault has dropped.
    All,
}
