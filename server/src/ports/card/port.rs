//! What all sockets of one card share: the way into the rig, and the ways out.

use std::fmt::Debug;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::Mutex;
use vdrive_bus::fieldbus::{Origin, Packet, Peer, Protocol, Route};
use vdrive_sim::FieldbusId;
use vdrive_sim::daemon::{CardExchange, Request, Served};

use super::series::Series;
use crate::clock::{Outcome, Silence};
use crate::ports::complaints::Complaints;
use crate::ports::link::{Link, Links};
use crate::ports::port::Port;

/// Sends a card's datagrams or frames. It never blocks and keeps no queue, since cyclic data that
/// leave late are worse than none.
pub(super) trait Outlet: Debug + Send + Sync {
    fn send(&self, route: Route, bytes: &[u8]) -> io::Result<()>;
}

#[derive(Debug)]
pub(crate) struct CardPort {
    pub(crate) id: FieldbusId,
    pub(crate) protocol: &'static dyn Protocol,
    pub(super) port: Arc<Port>,
    /// Its TCP connections. They are made after the card, whose sessions they hold.
    links: OnceLock<Arc<Links>>,
    outlet: Option<Arc<dyn Outlet>>,
    /// The lock is held while a packet of a series goes out, so that no repeat follows a newer one.
    series: Mutex<Vec<Series>>,
    /// The rig's count of restores when the series were last looked at.
    restore_count: AtomicU64,
    complaints: Mutex<Complaints>,
}

impl CardPort {
    /// A card that has only TCP.
    pub(crate) fn new(id: FieldbusId, protocol: &'static dyn Protocol, port: Arc<Port>) -> Self {
        let (links, series, restore_count, complaints) = Default::default();
        Self { id, protocol, port, links, outlet: None, series, restore_count, complaints }
    }

    pub(super) fn with_outlet(self, outlet: Arc<dyn Outlet>) -> Self {
        Self { outlet: Some(outlet), ..self }
    }

    pub(crate) fn set_links(&self, links: Arc<Links>) {
        let _ = self.links.set(links);
    }

    /// Serves a packet of a TCP connection, and hangs up if the connection is to end.
    pub(super) fn serve_link(&self, link: &Link, from: Peer, bytes: &[u8]) {
        self.port.gate.serve(Request::Packet { port: self.id, from, bytes }, || {
            // The scan that this packet has waited for may have cut the connection.
            if !link.is_open() {
                return Outcome::Refused;
            }
            self.settle_closings(from.connection);
            self.release_abandoned(link, bytes);
            let (outcome, stays_open) = self.exchange(from, bytes, |it| link.send(it, None));
            if !stays_open {
                link.hang_up();
            } else if outcome == Outcome::Swallowed && self.port.gate.silence != Silence::Wait {
                self.fail(link, bytes);
            }
            outcome
        });
    }

    /// Serves a datagram or a frame.
    pub(super) fn serve_single(&self, route: Route, bytes: &[u8]) {
        let from = Peer { connection: 0, route };
        self.port.gate.serve(Request::Packet { port: self.id, from, bytes }, || {
            self.settle_closings(from.connection);
            self.exchange(from, bytes, |answer| self.emit(route, &answer)).0
        });
    }

    /// Hands a packet to the rig, and sends what comes of it. `answer` sends the answer. The second
    /// result is false if a TCP connection is to end.
    fn exchange(&self, from: Peer, bytes: &[u8], answer: impl FnOnce(Vec<u8>)) -> (Outcome, bool) {
        let Port { host, meters, .. } = &*self.port;
        meters.received.increment(1);
        let CardExchange { served, unasked, is_ignored, is_swallowed } =
            host.rig.exchange_with(self.id, from, bytes);
        meters.errors.increment(is_ignored.into());
        let stays_open = served != Served::HangUp;
        let outcome = match served {
            Served::Answer(bytes) => {
                let is_refusal = self.count_refusal(&bytes);
                answer(bytes);
                if is_refusal { Outcome::Refused } else { Outcome::Answered }
            }
            Served::Silence if is_swallowed => Outcome::Swallowed,
            Served::Silence => Outcome::Unanswered,
            Served::HangUp if host.rig.keep_alive_ms(self.id).is_none() => Outcome::Down,
            Served::HangUp => Outcome::Refused,
        };
        for (connection, packet) in unasked {
            self.send(connection, packet, host.rig.time_ms());
        }
        host.note_arrival();
        (outcome, stays_open)
    }

    /// Tells a master at once that its request will get no answer. The rig knows nothing of this.
    fn fail(&self, link: &Link, request: &[u8]) {
        self.port.meters.errors.increment(1);
        match self.protocol.failure(request) {
            Some(answer) => link.send(answer, None),
            None => link.hang_up(),
        }
    }

    /// A TCP connection has ended.
    pub(super) fn close(&self, connection: u64) {
        let Port { number, host, gate, closings, .. } = &*self.port;
        if host.rig.is_recording() && gate.has_the_clock() {
            closings.add(*number, connection, self.id);
        } else {
            host.rig.close_connection(self.id, connection);
        }
    }

    /// Tells a rig that records of the connections which have ended before `sender`'s packet came,
    /// whether or not their tasks have noticed.
    fn settle_closings(&self, sender: u64) {
        let Port { number, host, gate, closings, .. } = &*self.port;
        if !host.rig.is_recording() {
            return;
        }
        if gate.has_the_clock() {
            let links = self.links.get().into_iter().flat_map(|links| links.all());
            for link in links.filter(|link| link.id != sender && link.is_abandoned()) {
                closings.add(*number, link.id, self.id);
            }
        }
        closings.settle(&host.rig, Some(*number));
    }

    /// Frees the PO data for a write if the connection that owns them has just been closed. That
    /// connection's task may not have noticed yet, and a client that reconnects must be served.
    fn release_abandoned(&self, link: &Link, packet: &[u8]) {
        let rig = &self.port.host.rig;
        if let Some(owner) = rig.card(self.id, |card| card.controller()).flatten()
            && owner != link.id
            && self.protocol.is_write(packet)
            && link.siblings.all().iter().any(|other| other.id == owner && other.is_abandoned())
        {
            rig.close_connection(self.id, owner);
        }
    }

    /// Returns whether the packet is a refusal. The rig logs why it has refused.
    fn count_refusal(&self, packet: &[u8]) -> bool {
        let is_refusal = self.protocol.is_refusal(packet);
        self.port.meters.errors.increment(is_refusal.into());
        is_refusal
    }

    /// Sends a packet that the card has made at `time_ms`.
    pub(crate) fn send(&self, connection: u64, packet: Packet, time_ms: u64) {
        self.count_refusal(&packet.bytes);
        if packet.route.is_connection() {
            let mut links = self.links.get().into_iter().flat_map(|links| links.all());
            if let Some(link) = links.find(|link| link.id == connection) {
                link.send(packet.bytes, None);
            }
        } else if let Origin::Producer(producer) = packet.origin {
            let mut all = self.series.lock();
            let known = all.iter().position(|series| series.producer.id == producer.id);
            let previous = known.map(|at| all.swap_remove(at));
            let series = Series::new(self.protocol, producer, packet, previous.as_ref(), time_ms);
            self.emit(series.packet.route, &series.packet.bytes);
            all.reserve_exact(1);
            all.push(series);
            drop(all);
            if previous.is_none() {
                self.port.host.wake_repeater();
            }
        } else {
            self.emit(packet.route, &packet.bytes);
        }
    }

    fn emit(&self, route: Route, bytes: &[u8]) {
        let Some(outlet) = &self.outlet else { return };
        match outlet.send(route, bytes) {
            Ok(()) => self.port.meters.sent.increment(1),
            Err(error) => {
                self.port.meters.drops.increment(1);
                let cause =
                    format_args!("packets are dropped, because they cannot be sent: {error}");
                self.complaints.lock().log(&self.port.name, error.kind(), &cause);
            }
        }
    }

    pub(super) fn complain(&self, error: &io::Error) {
        self.port.meters.errors.increment(1);
        let cause = format_args!("cannot receive: {error}");
        self.complaints.lock().log(&self.port.name, error.to_string(), &cause);
    }

    pub(crate) fn hang_up(&self) {
        self.links.get().into_iter().flat_map(|links| links.all()).for_each(|link| link.hang_up());
    }

    /// Sends the repeats that are due, and returns when the next may be.
    pub(crate) fn repeat(&self, now: Instant) -> Option<Instant> {
        let rig = &self.port.host.rig;
        let mut all = self.series.lock();
        let restore_count = rig.restore_count();
        if self.restore_count.swap(restore_count, Ordering::Relaxed) != restore_count {
            // The time has jumped, and no card has missed its turn by that.
            all.iter_mut().for_each(|series| series.produced_ms = rig.time_ms());
        }
        all.retain(|it| now < it.repeat_at || rig.is_producing(self.id, it.producer.id));
        for series in all.iter_mut() {
            if let Some(packet) = series.repeat(self.protocol, now, rig.time_ms()) {
                self.emit(packet.route, &packet.bytes);
            }
        }
        all.iter().map(|series| series.repeat_at).min()
    }

    pub(crate) fn shortest_timeout_ms(&self) -> Option<u32> {
        self.series.lock().iter().filter_map(|series| series.producer.timeout_ms).min()
    }
}
