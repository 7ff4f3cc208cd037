//! EtherNet/IP, as SEW's DFE33B serves it.
//!
//! The objects are those of related products, which comments cite by page: the manuals of MOVIPRO
//! (16998413), the MOVI-PLC DHR41B and the DeviceNet card DFD11B. That a DFE33B has the same is
//! assumed. "CIP" is ODVA's specification, which we know from other implementations and analysers.

mod adapter;
mod admission;
mod card;
mod client;
mod config;
mod connections;
mod consumer;
mod eds;
mod image;
mod manager;
mod objects;
mod observer;
mod offer;
mod plc;
pub mod read;
mod refusal;
mod router;
mod session;
mod trace;
mod wire;

use crate::device::{Direction, IoLayout};
use crate::fieldbus::{
    Adapter, CardHint, Key, Network, Observer, Protocol, SettingError, Settings,
};
use wire::{CYCLIC_PORT, PORT, cyclic, encapsulation};

/// A card probes a silent TCP connection after this time, as it does on Modbus (assumed).
const KEEP_ALIVE_MS: u32 = 10_000;

/// EtherNet/IP's row in the table of fieldbuses.
#[derive(Debug)]
pub struct EthernetIp;

impl Protocol for EthernetIp {
    fn key(&self) -> &'static str {
        "ethernet_ip"
    }

    fn title(&self) -> &'static str {
        "EtherNet/IP"
    }

    fn network(&self) -> Network {
        Network::Ip { port: PORT, cyclic_port: CYCLIC_PORT }
    }

    fn keys(&self) -> &'static [Key] {
        config::KEYS
    }

    fn card(&self, settings: &Settings) -> Result<Box<dyn Adapter>, SettingError> {
        Ok(Box::new(card::Card::new(config::Config::new(settings)?.into())))
    }

    fn observer(&self, hints: &[CardHint]) -> Box<dyn Observer> {
        Box::new(observer::EthernetIpObserver::new(hints))
    }

    fn is_refusal(&self, packet: &[u8]) -> bool {
        trace::is_refusal(packet)
    }

    fn place_of_outputs(&self, first: usize, count: usize) -> String {
        format!("words {first} to {} of the output assembly", (first + count).saturating_sub(1))
    }

    fn place_of_point(&self, layout: IoLayout, direction: Direction, number: usize) -> String {
        image::place_of_point(layout, direction, number)
    }

    fn max_connections(&self) -> usize {
        card::MAX_TCP_CONNECTIONS
    }

    fn keep_alive_ms(&self, _timeout_ms: Option<u32>) -> u32 {
        KEEP_ALIVE_MS
    }

    fn packet_length(&self, stream: &[u8]) -> Result<Option<usize>, String> {
        encapsulation::packet_length(stream)
    }

    fn is_cyclic(&self) -> bool {
        true
    }

    fn renumber(&self, packet: &mut [u8], previous: &[u8], _period_ms: u32) {
        cyclic::renumber(packet, previous);
    }
}
