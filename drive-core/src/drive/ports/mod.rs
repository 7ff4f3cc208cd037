//! How a drive answers on each bus. Requests are served on arrival; time never passes here.

pub mod canopen;
pub mod fieldbus;
mod rejection;
pub mod rs485;
pub mod sbus;

use vdrive_bus::movilink::parameter::{Refusal, Telegram};

use super::{Drive, program};
use crate::codes::event::Warning;
use crate::model::WordLayout;
use crate::parameters::P;
use crate::parts::process_data::{self, TelegramKind};
use crate::types::bus::Bus;

pub use rejection::MovilinkRejection;

/// A bus whose PO data are older than this no longer feeds the drive.
const FED_MS: u64 = 1000;

/// What the ports remember between telegrams.
#[derive(Debug, Clone, Default)]
pub(super) struct Ports {
    /// When PO data last came on each bus.
    fed_ms: [Option<u64>; Bus::ALL.len()],
    /// Why the last telegram was refused or ignored, if it was.
    rejection: Option<MovilinkRejection>,
    /// The CANopen node of each SBus that has one.
    nodes: [Option<Box<vdrive_bus::canopen::Node>>; 2],
}

pub(crate) fn deliver(
    drive: &mut Drive,
    bus: Bus,
    kind: TelegramKind,
    offset: usize,
    words: &[u16],
) {
    let before = drive.parts.process_data.mailbox(bus).received;
    let is_repeat = drive.parts.process_data.is_repeat(bus, offset, words);
    let parts = if is_repeat { drive.parts.wake() } else { &mut *drive.parts };
    if let Some(warning) = parts.process_data.receive(&parts.parameters, bus, kind, offset, words) {
        parts.events.warn(warning);
    }
    if words.is_empty() {
        return;
    }
    drive.ports.fed_ms[bus as usize] = Some(drive.time_ms());
    drive.follow_po_data(bus, &before);
    let bus_title = drive.parts.setup.bus_title(bus);
    if !drive.parts.parameters.is_on(P::PoEnable) {
        drive.parts.events.warn(Warning::OutputDisabled { bus_title });
    } else if !is_source(drive, bus) && words.iter().any(|&word| word != 0) {
        // A program can read the words of any bus, and a master of P750 may send on two.
        let may_be_meant =
            program::name(drive).is_some() || process_data::is_slave(&drive.parts.parameters);
        if !may_be_meant {
            drive.parts.events.warn(Warning::OutputUnused { bus_title, choice: bus.spec().choice });
        }
    }
}

/// Answers a request of the parameter channel.
fn serve(drive: &mut Drive, request: &Telegram) -> Telegram {
    let response = drive.serve(request);
    if let Some(refusal) = response.outcome().err().and_then(Refusal::of_code) {
        drive.ports.rejection = Some(MovilinkRejection::Service { index: request.index, refusal });
    }
    response
}

/// What the drive refused or ignored of the last telegram that it heard.
#[inline]
pub fn take_rejection(drive: &mut Drive) -> Option<MovilinkRejection> {
    drive.ports.rejection.take()
}

/// Whether a drive takes its control word or its setpoint from a bus.
#[inline]
pub fn is_source(drive: &Drive, bus: Bus) -> bool {
    let parameters = &drive.parts.parameters;
    Bus::of_control(parameters) == Some(bus)
        || Bus::of_setpoint(parameters) == Some(bus)
        || bus == Bus::Fieldbus && drive.parts.setup.spec().word_layout == WordLayout::PassThrough
}

/// Whether PO data have come on a bus within the last second.
pub fn is_fed(drive: &Drive, bus: Bus) -> bool {
    drive.ports.fed_ms[bus as usize].is_some_and(|then_ms| drive.time_ms() < then_ms + FED_MS)
}

/// The timeout of a bus, or `None` while it is off.
pub fn timeout_ms(drive: &Drive, bus: Bus) -> Option<u32> {
    bus.timeout_ms(&drive.parts.parameters)
}

/// A drive's own address on a bus. On the fieldbus it is 0.
pub fn address(drive: &Drive, bus: Bus) -> u8 {
    let row = match bus {
        Bus::Sbus => P::SbusAddress,
        Bus::Sbus2 => P::Sbus2Address,
        Bus::Rs485 => P::Rs485Address,
        Bus::Fieldbus => return 0,
    };
    drive.parts.parameters.get(row) as u8
}
