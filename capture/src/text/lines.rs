//! Splits a text file into lines of a bounded length.

use std::io::{self, BufRead};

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
    /// The last line has ended with a CR, so an LF that follows ends no further one.
    follows_cr: bool,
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

/// The start of a file as text, with LF for each CR.
pub(super) fn text_of(head: &[u8]) -> String {
    let mut bytes = head.to_vec();
    if is_utf_16(head) {
        narrow(&mut bytes);
    }
    String::from_utf8_lossy(&bytes).replace('\u{FEFF}', "").replace('\r', "\n")
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(head: &[u8], input: R) -> Self {
        let is_utf_16 = is_utf_16(head);
        Self {
            input,
            is_utf_16,
            follows_cr: false,
            number: 0,
            bytes: Vec::new(),
            text: String::new(),
        }
    }

    /// Reads up to an LF or a CR, and returns whether it has come to one.
    fn read_to_break(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        while self.bytes.len() < MAX_LINE_BYTES {
            let buffer = match self.input.fill_buf() {
                Ok([]) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            let buffer = &buffer[..buffer.len().min(MAX_LINE_BYTES - self.bytes.len())];
            let end = buffer.iter().position(|byte| b"\r\n".contains(byte));
            let length = end.map_or(buffer.len(), |at| at + 1);
            self.bytes.extend(&buffer[..length]);
            self.input.consume(length);
            if end.is_none() {
                continue;
            }
            // UTF-16 has a zero between the two.
            let is_rest = self.follows_cr && matches!(self.bytes[..], [b'\n'] | [0, b'\n']);
            self.follows_cr = self.bytes.ends_with(b"\r");
            if !is_rest {
                return Ok(true);
            }
            self.bytes.clear();
        }
        Ok(false)
    }

    /// Also gives `out` the line's place.
    pub(super) fn next(&mut self, out: &mut Output) -> Result<Option<Line<'_>>, Error> {
        let may_be_cut = !self.read_to_break()?;
        let length = self.bytes.len();
        if length == 0 {
            return Ok(None);
        }
        self.number += 1;
        out.place = Place::Line(self.number);
        if length == MAX_LINE_BYTES {
            let remedy = "the file is damaged or no log; remove the line";
            return Err(Error::at(out.place, "the line is longer than 1 MiB", remedy));
        }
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
