//! Follows the TCP connections of a capture, in bounded memory.

mod messages;
mod sequence;

use std::collections::HashMap;
use std::net::SocketAddr;

use vdrive_bus::fieldbus::Ends;

use super::cards::{Cards, Fieldbus};
use crate::output::{FOREIGN, Output};
use messages::Splitter;
use sequence::{Piece, Sequence};

const MAX_CONNECTIONS: usize = 2048;

#[derive(Debug)]
pub(super) struct Segment<'a> {
    pub(super) ends: Ends,
    pub(super) sequence: u32,
    pub(super) acknowledged: Option<u32>,
    pub(super) is_syn: bool,
    pub(super) is_fin: bool,
    pub(super) is_reset: bool,
    pub(super) payload: &'a [u8],
}

/// One direction of a connection.
#[derive(Debug)]
struct Stream {
    ends: Ends,
    sequence: Sequence,
    splitter: Splitter,
    has_ended: bool,
}

#[derive(Debug)]
struct Connection {
    number: u64,
    /// From the lower address, and to it.
    streams: [Stream; 2],
    fieldbus: Option<Fieldbus>,
    /// It is kept after its end, so that a doubled segment is still known as one.
    is_closed: bool,
    /// The count of all segments at its latest.
    used: u64,
}

#[derive(Debug, Default)]
pub(super) struct Connections {
    /// By their two addresses, the lower first.
    open: HashMap<[SocketAddr; 2], Connection>,
    segments: u64,
}

impl Connections {
    pub(super) fn take(&mut self, segment: &Segment<'_>, cards: &mut Cards, out: &mut Output) {
        let Ends { from, to, .. } = segment.ends;
        let (key, side) = ([from.min(to), from.max(to)], usize::from(from > to));
        self.segments += 1;
        if let Some(old) = self.open.get_mut(&key).filter(|it| it.is_replaced_by(side, segment)) {
            old.close(cards, out);
            self.open.remove(&key);
        }
        if !self.open.contains_key(&key) {
            if segment.payload.is_empty() && !segment.is_syn {
                return;
            }
            self.make_room(out);
        }
        let number = self.segments;
        let connection =
            self.open.entry(key).or_insert_with(|| Connection::new(number, side, segment));
        connection.used = number;
        connection.take(side, segment, cards, out);
    }

    /// Reads what still waits behind gaps.
    pub(super) fn finish(&mut self, cards: &mut Cards, out: &mut Output) {
        let mut connections: Vec<_> = self.open.values_mut().collect();
        connections.sort_by_key(|connection| connection.used);
        connections.into_iter().for_each(|connection| connection.flush(cards, out));
    }

    /// Forgets half of the connections: first those that do not count, and then the quietest. One
    /// that goes on is found again, as in a capture that starts in mid-run.
    fn make_room(&mut self, out: &mut Output) {
        if self.open.len() < MAX_CONNECTIONS {
            return;
        }
        let worth = |it: &Connection| (it.fieldbus.is_some() && !it.is_closed, it.used);
        let mut worths: Vec<_> = self.open.values().map(worth).collect();
        let (_, &mut least, _) = worths.select_nth_unstable(MAX_CONNECTIONS / 2);
        if least.0 {
            out.note(
                "more than 1024 TCP connections of fieldbuses are open; the quietest are dropped",
            );
        }
        self.open.retain(|_, connection| worth(connection) >= least);
    }
}

impl Connection {
    fn new(number: u64, side: usize, segment: &Segment<'_>) -> Self {
        let mut ends = [segment.ends, segment.ends.reversed()];
        ends.rotate_left(side);
        let stream = |ends| {
            let (sequence, splitter) = Default::default();
            Stream { ends, sequence, splitter, has_ended: false }
        };
        Self { number, streams: ends.map(stream), fieldbus: None, is_closed: false, used: 0 }
    }

    /// Whether a segment belongs to a new connection between the same ports.
    fn is_replaced_by(&self, side: usize, segment: &Segment<'_>) -> bool {
        let sequence = &self.streams[side].sequence;
        if segment.is_syn {
            return self.is_closed || !sequence.may_start_at(segment.sequence);
        }
        !segment.payload.is_empty() && sequence.is_far_from(segment.sequence)
    }

    fn take(&mut self, side: usize, segment: &Segment<'_>, cards: &mut Cards, out: &mut Output) {
        if segment.is_syn {
            return self.streams[side].sequence.start_at(segment.sequence);
        }
        // What the other end has received, the capture can no longer get.
        if let Some(acknowledged) = segment.acknowledged {
            let other = &mut self.streams[1 - side];
            let pieces = other.sequence.acknowledge(acknowledged, other.has_ended);
            self.read(1 - side, pieces, cards, out);
        }
        if !segment.payload.is_empty() {
            let stream = &mut self.streams[side];
            stream.ends = segment.ends;
            let pieces = stream.sequence.push(segment.sequence, segment.payload, out.time_us());
            self.read(side, pieces, cards, out);
            if self.fieldbus.is_none() {
                out.note(FOREIGN);
            }
        }
        self.streams[side].has_ended |= segment.is_fin;
        if segment.is_reset || self.streams.iter().all(|stream| stream.has_ended) {
            self.close(cards, out);
        }
    }

    fn read(&mut self, side: usize, pieces: Vec<Piece<'_>>, cards: &mut Cards, out: &mut Output) {
        let Stream { ends, splitter, .. } = &mut self.streams[side];
        for piece in pieces {
            match (piece, self.fieldbus) {
                (Piece::Bytes(bytes), _) => {
                    splitter.push(&bytes);
                    while let Some((fieldbus, message)) = splitter.next(cards) {
                        self.fieldbus = Some(fieldbus);
                        cards.with(fieldbus, out, |observer, found| {
                            observer.message(self.number, *ends, message, found);
                        });
                    }
                    if splitter.take_skipped() && self.fieldbus.is_some() {
                        out.note("passed over bytes of a TCP stream up to its next whole message");
                    }
                }
                (Piece::Gap, Some(fieldbus)) => {
                    splitter.restart();
                    out.note("the sequence numbers of TCP show that the capture lacks bytes");
                    cards.with(fieldbus, out, |observer, found| observer.gap(*ends, found));
                }
                (Piece::Gap, None) => splitter.restart(),
                (Piece::Repeat, Some(_)) => {
                    out.note(
                        "passed over a TCP segment that is doubled, sent again or a keep-alive",
                    );
                }
                (Piece::Repeat, None) => {}
            }
        }
    }

    fn flush(&mut self, cards: &mut Cards, out: &mut Output) {
        for side in 0..2 {
            let pieces = self.streams[side].sequence.give_up();
            self.read(side, pieces, cards, out);
        }
    }

    fn close(&mut self, cards: &mut Cards, out: &mut Output) {
        self.flush(cards, out);
        if let (false, Some(fieldbus)) = (self.is_closed, self.fieldbus) {
            cards.with(fieldbus, out, |observer, found| observer.close(self.number, found));
        }
        self.is_closed = true;
    }
}
