//! MOVILINK on RS-485.

use vdrive_bus::parameter::{self, Service};
use vdrive_bus::rs485::{Recipient, Telegram};

use super::deliver;
use crate::access;
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::P;
use crate::process_data::{Bus, Traffic};

/// The cyclic parameter channel: its last result, whose handshake bit is the drive's.
#[derive(Debug, Clone, Default)]
pub(super) struct Channel(parameter::Telegram);

/// Lets a drive hear a telegram, and returns its answer if one is due.
pub fn receive(drive: &mut Drive, telegram: &Telegram) -> Option<Telegram> {
    let is = |row, address: u8| drive.parameters.get(row) == i32::from(address);
    let answers = match telegram.recipient() {
        _ if drive.power == Power::Off || !telegram.is_request() => return None,
        Recipient::Any => true,
        Recipient::Unit(address) if is(P::Rs485Address, address) => true,
        Recipient::Broadcast => false,
        Recipient::Group(address) if is(P::Rs485Group, address) => false,
        _ => return None,
    };
    let cyclic = telegram.is_cyclic();
    let result = telegram.parameter().map(|request| {
        if !cyclic || request.handshake() != drive.ports.rs485.0.handshake() {
            if !answers && request.service().is_ok_and(|s| s != Service::None && !s.is_write()) {
                drive.events.warn(Warning::GroupRead);
            }
            let response = access::serve(drive, request);
            if !cyclic {
                return response;
            }
            drive.ports.rs485.0 = response;
        }
        drive.ports.rs485.0
    });
    let traffic = if cyclic { Traffic::Cyclic } else { Traffic::Acyclic };
    deliver(drive, Bus::Rs485, traffic, 0, telegram.words());
    let [a, b, c, ..] = drive.process_data.mailbox(Bus::Rs485).input;
    answers.then(|| telegram.response(result.unwrap_or_default(), [a, b, c]))
}
