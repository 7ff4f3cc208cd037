//! The reasons of an MQx, of a MOVIMOT, of SCOM, and of a drive that follows another.

use super::Findings;
use crate::codes::commands::ControlWord;
use crate::drive::ports::MovilinkRejection;
use crate::drive::{Drive, program};
use crate::host::scom::ScomProblem;
use crate::model::WordLayout;
use crate::parameters::P;
use crate::parts::{movimot_words, process_data};
use crate::services::Parts;
use crate::types::bus::Bus;
use crate::types::reason::Reason;

/// Why an MQx has no PO words to pass on. `None` for any other model.
pub fn mqx_starvation(drive: &Drive) -> Option<Reason> {
    let (cause, remedy) = if drive.setup().spec().word_layout != WordLayout::PassThrough {
        return None;
    } else if drive.parts().process_data.has_expired(Bus::Fieldbus) {
        ("the fieldbus has timed out, so its PO words are 0", "send them more often than P819")
    } else if drive.parts().process_data.mailbox(Bus::Fieldbus).received.length == 0
        && drive.setup().buses.contains(&Bus::Fieldbus)
        && program::name(drive).is_none()
    {
        ("no PO words have come on the fieldbus", "write three for each MOVIMOT, from register 4")
    } else {
        return None;
    };
    Some(Reason { cause: cause.into(), remedy: remedy.into() })
}

impl Findings<'_> {
    pub(super) fn mqx(&mut self) {
        if let Some(name) = program::name(self.drive)
            && program::task_lines(self.drive) == [None; 3]
        {
            self.add(
                format!("its program {name} does not run, so its line is silent"),
                "start it with `vdrive ipos start`",
            );
        } else if self.drive.ipos().movcom().is_unstarted() {
            self.add("its program has set up links, but not started them", "call _MovCommOn");
        }
        if let Some(address) = self.drive.ipos().movcom().silent() {
            self.add(
                format!("address {address} on its line does not answer"),
                "power a MOVIMOT with that address",
            );
        }
        self.reasons.extend(mqx_starvation(self.drive));
        self.add("an MQx has no motor", "ask why of the MOVIMOTs on its line");
    }

    pub(super) fn movimot(&mut self) {
        let drive = self.drive;
        let word = self.parts.process_data.mailbox(Bus::Rs485).accepted.words[0];
        if !self.parts.parameters.is_on(P::Rs485Address) {
            self.reasons.push(MovilinkRejection::MovimotAddress.reason(&[]));
        } else if self.parts.process_data.mailbox(Bus::Rs485).received.length == 0 {
            self.add(
                "no master has sent it PO data",
                "send two or three words to its address, or ask why of the MQx on its line",
            );
        } else if self.parts.process_data.has_expired(Bus::Rs485) {
            self.add("no cyclic telegram has come for 1 s", "send them more often");
        } else if !movimot_words::is_run(word) {
            self.add(
                format!("control word {word:#06X} stops it"),
                format!("send control word {:#06X}", ControlWord::RUN),
            );
        }
        if let Some(input) = movimot_words::barring_terminal(
            self.parts.terminals.levels(),
            self.parts.process_data.bus_data().speed_rpm,
        ) {
            let terminal = drive.setup().input_name(input);
            self.add(
                format!("terminal {terminal} is low, which bars this direction"),
                format!("set {terminal}=1"),
            );
        }
    }

    /// Explains SCOM objects that carry no data. What a program does with them is unknown, so they
    /// count only while the drive stands.
    pub(super) fn scom(&mut self) {
        if self.parts.motion.ramp_rpm() != 0.0 {
            return;
        }
        for problem in self.drive.ipos().scom().problems(&self.parts.setup.buses) {
            match problem {
                ScomProblem::Refused { number, cause } => {
                    self.add(
                        format!("SCOM {number}: {cause}"),
                        "mend its structure in the program",
                    );
                }
                ScomProblem::Unconnected(bus) => self.add(
                    format!(
                        "its program has SCOM objects on {}, to which it is not connected",
                        self.title(bus)
                    ),
                    format!("give the drive the key {} in the rig", bus.rig_keys()),
                ),
                ScomProblem::NotStarted(bus) => self.add(
                    format!(
                        "its program has SCOM objects on {}, but has not started that bus",
                        self.title(bus)
                    ),
                    "call _SBusCommState after the last _SBusCommDef",
                ),
                ScomProblem::Stopped(bus) => self.add(
                    format!("its program has stopped SCOM on {}", self.title(bus)),
                    "have it start the bus again",
                ),
                ScomProblem::Unheard { bus, id } => self.add(
                    format!("nothing has come for its SCOM object {id} on {}", self.title(bus)),
                    "start its sender, and give both the same number and length",
                ),
            }
        }
    }

    /// Explains a slave of P750.
    pub(super) fn master(&mut self) {
        let Parts { parameters, process_data, .. } = self.parts;
        let Some(bus) = Bus::of_setpoint(parameters).filter(|_| process_data::is_slave(parameters))
        else {
            return;
        };
        let image = process_data.mailbox(bus).accepted;
        if image.length == 0 {
            self.add(
                format!("no master has sent to its group on {}", self.title(bus)),
                "set the master's P750, and give both the same group",
            );
        } else if image.words[0] != ControlWord::RUN {
            self.add("its master is not enabled", "ask why of the master");
        }
    }
}
