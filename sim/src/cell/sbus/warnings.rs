//! What an SBus warns of: clashing identifiers, frames for nobody, and too much load.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use vdrive_bus::can::{Frame, Id};
use vdrive_bus::movilink::sbus::Identifier;
use vdrive_core::ports::{self, MovilinkRejection};

use super::strays::Strays;
use crate::cell::node::Node;
use crate::cell::stations::Stations;
use crate::ids::Medium;
use crate::log::Log;

/// SEW's limit for the load of an SBus.
const MAX_LOAD: f64 = 0.7;
/// A warning comes at most this often, and a sender is remembered this long.
const REPEAT_MS: u64 = 10_000;
/// The warning of too much load names so many senders.
const NAMED_SENDERS: usize = 4;

/// When a warning was last given.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LastWarning(Option<u64>);

impl LastWarning {
    pub(super) fn is_due(self, now_ms: u64) -> bool {
        self.0.is_none_or(|then_ms| now_ms >= then_ms + REPEAT_MS)
    }

    pub(super) fn note(&mut self, now_ms: u64) {
        self.0 = Some(now_ms);
    }
}

/// The last frame with some identifier.
#[derive(Debug, Clone, Copy)]
struct LastFrame {
    from: Option<Node>,
    time_ms: u64,
    clash: LastWarning,
}

/// The bits that a node, or the clients (`None`), have sent lately.
#[derive(Debug, Clone, Copy)]
struct Share {
    from: Option<Node>,
    bits: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Warnings {
    medium: Medium,
    /// A bit for each address from which a client has answered, as a station outside the rig.
    outside_addresses: u64,
    strays: Strays,
    /// Those of the nodes in their order, and then that of the clients.
    shares: Vec<Share>,
    /// By identifier.
    last_frames: BTreeMap<u16, LastFrame>,
    overload: LastWarning,
    pub(super) exclusion: LastWarning,
}

fn title(stations: &Stations, from: Option<Node>) -> &str {
    from.map_or("a client", |node| stations.name(node))
}

impl Warnings {
    pub(super) fn new(medium: Medium, nodes: &[Node]) -> Self {
        let senders = nodes.iter().copied().map(Some).chain([None]);
        Self {
            medium,
            outside_addresses: 0,
            strays: Strays::default(),
            shares: senders.map(|from| Share { from, bits: 0 }).collect(),
            last_frames: BTreeMap::new(),
            overload: LastWarning::default(),
            exclusion: LastWarning::default(),
        }
    }

    /// Counts the bits of the node at a place, or of the clients.
    pub(super) fn count(&mut self, place: Option<usize>, bits: u32) {
        let clients = self.shares.len() - 1;
        let share = &mut self.shares[place.unwrap_or(clients)];
        share.bits = share.bits.saturating_add(bits);
    }

    /// Halves the senders' shares so many times.
    pub(super) fn fade_shares(&mut self, times: u64) {
        if times > 0 {
            let times = times.try_into().unwrap_or(u32::MAX);
            self.shares.iter_mut().for_each(|share| share.bits = share.bits.unbounded_shr(times));
        }
    }

    /// Warns of an identifier that two senders use.
    pub(super) fn watch_sender(
        &mut self,
        stations: &Stations,
        log: &mut Log,
        from: Option<Node>,
        frame: &Frame,
    ) {
        let Some(id) = frame.standard_id() else { return };
        let now_ms = log.time_ms;
        let first_frame = LastFrame { from, time_ms: now_ms, clash: LastWarning::default() };
        let last = self.last_frames.entry(id).or_insert(first_frame);
        if last.from != from && now_ms < last.time_ms + REPEAT_MS && last.clash.is_due(now_ms) {
            last.clash.note(now_ms);
            let (first, second) = (title(stations, last.from), title(stations, from));
            let text = format!(
                "{first} and {second} both send identifier {id} ({id:#05X}); on a real bus their \
                 frames can collide"
            );
            log.warn(self.medium, text);
        }
        last.from = from;
        last.time_ms = now_ms;
    }

    /// Logs a client's frame that is for none of the `nodes`.
    pub(super) fn watch_recipient(
        &mut self,
        stations: &mut Stations,
        log: &mut Log,
        nodes: &[Node],
        frame: &Frame,
    ) {
        let bus = self.medium;
        let is_for = |&node: &Node| match (node, frame.standard_id()) {
            (Node::Drive(at, port), Some(id)) => {
                ports::sbus::is_addressed(&stations.drives[at].drive, port, id)
            }
            _ => false,
        };
        if nodes.iter().any(is_for) || self.strays.watch(stations, log, (bus, nodes), frame) {
            return;
        }
        let id = match frame.id() {
            Id::Extended(id) => {
                return stations.reject(log, bus, MovilinkRejection::ExtendedFrame(id));
            }
            Id::Standard(id) if frame.is_remote() => {
                return stations.reject(log, bus, MovilinkRejection::RemoteFrame(id));
            }
            Id::Standard(id) => id,
        };
        let Some(id) = Identifier::parse(id) else {
            return stations.reject(log, bus, MovilinkRejection::UnusedIdentifier(id));
        };
        if id.kind().is_answer() {
            self.outside_addresses |= 1 << id.address();
            stations.rejections.forget(bus.into(), |rejection| {
                matches!(rejection, MovilinkRejection::NoDrive(asked) if asked.address() == id.address())
            });
        } else if id.kind().is_group() {
            stations.reject(log, bus, MovilinkRejection::NoGroup(id));
        } else if self.outside_addresses >> id.address() & 1 == 0 {
            stations.reject(log, bus, MovilinkRejection::NoDrive(id));
        }
    }

    /// Warns of a `load` above SEW's limit.
    pub(super) fn watch_load(&mut self, stations: &Stations, log: &mut Log, load: f64) {
        if load > MAX_LOAD && self.overload.is_due(log.time_ms) {
            self.overload.note(log.time_ms);
            let mut shares: Vec<_> = self.shares.iter().filter(|share| share.bits > 0).collect();
            shares.sort_by_key(|share| Reverse(share.bits));
            let busiest = shares.iter().take(NAMED_SENDERS);
            let names: Vec<_> = busiest.map(|share| title(stations, share.from)).collect();
            let text = format!(
                "the load is {:.0} %, and SEW allows 70; most comes from {}",
                100.0 * load,
                names.join(", ")
            );
            log.warn(self.medium, text);
        }
    }
}
