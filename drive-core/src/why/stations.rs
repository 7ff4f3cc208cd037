//! The reasons of an MQx, of a MOVIMOT, and of a drive that follows another.

use super::Findings;
use crate::control::ControlWord;
use crate::drive::Drive;
use crate::movimot;
use crate::parameters::P;
use crate::parameters::choices::RampType;
use crate::positioning::following::Lead;
use crate::process_data::{self, Bus};
use crate::variables::H;

impl Findings<'_> {
    pub(super) fn mqx(&mut self) {
        if let Some(address) = self.drive.ipos.movcom.silent() {
            self.add(
                format!("address {address} on its line does not answer"),
                "power a MOVIMOT with that address",
            );
        }
        if self.drive.process_data.has_expired(Bus::Fieldbus) {
            self.add(
                "the fieldbus has timed out, so its PO words are 0",
                "send them more often than P819",
            );
        }
        self.add("an MQx has no motor", "ask why of the MOVIMOTs on its line");
    }

    pub(super) fn movimot(&mut self) {
        let (drive, word) = (self.drive, movimot::control_word(self.drive));
        if !drive.parameters.is_on(P::Rs485Address) {
            self.add("at address 0 it ignores PO data", "give it an address from 1 to 15");
        } else if drive.process_data.has_expired(Bus::Rs485) {
            self.add("no cyclic telegram has come for 1 s", "send them more often");
        } else if !movimot::is_run(word) {
            self.add(
                format!("control word {word:#06X} stops it"),
                format!("send control word {:#06X}", ControlWord::RUN),
            );
        }
        if let Some(terminal) =
            movimot::barring_terminal(drive, drive.bus_data.speed_rpm).map(str::to_uppercase)
        {
            self.add(
                format!("terminal {terminal} is low, which bars this direction"),
                format!("set {terminal}=1"),
            );
        }
    }

    /// For a slave of P750.
    pub(super) fn master(&mut self) {
        let Drive { parameters, process_data, .. } = self.drive;
        let Some(bus) = Bus::of_setpoint(parameters).filter(|_| process_data::is_slave(parameters))
        else {
            return;
        };
        let image = process_data.mailbox(bus).accepted;
        if image.length == 0 {
            self.add(
                format!("no master has sent to its group on {bus}"),
                "set the master's P750, and give both the same group",
            );
        } else if image.words[0] != ControlWord::RUN {
            self.add("its master is not enabled", "ask why of the master");
        }
    }

    pub(super) fn lead(&mut self, lead: Lead) {
        let Drive { parameters, setup, positioning, .. } = self.drive;
        let needs_wire = match lead {
            Lead::Drs => true,
            Lead::Ramp(RampType::Synchronous | RampType::ElectronicCam) => {
                setup.coupling.master == H::EXTERNAL_POSITION.number()
                    && setup.machine.external_encoder.is_none()
            }
            Lead::Ramp(_) => false,
        };
        if needs_wire && !setup.coupling.is_wired {
            self.add(
                "no master's encoder is wired to it",
                "give it the key `encoder_from` in the rig",
            );
        } else if lead == Lead::Ramp(RampType::ElectronicCam)
            && positioning.following.curve.is_none()
            && setup.coupling.curve.is_none()
        {
            self.add(
                "its electronic cam has no curve",
                "add `curve` to its `follow` in the rig, or use SS_SPLINE",
            );
        } else if self.drive.motion.ramp_rpm() == 0.0 {
            let setting =
                parameters.describe(if lead == Lead::Drs { P::Mode } else { P::RampType });
            self.add(
                format!("{setting}, and what it follows stands still"),
                "move its master, or send new setpoints",
            );
        }
    }
}
