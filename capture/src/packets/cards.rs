//! The observers of all fieldbuses, and the cards that they have found.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use vdrive_bus::fieldbus::{
    CardHint, Mac, Network, Observation, Observations, Observer, PROTOCOLS, Protocol, SeenCard,
    Stamp,
};

use crate::output::Output;
use crate::{Body, Captured, CardAddress, Place};

const MAX_CARDS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Socket(Option<SocketAddr>),
    Mac(Option<Mac>),
}

/// A fieldbus by its place in the table of protocols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fieldbus(usize);

impl Fieldbus {
    pub(super) fn protocol(self) -> &'static dyn Protocol {
        PROTOCOLS[self.0]
    }
}

#[derive(Debug)]
pub(super) struct Cards {
    observers: Vec<Box<dyn Observer>>,
    found: Observations,
    addresses: BTreeMap<(Fieldbus, Key), Arc<CardAddress>>,
    names: BTreeMap<IpAddr, Arc<str>>,
}

impl Cards {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        let observers = PROTOCOLS.iter().map(|protocol| protocol.observer(hints)).collect();
        Self {
            observers,
            found: Observations::default(),
            addresses: BTreeMap::new(),
            names: BTreeMap::new(),
        }
    }

    /// Gives a name to the card at this address.
    pub(super) fn name(&mut self, ip: IpAddr, name: &Arc<str>) {
        if self.names.len() < MAX_CARDS {
            self.names.insert(ip, name.clone());
        }
    }

    pub(super) fn set_now(&mut self, now: Stamp) {
        self.found.now = now;
    }

    /// Runs `job` on one observer, and passes on what that finds.
    pub(super) fn with<T>(
        &mut self,
        fieldbus: Fieldbus,
        out: &mut Output,
        job: impl FnOnce(&mut dyn Observer, &mut Observations) -> T,
    ) -> T {
        let result = job(&mut *self.observers[fieldbus.0], &mut self.found);
        self.found.notes.drain(..).for_each(|text| out.note(&text));
        let mut events = std::mem::take(&mut self.found.events);
        for Observation { stamp, card, event } in events.drain(..) {
            let Some(card) = self.address(fieldbus, &card) else {
                out.note("passed over a card beyond the first 4096");
                continue;
            };
            let (time_us, place) = (stamp.time_us, Place::Packet(stamp.packet));
            out.insert(Captured { time_us, place, body: Body::Card { card, event } });
        }
        self.found.events = events;
        result
    }

    /// Offers a packet to each observer until one takes it, and returns whether one has.
    pub(super) fn offer(
        &mut self,
        out: &mut Output,
        job: impl Fn(&mut dyn Observer, &mut Observations) -> bool,
    ) -> bool {
        (0..self.observers.len()).any(|number| self.with(Fieldbus(number), out, &job))
    }

    pub(super) fn expire(&mut self, before_us: u64, out: &mut Output) {
        for number in 0..self.observers.len() {
            self.with(Fieldbus(number), out, |observer, found| observer.expire(before_us, found));
        }
    }

    pub(super) fn start_of(&self, stream: &[u8]) -> Start {
        let mut start = Start::Foreign;
        for (number, observer) in self.observers.iter().enumerate() {
            match observer.starts_message(stream) {
                Some(true) => return Start::Message(Fieldbus(number)),
                Some(false) => {}
                None => start = Start::TooShort,
            }
        }
        start
    }

    fn address(&mut self, fieldbus: Fieldbus, seen: &SeenCard) -> Option<Arc<CardAddress>> {
        let protocol = fieldbus.protocol();
        let is_raw = protocol.network() == Network::Ethernet;
        let key = (fieldbus, if is_raw { Key::Mac(seen.mac) } else { Key::Socket(seen.socket) });
        let known = self.addresses.get(&key);
        let name = seen.station.as_ref().or_else(|| self.names.get(&seen.socket?.ip()));
        let (socket, mac, station) = (seen.socket, seen.mac, name.map(|name| &**name));
        if let Some(known) = known
            && (known.socket, known.mac, known.station.as_deref()) == (socket, mac, station)
        {
            return Some(known.clone());
        }
        let number = known.map_or(self.addresses.len(), |known| known.number);
        if number >= MAX_CARDS {
            return None;
        }
        let (protocol, station) = (protocol.key(), station.map(str::to_owned));
        let address = Arc::new(CardAddress { number, protocol, socket, mac, station });
        self.addresses.insert(key, address.clone());
        Some(address)
    }
}

/// What the bytes of a TCP stream start with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Message(Fieldbus),
    TooShort,
    Foreign,
}
