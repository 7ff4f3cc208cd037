//! What passes on the buses.

use std::sync::Arc;

use vdrive_bus::hex::Unbroken;
use vdrive_bus::{can, modbus, rs485};

use crate::cell::log::Subject;
use crate::rig::{LineId, ModbusId, SbusId};

/// A frame, a telegram or a Modbus message, and where it was.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    Can(SbusId, can::Frame),
    Rs485(LineId, rs485::Telegram),
    Modbus(ModbusId, Box<modbus::Message>),
    /// A request that gets exception 01 or 03, or that answer.
    ModbusUnserved(ModbusId, Box<modbus::Unserved>),
    /// The port has ended its connections.
    Cut(ModbusId),
}

impl Message {
    pub(crate) fn bus(&self) -> Subject {
        match self {
            Self::Can(bus, _) => Subject::Sbus(bus.0),
            Self::Rs485(line, _) => Subject::Line(line.0),
            Self::Modbus(port, _) | Self::ModbusUnserved(port, _) | Self::Cut(port) => port.0,
        }
    }

    /// A frame as `cansend` takes it, and anything else as its bytes in hexadecimal.
    pub fn raw(&self) -> String {
        match self {
            Self::Can(_, frame) => format!("{frame:?}"),
            Self::Rs485(_, telegram) => Unbroken(&telegram.emit()).to_string(),
            Self::Modbus(_, message) => Unbroken(&message.emit()).to_string(),
            Self::ModbusUnserved(_, message) => Unbroken(&message.emit()).to_string(),
            Self::Cut(_) => String::new(),
        }
    }
}

/// One message that [`Rig::take_traffic`](crate::Rig::take_traffic) has to tell of.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Simulated time at its end.
    pub time_us: u64,
    /// A drive or a gateway; `None` for a client.
    pub sender: Option<Arc<str>>,
    pub message: Message,
    /// The connection that sent it, or for which a Modbus answer is.
    pub connection: u64,
    /// It came from a client, or was returned to one as the answer.
    pub is_immediate: bool,
    /// An injected fault has dropped it.
    pub is_lost: bool,
    /// The ports of its bus have yet to pass it on.
    #[doc(hidden)]
    pub is_for_ports: bool,
}

/// Which traffic a rig keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum Tap {
    #[default]
    Off,
    /// What the ports have to pass on to their clients.
    Ports,
    All,
}
