//! Gives a master's messages to the rig, and hears what the rig's own devices send.

use std::collections::{BTreeMap, BTreeSet};

use vdrive_bus::fieldbus::CardEvent;

use super::cards::Card;
use super::timeline::Payload;
use crate::ids::{BusId, DeviceId, Medium};
use crate::rig::Rig;
use crate::traffic::{BusMessage, Tap};

/// A copy of the rig runs for so long, to show what its programs and gateways send by themselves.
const TRIAL_MS: u64 = 2000;

#[derive(Debug)]
pub(super) struct Player {
    pub(super) rig: Rig,
    cards: BTreeMap<DeviceId, Card>,
    /// The identifiers, and the addresses of requests, that a device of the rig sends on each bus.
    own: BTreeSet<(Medium, u16)>,
    /// What the rig's devices have sent since it was last taken.
    sent: Vec<Payload>,
}

/// What tells a message on a shared bus from those of other senders.
fn mark(payload: &Payload) -> Option<(Medium, u16)> {
    match payload {
        Payload::Can(bus, frame) => Some(((*bus).into(), frame.standard_id()?)),
        Payload::Rs485(line, telegram) => {
            telegram.is_request().then(|| ((*line).into(), telegram.address().into()))
        }
        Payload::Card(..) => None,
    }
}

fn take_sent(rig: &Rig) -> impl Iterator<Item = Payload> + use<> {
    let from_devices =
        rig.runtime.history.take_traffic().into_iter().filter(|it| it.sender.is_some());
    from_devices.filter_map(|entry| match entry.message {
        BusMessage::Can(bus, frame) => Some(Payload::Can(bus, frame)),
        BusMessage::Rs485(line, telegram) => Some(Payload::Rs485(line, telegram)),
        BusMessage::Packet(..) | BusMessage::Cut(_) => None,
    })
}

fn tap(rig: &Rig, bus: Medium) {
    if let Some(mut cell) = rig.runtime.cell_of(BusId::from(bus)) {
        cell.log.tap = Tap::All;
    }
}

impl Player {
    pub(super) fn new(rig: Rig) -> Self {
        Self { rig, cards: BTreeMap::new(), own: BTreeSet::new(), sent: Vec::new() }
    }

    /// Hears these buses from now on.
    pub(super) fn listen(&mut self, buses: &[Medium]) {
        if buses.is_empty() {
            return;
        }
        let trial = self.rig.fork();
        for &bus in buses {
            tap(&self.rig, bus);
            tap(&trial, bus);
        }
        trial.step(TRIAL_MS);
        self.own.extend(take_sent(&trial).filter_map(|it| mark(&it)));
    }

    /// Whether a device of the rig sends such a message itself.
    pub(super) fn is_own(&self, payload: &Payload) -> bool {
        mark(payload).is_some_and(|mark| self.own.contains(&mark))
    }

    fn hear(&mut self) {
        for payload in take_sent(&self.rig) {
            self.own.extend(mark(&payload));
            self.sent.push(payload);
        }
    }

    pub(super) fn step(&mut self, ms: u64) {
        let end_ms = self.rig.time_ms() + ms;
        while let Some((at_ms, device, event)) = self.next_feed().filter(|it| it.0 < end_ms) {
            if let Some(ms @ 1..) = at_ms.checked_sub(self.rig.time_ms()) {
                self.rig.step(ms);
            }
            // A refusal is told when the message comes in its turn.
            drop(self.tell_card(device, &event));
            if self.rig.time_ms() < at_ms {
                break;
            }
        }
        self.rig.step(end_ms.saturating_sub(self.rig.time_ms()));
        self.hear();
    }

    /// Keeps the watchdog of an I/O station from tripping, or ends that.
    pub(super) fn hold(&mut self, station: DeviceId, is_held: bool) {
        self.cards.entry(station).or_default().is_held = is_held;
    }

    fn next_feed(&self) -> Option<(u64, DeviceId, CardEvent)> {
        let feeds = self.cards.iter().filter_map(|(&device, card)| {
            card.next_feed(&self.rig, device).map(|(at_ms, event)| (at_ms, device, event))
        });
        feeds.min_by_key(|it| it.0)
    }

    /// An error says why a card has refused the message.
    pub(super) fn send(&mut self, payload: &Payload) -> Result<(), String> {
        let mut outcome = Ok(());
        match payload {
            Payload::Can(bus, frame) => drop(self.rig.send_can(*bus, *frame)),
            Payload::Rs485(line, telegram) => drop(self.rig.send_rs485(*line, telegram)),
            Payload::Card(device, event) => outcome = self.tell_card(*device, event),
        }
        self.hear();
        outcome
    }

    fn tell_card(&mut self, device: DeviceId, event: &CardEvent) -> Result<(), String> {
        let card = self.cards.entry(device).or_default();
        let answer = card.play(&self.rig, device, event)?;
        self.sent.extend(answer.map(|event| Payload::Card(device, event)));
        Ok(())
    }

    pub(super) fn take_sent(&mut self) -> Vec<Payload> {
        std::mem::take(&mut self.sent)
    }
}
