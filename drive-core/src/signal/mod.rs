//! One name for each value of a drive: `P130`, `H473.19`, `DI00`, `speed`.

mod extra;
mod field;
mod name;
mod named;
mod range;
mod scaling;
mod value;

use vdrive_bus::movilink::parameter::Refusal;

use crate::codes::fault::Fault;
use crate::drive::{Drive, Wiring, ports, program};
use crate::model::{Model, Setup};
use crate::parameters::choices::{Choices, InputFunction};
use crate::parameters::{Flags, P, Param, own};
use crate::parts::analog::FULL_SCALE_VOLTS;
use crate::parts::process_data::TelegramKind;
use crate::parts::terminals::FIRST_OF_SECOND_CARD;
use crate::services::foreign;
use crate::services::item::Item;
use crate::types::bus::Bus;
use crate::types::power::Power;
use crate::types::thousandths;

pub use field::{Coding, Definition, Field};
pub use named::Named;
pub(crate) use named::name_of;
pub(crate) use scaling::explain as explain_on;
pub use value::Value;

/// Why a name is not a signal, or a signal does not take a value. The text does not repeat the
/// name.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SignalError {
    /// There is no such signal, but one with the similar name that this holds.
    #[error("there is no such signal; did you mean {0}?")]
    Misspelt(String),
    /// There is no such signal, and none like it. The text says which there are.
    #[error("there is no such signal; {0}")]
    Unknown(String),
    #[error("{0}")]
    Refused(String),
}

macro_rules! wrong {
    ($($text:tt)*) => { $crate::signal::SignalError::Refused(format!($($text)*)) };
}
use wrong;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A parameter, in its unit.
    Parameter(Param),
    /// A whole variable, which may be a parameter by another name.
    Variable(Item),
    /// A parameter or a variable by its index, whose value is raw.
    Index(Item),
    Bit(Item, u8),
    /// The entry at this position of the parameter file, which is only stored. Its value is raw.
    Foreign(usize),
    /// A variable, as the keypad edits it.
    ByKeypad(Item),
    BinaryInput(u8),
    VirtualInput(u8),
    BinaryOutput(u8),
    /// An input from DI20 on.
    SecondCardInput(u8),
    /// An output from DO20 on.
    SecondCardOutput(u8),
    AnalogInput(usize),
    AnalogOutput(usize),
    /// A PO word.
    Output(usize),
    /// A PI word.
    Input(usize),
    Speed,
    Position,
    Current,
    State,
    Fault,
    Power,
    /// The line contactor when written, and whether there are mains when read.
    Mains,
    SafeStop,
    Extra(extra::Extra),
    /// The source line that a task is at.
    Task(usize),
}

/// A signal of the drive whose setup it was resolved with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signal(Kind);

impl Signal {
    /// Resolves a signal's name, in any letter case.
    pub fn parse(name: &str, setup: &Setup) -> Result<Self, SignalError> {
        Self::parse_beside(name, setup, &[])
    }

    /// Works like [`parse`](Self::parse), where the user could also have meant one of the
    /// `neighbours`.
    pub fn parse_beside(
        name: &str,
        setup: &Setup,
        neighbours: &[&str],
    ) -> Result<Self, SignalError> {
        name::resolve(name, setup, neighbours).map(Self)
    }

    pub(crate) fn of(item: Item) -> Self {
        Self(item.param().map_or(Kind::Variable(item), Kind::Parameter))
    }

    pub(crate) fn foreign(self) -> Option<usize> {
        if let Kind::Foreign(at) = self.0 { Some(at) } else { None }
    }

    /// The parameter that holds a drive's address on a bus.
    pub fn address(bus: Bus) -> Option<Self> {
        let row = match bus {
            Bus::Sbus => P::SbusAddress,
            Bus::Sbus2 => P::Sbus2Address,
            Bus::Rs485 => P::Rs485Address,
            Bus::Fieldbus => return None,
        };
        Some(Self(Kind::Parameter(row.into())))
    }

    /// The parameter that holds a drive's bit rate on an SBus.
    pub fn bit_rate(bus: Bus) -> Self {
        Self(Kind::Parameter(if bus == Bus::Sbus2 { P::Sbus2Rate } else { P::SbusRate }.into()))
    }

    /// The variable's number, if the signal is a whole variable.
    pub fn variable(self) -> Option<u16> {
        match self.0 {
            Kind::Variable(Item::Variable(variable)) | Kind::Index(Item::Variable(variable)) => {
                Some(variable.number())
            }
            _ => None,
        }
    }

    /// Whether the signal is a parameter or a variable.
    pub fn is_setting(self) -> bool {
        self.item().is_some() || self.foreign().is_some()
    }

    /// Whether the signal is something that the wiring gives the drive.
    pub fn is_input(self) -> bool {
        use Kind::*;
        match self.0 {
            BinaryInput(_) | VirtualInput(_) | SecondCardInput(_) | AnalogInput(_) => true,
            SafeStop | Mains => true,
            Extra(extra) => extra.is_input(),
            _ => false,
        }
    }

    pub fn is_power(self) -> bool {
        self.0 == Kind::Power
    }

    pub fn is_fault(self) -> bool {
        self.0 == Kind::Fault
    }

    pub fn is_po_word(self) -> bool {
        matches!(self.0, Kind::Output(_))
    }

    /// The number of a PO word, counted from 0.
    pub fn po_word(self) -> Option<usize> {
        if let Kind::Output(n) = self.0 { Some(n) } else { None }
    }

    /// Whether the signal is P807, which fills the keypad.
    pub fn fills_keypad(self) -> bool {
        self.0 == Kind::Parameter(P::CopyToKeypad.into())
    }

    /// Whether the signal is P806, which may bring a program.
    pub fn reads_keypad(self) -> bool {
        self.0 == Kind::Parameter(P::CopyFromKeypad.into())
    }

    /// The number of a binary input that is a terminal, as [`Drive::wire_switch`] needs it.
    pub fn terminal(self) -> Option<u8> {
        if let Kind::BinaryInput(n) = self.0 { Some(n) } else { None }
    }

    /// The first terminal of a drive whose function has this name.
    pub fn terminal_for(function: &str, drive: &Drive) -> Option<u8> {
        let function = InputFunction::LIST.iter().find(|choice| choice.name == function)?;
        let mut inputs = drive.parts().terminals.inputs(drive.setup(), &drive.parts().parameters);
        inputs.find(|input| input.function as i32 == function.code).map(|input| input.bit)
    }

    /// Whether writing one signal changes the other, as with `P130` and `8470`.
    pub fn overlaps(self, other: Self) -> bool {
        match (self.0, other.0) {
            (Kind::Bit(..), Kind::Bit(..)) => self == other,
            _ => self == other || self.item().is_some() && self.item() == other.item(),
        }
    }

    pub(crate) fn item(self) -> Option<Item> {
        match self.0 {
            Kind::Parameter(param) => Some(Item::Parameter(param)),
            Kind::Variable(item)
            | Kind::Index(item)
            | Kind::Bit(item, _)
            | Kind::ByKeypad(item) => Some(item),
            _ => None,
        }
    }

    pub fn get(self, drive: &Drive) -> Value {
        let monitored = || drive.parts().process_data.monitored(&drive.parts().parameters);
        let bit = |levels: u16, bit: u8| (levels >> bit & 1 == 1).into();
        match self.0 {
            Kind::Parameter(param) => scaling::to_value(param, drive.read(Item::Parameter(param))),
            Kind::Variable(item) | Kind::Index(item) => match (item, drive.read(item)) {
                (Item::Parameter(param), raw) if param.is_uncoded(raw) => {
                    scaling::to_value(param, raw)
                }
                (_, raw) => raw.into(),
            },
            Kind::ByKeypad(item) => drive.read(item).into(),
            Kind::Foreign(at) => foreign::read(drive.parts(), at).raw().unwrap_or(0).into(),
            Kind::Bit(item, n) => (drive.read(item) >> n & 1).into(),
            Kind::BinaryInput(n) => bit(drive.parts().terminals.present(), n),
            Kind::VirtualInput(n) => bit(drive.parts().terminals.levels(), n),
            Kind::BinaryOutput(n) => bit(drive.parts().terminals.outputs(), n),
            Kind::SecondCardInput(n) => bit(drive.parts().terminals.second_card().pins.into(), n),
            Kind::SecondCardOutput(n) => {
                bit(drive.parts().terminals.second_card().outputs.into(), n)
            }
            Kind::AnalogInput(n) => drive.parts().analog.input_volts()[n].into(),
            Kind::AnalogOutput(n) => {
                thousandths::rounded(drive.parts().analog.output_volts()[n]).into()
            }
            Kind::Output(n) => {
                i32::from(drive.parts().process_data.mailbox(monitored()).received.words[n]).into()
            }
            Kind::Input(n) => i32::from(drive.parts().input_data.words(monitored())[n]).into(),
            Kind::Speed => drive.speed_rpm().into(),
            Kind::Position => drive.position().into(),
            Kind::Current => {
                thousandths::rounded(drive.parts().motion.motor().current_percent).into()
            }
            Kind::State => (drive.state() as i32).into(),
            Kind::Fault => i32::from(drive.fault()).into(),
            Kind::Power => drive.power().name().into(),
            Kind::Mains => (drive.power() == Power::Mains).into(),
            Kind::SafeStop => drive.parts().safe_stop.into(),
            Kind::Extra(extra) => extra.get(drive),
            Kind::Task(n) => {
                Value::Integer(program::task_lines(drive)[n].map_or(0, |it| it.line as i64))
            }
        }
    }

    /// Whether the signal keeps its value for as long as the drive [rests](Drive::rest_ms).
    pub fn is_constant_at_rest(self, drive: &Drive) -> bool {
        match (self.0, self.item()) {
            (_, Some(item)) => drive.keeps_at_rest(item),
            (Kind::Task(_), _) => drive.are_tasks_still(),
            _ => true,
        }
    }

    /// The name of the choice that a parameter holds.
    pub fn choice(self, drive: &Drive) -> Option<&'static str> {
        let item = self.item()?;
        Some(item.param()?.unit().choice(drive.read(item))?.name)
    }

    /// What [`get`](Self::get) gives for the choice of this name.
    pub fn meaning(self, setup: &Setup, name: &str) -> Result<Value, SignalError> {
        match self.item().and_then(Item::param) {
            Some(param) => {
                Ok(scaling::to_value(param, scaling::to_raw(setup.model, param, &name.into())?))
            }
            None if self.0 == Kind::Power => Ok(power(&name.into())?.name().into()),
            None => scaling::number(&name.into()).map(Value::from),
        }
    }

    /// Writes the signal by the drive's own rules. Parameters and variables change in RAM only.
    pub fn set(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        let needs_power = self.is_setting() || matches!(self.0, Kind::Output(_) | Kind::Fault);
        if needs_power && drive.power() == Power::Off {
            return Err(is_off());
        }
        // The keypad edits variables only with P940 on (IPOSplus manual 12.5.1).
        if matches!(self.0, Kind::ByKeypad(_)) && !drive.parts().parameters.is_on(P::VariableEdit) {
            return Err(wrong!("the keypad may not edit variables; first set P940=on"));
        }
        if let Some(item) = self.item() {
            let raw = self.raw(drive, item, value)?;
            let written =
                drive.write(item, raw).map_err(|refusal| explain(drive, item, raw, refusal))?;
            if let Some(param) = item.param() {
                drive.work_keypad(param).map_err(SignalError::Refused)?;
            }
            drive.follow_write(written);
            return Ok(());
        }
        match self.0 {
            Kind::Output(n) => {
                let word = scaling::integer(value, i16::MIN.into()..=u16::MAX.into())? as u16;
                let bus = drive.parts().process_data.monitored(&drive.parts().parameters);
                ports::deliver(drive, bus, TelegramKind::Acyclic, n, &[word]);
            }
            Kind::Foreign(at) => {
                let raw = scaling::double_word(value)?;
                let written = drive.write_foreign(at, raw);
                written.map_err(|refusal| scaling::explain_foreign(drive, at, raw, refusal))?;
            }
            Kind::Fault => drive.set_fault(fault(drive.setup().model, value)?),
            Kind::Power if drive.parts().injected.power().is_some() => {
                return Err(wrong!("a power loss is injected; undo that first"));
            }
            Kind::Power => drive.set_power(power(value)?),
            Kind::Mains => drive.set_contactor(value.level()?),
            _ => drive.set_input(self.wiring(drive.setup(), value)?),
        }
        Ok(())
    }

    /// Gives the signal its value before [`Drive::start`]. The value is stored and range-checked,
    /// but is free of the lock, the need for inhibit, and side effects.
    pub fn preset(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        let Some(item) = self.item() else {
            match self.0 {
                Kind::Foreign(at) => {
                    let raw = scaling::double_word(value)?;
                    let stored = drive.store_foreign(at, raw);
                    stored.map_err(|refusal| scaling::explain_foreign(drive, at, raw, refusal))?;
                }
                Kind::Power => drive.preset_power(power(value)?),
                Kind::Extra(extra) if !extra.is_input() => return Err(read_only()),
                _ => drive.wire(self.wiring(drive.setup(), value)?),
            }
            return Ok(());
        };
        let raw = self.raw(drive, item, value)?;
        if item.param().is_some_and(|param| param.is(Flags::ACTION)) && raw != 0 {
            return Err(wrong!("it is an action, not a stored value; set it while running"));
        }
        drive.preset(item, raw).map_err(|refusal| explain(drive, item, raw, refusal))
    }

    fn raw(self, drive: &Drive, item: Item, value: &Value) -> Result<i32, SignalError> {
        match (self.0, item) {
            (_, Item::Parameter(param)) if param.is(Flags::READ_ONLY) => Err(read_only()),
            (Kind::Parameter(param), _) => scaling::to_raw(drive.setup().model, param, value),
            (Kind::Bit(_, n), _) => {
                let level = scaling::integer(value, 0..=1)? as i32;
                Ok(drive.read(item) & !(1 << n) | level << n)
            }
            (_, Item::Parameter(param)) if !param.unit().choices().is_empty() => {
                scaling::to_raw(drive.setup().model, param, value)
            }
            _ => scaling::double_word(value),
        }
    }

    /// What a value means for a signal that is an input.
    fn wiring(self, setup: &Setup, value: &Value) -> Result<Wiring, SignalError> {
        let pin = |bit| Ok(Wiring::Pin { bit, is_high: value.level()? });
        match self.0 {
            Kind::BinaryInput(n) if setup.driven_inputs() >> n & 1 == 1 => {
                Err(wrong!("the machine drives this input; it follows machine_position"))
            }
            Kind::BinaryInput(n) => pin(n),
            Kind::SecondCardInput(n) => pin(FIRST_OF_SECOND_CARD + n),
            Kind::VirtualInput(n) => {
                let cards = setup.model.cards().iter();
                let card = cards.filter(|card| card.inputs > 0).map(|card| card.name()).next();
                Err(wrong!(
                    "with no card it is bit {n} of control word 2; options = [\"{}\"] makes it a \
                     terminal",
                    card.unwrap_or_default()
                ))
            }
            Kind::AnalogInput(n) => {
                let own = setup.spec().analog_input_min_volts;
                let min = if n == 0 { own } else { -FULL_SCALE_VOLTS };
                let volts = scaling::number(value)?;
                if !(min..=FULL_SCALE_VOLTS).contains(&volts) {
                    return Err(wrong!("{value} is out of range; it takes {min} to 10 V"));
                }
                Ok(Wiring::Analog { input: n, volts: volts + 0.0 })
            }
            Kind::SafeStop => Ok(Wiring::SafeStop(value.level()?)),
            Kind::Mains => Ok(Wiring::Contactor(value.level()?)),
            Kind::Extra(extra) => extra.wiring(value),
            _ => Err(read_only()),
        }
    }
}

/// The fault whose number is given, or `None` for 0.
fn fault(model: Model, value: &Value) -> Result<Option<Fault>, SignalError> {
    let number = scaling::integer(value, 0..=u8::MAX.into())? as u8;
    match model.fault(number) {
        None if number != 0 => Err(wrong!("a {} has no fault {number}", model.dialect().title)),
        fault => Ok(fault),
    }
}

fn read_only() -> SignalError {
    wrong!("{}", Refusal::ReadOnly)
}

pub(crate) fn explain(drive: &Drive, item: Item, raw: i32, refusal: Refusal) -> SignalError {
    if let (Refusal::TooLarge | Refusal::TooSmall, Some(param)) = (refusal, item.param())
        && let Some(entry) = foreign::entry_of(drive.parts(), param)
        && own::check_limits(entry, raw).is_err()
    {
        return scaling::outside_own_limits(entry, raw, |raw| param.unit().show(raw));
    }
    scaling::explain(drive.setup().model, item.param(), raw, refusal)
}

fn is_off() -> SignalError {
    wrong!("the drive is off; first set power=mains or power=24v")
}

fn power(value: &Value) -> Result<Power, SignalError> {
    let text = value.to_string();
    let known = Power::ALL.into_iter().find(|power| power.name().eq_ignore_ascii_case(&text));
    known.ok_or_else(|| wrong!("\"{text}\" is no choice; it takes mains, 24v or off"))
}
