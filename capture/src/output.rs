//! Where the parts of the reader leave messages and notes.

use std::collections::VecDeque;

use crate::clock::Clock;
use crate::notes::Notes;
use crate::{Body, Captured, Place};

#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) messages: VecDeque<Captured>,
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

    pub(crate) fn note(&mut self, text: &str) {
        self.notes.add(self.place, text);
    }
}

// The notes that logs and packet captures share.
pub(crate) const ERROR_FRAME: &str = "passed over a CAN error frame";
pub(crate) const FD_FRAME: &str = "passed over a CAN FD or XL frame, which no drive hears";
