//! A drive as the device behind its fieldbus card, whichever fieldbus that speaks.

use vdrive_bus::device::{Device, DeviceKind, Identity, NoRoute, Target};
use vdrive_bus::movilink::parameter::{Refusal, Telegram};

use super::deliver;
use crate::codes::bus_table::ENDLESS_MS;
use crate::codes::event::Warning;
use crate::codes::fault::{Fault, fault_name};
use crate::drive::Drive;
use crate::model::{Model, Setup};
use crate::parameters::{Memory, P, Param};
use crate::parts::process_data::TelegramKind;
use crate::services::access;
use crate::services::item::Item;
use crate::types::bus::Bus;

impl Device for Drive {
    fn identity(&self) -> Identity {
        identity(&self.parts.setup)
    }

    fn is_gateway(&self) -> bool {
        false
    }

    fn inputs(&self) -> &[u16] {
        self.parts.input_data.slow_words()
    }

    fn outputs(&self) -> &[u16] {
        &self.parts.process_data.mailbox(Bus::Fieldbus).received.words
    }

    fn write_outputs(&mut self, first: usize, words: &[u16]) {
        deliver(self, Bus::Fieldbus, TelegramKind::Cyclic, first, words);
    }

    fn parameter(&mut self, target: Target, request: &Telegram) -> Result<Telegram, NoRoute> {
        match target {
            Target::Own => Ok(super::serve(self, request)),
            Target::Behind(_) => Err(NoRoute),
        }
    }

    fn timeout_ms(&self) -> u32 {
        self.parts.parameters.ms(P::FieldbusTimeout)
    }

    fn set_timeout_ms(&mut self, ms: u32) -> Result<(), Refusal> {
        let timeout = Item::Parameter(P::FieldbusTimeout.into());
        access::write(&mut self.parts, timeout, ms.cast_signed(), Memory::RamAndEeprom).map(drop)
    }

    fn set_connection_timeout_ms(&mut self, ms: u32) {
        let raw = ms.clamp(1, ENDLESS_MS).cast_signed();
        self.parts.parameters.set(P::FieldbusTimeout.into(), raw, Memory::Ram);
        self.parts.process_data.has_connection_timeout = true;
    }

    fn fault(&self) -> u8 {
        Drive::fault(self)
    }

    fn reset_timeout(&mut self) {
        if Drive::fault(self) == Fault::FIELDBUS_TIMEOUT.number() {
            self.set_fault(None);
        }
    }

    fn warn(&mut self, text: &'static str) {
        self.parts.events.warn(Warning::Text(text));
    }
}

/// What a drive's fieldbus card calls itself.
pub fn identity(setup: &Setup) -> Identity {
    let [product_code, product_name, model_name] = setup.spec().identity;
    Identity { product_code, product_name, model_name }
}

/// What a drive is to its fieldbus card.
pub fn kind(setup: &Setup) -> DeviceKind {
    setup.spec().device_kind
}

/// Whether a parameter service is for the fieldbus timeout P819, which a gateway has too.
pub fn is_for_timeout(request: &Telegram) -> bool {
    Param::from(P::FieldbusTimeout).index() == Some(request.index) && request.subindex == 0
}

/// The value that P819 holds after a write of `ms`.
pub fn check_timeout_ms(ms: u32) -> Result<u32, Refusal> {
    let raw =
        Param::from(P::FieldbusTimeout).check(Model::MovidriveB.catalog(), ms.cast_signed())?;
    Ok(raw.unsigned_abs())
}

/// Returns the timeout that a value of P819 stands for. Both ends of its range switch the timeout
/// off.
pub fn active_timeout_ms(ms: u32) -> Option<u32> {
    Some(ms).filter(|&ms| ms != 0 && ms != ENDLESS_MS)
}

/// A fault as a gateway shows it in place of a drive.
#[derive(Debug)]
pub struct GatewayFault {
    pub number: u8,
    pub name: &'static str,
    pub status_word: u16,
    pub title: String,
}

/// The fault for a drive that does not answer its gateway.
pub fn drive_gone_fault() -> GatewayFault {
    let fault = Fault::BEHIND_GATEWAY;
    GatewayFault {
        number: fault.number(),
        name: fault_name(fault.number()),
        status_word: fault.status_word(),
        title: fault.to_string(),
    }
}
