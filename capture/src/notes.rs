//! What the reader has passed over or inferred.

use crate::Place;

/// So many different notes are kept. A damaged file could make a new one for each packet.
const MAX_NOTES: usize = 200;

#[derive(Debug)]
struct Note {
    text: String,
    first: Place,
    count: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Notes {
    notes: Vec<Note>,
    left_out: u64,
}

impl Notes {
    pub(crate) fn add(&mut self, place: Place, text: &str) {
        if let Some(note) = self.notes.iter_mut().find(|note| note.text == text) {
            note.count += 1;
        } else if self.notes.len() < MAX_NOTES {
            self.notes.push(Note { text: text.to_owned(), first: place, count: 1 });
        } else {
            self.left_out += 1;
        }
    }

    /// One sentence for each kind, in the order in which they first came.
    pub(crate) fn lines(&self) -> Vec<String> {
        let line = |Note { text, first, count }: &Note| match count {
            1 => format!("{text} ({first})"),
            _ => format!("{text} ({count} times, first at {first})"),
        };
        let mut lines: Vec<_> = self.notes.iter().map(line).collect();
        if self.left_out > 0 {
            lines.push(format!("{} more notes are left out", self.left_out));
        }
        lines
    }
}
