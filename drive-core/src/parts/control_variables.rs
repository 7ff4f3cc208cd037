//! The edges of H484 and H476 that a client wrote faster than the drive samples them.

use crate::codes::commands::Commands;
use crate::codes::event::Warning;
use crate::parameters::{H, Memory, Variables};
use crate::parts::backlog::{Backlog, Change};

/// The variables whose bits are commands.
const CONTROL_VARIABLES: [(H, &str); 2] = [(H::CONTROL, "H484"), (H::DRS_CONTROL, "H476")];

/// The backlogs of the [`CONTROL_VARIABLES`].
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct ControlBacklog {
    backlogs: [Backlog<i32>; CONTROL_VARIABLES.len()],
    /// The newest values, while older ones stand in their variables.
    newest: [Option<i32>; CONTROL_VARIABLES.len()],
}

impl ControlBacklog {
    pub(crate) fn keeps(variable: H) -> bool {
        CONTROL_VARIABLES.iter().any(|control| control.0 == variable)
    }

    /// Notes a write to a variable that the backlog [`keeps`](Self::keeps).
    pub(crate) fn note_write(&mut self, variable: H, before: i32, after: i32) -> Option<Warning> {
        let at = CONTROL_VARIABLES.iter().position(|control| control.0 == variable)?;
        let change =
            Change { before: control_bits(variable, before), after: control_bits(variable, after) };
        self.backlogs[at].note_write(CONTROL_VARIABLES[at].1, before, change)
    }

    /// Puts the oldest waiting value into each variable, until [`show_newest`](Self::show_newest).
    #[inline]
    pub(crate) fn take_oldest(&mut self, variables: &mut Variables) {
        for (at, (variable, _)) in CONTROL_VARIABLES.into_iter().enumerate() {
            let oldest = self.backlogs[at].take(control_bits(variable, variables.get(variable)));
            self.stand_in(at, oldest, variables);
        }
    }

    pub(crate) fn has_waiting(&self) -> bool {
        self.backlogs.iter().any(|backlog| backlog.oldest().is_some())
    }

    /// Whether an older value stands in a variable.
    pub(crate) fn is_standing_in(&self) -> bool {
        self.newest.iter().any(Option::is_some)
    }

    /// Like [`take_oldest`](Self::take_oldest), but the values stay in the backlog.
    pub(crate) fn show_oldest(&mut self, variables: &mut Variables) {
        for at in 0..CONTROL_VARIABLES.len() {
            self.stand_in(at, self.backlogs[at].oldest(), variables);
        }
    }

    #[inline]
    fn stand_in(&mut self, at: usize, oldest: Option<i32>, variables: &mut Variables) {
        let Some(oldest) = oldest else { return };
        let variable = CONTROL_VARIABLES[at].0;
        let newest = variables.get(variable);
        let timeless = !control_bits(variable, -1) as i32;
        self.newest[at] = Some(newest);
        variables.set(variable, oldest & !timeless | newest & timeless, Memory::Ram);
    }

    #[inline]
    pub(crate) fn show_newest(&mut self, variables: &mut Variables) {
        for (at, (variable, _)) in CONTROL_VARIABLES.into_iter().enumerate() {
            if let Some(newest) = self.newest[at].take() {
                variables.set(variable, newest, Memory::Ram);
            }
        }
    }
}

/// The bits of a control variable that wait for a cycle. The reset bit does not, since a late reset
/// would undo the writes that follow it.
fn control_bits(variable: H, value: i32) -> u64 {
    let immediate = if variable == H::CONTROL { Commands::RESET.bits() } else { 0 };
    u64::from(value as u32) & !immediate
}
