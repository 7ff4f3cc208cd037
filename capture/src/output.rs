//! Where the parts of the reader leave messages and notes.

use std::collections::VecDeque;

use crate::clock::Clock;
use crate::notes::Notes;
use crate::{Body, Captured, Place};

/// A request is told with its own time once its answer has come or is overdue. So the messages of a
/// packet capture wait this long for older ones.
const HOLD_US: u64 = 2_000_000;
const MAX_HELD: usize = 16_384;

#[derive(Debug)]
pub(crate) struct Output {
    /// In the order of their times and places.
    messages: VecDeque<Captured>,
    /// The time of the latest message that has left.
    released_us: u64,
    pub(crate) notes: Notes,
    /// The line or packet that is being read.
    pub(crate) place: Place,
    clock: Clock,
    time_us: u64,
}

impl Output {
    pub(crate) fn new() -> Self {
        Self {
            messages: VecDeque::new(),
            released_us: 0,
            notes: Notes::default(),
            place: Place::Line(1),
            clock: Clock::default(),
            time_us: 0,
        }
    }

    /// Takes the time of the line or packet that is being read.
    pub(crate) fn set_time(&mut self, file_us: u64) {
        self.time_us = self.clock.advance(file_us, self.place, &mut self.notes);
    }

    pub(crate) fn time_us(&self) -> u64 {
        self.time_us
    }

    pub(crate) fn push(&mut self, body: Body) {
        self.messages.push_back(Captured { time_us: self.time_us, place: self.place, body });
    }

    /// Takes a message that may be older than others.
    pub(crate) fn insert(&mut self, mut message: Captured) {
        message.time_us = message.time_us.max(self.released_us);
        let order = |it: &Captured| {
            let (Place::Line(number) | Place::Packet(number)) = it.place;
            (it.time_us, number)
        };
        if self.messages.back().is_none_or(|last| order(last) <= order(&message)) {
            return self.messages.push_back(message);
        }
        let at = self.messages.partition_point(|it| order(it) <= order(&message));
        self.messages.insert(at, message);
    }

    pub(crate) fn pop(&mut self, may_get_older: bool) -> Option<Captured> {
        let time_us = self.messages.front()?.time_us;
        let is_recent = self.time_us.saturating_sub(time_us) < HOLD_US;
        if may_get_older && is_recent && self.messages.len() <= MAX_HELD {
            return None;
        }
        self.released_us = time_us;
        self.messages.pop_front()
    }

    pub(crate) fn note(&mut self, text: &str) {
        self.notes.add(self.place, text);
    }
}

// The notes that several parts give.
pub(crate) const FOREIGN: &str = "passed over a packet that is of no fieldbus of a drive";
pub(crate) const ERROR_FRAME: &str = "passed over a CAN error frame";
pub(crate) const FD_FRAME: &str = "passed over a CAN FD or XL frame, which no drive hears";
