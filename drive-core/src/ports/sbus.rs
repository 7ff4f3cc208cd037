//! MOVILINK on SBus 1 and 2.

use vdrive_bus::Words;
use vdrive_bus::can::Frame;
use vdrive_bus::parameter::{Service, Telegram};
use vdrive_bus::sbus::{self, Identifier, Kind};

use super::deliver;
use crate::access;
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::parameters::P;
use crate::process_data::{Bus, Traffic};

/// Telegrams that wait for the sync. A later one of a kind replaces an earlier.
#[derive(Debug, Clone, Default)]
pub(super) struct Pending {
    output: Option<(Identifier, Words)>,
    /// First channel, second channel, group.
    requests: [Option<(Identifier, Telegram)>; 3],
}

/// Lets a drive hear a frame on `Bus::Sbus` or `Bus::Sbus2`.
pub fn receive(drive: &mut Drive, bus: Bus, frame: &Frame, send: &mut impl FnMut(Frame)) {
    let second = bus == Bus::Sbus2;
    let [address, group, sync] = if second {
        [P::Sbus2Address, P::Sbus2Group, P::Sbus2Sync]
    } else {
        [P::SbusAddress, P::SbusGroup, P::SbusSync]
    };
    let port = usize::from(second);
    let Some(id) = frame.standard_id().filter(|_| drive.power != Power::Off) else { return };
    if f64::from(id) == drive.parameters.number(sync) {
        let Pending { output, requests } = std::mem::take(&mut drive.ports.sbus[port]);
        output.into_iter().for_each(|(id, words)| exchange(drive, bus, id, &words, send));
        requests.into_iter().flatten().for_each(|(id, request)| serve(drive, id, &request, send));
        return;
    }
    let own = |id: &Identifier| {
        let row = if id.kind().is_group() { group } else { address };
        i32::from(id.address()) == drive.parameters.get(row)
    };
    let Some(id) = Identifier::parse(id).filter(own) else { return };
    let wrong_length = Warning::WrongLength { id: id.emit(), length: frame.dlc() };
    let channel = match id.kind() {
        Kind::Output | Kind::SyncOutput | Kind::GroupOutput => {
            return match sbus::parse_words(frame) {
                None => drive.events.warn(wrong_length),
                Some(words) if id.kind() == Kind::SyncOutput => {
                    drive.ports.sbus[port].output = Some((id, words));
                }
                Some(words) => exchange(drive, bus, id, &words, send),
            };
        }
        Kind::Request => 0,
        Kind::SecondRequest if drive.setup.spec().has_second_parameter_channel => 1,
        Kind::GroupRequest => 2,
        _ => return,
    };
    match sbus::parse_parameter(frame) {
        None => drive.events.warn(wrong_length),
        Some(request) if request.handshake() => {
            drive.ports.sbus[port].requests[channel] = Some((id, request));
        }
        Some(request) => serve(drive, id, &request, send),
    }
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
        _ => return drive.events.warn(Warning::GroupRead),
    };
    let response = access::serve(drive, request);
    answer
        .and_then(|kind| id.with_kind(kind).parameter_frame(&response))
        .into_iter()
        .for_each(send);
}
