//! Traffic in words: who, to whom, and what.

use std::fmt;

use vdrive_bus::modbus::{self, OUTPUT_MIRROR, PARAMETER_CHANNEL, PROCESS_DATA, Request, Response};
use vdrive_bus::rs485::{self, Recipient};
use vdrive_bus::sbus::{self, Identifier, Kind};
use vdrive_bus::{MAX_WORDS, can, parameter};
use vdrive_core::signal::Signal;
use vdrive_core::{Drive, Model, view};

use super::Rig;
use crate::cell::log::Subject;
use crate::cell::{Crew, Station};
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

/// Words take their meaning from the drive that they are for or from, if that is in the rig.
fn words(drive: Option<&Drive>, is_input: bool, first: usize, words: &[u16]) -> String {
    let (title, meaning) = match is_input {
        true => ("PI", view::input_word as fn(&Drive, usize, u16) -> view::Word),
        false => ("PO", view::output_word as _),
    };
    let word =
        |(n, &raw)| drive.map_or(format!("{raw:#06X}"), |it| meaning(it, n, raw).to_string());
    let words = (first..).zip(words).map(word).collect::<Vec<_>>().join(", ");
    if first == 0 {
        format!("{title} {words}")
    } else {
        format!("{title} from word {}: {words}", first + 1)
    }
}

fn service(drive: Option<&Drive>, telegram: &parameter::Telegram, is_answer: bool) -> String {
    view::service(drive.map_or(Model::MovidriveB, |it| it.setup().model), telegram, is_answer)
}

fn at_address(crew: &Crew, bus: Subject, address: u8) -> Option<&Station> {
    crew.stations.iter().find(|station| {
        let ports = station.taps.iter().filter(|tap| bus == tap.1.into());
        let mut addresses = ports.filter_map(|tap| Signal::address(tap.0));
        addresses.any(|it| it.get(&station.drive).as_i64() == Some(address.into()))
    })
}

fn title(station: Option<&Station>, address: u8) -> String {
    station.map_or(format!("address {address}"), |station| station.name.to_string())
}

/// Its recipient and its text.
fn can(crew: &Crew, bus: Subject, frame: &can::Frame) -> (String, String) {
    let movilink = frame.standard_id().and_then(Identifier::parse).and_then(|id| {
        let (kind, address) = (id.kind(), id.address());
        let station = at_address(crew, bus, address).filter(|_| !kind.is_group());
        let drive = station.map(|station| &station.drive);
        let text = match kind {
            Kind::Output | Kind::GroupOutput | Kind::Input => {
                words(drive, kind.is_answer(), 0, &sbus::parse_words(frame)?)
            }
            Kind::SyncOutput => {
                format!("synchronous {}", words(drive, false, 0, &sbus::parse_words(frame)?))
            }
            _ => service(drive, &sbus::parse_parameter(frame)?, kind.is_answer()),
        };
        Some(match kind {
            _ if kind.is_answer() => (String::new(), text),
            _ if kind.is_group() => (format!("group {address}"), text),
            _ => (title(station, address), text),
        })
    });
    let number =
        frame.standard_id().map_or(format!("frame {}", frame.id()), |id| format!("object {id}"));
    movilink.unwrap_or((String::new(), format!("{number}, {} bytes", frame.dlc())))
}

fn rs485(crew: &Crew, line: Subject, telegram: &rs485::Telegram) -> (String, String) {
    let (address, is_answer) = (telegram.address(), !telegram.is_request());
    let station = at_address(crew, line, address);
    let drive = station.map(|station| &station.drive);
    let parts = [
        telegram.is_garbled().then(|| "wrong check byte".to_owned()),
        (!telegram.is_cyclic()).then(|| "acyclic".to_owned()),
        telegram.parameter().map(|it| service(drive, it, is_answer)),
        Some(telegram.words()).filter(|it| !it.is_empty()).map(|it| words(drive, is_answer, 0, it)),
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

fn registers(drive: Option<&Drive>, address: u16, values: &[u16], is_answer: bool) -> String {
    let word_from =
        |start: u16| Some(usize::from(address.checked_sub(start)?)).filter(|&n| n < 3 * MAX_WORDS);
    match (address, values) {
        _ if let Some(first) = word_from(PROCESS_DATA) => words(drive, is_answer, first, values),
        _ if let Some(first) = word_from(OUTPUT_MIRROR) => words(drive, false, first, values),
        (PARAMETER_CHANNEL, &[first, index, high, low]) => {
            let ([management, subindex], data) =
                (first.to_be_bytes(), u32::from(high) << 16 | u32::from(low));
            service(drive, &parameter::Telegram { management, subindex, index, data }, is_answer)
        }
        _ => format!("registers from {address:#X} = {values:?}"),
    }
}

fn modbus(drive: Option<&Drive>, message: &modbus::Message) -> String {
    use Request::*;
    match (&message.request, &message.answer) {
        (_, Some(Err(exception))) => exception.to_string(),
        (Identify { .. }, Some(Ok(Response::Identity { objects, .. }))) => objects.join(", "),
        (Identify { .. }, _) => "identify".to_owned(),
        (
            Read { address, .. } | ReadWrite { read_address: address, .. },
            Some(Ok(Response::Registers(values))),
        ) => registers(drive, *address, values, true),
        (_, Some(_)) => "written".to_owned(),
        (Read { address, count }, None) => format!("read {count} registers from {address:#X}"),
        (Write { address, values } | ReadWrite { write_address: address, values, .. }, None) => {
            registers(drive, *address, values, false)
        }
    }
}

impl Rig {
    /// Puts a message in words, by the settings that its drive has now.
    pub fn decode(&self, traffic: &Traffic) -> Decoded {
        let bus = traffic.message.bus();
        let (name, cell) = self.locate(bus).unwrap_or_default();
        let (cell, nobody) = (cell.map(|cell| self.cells[cell].lock()), Crew::default());
        let crew = cell.as_ref().map_or(&nobody, |cell| &cell.crew);
        let (to, text) = match &traffic.message {
            Message::Can(_, frame) => can(crew, bus, frame),
            Message::Rs485(_, telegram) => rs485(crew, bus, telegram),
            Message::Modbus(_, message) => {
                let drive = crew.stations.iter().find(|it| bus == Subject::Drive(it.number));
                let to = if message.answer.is_some() { "" } else { name };
                (to.to_owned(), modbus(drive.map(|it| &it.drive), message))
            }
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

    /// The name of the bus that a message was on.
    #[doc(hidden)]
    pub fn bus_name(&self, message: &Message) -> &str {
        self.name_of(message.bus())
    }
}
