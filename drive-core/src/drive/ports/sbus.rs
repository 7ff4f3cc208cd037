//! MOVILINK on SBus 1 and 2 (Serial Communication manual p. 37-43).

use vdrive_bus::can::Frame;
use vdrive_bus::can::medium::Outbox;
use vdrive_bus::movilink::parameter::{Service, Telegram};
use vdrive_bus::movilink::sbus::{self, Identifier, Kind};

use super::deliver;
use super::rejection::MovilinkRejection;
use crate::codes::event::Warning;
use crate::drive::Drive;
use crate::parameters::Revision;
use crate::parameters::choices::OutputWord;
use crate::parts::process_data::{self, TelegramKind};
use crate::parts::sbus::{Pending, has_address, is_own, is_sync, sync_id};
use crate::services::axis;
use crate::types::bus::Bus;
use crate::types::power::Power;

/// The bit rate that a drive is set to.
#[inline]
pub fn kilobits(drive: &Drive, bus: Bus) -> u32 {
    crate::parts::sbus::kilobits(&drive.parts.parameters, bus)
}

/// The frames that a drive wants to send.
#[inline]
pub fn outbox(drive: &mut Drive, bus: Bus) -> &mut Outbox {
    drive.parts.untracked().sbus.outbox(bus)
}

/// A key that changes when a port's protocol, rate or [`plain_identifiers`] may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings(Revision, u32);

impl Settings {
    /// The key of no drive.
    pub const UNKNOWN: Self = Self(Revision::NEVER, 0);
}

#[inline]
pub fn settings(drive: &Drive) -> Settings {
    Settings(drive.parts.parameters.revision(), drive.ipos.scom_definitions())
}

/// The identifiers beyond MOVILINK's that a drive may [heed](heeds).
pub fn plain_identifiers(drive: &Drive, bus: Bus) -> impl Iterator<Item = u16> {
    drive.ipos.scom().awaited().chain([sync_id(&drive.parts.parameters, bus)])
}

/// Whether [`receive`] might do anything with a frame. Most of those on a bus are for others.
#[inline]
pub fn heeds(drive: &Drive, bus: Bus, id: u16) -> bool {
    // An answer of any station may be for a MOVLNK.
    let is_for_it =
        |id: Identifier| id.kind().is_answer() || has_address(&drive.parts.parameters, bus, id);
    Identifier::parse(id).is_some_and(is_for_it)
        || is_sync(&drive.parts.parameters, bus, id)
        || drive.ipos.scom().awaits(id)
}

/// Whether a frame can be no more to a drive than an object of its program.
#[inline]
pub fn is_plain_object(drive: &Drive, bus: Bus, id: u16) -> bool {
    Identifier::parse(id).is_none() && !is_sync(&drive.parts.parameters, bus, id)
}

/// Whether an identifier is the drive's own, its group's, its sync or that of an object it
/// receives.
pub fn is_addressed(drive: &Drive, bus: Bus, id: u16) -> bool {
    Identifier::parse(id).is_some_and(|id| is_own(&drive.parts.parameters, bus, id))
        || is_sync(&drive.parts.parameters, bus, id)
        || drive.ipos.scom().awaits(id)
}

/// Which of the drive's PO words are control words. A program's control word is taken to be the
/// first.
pub fn control_words(drive: &Drive) -> [bool; 3] {
    let layout = process_data::layout(&drive.parts.parameters);
    std::array::from_fn(|n| match layout[n] {
        OutputWord::ControlWord1 | OutputWord::ControlWord2 => true,
        OutputWord::Ipos | OutputWord::None => n == 0,
        _ => false,
    })
}

/// Lets a drive hear a frame on `Bus::Sbus` or `Bus::Sbus2`.
pub fn receive(drive: &mut Drive, bus: Bus, frame: &Frame, send: &mut impl FnMut(Frame)) {
    drive.ports.rejection = None;
    let Some(id) = frame.standard_id().filter(|_| drive.power() != Power::Off) else { return };
    if drive.ipos.scom().awaits(id) {
        drive.ipos.receive_object(drive.parts.wake(), bus, id, frame);
    }
    if is_sync(&drive.parts.parameters, bus, id) {
        let parts = drive.parts.wake();
        axis::note_sync(parts);
        let Pending { output, requests } = parts.sbus.take_pending(bus);
        output.into_iter().for_each(|(id, words)| exchange(drive, bus, id, &words, send));
        requests.into_iter().flatten().for_each(|(id, request)| serve(drive, id, &request, send));
        return;
    }
    let Some(id) = Identifier::parse(id) else { return };
    drive.ipos.receive_answer(bus, id, frame);
    if !is_own(&drive.parts.parameters, bus, id) {
        return;
    }
    match id.kind() {
        Kind::Output | Kind::SyncOutput | Kind::GroupOutput => {
            receive_words(drive, bus, id, frame, send)
        }
        Kind::Request | Kind::GroupRequest => receive_request(drive, bus, id, frame, send),
        Kind::SecondRequest if drive.parts.setup.spec().has_second_parameter_channel => {
            receive_request(drive, bus, id, frame, send);
        }
        Kind::SecondRequest | Kind::SecondResponse if drive.ipos.scom().awaits(id.emit()) => {}
        Kind::SecondRequest => drive.ports.rejection = Some(MovilinkRejection::SecondChannel(id)),
        Kind::Input | Kind::Response | Kind::SecondResponse => {
            drive.ports.rejection = Some(MovilinkRejection::AnswerIdentifier(id));
        }
    }
}

fn receive_words(
    drive: &mut Drive,
    bus: Bus,
    id: Identifier,
    frame: &Frame,
    send: &mut impl FnMut(Frame),
) {
    let Some(words) = sbus::parse_words(frame) else { return reject_length(drive, id, frame) };
    if id.kind() != Kind::SyncOutput {
        exchange(drive, bus, id, &words, send);
    } else if drive.parts.untracked().sbus.hold_output(bus, id, words) {
        reject_unsynced(drive, bus, id);
    }
}

/// A set handshake bit asks for the service to run after the next sync (Serial Communication manual
/// p. 43).
fn receive_request(
    drive: &mut Drive,
    bus: Bus,
    id: Identifier,
    frame: &Frame,
    send: &mut impl FnMut(Frame),
) {
    let Some(request) = sbus::parse_parameter(frame) else {
        return reject_length(drive, id, frame);
    };
    if !request.handshake() {
        serve(drive, id, &request, send);
    } else if drive.parts.untracked().sbus.hold_request(bus, id, request) {
        reject_unsynced(drive, bus, id);
    }
}

fn reject_length(drive: &mut Drive, id: Identifier, frame: &Frame) {
    drive.parts.events.warn(Warning::WrongLength { id: id.emit(), length: frame.dlc() });
    drive.ports.rejection = Some(MovilinkRejection::FrameLength { id, length: frame.dlc() });
}

fn reject_unsynced(drive: &mut Drive, bus: Bus, id: Identifier) {
    drive.ports.rejection =
        Some(MovilinkRejection::NoSync { id, sync: sync_id(&drive.parts.parameters, bus) });
}

fn exchange(
    drive: &mut Drive,
    bus: Bus,
    id: Identifier,
    words: &[u16],
    send: &mut impl FnMut(Frame),
) {
    deliver(drive, bus, TelegramKind::Cyclic, 0, words);
    if !id.kind().is_group() {
        let input = &drive.parts.input_data.words(bus)[..words.len()];
        id.with_kind(Kind::Input).words_frame(input).into_iter().for_each(send);
    }
}

fn serve(drive: &mut Drive, id: Identifier, request: &Telegram, send: &mut impl FnMut(Frame)) {
    let answer = match id.kind() {
        Kind::Request => Some(Kind::Response),
        Kind::SecondRequest => Some(Kind::SecondResponse),
        _ => None,
    };
    if answer.is_none() && !request.service().is_ok_and(Service::is_write) {
        drive.ports.rejection = Some(MovilinkRejection::GroupRead);
        return drive.parts.events.warn(Warning::GroupRead);
    }
    let response = super::serve(drive, request);
    answer
        .and_then(|kind| id.with_kind(kind).parameter_frame(&response))
        .into_iter()
        .for_each(send);
}
