//! Acts as a Modbus client, for a scenario.

use super::io;
use super::wire::{Exception, Message, PROCESS_DATA, Request, Response, parse_answer};
use crate::device::DeviceKind;
use crate::fieldbus::{Ask, Exchanged, MasterJob, Peer};

/// Writes PO words and reads as many PI words, or writes the outputs of an I/O station.
pub(super) fn play(job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
    if let DeviceKind::Io(layout) = job.kind {
        let mut ask = |packet: &[u8]| answer(job.connection, packet, ask);
        return io::write_outputs(layout, job.values, &mut ask).map(|_| Exchanged::Silence);
    }
    let request = Request::symmetric(PROCESS_DATA, job.values.to_vec());
    let words = exchange(job.connection, 0, request, ask).map_err(|it| it.to_string())?;
    Ok(words.map_or(Exchanged::Silence, Exchanged::Answer))
}

/// Sends a request, and returns the registers in its answer if any come at once.
pub(super) fn exchange(
    connection: u64,
    unit: u8,
    request: Request,
    ask: Ask<'_>,
) -> Result<Option<Vec<u16>>, Exception> {
    let packet = Message { transaction: 0, unit, request, answer: None }.emit();
    let response = answer(connection, &packet, ask).and_then(|answer| parse_answer(&answer, &[]));
    Ok(match response.transpose()? {
        Some(Response::Registers(words)) => Some(words),
        Some(Response::Written { .. } | Response::Identity { .. }) | None => None,
    })
}

pub(super) fn answer(connection: u64, packet: &[u8], ask: Ask<'_>) -> Option<Vec<u8>> {
    Some(ask(Peer::stream(connection), packet).into_iter().next()?.bytes)
}
