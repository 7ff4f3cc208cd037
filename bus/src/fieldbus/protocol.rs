//! What is the same for every card of one fieldbus.

use std::fmt::Debug;

use super::adapter::Adapter;
use super::observer::{CardHint, Observer};
use super::settings::{Key, SettingError, Settings};
use crate::device::{Direction, IoLayout};

/// What a fieldbus needs of the computer's network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Network {
    /// A TCP port at any address. Analysers know the protocol by `standard_port`.
    Tcp { standard_port: u16 },
    /// An IPv4 address of its own. `port` takes TCP, datagrams and broadcasts, and `cyclic_port`
    /// takes datagrams.
    Ip { port: u16, cyclic_port: u16 },
    /// Raw frames on an interface, under a MAC address of its own.
    Ethernet,
}

/// A row of the table of fieldbuses.
pub trait Protocol: Debug + Sync {
    /// Its key in a rig file, which also names its ports and its kind of traffic.
    fn key(&self) -> &'static str;

    /// Its name in messages.
    fn title(&self) -> &'static str;

    fn network(&self) -> Network;

    /// The keys of a card's table in the rig file, besides `address` or `interface`.
    fn keys(&self) -> &'static [Key] {
        &[]
    }

    /// A card as it is at its first power-on.
    fn card(&self, settings: &Settings) -> Result<Box<dyn Adapter>, SettingError>;

    /// What follows the cards of this protocol in a capture.
    fn observer(&self, hints: &[CardHint]) -> Box<dyn Observer>;

    /// Whether a packet from a card refuses a request, and so counts as an error of the port.
    fn is_refusal(&self, packet: &[u8]) -> bool;

    /// Where a client finds `count` PO words from word `first` on, for advice such as
    /// `registers 4 to 6`.
    fn place_of_outputs(&self, first: usize, count: usize) -> String;

    /// Where a client finds a point of an I/O station, such as `coil 3`. The bits count first,
    /// then the words.
    fn place_of_point(&self, layout: IoLayout, direction: Direction, number: usize) -> String;

    // For a protocol on TCP.

    /// How many TCP connections a card holds at once.
    fn max_connections(&self) -> usize {
        0
    }

    /// After how much silence a card probes a connection. `timeout_ms` is the device's fieldbus
    /// timeout, or `None` while that is off.
    fn keep_alive_ms(&self, _timeout_ms: Option<u32>) -> u32 {
        0
    }

    /// The length of the packet at the start of a TCP stream, once all of it is there. An error
    /// says why the stream is not of this protocol.
    fn packet_length(&self, _stream: &[u8]) -> Result<Option<usize>, String> {
        Err(format!("{} has no TCP", self.title()))
    }

    /// Whether a request writes to a drive or a gateway, and so may need the PO data to be free of
    /// the TCP connection that owns them. None owns the outputs of an I/O station.
    fn is_write(&self, _request: &[u8]) -> bool {
        false
    }

    /// The answer by which a port fails a request that its device will not answer. Without one, the
    /// port ends the connection.
    fn failure(&self, _request: &[u8]) -> Option<Vec<u8>> {
        None
    }

    // For a protocol with cyclic connections.

    /// Whether the PLC opens a connection in which both sides send by themselves.
    fn is_cyclic(&self) -> bool {
        false
    }

    /// Sets the counters of a producer's packet so that it follows `previous` on the wire. A port
    /// does this to each one but the first, since its own repeats have used up numbers.
    fn renumber(&self, _packet: &mut [u8], _previous: &[u8], _period_ms: u32) {}
}
