//! Follows the EtherNet/IP cards in a capture.

mod explicit;
mod streams;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};

use super::wire::PORT;
use super::wire::cyclic::Cyclic;
use super::wire::encapsulation::{self, Encapsulated, Envelope, command};
use super::wire::forward::Triad;
use super::wire::message::{self, Reply};
use crate::fieldbus::observer::{MAX_FOLLOWED, TOO_MANY};
use crate::fieldbus::pending::{Pending, Waiting};
use crate::fieldbus::{CardHint, Ends, Observations, Observer, SeenCard};
use explicit::Exchange;
use streams::Streams;

/// What the explicit messages have told of a device.
#[derive(Debug, Default)]
struct Device {
    /// A Forward_Open has had the key of another vendor.
    is_foreign: bool,
    /// The connection that carries the PO words, if its Forward_Open is in the capture.
    owner: Option<Triad>,
    input_instance: Option<u32>,
    /// Instances 1 to 4 of the Parameter object.
    parameter_address: [u16; 4],
    has_parameter_index: bool,
    /// A note has told that its Forward_Open is missing.
    is_inferred: bool,
}

/// The devices that are known to be the targets of connections or messages.
#[derive(Debug)]
struct Devices {
    hinted: BTreeSet<IpAddr>,
    known: BTreeMap<IpAddr, Device>,
}

impl Devices {
    fn is_target(&self, ip: IpAddr) -> bool {
        self.known.contains_key(&ip) || self.hinted.contains(&ip)
    }

    fn is_foreign(&self, ip: IpAddr) -> bool {
        self.known.get(&ip).is_some_and(|device| device.is_foreign)
    }

    /// `None` if there is no room for another.
    fn entry(&mut self, ip: IpAddr) -> Option<&mut Device> {
        if self.known.len() >= MAX_FOLLOWED && !self.known.contains_key(&ip) {
            return None;
        }
        Some(self.known.entry(ip).or_default())
    }
}

fn seen(ip: IpAddr) -> SeenCard {
    SeenCard::at(SocketAddr::new(ip, PORT))
}

/// What an answer repeats of its request, besides the TCP connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tag {
    Context([u8; 8]),
    Count(u16),
}

#[derive(Debug, Clone)]
struct Asked {
    ends: Ends,
    message: Vec<u8>,
}

#[derive(Debug)]
pub(super) struct EthernetIpObserver {
    devices: Devices,
    streams: Streams,
    pending: Pending<(u64, Tag), Asked>,
}

impl Observer for EthernetIpObserver {
    fn datagram(&mut self, ends: Ends, payload: &[u8], out: &mut Observations) -> bool {
        let Some(packet) = Cyclic::parse(payload) else { return false };
        self.streams.take(ends, &packet, &mut self.devices, out);
        true
    }

    fn starts_message(&self, stream: &[u8]) -> Option<bool> {
        encapsulation::starts_message(stream)
    }

    fn message(&mut self, connection: u64, ends: Ends, message: &[u8], out: &mut Observations) {
        let Some(packet) = Encapsulated::parse(message) else { return };
        if !matches!(packet.command, command::SEND_RR_DATA | command::SEND_UNIT_DATA) {
            return;
        }
        let Some(envelope) = Envelope::parse(packet.data).filter(|_| packet.status == 0) else {
            self.pending.take(&(connection, Tag::Context(packet.context)));
            return out.note("passed over an EtherNet/IP command that is malformed or refused");
        };
        let tag =
            envelope.connected.map_or(Tag::Context(packet.context), |it| Tag::Count(it.count));
        if !message::is_reply(envelope.message) {
            let asked = Asked { ends, message: envelope.message.to_vec() };
            if let Some(waiting) = self.pending.push((connection, tag), out.now, asked) {
                self.exchange(&waiting, None, out);
            }
            return;
        }
        match (self.pending.take(&(connection, tag)), Reply::parse(envelope.message)) {
            (Some(waiting), Some(reply)) => self.exchange(&waiting, Some(&reply), out),
            _ => out.note("passed over an EtherNet/IP reply without its request"),
        }
    }

    fn expire(&mut self, before_us: u64, out: &mut Observations) {
        for waiting in self.pending.expire(before_us) {
            self.exchange(&waiting, None, out);
        }
        self.streams.forget_silent(before_us);
    }
}

impl EthernetIpObserver {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        // A PLC on the same computer has the address that a rig gives a port by default.
        let is_telling = |ip: &IpAddr| *ip != IpAddr::from([127, 0, 0, 1]);
        let hinted = hints.iter().filter_map(|hint| hint.ip).filter(is_telling).collect();
        let devices = Devices { hinted, known: BTreeMap::new() };
        Self { devices, streams: Streams::default(), pending: Pending::default() }
    }

    fn exchange(
        &mut self,
        waiting: &Waiting<Asked>,
        reply: Option<&Reply>,
        out: &mut Observations,
    ) {
        let Asked { ends, ref message } = waiting.request;
        let is_hinted = self.devices.hinted.contains(&ends.to.ip());
        let Some(device) = self.devices.entry(ends.to.ip()) else { return out.note(TOO_MANY) };
        if reply.is_none() {
            out.note("an EtherNet/IP request has no reply within 1 s; a write counts as served");
        }
        let (stamp, is_told, streams) = (waiting.stamp, waiting.is_told, &mut self.streams);
        Exchange { ends, stamp, is_told, is_hinted, device, streams, out }.take(message, reply);
    }
}
