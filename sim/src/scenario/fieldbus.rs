//! Sends a scenario's PO words over a fieldbus, as its PLC.

use vdrive_bus::device::{Device, DeviceKind, IoImage};
use vdrive_bus::fieldbus::{Exchanged, MasterJob, Peer};
use vdrive_core::ports::fieldbus::active_timeout_ms;

use crate::error::Error;
use crate::ids::{DeviceId, FieldbusId};
use crate::rig::{Rig, buses};

/// The scenario's own connection number, which no client in a recording has.
const CONNECTION: u64 = u64::MAX;

/// A device's outputs with `values` in the place of the first. Any value but 0 sets a bit.
fn outputs_with(device: &dyn Device, values: &[u16]) -> Vec<u16> {
    let mut outputs = device.outputs().to_vec();
    let image = device.io_layout().map_or(IoImage::default(), |layout| layout.outputs);
    let (bits, words) = values.split_at(image.bits.min(values.len()));
    for (word, bits) in outputs.iter_mut().zip(bits.chunks(u16::BITS as usize)) {
        for (bit, &value) in bits.iter().enumerate() {
            *word = *word & !(1 << bit) | u16::from(value != 0) << bit;
        }
    }
    outputs.iter_mut().skip(image.bit_words()).zip(words).for_each(|(old, new)| *old = *new);
    outputs
}

/// Returns as many PI words as were sent, if any come. An I/O station answers with none.
pub(super) fn send(rig: &Rig, device: DeviceId, values: &[u16]) -> Result<Option<Vec<u16>>, Error> {
    let kind = rig.directory().kind_of(device);
    let before = rig.runtime.cell_of(device).and_then(|mut cell| {
        let card = cell.cards.adapter(device)?.clone_box();
        let look = |it: &mut dyn Device| (outputs_with(it, values), it.timeout_ms());
        Some((card, cell.lend(device, look)?))
    });
    let Some((card, (outputs, timeout_ms))) = before else { return Ok(None) };
    let timeout_ms = active_timeout_ms(timeout_ms);
    let job = MasterJob { kind, values, outputs: &outputs, timeout_ms, connection: CONNECTION };
    let mut ask =
        |from: Peer, request: &[u8]| buses::ask_card(rig, FieldbusId(device), from, request);
    let is_io = matches!(kind, DeviceKind::Io(_));
    match card.play_master(&job, &mut ask) {
        Ok(Exchanged::Answer(words)) => Ok(Some(words)),
        Ok(Exchanged::Cyclic) if !is_io => Ok(next_inputs(rig, device, values.len())),
        Ok(Exchanged::Cyclic | Exchanged::Silence) => Ok(None),
        Err(refusal) if is_io => Err(Error::Refused(format!("the outputs are refused: {refusal}"))),
        Err(refusal) => Err(Error::Refused(format!("the words are refused with {refusal}"))),
    }
}

/// The first PI words that a card would send now, if they would arrive at once.
fn next_inputs(rig: &Rig, device: DeviceId, count: usize) -> Option<Vec<u16>> {
    let mut cell = rig.runtime.cell_of(device).filter(|cell| cell.is_heard_at_once(device))?;
    cell.lend(device, |it| it.inputs().iter().copied().take(count).collect())
}
