//! MOVILINK on RS-485, as a slave and as the master.

use vdrive_bus::parameter::{self, Refusal, Service};
use vdrive_bus::rs485::{Recipient, Telegram};

use super::deliver;
use crate::access;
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

#[derive(Debug, Clone, Default)]
pub(super) struct Port {
    /// The last result of the cyclic parameter channel, whose handshake bit is the drive's.
    channel: parameter::Telegram,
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

/// Lets a drive hear a telegram, and returns its answer if one is due.
pub fn receive(drive: &mut Drive, telegram: &Telegram) -> Option<Telegram> {
    let port = &mut drive.ports.rs485;
    if port.asked.as_ref().is_some_and(|asked| telegram.is_answer_to(asked)) {
        port.answer = Some(telegram.clone());
    }
    let family = drive.setup.spec().family;
    let is_movimot = family == Family::Movimot;
    let own = drive.parameters.get(P::Rs485Address);
    let group =
        if is_movimot { own + i32::from(FIRST_GROUP) } else { drive.parameters.get(P::Rs485Group) };
    let answers = match telegram.recipient() {
        _ if drive.power == Power::Off || !telegram.is_request() || family == Family::Mqx => {
            return None;
        }
        _ if is_movimot && !telegram.kind().suits_movimot() => return None,
        Recipient::Any => true,
        Recipient::Unit(address) if own == address.into() => true,
        Recipient::Broadcast => false,
        Recipient::Group(address) if group == address.into() => false,
        _ => return None,
    };
    let cyclic = telegram.is_cyclic();
    let result = telegram.parameter().map(|request| {
        if !cyclic || request.handshake() != drive.ports.rs485.channel.handshake() {
            if !answers && request.service().is_ok_and(|s| s != Service::None && !s.is_write()) {
                drive.events.warn(Warning::GroupRead);
            }
            let response = match request.service() {
                Ok(service) if is_movimot && service.is_write() => {
                    request.response(Err(Refusal::NotImplemented))
                }
                _ => access::serve(drive, request),
            };
            if !cyclic {
                return response;
            }
            drive.ports.rs485.channel = response;
        }
        drive.ports.rs485.channel
    });
    if !is_movimot || own != 0 {
        let traffic = if cyclic { Traffic::Cyclic } else { Traffic::Acyclic };
        deliver(drive, Bus::Rs485, traffic, 0, telegram.words());
    }
    if is_movimot && !cyclic && !telegram.words().is_empty() {
        drive.process_data.disarm(Bus::Rs485);
    }
    let [a, b, c, ..] = drive.process_data.mailbox(Bus::Rs485).input;
    answers.then(|| telegram.response(result.unwrap_or_default(), [a, b, c]))
}
