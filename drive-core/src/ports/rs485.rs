//! MOVILINK on RS-485, as a slave and as the master.

use vdrive_bus::parameter::{self, Refusal, Service};
use vdrive_bus::rs485::{Recipient, Telegram};

use super::{Rejection, deliver};
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::model::Family;
use crate::parameters::P;
use crate::process_data::{Bus, Traffic};

/// From the end of a request to the end of its answer.
const PATIENCE_MS: u64 = 100;
/// After a telegram that gets no answer.
const GAP_MS: u64 = 25;
const FIRST_GROUP: u8 = 100;
/// The place of the type in a telegram.
const TYPE_BYTE: usize = 2;

#[derive(Debug, Clone, Default)]
pub(super) struct Port {
    /// The last result of the cyclic parameter channel, whose handshake bit is the drive's.
    channel: parameter::Telegram,
    /// The request that gave that result.
    served: parameter::Telegram,
    /// The index of another service, which has come without a change of the handshake bit.
    unserved: Option<u16>,
    /// Until the line takes it.
    outgoing: Option<Telegram>,
    /// The request that someone waits on.
    asked: Option<Telegram>,
    answer: Option<Telegram>,
    busy_until_ms: u64,
    /// As a master: the handshake bit that each address is known to hold. It outlasts a program.
    handshakes: [u64; 4],
}

/// How a master's request has ended.
#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    Answered(Telegram),
    /// It was for a group.
    Sent,
    Silent,
}

pub(crate) fn is_free(drive: &Drive) -> bool {
    drive.ports.rs485.asked.is_none() && drive.time_ms() >= drive.ports.rs485.busy_until_ms
}

/// The handshake bit that makes a station run a cyclic service.
pub(crate) fn next_handshake(drive: &Drive, address: u8) -> bool {
    drive.ports.rs485.handshakes[usize::from(address / 64)] >> (address % 64) & 1 == 0
}

impl Port {
    /// Notes the handshake bit that `address` holds after this telegram.
    fn note_handshake(&mut self, address: u8, telegram: &Telegram) {
        if let Some(channel) = telegram.parameter().filter(|_| telegram.is_cyclic()) {
            let bits = &mut self.handshakes[usize::from(address / 64)];
            *bits =
                *bits & !(1 << (address % 64)) | u64::from(channel.handshake()) << (address % 64);
        }
    }
}

/// Sends a request. [`poll`] must then be asked until it has an outcome.
pub(crate) fn begin(drive: &mut Drive, request: Telegram) {
    begin_unheeded(drive, request.clone());
    drive.ports.rs485.asked = Some(request);
}

pub(crate) fn begin_unheeded(drive: &mut Drive, request: Telegram) {
    let line_ms = request.line_us(drive.setup.baud).div_ceil(1000);
    let until_ms =
        drive.time_ms() + line_ms + if request.wants_answer() { PATIENCE_MS } else { GAP_MS };
    let port = &mut drive.ports.rs485;
    (port.outgoing, port.answer, port.busy_until_ms) = (Some(request), None, until_ms);
}

pub(crate) fn poll(drive: &mut Drive) -> Option<Outcome> {
    let (now_ms, port) = (drive.time_ms(), &mut drive.ports.rs485);
    let outcome = match port.answer.take() {
        Some(answer) => Outcome::Answered(answer),
        None if now_ms < port.busy_until_ms => return None,
        None if port.asked.as_ref().is_some_and(Telegram::wants_answer) => Outcome::Silent,
        None => Outcome::Sent,
    };
    match (&outcome, port.asked.take()) {
        (Outcome::Answered(answer), Some(asked)) => port.note_handshake(asked.address(), answer),
        (Outcome::Sent, Some(asked)) => port.note_handshake(asked.address(), &asked),
        _ => {}
    }
    port.busy_until_ms = now_ms;
    Some(outcome)
}

/// Whoever began the request is gone.
pub(crate) fn abandon(drive: &mut Drive) {
    drive.ports.rs485.asked = None;
}

/// The request that a drive wants to put on its line.
pub fn take_request(drive: &mut Drive) -> Option<Telegram> {
    drive.ports.rs485.outgoing.take()
}

/// The index of a cyclic service that waits for the master to change the handshake bit.
pub(crate) fn unserved(drive: &Drive) -> Option<u16> {
    drive.ports.rs485.unserved
}

/// Whether a request is for this drive, alone or among others.
pub fn is_addressed(drive: &Drive, request: &Telegram) -> bool {
    if !is_slave(drive) {
        return false;
    }
    let own = drive.parameters.get(P::Rs485Address);
    match request.recipient() {
        Recipient::Any | Recipient::Broadcast => true,
        Recipient::Unit(address) => own == address.into(),
        Recipient::Group(group) if drive.setup.spec().family == Family::Movimot => {
            own + i32::from(FIRST_GROUP) == group.into()
        }
        Recipient::Group(group) => drive.parameters.get(P::Rs485Group) == group.into(),
        Recipient::Nobody => false,
    }
}

/// Whether it can be a slave on its line, which an MQx cannot.
pub fn is_slave(drive: &Drive) -> bool {
    drive.setup.spec().family != Family::Mqx
}

/// Lets a drive hear a telegram, and returns its answer if one is due.
pub fn receive(drive: &mut Drive, telegram: &Telegram) -> Option<Telegram> {
    drive.ports.rejection = None;
    let port = &mut drive.ports.rs485;
    if port.asked.as_ref().is_some_and(|asked| telegram.is_answer_to(asked)) {
        port.answer = Some(telegram.clone());
    }
    if drive.power == Power::Off || !telegram.is_request() || !is_addressed(drive, telegram) {
        return None;
    }
    let is_movimot = drive.setup.spec().family == Family::Movimot;
    if is_movimot && !telegram.kind().suits_movimot() {
        drive.ports.rejection = Some(Rejection::MovimotType(telegram.emit()[TYPE_BYTE]));
        return None;
    }
    let (answers, cyclic) = (telegram.wants_answer(), telegram.is_cyclic());
    let result = match telegram.parameter() {
        Some(request) if cyclic => serve_cyclic(drive, request, answers),
        Some(request) => serve(drive, request, answers),
        None => parameter::Telegram::default(),
    };
    if !is_movimot || drive.parameters.is_on(P::Rs485Address) {
        let traffic = if cyclic { Traffic::Cyclic } else { Traffic::Acyclic };
        deliver(drive, Bus::Rs485, traffic, 0, telegram.words());
    } else if telegram.words().iter().any(|&word| word != 0) {
        drive.ports.rejection = Some(Rejection::MovimotAddress);
    }
    if is_movimot && !cyclic && !telegram.words().is_empty() {
        drive.process_data.disarm(Bus::Rs485);
    }
    let [a, b, c, ..] = drive.process_data.mailbox(Bus::Rs485).input;
    answers.then(|| telegram.response(result, [a, b, c]))
}

/// In a cyclic telegram, a service runs only when the handshake bit changes.
fn serve_cyclic(
    drive: &mut Drive,
    request: &parameter::Telegram,
    answers: bool,
) -> parameter::Telegram {
    if request.handshake() != drive.ports.rs485.channel.handshake() {
        drive.ports.rs485.channel = serve(drive, request, answers);
        drive.ports.rs485.served = *request;
    }
    let port = &mut drive.ports.rs485;
    let is_new = *request != port.served && request.service() != Ok(Service::None);
    port.unserved = is_new.then_some(request.index);
    if is_new {
        drive.ports.rejection = Some(Rejection::Handshake { index: request.index });
    }
    drive.ports.rs485.channel
}

fn serve(drive: &mut Drive, request: &parameter::Telegram, answers: bool) -> parameter::Telegram {
    let service = request.service().unwrap_or(Service::None);
    if !answers && service != Service::None && !service.is_write() {
        drive.events.warn(Warning::GroupRead);
        drive.ports.rejection = Some(Rejection::GroupRead);
    }
    if drive.setup.spec().family == Family::Movimot && service.is_write() {
        let (index, refusal) = (request.index, Refusal::NotImplemented);
        drive.events.warn(Warning::Refused { index, refusal });
        drive.ports.rejection = Some(Rejection::Service { index, refusal });
        return request.response(Err(refusal));
    }
    super::serve(drive, request)
}
