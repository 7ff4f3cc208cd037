//! Warns of a program that wears out the EEPROM. That of a MOVIDRIVE B has no limit, and the others
//! take 100,000 writes (IPOSplus manual 17.3.13).

use vdrive_ipos::ProgramError;

use crate::model::Spec;

/// This many writes in every window use up the EEPROM in little more than a day.
const TOO_MANY_WRITES: u32 = 60;
const WINDOW_MS: u64 = 60_000;

/// The writes of a program since the start of the current window.
#[derive(Debug, Clone, Default)]
pub(super) struct EepromWrites {
    since_ms: u64,
    count: u32,
}

impl EepromWrites {
    pub(super) fn count(&mut self, spec: &Spec, now_ms: u64) -> Result<(), ProgramError> {
        if !spec.has_eeprom_wear {
            return Ok(());
        }
        if self.count == 0 || now_ms - self.since_ms >= WINDOW_MS {
            *self = Self { since_ms: now_ms, count: 0 };
        }
        self.count += 1;
        if self.count == TOO_MANY_WRITES {
            return Err(ProgramError::Silent(
                "the program has written the EEPROM 60 times in a minute; a real one lasts 100,000 writes",
            ));
        }
        Ok(())
    }
}
