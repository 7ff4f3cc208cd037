//! What a capture is read into.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use vdrive_bus::can::Frame;
use vdrive_bus::fieldbus::{CardEvent, Mac};
use vdrive_bus::movilink::rs485::Telegram;

/// One message of a capture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Captured {
    /// The time on the capture's own clock. It never goes back from one message to the next.
    pub time_us: u64,
    pub place: Place,
    pub body: Body,
}

/// Where a message or a damage is in its file, counted from 1 as editors and Wireshark count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Line(u64),
    Packet(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Packet(number) => write!(f, "packet {number}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    /// A classic frame. The interface's name is empty where the file has none.
    Can { interface: Arc<str>, frame: Frame },
    /// A sound telegram of either direction. The line's name is empty where the file has none.
    Rs485 { line: Arc<str>, telegram: Telegram },
    /// What a master and a fieldbus card have told each other.
    Card { card: Arc<CardAddress>, event: CardEvent },
}

/// A fieldbus card, as far as the capture has named it by the time of a message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CardAddress {
    /// Counts the cards of one capture from 0. It stays while the other fields fill up.
    pub number: usize,
    /// The key of its protocol in a rig file.
    pub protocol: &'static str,
    pub socket: Option<SocketAddr>,
    pub mac: Option<Mac>,
    /// The name of a PROFINET station, or of the device in a daemon's trace.
    pub station: Option<String>,
}
