//! Making a recording.

use std::collections::VecDeque;
use std::fmt::Write;

use super::{Entry, FORMAT, Head, RELEASE, Sight, VERSION};
use crate::cell::log::{Log, Told};
use crate::file::RigFile;
use crate::rig::Rig;
use crate::stored::{FactoryValues, Label, Texts};
use crate::traffic::{Message, Tap};
use vdrive_core::EventKind;

/// How often the drives are looked at.
const SIGHT_MS: u64 = 100;
/// If nobody takes them, as when a disk hangs, the recording breaks off here.
const MOST_ENTRIES: usize = 2_000_000;
/// The same for the bytes of the programs and other texts that wait.
const MOST_TEXT_BYTES: usize = 256 << 20;

#[derive(Debug, Default)]
pub(crate) struct Tape {
    /// The first two lines, until they are taken.
    head: String,
    pub(super) entries: VecDeque<(u64, Entry)>,
    pub(super) cycle: u64,
    /// By drive.
    seen: Vec<Option<Sight>>,
    /// Of the entries that have come since there were last none.
    text_bytes: usize,
    has_overflowed: bool,
}

impl Tape {
    pub(crate) fn push(&mut self, entry: Entry) {
        self.push_at(self.cycle, entry);
    }

    fn push_at(&mut self, cycle: u64, entry: Entry) {
        if self.entries.is_empty() {
            self.text_bytes = 0;
        }
        self.has_overflowed |= self.entries.len() >= MOST_ENTRIES;
        self.has_overflowed |= self.text_bytes > MOST_TEXT_BYTES;
        if !self.has_overflowed {
            self.text_bytes += entry.text_bytes();
            self.entries.push_back((cycle, entry));
        }
    }

    pub(super) fn pop(&mut self) -> Option<(u64, Entry)> {
        self.entries.pop_front()
    }

    /// How many cycles may run before the next look.
    pub(crate) fn horizon(&self) -> u64 {
        SIGHT_MS - self.cycle % SIGHT_MS
    }

    pub(crate) fn advance(&mut self, cycles: u64) {
        self.cycle += cycles;
    }

    /// Takes what has happened up to now, in an order that does not depend on the size of the steps.
    pub(crate) fn copy(&mut self, rig: &Rig, log: &Log) {
        let events = log.happenings.iter().filter_map(|happening| match &happening.told {
            Told::Event(event) if event.kind() != EventKind::Warning => {
                let name = rig.name_of(happening.subject).to_owned();
                Some((
                    happening.time_ms,
                    Entry::Event(name, event.kind().name().to_owned(), event.code()),
                ))
            }
            _ => None,
        });
        let messages = log
            .traffic
            .iter()
            .filter(|it| it.is_for_ports && !matches!(it.message, Message::Cut(_)));
        let messages = messages.map(|it| {
            (
                it.time_us.div_ceil(1000),
                Entry::Out(rig.bus_name(&it.message).to_owned(), it.message.raw()),
            )
        });
        let mut all: Vec<_> = events.chain(messages).collect();
        all.sort_by_key(|entry| entry.0);
        for (time_ms, entry) in all {
            self.push_at(self.cycle - rig.time_ms().saturating_sub(time_ms), entry);
        }
    }

    /// Notes the drives that have changed, if it is time to.
    pub(crate) fn look(&mut self, rig: &Rig) {
        if self.cycle.is_multiple_of(SIGHT_MS) {
            for entry in rig.drives() {
                let sight = rig.visit(entry, |station| {
                    let drive = &station.drive;
                    (drive.state() as u8, drive.fault(), drive.speed_rpm(), drive.position())
                });
                if self.seen[entry.number].replace(sight) != Some(sight) {
                    self.push(Entry::Seen(entry.name.clone(), sight));
                }
            }
        }
    }
}

impl Rig {
    /// Like [`new`](Self::new), and keeps all that a [`Replay`](crate::Replay) needs.
    pub fn recording(file: RigFile) -> Self {
        let mut rig = Self::from(file);
        let origin = &rig.origin;
        let head = Head {
            path: origin.source.path.display().to_string(),
            rig: origin.source.text.clone(),
            files: Texts::of(&origin.files),
            stored: origin.recalled.clone(),
            release: RELEASE.to_owned(),
            factory: FactoryValues::today(rig.drives().iter().map(|drive| drive.setup.model)),
        };
        let head = Label::line(FORMAT, VERSION, None)
            + &serde_json::to_string(&head).unwrap_or_default()
            + "\n";
        let seen = vec![None; rig.drives().len()];
        rig.boundary.get_mut().tape = Some(Tape { head, seen, ..Tape::default() });
        rig.is_recording = true;
        rig.tap(Tap::Ports);
        rig
    }

    /// The lines of the [recording](Self::recording) since the last call.
    pub fn take_recording(&self) -> String {
        let take =
            |tape: &mut Tape| (std::mem::take(&mut tape.head), std::mem::take(&mut tape.entries));
        let taken = self.boundary.lock().tape.as_mut().map(take);
        lines(taken.unwrap_or_default())
    }

    /// Whether the recording has broken off, since two million lines or 256 MiB waited to be taken.
    pub fn has_recording_overflowed(&self) -> bool {
        self.boundary.lock().tape.as_ref().is_some_and(|tape| tape.has_overflowed)
    }

    /// Ends the recording, and returns its last lines.
    pub fn end_recording(&self) -> String {
        let Some(mut tape) = self.boundary.lock().tape.take() else { return String::new() };
        tape.push(Entry::End);
        lines((tape.head, tape.entries))
    }
}

fn lines((mut text, entries): (String, VecDeque<(u64, Entry)>)) -> String {
    for entry in entries {
        // Neither can fail.
        let _ = writeln!(text, "{}", serde_json::to_string(&entry).unwrap_or_default());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_tape_breaks_off_and_gets_no_hole() {
        let mut tape = Tape::default();
        (0..=MOST_ENTRIES).for_each(|_| tape.push(Entry::Reset));
        assert_eq!(std::mem::take(&mut tape.entries).len(), 2_000_000);
        tape.push(Entry::End);
        assert!(tape.has_overflowed && tape.entries.is_empty());
    }

    #[test]
    fn long_entries_fill_it_sooner() {
        let mut tape = Tape::default();
        (0..300).for_each(|_| tape.push(Entry::Inject("x".repeat(1 << 20))));
        assert!(tape.has_overflowed);
        assert_eq!(tape.entries.len(), 257);
    }
}
