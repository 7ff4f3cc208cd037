//! One name for each value of a drive: `P130`, `H473.19`, `DI00`, `speed`.

mod extra;
mod name;
mod scaling;
mod value;

pub use value::Value;
use vdrive_bus::parameter::Refusal;

use crate::access::{self, Item};
use crate::analog::FULL_SCALE_VOLTS;
use crate::control::Power;
use crate::drive::Drive;
use crate::event::Warning;
use crate::faults::Fault;
use crate::model::Setup;
use crate::parameters::choices::{Choices, InputFunction};
use crate::parameters::{Flags, Memory, P, Param};
use crate::process_data::{Bus, Traffic};
use crate::terminals::FIRST_OF_SECOND_CARD;
use crate::{display, keypad, outside_write, ports, program, supervision};

/// Why a name is no signal, or a signal does not take a value. It does not repeat the name.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SignalError(pub String);

macro_rules! wrong {
    ($($text:tt)*) => { $crate::signal::SignalError(format!($($text)*)) };
}
use wrong;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// In its unit.
    Parameter(Param),
    /// A variable, or a parameter by its index.
    Raw(Item),
    Bit(Item, u8),
    /// A variable, as the keypad edits it.
    ByKeypad(Item),
    BinaryInput(u8),
    VirtualInput(u8),
    BinaryOutput(u8),
    /// From DI20 on.
    SecondCardInput(u8),
    /// From DO20 on.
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
    SafeStop,
    Extra(extra::Extra),
    /// The source line that it is at.
    Task(usize),
}

/// A signal of the drive whose setup it was resolved with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signal(Kind);

impl Signal {
    /// Letter case does not count.
    pub fn parse(name: &str, setup: &Setup) -> Result<Self, SignalError> {
        Self::parse_beside(name, setup, &[])
    }

    /// Like [`parse`](Self::parse), where the user could also have meant one of the `neighbours`.
    pub fn parse_beside(
        name: &str,
        setup: &Setup,
        neighbours: &[&str],
    ) -> Result<Self, SignalError> {
        name::resolve(name, setup, neighbours).map(Self)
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

    /// The number of a whole variable.
    pub fn variable(self) -> Option<u16> {
        if let Kind::Raw(Item::Variable(variable)) = self.0 {
            Some(variable.number())
        } else {
            None
        }
    }

    /// Whether it is a parameter or a variable.
    pub fn is_setting(self) -> bool {
        self.item().is_some()
    }

    /// Whether it is something that the wiring gives the drive.
    pub fn is_input(self) -> bool {
        use Kind::*;
        match self.0 {
            BinaryInput(_) | VirtualInput(_) | SecondCardInput(_) | AnalogInput(_) | SafeStop => {
                true
            }
            Extra(extra) => extra.is_input(),
            _ => false,
        }
    }

    /// Whether it is P807, which fills the keypad.
    pub fn fills_keypad(self) -> bool {
        self.0 == Kind::Parameter(P::CopyToKeypad.into())
    }

    /// Whether it is P806, which may bring a program.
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
        let mut inputs = drive.terminals.inputs(&drive.setup, &drive.parameters);
        inputs.find(|input| input.function as i32 == function.code).map(|input| input.bit)
    }

    /// Whether writing one changes the other, as with `P130` and `8470`.
    pub fn overlaps(self, other: Self) -> bool {
        match (self.0, other.0) {
            (Kind::Bit(..), Kind::Bit(..)) => self == other,
            _ => self == other || self.is_setting() && self.item() == other.item(),
        }
    }

    pub(crate) fn item(self) -> Option<Item> {
        match self.0 {
            Kind::Parameter(param) => Some(Item::Parameter(param)),
            Kind::Raw(item) | Kind::Bit(item, _) | Kind::ByKeypad(item) => Some(item),
            _ => None,
        }
    }

    pub fn get(self, drive: &Drive) -> Value {
        let mailbox =
            || drive.process_data.mailbox(drive.process_data.monitored(&drive.parameters));
        let bit = |levels: u16, bit: u8| (levels >> bit & 1 == 1).into();
        match self.0 {
            Kind::Parameter(param) => scaling::to_value(param, Item::Parameter(param).read(drive)),
            Kind::Raw(item) => match (item, item.read(drive)) {
                (Item::Parameter(param), raw) if param.is_uncoded(raw) => {
                    scaling::to_value(param, raw)
                }
                (_, raw) => raw.into(),
            },
            Kind::ByKeypad(item) => item.read(drive).into(),
            Kind::Bit(item, n) => (item.read(drive) >> n & 1).into(),
            Kind::BinaryInput(n) => bit(drive.terminals.present(), n),
            Kind::VirtualInput(n) => bit(drive.terminals.levels(), n),
            Kind::BinaryOutput(n) => bit(drive.terminals.outputs, n),
            Kind::SecondCardInput(n) => bit(drive.terminals.second_card.pins.into(), n),
            Kind::SecondCardOutput(n) => bit(drive.terminals.second_card.outputs.into(), n),
            Kind::AnalogInput(n) => drive.analog.input_volts[n].into(),
            Kind::AnalogOutput(n) => display::rounded(drive.analog.output_volts[n]).into(),
            Kind::Output(n) => i32::from(mailbox().received.words[n]).into(),
            Kind::Input(n) => i32::from(mailbox().input[n]).into(),
            Kind::Speed => drive.speed_rpm().into(),
            Kind::Position => drive.position().into(),
            Kind::Current => display::rounded(drive.motion.motor.current_percent).into(),
            Kind::State => (drive.state as i32).into(),
            Kind::Fault => i32::from(drive.fault()).into(),
            Kind::Power => drive.power.name().into(),
            Kind::SafeStop => drive.safe_stop.into(),
            Kind::Extra(extra) => extra.get(drive),
            Kind::Task(n) => {
                Value::Integer(program::places(drive)[n].map_or(0, |place| place.line as i64))
            }
        }
    }

    /// The name of the choice that a parameter holds.
    pub fn choice(self, drive: &Drive) -> Option<&'static str> {
        let item = self.item()?;
        Some(item.param()?.unit().choice(item.read(drive))?.name)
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

    /// Writes it by the drive's own rules. Parameters and variables change in RAM only.
    pub fn set(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        let needs_power = self.is_setting() || matches!(self.0, Kind::Output(_) | Kind::Fault);
        if needs_power && drive.power == Power::Off {
            return Err(wrong!("the drive is off; first set power=mains or power=24v"));
        }
        // IPOSplus manual 12.5.1.
        if matches!(self.0, Kind::ByKeypad(_)) && !drive.parameters.is_on(P::VariableEdit) {
            return Err(wrong!("the keypad may not edit variables; first set P940=on"));
        }
        if let Some(item) = self.item() {
            let raw = self.raw(drive, item, value)?;
            let before = item.read(drive);
            let written = item.write(drive, raw, Memory::Ram);
            written.map_err(|refusal| explain(drive, item, raw, refusal))?;
            if let Some(param) = item.param() {
                keypad::follow(drive, param).map_err(SignalError)?;
            }
            outside_write::follow(drive, item, before);
            return Ok(());
        }
        match self.0 {
            Kind::Output(n) => {
                let word = scaling::integer(value, i16::MIN.into()..=u16::MAX.into())? as u16;
                let bus = drive.process_data.monitored(&drive.parameters);
                ports::deliver(drive, bus, Traffic::Acyclic, n, &[word]);
            }
            Kind::Fault => match scaling::integer(value, 0..=u8::MAX.into())? as u8 {
                0 => supervision::manual_reset(drive),
                number => {
                    let fault = Fault::new(drive.setup.model, number);
                    let title = drive.setup.spec().dialect.title;
                    let fault = fault.ok_or_else(|| wrong!("a {title} has no fault {number}"))?;
                    supervision::raise(drive, fault, true);
                }
            },
            Kind::Extra(extra) => extra.set(drive, value)?,
            Kind::Power if drive.injected.power.is_some() => {
                return Err(wrong!("a power loss is injected; undo that first"));
            }
            Kind::Power => drive.set_power(power(value)?),
            Kind::BinaryInput(_) => {
                let before = drive.terminals.present();
                self.wire(drive, value)?;
                outside_write::follow_terminals(drive, before);
            }
            _ => self.wire(drive, value)?,
        }
        if matches!(self.0, Kind::Fault | Kind::Power | Kind::SafeStop) {
            outside_write::show_commands(drive);
        }
        Ok(())
    }

    /// Gives it its value before [`Drive::start`]: stored, range-checked, and free of the lock, the
    /// inhibit rule and side effects.
    pub fn preset(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        let Some(item) = self.item() else {
            if self.0 == Kind::Power {
                drive.power = power(value)?;
                return Ok(());
            }
            return self.wire(drive, value);
        };
        let raw = self.raw(drive, item, value)?;
        match item {
            Item::Parameter(param) if param.is(Flags::ACTION) && raw != 0 => {
                return Err(wrong!("it is an action, not a stored value; set it while running"));
            }
            Item::Parameter(param) => {
                let checked = access::check(drive, param, raw);
                let raw = checked.map_err(|refusal| explain(drive, item, raw, refusal))?;
                if raw != drive.parameters.raw(param) {
                    access::warn_if_inert(drive, param, raw);
                }
                // Rigs that were written before this was known still have to open.
                if access::is_misplaced_thermistor(param, raw) {
                    let text = "a real MOVITRAC B takes the TF signal only at DI05";
                    drive.events.warn(Warning::Idle(text));
                }
                drive.parameters.set(param, raw, Memory::RamAndEeprom);
            }
            Item::Variable(variable) => drive.variables.set(variable, raw, Memory::RamAndEeprom),
        }
        Ok(())
    }

    fn raw(self, drive: &Drive, item: Item, value: &Value) -> Result<i32, SignalError> {
        match (self.0, item) {
            (_, Item::Parameter(param)) if param.is(Flags::READ_ONLY) => Err(read_only()),
            (Kind::Parameter(param), _) => scaling::to_raw(drive.setup.model, param, value),
            (Kind::Bit(_, n), _) => {
                let level = scaling::integer(value, 0..=1)? as i32;
                Ok(item.read(drive) & !(1 << n) | level << n)
            }
            (_, Item::Parameter(param)) if !param.unit().choices().is_empty() => {
                scaling::to_raw(drive.setup.model, param, value)
            }
            _ => scaling::double_word(value),
        }
    }

    fn wire(self, drive: &mut Drive, value: &Value) -> Result<(), SignalError> {
        match self.0 {
            Kind::BinaryInput(n) if drive.setup.driven_inputs() >> n & 1 == 1 => {
                return Err(wrong!("the machine drives this input; it follows machine_position"));
            }
            Kind::BinaryInput(n) => set_pin(drive, n, value)?,
            Kind::SecondCardInput(n) => set_pin(drive, FIRST_OF_SECOND_CARD + n, value)?,
            Kind::VirtualInput(n) => {
                let cards = drive.setup.model.cards().iter();
                let card = cards.filter(|card| card.inputs > 0).map(|card| card.name()).next();
                return Err(wrong!(
                    "with no card it is bit {n} of control word 2; options = [\"{}\"] makes it a \
                     terminal",
                    card.unwrap_or_default()
                ));
            }
            Kind::AnalogInput(n) => {
                let own = drive.setup.spec().analog_input_min_volts;
                let min = if n == 0 { own } else { -FULL_SCALE_VOLTS };
                let volts = scaling::number(value)?;
                if !(min..=FULL_SCALE_VOLTS).contains(&volts) {
                    return Err(wrong!("{value} is out of range; it takes {min} to 10 V"));
                }
                drive.analog.input_volts[n] = volts + 0.0;
            }
            Kind::SafeStop => drive.safe_stop = scaling::integer(value, 0..=1)? == 1,
            Kind::Extra(extra) if extra.is_input() => extra.set(drive, value)?,
            _ => return Err(read_only()),
        }
        Ok(())
    }
}

fn set_pin(drive: &mut Drive, bit: u8, value: &Value) -> Result<(), SignalError> {
    let is_high = scaling::integer(value, 0..=1)? == 1;
    let warning = drive.terminals.set_pin(bit, is_high);
    if let Some(warning) = warning.filter(|_| drive.power != Power::Off) {
        drive.events.warn(warning);
    }
    Ok(())
}

fn read_only() -> SignalError {
    wrong!("{}", Refusal::ReadOnly)
}

fn explain(drive: &Drive, item: Item, raw: i32, refusal: Refusal) -> SignalError {
    scaling::explain(drive.setup.model, item.param(), raw, refusal)
}

fn power(value: &Value) -> Result<Power, SignalError> {
    let text = value.to_string();
    let known = Power::ALL.into_iter().find(|power| power.name().eq_ignore_ascii_case(&text));
    known.ok_or_else(|| wrong!("\"{text}\" is no choice; it takes mains, 24v or off"))
}
