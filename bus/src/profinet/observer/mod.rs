//! Follows the PROFINET cards in a capture.

mod calls;
mod inference;
mod relation;
mod stations;

use std::collections::BTreeMap;

use super::wire::dcp::{self, Dcp};
use super::wire::rta::{self, Rta};
use super::wire::{cyclic, ethernet, lldp, rpc};
use crate::device::Direction;
use crate::fieldbus::observer::{MAX_FOLLOWED, TOO_MANY};
use crate::fieldbus::{CardEvent, CardHint, Ends, Mac, Macs, Observations, Observer};
use calls::Calls;
use relation::Relation;
use stations::Stations;

const FOREIGN: &str = "passed over PROFINET traffic of a device that is not known as SEW's";

#[derive(Debug)]
pub(super) struct ProfinetObserver {
    stations: Stations,
    calls: Calls,
    /// The cyclic connection of each card.
    relations: BTreeMap<Mac, Relation>,
}

impl Observer for ProfinetObserver {
    fn frame(&mut self, macs: Macs, kind: u16, payload: &[u8], out: &mut Observations) -> bool {
        if kind == ethernet::LLDP {
            return lldp::Station::parse(payload).map(|it| self.stations.take_lldp(&it)).is_some();
        }
        let (ethernet::PROFINET, Some((id, rest))) = (kind, payload.split_first_chunk()) else {
            return false;
        };
        match u16::from_be_bytes(*id) {
            dcp::GET_OR_SET_FRAME..=dcp::IDENTIFY_ANSWER_FRAME => {
                if let Ok(packet) = Dcp::parse(rest) {
                    self.stations.take_dcp(macs, &packet);
                }
            }
            rta::LOW_PRIORITY_FRAME | rta::HIGH_PRIORITY_FRAME => self.alarm(macs, rest, out),
            id if cyclic::is_frame_id(id) => self.cyclic(macs, id, rest, out),
            _ => out.note("passed over a PROFINET frame of IRT, time keeping or the like"),
        }
        true
    }

    fn datagram(&mut self, ends: Ends, payload: &[u8], out: &mut Observations) -> bool {
        let Some((header, body)) = rpc::Header::parse(payload) else { return false };
        if header.interface == rpc::DEVICE_INTERFACE {
            self.take_rpc(ends, &header, body, out);
        }
        [rpc::DEVICE_INTERFACE, rpc::CONTROLLER_INTERFACE, rpc::SUPERVISOR_INTERFACE]
            .contains(&header.interface)
    }

    fn expire(&mut self, before_us: u64, out: &mut Observations) {
        self.expire_calls(before_us, out);
    }
}

impl ProfinetObserver {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        Self { stations: Stations::new(hints), calls: Calls::default(), relations: BTreeMap::new() }
    }

    /// A PLC aborts a connection with an error in the place of an alarm.
    fn alarm(&mut self, macs: Macs, bytes: &[u8], out: &mut Observations) {
        let is_abort = Rta::parse(bytes).is_ok_and(|frame| frame.kind == rta::ERROR);
        match macs.to.filter(|card| is_abort && self.relations.contains_key(card)) {
            Some(card) => out.push(&self.stations.seen(card), CardEvent::Closed),
            None => out.note("passed over a PROFINET alarm; the status word shows the same fault"),
        }
    }

    fn cyclic(&mut self, macs: Macs, id: u16, bytes: &[u8], out: &mut Observations) {
        let Some(from) = macs.from else { return out.note(FOREIGN) };
        let found = match macs.to {
            Some(to) => self.card_between(from, to, out),
            None => self.card_by_frame_id(from, id, out),
        };
        let Some((card, direction)) = found else { return };
        if direction == Direction::Output {
            self.take_unanswered_connect(card, from, out);
        }
        let Some(relation) = self.relations.get_mut(&card) else {
            return out.note("passed over PROFINET inputs from before the response to the Connect");
        };
        relation.take(&self.stations.seen(card), direction, bytes, out);
    }

    /// The card among the two ends of a cyclic frame. It starts a relation where there is none.
    fn card_between(
        &mut self,
        from: Mac,
        to: Mac,
        out: &mut Observations,
    ) -> Option<(Mac, Direction)> {
        for (card, plc, direction) in [(from, to, Direction::Input), (to, from, Direction::Output)]
        {
            let has_relation = self.relations.get(&card).is_some_and(|it| it.plc == plc);
            if has_relation || self.calls.is_connecting(card, plc) {
                return Some((card, direction));
            }
        }
        let Some((is_from_card, reason)) = self.stations.which_is_card(from, to) else {
            out.note(FOREIGN);
            return None;
        };
        let (card, plc) = if is_from_card { (from, to) } else { (to, from) };
        if self.relations.get(&card).is_some_and(|it| it.is_alive(out.now.time_us)) {
            out.note("passed over the cyclic PROFINET frames of a card's second PLC");
            return None;
        }
        if self.relations.len() >= MAX_FOLLOWED {
            out.note(TOO_MANY);
            return None;
        }
        out.note(format!(
            "the capture lacks the Connect of {}, so its timeout is not known; it is taken to be \
             the card, since {reason}",
            ethernet::mac_text(card)
        ));
        self.relations.insert(card, Relation::inferred(plc, self.stations.kind(card)));
        Some((card, if is_from_card { Direction::Input } else { Direction::Output }))
    }

    /// A capture on Linux's interface `any` has only the senders of frames.
    fn card_by_frame_id(
        &self,
        from: Mac,
        id: u16,
        out: &mut Observations,
    ) -> Option<(Mac, Direction)> {
        if self.relations.get(&from).is_some_and(|it| it.frame_id(Direction::Input) == Some(id)) {
            return Some((from, Direction::Input));
        }
        let fits = |it: &Relation| it.plc == from && it.frame_id(Direction::Output) == Some(id);
        let mut cards = self.relations.iter().filter(|(_, relation)| fits(relation));
        if let (Some((&card, _)), None) = (cards.next(), cards.next()) {
            return Some((card, Direction::Output));
        }
        out.note(
            "passed over a cyclic PROFINET frame without its receiver; capture on the interface \
             itself, and not on `any`",
        );
        None
    }
}
