//! The switches between the mains and a drive.

use crate::types::power::Power;

/// What the signals `power` and `mains` were last set to. Neither changes the other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Supply {
    selected: Power,
    is_contactor_closed: bool,
}

impl Supply {
    pub(crate) const MAINS: Self = Self { selected: Power::Mains, is_contactor_closed: true };

    /// What `power` is set to.
    pub(crate) fn selected(self) -> Power {
        self.selected
    }

    pub(crate) fn is_contactor_closed(self) -> bool {
        self.is_contactor_closed
    }

    pub(crate) fn select(&mut self, power: Power) {
        self.selected = power;
    }

    pub(crate) fn switch_contactor(&mut self, is_closed: bool) {
        self.is_contactor_closed = is_closed;
    }

    /// What reaches the drive: the least that the two switches and an injected loss leave.
    pub(crate) fn power(self, injected: Option<Power>) -> Power {
        let by_contactor = if self.is_contactor_closed { Power::Mains } else { Power::Backup };
        self.selected.min(by_contactor).min(injected.unwrap_or(Power::Mains))
    }
}
