//! A timed hex log of RS-485: on each line a time, perhaps a name or a direction, and bytes.

use vdrive_bus::hex;
use vdrive_bus::movilink::rs485::Framer;

use super::time::{self, DAY_US, Time};
use crate::output::Output;
use crate::serial::SerialLines;

/// The start delimiter tells the direction, so these words say nothing new, and name no line.
const DIRECTIONS: [&str; 24] = [
    "tx", "rx", "txd", "rxd", "t", "r", "w", "m", "s", "in", "out", "send", "sent", "recv",
    "received", "read", "write", "master", "slave", "req", "request", "resp", "response", "answer",
];

#[derive(Debug, Default)]
struct Entry<'a> {
    name: &'a str,
    bytes: Vec<u8>,
    has_junk: bool,
}

#[derive(Debug, Default)]
pub(super) struct HexLog {
    lines: SerialLines,
    /// The name on the latest line with a time. A line of bytes alone goes on from that one.
    name: Option<String>,
    latest_us: u64,
    midnights: u64,
    /// Its times are whole numbers without a unit, which count as seconds.
    has_bare_times: bool,
}

/// Whether the start of a file has a time and then a telegram.
fn has_telegram(head: &str, has_bare_times: bool) -> bool {
    let (mut framer, mut has_time, mut has_telegram) = (Framer::default(), false, false);
    for line in head.lines() {
        let (time, entry) = parse(line, has_bare_times);
        has_time |= time.is_some();
        framer.push(&entry.bytes, |result| has_telegram |= has_time && result.is_ok());
    }
    has_telegram
}

impl HexLog {
    /// `None` unless the start of a file is such a log.
    pub(super) fn new(head: &str) -> Option<Self> {
        let has_bare_times = [false, true].into_iter().find(|&it| has_telegram(head, it))?;
        Some(Self { has_bare_times, ..Self::default() })
    }

    pub(super) fn read(&mut self, line: &str, out: &mut Output) {
        let (time, entry) = parse(line, self.has_bare_times);
        let is_only_bytes = entry.name.is_empty() && !entry.has_junk && !entry.bytes.is_empty();
        if let Some(time) = time {
            if self.has_bare_times && self.name.is_none() {
                out.note(
                    "the times are taken to be seconds; write others with their unit, as in 250ms",
                );
            }
            out.set_time(self.unwrap_midnight(time));
            self.name = Some(entry.name.to_owned());
        }
        let Some(name) = self.name.as_ref().filter(|_| time.is_some() || is_only_bytes) else {
            return out.note("passed over a line without a time");
        };
        if entry.has_junk {
            out.note("passed over text that is no bytes in hex");
        }
        if !entry.bytes.is_empty() {
            self.lines.push(name, &entry.bytes, out);
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output) {
        self.lines.finish(out);
    }

    fn unwrap_midnight(&mut self, time: Time) -> u64 {
        if time.is_of_day && self.latest_us.saturating_sub(time.us) > DAY_US / 2 {
            self.midnights += 1;
        }
        self.latest_us = time.us;
        time.us.saturating_add(self.midnights.saturating_mul(DAY_US))
    }
}

/// `02 01` and `0201` go on from the line before, and are not 2 s and 201 s. So a bare number is a
/// time only in a log that has no other times.
fn parse(line: &str, has_bare_times: bool) -> (Option<Time>, Entry<'_>) {
    let line = line.trim_start_matches(['<', '>', ' ', '\t']);
    let is_bare = |rest: &str| {
        line.strip_suffix(rest).is_some_and(|time| time.bytes().all(|it| it.is_ascii_digit()))
    };
    match time::split(line).filter(|(_, rest)| has_bare_times || !is_bare(rest)) {
        Some((time, rest)) => (Some(time), entry(rest)),
        None => (None, entry(line)),
    }
}

fn entry(text: &str) -> Entry<'_> {
    let mut entry = Entry::default();
    let without_comment = text.split('#').next().unwrap_or_default();
    let words = without_comment.split(|c: char| c.is_whitespace() || ",;\"<>".contains(c));
    for word in words {
        let bare = word.trim_matches(|c: char| !c.is_alphanumeric() && c != '/');
        // The same bytes as characters may follow, and look like hex by chance.
        if !entry.bytes.is_empty()
            && word.contains(['|', '\'', '.'])
            && hex::bytes(word).is_none_or(|it| it.is_empty())
        {
            entry.has_junk = true;
            break;
        }
        let is_label = word.ends_with(':') && entry.bytes.is_empty();
        let is_direction = DIRECTIONS.iter().any(|it| it.eq_ignore_ascii_case(bare));
        if bare.is_empty() || is_direction || bare.contains('=') {
            continue;
        }
        match bytes_of(bare).filter(|_| !is_label) {
            Some(bytes) => entry.bytes.extend(bytes),
            None if entry.name.is_empty() && entry.bytes.is_empty() => entry.name = bare,
            None => {
                entry.has_junk = true;
                if !entry.bytes.is_empty() {
                    break;
                }
            }
        }
    }
    entry
}

/// `02`, `0201`, `0x02`, `02h`, `02:01` or `02-01`.
fn bytes_of(word: &str) -> Option<Vec<u8>> {
    let digits = word.strip_prefix("0x").or(word.strip_suffix(['h', 'H'])).unwrap_or(word);
    hex::bytes(&digits.replace([':', '-'], " "))
}
