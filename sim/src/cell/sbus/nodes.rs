//! What an SBus knows of its nodes without asking each: which have a frame to send, and which hear
//! an identifier.

use vdrive_core::ports::{self, sbus::Settings};

use super::{canopen, outbox};
use crate::cell::node::Node;
use crate::cell::stations::Stations;

/// A node's wish to send, by its place on the bus.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bid {
    pub(super) id: u16,
    pub(super) place: usize,
}

#[derive(Debug, Clone, Default)]
pub(super) struct NodeIndex {
    /// For each node, the settings from which `receivers` were made.
    settings: Vec<Settings>,
    /// Each identifier beyond MOVILINK's with the place of a node that may heed it, in order.
    receivers: Vec<(u16, usize)>,
    has_canopen: bool,
    has_gateway: bool,
    bids: Vec<Bid>,
    /// No node has done anything since the last [`renew`](Self::renew) but take plain objects.
    is_current: bool,
}

impl NodeIndex {
    pub(super) fn new(nodes: &[Node]) -> Self {
        Self {
            settings: vec![Settings::UNKNOWN; nodes.len()],
            receivers: Vec::with_capacity(nodes.len()),
            has_gateway: nodes.iter().any(|node| matches!(node, Node::Gateway(_))),
            bids: Vec::with_capacity(nodes.len()),
            ..Self::default()
        }
    }

    pub(super) fn outdate(&mut self) {
        self.is_current = false;
    }

    /// Asks each node, unless the index is current.
    #[inline]
    pub(super) fn renew(&mut self, nodes: &[Node], stations: &mut Stations) {
        if !std::mem::replace(&mut self.is_current, true) {
            self.ask(nodes, stations);
        }
    }

    fn ask(&mut self, nodes: &[Node], stations: &mut Stations) {
        self.bids.clear();
        let mut has_changed = false;
        for (place, (&node, known)) in nodes.iter().zip(&mut self.settings).enumerate() {
            let bid = if let Node::Drive(at, port) = node {
                let drive = &mut stations.drives[at].drive;
                if *known != ports::sbus::settings(drive) {
                    (*known, has_changed) = (ports::sbus::settings(drive), true);
                }
                ports::sbus::outbox(drive, port).bid()
            } else {
                outbox(stations, node).and_then(|outbox| outbox.bid())
            };
            if let Some(id) = bid {
                self.bids.push(Bid { id, place });
            }
        }
        if has_changed {
            self.find_receivers(nodes, stations);
        }
    }

    #[cold]
    fn find_receivers(&mut self, nodes: &[Node], stations: &Stations) {
        self.has_canopen = nodes.iter().any(|&node| canopen::number(stations, node).is_some());
        self.receivers.clear();
        for (place, &node) in nodes.iter().enumerate() {
            if let Node::Drive(at, port) = node {
                let ids = ports::sbus::plain_identifiers(&stations.drives[at].drive, port);
                self.receivers.extend(ids.map(|id| (id, place)));
            }
        }
        self.receivers.sort_unstable();
        self.receivers.dedup();
    }

    pub(super) fn has_canopen(&self) -> bool {
        self.has_canopen
    }

    /// In the order of the nodes.
    pub(super) fn bids(&self) -> &[Bid] {
        &self.bids
    }

    /// Replaces the bid of a node that has sent.
    pub(super) fn replace_bid(&mut self, place: usize, next_id: Option<u16>) {
        let Some(at) = self.bids.iter().position(|bid| bid.place == place) else { return };
        match next_id {
            Some(id) => self.bids[at].id = id,
            None => _ = self.bids.remove(at),
        }
    }

    /// The places of the nodes that may heed an identifier which is not MOVILINK's. `None` if every
    /// node has to be asked.
    pub(super) fn receivers(&self, id: u16) -> Option<impl Iterator<Item = usize>> {
        let is_complete = self.is_current && !self.has_canopen && !self.has_gateway;
        let from_id = &self.receivers[self.receivers.partition_point(|&(other, _)| other < id)..];
        is_complete.then(|| from_id.iter().take_while(move |it| it.0 == id).map(|it| it.1))
    }
}
