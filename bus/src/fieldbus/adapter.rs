//! The state of one fieldbus card, and what goes into it and comes out of it.

use std::collections::BTreeMap;
use std::fmt::Debug;

use super::packet::{Mac, Origin, Packet, Peer, Producer, Route};
use super::plc::{Plc, PlcSetup};
use crate::device::{Device, DeviceKind, Legend};

/// What a card keeps without power, by names of its own choice. State folders and recordings hold it.
pub type Stored = BTreeMap<String, String>;

/// The state of one fieldbus card: plain data beside its device, with no I/O and no clock.
///
/// `now_ms` never goes back. When the rig returns to a snapshot, a card with cyclic connections
/// stays as it is, and only its device changes.
pub trait Adapter: Debug + Send + Sync {
    /// Serves one packet from a client. It may hold any bytes.
    fn handle(
        &mut self,
        now_ms: u64,
        from: Peer,
        packet: &[u8],
        device: &mut dyn Device,
        out: &mut Outgoing,
    );

    /// The time at which the card next acts unasked. `None` for a card that only answers.
    fn next_due_ms(&self) -> Option<u64> {
        None
    }

    /// Does what [is due](Self::next_due_ms), such as sending cyclic PI data. A card that is off or
    /// cut is not stepped, so this may come late.
    fn step(&mut self, _now_ms: u64, _device: &mut dyn Device, _out: &mut Outgoing) {}

    /// A TCP connection has gone.
    fn close(&mut self, connection: u64);

    /// Forgets its cyclic connections without a word, as after a loss of the link.
    fn disconnect(&mut self) {}

    /// Forgets all but its settings and what it has [stored](Self::stored), as without power.
    fn restart(&mut self);

    /// The TCP connection that owns the PO data.
    fn controller(&self) -> Option<u64> {
        None
    }

    /// How many cyclic connections are open.
    fn cyclic_connections(&self) -> usize {
        0
    }

    /// Whether the card still sends the series with this [`Producer::id`].
    fn is_producing(&self, _id: u32) -> bool {
        false
    }

    /// `Some` for a master's cyclic write, with a number that tells the areas of one device apart.
    /// `packet` may hold any bytes.
    fn written_area(&self, _route: Route, _packet: &[u8], _is_io_station: bool) -> Option<u32> {
        None
    }

    /// Turns a client's packet into that of a PLC in stop. All but cyclic PO data stay as they are.
    fn mark_stopped(&self, _route: Route, _packet: &mut [u8]) {}

    /// Why no PO data reach the device, if the card knows: no connection, a PLC in stop, no name.
    fn obstacle(&self) -> Option<Advice> {
        None
    }

    /// The text of a packet in a trace. The packet may be older than the card's present state.
    fn describe(&self, packet: &Packet, legend: &dyn Legend) -> String;

    /// Acts as a PLC for a scenario. This is a copy of the card, from which the PLC learns whether
    /// it is connected already. An error names the refusal.
    fn play_master(&self, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String>;

    /// A PLC for this card, which no other master is to use. It plays the master of a capture.
    fn plc(&self, setup: PlcSetup) -> Box<dyn Plc>;

    /// The file that describes the card to an engineering tool.
    fn description(&self, _device: &dyn Device, _legend: &dyn Legend) -> Option<DescriptionFile> {
        None
    }

    fn stored(&self) -> Stored {
        Stored::new()
    }

    /// Takes, before power-on, what it has stored. An error names the value that it cannot take.
    fn recall(&mut self, _stored: &Stored) -> Result<(), String> {
        Ok(())
    }

    /// The address of a card on raw Ethernet.
    fn mac(&self) -> Option<Mac> {
        None
    }

    /// What tells the card from the others on its interface, each with its key in the rig file.
    fn network_names(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// Whether a frame on its interface concerns the card. The others are not recorded, traced or
    /// counted, since a network is full of them. `frame` may hold any bytes.
    fn hears(&self, _frame: &[u8]) -> bool {
        true
    }

    /// A copy, for a snapshot.
    fn clone_box(&self) -> Box<dyn Adapter>;
}

impl Clone for Box<dyn Adapter> {
    fn clone(&self) -> Self {
        self.clone_box()
    }
}

/// What an adapter wants done.
#[derive(Debug, Default)]
pub struct Outgoing {
    /// The answer to the packet that was handled. It goes back the way that packet came.
    pub answer: Option<Vec<u8>>,
    /// What the card sends unasked, after any answer, each with the TCP connection that it is for.
    pub unasked: Vec<(u64, Packet)>,
    /// What was wrong with the packet that was handled.
    pub rejection: Option<FieldbusRejection>,
    /// Sentences for the log: a connection that opens, with all that the PLC has asked for, or ends.
    pub events: Vec<String>,
    /// What the card [stores](Adapter::stored) has changed.
    pub has_stored: bool,
    /// The card ends the TCP connection of the packet that was handled.
    pub hangs_up: bool,
}

impl Outgoing {
    pub fn send(&mut self, to: Peer, bytes: Vec<u8>) {
        self.push(to, Origin::Card, bytes);
    }

    /// Sends one packet of a series. The first must go out as its connection opens, since no cycle
    /// may follow.
    pub fn produce(&mut self, to: Peer, producer: Producer, bytes: Vec<u8>) {
        self.push(to, Origin::Producer(producer), bytes);
    }

    fn push(&mut self, to: Peer, origin: Origin, bytes: Vec<u8>) {
        let packet = Packet { bytes, request: None, route: to.route, origin };
        self.unasked.push((to.connection, packet));
    }
}

/// A packet that came to nothing, in words for the log and for `why`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FieldbusRejection {
    /// Tells the kinds of one protocol apart, so that a flood of one kind hides no other.
    pub kind: u8,
    pub cause: String,
    pub remedy: String,
    /// The port warns of it already.
    pub has_own_warning: bool,
}

/// One reason of `why`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Advice {
    pub cause: String,
    pub remedy: String,
}

/// An EDS or a GSDML file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DescriptionFile {
    /// The name that engineering tools expect.
    pub name: String,
    pub text: String,
    /// Why a project that is built with it may not run.
    pub warning: Option<&'static str>,
}

/// What a scenario's `send` line asks of a PLC.
#[derive(Debug, Clone, Copy)]
pub struct MasterJob<'a> {
    pub kind: DeviceKind,
    /// PO words from the first on. For an I/O station, one value for each point from the first on.
    pub values: &'a [u16],
    /// All the device's outputs as they are to be: the `values`, and after them what it has now.
    pub outputs: &'a [u16],
    /// The timeout to ask for, which is the device's present one. `None` while that is off.
    pub timeout_ms: Option<u32>,
    /// The number for its TCP connection.
    pub connection: u64,
}

/// Sends a packet to the card, and returns those that come back at once, the answer first.
pub type Ask<'a> = &'a mut dyn FnMut(Peer, &[u8]) -> Vec<Packet>;

/// What has come of a [`MasterJob`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Exchanged {
    /// The card has answered with these PI words.
    Answer(Vec<u16>),
    /// The outputs have gone out on a cyclic connection.
    Cyclic,
    /// No PI words have come.
    Silence,
}
