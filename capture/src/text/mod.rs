//! Captures that are text: candump's, a hex log of RS-485, and what `vdrive trace` prints.

mod candump;
mod hex_log;
mod lines;
mod time;
mod trace;

use std::io::BufRead;

use crate::Error;
use crate::output::Output;
use candump::Candump;
use hex_log::HexLog;
use lines::Lines;

#[derive(Debug)]
enum Format {
    Candump(Candump),
    Hex(HexLog),
    Trace,
}

#[derive(Debug)]
pub(crate) struct Log<R> {
    lines: Lines<R>,
    format: Format,
}

impl<R: BufRead> Log<R> {
    /// `input` starts with `head` again.
    pub(crate) fn new(head: &[u8], input: R) -> Result<Self, Error> {
        Ok(Self { format: format_of(&lines::text_of(head))?, lines: Lines::new(head, input) })
    }

    /// Returns whether there was a line.
    pub(crate) fn read_line(&mut self, out: &mut Output) -> Result<bool, Error> {
        let Some(line) = self.lines.next(out)? else {
            if let Format::Hex(log) = &mut self.format {
                log.finish(out);
            }
            return Ok(false);
        };
        if is_comment(line.text) {
            return Ok(true);
        }
        match &mut self.format {
            Format::Candump(log) => log.read(line, out)?,
            Format::Hex(log) => log.read(line.text, out),
            Format::Trace => trace::read(line.text, out),
        }
        Ok(true)
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim();
    line.is_empty() || line.starts_with('#') || line.starts_with("//")
}

/// The first line that is of any format decides.
fn format_of(head: &str) -> Result<Format, Error> {
    for line in head.lines().filter(|line| !is_comment(line)) {
        if trace::is_line(line) {
            return Ok(Format::Trace);
        }
        if candump::is_line(line) {
            return Ok(Format::Candump(Candump::new(head)));
        }
        if candump::is_line_without_time(line) {
            return Err(Error::Kind {
                cause: "candump has written these frames without their times",
                remedy: "capture with `candump -L can0 > FILE`",
            });
        }
    }
    HexLog::new(head).map(Format::Hex).ok_or(Error::Kind {
        cause: "this is no capture that vdrive reads",
        remedy: "give a pcap or pcapng file, a candump log, or lines of a time and RS-485 bytes in \
                 hex, such as `12.345 02 01 03 00 06 20 00 26`",
    })
}
