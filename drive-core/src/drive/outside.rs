//! What follows at once from a write by a client, before any cycle has run.
//!
//! A real drive serves a parameter request in a slice of 5 ms (IPOSplus manual 8.4). So a client
//! that has the answer finds the write in effect: its edges count, and the status agrees with it.

use vdrive_bus::movilink::parameter::{Refusal, Telegram};

use super::inputs::Wiring;
use super::{Drive, program};
use crate::codes::commands::ControlWord;
use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::parameters::choices::{Choices, InputFunction, TaskControl};
use crate::parameters::{H, Memory, P, Param};
use crate::parts::control_variables::ControlBacklog;
use crate::parts::process_data::{self, Image};
use crate::parts::terminals::FIRST_OPTION;
use crate::services::access::{self, Written};
use crate::services::channel::{self, ServiceOutcome};
use crate::services::item::Item;
use crate::services::{Parts, alarms, commands, foreign, status, watch};
use crate::types::bus::Bus;
use crate::types::power::Power;

impl Drive {
    /// The raw value of a parameter or a variable.
    pub(crate) fn read(&self, item: Item) -> i32 {
        let task = match item.param().map(|param| param.row) {
            Some(P::Task1Control) => 0,
            Some(P::Task2Control) => 1,
            _ => return access::read(&self.parts, item),
        };
        let is_running = program::task_lines(self)[task].is_some();
        (if is_running { TaskControl::Start } else { TaskControl::Stop }) as i32
    }

    /// Writes a parameter or a variable in RAM. Call [`follow_write`](Self::follow_write) next.
    pub(crate) fn write(&mut self, item: Item, raw: i32) -> Result<Written, Refusal> {
        let Item::Parameter(param @ Param { row: P::Task1Control, .. }) = item else {
            return access::write(&mut self.parts, item, raw, Memory::Ram);
        };
        access::check_access(&self.parts, item)?;
        let before = self.read(item);
        self.ipos.control(TaskControl::from_code(access::check(&self.parts, param, raw)?));
        Ok(Written { item, before })
    }

    /// Writes, in RAM, an entry that only the parameter file has.
    pub(crate) fn write_foreign(&mut self, at: usize, raw: i32) -> Result<(), Refusal> {
        foreign::write(&mut self.parts, at, raw, Memory::Ram)
    }

    /// Answers a client's request of the parameter channel.
    pub(super) fn serve(&mut self, request: &Telegram) -> Telegram {
        // The answer is assumed to carry the written value, even if the write resets the drive.
        let ServiceOutcome { response, written } = channel::serve(&mut self.parts, request);
        if let Some(written) = written {
            self.follow_write(written);
        }
        response
    }

    /// Puts a client's write into effect. Call this once the write has been answered.
    pub(crate) fn follow_write(&mut self, Written { item, before }: Written) {
        if self.parts.has_first_release_rules {
            return;
        }
        let after = self.read(item);
        match item {
            Item::Parameter(param) if param.row == P::ManualReset && after != 0 => {
                self.parts.parameters.set(param, 0, Memory::Ram);
                self.reset_at_once();
            }
            Item::Parameter(_) if after != before => status::publish_at_once(&mut self.parts),
            Item::Variable(
                H::TARGET_POSITION | H::MODULO_TARGET | H::STANDARD_OUTPUTS | H::OPTION_OUTPUTS,
            ) => status::publish_at_once(&mut self.parts),
            Item::Variable(variable) if ControlBacklog::keeps(variable) => {
                if let Some(warning) =
                    self.parts.control_backlog.note_write(variable, before, after)
                {
                    self.parts.events.warn(warning);
                }
                if commands::take_reset_edge(&mut self.parts) {
                    self.reset_at_once();
                } else {
                    self.show_commands();
                }
            }
            Item::Parameter(_) | Item::Variable(_) => {}
        }
    }

    /// Acts on a reset edge in PO data that have just come. `before` are the words that they
    /// replaced.
    pub(super) fn follow_po_data(&mut self, bus: Bus, before: &Image) {
        let parameters = &self.parts.parameters;
        if Bus::of_control(parameters) != Some(bus) || !parameters.is_on(P::PoEnable) {
            return;
        }
        let layout = process_data::layout(parameters);
        let after =
            process_data::control_words(layout, &self.parts.process_data.mailbox(bus).received);
        let has_reset_edge =
            process_data::control_words(layout, before).zip(after).any(|(old, new)| {
                let risen = ControlWord { bits: new.bits & !old.bits, ..new };
                let virtual_inputs = u16::from(risen.virtual_inputs().unwrap_or(0)) << FIRST_OPTION;
                risen.resets() || has_reset_input(&self.parts, virtual_inputs, true)
            });
        if has_reset_edge {
            self.reset_at_once();
        }
    }

    /// Changes an input for a client.
    pub(crate) fn set_input(&mut self, wiring: Wiring) {
        let before = self.parts.terminals.present();
        self.wire(wiring);
        if has_reset_input(&self.parts, self.parts.terminals.present() & !before, false) {
            self.reset_at_once();
        }
        if matches!(wiring, Wiring::SafeStop(_)) {
            self.show_commands();
        }
    }

    /// Changes the supply for a client.
    pub(crate) fn set_power(&mut self, power: Power) {
        self.parts.supply.select(power);
        self.follow_supply();
        if power == Power::Mains && !self.parts.supply.is_contactor_closed() {
            let text = "power=mains leaves the line contactor open; set mains=1 to close it";
            self.parts.events.warn(Warning::Text(text));
        }
        self.show_commands();
    }

    /// Closes or opens the line contactor for a client.
    pub(crate) fn set_contactor(&mut self, is_closed: bool) {
        let before = self.parts.power;
        self.parts.supply.switch_contactor(is_closed);
        self.follow_supply();
        if is_closed && self.parts.supply.selected() == Power::Backup {
            let text = "mains=1 closes the line contactor, but power is 24v; set power=mains too";
            self.parts.events.warn(Warning::Text(text));
        }
        if self.parts.power != before {
            self.show_commands();
        }
    }

    /// Raises a fault for a client. For `None`, it resets the fault that is shown.
    pub(crate) fn set_fault(&mut self, fault: Option<Fault>) {
        match fault {
            Some(fault) => alarms::raise_event(&mut self.parts, fault),
            None => self.reset_manually(),
        }
        self.show_commands();
    }

    /// Resets at once, since a reset in the next cycle would undo the writes that follow it.
    pub(super) fn reset_at_once(&mut self) {
        if self.parts.has_first_release_rules || self.parts.power == Power::Off {
            return;
        }
        // The writes before the reset count first: one may raise the fault, or take the enable
        // away. If no fault stops the drive, it still needs their edges, so they are left to its
        // cycles.
        let mut caught_up = (*self.parts).clone();
        catch_up(&mut caught_up, self.ipos.has_silent_station());
        if caught_up.faults.stop().is_some() {
            *self.parts = caught_up;
        }
        self.parts.process_data.forget_reset_edges();
        let had_fault = self.parts.faults.active().is_some();
        self.reset_manually();
        if had_fault {
            // A fault whose cause stands comes back before anybody can see it gone.
            watch::raise_standing(&mut self.parts, self.ipos.has_silent_station());
        }
        self.show_commands();
    }

    /// Brings the state and the status up to date with H484, the supply and the fault.
    pub(super) fn show_commands(&mut self) {
        let parts = &mut *self.parts;
        if parts.power == Power::Off || parts.has_first_release_rules {
            return;
        }
        parts.control_backlog.show_oldest(&mut parts.variables);
        commands::apply_at_once(parts);
        parts.control_backlog.show_newest(&mut parts.variables);
        status::publish_at_once(parts);
    }
}

fn has_reset_input(parts: &Parts, bits: u16, is_virtual: bool) -> bool {
    bits != 0
        && parts.terminals.inputs(&parts.setup, &parts.parameters).any(|input| {
            input.function == InputFunction::Reset
                && input.is_virtual == is_virtual
                && bits >> input.bit & 1 == 1
        })
}

/// Takes in all values that wait, up to the newest, and raises the faults that they ask for.
fn catch_up(parts: &mut Parts, is_station_silent: bool) {
    let mut had_waiting = true;
    while had_waiting {
        had_waiting = parts.terminals.has_backlog() || parts.control_backlog.has_waiting();
        had_waiting |= parts.process_data.take_output_early(&parts.parameters);
        parts.terminals.sample();
        parts.control_backlog.take_oldest(&mut parts.variables);
        commands::gather(parts);
        commands::take_reset_edge(parts);
        watch::raise_standing(parts, is_station_silent);
        parts.control_backlog.show_newest(&mut parts.variables);
    }
}
