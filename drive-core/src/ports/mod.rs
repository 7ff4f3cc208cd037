//! How a drive answers on each bus. Requests are served on arrival; time never passes here.

mod card;
pub mod gateway;
pub mod modbus;
pub mod rs485;
pub mod sbus;

use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::P;
use crate::process_data::{Bus, Traffic};

/// What the ports remember between telegrams.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ports {
    sbus: [sbus::Port; 2],
    rs485: rs485::Port,
    modbus: card::Card,
}

impl Ports {
    pub(crate) fn prefetch(&self) {
        crate::cache::fetch_start(&self.sbus[0].outbox);
    }

    pub(crate) fn restart(&mut self) {
        *self = Self::default();
    }
}

pub(crate) fn deliver(drive: &mut Drive, bus: Bus, traffic: Traffic, offset: usize, words: &[u16]) {
    drive.process_data.receive(&drive.parameters, (bus, traffic), offset, words);
    if !words.is_empty() && !drive.parameters.is_on(P::PoEnable) {
        drive.events.warn(Warning::OutputDisabled(bus));
    }
}
