//! Process data and parameter services in words. They take their meaning from the drive that they
//! are for or from, if that is in the rig.

use vdrive_bus::device::{Direction, IoLayout, Legend, Target};
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_core::{Model, ports, program, view};

use crate::cell::{DriveStation, GatewayStation, Node, Stations};
use crate::gateway::WORDS_PER_DRIVE;
use crate::ids::{DeviceId, Medium};
use crate::io::{Io, Point};
use crate::module::Joined;

/// The console's labels, such as `speed, rpm`, would read as two words in a list.
fn in_list(mut word: view::Word) -> String {
    let bits = word.bits.iter_mut().flatten().flatten();
    bits.filter(|name| name.contains(',')).for_each(|name| *name = "");
    match word.role.split_once(", ") {
        Some((role, unit)) if unit.starts_with('0') => format!("{role} {} × {unit}", word.value),
        Some((role, unit)) => format!("{role} {} {unit}", word.value),
        None => word.to_string(),
    }
}

fn named_words(
    station: &DriveStation,
    direction: Direction,
    first: usize,
    raw: &[u16],
) -> Vec<String> {
    let meaning = match direction {
        Direction::Input => view::input_word,
        Direction::Output => view::output_word,
    };
    let from_word_0 = std::iter::repeat_n(&0, first).chain(raw).enumerate();
    let mut words: Vec<_> = from_word_0.map(|(n, &raw)| meaning(&station.drive, n, raw)).collect();
    let joined = station.name_words(direction, first, &mut words);
    let mut texts: Vec<_> = words.into_iter().skip(first).map(in_list).collect();
    if let Some(Joined { high, low, text }) = joined {
        texts[high.min(low)] = text;
        texts.remove(high.max(low));
    }
    texts
}

/// The text for words from word `first` on.
pub(super) fn words(
    station: Option<&DriveStation>,
    direction: Direction,
    first: usize,
    raw: &[u16],
) -> String {
    let title = match direction {
        Direction::Input => "PI",
        Direction::Output => "PO",
    };
    let words = match station {
        Some(station) => named_words(station, direction, first, raw),
        None => raw.iter().map(|raw| format!("{raw:#06X}")).collect(),
    };
    let words = words.join(", ");
    if first == 0 {
        format!("{title} {words}")
    } else {
        format!("{title} from word {}: {words}", first + 1)
    }
}

/// A drive outside the rig is taken to have the indices of a MOVIDRIVE B.
pub(super) fn service(
    station: Option<&DriveStation>,
    telegram: &Telegram,
    is_answer: bool,
) -> String {
    let model = station.map_or(Model::MovidriveB, |it| it.drive.setup().model);
    let program = station.and_then(|it| program::loaded(&it.drive));
    view::service(model, program.map(|it| &**it), telegram, is_answer)
}

/// The name of the drive at an address, or else the address.
pub(super) fn title(station: Option<&DriveStation>, address: u8) -> String {
    station.map_or(format!("address {address}"), |station| station.name.to_string())
}

/// The legend for the packets at a device's fieldbus port.
#[derive(Debug, Clone, Copy)]
pub(crate) enum DeviceLegend<'a> {
    Drive(Option<&'a DriveStation>),
    Gateway(&'a Stations, &'a GatewayStation),
    Io(&'a Io),
}

impl<'a> DeviceLegend<'a> {
    pub(crate) fn new(stations: &'a Stations, device: DeviceId) -> Self {
        match stations.fieldbus_node(device) {
            Some(Node::Drive(at, _)) => Self::Drive(Some(&stations.drives[at])),
            Some(Node::Gateway(at)) => Self::Gateway(stations, &stations.gateways[at]),
            Some(Node::Io(at)) => Self::Io(&stations.ios[at].io),
            None => Self::Drive(None),
        }
    }
}

impl Legend for DeviceLegend<'_> {
    fn io_layout(&self) -> Option<IoLayout> {
        if let Self::Io(io) = self { Some(io.layout()) } else { None }
    }

    fn faults(&self) -> Vec<(u8, String)> {
        if let Self::Gateway(..) = self {
            let fault = ports::fieldbus::drive_gone_fault();
            return vec![(fault.number, fault.name.to_owned())];
        }
        let Self::Drive(Some(station)) = self else { return Vec::new() };
        let faults = view::possible_faults(station.drive.setup().model);
        faults.map(|(number, name)| (number, name.to_owned())).collect()
    }

    fn point(&self, direction: Direction, number: usize) -> Option<&str> {
        if let Self::Io(io) = self { io.name(Point { direction, number }) } else { None }
    }

    fn words(&self, direction: Direction, first: usize, raw: &[u16]) -> String {
        let (stations, gateway) = match *self {
            Self::Drive(station) => return words(station, direction, first, raw),
            Self::Gateway(stations, gateway) => (stations, gateway),
            Self::Io(_) => return words(None, direction, first, raw),
        };
        let mut parts = Vec::new();
        let mut at = first;
        let mut rest = raw;
        for address in gateway.gateway.addresses().skip(first / WORDS_PER_DRIVE) {
            let first_own = at % WORDS_PER_DRIVE;
            let (own, others) = rest.split_at(rest.len().min(WORDS_PER_DRIVE - first_own));
            if !own.is_empty() {
                let station = stations.at_address(Medium::Sbus(gateway.bus), address);
                let text = words(station, direction, first_own, own);
                parts.push(format!("{}: {text}", title(station, address)));
            }
            at += own.len();
            rest = others;
        }
        if !rest.is_empty() {
            parts.push(words(None, direction, at, rest));
        }
        parts.join("; ")
    }

    fn service(&self, target: Target, telegram: &Telegram, is_answer: bool) -> String {
        match (*self, target) {
            (Self::Drive(station), _) => service(station, telegram, is_answer),
            (Self::Gateway(..), Target::Own) | (Self::Io(_), _) => {
                service(None, telegram, is_answer)
            }
            (Self::Gateway(stations, gateway), Target::Behind(address)) => {
                let station = stations.at_address(Medium::Sbus(gateway.bus), address);
                format!("{}: {}", title(station, address), service(station, telegram, is_answer))
            }
        }
    }
}
