//! Finds the telegrams in the bytes of RS-485 lines.

use std::collections::BTreeMap;
use std::sync::Arc;

use vdrive_bus::movilink::rs485::{Framer, ParseError, Telegram};

use crate::Body;
use crate::output::Output;

const MAX_LINES: usize = 256;
/// A USB adapter hands on the bytes of one telegram up to 16 ms apart, so a pause must be longer.
const SILENCE_US: u64 = 20_000;
/// After so long, the end of a telegram no longer belongs to its start.
const ABANDON_US: u64 = 500_000;

#[derive(Debug, Default)]
struct Line {
    framer: Framer,
    latest_us: u64,
}

#[derive(Debug, Default)]
pub(crate) struct SerialLines(BTreeMap<Arc<str>, Line>);

impl SerialLines {
    pub(crate) fn push(&mut self, name: &str, bytes: &[u8], out: &mut Output) {
        let name = match self.0.get_key_value(name) {
            Some((known, _)) => known.clone(),
            None if self.0.len() < MAX_LINES => name.into(),
            None => return out.note("passed over the bytes of a line beyond the first 256"),
        };
        let line = self.0.entry(name.clone()).or_default();
        let pause_us = out.time_us().saturating_sub(line.latest_us);
        line.latest_us = out.time_us();
        let mut found = |result| deliver(&name, result, out);
        if pause_us > SILENCE_US {
            line.framer.silence(&mut found);
        }
        if pause_us > ABANDON_US {
            line.framer.abandon(&mut found);
        }
        line.framer.push(bytes, found);
    }

    pub(crate) fn finish(&mut self, out: &mut Output) {
        for (name, line) in &mut self.0 {
            line.framer.silence(|result| deliver(name, result, out));
            line.framer.abandon(|result| deliver(name, result, out));
        }
    }
}

fn deliver(line: &Arc<str>, result: Result<Telegram, ParseError>, out: &mut Output) {
    match result {
        Ok(telegram) => out.push(Body::Rs485 { line: line.clone(), telegram }),
        Err(ParseError::Incomplete) => out.note("passed over an RS-485 telegram that is cut off"),
        Err(ParseError::Check { .. }) => {
            out.note("passed over an RS-485 telegram with a wrong check byte");
        }
        Err(ParseError::Delimiter(_) | ParseError::Type(_)) => {
            out.note("passed over bytes on RS-485 that are no MOVILINK telegram");
        }
    }
}
