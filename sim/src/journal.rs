//! The recent events of a rig, in order.

use std::collections::VecDeque;

use crate::cell::log::{Happening, Subject, Told};

const KEPT: usize = 10_000;

/// Something that happened in a drive.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// Counts from 0 without gaps.
    pub sequence: u64,
    pub time_ms: u64,
    /// Or the bus or gateway that it is about. Empty for the whole rig.
    pub drive: String,
    /// `state`, `power`, `fault`, `reset`, `parameter`, `warning`, `injection` or `restore`.
    pub kind: &'static str,
    /// The state, fault or parameter number. For power: 0 off, 1 24 V, 2 mains.
    pub code: u16,
    pub message: String,
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    recent: VecDeque<Happening>,
    /// The sequence number of the first of them.
    first: u64,
}

impl Journal {
    pub(crate) fn extend(&mut self, happenings: impl Iterator<Item = Happening>) {
        for happening in happenings {
            if self.recent.len() == KEPT {
                self.recent.pop_front();
                self.first += 1;
            }
            self.recent.push_back(happening);
        }
    }

    pub(crate) fn count(&self) -> u64 {
        self.first + self.recent.len() as u64
    }

    pub(crate) fn since(&self, sequence: u64, name: impl Fn(Subject) -> String) -> Vec<Event> {
        let from = sequence.clamp(self.first, self.count());
        let happenings = self.recent.range((from - self.first) as usize..);
        (from..)
            .zip(happenings)
            .map(|(sequence, Happening { time_ms, subject, told })| {
                let (kind, code, message) = match told {
                    Told::Event(event) => (event.kind(), event.code(), event.to_string()),
                    Told::Text(kind, text) => (*kind, 0, text.clone()),
                };
                Event { sequence, time_ms: *time_ms, drive: name(*subject), kind, code, message }
            })
            .collect()
    }
}
