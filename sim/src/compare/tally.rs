//! Counts what a comparison passes over or makes up for, so that each kind is told once.

use std::borrow::Cow;

use super::report::Moment;
use crate::time::seconds;

/// Further kinds are counted together, so that a capture of noise takes no more memory.
const MAX_KINDS: usize = 40;
const OTHERS: &str = "passed over: further kinds of traffic";

#[derive(Debug)]
struct Entry {
    text: Cow<'static, str>,
    first: Moment,
    count: u64,
}

#[derive(Debug, Default)]
pub(super) struct Tally {
    entries: Vec<Entry>,
}

impl Tally {
    pub(super) fn add(&mut self, text: impl Into<Cow<'static, str>> + AsRef<str>, moment: Moment) {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.text == text.as_ref()) {
            entry.count += 1;
        } else if self.entries.len() < MAX_KINDS || text.as_ref() == OTHERS {
            self.entries.push(Entry { text: text.into(), first: moment, count: 1 });
        } else {
            self.add(OTHERS, moment);
        }
    }

    /// One sentence for each kind, with its count and its first place.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        self.entries.iter().map(|Entry { text, first, count }| {
            let place = format!("{}, {}", seconds(first.time_ms), first.place);
            match count {
                1 => format!("{text} (at {place})"),
                _ => format!("{text} ({count} times, first at {place})"),
            }
        })
    }
}
