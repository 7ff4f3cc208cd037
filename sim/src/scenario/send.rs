//! Sends a scenario's telegrams, as the master of the buses.

use vdrive_bus::hex::Unbroken;
use vdrive_bus::movilink::rs485;
use vdrive_bus::movilink::sbus::{Identifier, Kind};
use vdrive_core::signal::Signal;
use vdrive_core::{Bus, view};

use super::{Telegram, fieldbus};
use crate::directory::DriveEntry;
use crate::error::Error;
use crate::ids::{DeviceId, LineId, Medium, SbusId};
use crate::rig::Rig;

fn hexadecimal(words: &[u16]) -> String {
    let bytes: Vec<_> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    Unbroken(&bytes).to_string()
}

impl Telegram {
    /// The names of the drive or gateway that the telegram is for and of the bus that it takes, as
    /// far as they are known.
    pub(super) fn targets(&self, rig: &Rig) -> Vec<String> {
        let directory = rig.directory();
        let raw = |bus: Medium, address: Option<u8>| {
            let drive = address.and_then(|address| drive_at(rig, bus, address));
            drive.into_iter().chain([directory.name_of(bus).to_owned()]).collect()
        };
        match self {
            Self::Words(name, _) => {
                let drive = directory.find_drive(name);
                let medium = drive.and_then(|drive| drive.medium(route(rig, drive).0?));
                let bus = medium.map(|medium| directory.name_of(medium).to_owned());
                [name.clone()].into_iter().chain(bus).collect()
            }
            Self::Can(bus, frame) if let Some(all) = super::canopen::targets(rig, *bus, frame) => {
                all
            }
            Self::Can(bus, frame) => {
                let id = frame.standard_id().and_then(Identifier::parse);
                let id = id.filter(|id| !id.kind().is_group() && !id.kind().is_answer());
                raw(Medium::Sbus(bus.0), id.map(Identifier::address))
            }
            Self::Rs485(line, telegram) => raw(Medium::Line(line.0), Some(telegram.address())),
        }
    }

    /// Whether this telegram replaces the periodic telegram `other`.
    pub(super) fn replaces(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Words(a, _), Self::Words(b, _)) => a.eq_ignore_ascii_case(b),
            (Self::Can(a, new), Self::Can(b, old)) => (a, new.id()) == (b, old.id()),
            (Self::Rs485(a, new), Self::Rs485(b, old)) => {
                (a, new.address(), new.kind()) == (b, old.address(), old.kind())
            }
            _ => false,
        }
    }

    /// Sends the telegram, and returns the answers that come at once, in hexadecimal.
    pub(super) fn send(&self, rig: &Rig) -> Result<Vec<String>, Error> {
        Ok(match self {
            Self::Can(bus, frame) => {
                rig.send_can(*bus, *frame).iter().map(|it| format!("{it:?}")).collect()
            }
            Self::Rs485(line, telegram) => rig
                .send_rs485(*line, telegram)
                .iter()
                .map(|it| Unbroken(&it.emit()).to_string())
                .collect(),
            Self::Words(name, words) => send_words(rig, name, &words.complete(rig, name)?)?,
        })
    }
}

/// The bus that a drive takes its PO words from, and its address there.
fn route(rig: &Rig, entry: &DriveEntry) -> (Option<Bus>, u8) {
    rig.runtime.visit(entry, |station| {
        let buses = &entry.setup.buses;
        let bus = view::controlling_bus(&station.drive).filter(|bus| buses.contains(bus));
        let bus = bus
            .or(buses.contains(&Bus::Fieldbus).then_some(Bus::Fieldbus))
            .or(buses.first().copied());
        (
            bus,
            bus.and_then(Signal::address)
                .and_then(|it| it.get(&station.drive).as_i64())
                .unwrap_or(0) as u8,
        )
    })
}

/// The name of the drive that has this address on a bus now.
fn drive_at(rig: &Rig, bus: Medium, address: u8) -> Option<String> {
    Some(rig.runtime.cell_of(bus)?.stations.at_address(bus, address)?.name.to_string())
}

/// Sends PO words to a drive or gateway, or its outputs to an I/O station. Each answer is only the
/// PI words.
fn send_words(rig: &Rig, name: &str, words: &[u16]) -> Result<Vec<String>, Error> {
    let device = rig.directory().device(name)?;
    let DeviceId::Drive(number) = device else { return by_fieldbus(rig, device, words) };
    let entry = &rig.directory().drives[number];
    let (bus, address) = route(rig, entry);
    let bus =
        bus.ok_or_else(|| Error::Refused(format!("{name} is on no bus; give it one in the rig")))?;
    if let Some(inputs) = super::canopen::send_words(rig, entry, bus, words) {
        return Ok(inputs?.iter().map(|words| hexadecimal(words)).collect());
    }
    match entry.medium(bus) {
        None => by_fieldbus(rig, device, words),
        Some(_) if words.len() > 3 => {
            let title = entry.setup.bus_title(bus);
            Err(Error::Refused(format!("{title} takes 3 words at most")))
        }
        Some(Medium::Sbus(bus)) => {
            let frame = Identifier::new(Kind::Output, address).and_then(|id| id.words_frame(words));
            let answers = frame.into_iter().flat_map(|frame| rig.send_can(SbusId(bus), frame));
            Ok(answers.map(|answer| Unbroken(answer.data()).to_string()).collect())
        }
        Some(Medium::Line(line)) => {
            let all = std::array::from_fn(|n| words.get(n).copied().unwrap_or(0));
            let request = rs485::Type::of_words(words.len())
                .map(|kind| rs485::Telegram::request(address, kind, Default::default(), all));
            let answers = request.into_iter().flat_map(|it| rig.send_rs485(LineId(line), &it));
            Ok(answers.filter(|it| !it.is_garbled()).map(|it| hexadecimal(it.words())).collect())
        }
    }
}

fn by_fieldbus(rig: &Rig, device: DeviceId, words: &[u16]) -> Result<Vec<String>, Error> {
    Ok(fieldbus::send(rig, device, words)?.iter().map(|words| hexadecimal(words)).collect())
}
