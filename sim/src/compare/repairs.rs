//! Gives the rig what only the answers show: a request that the capture lacks, and a drive's own fault.

use std::collections::BTreeMap;

use vdrive_bus::device::Target;
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_bus::movilink::rs485;
use vdrive_bus::movilink::sbus::{Identifier, Kind};
use vdrive_core::ports;

use super::following::Following;
use super::options::Options;
use super::record::{Record, visit};
use super::report::Moment;
use super::source::{Sample, Source};
use super::summary::Layout;
use super::timeline::Payload;
use crate::ids::{BusId, DeviceId, LineId, Medium, SbusId};
use crate::rig::Rig;

/// The type of an acyclic RS-485 telegram that has only the parameter channel.
const ACYCLIC_SERVICE: u8 = 0x86;
const MANUAL_RESET: &str = "P840";
const AFTER_FAULT: &str = "not compared while the rig catches up after an injected fault";

/// The message that asks a device on a bus for a service.
pub(super) fn request(
    rig: &Rig,
    bus: BusId,
    device: DeviceId,
    request: Telegram,
) -> Option<Payload> {
    let address = |medium| {
        visit(rig, device, |_, it| {
            it.ports_on(medium).next().map(|port| ports::address(&it.drive, port))
        })?
    };
    match bus {
        BusId::Shared(medium @ Medium::Sbus(bus)) => {
            let frame =
                Identifier::new(Kind::Request, address(medium)?)?.parameter_frame(&request)?;
            Some(Payload::Can(SbusId(bus), frame))
        }
        BusId::Shared(medium @ Medium::Line(line)) => {
            let kind = rs485::Type::parse(ACYCLIC_SERVICE)?;
            Some(Payload::Rs485(
                LineId(line),
                rs485::Telegram::request(address(medium)?, kind, request, [0; 3]),
            ))
        }
        BusId::Fieldbus(card) => {
            let behind = rig.directory().buses_of(card).into_iter().find_map(|bus| match bus {
                BusId::Shared(medium) if card != device => address(medium),
                _ => None,
            });
            let target = behind.map_or(Target::Own, Target::Behind);
            Some(Payload::Card(card, CardEvent::ParameterRequest { target, request }))
        }
    }
}

/// Injects a fault that has been reported as the real drive's alone, so that the comparison and the
/// recording go on as the machine did.
pub(super) fn follow_fault(rig: &Rig, record: &mut Record, device: DeviceId, options: &Options) {
    let Some((fault, source, moment)) = record.judge.missed_fault.take() else { return };
    let (DeviceId::Drive(drive), Some((_, last))) = (device, record.last_inputs[0]) else { return };
    let status = Layout::of(rig, drive, source, &options.tolerances).summary(&last).status;
    // The master's reset of a fault that has gone already would not come again.
    let end = if status.fault() == Some(fault) { "" } else { " for 10ms" };
    let name = rig.directory().name_of(device);
    let text = match rig.inject(&format!("{name} fault {fault}{end}")) {
        Ok(_) => {
            record.judge.following = Following::catch_up(AFTER_FAULT, moment.at_ms);
            format!("only the drive has had F{fault:02}, which was then injected into the rig's")
        }
        Err(_) => format!("only the drive has had F{fault:02}, which the rig's cannot have"),
    };
    record.judge.tally.add(text, moment);
}

#[derive(Debug, Default)]
pub(super) struct Repairs {
    /// When the capture has last lacked a message for each drive.
    losses_ms: BTreeMap<DeviceId, u64>,
}

impl Repairs {
    pub(super) fn note_loss(&mut self, device: DeviceId, at_ms: u64) {
        self.losses_ms.insert(device, at_ms);
    }

    /// Resets the rig's drive if the real one has lost that fault just after a loss, which then
    /// held the edge of the reset bit.
    pub(super) fn follow_reset(
        &self,
        rig: &Rig,
        record: &mut Record,
        device: DeviceId,
        (source, sample): (Source, Sample),
        moment: Moment,
        options: &Options,
    ) {
        let is_recent = |ms: &u64| moment.at_ms <= ms + options.tolerances.time_ms;
        let (DeviceId::Drive(drive), Some((_, last))) = (device, record.last_inputs[0]) else {
            return;
        };
        if !self.losses_ms.get(&device).is_some_and(is_recent) {
            return;
        }
        let Some(own) = visit(rig, device, |_, it| it.drive.fault()).filter(|&it| it != 0) else {
            return;
        };
        let layout = Layout::of(rig, drive, source, &options.tolerances);
        let [before, now] = [last, sample].map(|it| layout.summary(&it).status);
        let signal = format!("{}.{MANUAL_RESET}", rig.directory().name_of(device));
        let is_reset = before.fault() == Some(own) && now.state.is_some() && now.fault().is_none();
        if is_reset && rig.set(&[(signal, 1.into())]).is_ok() {
            let text = "the drive's fault has gone while the capture lacks packets, so the rig's was reset";
            record.judge.tally.add(text, moment);
        }
    }
}
