//! Modbus TCP, as the drive's own fieldbus card serves it.

use vdrive_bus::modbus::{Exception, Request, Response};
use vdrive_bus::parameter::Telegram;

use super::card::{self, Behind};
use super::{Rejection, deliver};
use crate::access::Item;
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::{Memory, P};
use crate::process_data::{Bus, Traffic};

pub use card::MAX_CONNECTIONS;

impl Behind for Drive {
    fn identity(&self) -> [&'static str; 3] {
        self.setup.spec().identity
    }

    fn input(&self) -> &[u16] {
        &self.process_data.mailbox(Bus::Fieldbus).input
    }

    fn output(&self) -> &[u16] {
        &self.process_data.mailbox(Bus::Fieldbus).received.words
    }

    fn write_output(&mut self, first: usize, words: &[u16]) {
        deliver(self, Bus::Fieldbus, Traffic::Cyclic, first, words);
    }

    fn serve(&mut self, request: &Telegram) -> Result<Telegram, Exception> {
        Ok(super::serve(self, request))
    }

    fn timeout_ms(&self) -> i32 {
        self.parameters.get(P::FieldbusTimeout)
    }

    fn set_timeout_ms(&mut self, ms: u16) -> Result<(), Exception> {
        let timeout = Item::Parameter(P::FieldbusTimeout.into());
        timeout.write(self, ms.into(), Memory::RamAndEeprom).map_err(|_| Exception::Failure)
    }
}

/// Serves one request of a connection, unless the drive is off.
pub fn serve(
    drive: &mut Drive,
    connection: u64,
    unit: u8,
    request: &Request,
) -> Option<Result<Response, Exception>> {
    drive.ports.rejection = None;
    if drive.power == Power::Off {
        return None;
    }
    match unit {
        0 | 254 | 255 => {}
        // Most clients' default.
        1 => drive.events.warn(Warning::UnitId(unit)),
        _ => {
            drive.ports.rejection = Some(Rejection::Unit(unit));
            return Some(Err(Exception::NoPath));
        }
    }
    let mut card = std::mem::take(&mut drive.ports.modbus);
    let answer = card.answer(drive, connection, request);
    drive.ports.modbus = card;
    if let Err(exception) = answer {
        drive.ports.rejection = Some(card::rejection(request, exception, drive.input().len()));
    }
    Some(answer)
}

/// The connection that owns the PO data.
pub fn controller(drive: &Drive) -> Option<u64> {
    drive.ports.modbus.controller()
}

/// A connection has gone.
pub fn close(drive: &mut Drive, connection: u64) {
    drive.ports.modbus.close(connection);
}

/// After how much silence the card probes a connection; `None` while the drive is off.
pub fn keep_alive_ms(drive: &Drive) -> Option<u32> {
    let timeout_ms = Bus::Fieldbus.timeout_ms(&drive.parameters).unwrap_or(0);
    (drive.power != Power::Off).then_some(card::keep_alive_ms(timeout_ms))
}
