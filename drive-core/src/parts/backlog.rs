//! Keeps writes that arrive faster than the drive samples them.
//!
//! vdrive answers a write at once, so two can arrive between two samples of the drive. On a real
//! bus the answers take time, and the drive sees both. A backlog keeps the first of the two, so
//! that an acknowledged edge of a control bit is not lost.

use std::collections::VecDeque;

use crate::codes::event::Warning;

/// The most values that wait. More would only delay the commands of a client that toggles a bit
/// without a pause.
const LONGEST: usize = 8;

/// The values of one input that the drive has yet to see, without the newest.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Backlog<T> {
    waiting: VecDeque<T>,
    /// The control bits of the last value that waits, or else of the value that the drive saw last.
    settled_bits: u64,
}

/// A write's effect on the control bits of an input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Change {
    pub(crate) before: u64,
    pub(crate) after: u64,
}

impl<T: Copy> Backlog<T> {
    /// Keeps `replaced` if the write takes back an edge that the drive has not seen. It then
    /// returns a warning, which calls the input `name`.
    pub(crate) fn note_write(
        &mut self,
        name: &'static str,
        replaced: T,
        change: Change,
    ) -> Option<Warning> {
        let unseen_edges = self.settled_bits ^ change.before;
        if unseen_edges & (change.before ^ change.after) == 0 {
            return None;
        }
        self.waiting.push_back(replaced);
        self.settled_bits = change.before;
        if self.waiting.len() > LONGEST {
            self.waiting.pop_front();
            return Some(Warning::EdgeLost(name));
        }
        Some(Warning::ShortPulse(name))
    }

    /// Takes the oldest waiting value, which the drive sees in place of the newest. `newest_bits`
    /// are the control bits of the newest.
    #[inline]
    pub(crate) fn take(&mut self, newest_bits: u64) -> Option<T> {
        let oldest = self.waiting.pop_front();
        if oldest.is_none() {
            self.settled_bits = newest_bits;
        }
        oldest
    }

    /// Notes a cycle in which the drive does not sample the input. A pulse that lasts through such
    /// a cycle has a real length, and is missed as a real drive would miss it.
    pub(crate) fn pass(&mut self, newest_bits: u64) {
        if self.waiting.is_empty() {
            self.settled_bits = newest_bits;
        }
    }

    /// Like [`take`](Self::take), but it does not mark the newest value as seen.
    pub(crate) fn take_waiting(&mut self) -> Option<T> {
        self.waiting.pop_front()
    }

    /// Whether the drive has seen the value with these control bits, and all before it.
    pub(crate) fn has_seen(&self, newest_bits: u64) -> bool {
        self.waiting.is_empty() && self.settled_bits == newest_bits
    }

    pub(crate) fn oldest(&self) -> Option<T> {
        self.waiting.front().copied()
    }
}
