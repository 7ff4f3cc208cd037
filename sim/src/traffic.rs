//! What passes on the buses.

use std::sync::Arc;

use vdrive_bus::{can, modbus, rs485};

use crate::rig::{LineId, ModbusId, SbusId};

/// A frame, a telegram or a Modbus exchange, and where it was.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    Can(SbusId, can::Frame),
    Rs485(LineId, rs485::Telegram),
    /// With its unit id, and its answer if one came.
    Modbus(
        ModbusId,
        u8,
        Box<(modbus::Request, Option<Result<modbus::Response, modbus::Exception>>)>,
    ),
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
    /// It came from a client, or was returned to one as the answer.
    pub is_immediate: bool,
}

/// Which traffic a rig keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Tap {
    #[default]
    Off,
    /// What stations send by themselves on a bus that has a port.
    Ports,
    All,
}
