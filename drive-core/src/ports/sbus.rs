//! MOVILINK on SBus 1 and 2.

use vdrive_bus::Words;
use vdrive_bus::can::Frame;
use vdrive_bus::medium::Outbox;
use vdrive_bus::parameter::{Service, Telegram};
use vdrive_bus::sbus::{self, Identifier, Kind};

use super::{Rejection, deliver};
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::P;
use crate::parameters::choices::OutputWord;
use crate::process_data::{self, Bus, Traffic};
use crate::program::{movilink, scom};

/// Telegrams that wait for the sync. A later one of a kind replaces an earlier.
#[derive(Debug, Clone, Default)]
struct Pending {
    output: Option<(Identifier, Words)>,
    /// First channel, second channel, group.
    requests: [Option<(Identifier, Telegram)>; 3],
}

#[derive(Debug, Clone, Default)]
pub(super) struct Port {
    pending: Pending,
    pub(super) outbox: Outbox,
}

/// 0 for SBus 1, and 1 for SBus 2.
#[inline]
pub(crate) fn port(bus: Bus) -> usize {
    usize::from(bus == Bus::Sbus2)
}

/// A parameter that each SBus has.
#[inline(always)]
fn setting(drive: &Drive, bus: Bus, [first, second]: [P; 2]) -> i32 {
    if bus == Bus::Sbus2 { drive.parameters.get(second) } else { drive.parameters.get(first) }
}

/// The bit rate that a drive is set to.
#[inline]
pub fn kilobits(drive: &Drive, bus: Bus) -> u32 {
    125 << setting(drive, bus, [P::SbusRate, P::Sbus2Rate])
}

/// The frames that a drive wants to send.
#[inline]
pub fn outbox(drive: &mut Drive, bus: Bus) -> &mut Outbox {
    &mut drive.ports.sbus[port(bus)].outbox
}

#[inline]
pub(crate) fn is_sync(drive: &Drive, bus: Bus, id: u16) -> bool {
    i32::from(id) * 1000 == setting(drive, bus, [P::SbusSync, P::Sbus2Sync])
}

/// Sends a frame of the drive's own. A sync follows the data that were posted before it.
pub(crate) fn post(drive: &mut Drive, bus: Bus, frame: Frame) {
    match frame.standard_id() {
        Some(id) if frame.dlc() == 0 || is_sync(drive, bus, id) => {
            outbox(drive, bus).push_behind(frame)
        }
        _ => outbox(drive, bus).push(frame),
    }
}

fn is_own(drive: &Drive, bus: Bus, id: Identifier) -> bool {
    let own = match id.kind().is_group() {
        true => setting(drive, bus, [P::SbusGroup, P::Sbus2Group]),
        false => setting(drive, bus, [P::SbusAddress, P::Sbus2Address]),
    };
    i32::from(id.address()) == own
}

/// Whether the drive's MOVILINK uses an identifier.
pub(crate) fn is_reserved(drive: &Drive, bus: Bus, id: u16) -> bool {
    let has_kind = |id: &Identifier| {
        drive.setup.spec().has_second_parameter_channel
            || !matches!(id.kind(), Kind::SecondRequest | Kind::SecondResponse)
    };
    Identifier::parse(id).filter(has_kind).is_some_and(|id| is_own(drive, bus, id))
}

/// Whether [`receive`] might do anything with a frame. Most of those on a bus are for others.
#[inline]
pub fn heeds(drive: &Drive, bus: Bus, id: u16) -> bool {
    Identifier::parse(id).is_some() || is_sync(drive, bus, id) || scom::awaits(drive, id)
}

/// Whether an identifier is the drive's own, its group's, its sync or that of an object it receives.
pub fn is_addressed(drive: &Drive, bus: Bus, id: u16) -> bool {
    Identifier::parse(id).is_some_and(|id| is_own(drive, bus, id))
        || is_sync(drive, bus, id)
        || scom::awaits(drive, id)
}

/// Which of its PO words are control words. A program's is taken to be the first.
pub fn control_words(drive: &Drive) -> [bool; 3] {
    let layout = process_data::layout(&drive.parameters);
    std::array::from_fn(|n| match layout[n] {
        OutputWord::ControlWord1 | OutputWord::ControlWord2 => true,
        OutputWord::Ipos | OutputWord::None => n == 0,
        _ => false,
    })
}

fn sync_id(drive: &Drive, bus: Bus) -> u16 {
    (setting(drive, bus, [P::SbusSync, P::Sbus2Sync]) / 1000) as u16
}

/// The identifier of a telegram that waits for the sync, and that of the sync.
pub(crate) fn awaited_sync(drive: &Drive, bus: Bus) -> Option<(Identifier, u16)> {
    let Pending { output, requests } = &drive.ports.sbus[port(bus)].pending;
    let request = requests.iter().flatten().map(|request| request.0).next();
    Some((output.as_ref().map(|output| output.0).or(request)?, sync_id(drive, bus)))
}

/// Lets a drive hear a frame on `Bus::Sbus` or `Bus::Sbus2`.
pub fn receive(drive: &mut Drive, bus: Bus, frame: &Frame, send: &mut impl FnMut(Frame)) {
    drive.ports.rejection = None;
    let Some(id) = frame.standard_id().filter(|_| drive.power != Power::Off) else { return };
    scom::receive(drive, bus, id, frame);
    if is_sync(drive, bus, id) {
        drive.positioning.following.has_sync = true;
        let Pending { output, requests } = std::mem::take(&mut drive.ports.sbus[port(bus)].pending);
        output.into_iter().for_each(|(id, words)| exchange(drive, bus, id, &words, send));
        requests.into_iter().flatten().for_each(|(id, request)| serve(drive, id, &request, send));
        return;
    }
    let Some(id) = Identifier::parse(id) else { return };
    movilink::hear(drive, bus, id, frame);
    if !is_own(drive, bus, id) {
        return;
    }
    let channel = match id.kind() {
        Kind::Output | Kind::SyncOutput | Kind::GroupOutput => {
            return match sbus::parse_words(frame) {
                None => reject_length(drive, id, frame),
                Some(words) if id.kind() == Kind::SyncOutput => {
                    if drive.ports.sbus[port(bus)].pending.output.replace((id, words)).is_some() {
                        reject_unsynced(drive, bus, id);
                    }
                }
                Some(words) => exchange(drive, bus, id, &words, send),
            };
        }
        Kind::Request => 0,
        Kind::SecondRequest if drive.setup.spec().has_second_parameter_channel => 1,
        Kind::GroupRequest => 2,
        Kind::SecondRequest | Kind::SecondResponse if scom::awaits(drive, id.emit()) => return,
        Kind::SecondRequest => return drive.ports.rejection = Some(Rejection::SecondChannel(id)),
        Kind::Input | Kind::Response | Kind::SecondResponse => {
            return drive.ports.rejection = Some(Rejection::AnswerIdentifier(id));
        }
    };
    match sbus::parse_parameter(frame) {
        None => reject_length(drive, id, frame),
        Some(request) if request.handshake() => {
            let waiting = &mut drive.ports.sbus[port(bus)].pending.requests[channel];
            if waiting.replace((id, request)).is_some() {
                reject_unsynced(drive, bus, id);
            }
        }
        Some(request) => serve(drive, id, &request, send),
    }
}

fn reject_length(drive: &mut Drive, id: Identifier, frame: &Frame) {
    drive.events.warn(Warning::WrongLength { id: id.emit(), length: frame.dlc() });
    drive.ports.rejection = Some(Rejection::FrameLength { id, length: frame.dlc() });
}

fn reject_unsynced(drive: &mut Drive, bus: Bus, id: Identifier) {
    drive.ports.rejection = Some(Rejection::NoSync { id, sync: sync_id(drive, bus) });
}

fn exchange(
    drive: &mut Drive,
    bus: Bus,
    id: Identifier,
    words: &[u16],
    send: &mut impl FnMut(Frame),
) {
    deliver(drive, bus, Traffic::Cyclic, 0, words);
    if !id.kind().is_group() {
        let input = &drive.process_data.mailbox(bus).input[..words.len()];
        id.with_kind(Kind::Input).words_frame(input).into_iter().for_each(send);
    }
}

fn serve(drive: &mut Drive, id: Identifier, request: &Telegram, send: &mut impl FnMut(Frame)) {
    let answer = match id.kind() {
        Kind::Request => Some(Kind::Response),
        Kind::SecondRequest => Some(Kind::SecondResponse),
        _ if request.service().is_ok_and(Service::is_write) => None,
        _ => {
            drive.ports.rejection = Some(Rejection::GroupRead);
            return drive.events.warn(Warning::GroupRead);
        }
    };
    let response = super::serve(drive, request);
    answer
        .and_then(|kind| id.with_kind(kind).parameter_frame(&response))
        .into_iter()
        .for_each(send);
}
