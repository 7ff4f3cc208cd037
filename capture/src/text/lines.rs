//! Splits a text file into lines of a bounded length.

use std::io::{BufRead, Read};

use crate::output::Output;
use crate::{Error, Place};

/// A terminal program may put several seconds of a line's bytes into one line.
const MAX_LINE_BYTES: usize = 1 << 20;
const UTF_16_MARKS: [&[u8]; 2] = [b"\xFF\xFE", b"\xFE\xFF"];

#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    /// Without its line break.
    pub(super) text: &'a str,
    /// The file ends without a line break, as when its writer is killed.
    pub(super) may_be_cut: bool,
}

#[derive(Debug)]
pub(super) struct Lines<R> {
    input: R,
    is_utf_16: bool,
    number: u64,
    bytes: Vec<u8>,
    text: String,
}

fn is_utf_16(head: &[u8]) -> bool {
    UTF_16_MARKS.iter().any(|mark| head.starts_with(mark))
}

/// All that counts in a log is ASCII, so UTF-16, as PowerShell writes it, only has to lose its zeros.
fn narrow(bytes: &mut Vec<u8>) {
    bytes.retain(|byte| (1..0xFE).contains(byte));
}

/// The start of a file as text.
pub(super) fn text_of(head: &[u8]) -> String {
    let mut bytes = head.to_vec();
    if is_utf_16(head) {
        narrow(&mut bytes);
    }
    String::from_utf8_lossy(&bytes).replace('\u{FEFF}', "")
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(head: &[u8], input: R) -> Self {
        let is_utf_16 = is_utf_16(head);
        Self { input, is_utf_16, number: 0, bytes: Vec::new(), text: String::new() }
    }

    /// Also gives `out` the line's place.
    pub(super) fn next(&mut self, out: &mut Output) -> Result<Option<Line<'_>>, Error> {
        self.bytes.clear();
        let mut bounded = self.input.by_ref().take(MAX_LINE_BYTES as u64);
        let length = bounded.read_until(b'\n', &mut self.bytes)?;
        if length == 0 {
            return Ok(None);
        }
        self.number += 1;
        out.place = Place::Line(self.number);
        if length == MAX_LINE_BYTES {
            let remedy = "the file is damaged or no log; remove the line";
            return Err(Error::at(out.place, "the line is longer than 1 MiB", remedy));
        }
        let may_be_cut = !self.bytes.ends_with(b"\n");
        if self.is_utf_16 {
            narrow(&mut self.bytes);
        }
        self.text.clear();
        self.text.push_str(&String::from_utf8_lossy(&self.bytes));
        // Files that were joined have a byte order mark in their midst.
        let text = self.text.trim_start_matches('\u{FEFF}').trim_end();
        Ok(Some(Line { text, may_be_cut }))
    }
}
