//! Writes the outputs of an I/O station as a client would.

use super::table::Table;
use super::wire;
use crate::device::IoLayout;
use crate::fieldbus::Points;
use crate::modbus::wire::{frame, parse_adu, parse_answer};

/// Sends a request, and returns the answer that comes at once.
type Ask<'a> = &'a mut dyn FnMut(&[u8]) -> Option<Vec<u8>>;

/// Writes the coils and then the holding registers, in as many requests as they need. It stops at
/// the first that is refused or gets no answer.
pub fn write_outputs(layout: IoLayout, values: &[u16], ask: Ask<'_>) -> Result<bool, String> {
    let points = layout.outputs.bits + layout.outputs.words;
    if values.len() > points {
        return Err(format!("more values than outputs, of which the station has {points}"));
    }
    let (bits, words) = values.split_at(values.len().min(layout.outputs.bits));
    for (table, values) in [(Table::Coils, bits), (Table::HoldingRegisters, words)] {
        let max = wire::max_written(table);
        for (first, values) in (0..).step_by(max).zip(values.chunks(max)) {
            let address = u16::try_from(first)
                .map_err(|_| format!("{}, which Modbus cannot address", table.place(first)))?;
            if !send(wire::write_request(table, address, values), ask)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// Writes as many outputs as the start of an output image holds.
pub(in crate::modbus) fn write_image(
    layout: IoLayout,
    image: &[u16],
    ask: Ask<'_>,
) -> Result<(), String> {
    let (bits, words) = image.split_at(image.len().min(layout.outputs.bit_words()));
    let bits = bits.iter().flat_map(|word| (0..u16::BITS).map(move |bit| word >> bit & 1));
    let words = words.iter().copied().take(layout.outputs.words);
    let values: Vec<_> = bits.take(layout.outputs.bits).chain(words).collect();
    write_outputs(layout, &values, ask).map(drop)
}

pub(in crate::modbus) fn write_points(points: &Points, ask: Ask<'_>) -> Result<(), String> {
    let table = if points.are_bits { Table::Coils } else { Table::HoldingRegisters };
    let span = || table.span(points.first, points.values.len());
    if points.values.len() > wire::max_written(table) {
        return Err(format!("no request holds {}", span()));
    }
    let sent = send(wire::write_request(table, points.first, &points.values), ask);
    sent.map(drop).map_err(|refusal| format!("{}: {refusal}", span()))
}

/// Reads any entry that the station has, since all reads are alike to its watchdog.
pub(in crate::modbus) fn poll(layout: IoLayout, ask: Ask<'_>) -> Result<(), String> {
    let table = Table::ALL.into_iter().find(|table| table.size(layout) > 0);
    send(wire::read_request(table.ok_or("it has no inputs or outputs")?), ask).map(drop)
}

/// Whether the station confirms a write.
fn send(pdu: Vec<u8>, ask: Ask<'_>) -> Result<bool, String> {
    let confirmation = wire::write_answer(&pdu);
    let Some(answer) = ask(&frame(0, 0, pdu)) else { return Ok(false) };
    if let Some(Err(exception)) = parse_answer(&answer, &[]) {
        return Err(exception.to_string());
    }
    Ok(parse_adu(&answer).is_some_and(|adu| adu.pdu() == confirmation))
}
