//! The seam to every fieldbus: the table of protocols, and what each must supply.

mod adapter;
mod event;
pub(crate) mod observer;
mod packet;
pub(crate) mod pending;
mod plc;
mod protocol;
mod settings;

pub use adapter::{
    Adapter, Advice, Ask, DescriptionFile, Exchanged, FieldbusRejection, MasterJob, Outgoing,
    Stored,
};
pub use event::{CardEvent, Points};
pub use observer::{CardHint, Ends, Macs, Observation, Observations, Observer, SeenCard, Stamp};
pub use packet::{Mac, Origin, Packet, Peer, Producer, Route};
pub use plc::{Outputs, Plc, PlcSetup};
pub use protocol::{Network, Protocol};
pub use settings::{Key, KeyKind, Setting, SettingError, Settings};

use crate::ethernet_ip::EthernetIp;
use crate::modbus::Modbus;
use crate::profinet::Profinet;

/// Every fieldbus. The rig file, the ports, traces and recordings all work from this table.
pub static PROTOCOLS: &[&dyn Protocol] = &[&Modbus, &EthernetIp, &Profinet];

/// The protocol with this [`key`](Protocol::key).
pub fn protocol(key: &str) -> Option<&'static dyn Protocol> {
    PROTOCOLS.iter().copied().find(|protocol| protocol.key() == key)
}
