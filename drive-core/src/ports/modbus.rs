//! Modbus TCP, as the drive's fieldbus card serves it.

use std::ops::Range;

use arrayvec::ArrayVec;
use vdrive_bus::MAX_WORDS;
use vdrive_bus::modbus::{Exception, Request, Response};
use vdrive_bus::parameter::Telegram;

use super::deliver;
use crate::access::{self, Item};
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::{Memory, P};
use crate::process_data::{Bus, Traffic};

/// How many connections the card holds at once.
pub const MAX_CONNECTIONS: usize = 8;

const KEEP_ALIVE_MS: u32 = 10_000;
const PROCESS_DATA: u16 = 4;
const OUTPUT_MIRROR: u16 = 0x104;
const PARAMETER_CHANNEL: u16 = 0x200;
const CHANNEL_WORDS: usize = 4;
const TIMEOUT: u16 = 0x219E;

#[derive(Debug, Clone, Default)]
pub(super) struct Card {
    /// The connection that owns the PO data.
    controller: Option<u64>,
    /// The last parameter result of each connection, so that clients do not read each other's.
    results: ArrayVec<(u64, Telegram), MAX_CONNECTIONS>,
    /// For a client that asks on one connection and reads on the next.
    latest: Telegram,
}

#[derive(Debug)]
enum Area {
    ProcessData(Range<usize>),
    OutputMirror(Range<usize>),
    Channel(Range<usize>),
    Timeout,
}

impl Area {
    fn of(address: u16, count: usize) -> Result<Self, Exception> {
        let within = |start: u16, length: usize| {
            let from = usize::from(address.checked_sub(start)?);
            (from + count <= length).then_some(from..from + count)
        };
        let area = within(PROCESS_DATA, MAX_WORDS).map(Self::ProcessData);
        area.or(within(OUTPUT_MIRROR, MAX_WORDS).map(Self::OutputMirror))
            .or(within(PARAMETER_CHANNEL, CHANNEL_WORDS).map(Self::Channel))
            .or(within(TIMEOUT, 1).map(|_| Self::Timeout))
            .ok_or(Exception::Address)
    }
}

/// Serves one request of a connection, unless the drive is off.
pub fn serve(
    drive: &mut Drive,
    connection: u64,
    unit: u8,
    request: &Request,
) -> Option<Result<Response, Exception>> {
    (drive.power != Power::Off).then(|| answer(drive, connection, unit, request))
}

fn answer(
    drive: &mut Drive,
    connection: u64,
    unit: u8,
    request: &Request,
) -> Result<Response, Exception> {
    match unit {
        0 | 254 | 255 => {}
        // Most clients' default.
        1 => drive.events.warn(Warning::UnitId(unit)),
        _ => return Err(Exception::NoPath),
    }
    match *request {
        Request::Read { address, count } => {
            Ok(read(drive, connection, &Area::of(address, count.into())?))
        }
        Request::Write { address, ref values } => {
            write(drive, connection, &Area::of(address, values.len())?, values)?;
            Ok(Response::Written { address, count: values.len() as u16 })
        }
        Request::ReadWrite { read_address, count, write_address, ref values } => {
            let area = Area::of(read_address, count.into())?;
            let symmetric = read_address == write_address && usize::from(count) == values.len();
            if !symmetric || matches!(area, Area::Timeout) {
                return Err(Exception::Address);
            }
            write(drive, connection, &area, values)?;
            Ok(read(drive, connection, &area))
        }
        Request::Identify { code, object: 0 } => {
            let [product_code, product, model] = drive.setup.spec().identity;
            let mut objects =
                vec!["SEW-EURODRIVE", product_code, "vdrive", "www.sew.de", product, model];
            objects.truncate(if code == 1 { 3 } else { 6 });
            Ok(Response::Identity { code, objects })
        }
        Request::Identify { .. } => Err(Exception::Address),
    }
}

/// A connection has gone. The timeout keeps running.
pub fn close(drive: &mut Drive, connection: u64) {
    let card = &mut drive.ports.modbus;
    card.controller.take_if(|controller| *controller == connection);
    card.results.retain(|&mut (owner, _)| owner != connection);
}

/// After how much silence the card probes a connection; `None` while the drive is off.
pub fn keep_alive_ms(drive: &Drive) -> Option<u32> {
    let timeout_ms = Bus::Fieldbus.timeout_ms(&drive.parameters).unwrap_or(0);
    (drive.power != Power::Off).then_some(KEEP_ALIVE_MS.max(2 * timeout_ms))
}

fn read(drive: &Drive, connection: u64, area: &Area) -> Response {
    let mailbox = drive.process_data.mailbox(Bus::Fieldbus);
    Response::Registers(match area {
        Area::ProcessData(words) => mailbox.input[words.clone()].to_vec(),
        Area::OutputMirror(words) => mailbox.received.words[words.clone()].to_vec(),
        Area::Channel(words) => {
            let card = &drive.ports.modbus;
            let own = card.results.iter().find(|&&(owner, _)| owner == connection);
            let bytes = own.map_or(card.latest, |&(_, result)| result).emit();
            bytes.as_chunks().0[words.clone()].iter().map(|&b| u16::from_be_bytes(b)).collect()
        }
        Area::Timeout => {
            vec![u16::try_from(drive.parameters.get(P::FieldbusTimeout)).unwrap_or(u16::MAX)]
        }
    })
}

fn write(drive: &mut Drive, connection: u64, area: &Area, values: &[u16]) -> Result<(), Exception> {
    match (area, values) {
        (Area::ProcessData(words), _) => {
            if *drive.ports.modbus.controller.get_or_insert(connection) != connection {
                return Err(Exception::Busy);
            }
            deliver(drive, Bus::Fieldbus, Traffic::Cyclic, words.start, values);
        }
        (Area::Channel(_), &[first, index, high, low]) => {
            let [management, subindex] = first.to_be_bytes();
            let data = u32::from(high) << 16 | u32::from(low);
            let result = access::serve(drive, &Telegram { management, subindex, index, data });
            let card = &mut drive.ports.modbus;
            card.latest = result;
            card.results.retain(|&mut (owner, _)| owner != connection);
            // With no room left, the connection reads the latest result.
            let _ = card.results.try_push((connection, result));
        }
        (Area::Timeout, &[ms]) => Item::Parameter(P::FieldbusTimeout.into())
            .write(drive, ms.into(), Memory::RamAndEeprom)
            .map_err(|_| Exception::Failure)?,
        _ => return Err(Exception::Address),
    }
    Ok(())
}
