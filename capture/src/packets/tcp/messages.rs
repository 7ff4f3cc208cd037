//! Cuts a TCP stream into the messages of a fieldbus, which it finds by their content.

use crate::packets::cards::{Cards, Fieldbus, Start};

/// After so many bytes without a message, only the start of each segment is tried. That keeps
/// foreign streams cheap.
const MAX_SEARCH_BYTES: usize = 8192;
/// A buffer that a long segment has grown shrinks back to this.
const KEPT_BYTES: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct Splitter {
    buffer: Vec<u8>,
    /// Where the bytes start that have not been read.
    at: usize,
    /// The protocol, while a message is known to start at `at`.
    fieldbus: Option<Fieldbus>,
    /// How many bytes have been searched since the latest message.
    searched: usize,
    has_skipped: bool,
}

impl Splitter {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// What follows does not go on from what it holds.
    pub(super) fn restart(&mut self) {
        let searched = if self.fieldbus.is_some() { 0 } else { self.searched };
        *self = Self { searched, ..Self::default() };
    }

    /// Whether it has passed over bytes since the last call.
    pub(super) fn take_skipped(&mut self) -> bool {
        std::mem::take(&mut self.has_skipped)
    }

    pub(super) fn next(&mut self, cards: &Cards) -> Option<(Fieldbus, &[u8])> {
        while let Some(fieldbus) = self.fieldbus.or_else(|| self.search(cards)) {
            let start = self.at;
            self.fieldbus = Some(fieldbus);
            match fieldbus.protocol().packet_length(&self.buffer[start..]) {
                Ok(Some(length)) => {
                    self.at += length;
                    self.searched = 0;
                    return Some((fieldbus, &self.buffer[start..self.at]));
                }
                Ok(None) => break,
                Err(_) => {
                    self.fieldbus = None;
                    self.skip_to(start + 1);
                }
            }
        }
        self.buffer.drain(..std::mem::take(&mut self.at));
        self.buffer.shrink_to(KEPT_BYTES);
        None
    }

    /// Moves to the first message, or else to the first bytes that may yet become one.
    fn search(&mut self, cards: &Cards) -> Option<Fieldbus> {
        let tries = MAX_SEARCH_BYTES.saturating_sub(self.searched).max(1);
        let mut unclear = None;
        for at in (self.at..self.buffer.len()).take(tries) {
            match cards.start_of(&self.buffer[at..]) {
                Start::Message(fieldbus) => {
                    self.skip_to(at);
                    return Some(fieldbus);
                }
                Start::TooShort => unclear = unclear.or(Some(at)),
                Start::Foreign => {}
            }
        }
        self.skip_to(unclear.unwrap_or(self.buffer.len()));
        None
    }

    fn skip_to(&mut self, at: usize) {
        self.has_skipped |= at > self.at;
        self.searched = self.searched.saturating_add(at - self.at);
        self.at = at;
    }
}
