//! MOVILINK on RS-485, as a slave and as the master.

use vdrive_bus::movilink::parameter::{self, Refusal, Service};
use vdrive_bus::movilink::rs485::{Recipient, Telegram};

use super::deliver;
use super::rejection::MovilinkRejection;
use crate::codes::event::Warning;
use crate::drive::Drive;
use crate::model::Rs485Role;
use crate::parameters::P;
use crate::parts::process_data::TelegramKind;
use crate::types::bus::Bus;
use crate::types::power::Power;

const FIRST_GROUP: u8 = 100;
/// The offset of the type byte in a telegram.
const TYPE_BYTE: usize = 2;

/// The request that a drive wants to put on its line.
pub fn take_request(drive: &mut Drive) -> Option<Telegram> {
    drive.parts.untracked().rs485.used_mut()?.take_request()
}

/// Whether a request is for this drive, alone or among others.
pub fn is_addressed(drive: &Drive, request: &Telegram) -> bool {
    if !is_slave(drive) {
        return false;
    }
    let own = drive.parts.parameters.get(P::Rs485Address);
    match request.recipient() {
        Recipient::Any | Recipient::Broadcast => true,
        Recipient::Unit(address) => own == address.into(),
        Recipient::Group(group)
            if drive.parts.setup.spec().rs485_role == Rs485Role::SimpleSlave =>
        {
            own + i32::from(FIRST_GROUP) == group.into()
        }
        Recipient::Group(group) => drive.parts.parameters.get(P::Rs485Group) == group.into(),
        Recipient::Nobody => false,
    }
}

/// Whether the drive can be a slave on its line, which an MQx cannot.
pub fn is_slave(drive: &Drive) -> bool {
    drive.parts.setup.spec().rs485_role != Rs485Role::MasterOnly
}

/// Lets a drive hear a telegram, and returns its answer if one is due.
pub fn receive(drive: &mut Drive, telegram: &Telegram) -> Option<Telegram> {
    drive.ports.rejection = None;
    // A drive that waits for an answer does not rest.
    if let Some(port) = drive.parts.untracked().rs485.used_mut() {
        port.hear(telegram);
    }
    if drive.power() == Power::Off || !telegram.is_request() || !is_addressed(drive, telegram) {
        return None;
    }
    let is_simple = drive.parts.setup.spec().rs485_role == Rs485Role::SimpleSlave;
    if is_simple && !telegram.kind().suits_movimot() {
        drive.ports.rejection = Some(MovilinkRejection::MovimotType(telegram.emit()[TYPE_BYTE]));
        return None;
    }
    let (answers, cyclic) = (telegram.wants_answer(), telegram.is_cyclic());
    let result = match telegram.parameter() {
        Some(request) if cyclic => serve_cyclic(drive, request, answers),
        Some(request) => serve(drive, request, answers),
        None => parameter::Telegram::default(),
    };
    if !is_simple || drive.parts.parameters.is_on(P::Rs485Address) {
        let kind = if cyclic { TelegramKind::Cyclic } else { TelegramKind::Acyclic };
        deliver(drive, Bus::Rs485, kind, 0, telegram.words());
    } else if telegram.words().iter().any(|&word| word != 0) {
        drive.ports.rejection = Some(MovilinkRejection::MovimotAddress);
    }
    if is_simple && !cyclic && !telegram.words().is_empty() {
        drive.parts.process_data.disarm(Bus::Rs485);
    }
    let [a, b, c, ..] = drive.parts.input_data.words(Bus::Rs485);
    answers.then(|| telegram.response(result, [a, b, c]))
}

/// Serves the parameter channel of a cyclic telegram, where a service runs only when the handshake
/// bit changes (Serial Communication manual p. 32-34).
fn serve_cyclic(
    drive: &mut Drive,
    request: &parameter::Telegram,
    answers: bool,
) -> parameter::Telegram {
    let is_due = request.handshake() != drive.parts.rs485.cyclic_result().handshake();
    let result = is_due.then(|| serve(drive, request, answers));
    drive.parts.rs485.note_cyclic(request, result);
    if let Some(index) = drive.parts.rs485.unserved() {
        drive.ports.rejection = Some(MovilinkRejection::Handshake { index });
    }
    drive.parts.rs485.cyclic_result()
}

fn serve(drive: &mut Drive, request: &parameter::Telegram, answers: bool) -> parameter::Telegram {
    let service = request.service().unwrap_or(Service::None);
    if !answers && service != Service::None && !service.is_write() {
        drive.parts.events.warn(Warning::GroupRead);
        drive.ports.rejection = Some(MovilinkRejection::GroupRead);
    }
    if drive.parts.setup.spec().rs485_role == Rs485Role::SimpleSlave && service.is_write() {
        let (index, refusal) = (request.index, Refusal::NotImplemented);
        drive.parts.events.warn(Warning::Refused { index, refusal });
        drive.ports.rejection = Some(MovilinkRejection::Service { index, refusal });
        return request.response(Err(refusal));
    }
    super::serve(drive, request)
}
