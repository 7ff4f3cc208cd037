//! The events and warnings of a drive.

use std::fmt;

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_ipos::SourceLine;

use super::bus_table::fieldbus_keys;
use super::fault::Fault;
use crate::parameters::choices::{Choices, Response};
use crate::parameters::{H, Param, Unit};
use crate::types::power::Power;
use crate::types::state::State;

/// The same warning comes at most this often.
const REPEAT_MS: u64 = 10_000;
const MAX_RECENT_WARNINGS: usize = 32;

/// Something that the real drive ignores, or answers only with a code.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Warning {
    Refused {
        index: u16,
        refusal: Refusal,
    },
    Overwritten(H),
    NoEffect(Param),
    /// A write to an index that only the parameter file has.
    ForeignIndex(u16),
    RamLost(Param),
    OutputDisabled {
        bus_title: &'static str,
    },
    /// PO data come on a bus that neither P100 nor P101 names by this `choice`.
    OutputUnused {
        bus_title: &'static str,
        choice: &'static str,
    },
    /// This parameter names the fieldbus, for which the drive has no card.
    MissingCard(Param, Fault),
    SetChangeDeferred,
    WrongLength {
        id: u16,
        length: u8,
    },
    GroupRead,

    NotShown(Fault),
    NoEffectChoice(Param, i32),
    NotWritten(H, Refusal),
    NotCounted(&'static str),
    ModuloOverflow,
    /// A warning whose text needs no values.
    Text(&'static str),
    /// The cause of a fault, which its number does not tell.
    Cause(Fault, &'static str),
    Program(Option<SourceLine>, &'static str),
    /// A control bit of this input came and went before the drive had sampled it.
    ShortPulse(&'static str),
    /// The backlog of this input is full.
    EdgeLost(&'static str),
    /// A second-hand source says that a real drive raises this fault for this cause. vdrive does
    /// not.
    SecondHandFault(Fault, &'static str),
    /// Replaces every warning that comes while the list of recent ones is full.
    TooMany,
    /// The number of warnings that `TooMany` has replaced.
    Suppressed(u64),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum EventBody {
    State(State),
    Power(Power),
    Fault(Fault, Response),
    Cleared(Fault),
    Parameter(Param, i32),
    Warning(Warning),
}

/// Something that happened in a drive. It prints as a sentence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event(EventBody);

/// What an [`Event`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EventKind {
    State,
    Power,
    Fault,
    Reset,
    Parameter,
    Warning,
}

impl EventKind {
    /// Returns the kind's released name, which the API and recordings use.
    pub fn name(self) -> &'static str {
        match self {
            Self::State => "state",
            Self::Power => "power",
            Self::Fault => "fault",
            Self::Reset => "reset",
            Self::Parameter => "parameter",
            Self::Warning => "warning",
        }
    }
}

impl Event {
    pub fn kind(&self) -> EventKind {
        match self.0 {
            EventBody::State(_) => EventKind::State,
            EventBody::Power(_) => EventKind::Power,
            EventBody::Fault(..) => EventKind::Fault,
            EventBody::Cleared(_) => EventKind::Reset,
            EventBody::Parameter(..) => EventKind::Parameter,
            EventBody::Warning(_) => EventKind::Warning,
        }
    }

    /// The state, fault or parameter number. For power: 0 off, 1 24 V, 2 mains.
    pub fn code(&self) -> u16 {
        match self.0 {
            EventBody::State(state) => (state as u8).into(),
            EventBody::Fault(fault, _) | EventBody::Cleared(fault) => fault.number().into(),
            EventBody::Parameter(param, _) => param.number().unwrap_or(0),
            EventBody::Power(power) => power as u16,
            EventBody::Warning(_) => 0,
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            EventBody::State(state) => write!(f, "state {state}"),
            EventBody::Power(power) => write!(f, "power {power}"),
            EventBody::Fault(fault, response) => {
                let response = Unit::Choice(Response::LIST).show(response as i32);
                write!(f, "{fault}, response {response}")
            }
            EventBody::Cleared(fault) => write!(f, "{fault} is cleared"),
            EventBody::Parameter(param, raw) => write!(f, "{param} = {}", param.unit().show(raw)),
            EventBody::Warning(ref warning) => warning.fmt(f),
        }
    }
}

/// A system variable with its name, like `H511 (ActPos_Mot)`.
fn with_name(variable: H) -> String {
    match vdrive_ipos::system_variables().find(|&(number, _)| number == variable.number()) {
        Some((_, name)) => format!("{variable} ({name})"),
        None => variable.to_string(),
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Refused { index, refusal } => {
                write!(f, "refused a service on index {index}: {refusal} ({:08X})", refusal as u32)
            }
            Self::Overwritten(variable) => {
                let variable = with_name(variable);
                write!(f, "{variable} was written, but the drive overwrites it in every cycle")
            }
            Self::NoEffect(param) => write!(f, "{param} is stored, but has no effect in vdrive"),
            Self::ForeignIndex(index) => {
                write!(f, "index {index} is stored, but has no effect in vdrive")
            }
            Self::RamLost(param) => write!(
                f,
                "resetting a fault reloads the stored parameters: the value of {param}, and any \
                 other that was in RAM only, is lost"
            ),
            Self::OutputDisabled { bus_title } => {
                write!(f, "PO data from {bus_title} are ignored: P876 is off")
            }
            Self::OutputUnused { bus_title, choice } => {
                write!(f, "PO data from {bus_title} are ignored: neither P100 nor P101 is {choice}")
            }
            Self::MissingCard(param, fault) => write!(
                f,
                "{param} is fieldbus, but the rig gives the drive no {}; a real drive is reported to \
                 raise {fault} for that",
                fieldbus_keys()
            ),
            Self::SetChangeDeferred => {
                f.write_str("the parameter set changes only once the output stage is off")
            }
            Self::WrongLength { id, length } => {
                write!(f, "ignored CAN frame {id:#05X}: {length} bytes is no length for it")
            }
            Self::GroupRead => f.write_str("ignored a group parameter request that is no write"),
            Self::NotShown(fault) => {
                write!(f, "{fault} is not shown: its response is none, or a fault as grave stands")
            }
            Self::NoEffectChoice(param, raw) => write!(
                f,
                "{param} = {} is stored, but has no effect in vdrive",
                param.unit().show(raw)
            ),
            Self::NotWritten(variable, refusal) => {
                write!(f, "the program's write to {} is ignored: {refusal}", with_name(variable))
            }
            Self::NotCounted(lack) => write!(f, "the counter inputs do not count: {lack}"),
            Self::ModuloOverflow => f.write_str("a real drive would miss this modulo target: P961 x P963 x its turns exceeds 31 bits"),
            Self::Cause(fault, cause) => write!(f, "{fault}: {cause}"),
            Self::Program(Some(ref line), cause) => write!(f, "{line}: {cause}"),
            Self::Program(None, cause) | Self::Text(cause) => f.write_str(cause),
            Self::ShortPulse(input) => write!(
                f,
                "a bit of {input} came and went before the drive had looked; vdrive keeps the \
                 pulse, but a real drive may miss one so short"
            ),
            Self::EdgeLost(input) => write!(
                f,
                "a pulse on {input} is lost: more came than the drive can take; let time pass \
                 between the writes"
            ),
            Self::SecondHandFault(fault, cause) => {
                write!(f, "{cause}; a real drive is reported to raise {fault} for that")
            }
            Self::TooMany => f.write_str("further warnings are suppressed for a while"),
            Self::Suppressed(count) => write!(f, "{count} warnings were suppressed"),
        }
    }
}

/// The events that have not been collected yet.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Events {
    queue: Vec<Event>,
    recent: Vec<(Warning, u64)>,
    now_ms: u64,
    suppressed: Option<Suppressed>,
}

/// The number of suppressed warnings, and when it is to be reported.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Suppressed {
    count: u64,
    due_ms: u64,
}

impl Events {
    /// Adds an event. The queue needs no limit, since it is drained after every cycle and every
    /// input.
    pub(crate) fn push(&mut self, what: EventBody) {
        // Most cycles have one event at most.
        self.queue.reserve_exact(usize::from(self.queue.is_empty()));
        self.queue.push(Event(what));
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        self.recent.retain(|&(_, at)| self.now_ms < at + REPEAT_MS);
        let is_recent = |warning: &Warning| self.recent.iter().any(|(recent, _)| recent == warning);
        if is_recent(&warning) {
            return;
        }
        let told =
            if self.recent.len() + 1 < MAX_RECENT_WARNINGS { warning } else { Warning::TooMany };
        if told == Warning::TooMany {
            let first = Suppressed { count: 0, due_ms: self.now_ms + REPEAT_MS };
            self.suppressed.get_or_insert(first).count += 1;
        }
        if !is_recent(&told) && self.recent.len() < MAX_RECENT_WARNINGS {
            self.recent.push((told.clone(), self.now_ms));
            self.push(EventBody::Warning(told));
        }
    }

    /// The time from which a warning may be repeated, or the suppressed ones are reported.
    pub(crate) fn next_due_ms(&self) -> Option<u64> {
        let repeats = self.recent.iter().map(|&(_, at)| at + REPEAT_MS);
        let repeats = repeats.filter(|&due_ms| due_ms >= self.now_ms);
        repeats.chain(self.suppressed.map(|it| it.due_ms)).min()
    }

    #[inline]
    pub(crate) fn pass(&mut self, ms: u64) {
        self.now_ms += ms;
        if let Some(suppressed) = self.suppressed.take_if(|it| it.due_ms <= self.now_ms) {
            self.push(EventBody::Warning(Warning::Suppressed(suppressed.count)));
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Event> {
        self.queue.drain(..)
    }
}
