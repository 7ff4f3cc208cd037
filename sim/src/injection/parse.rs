//! `TARGET KIND [ARGUMENTS] [for DURATION] [at TIME | after DURATION | when CONDITION]`.

use oorandom::Rand32;
use vdrive_bus::can::Id;
use vdrive_core::signal::Value;
use vdrive_core::{Power, Setup, injected};
use vdrive_text::{first_word, suggest};

use super::schedule::{Phase, Scheduled};
use crate::cell::{DriveDefect, Effect, Filter, InjectedFault};
use crate::condition::Condition;
use crate::directory::Directory;
use crate::error::Error;
use crate::ids::{BusId, DeviceId, Medium, Sender, Subject};
use crate::signal::Signal;
use crate::time;

const MAX_BYTES: usize = 4096;
/// The last bit of the longest RS-485 telegram's data.
const LAST_BIT: u64 = 111;

#[derive(Debug, Clone, Copy)]
enum DriveKind {
    Fault,
    PowerLoss,
    Jam,
    Stuck,
    EncoderFailure,
}

#[derive(Debug, Clone, Copy)]
enum DeviceKind {
    Unplug,
    Cut,
    Slow,
    Mute,
}

#[derive(Debug, Clone, Copy)]
enum BusKind {
    Drop,
    Delay,
    Duplicate,
    Corrupt,
}

const OF_DRIVES: [(&str, DriveKind); 5] = [
    ("fault", DriveKind::Fault),
    ("power-loss", DriveKind::PowerLoss),
    ("jam", DriveKind::Jam),
    ("stuck", DriveKind::Stuck),
    ("encoder-failure", DriveKind::EncoderFailure),
];
const OF_DEVICES: [(&str, DeviceKind); 4] = [
    ("unplug", DeviceKind::Unplug),
    ("cut", DeviceKind::Cut),
    ("slow", DeviceKind::Slow),
    ("mute", DeviceKind::Mute),
];
const OF_BUSES: [(&str, BusKind); 4] = [
    ("drop", BusKind::Drop),
    ("delay", BusKind::Delay),
    ("duplicate", BusKind::Duplicate),
    ("corrupt", BusKind::Corrupt),
];

fn find<K: Copy>(kinds: &[(&str, K)], word: &str) -> Option<K> {
    kinds.iter().find(|&&(name, _)| name == word).map(|&(_, kind)| kind)
}

fn names<K>(kinds: &[(&'static str, K)]) -> Vec<&'static str> {
    kinds.iter().map(|&(name, _)| name).collect()
}

fn wrong(text: impl Into<String>) -> Error {
    Error::Invalid(text.into())
}

/// The words that are still to be read.
struct Words<'a>(Vec<&'a str>);

impl<'a> Words<'a> {
    /// Takes the first word that is no `key=value`.
    fn plain(&mut self) -> Option<&'a str> {
        self.0.iter().position(|word| !word.contains('=')).map(|at| self.0.remove(at))
    }

    fn flag(&mut self, flag: &str) -> bool {
        self.0.extract_if(.., |word| word.eq_ignore_ascii_case(flag)).count() > 0
    }

    /// Takes `keyword DURATION`.
    fn time_after(&mut self, keyword: &str) -> Result<Option<u64>, Error> {
        let Some(at) = self.0.iter().position(|word| word.eq_ignore_ascii_case(keyword)) else {
            return Ok(None);
        };
        let time = *self
            .0
            .get(at + 1)
            .ok_or_else(|| wrong(format!("`{keyword}` needs a time, like 250ms")))?;
        self.0.drain(at..at + 2);
        time::milliseconds(time).map(Some).map_err(wrong)
    }

    fn value(&mut self, key: &str) -> Option<&'a str> {
        let is_it =
            |word: &&str| word.split_once('=').is_some_and(|it| it.0.eq_ignore_ascii_case(key));
        let at = self.0.iter().position(is_it)?;
        self.0.remove(at).split_once('=').map(|it| it.1)
    }

    fn number(&mut self, key: &str, most: u64) -> Result<Option<u64>, Error> {
        let read = |text| {
            let number = Value::parse(text).as_i64().and_then(|it| u64::try_from(it).ok());
            let refuse = || wrong(format!("{key}={text} is not a whole number from 0 to {most}"));
            number.filter(|&number| number <= most).ok_or_else(refuse)
        };
        self.value(key).map(read).transpose()
    }
}

pub(crate) fn parse(directory: &Directory, text: &str) -> Result<Scheduled, Error> {
    if text.len() > MAX_BYTES {
        return Err(wrong(format!("an injection has at most {MAX_BYTES} bytes")));
    }
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let (name, rest) = first_word(&text);
    let (kind, rest) = first_word(rest);
    let kind = kind.to_ascii_lowercase().replace('_', "-");
    let mut words = Words(rest.split_whitespace().collect());
    let duration_ms = words.time_after("for")?;
    let condition = words.0.iter().position(|word| word.eq_ignore_ascii_case("when"));
    let condition =
        condition.map(|at| Condition::parse(directory, &words.0.split_off(at)[1..].join(" ")));
    let phase = match (words.time_after("at")?, words.time_after("after")?, condition) {
        (None, after, None) => Phase::After(after.unwrap_or(0)),
        (Some(ms), None, None) => Phase::At(ms),
        (None, None, Some(condition)) => Phase::When(condition?),
        _ => return Err(wrong("it can begin only once; keep one of `at`, `after` and `when`")),
    };
    let (target, fault) = target_and_fault(directory, name, &kind, &mut words)?;
    if let Some(word) = words.0.first() {
        return Err(wrong(format!("`{kind}` has no use for `{word}` here")));
    }
    let cell = directory.cell_of(target).ok_or_else(|| wrong(format!("no drive is on {name}")))?;
    Ok(Scheduled { id: 0, text, target, cell, fault, phase, duration_ms })
}

fn target_and_fault(
    directory: &Directory,
    name: &str,
    word: &str,
    words: &mut Words<'_>,
) -> Result<(Subject, InjectedFault), Error> {
    if let Some(kind) = find(&OF_DRIVES, word) {
        let drive = directory.drive(name).map_err(|error| {
            let (what, kinds) = if directory.find_bus(name).is_some() {
                ("bus", names(&OF_BUSES))
            } else if directory.find_device(name).is_some() {
                ("gateway", names(&OF_DEVICES))
            } else {
                return error;
            };
            wrong(format!("`{word}` is for a drive; a {what} takes {}", kinds.join(", ")))
        })?;
        let defect = of_drive(&drive.setup, kind, words)?;
        Ok((drive.id().into(), InjectedFault::Drive(drive.number, defect)))
    } else if let Some(kind) = find(&OF_DEVICES, word) {
        let device = directory.device(name)?;
        Ok((device.into(), of_device(directory, device, kind, words)?))
    } else if let Some(kind) = find(&OF_BUSES, word) {
        let bus = directory.bus(name).map_err(|error| match directory.find_device(name) {
            Some(_) => wrong(format!(
                "`{word}` is for a bus; write `BUS {word} from={name}`, or `{name} mute`"
            )),
            None => error,
        })?;
        Ok((bus.into(), InjectedFault::Messages(of_bus(directory, bus, kind, words)?)))
    } else {
        let kinds = [names(&OF_DRIVES), names(&OF_DEVICES), names(&OF_BUSES)].concat();
        Err(wrong(match suggest(word, &kinds) {
            Some(near) => format!("`{word}` is no kind of injection; did you mean `{near}`?"),
            None => format!(
                "an injection is a name and a kind, like `axis1 jam`; the kinds are {}",
                kinds.join(", ")
            ),
        }))
    }
}

/// `N[.SUBCODE] [held]`.
fn fault(setup: &Setup, words: &mut Words<'_>) -> Result<DriveDefect, Error> {
    let (model, is_held) = (setup.model.name(), words.flag("held"));
    let word = words.plain().ok_or_else(|| wrong("`fault` needs its number, like 47"))?;
    let (number, subcode) = word.split_once('.').unwrap_or((word, "0"));
    let fault = number.trim_start_matches(['F', 'f']).parse().ok();
    let fault = fault.filter(|&fault| injected::has_fault(setup, fault));
    let fault = fault.ok_or_else(|| wrong(format!("a {model} has no fault {number}")))?;
    if word.contains('.') && !injected::has_subcodes(setup) {
        return Err(wrong(format!("the faults of a {model} have no subcodes; write {number}")));
    }
    let subcode = subcode.parse().map_err(|_| {
        wrong(format!("the subcode in {word} is not a whole number from 0 to {}", u16::MAX))
    })?;
    Ok(if is_held {
        DriveDefect::Cause { fault, subcode }
    } else {
        DriveDefect::Trip { fault, subcode }
    })
}

fn of_drive(setup: &Setup, kind: DriveKind, words: &mut Words<'_>) -> Result<DriveDefect, Error> {
    let model = setup.model.name();
    match kind {
        DriveKind::Fault => fault(setup, words),
        DriveKind::PowerLoss => {
            Ok(DriveDefect::Power(if words.flag("24v") { Power::Backup } else { Power::Off }))
        }
        DriveKind::Jam if setup.model.has_motor() => Ok(DriveDefect::Jam),
        DriveKind::Jam => Err(wrong(format!("an {model} has no motor; jam a movimot on its line"))),
        DriveKind::Stuck => stuck_input(setup, words),
        DriveKind::EncoderFailure => {
            let encoder = injected::ENCODERS.iter().position(|name| words.flag(name)).unwrap_or(0);
            if !injected::has_encoder(setup, encoder) {
                let name = injected::ENCODERS[encoder];
                return Err(wrong(format!("this {model} has no {name} encoder")));
            }
            Ok(DriveDefect::Encoder(encoder))
        }
    }
}

/// `INPUT=LEVEL`.
fn stuck_input(setup: &Setup, words: &mut Words<'_>) -> Result<DriveDefect, Error> {
    let remedy = || wrong("`stuck` needs an input and its level, like DI03=0");
    let (name, level) = words.0.pop().and_then(|word| word.split_once('=')).ok_or_else(remedy)?;
    let signal = Signal::parse(name, setup).map_err(|error| wrong(format!("{name}: {error}")))?;
    let input =
        signal.terminal().ok_or_else(|| wrong(format!("{name} is no binary input terminal")))?;
    match level {
        "0" => Ok(DriveDefect::Stuck { input, level: false }),
        "1" => Ok(DriveDefect::Stuck { input, level: true }),
        _ => Err(remedy()),
    }
}

/// How an injection names a bus. A fieldbus port goes by its key in the rig file.
fn bus_title(directory: &Directory, bus: BusId) -> &str {
    match bus {
        BusId::Fieldbus(device) => directory.protocol(device).map_or("", |it| it.key()),
        BusId::Shared(medium) => directory.name_of(medium),
    }
}

/// The bus of a device that has this name. With no name, the device must have only one.
fn bus_of(directory: &Directory, device: DeviceId, name: Option<&str>) -> Result<BusId, Error> {
    let buses = directory.buses_of(device);
    if buses.is_empty() {
        return Err(wrong("it is on no bus"));
    }
    let titles: Vec<_> = buses.iter().map(|&bus| bus_title(directory, bus)).collect();
    let Some(name) = name else {
        let &[only] = &buses[..] else {
            return Err(wrong(format!("name the bus: {}", titles.join(", "))));
        };
        return Ok(only);
    };
    match titles.iter().position(|title| title.eq_ignore_ascii_case(name)) {
        Some(at) => Ok(buses[at]),
        None => Err(wrong(format!("it is not on {name}, but on {}", titles.join(", ")))),
    }
}

fn of_device(
    directory: &Directory,
    device: DeviceId,
    kind: DeviceKind,
    words: &mut Words<'_>,
) -> Result<InjectedFault, Error> {
    let effect = match kind {
        DeviceKind::Unplug => {
            return Ok(InjectedFault::Unplugged(device, bus_of(directory, device, words.plain())?));
        }
        DeviceKind::Cut => {
            bus_of(directory, device, Some(bus_title(directory, BusId::Fieldbus(device))))?;
            return Ok(InjectedFault::Cut(device));
        }
        DeviceKind::Slow => delay("slow", words)?,
        DeviceKind::Mute => Effect::Drop,
    };
    let bus = words.value("on").map(|name| bus_of(directory, device, Some(name))).transpose()?;
    let sender = Some(Sender::Device(device));
    Ok(InjectedFault::Messages(Filter {
        bus,
        sender,
        only_answers: true,
        ..filter(effect, words)?
    }))
}

fn of_bus(
    directory: &Directory,
    bus: Medium,
    kind: BusKind,
    words: &mut Words<'_>,
) -> Result<Filter, Error> {
    let effect = match kind {
        BusKind::Drop => Effect::Drop,
        BusKind::Delay => delay("delay", words)?,
        BusKind::Duplicate => Effect::Duplicate,
        BusKind::Corrupt => Effect::Corrupt(words.number("bit", LAST_BIT)?.map(|bit| bit as u32)),
    };
    let sender = words.value("from").map(|name| sender_on(directory, bus, name));
    let identifier = match bus {
        Medium::Sbus(_) => words.number("id", Id::STANDARD_MAX.into())?,
        Medium::Line(_) => None,
    };
    Ok(Filter {
        bus: Some(bus.into()),
        sender: sender.transpose()?,
        identifier: identifier.map(|id| id as u16),
        address: words.number("address", u8::MAX.into())?.map(|address| address as u8),
        ..filter(effect, words)?
    })
}

fn sender_on(directory: &Directory, bus: Medium, name: &str) -> Result<Sender, Error> {
    if name.eq_ignore_ascii_case("client") && directory.find_device(name).is_none() {
        return Ok(Sender::Client);
    }
    let device = directory.device(name)?;
    if !directory.buses_of(device).contains(&bus.into()) {
        return Err(wrong(format!("{name} is not on this bus")));
    }
    Ok(Sender::Device(device))
}

fn delay(kind: &str, words: &mut Words<'_>) -> Result<Effect, Error> {
    let time = words.plain().ok_or_else(|| wrong(format!("`{kind}` needs a time, like 20ms")))?;
    time::milliseconds(time).map(Effect::Delay).map_err(wrong)
}

fn filter(effect: Effect, words: &mut Words<'_>) -> Result<Filter, Error> {
    let chance = words.value("chance").map(|text| {
        let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
        let share = Value::parse(number).as_f64().map(|number| number / whole);
        let share = share.filter(|share| (0.0..=1.0).contains(share));
        share.ok_or_else(|| wrong(format!("chance={text} is no share; write it like 0.1 or 10%")))
    });
    Ok(Filter {
        effect,
        bus: None,
        sender: None,
        only_answers: false,
        identifier: None,
        address: None,
        chance: chance.transpose()?.unwrap_or(1.0),
        left: words.number("count", u32::MAX.into())?,
        random: Rand32::new(0),
    })
}
