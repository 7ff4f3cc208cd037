//! Why a reset does not act.

use super::Findings;
use crate::codes::commands::Commands;
use crate::parameters::P;
use crate::parts::process_data::control_words;
use crate::parts::terminals::input_name;
use crate::services::Parts;
use crate::types::bus::Bus;

impl Findings<'_> {
    /// Explains the reset commands that are high while a fault stands.
    pub(super) fn reset(&mut self) {
        let Parts { parameters, process_data, faults, .. } = self.parts;
        let Some(active) = faults.active() else { return };
        if !active.is_event
            && !active.response.locks()
            && self.timed_out_bus(active.fault).is_some()
        {
            return;
        }
        for bus in Bus::ALL {
            let received = &process_data.mailbox(bus).received;
            let Some(word) =
                control_words(*process_data.layout(), received).find(|word| word.resets())
            else {
                continue;
            };
            if Bus::of_control(parameters) == Some(bus) {
                self.add(
                    format!("bit 6 of control word {:#06X} is already set, and only its rising edge resets", word.bits),
                    "clear bit 6, and then set it again",
                );
            } else {
                self.add(
                    format!(
                        "the reset bit comes on {}, but {}",
                        self.title(bus),
                        parameters.describe(P::ControlSource)
                    ),
                    "set P840=1, or give the reset where the commands come from",
                );
            }
        }
        let mut names = Vec::new();
        for input in self.inputs() {
            if input.commands().contains(Commands::RESET) {
                names.push(input_name(input.bit));
            }
        }
        if self.parts.program_commands().contains(Commands::RESET) {
            names.push(format!("H484.{}", Commands::RESET.bits().trailing_zeros()));
        }
        for name in names {
            self.add(
                format!("{name} (reset) is already high, and only its rising edge resets"),
                format!("take {name} low, and then high again"),
            );
        }
    }
}
