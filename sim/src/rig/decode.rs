//! Traffic in words: who, to whom, and what.

use std::fmt;

use vdrive_bus::modbus::{self, OUTPUT_MIRROR, PARAMETER_CHANNEL, PROCESS_DATA, Request, Response};
use vdrive_bus::rs485::{self, Recipient};
use vdrive_bus::sbus::{self, Identifier, Kind};
use vdrive_bus::{MAX_WORDS, can, parameter};
use vdrive_core::ports::gateway::WORDS;
use vdrive_core::{Drive, Model, view};

use super::Rig;
use super::inspect::Manual;
use crate::cell::log::Subject;
use crate::cell::{GatewayStation, Station, Stations};
use crate::traffic::{Message, Traffic};

const CLIENT: &str = "client";

/// One message, as people read it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    pub time_us: u64,
    /// For Modbus, the name of the drive or gateway.
    pub bus: String,
    pub from: String,
    /// Empty where a message names nobody.
    pub to: String,
    /// As [`Message::raw`].
    pub raw: String,
    pub text: String,
}

/// A message as a line of a trace.
pub fn traffic_line(
    time_us: u64,
    bus: &str,
    (from, to): (&str, &str),
    text: &str,
    raw: &str,
) -> String {
    let time = format!("{}.{:06}", time_us / 1_000_000, time_us % 1_000_000);
    let who = if to.is_empty() { from.to_owned() } else { format!("{from} > {to}") };
    let raw = if raw.is_empty() { String::new() } else { format!("  ({raw})") };
    format!("{time:>11}  {bus:<8} {who:<17} {text}{raw}")
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time_us, bus, from, to, raw, text } = self;
        f.write_str(&traffic_line(*time_us, bus, (from, to), text, raw))
    }
}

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

/// Words take their meaning from the drive that they are for or from, if that is in the rig.
fn words(station: Option<&Station>, is_input: bool, first: usize, words: &[u16]) -> String {
    let (title, meaning) = match is_input {
        true => ("PI", view::input_word as fn(&Drive, usize, u16) -> view::Word),
        false => ("PO", view::output_word as _),
    };
    let named = |station: &Station| {
        let (all, mut both) =
            (std::iter::repeat_n(&0, first).chain(words), <[Vec<_>; 2]>::default());
        both[usize::from(is_input)] =
            all.enumerate().map(|(n, &raw)| meaning(&station.drive, n, raw)).collect();
        let both = Manual::of(station).name_words(both);
        both.into_iter().flatten().skip(first).map(in_list).collect::<Vec<_>>()
    };
    let plain = || words.iter().map(|raw| format!("{raw:#06X}")).collect();
    let words = station.map_or_else(plain, named).join(", ");
    if first == 0 {
        format!("{title} {words}")
    } else {
        format!("{title} from word {}: {words}", first + 1)
    }
}

fn service(station: Option<&Station>, telegram: &parameter::Telegram, is_answer: bool) -> String {
    let model = station.map_or(Model::MovidriveB, |it| it.drive.setup().model);
    view::service(model, telegram, is_answer)
}

fn title(station: Option<&Station>, address: u8) -> String {
    station.map_or(format!("address {address}"), |station| station.name.to_string())
}

/// The recipients and the text of a frame that a drive knows as an SCOM object or as its sync.
fn object(crew: &Stations, bus: Subject, frame: &can::Frame) -> Option<(String, String)> {
    let id = frame.standard_id()?;
    let (mut receivers, mut format, mut is_sync) = (Vec::new(), None, false);
    for Station { name, drive, taps, .. } in &crew.stations {
        for &(port, _) in taps.iter().filter(|tap| bus == tap.1.into()) {
            let object = view::object(drive, port, id);
            receivers.extend(object.is_received.then_some(&**name));
            (format, is_sync) = (format.or(object.format), is_sync || object.is_sync);
        }
    }
    let values = format.and_then(|format| Some((format.variables(), format.values(frame)?)));
    let text = match values {
        Some((1, [value, _])) => format!("object {id} = {value}"),
        Some((2, [first, second])) => format!("object {id} = {first}, {second}"),
        _ if is_sync => format!("object {id}, the sync"),
        _ => format.map(|_| format!("object {id}, {} bytes", frame.dlc()))?,
    };
    let to = match receivers[..] {
        [] | [_] | [_, _] => receivers.join(", "),
        _ => format!("{} drives", receivers.len()),
    };
    Some((to, text))
}

/// Its recipient and its text.
fn can(crew: &Stations, bus: Subject, frame: &can::Frame) -> (String, String) {
    let object = object(crew, bus, frame);
    let movilink = frame.standard_id().and_then(Identifier::parse).and_then(|id| {
        let (kind, address) = (id.kind(), id.address());
        let station = crew.at_address(bus, address).filter(|_| !kind.is_group());
        // An object may have any identifier that no drive here uses.
        if station.is_none() && object.is_some() {
            return None;
        }
        let text = match kind {
            Kind::Output | Kind::GroupOutput | Kind::Input => {
                words(station, kind.is_answer(), 0, &sbus::parse_words(frame)?)
            }
            Kind::SyncOutput => {
                format!("synchronous {}", words(station, false, 0, &sbus::parse_words(frame)?))
            }
            _ => service(station, &sbus::parse_parameter(frame)?, kind.is_answer()),
        };
        Some(match kind {
            _ if kind.is_answer() => (String::new(), text),
            _ if kind.is_group() => (format!("group {address}"), text),
            _ => (title(station, address), text),
        })
    });
    let number =
        frame.standard_id().map_or(format!("frame {}", frame.id()), |id| format!("object {id}"));
    movilink.or(object).unwrap_or((String::new(), format!("{number}, {} bytes", frame.dlc())))
}

fn rs485(
    crew: &Stations,
    line: Subject,
    sender: Option<&str>,
    telegram: &rs485::Telegram,
) -> (String, String) {
    let (address, is_answer) = (telegram.address(), !telegram.is_request());
    // The answer to "any" does not hold the address of its sender.
    let answering = crew.stations.iter().find(|it| is_answer && Some(&*it.name) == sender);
    let station = answering.or_else(|| crew.at_address(line, address));
    let parts = [
        telegram.is_garbled().then(|| "wrong check byte".to_owned()),
        (!telegram.is_cyclic()).then(|| "acyclic".to_owned()),
        telegram.parameter().map(|it| service(station, it, is_answer)),
        Some(telegram.words())
            .filter(|it| !it.is_empty())
            .map(|it| words(station, is_answer, 0, it)),
    ];
    let to = match telegram.recipient() {
        _ if is_answer => String::new(),
        Recipient::Group(group) => format!("group {group}"),
        Recipient::Broadcast => "all".to_owned(),
        Recipient::Any => "any".to_owned(),
        Recipient::Unit(_) | Recipient::Nobody => title(station, address),
    };
    (to, parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
}

/// What is behind a Modbus port.
#[derive(Debug, Clone, Copy)]
enum Behind<'a> {
    Drive(Option<&'a Station>),
    /// With the unit that is asked.
    Gateway(&'a Stations, &'a GatewayStation, u8),
}

impl Behind<'_> {
    fn words(self, is_input: bool, first: usize, values: &[u16]) -> String {
        let (crew, gate) = match self {
            Self::Drive(station) => return words(station, is_input, first, values),
            Self::Gateway(crew, gate, _) => (crew, gate),
        };
        let (mut parts, mut at, mut rest) = (Vec::new(), first, values);
        for address in gate.gateway.addresses().skip(first / WORDS) {
            let (own, others) = rest.split_at(rest.len().min(WORDS - at % WORDS));
            if !own.is_empty() {
                let station = crew.at_address(Subject::Sbus(gate.bus), address);
                let text = words(station, is_input, at % WORDS, own);
                parts.push(format!("{}: {text}", title(station, address)));
            }
            (at, rest) = (at + own.len(), others);
        }
        parts.extend((!rest.is_empty()).then(|| words(None, is_input, at, rest)));
        parts.join("; ")
    }

    fn service(self, telegram: &parameter::Telegram, is_answer: bool) -> String {
        match self {
            Self::Drive(station) => service(station, telegram, is_answer),
            Self::Gateway(crew, gate, unit @ 1..=sbus::MAX_ADDRESS) => {
                let station = crew.at_address(Subject::Sbus(gate.bus), unit);
                format!("{}: {}", title(station, unit), service(station, telegram, is_answer))
            }
            Self::Gateway(..) => service(None, telegram, is_answer),
        }
    }
}

fn registers(behind: Behind<'_>, address: u16, values: &[u16], is_answer: bool) -> String {
    let word_from =
        |start: u16| Some(usize::from(address.checked_sub(start)?)).filter(|&n| n < 3 * MAX_WORDS);
    match (address, values) {
        _ if let Some(first) = word_from(PROCESS_DATA) => behind.words(is_answer, first, values),
        _ if let Some(first) = word_from(OUTPUT_MIRROR) => behind.words(false, first, values),
        (PARAMETER_CHANNEL, &[first, index, high, low]) => {
            let ([management, subindex], data) =
                (first.to_be_bytes(), u32::from(high) << 16 | u32::from(low));
            behind.service(&parameter::Telegram { management, subindex, index, data }, is_answer)
        }
        _ => format!("registers from {address:#X} = {values:?}"),
    }
}

fn modbus(behind: Behind<'_>, message: &modbus::Message) -> String {
    use Request::*;
    match (&message.request, &message.answer) {
        (_, Some(Err(exception))) => exception.to_string(),
        (Identify { .. }, Some(Ok(Response::Identity { objects, .. }))) => objects.join(", "),
        (Identify { .. }, _) => "identify".to_owned(),
        (
            Read { address, .. } | ReadWrite { read_address: address, .. },
            Some(Ok(Response::Registers(values))),
        ) => registers(behind, *address, values, true),
        (_, Some(_)) => "written".to_owned(),
        (Read { address, count }, None) => format!("read {count} registers from {address:#X}"),
        (Write { address, values } | ReadWrite { write_address: address, values, .. }, None) => {
            registers(behind, *address, values, false)
        }
    }
}

impl Rig {
    /// Puts a message in words, by the settings that its drive has now.
    pub fn decode(&self, traffic: &Traffic) -> Decoded {
        let bus = traffic.message.bus();
        let (name, cell) = self.locate(bus).unwrap_or_default();
        let (cell, nobody) = (cell.map(|cell| self.cells[cell].lock()), Stations::default());
        let crew = cell.as_ref().map_or(&nobody, |cell| &cell.crew);
        let (to, text) = match &traffic.message {
            Message::Can(_, frame) => can(crew, bus, frame),
            Message::Rs485(_, telegram) => rs485(crew, bus, traffic.sender.as_deref(), telegram),
            Message::Modbus(_, message) => {
                let station = crew.stations.iter().find(|it| bus == Subject::Drive(it.number));
                let gate = crew.gates.iter().find(|it| bus == Subject::Gateway(it.number));
                let gateway = gate.map(|gate| Behind::Gateway(crew, gate, message.unit));
                let to = if message.answer.is_some() { "" } else { name };
                (to.to_owned(), modbus(gateway.unwrap_or(Behind::Drive(station)), message))
            }
            Message::ModbusUnserved(_, message) => match message.answer {
                Some(exception) => (String::new(), exception.to_string()),
                None => (name.to_owned(), format!("function {}", message.request.function())),
            },
            Message::Cut(_) => (String::new(), "ends its Modbus connections".to_owned()),
        };
        Decoded {
            time_us: traffic.time_us,
            bus: name.to_owned(),
            from: traffic.sender.as_deref().unwrap_or(CLIENT).to_owned(),
            to,
            raw: traffic.message.raw(),
            text: if traffic.is_lost { format!("LOST {text}") } else { text },
        }
    }

    /// The name of the drive that has this address on a bus now.
    pub(crate) fn drive_at(&self, bus: Subject, address: u8) -> Option<String> {
        let cell = self.cells[self.locate(bus)?.1?].lock();
        cell.crew.at_address(bus, address).map(|station| station.name.to_string())
    }

    /// The name of the bus that a message was on.
    #[doc(hidden)]
    pub fn bus_name(&self, message: &Message) -> &str {
        self.name_of(message.bus())
    }
}
