//! Puts the segments of one direction of a TCP connection in order.

use std::borrow::Cow;

/// So much waits behind a gap for the missing segment to be sent again. A fieldbus has little
/// under way.
const MAX_HELD_BYTES: usize = 4096;
const MAX_HELD_SEGMENTS: usize = 32;
const MAX_WAIT_US: u64 = 3_000_000;
/// A segment that is further from the one expected is of another connection.
const WINDOW: u32 = 1 << 24;

/// What comes next in a stream.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Piece<'a> {
    Bytes(Cow<'a, [u8]>),
    /// The capture lacks bytes here.
    Gap,
    /// A segment has had nothing new.
    Repeat,
}

#[derive(Debug, Default)]
pub(super) struct Sequence {
    /// The number of its SYN.
    start: Option<u32>,
    /// The number of the byte that is expected.
    next: Option<u32>,
    /// The segments behind a gap, in their order.
    held: Vec<(u32, Vec<u8>)>,
    held_since_us: u64,
}

/// How far `number` lies after `other`. The numbers wrap around.
fn lead(number: u32, other: u32) -> i32 {
    number.wrapping_sub(other).cast_signed()
}

impl Sequence {
    /// Whether a SYN with this number is the stream's own, and not that of a new connection.
    pub(super) fn may_start_at(&self, number: u32) -> bool {
        self.next.is_none() || self.start == Some(number)
    }

    pub(super) fn start_at(&mut self, number: u32) {
        self.start = Some(number);
        self.next.get_or_insert(number.wrapping_add(1));
    }

    pub(super) fn is_far_from(&self, number: u32) -> bool {
        self.next.is_some_and(|next| lead(number, next).unsigned_abs() > WINDOW)
    }

    pub(super) fn push<'a>(&mut self, number: u32, bytes: &'a [u8], now_us: u64) -> Vec<Piece<'a>> {
        let mut pieces = Vec::new();
        if lead(number, *self.next.get_or_insert(number)) <= 0 {
            self.append(number, bytes.into(), &mut pieces);
            self.release(&mut pieces);
            return pieces;
        }
        if self.held.is_empty() {
            self.held_since_us = now_us;
        }
        let at = self.held.partition_point(|&(held, _)| lead(held, number) <= 0);
        self.held.insert(at, (number, bytes.to_vec()));
        let held_bytes: usize = self.held.iter().map(|(_, bytes)| bytes.len()).sum();
        let is_full = held_bytes > MAX_HELD_BYTES || self.held.len() > MAX_HELD_SEGMENTS;
        if is_full || now_us.saturating_sub(self.held_since_us) > MAX_WAIT_US {
            return self.give_up();
        }
        pieces
    }

    /// The receiver has all bytes before this number. A FIN counts as one, and may not be in the
    /// capture, so a lead of 1 shows no gap.
    pub(super) fn acknowledge(&mut self, number: u32, has_ended: bool) -> Vec<Piece<'static>> {
        let mut pieces = Vec::new();
        if self.is_far_from(number) {
            return pieces;
        }
        let end = number.wrapping_sub(has_ended.into());
        let least = i32::from(self.held.is_empty());
        while self.next.is_some_and(|next| lead(end, next) > least) {
            let first_held = self.held.first().map(|&(held, _)| held);
            self.next = first_held.filter(|&held| lead(held, end) < 0).or(Some(end));
            pieces.push(Piece::Gap);
            self.release(&mut pieces);
        }
        pieces
    }

    /// Stops waiting for what is missing.
    pub(super) fn give_up(&mut self) -> Vec<Piece<'static>> {
        let mut pieces = Vec::new();
        while let Some(&(number, _)) = self.held.first() {
            self.next = Some(number);
            pieces.push(Piece::Gap);
            self.release(&mut pieces);
        }
        pieces
    }

    /// Takes the held segments that no gap lies before any more.
    fn release(&mut self, pieces: &mut Vec<Piece<'_>>) {
        while let (Some(&(number, _)), Some(next)) = (self.held.first(), self.next)
            && lead(number, next) <= 0
        {
            let (number, bytes) = self.held.remove(0);
            self.append(number, bytes.into(), pieces);
        }
    }

    /// Takes what is new of a segment that starts at the expected byte or before it.
    fn append<'a>(&mut self, number: u32, bytes: Cow<'a, [u8]>, pieces: &mut Vec<Piece<'a>>) {
        let old = self.next.map_or(0, |next| next.wrapping_sub(number)) as usize;
        if old >= bytes.len() {
            return pieces.push(Piece::Repeat);
        }
        self.next = Some(number.wrapping_add(bytes.len() as u32));
        pieces.push(Piece::Bytes(if old == 0 { bytes } else { bytes[old..].to_vec().into() }));
    }
}
