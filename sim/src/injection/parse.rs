//! `TARGET KIND [ARGUMENTS] [for DURATION] [at TIME | after DURATION | when CONDITION]`.

use oorandom::Rand32;
use vdrive_bus::can::Id;
use vdrive_core::signal::Value;
use vdrive_core::{Model, Power, Setup, injected};
use vdrive_text::{first_word, suggest};

use super::{Item, Phase};
use crate::cell::log::Subject;
use crate::cell::noise::{DriveDefect, Effect, Filter, InjectedFault};
use crate::rig::{ModbusId, Rig};
use crate::signal::Signal;
use crate::{Error, time};

const MOST_BYTES: usize = 4096;
const OF_DRIVES: [&str; 5] = ["fault", "power-loss", "jam", "stuck", "encoder-failure"];
const OF_STATIONS: [&str; 4] = ["unplug", "cut", "slow", "mute"];
const OF_BUSES: [&str; 4] = ["drop", "delay", "duplicate", "corrupt"];

fn wrong(text: impl Into<String>) -> Error {
    Error::Invalid(text.into())
}

/// The words that are still to be read.
struct Words<'a>(Vec<&'a str>);

impl<'a> Words<'a> {
    /// The first that is no `key=value`.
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

pub(super) fn injection(rig: &Rig, text: &str) -> Result<Item, Error> {
    if text.len() > MOST_BYTES {
        return Err(wrong(format!("an injection has at most {MOST_BYTES} bytes")));
    }
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let (name, rest) = first_word(&text);
    let (kind, rest) = first_word(rest);
    let kind = kind.to_ascii_lowercase().replace('_', "-");
    let mut words = Words(rest.split_whitespace().collect());
    let duration_ms = words.time_after("for")?;
    let condition = words.0.iter().position(|word| word.eq_ignore_ascii_case("when"));
    let condition = condition.map(|at| rig.condition(&words.0.split_off(at)[1..].join(" ")));
    let phase = match (words.time_after("at")?, words.time_after("after")?, condition) {
        (None, after, None) => Phase::After(after.unwrap_or(0)),
        (Some(ms), None, None) => Phase::At(ms),
        (None, None, Some(condition)) => Phase::When(condition?),
        _ => return Err(wrong("it can begin only once; keep one of `at`, `after` and `when`")),
    };
    let (target, trouble) = trouble(rig, name, &kind, &mut words)?;
    if let Some(word) = words.0.first() {
        return Err(wrong(format!("`{kind}` has no use for `{word}` here")));
    }
    let cell = rig.locate(target).and_then(|(_, cell)| cell);
    let cell = cell.ok_or_else(|| wrong(format!("no drive is on {name}")))?;
    Ok(Item { id: 0, text, target, cell, trouble, phase, duration_ms })
}

fn trouble(
    rig: &Rig,
    name: &str,
    kind: &str,
    words: &mut Words<'_>,
) -> Result<(Subject, InjectedFault), Error> {
    if OF_DRIVES.contains(&kind) {
        let drive = rig.drive(name).map_err(|error| match rig.check_name(name) {
            Ok(()) if rig.bus(name).is_ok() => {
                wrong(format!("`{kind}` is for a drive; a bus takes {}", OF_BUSES.join(", ")))
            }
            Ok(()) => wrong(format!(
                "`{kind}` is for a drive; a gateway takes {}",
                OF_STATIONS.join(", ")
            )),
            Err(_) => error,
        });
        let (number, setup) = drive.map(|it| (it.number, &it.setup))?;
        Ok((Subject::Drive(number), InjectedFault::Drive(number, damage(setup, kind, words)?)))
    } else if OF_STATIONS.contains(&kind) {
        let station = rig.modbus(name)?.0;
        Ok((station, of_station(rig, station, kind, words)?))
    } else if OF_BUSES.contains(&kind) {
        let bus = rig.bus(name).map_err(|error| match rig.modbus(name) {
            Ok(_) => wrong(format!(
                "`{kind}` is for a bus; write `BUS {kind} from={name}`, or `{name} mute`"
            )),
            Err(_) => error,
        })?;
        Ok((bus, InjectedFault::Messages(of_bus(rig, bus, kind, words)?)))
    } else {
        let kinds = [&OF_DRIVES[..], &OF_STATIONS, &OF_BUSES].concat();
        Err(wrong(match suggest(kind, &kinds) {
            Some(near) => format!("`{kind}` is no kind of injection; did you mean `{near}`?"),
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

fn damage(setup: &Setup, kind: &str, words: &mut Words<'_>) -> Result<DriveDefect, Error> {
    let model = setup.model.name();
    Ok(match kind {
        "fault" => fault(setup, words)?,
        "power-loss" => {
            DriveDefect::Power(if words.flag("24v") { Power::Backup } else { Power::Off })
        }
        "stuck" => {
            let cure = "`stuck` needs an input and its level, like DI03=0";
            let (input, level) =
                words.0.pop().and_then(|it| it.split_once('=')).ok_or_else(|| wrong(cure))?;
            let signal =
                Signal::parse(input, setup).map_err(|error| wrong(format!("{input}: {error}")))?;
            let input = signal
                .terminal()
                .ok_or_else(|| wrong(format!("{input} is no binary input terminal")))?;
            DriveDefect::Stuck {
                input,
                level: matches!(level, "0" | "1")
                    .then_some(level == "1")
                    .ok_or_else(|| wrong(cure))?,
            }
        }
        "encoder-failure" => {
            let encoder = injected::ENCODERS.iter().position(|name| words.flag(name)).unwrap_or(0);
            if !injected::has_encoder(setup, encoder) {
                return Err(wrong(format!(
                    "this {model} has no {} encoder",
                    injected::ENCODERS[encoder]
                )));
            }
            DriveDefect::Encoder(encoder)
        }
        _ if setup.model == Model::Mqx => {
            return Err(wrong("an mqx has no motor; jam a movimot on its line"));
        }
        _ => DriveDefect::Jam,
    })
}

fn of_station(
    rig: &Rig,
    station: Subject,
    kind: &str,
    words: &mut Words<'_>,
) -> Result<InjectedFault, Error> {
    let buses = rig.buses_of(station);
    let title = |bus: &Subject| {
        if *bus == station { "modbus" } else { rig.locate(*bus).unwrap_or_default().0 }
    };
    let pick = |name: Option<&str>| {
        let is_meant = |bus: &&Subject| {
            name.map_or(buses.len() == 1, |it| title(bus).eq_ignore_ascii_case(it))
        };
        buses.iter().find(is_meant).copied().ok_or_else(|| {
            let names = buses.iter().map(title).collect::<Vec<_>>().join(", ");
            match name {
                _ if buses.is_empty() => wrong("it is on no bus"),
                Some(name) => wrong(format!("it is not on {name}, but on {names}")),
                None => wrong(format!("name the bus: {names}")),
            }
        })
    };
    let effect = match kind {
        "unplug" => return Ok(InjectedFault::Unplugged(station, pick(words.plain())?)),
        "cut" => return pick(Some("modbus")).map(|port| InjectedFault::Cut(ModbusId(port))),
        "slow" => delay(kind, words)?,
        _ => Effect::Drop,
    };
    let bus = words.value("on").map(|name| pick(Some(name))).transpose()?;
    Ok(InjectedFault::Messages(Filter {
        bus,
        sender: Some(station),
        only_answers: true,
        ..filter(effect, words)?
    }))
}

fn of_bus(rig: &Rig, bus: Subject, kind: &str, words: &mut Words<'_>) -> Result<Filter, Error> {
    let effect = match kind {
        "drop" => Effect::Drop,
        "delay" => delay(kind, words)?,
        "duplicate" => Effect::Duplicate,
        _ => Effect::Corrupt(words.number("bit", 111)?.map(|bit| bit as u32)),
    };
    let sender = words.value("from").map(|name| {
        if name.eq_ignore_ascii_case("client") && rig.find_station(name).is_none() {
            return Ok(Subject::Rig);
        }
        let station = rig.modbus(name)?.0;
        if rig.buses_of(station).contains(&bus) {
            Ok(station)
        } else {
            Err(wrong(format!("{name} is not on this bus")))
        }
    });
    let identifier = match bus {
        Subject::Sbus(_) => words.number("id", Id::STANDARD_MAX.into())?,
        _ => None,
    };
    Ok(Filter {
        bus: Some(bus),
        sender: sender.transpose()?,
        identifier: identifier.map(|id| id as u16),
        address: words.number("address", u8::MAX.into())?.map(|address| address as u8),
        ..filter(effect, words)?
    })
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
