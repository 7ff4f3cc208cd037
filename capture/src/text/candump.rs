//! What candump writes: its log format (`-l`, `-L`), and its screen output with times (`-t`).

use std::sync::Arc;

use vdrive_bus::can::{Frame, Id};
use vdrive_bus::hex;
use vdrive_text::{first_word, printable};

use super::lines::Line;
use super::time;
use crate::output::{ERROR_FRAME, FD_FRAME, Output};
use crate::{Body, Error};

const ERROR_FLAG: u32 = 0x2000_0000;
const SHOWN_CHARACTERS: usize = 60;
const CUT: &str = "passed over the last line, which is cut off";

#[derive(Debug, Clone, Copy)]
enum Entry {
    Classic(Frame),
    Error,
    Fd,
}

#[derive(Debug)]
pub(super) struct Candump {
    /// With `-t d`, each time counts from the line before. This is their sum.
    sum_us: Option<u64>,
    /// The name on the line before, which the next line mostly shares.
    interface: Arc<str>,
    /// The latest length under each standard identifier.
    lengths: Vec<u8>,
}

pub(super) fn is_line(line: &str) -> bool {
    parse(line).is_some()
}

pub(super) fn is_line_without_time(line: &str) -> bool {
    time::split(line).is_none() && entry(first_word(line.trim_start()).1).is_some()
}

impl Candump {
    pub(super) fn new(head: &str) -> Self {
        let lengths = vec![0; usize::from(Id::STANDARD_MAX) + 1];
        Self { sum_us: has_differences(head).then_some(0), interface: "".into(), lengths }
    }

    pub(super) fn read(&mut self, line: Line<'_>, out: &mut Output) -> Result<(), Error> {
        let Some((mut time_us, interface, entry)) = parse(line.text) else {
            return pass_over(line, out);
        };
        if let Some(sum_us) = &mut self.sum_us {
            if *sum_us == 0 && time_us > 0 {
                out.note(
                    "the times are taken to count from the line before, as with `candump -td`",
                );
            }
            *sum_us = sum_us.saturating_add(time_us);
            time_us = *sum_us;
        }
        out.set_time(time_us);
        match entry {
            Entry::Error => out.note(ERROR_FRAME),
            Entry::Fd => out.note(FD_FRAME),
            Entry::Classic(frame) => self.deliver(interface, frame, line.may_be_cut, out),
        }
        Ok(())
    }

    fn deliver(&mut self, interface: &str, frame: Frame, may_be_cut: bool, out: &mut Output) {
        // A line that is cut between two bytes looks whole, but for its length.
        if let Some(length) = frame.standard_id().and_then(|id| self.lengths.get_mut(id as usize)) {
            if may_be_cut && frame.dlc() < *length {
                return out.note(CUT);
            }
            *length = frame.dlc();
        }
        if *self.interface != *interface {
            self.interface = interface.into();
        }
        out.push(Body::Can { interface: self.interface.clone(), frame });
    }
}

/// A line that holds no frame.
fn pass_over(line: Line<'_>, out: &mut Output) -> Result<(), Error> {
    if line.may_be_cut {
        out.note(CUT);
    } else if line.text.starts_with("DROPCOUNT") {
        out.note("candump says that it has lost frames");
    } else if line.text.starts_with('\t') {
        out.note("passed over candump's explanation of an error frame");
    } else {
        let start: String = line.text.chars().take(SHOWN_CHARACTERS).collect();
        let cause = format!("`{}` is no line of a candump log", printable(&start));
        let remedy = "remove it, or make it like `(1700000000.250000) can0 00B#000607D00000`";
        return Err(Error::at(out.place, cause, remedy));
    }
    Ok(())
}

/// `-t d` and `-t z` look alike, but differences fall about as often as they rise.
fn has_differences(head: &str) -> bool {
    let on_screen = head.lines().filter(|line| line.contains('['));
    let times: Vec<_> = on_screen.filter_map(parse).map(|(time_us, ..)| time_us).collect();
    let falls = times.array_windows().filter(|[before, after]| after <= before).count();
    times.first() == Some(&0) && falls > 0 && falls >= times.len() / 4
}

/// The time, the interface and the frame of a line.
fn parse(line: &str) -> Option<(u64, &str, Entry)> {
    let (time, rest) = time::split(line)?;
    let (interface, rest) = first_word(rest.trim_start());
    Some((time.us, interface, entry(rest)?))
}

fn entry(text: &str) -> Option<Entry> {
    match first_word(text) {
        (frame, "" | "R" | "T") if frame.contains('#') => log_entry(frame),
        _ => screen_entry(text),
    }
}

fn is_error(id: &str) -> bool {
    u32::from_str_radix(id, 16).is_ok_and(|id| id & ERROR_FLAG != 0)
}

/// `00B#000607D0`.
fn log_entry(text: &str) -> Option<Entry> {
    let (id, data) = text.split_once('#')?;
    if data.contains('#') {
        return Some(Entry::Fd);
    }
    if is_error(id) {
        return Some(Entry::Error);
    }
    // With `-8`, a length code above 8 follows the eight bytes.
    Frame::parse(text.split('_').next()?).map(Entry::Classic)
}

/// `00B   [4]  00 06 07 D0`. With `-x`, the direction and two flags stand before it.
fn screen_entry(text: &str) -> Option<Entry> {
    let (before, rest) = text.split_once(['[', '{'])?;
    let (length, data) = rest.split_once([']', '}'])?;
    let id = before.split_whitespace().next_back().filter(|id| matches!(id.len(), 3 | 8))?;
    let empty = Frame::parse(&format!("{id}#"));
    if is_error(id) {
        return Some(Entry::Error);
    }
    if length.len() > 1 {
        return empty.and(length.parse::<u16>().ok()).map(|_| Entry::Fd);
    }
    let (id, length) = (empty?.id(), u8::from_str_radix(length, 16).ok()?.min(8));
    if data.trim_start().starts_with("remote request") {
        return Frame::remote(id, length).map(Entry::Classic);
    }
    let pairs: String = data.split_whitespace().take(length.into()).collect();
    let bytes = hex::bytes(&pairs).filter(|bytes| bytes.len() == usize::from(length))?;
    Frame::new(id, &bytes).map(Entry::Classic)
}
