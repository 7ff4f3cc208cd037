//! Plays a capture's master to a card of the rig, in the card's own protocol.

use vdrive_bus::fieldbus::{CardEvent, Peer, Plc, PlcSetup};
use vdrive_core::ports::fieldbus::active_timeout_ms;

use crate::ids::{DeviceId, FieldbusId};
use crate::rig::{Rig, buses};

const CONNECTION: u64 = 1;

#[derive(Debug, Default)]
pub(super) struct Card {
    plc: Option<Box<dyn Plc>>,
}

fn new_plc(rig: &Rig, device: DeviceId) -> Option<Box<dyn Plc>> {
    let mut cell = rig.runtime.cell_of(device)?;
    let timeout_ms = active_timeout_ms(cell.lend(device, |it| it.timeout_ms())?);
    let setup =
        PlcSetup { kind: rig.directory().kind_of(device), timeout_ms, connection: CONNECTION };
    Some(cell.cards.adapter(device)?.plc(setup))
}

impl Card {
    /// Returns the answer to a parameter service. An error names the card's refusal.
    pub(super) fn play(
        &mut self,
        rig: &Rig,
        device: DeviceId,
        event: &CardEvent,
    ) -> Result<Option<CardEvent>, String> {
        if self.plc.is_none() {
            self.plc = new_plc(rig, device);
        }
        let plc = self.plc.as_mut().ok_or("it has no card")?;
        let mut ask =
            |from: Peer, request: &[u8]| buses::ask_card(rig, FieldbusId(device), from, request);
        let answer = plc.play(rig.time_ms(), event, &mut ask)?;
        // The PI words are taken from the device in every cycle, whether or not a master reads them.
        Ok(answer.filter(|it| matches!(it, CardEvent::ParameterAnswer { .. })))
    }
}
