//! PROFINET IO, as a DFE32B serves it: an IO device of real-time classes 1 and 2.
//!
//! `wire` has the formats of IEC 61158-6-10, and `card` the device that speaks them. Comments cite
//! the DFE32B manual by page. Module numbers, record 8200 and the error types of faults are those
//! in the GSDML files of MOVIPRO and the MFE52A. That a DFE32B has the same is assumed.

mod adapter;
mod address;
mod card;
mod client;
mod config;
mod fit;
mod gsdml;
mod layout;
mod observer;
mod plc;
mod rejection;
mod trace;
mod wire;

use crate::device::{Direction, IoLayout};
use crate::fieldbus::{
    Adapter, CardHint, Key, Network, Observer, Protocol, SettingError, Settings,
};

/// PROFINET's row in the table of fieldbuses.
#[derive(Debug)]
pub struct Profinet;

impl Protocol for Profinet {
    fn key(&self) -> &'static str {
        "profinet"
    }

    fn title(&self) -> &'static str {
        "PROFINET"
    }

    fn network(&self) -> Network {
        Network::Ethernet
    }

    fn keys(&self) -> &'static [Key] {
        config::KEYS
    }

    fn card(&self, settings: &Settings) -> Result<Box<dyn Adapter>, SettingError> {
        Ok(Box::new(card::Card::new(config::Config::new(settings)?)))
    }

    fn observer(&self, hints: &[CardHint]) -> Box<dyn Observer> {
        Box::new(observer::ProfinetObserver::new(hints))
    }

    fn is_refusal(&self, packet: &[u8]) -> bool {
        trace::is_refusal(packet)
    }

    fn place_of_outputs(&self, first: usize, count: usize) -> String {
        format!("output bytes {} to {}", 2 * first, (2 * (first + count)).saturating_sub(1))
    }

    fn place_of_point(&self, layout: IoLayout, direction: Direction, number: usize) -> String {
        let image = layout.image(direction);
        let area = if direction == Direction::Input { "input" } else { "output" };
        match number.checked_sub(image.bits) {
            None => format!("{area} bit {}.{}", number / 8, number % 8),
            Some(word) => format!("the {area} word at byte {}", 2 * (image.bit_words() + word)),
        }
    }

    fn is_cyclic(&self) -> bool {
        true
    }

    fn renumber(&self, packet: &mut [u8], previous: &[u8], period_ms: u32) {
        wire::cyclic::renumber(packet, previous, period_ms);
    }
}
