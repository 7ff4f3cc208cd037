//! Running a drive by hand, also one under a ready program.

use vdrive_core::Drive;
use vdrive_core::signal::Value;
use vdrive_core::view::Word;
use vdrive_core::view::manual::{self, Command, Means, Writes, word};

use crate::Error;
use crate::cell::Station;
use crate::rig::Rig;

// The control words of the ready programs.
const STOP: u16 = 0x0006;
const JOG_CW: u16 = 0x0A06;
const JOG_CCW: u16 = 0x0C06;
const REFERENCE: u16 = 0x1106;
const GO: u16 = 0x1906;
/// By bits 12 and 11.
const MODES: [&str; 4] = ["no mode", "jog mode", "reference mode", "automatic mode"];
const SPEED: &str = "speed, rpm";
const RAMP_MS: u16 = 500;
const MOST_RPM: f64 = 6000.0;

/// What can be done with a drive by hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Manual {
    pub can_run: bool,
    /// What a target counts; empty for a drive that does not position.
    pub target_unit: &'static str,
    module: Option<&'static str>,
}

impl Manual {
    pub(crate) fn of(station: &Station) -> Self {
        let (module, means) = (station.module.map(|it| it.name), manual::means(&station.drive));
        let target_unit = match module {
            Some("table") => "entry",
            Some("modulo") => "0.01°",
            Some(_) => "user units",
            None if means == Means::Position => "increments",
            None => "",
        };
        Self { can_run: module.is_some() || means == Means::Speed, target_unit, module }
    }

    /// How many words its ready program has; 0 without one.
    pub fn word_count(&self) -> usize {
        match self.module {
            None => 0,
            Some("table" | "modulo") => 3,
            Some(_) => 6,
        }
    }

    /// Gives the PO and PI words the names that they have under a ready program.
    pub fn name_words(&self, mut words: [Vec<Word>; 2]) -> [Vec<Word>; 2] {
        let (ways, roles): (_, [&[&str]; 2]) = match self.module {
            None => return words,
            Some("table") => (["", ""], [&["entry", SPEED], &["entry reached", SPEED]]),
            Some("modulo") => {
                (["go CW", "go CCW"], [&["target, 0.01°", SPEED], &["angle, 0.01°", SPEED]])
            }
            Some(_) => (
                ["", ""],
                [
                    &["target high", "target low", SPEED, "ramp up, ms", "ramp down, ms"],
                    &["position high", "position low", SPEED, "active current, %", "unit load, %"],
                ],
            ),
        };
        if let Some(Word { bits: Some([_, high]), raw, value, .. }) = words[0].first_mut() {
            *high = [
                "start",
                "jog CW",
                "jog CCW",
                "mode, low",
                "mode, high",
                ways[0],
                ways[1],
                "past limits",
            ];
            *value = MODES[usize::from(*raw >> 11 & 0b11)].to_owned();
        }
        for (words, roles) in words.iter_mut().zip(roles) {
            for (word, &role) in
                words.iter_mut().skip(1).zip(roles).filter(|it| it.0.role.is_empty())
            {
                word.role = role;
                if role == SPEED || role.ends_with('%') {
                    word.value = (word.raw as i16).to_string();
                }
            }
        }
        words
    }
}

#[doc(hidden)]
impl Rig {
    pub fn manual(&self, drive: &str) -> Result<Manual, Error> {
        Ok(self.visit(self.drive(drive)?, |station| Manual::of(station)))
    }

    /// Sets the signals that a command takes, and returns them.
    pub fn operate(&self, drive: &str, command: Command) -> Result<Writes, Error> {
        let entry = self.drive(drive)?;
        if let Command::Run { rpm } | Command::Move { rpm, .. } = command
            && !(-MOST_RPM..=MOST_RPM).contains(&rpm)
        {
            let cure = format!("it takes -{MOST_RPM} to {MOST_RPM}");
            return Err(Error::Invalid(format!("{rpm} rpm is out of range; {cure}")));
        }
        let (module, drive) = self.visit(entry, |it| (it.module, it.drive.clone()));
        let writes = match module {
            Some(module) => under_module(module.name, &drive, command),
            None => manual::writes(&drive, command),
        };
        let writes = writes.map_err(|cause| Error::Refused(format!("{}: {cause}", entry.name)))?;
        let full = |(name, value): &(String, String)| {
            (format!("{}.{name}", entry.name), Value::parse(value))
        };
        self.set(&writes.iter().map(full).collect::<Vec<_>>()).map(|()| writes)
    }
}

fn under_module(module: &str, drive: &Drive, command: Command) -> Result<Writes, String> {
    let has_six_words = module == "positioning";
    let speed = |rpm: f64| {
        let rpm = rpm.abs().round() as u16;
        match has_six_words {
            true => vec![word(3, rpm), word(4, RAMP_MS), word(5, RAMP_MS)],
            false => vec![word(2, rpm)],
        }
    };
    let target = |target: i32| match u16::try_from(target) {
        _ if has_six_words => Ok(vec![word(1, (target >> 16) as u16), word(2, target as u16)]),
        Ok(target) => Ok(vec![word(1, target)]),
        Err(_) => Err(format!("{target} is no target of `{module}`; it takes 0 to {}", u16::MAX)),
    };
    let (bits, data) = match command {
        Command::Stop => return Ok(vec![("PO1".to_owned(), format!("{STOP:#06X}"))]),
        Command::Run { rpm } => (if rpm < 0.0 { JOG_CCW } else { JOG_CW }, speed(rpm)),
        Command::Reference => (REFERENCE, Writes::new()),
        Command::Move { target: to, rpm } => (GO, [target(to)?, speed(rpm)].concat()),
    };
    let control = vec![("PO1".to_owned(), format!("{bits:#06X}"))];
    Ok([manual::enable_terminals(drive, false), control, data].concat())
}
