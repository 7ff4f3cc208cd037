//! What a message is to the rig: whose it is, whom it reaches, and what it tells of a drive.

use std::cell::RefCell;

use vdrive_bus::can::Frame;
use vdrive_bus::canopen::{self, Function};
use vdrive_bus::device::{Direction, Legend, Target};
use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::movilink::parameter::{self, Service};
use vdrive_bus::movilink::rs485::{self, Recipient};
use vdrive_bus::movilink::sbus::{self, Identifier, Kind};
use vdrive_core::{Bus, ports, view};

use super::service::Answer;
use super::source::{Sample, Source};
use super::timeline::Payload;
use crate::cell::{DriveStation, Stations};
use crate::gateway::WORDS_PER_DRIVE;
use crate::ids::{DeviceId, Medium};
use crate::rig::Rig;

/// The bit that alternates in a CANopen node's answers to guarding.
const GUARD_TOGGLE: u8 = 0x80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// PO data or an object, which feed a timeout. The number tells those on one bus apart.
    Outputs(usize),
    /// Any other message that a master repeats, such as the sync.
    Cyclic(usize),
    Request,
    /// A drive or a card has sent it.
    Answer,
    /// It is for or from nothing that the rig has.
    Foreign,
    /// A drive of the rig has sent it, and it is not compared, for this reason.
    Uncompared(&'static str),
}

/// What a message tells of one drive.
#[derive(Debug, Clone, Copy)]
pub(super) enum Reading {
    Words(Source, Sample),
    Service(Answer),
}

#[derive(Debug, Clone)]
pub(super) struct Meaning {
    pub(super) role: Role,
    /// The numbers of the drives that a master's message reaches.
    pub(super) reached: Vec<usize>,
    /// It asks them for an answer.
    pub(super) wants_answer: bool,
    pub(super) readings: Vec<(DeviceId, Reading)>,
}

impl Meaning {
    const fn new(role: Role) -> Self {
        Self { role, reached: Vec::new(), wants_answer: false, readings: Vec::new() }
    }

    fn answer(station: &DriveStation, readings: impl IntoIterator<Item = Reading>) -> Self {
        let device = DeviceId::Drive(station.number);
        let readings = readings.into_iter().map(|reading| (device, reading)).collect();
        Self { readings, ..Self::new(Role::Answer) }
    }

    /// By the settings that the rig's drives have now.
    pub(super) fn of(rig: &Rig, payload: &Payload) -> Self {
        let Some(cell) = rig.runtime.cell_of(payload.bus()) else {
            return Self::new(Role::Foreign);
        };
        match payload {
            Payload::Can(bus, frame) => of_frame(&cell.stations, (*bus).into(), frame),
            Payload::Rs485(line, telegram) => of_telegram(&cell.stations, (*line).into(), telegram),
            Payload::Card(device, event) => of_event(&cell.stations, *device, event),
        }
    }

    /// The process data that it has from this drive.
    pub(super) fn inputs_of(&self, drive: usize) -> Option<(Source, Sample)> {
        self.readings.iter().find_map(|reading| match *reading {
            (DeviceId::Drive(number), Reading::Words(source, sample)) if number == drive => {
                source.is_process_data().then_some((source, sample))
            }
            _ => None,
        })
    }
}

/// Keeps the words that a node's mapping makes of a PDO.
#[derive(Debug)]
struct MappedWords(RefCell<Sample>);

impl Legend for MappedWords {
    fn words(&self, _: Direction, first: usize, words: &[u16]) -> String {
        self.0.borrow_mut().add(first, words);
        String::new()
    }

    fn service(&self, _: Target, _: &parameter::Telegram, _: bool) -> String {
        String::new()
    }
}

/// `None` unless it is the drive's CANopen node that sends such a frame.
fn from_node(station: &DriveStation, port: Bus, frame: &Frame) -> Option<Meaning> {
    let node = ports::canopen::node(&station.drive, port)?;
    let function = node.function(frame).filter(|it| it.is_from_node(frame))?;
    let reading = match (function, frame.data()) {
        (Function::Tpdo(_), _) => {
            let mapped = MappedWords(RefCell::new(Sample::EMPTY));
            canopen::describe(&node, function, frame, &mapped);
            let sample = Some(mapped.0.into_inner()).filter(|it| !it.is_empty());
            sample.map(|sample| Reading::Words(Source::Inputs(port), sample))
        }
        (Function::SdoResponse, data) => {
            data.try_into().ok().map(|it| Reading::Service(Answer::Sdo(it)))
        }
        (Function::ErrorControl, &[state]) if state != 0 => {
            let sample = Sample::of(0, &[(state & !GUARD_TOGGLE).into()]);
            Some(Reading::Words(Source::Node(port), sample))
        }
        _ => None,
    };
    Some(match reading {
        Some(reading) => Meaning::answer(station, [reading]),
        None => Meaning::new(Role::Uncompared("EMCY, boot-up and frames of a wrong length")),
    })
}

/// `None` unless it is this drive that sends such a frame.
fn from_drive(station: &DriveStation, port: Bus, frame: &Frame) -> Option<Meaning> {
    let drive = &station.drive;
    if let Some(meaning) = from_node(station, port, frame) {
        return Some(meaning);
    }
    let id = frame.standard_id()?;
    let reading = if let Some((format, _)) = view::sent_object(drive, port, id) {
        Sample::of_object(format, frame).map(|it| Reading::Words(Source::Object(port, id), it))
    } else {
        let is_own = |it: &Identifier| it.address() == ports::address(drive, port);
        let answer = Identifier::parse(id).filter(|it| it.kind().is_answer() && is_own(it))?;
        if ports::canopen::node_number(drive, port).is_some()
            || view::object(drive, port, id).is_received
        {
            return None;
        } else if answer.kind() == Kind::Input {
            sbus::parse_words(frame)
                .map(|it| Reading::Words(Source::Inputs(port), Sample::of(0, &it)))
        } else {
            sbus::parse_parameter(frame).map(|it| Reading::Service(Answer::Movilink(it)))
        }
    };
    Some(match reading {
        Some(reading) => Meaning::answer(station, [reading]),
        None => Meaning::new(Role::Uncompared("frames of a wrong length")),
    })
}

/// What a master's frame is to a drive, and whether the drive answers it.
fn to_drive(station: &DriveStation, port: Bus, frame: &Frame) -> Option<(Role, bool)> {
    let drive = &station.drive;
    let node = ports::canopen::node(drive, port);
    let vdrive_bus::can::Id::Standard(id) = frame.id() else { return None };
    if let Some(function) = node.as_ref().and_then(|node| node.function(frame)) {
        return Some(match function {
            Function::Rpdo(_) => (Role::Outputs(id.into()), false),
            Function::Sync | Function::ErrorControl => (Role::Cyclic(id.into()), false),
            _ => (Role::Request, function == Function::SdoRequest),
        });
    }
    // Any other node may be the one whose heartbeat this one waits for.
    if node.is_some() && matches!(Function::predefined(id), Some((Function::ErrorControl, _))) {
        return Some((Role::Cyclic(id.into()), false));
    }
    if frame.is_remote() || !ports::sbus::is_addressed(drive, port, id) {
        return None;
    }
    let object = view::object(drive, port, id);
    Some(match Identifier::parse(id).map(Identifier::kind) {
        _ if object.is_received => (Role::Outputs(id.into()), false),
        _ if object.is_sync => (Role::Cyclic(id.into()), false),
        Some(Kind::Output | Kind::SyncOutput) => (Role::Outputs(id.into()), true),
        Some(Kind::GroupOutput) => (Role::Outputs(id.into()), false),
        kind => (Role::Request, kind != Some(Kind::GroupRequest)),
    })
}

fn of_frame(stations: &Stations, bus: Medium, frame: &Frame) -> Meaning {
    let mut meaning = Meaning::new(Role::Foreign);
    for station in &stations.drives {
        for port in station.ports_on(bus) {
            if let Some(own) = from_drive(station, port, frame) {
                return own;
            }
            if let Some((role, wants_answer)) = to_drive(station, port, frame) {
                meaning.role = role;
                meaning.wants_answer |= wants_answer;
                meaning.reached.push(station.number);
            }
        }
    }
    meaning
}

fn of_telegram(stations: &Stations, line: Medium, telegram: &rs485::Telegram) -> Meaning {
    let on_line = || stations.drives.iter().filter(|it| it.ports_on(line).next().is_some());
    let words = telegram.words();
    if telegram.is_request() {
        let addressed = on_line().filter(|it| ports::rs485::is_addressed(&it.drive, telegram));
        let reached: Vec<_> = addressed.map(|station| station.number).collect();
        let role = if reached.is_empty() {
            Role::Foreign
        } else if telegram.is_cyclic() && !words.is_empty() {
            Role::Outputs(telegram.address().into())
        } else {
            Role::Request
        };
        return Meaning { reached, wants_answer: telegram.wants_answer(), ..Meaning::new(role) };
    }
    let station = match telegram.recipient() {
        Recipient::Any => on_line().find(|it| ports::rs485::is_slave(&it.drive)),
        _ => stations.at_address(line, telegram.address()),
    };
    let Some(station) = station else { return Meaning::new(Role::Foreign) };
    let inputs = Reading::Words(Source::Inputs(Bus::Rs485), Sample::of(0, words));
    let answer = if telegram.is_cyclic() { Answer::Repeated } else { Answer::Movilink };
    let is_service = |it: &&parameter::Telegram| it.as_request().service() != Ok(Service::None);
    let service = telegram.parameter().filter(is_service).map(|&it| Reading::Service(answer(it)));
    Meaning::answer(station, (!words.is_empty()).then_some(inputs).into_iter().chain(service))
}

/// The drives of the rig behind a card, each with its first word there and the source of its words.
fn behind_card(stations: &Stations, device: DeviceId) -> Vec<(usize, usize, Source)> {
    let DeviceId::Gateway(number) = device else {
        let DeviceId::Drive(number) = device else { return Vec::new() };
        return vec![(number, 0, Source::Inputs(Bus::Fieldbus))];
    };
    let gateways = stations.gateways.iter().filter(|it| it.number == number);
    let slots =
        gateways.flat_map(|it| it.gateway.addresses().enumerate().map(|slot| (it.bus, slot)));
    let drive = |(bus, (slot, address))| {
        let station = stations.at_address(Medium::Sbus(bus), address)?;
        Some((station.number, slot * WORDS_PER_DRIVE, Source::Gateway { number, slot }))
    };
    slots.filter_map(drive).collect()
}

/// The device that a service at a card is for, if the rig has it.
fn served(stations: &Stations, device: DeviceId, target: Target) -> Option<DeviceId> {
    match (device, target) {
        (DeviceId::Gateway(number), Target::Behind(address)) => {
            let gateway = stations.gateways.iter().find(|it| it.number == number)?;
            Some(DeviceId::Drive(stations.at_address(Medium::Sbus(gateway.bus), address)?.number))
        }
        (DeviceId::Io(_), _) => None,
        _ => Some(device),
    }
}

fn of_event(stations: &Stations, device: DeviceId, event: &CardEvent) -> Meaning {
    let drives = || behind_card(stations, device).into_iter();
    let to_all =
        |role| Meaning { reached: drives().map(|it| it.0).collect(), ..Meaning::new(role) };
    match *event {
        CardEvent::Opened { .. } | CardEvent::Closed | CardEvent::Lost => to_all(Role::Request),
        // A station has no drives to tell a gap by, so the player keeps its watchdog.
        CardEvent::Outputs { .. } | CardEvent::Points(_) | CardEvent::Polled
            if matches!(device, DeviceId::Io(_)) =>
        {
            Meaning::new(Role::Request)
        }
        CardEvent::Points(_) | CardEvent::Polled => {
            Meaning::new(Role::Uncompared("registers that vdrive's card lacks"))
        }
        CardEvent::Outputs { first, .. } => to_all(Role::Outputs(first)),
        CardEvent::ParameterRequest { target, .. } => match served(stations, device, target) {
            Some(DeviceId::Drive(number)) => {
                Meaning { reached: vec![number], wants_answer: true, ..Meaning::new(Role::Request) }
            }
            Some(_) => Meaning::new(Role::Request),
            None => Meaning::new(Role::Foreign),
        },
        CardEvent::ParameterAnswer { target, request, answer } => {
            let Some(served) = served(stations, device, target) else {
                return Meaning::new(Role::Foreign);
            };
            let answer = answer.map_or(Answer::NoRoute(request), Answer::Movilink);
            Meaning {
                readings: vec![(served, Reading::Service(answer))],
                ..Meaning::new(Role::Answer)
            }
        }
        CardEvent::Inputs { .. } if matches!(device, DeviceId::Io(_)) => {
            Meaning::new(Role::Uncompared("the inputs of an I/O station"))
        }
        CardEvent::Inputs { first, ref words } => {
            let reading = |(number, start, source): (usize, usize, Source)| {
                let own = words.get(start.saturating_sub(first)..)?;
                let own_first = first.saturating_sub(start);
                let is_slot = matches!(source, Source::Gateway { .. });
                let most =
                    if is_slot { WORDS_PER_DRIVE.saturating_sub(own_first) } else { own.len() };
                let sample = Sample::of(own_first, &own[..own.len().min(most)]);
                (!sample.is_empty())
                    .then_some((DeviceId::Drive(number), Reading::Words(source, sample)))
            };
            Meaning {
                readings: drives().filter_map(reading).collect(),
                ..Meaning::new(Role::Answer)
            }
        }
    }
}
