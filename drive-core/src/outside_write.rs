//! What follows at once from a write by a client, before any cycle has run.
//!
//! A real drive serves a parameter request in a slice of 5 ms (IPOSplus manual 8.4), so whoever has
//! the answer finds the write at work: its edges count, and the status agrees with it.

use crate::access::Item;
use crate::backlog::{Backlog, Change};
use crate::control::{Commands, ControlWord, Power};
use crate::drive::Drive;
use crate::parameters::choices::InputFunction;
use crate::parameters::{Memory, P};
use crate::process_data::{self, Bus, Image, control_words};
use crate::terminals::FIRST_OPTION;
use crate::variables::{H, Variables};
use crate::{positioning, status, supervision};

/// The variables whose bits are commands.
const CONTROL_VARIABLES: [(H, &str); 2] = [(H::CONTROL, "H484"), (H::DRS_CONTROL, "H476")];

/// The backlogs of the [`CONTROL_VARIABLES`].
#[derive(Debug, Clone, Default)]
pub(crate) struct ControlBacklog {
    backlogs: [Backlog<i32>; CONTROL_VARIABLES.len()],
    /// The newest values, while older ones stand in their variables.
    newest: [Option<i32>; CONTROL_VARIABLES.len()],
}

impl ControlBacklog {
    /// Gives each variable the value whose turn it is, until [`show_newest`](Self::show_newest).
    #[inline]
    pub(crate) fn take_oldest(&mut self, variables: &mut Variables) {
        for (at, (variable, _)) in CONTROL_VARIABLES.into_iter().enumerate() {
            let oldest = self.backlogs[at].take(control_bits(variable, variables.get(variable)));
            self.stand_in(at, oldest, variables);
        }
    }

    fn has_waiting(&self) -> bool {
        self.backlogs.iter().any(|backlog| backlog.oldest().is_some())
    }

    /// Like [`take_oldest`](Self::take_oldest), but the values keep their turn.
    fn show_oldest(&mut self, variables: &mut Variables) {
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

/// The bits that wait for a cycle. A reset does not: it would undo the writes that follow it.
fn control_bits(variable: H, value: i32) -> u64 {
    let immediate = if variable == H::CONTROL { Commands::RESET.bits() } else { 0 };
    u64::from(value as u32) & !immediate
}

/// Call it once a client's write has been answered. `before` is the value that it replaced.
pub(crate) fn follow(drive: &mut Drive, item: Item, before: i32) {
    let after = item.read(drive);
    if drive.is_in_cycle || drive.has_first_release_rules {
        return;
    }
    match item {
        Item::Parameter(param) if param.row == P::ManualReset && after != 0 => {
            drive.parameters.set(param, 0, Memory::Ram);
            reset(drive);
        }
        Item::Parameter(_) if after != before => show_status(drive),
        Item::Variable(H::TARGET_POSITION | H::MODULO_TARGET) => show_status(drive),
        Item::Variable(H::STANDARD_OUTPUTS | H::OPTION_OUTPUTS) => show_status(drive),
        Item::Variable(variable) => follow_control_variable(drive, variable, before, after),
        Item::Parameter(_) => {}
    }
}

fn follow_control_variable(drive: &mut Drive, variable: H, before: i32, after: i32) {
    let Some(at) = CONTROL_VARIABLES.iter().position(|control| control.0 == variable) else {
        return;
    };
    let change =
        Change { before: control_bits(variable, before), after: control_bits(variable, after) };
    let backlog = &mut drive.control_backlog.backlogs[at];
    if let Some(warning) = backlog.note_write(CONTROL_VARIABLES[at].1, before, change) {
        drive.events.warn(warning);
    }
    if drive.has_reset_edge() {
        reset(drive);
    } else {
        show_commands(drive);
    }
}

/// Call it once PO data have come. `before` are the words that they replaced.
pub(crate) fn follow_po_data(drive: &mut Drive, bus: Bus, before: &Image) {
    let parameters = &drive.parameters;
    if Bus::of_control(parameters) != Some(bus) || !parameters.is_on(P::PoEnable) {
        return;
    }
    let layout = process_data::layout(parameters);
    let after = control_words(layout, &drive.process_data.mailbox(bus).received);
    let has_reset_edge = control_words(layout, before).zip(after).any(|(old, new)| {
        let risen = ControlWord { bits: new.bits & !old.bits, ..new };
        let virtual_inputs = u16::from(risen.virtual_inputs().unwrap_or(0)) << FIRST_OPTION;
        risen.resets() || has_reset_input(drive, virtual_inputs, true)
    });
    if has_reset_edge {
        reset(drive);
    }
}

/// Call it once a client has set a terminal. `before` are the levels that the terminals had.
pub(crate) fn follow_terminals(drive: &mut Drive, before: u16) {
    if has_reset_input(drive, drive.terminals.present() & !before, false) {
        reset(drive);
    }
}

fn has_reset_input(drive: &Drive, bits: u16, is_virtual: bool) -> bool {
    bits != 0
        && drive.terminals.inputs(&drive.setup, &drive.parameters).any(|input| {
            input.function == InputFunction::Reset
                && input.is_virtual == is_virtual
                && bits >> input.bit & 1 == 1
        })
}

/// A reset does not wait for a cycle, in which it would undo the writes that follow it.
fn reset(drive: &mut Drive) {
    if drive.is_in_cycle || drive.has_first_release_rules || drive.power == Power::Off {
        return;
    }
    // The writes before it count first: one may raise the fault, or take the enable away. A drive
    // that no fault stops has a use for their edges, and so leaves them to its cycles.
    let mut caught_up = drive.clone();
    catch_up(&mut caught_up);
    if caught_up.faults.stop().is_some() {
        *drive = caught_up;
    }
    drive.process_data.forget_reset_edges();
    let had_fault = drive.faults.active().is_some();
    supervision::manual_reset(drive);
    if had_fault {
        // A fault whose cause stands comes back before anybody can see it gone.
        supervision::raise_standing(drive);
    }
    show_commands(drive);
}

/// Takes in all values that wait, up to the newest, and raises the faults that they ask for.
fn catch_up(drive: &mut Drive) {
    let mut had_waiting = true;
    while had_waiting {
        had_waiting = drive.terminals.has_backlog() || drive.control_backlog.has_waiting();
        had_waiting |= drive.process_data.take_output_early(&drive.parameters);
        drive.terminals.sample();
        drive.control_backlog.take_oldest(&mut drive.variables);
        drive.gather_commands();
        drive.has_reset_edge();
        supervision::raise_standing(drive);
        drive.control_backlog.show_newest(&mut drive.variables);
    }
}

/// Brings the state and the status up to date with H484, the supply and the fault.
pub(crate) fn show_commands(drive: &mut Drive) {
    if drive.power == Power::Off || drive.has_first_release_rules {
        return;
    }
    drive.control_backlog.show_oldest(&mut drive.variables);
    drive.obey_commands();
    drive.control_backlog.show_newest(&mut drive.variables);
    show_status(drive);
}

/// Brings H473, the outputs, the status words and the PI data up to date.
fn show_status(drive: &mut Drive) {
    let mut signals = status::signals(drive);
    if positioning::is_in_mode(&drive.parameters) {
        // Positioning takes its orders in a cycle, so a copy shows what it will make of them.
        let mut next = drive.clone();
        next.control_backlog.show_oldest(&mut next.variables);
        let command = next.motion_command();
        positioning::guide(&mut next, &command);
        signals -= status::position_bits(drive) - status::position_bits(&next);
    }
    drive.publish_status(signals, 0);
}
