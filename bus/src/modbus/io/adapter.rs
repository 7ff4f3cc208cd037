//! Serves requests from the images of an I/O station.

use std::ops::Range;

use super::rejection::IoRejection;
use super::table::Table;
use super::wire::{self, IoRequest};
use crate::device::{Device, Direction, IoLayout};
use crate::fieldbus::Outgoing;
use crate::modbus::wire::{Adu, frame};

const WORD_BITS: usize = u16::BITS as usize;

pub(in crate::modbus) fn handle(
    adu: &Adu,
    layout: IoLayout,
    device: &mut dyn Device,
    out: &mut Outgoing,
) {
    match serve(adu, layout, device) {
        Ok(pdu) => out.answer = Some(frame(adu.transaction, adu.unit, pdu)),
        Err(rejection) => {
            out.answer = Some(adu.respond(&Err(rejection.exception())));
            out.rejection = Some(rejection.explain(layout));
        }
    }
}

/// Where a write begins. The coils are numbered after the holding registers.
pub(in crate::modbus) fn written_area(adu: &Adu) -> Option<u32> {
    match IoRequest::parse(adu).ok()? {
        IoRequest::Write { table, address, .. } => {
            Some(u32::from(table.holds_bits()) << u16::BITS | u32::from(address))
        }
        IoRequest::Read { .. } => None,
    }
}

/// Returns the PDU of the answer.
fn serve(adu: &Adu, layout: IoLayout, device: &mut dyn Device) -> Result<Vec<u8>, IoRejection> {
    let addresses = |is_write, table: Table, address: u16, count| {
        let first = usize::from(address);
        let is_inside = first + count <= table.size(layout);
        let outside = IoRejection::Address { is_write, table, address, count };
        is_inside.then_some(first..first + count).ok_or(outside)
    };
    match IoRequest::parse(adu)? {
        IoRequest::Read { table, address, count } => {
            let addresses = addresses(false, table, address, count)?;
            device.note_request();
            Ok(wire::read_answer(adu.function(), table, &read(device, layout, table, addresses)))
        }
        IoRequest::Write { table, address, values } => {
            let addresses = addresses(true, table, address, values.len())?;
            device.note_request();
            if table.holds_bits() {
                write_coils(device, addresses, &values);
            } else {
                device.write_outputs(layout.outputs.bit_words() + addresses.start, &values);
            }
            Ok(wire::write_answer(adu.pdu()))
        }
    }
}

fn read(
    device: &mut dyn Device,
    layout: IoLayout,
    table: Table,
    addresses: Range<usize>,
) -> Vec<u16> {
    let image = match table.direction() {
        Direction::Input => {
            device.refresh_inputs();
            device.inputs()
        }
        Direction::Output => device.outputs(),
    };
    let (bits, words) = image.split_at(layout.image(table.direction()).bit_words());
    if table.holds_bits() {
        addresses.map(|bit| bits[bit / WORD_BITS] >> (bit % WORD_BITS) & 1).collect()
    } else {
        words[addresses].to_vec()
    }
}

/// Writes the words that hold these coils in one call, and keeps their other bits.
fn write_coils(device: &mut dyn Device, addresses: Range<usize>, values: &[u16]) {
    let first = addresses.start / WORD_BITS;
    let mut words = device.outputs()[first..addresses.end.div_ceil(WORD_BITS)].to_vec();
    for (address, &value) in addresses.zip(values) {
        let word = &mut words[address / WORD_BITS - first];
        let mask = 1 << (address % WORD_BITS);
        *word = if value == 0 { *word & !mask } else { *word | mask };
    }
    device.write_outputs(first, &words);
}
