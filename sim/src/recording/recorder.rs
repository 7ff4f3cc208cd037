//! Making a recording.

use std::collections::VecDeque;
use std::fmt::Write;

use super::{Checkpoint, Entry, FORMAT, Head, RELEASE, VERSION};
use crate::cell::log::{Log, LogBody};
use crate::file::RigFile;
use crate::rig::Rig;
use crate::stored::{FactoryValues, Label, Texts};
use crate::traffic::{Message, Tap};
use vdrive_core::EventKind;

/// How often the drives are looked at.
const CHECKPOINT_MS: u64 = 100;
/// If nobody takes them, as when a disk hangs, the recording breaks off here.
const MOST_ENTRIES: usize = 2_000_000;
/// The same for the bytes of the programs and other texts that wait.
const MOST_TEXT_BYTES: usize = 256 << 20;

#[derive(Debug, Default)]
pub(crate) struct Recorder {
    /// The first two lines, until they are taken.
    head: String,
    pub(super) entries: VecDeque<(u64, Entry)>,
    pub(super) cycle: u64,
    /// By drive.
    seen: Vec<Option<Checkpoint>>,
    /// Of the entries that have come since there were last none.
    text_bytes: usize,
    has_overflowed: bool,
}

impl Recorder {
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
        CHECKPOINT_MS - self.cycle % CHECKPOINT_MS
    }

    pub(crate) fn advance(&mut self, cycles: u64) {
        self.cycle += cycles;
    }

    /// Takes what has happened up to now, in an order that does not depend on the size of the steps.
    pub(crate) fn copy(&mut self, rig: &Rig, log: &Log) {
        let events = log.happenings.iter().filter_map(|happening| match &happening.told {
            LogBody::Event(event) if event.kind() != EventKind::Warning => {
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
        if self.cycle.is_multiple_of(CHECKPOINT_MS) {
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
        rig.boundary.get_mut().recorder = Some(Recorder { head, seen, ..Recorder::default() });
        rig.is_recording = true;
        rig.tap(Tap::Ports);
        rig
    }

    /// The lines of the [recording](Self::recording) since the last call.
    pub fn take_recording(&self) -> String {
        let take = |recorder: &mut Recorder| {
            (std::mem::take(&mut recorder.head), std::mem::take(&mut recorder.entries))
        };
        let taken = self.boundary.lock().recorder.as_mut().map(take);
        lines(taken.unwrap_or_default())
    }

    /// Whether the recording has broken off, since two million lines or 256 MiB waited to be taken.
    pub fn has_recording_overflowed(&self) -> bool {
        self.boundary.lock().recorder.as_ref().is_some_and(|recorder| recorder.has_overflowed)
    }

    /// Ends the recording, and returns its last lines.
    pub fn end_recording(&self) -> String {
        let Some(mut recorder) = self.boundary.lock().recorder.take() else { return String::new() };
        recorder.push(Entry::End);
        lines((recorder.head, recorder.entries))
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
        let mut recorder = Recorder::default();
        (0..=MOST_ENTRIES).for_each(|_| recorder.push(Entry::Reset));
        assert_eq!(std::mem::take(&mut recorder.entries).len(), 2_000_000);
        recorder.push(Entry::End);
        assert!(recorder.has_overflowed && recorder.entries.is_empty());
    }

    #[test]
    fn long_entries_fill_it_sooner() {
        let mut recorder = Recorder::default();
        (0..300).for_each(|_| recorder.push(Entry::Inject("x".repeat(1 << 20))));
        assert!(recorder.has_overflowed);
        assert_eq!(recorder.entries.len(), 257);
    }
}
