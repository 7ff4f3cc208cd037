//! A drive's directory: the chain of next indices that service 8 gives.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

/// H0 to H1023 (IPOSplus manual 5.1).
pub(super) const VARIABLES: RangeInclusive<u16> = 11_000..=12_023;
/// H0 to H127, which a drive stores.
pub(super) const STORED_VARIABLES: RangeInclusive<u16> = 11_000..=11_127;
/// The 2048 words of a program (Serial Communication manual p. 67-83).
const CODE: RangeInclusive<u16> = 16_000..=18_047;

/// The last index of the block that holds this one, if the walk leaps over that block.
pub(super) fn block_end(index: u16) -> Option<u16> {
    [VARIABLES, CODE].into_iter().find(|block| block.contains(&index)).map(|block| *block.end())
}

/// No manual says what follows the last index. That it is one of these is assumed.
pub(super) fn is_end(next: u16) -> bool {
    next == 0 || next == u16::MAX
}

/// The next index in an answer to service 8.
pub(super) fn next_index(attributes: u32) -> u16 {
    (attributes >> 16) as u16
}

/// Each index that exists, with its next index if the drive has told it.
#[derive(Debug, Default)]
pub(super) struct Directory(BTreeMap<u16, Option<u16>>);

impl Directory {
    pub(super) fn insert(&mut self, index: u16, next: Option<u16>) {
        self.0.insert(index, next);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Why the chain is no proof that the drive has no other index, if it is none.
    pub(super) fn flaw(&self) -> Option<String> {
        let Some(&first) = self.0.keys().next() else {
            return Some("the drive has none".to_owned());
        };
        let mut chain = BTreeSet::from([first]);
        let mut index = first;
        loop {
            let Some(&Some(next)) = self.0.get(&index) else {
                return Some(format!("the drive does not tell which index follows {index}"));
            };
            // Behind the parameters, a directory may also end by naming its last or its first index
            // again (assumed).
            if is_end(next) || index >= *VARIABLES.start() && (next == index || next == first) {
                break;
            }
            if !chain.insert(next) {
                return Some(format!("index {index} leads back to {next}"));
            }
            index = next;
        }
        let unlisted = self.0.keys().find(|index| !chain.contains(index))?;
        Some(format!("it leaves out index {unlisted}, which the drive has"))
    }
}
