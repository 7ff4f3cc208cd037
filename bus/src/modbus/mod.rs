//! Modbus TCP, as SEW's Ethernet cards serve it, and in `io` as an I/O station does.
//!
//! The register map and the rules are those of related products, which comments cite by page: the
//! manuals of the MOVI-PLC DHR41B and of MOVIPRO. That a DFE33B has the same is assumed.

mod adapter;
mod client;
mod io;
mod observer;
mod plc;
mod rejection;
mod trace;
#[warn(missing_docs, reason = "vdrive-sim re-exports its items")]
mod wire;

pub use adapter::identity_objects;
pub use io::write_outputs as write_io;
pub use wire::{
    Adu, BadHeader, Decoder, Exception, Message, OUTPUT_MIRROR, PARAMETER_CHANNEL, PROCESS_DATA,
    Request, Response, parse_answer, parse_request,
};

use crate::device::{Direction, IoLayout};
use crate::fieldbus::{Adapter, CardHint, Network, Observer, Protocol, SettingError, Settings};
use adapter::{MAX_CONNECTIONS, ModbusAdapter};

const STANDARD_PORT: u16 = 502;
/// A card probes after 10 s of silence, or after twice its timeout if that is longer (DHR41B p. 74).
const LEAST_KEEP_ALIVE_MS: u32 = 10_000;

/// Modbus TCP's row in the table of fieldbuses.
#[derive(Debug)]
pub struct Modbus;

impl Modbus {
    /// A card as it is at power-on.
    pub fn adapter(&self) -> Box<dyn Adapter> {
        Box::<ModbusAdapter>::default()
    }
}

impl Protocol for Modbus {
    fn key(&self) -> &'static str {
        "modbus"
    }

    fn title(&self) -> &'static str {
        "Modbus"
    }

    fn network(&self) -> Network {
        Network::Tcp { standard_port: STANDARD_PORT }
    }

    fn card(&self, _: &Settings) -> Result<Box<dyn Adapter>, SettingError> {
        Ok(self.adapter())
    }

    fn max_connections(&self) -> usize {
        MAX_CONNECTIONS
    }

    fn keep_alive_ms(&self, timeout_ms: Option<u32>) -> u32 {
        LEAST_KEEP_ALIVE_MS.max(2 * timeout_ms.unwrap_or(0))
    }

    fn packet_length(&self, stream: &[u8]) -> Result<Option<usize>, String> {
        wire::packet_length(stream).map_err(|error| error.to_string())
    }

    fn is_write(&self, request: &[u8]) -> bool {
        let request = parse_request(request).map(|message| message.request);
        matches!(request, Some(Request::Write { .. } | Request::ReadWrite { .. }))
    }

    fn failure(&self, request: &[u8]) -> Option<Vec<u8>> {
        wire::parse_adu(request).map(|adu| adu.no_response())
    }

    fn observer(&self, hints: &[CardHint]) -> Box<dyn Observer> {
        Box::new(observer::ModbusObserver::new(hints))
    }

    fn is_refusal(&self, packet: &[u8]) -> bool {
        wire::is_exception(packet)
    }

    fn place_of_outputs(&self, first: usize, count: usize) -> String {
        let first = usize::from(PROCESS_DATA) + first;
        format!("registers {first} to {}", first + count - 1)
    }

    fn place_of_point(&self, layout: IoLayout, direction: Direction, number: usize) -> String {
        io::place_of_point(layout, direction, number)
    }
}
