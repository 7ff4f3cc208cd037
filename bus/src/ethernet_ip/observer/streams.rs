//! The cyclic packets of class 1 connections, whose Forward_Open may not be in the capture.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::{Devices, seen};
use crate::device::Direction;
use crate::ethernet_ip::image;
use crate::ethernet_ip::wire::cyclic::{Cyclic, RUN, RUN_IDLE_BYTES};
use crate::ethernet_ip::wire::fields::Reader;
use crate::fieldbus::observer::{MAX_FOLLOWED, TOO_MANY, is_sew};
use crate::fieldbus::{CardEvent, Ends, Observations};

pub(super) const FOREIGN: &str = "passed over EtherNet/IP traffic of another vendor's device";
/// A stream is forgotten after so much silence. Should it come back, it is inferred again.
const FORGET_US: u64 = 60_000_000;
/// A packet that is further behind belongs to a connection that has started again.
const MOST_LATE_PACKETS: i32 = 16;

/// The sender, the receiver unless that is a multicast group, and the connection's id.
type Key = (IpAddr, Option<IpAddr>, u32);

/// What a packet shows of its sender.
#[derive(Debug, Clone, Copy)]
struct Shape {
    bytes: usize,
    /// It starts with four bytes that say run or idle, and nothing else.
    may_have_header: bool,
}

impl Shape {
    fn of(packet: &Cyclic<'_>) -> Self {
        let may_have_header = Reader(packet.data).u32().is_some_and(|header| header <= RUN);
        Self { bytes: packet.data.len(), may_have_header }
    }

    /// Whether this is a PLC's packet, and `other` the card's.
    fn is_outputs_beside(self, other: Self) -> bool {
        let is_heartbeat = self.bytes == 0 && other.bytes > 0;
        let is_longer = self.bytes == other.bytes + RUN_IDLE_BYTES;
        is_heartbeat || self.may_have_header && (is_longer || !other.may_have_header)
    }
}

#[derive(Debug, Default)]
struct Stream {
    /// `None` until the capture has shown which end is the card.
    direction: Option<Direction>,
    shape: Option<Shape>,
    /// Whether outputs have a run/idle header, as their first packet tells.
    has_header: Option<bool>,
    sequence: Option<u32>,
    count: Option<u16>,
    /// The latest new outputs.
    words: Vec<u16>,
    heard_us: u64,
}

#[derive(Debug, Default)]
pub(super) struct Streams(BTreeMap<Key, Stream>);

impl Streams {
    /// Takes the ids from the reply to a Forward_Open, which had these `ends`.
    pub(super) fn open(
        &mut self,
        ends: Ends,
        output_id: u32,
        input_id: u32,
        is_multicast: bool,
        out: &mut Observations,
    ) {
        if self.0.len() >= MAX_FOLLOWED {
            return out.note(TOO_MANY);
        }
        let (plc, card, heard_us) = (ends.from.ip(), ends.to.ip(), out.now.time_us);
        let stream =
            |direction| Stream { direction: Some(direction), heard_us, ..Stream::default() };
        self.0.insert((plc, Some(card), output_id), stream(Direction::Output));
        self.0.insert((card, (!is_multicast).then_some(plc), input_id), stream(Direction::Input));
    }

    pub(super) fn forget_silent(&mut self, now_us: u64) {
        self.0.retain(|_, stream| now_us.saturating_sub(stream.heard_us) < FORGET_US);
    }

    pub(super) fn take(
        &mut self,
        ends: Ends,
        packet: &Cyclic<'_>,
        devices: &mut Devices,
        out: &mut Observations,
    ) {
        let (from, to) = (ends.from.ip(), ends.to.ip());
        let key = (from, (!to.is_multicast()).then_some(to), packet.id);
        if self.0.len() >= MAX_FOLLOWED && !self.0.contains_key(&key) {
            return out.note(TOO_MANY);
        }
        let known = self.0.get(&key).and_then(|stream| stream.direction);
        let direction = known.or_else(|| self.infer(ends, packet, devices, out));
        let stream = self.0.entry(key).or_default();
        stream.direction = direction;
        stream.shape = Some(Shape::of(packet));
        stream.heard_us = out.now.time_us;
        let Some(direction) = direction else {
            return out.note(
                "passed over a cyclic EtherNet/IP packet before it was clear which end is the card",
            );
        };
        let card = if direction == Direction::Input { from } else { to };
        if devices.is_foreign(card) {
            return out.note(FOREIGN);
        }
        stream.take(card, direction, packet, out);
    }

    /// The direction of a stream that no Forward_Open has announced.
    fn infer(
        &self,
        ends: Ends,
        packet: &Cyclic<'_>,
        devices: &mut Devices,
        out: &mut Observations,
    ) -> Option<Direction> {
        let (from, to, shape) = (ends.from.ip(), ends.to.ip(), Shape::of(packet));
        let back = self.0.range((to, Some(from), 0)..=(to, Some(from), u32::MAX));
        let back = back.rev().find_map(|(_, stream)| stream.shape);
        let by_shapes =
            back.map(|back| (back.is_outputs_beside(shape), shape.is_outputs_beside(back)));
        // Each clue says whether the sender is the card, and whether the receiver is. A PLC may be
        // the target of messages too, so the shapes come before that.
        let clues = [
            ((to.is_multicast(), false), "it sends by multicast"),
            ((is_sew(ends.macs.from), is_sew(ends.macs.to)), "its MAC address is SEW's"),
            (
                (devices.hinted.contains(&from), devices.hinted.contains(&to)),
                "the rig has its address",
            ),
            (by_shapes.unwrap_or_default(), "the other end sends run/idle headers"),
            ((devices.is_target(from), devices.is_target(to)), "other packets have shown that"),
        ];
        let ((is_from_card, _), reason) = clues.into_iter().find(|((from, to), _)| from != to)?;
        let card = if is_from_card { from } else { to };
        let device = devices.entry(card)?;
        if !device.is_foreign && !std::mem::replace(&mut device.is_inferred, true) {
            out.note(format!(
                "the capture lacks the Forward_Open of {card}, so its timeout is not known; it is \
                 taken to be the card, since {reason}"
            ));
        }
        Some(if is_from_card { Direction::Input } else { Direction::Output })
    }
}

impl Stream {
    fn take(
        &mut self,
        card: IpAddr,
        direction: Direction,
        packet: &Cyclic<'_>,
        out: &mut Observations,
    ) {
        let step = self.sequence.map_or(1, |last| packet.sequence.wrapping_sub(last).cast_signed());
        if (-MOST_LATE_PACKETS..=0).contains(&step) {
            return out.note("passed over a cyclic EtherNet/IP packet that is doubled or late");
        }
        self.sequence = Some(packet.sequence);
        if step > 1 {
            out.note("the sequence numbers of EtherNet/IP show that the capture lacks packets");
        }
        let event = match direction {
            Direction::Output => self.outputs(packet, out),
            Direction::Input => {
                Some(CardEvent::Inputs { first: 0, words: image::words(packet.data).collect() })
            }
        };
        let Some(event) = event else { return };
        if step > 1 && direction == Direction::Output {
            out.push(&seen(card), CardEvent::Lost);
        }
        out.push(&seen(card), event);
    }

    /// `None` for a heartbeat.
    fn outputs(&mut self, packet: &Cyclic<'_>, out: &mut Observations) -> Option<CardEvent> {
        let has_header = *self.has_header.get_or_insert_with(|| {
            let is_headless = packet.has_reserved_bits() || packet.data.len() == size_of::<u16>();
            if is_headless {
                out.note(
                    "the outputs of an EtherNet/IP connection seem to lack the run/idle header",
                );
            }
            !is_headless
        });
        let (is_running, data) = packet.split_header(has_header).filter(|it| !it.1.is_empty())?;
        // Data with the count of the packet before are not new (CIP).
        if std::mem::replace(&mut self.count, packet.count) != packet.count {
            self.words = image::words(data).collect();
        }
        Some(CardEvent::Outputs { first: 0, words: self.words.clone(), is_running })
    }
}
