//! Plays a capture's master to a card of the rig, in the card's own protocol.

use vdrive_bus::device::DeviceKind;
use vdrive_bus::fieldbus::{CardEvent, Peer, Plc, PlcSetup};
use vdrive_core::ports::fieldbus::active_timeout_ms;

use crate::ids::{DeviceId, FieldbusId};
use crate::rig::{Rig, buses};

const CONNECTION: u64 = 1;

#[derive(Debug, Default)]
pub(super) struct Card {
    plc: Option<Box<dyn Plc>>,
    /// What has last fed the watchdog of an I/O station, and when.
    last: Option<(CardEvent, u64)>,
    /// That is repeated, since the real station has been fed all along.
    pub(super) is_held: bool,
}

pub(super) fn feeds_watchdog(event: &CardEvent) -> bool {
    matches!(event, CardEvent::Outputs { .. } | CardEvent::Points(_) | CardEvent::Polled)
}

fn timeout_ms(rig: &Rig, device: DeviceId) -> Option<u32> {
    rig.runtime.cell_of(device)?.lend(device, |it| it.timeout_ms())
}

/// A Modbus request as the whole image that a station on a cyclic connection needs. `None` for
/// any other event or device.
fn as_image(rig: &Rig, device: DeviceId, event: &CardEvent) -> Result<Option<CardEvent>, String> {
    let directory = rig.directory();
    let DeviceKind::Io(layout) = directory.kind_of(device) else { return Ok(None) };
    let is_cyclic = directory.protocol(device).is_some_and(|it| it.is_cyclic());
    if !is_cyclic || !matches!(event, CardEvent::Points(_) | CardEvent::Polled) {
        return Ok(None);
    }
    let cell = rig.runtime.cell_of(device);
    let words = cell.and_then(|mut cell| cell.lend(device, |it| it.outputs().to_vec()));
    let mut words = words.unwrap_or_default();
    if let CardEvent::Points(points) = event {
        points.put_into(layout.outputs, &mut words)?;
    }
    Ok(Some(CardEvent::Outputs { first: 0, words, is_running: true }))
}

fn new_plc(rig: &Rig, device: DeviceId) -> Option<Box<dyn Plc>> {
    let mut cell = rig.runtime.cell_of(device)?;
    let timeout_ms = active_timeout_ms(cell.lend(device, |it| it.timeout_ms())?);
    let setup =
        PlcSetup { kind: rig.directory().kind_of(device), timeout_ms, connection: CONNECTION };
    Some(cell.cards.adapter(device)?.plc(setup))
}

impl Card {
    /// When a held station is to be fed next, and with what.
    pub(super) fn next_feed(&self, rig: &Rig, device: DeviceId) -> Option<(u64, CardEvent)> {
        let (event, at_ms) = self.last.as_ref().filter(|_| self.is_held)?;
        let timeout_ms = timeout_ms(rig, device).filter(|&ms| ms > 0)?;
        Some((at_ms + u64::from(timeout_ms / 2).max(1), event.clone()))
    }

    /// Returns the answer to a parameter service. An error names the card's refusal.
    pub(super) fn play(
        &mut self,
        rig: &Rig,
        device: DeviceId,
        event: &CardEvent,
    ) -> Result<Option<CardEvent>, String> {
        if let DeviceId::Io(_) = device {
            self.last = feeds_watchdog(event).then(|| (event.clone(), rig.time_ms()));
        }
        let image = as_image(rig, device, event)?;
        let event = image.as_ref().unwrap_or(event);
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
