//! Makes the times of a file into times that never go back.

use crate::Place;
use crate::notes::Notes;

/// A longer step back is a clock that was set, and a shorter one is a late message.
pub(crate) const MAX_LATE_US: u64 = 1_000_000;

#[derive(Debug, Default)]
pub(crate) struct Clock {
    latest_us: u64,
    /// By how much the file's clock has been set back so far.
    shift_us: u64,
}

impl Clock {
    pub(crate) fn advance(&mut self, file_us: u64, place: Place, notes: &mut Notes) -> u64 {
        let time_us = file_us.saturating_add(self.shift_us);
        let back_us = self.latest_us.saturating_sub(time_us);
        if back_us > MAX_LATE_US {
            notes
                .add(place, "the clock jumps back; what follows is moved to go on without a pause");
            self.shift_us = self.shift_us.saturating_add(back_us);
        } else if back_us > 0 {
            notes.add(place, "a time goes back, and counts as the time before it");
        }
        self.latest_us = self.latest_us.max(time_us);
        self.latest_us
    }
}
