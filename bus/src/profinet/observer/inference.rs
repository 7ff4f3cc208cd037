//! Finds a card's words in cyclic frames without their Connect.
//!
//! A frame holds the data of each module with its provider's state (IOPS) behind them. Before, between
//! and after the modules stand the states of the other submodules, and zeros fill it up.

use std::fmt;
use std::ops::Range;

use crate::MAX_WORDS;
use crate::device::Direction;
use crate::profinet::config::{GATEWAY_DRIVES, USUAL_WORDS};
use crate::profinet::wire::cyclic::{Cyclic, GOOD, LONGEST_DATA};

/// Some capture cards keep the checksum at the end of a frame.
const CHECKSUM_BYTES: usize = 4;
/// The bits of a state that are 0 in every one.
const RESERVED: u8 = 0x1F;
const DRIVE_BYTES: usize = 2 * USUAL_WORDS as usize;

/// Reads what follows the frame ID, where the length of the data is not known.
pub(super) fn frame(bytes: &[u8]) -> Option<Cyclic<'_>> {
    let without_checksum = &bytes[..bytes.len().saturating_sub(CHECKSUM_BYTES)];
    let mut frames = [bytes, without_checksum].into_iter().flat_map(Cyclic::parse_whole);
    frames.find(|frame| frame.is_valid() && frame.data.len() <= LONGEST_DATA.into())
}

fn is_state(byte: u8) -> bool {
    byte != 0 && byte & RESERVED == 0
}

/// Where the data of each module lie.
type Modules = Vec<Range<usize>>;

/// The ways to read the data of a frame: as a gateway's drives, and as one module of each length.
fn readings(data: &[u8]) -> Vec<Modules> {
    let used = &data[..data.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let good_from = |at: usize| used.iter().skip(at).take_while(|&&byte| byte == GOOD).count();
    let mut readings = Vec::new();
    let mut drives = Modules::new();
    let mut at = good_from(0);
    while used.get(at + DRIVE_BYTES).is_some_and(|&byte| is_state(byte)) {
        drives.push(at..at + DRIVE_BYTES);
        at += DRIVE_BYTES + 1;
        at += good_from(at);
    }
    if at == used.len() && (2..=GATEWAY_DRIVES.into()).contains(&drives.len()) {
        readings.push(drives);
    }
    let start = good_from(0);
    for end in (1..=MAX_WORDS).map(|words| start + 2 * words) {
        if let Some([state, others @ ..]) = used.get(end..)
            && is_state(*state)
            && others.iter().all(|&byte| byte == GOOD)
        {
            readings.push(std::iter::once(start..end).collect());
        }
    }
    readings
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Places {
    inputs: Modules,
    outputs: Modules,
}

impl Places {
    /// The shortest reading that both frames have, since a drive has as many PI words as PO words.
    pub(super) fn infer(inputs: &[u8], outputs: &[u8]) -> Option<Self> {
        let lengths = |modules: &Modules| modules.iter().map(Range::len).collect::<Vec<_>>();
        let outputs = readings(outputs);
        readings(inputs).into_iter().find_map(|inputs| {
            let outputs = outputs.iter().find(|outputs| lengths(outputs) == lengths(&inputs))?;
            Some(Self { inputs, outputs: outputs.clone() })
        })
    }

    /// The words of a frame, and whether all are good. Bad ones are 0. `None` if the frame has no
    /// states where they should be, so that the guess was wrong.
    pub(super) fn words(&self, direction: Direction, data: &[u8]) -> Option<(Vec<u16>, bool)> {
        let modules = if direction == Direction::Input { &self.inputs } else { &self.outputs };
        let (mut words, mut are_good) = (Vec::new(), true);
        for module in modules {
            let is_good = data.get(module.end).filter(|&state| state & RESERVED == 0)? & GOOD != 0;
            let own = crate::words::parse(data.get(module.clone())?);
            words.extend(own.into_iter().map(|word| if is_good { word } else { 0 }));
            are_good &= is_good;
        }
        let (before, after) =
            (data.get(..modules.first()?.start)?, data.get(modules.last()?.end..)?);
        let fits = before.iter().all(|&byte| is_state(byte))
            && after.iter().all(|byte| byte & RESERVED == 0);
        fits.then_some((words, are_good))
    }
}

impl fmt::Display for Places {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Some(inputs), Some(outputs)) = (self.inputs.first(), self.outputs.first()) else {
            return f.write_str("no words");
        };
        if self.inputs.len() > 1 {
            write!(f, "its first {} drives with ", self.inputs.len())?;
        }
        let words = inputs.len() / 2;
        write!(
            f,
            "{words} words, from input byte {} and output byte {}",
            inputs.start, outputs.start
        )
    }
}
