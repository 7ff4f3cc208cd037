//! What a parameter file says of one drive, whatever its model.

use std::fmt;

use super::definition::{Flags, Param};
use super::lacking;
use super::variables::H;

/// The outcome of one service.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Answer {
    /// The four data bytes.
    Data(u32),
    /// The return code.
    Refused(u32),
    /// The drive has not answered, or was not asked.
    #[default]
    Missing,
}

impl Answer {
    pub fn raw(self) -> Option<i32> {
        if let Self::Data(data) = self { Some(data as i32) } else { None }
    }

    /// The data or the return code.
    pub(crate) fn outcome(self) -> Option<Result<u32, u32>> {
        match self {
            Self::Data(data) => Some(Ok(data)),
            Self::Refused(code) => Some(Err(code)),
            Self::Missing => None,
        }
    }
}

/// Where the parameter channel finds a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub index: u16,
    pub subindex: u8,
}

impl Address {
    /// Reads `8470` or `10071.1`.
    pub fn parse(text: &str) -> Option<Self> {
        let (index, subindex) = text.split_once('.').unwrap_or((text, "0"));
        let is_plain = text.chars().all(|c| c.is_ascii_digit() || c == '.');
        is_plain.then_some(Self { index: index.parse().ok()?, subindex: subindex.parse().ok()? })
    }

    pub(crate) fn of(param: Param) -> Option<Self> {
        Some(Self { index: param.index()?, subindex: param.subindex() })
    }

    pub(crate) fn variable(self) -> Option<H> {
        H::by_index(self.index).filter(|_| self.subindex == 0)
    }
}

impl From<u16> for Address {
    fn from(index: u16) -> Self {
        Self { index, subindex: 0 }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.subindex {
            0 => write!(f, "{}", self.index),
            subindex => write!(f, "{}.{subindex}", self.index),
        }
    }
}

bitflags::bitflags! {
    /// The bits of service 8 that decide what a write may do (MOVITRAC B manual, attributes of a
    /// parameter).
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Attributes: u32 {
        const WRITABLE = 1;
        const STORED = 1 << 1;
        const RESET_BY_FACTORY = 1 << 2;
        const WITHOUT_INHIBIT = 1 << 5;
    }
}

/// What an entry stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Parameter(Param),
    Variable(H),
    /// The number of a parameter that real drives have, and vdrive has not.
    Lacking(u16),
    /// Only the address is known.
    Unknown,
}

/// One parameter or variable of a drive. Its values are raw.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub(crate) meaning: Meaning,
    /// The address, if the file gives one. It need not be the one that vdrive knows.
    pub address: Option<Address>,
    pub value: Answer,
    pub minimum: Answer,
    pub maximum: Answer,
    pub default: Answer,
    pub scaling: Answer,
    /// The attribute bits, without the next index.
    pub attributes: Answer,
    /// The value as it was written, where neither vdrive nor the file knows its scaling.
    pub text: Option<String>,
}

impl Entry {
    pub(crate) fn new(meaning: Meaning, address: Option<Address>) -> Self {
        Self {
            meaning,
            address,
            value: Answer::Missing,
            minimum: Answer::Missing,
            maximum: Answer::Missing,
            default: Answer::Missing,
            scaling: Answer::Missing,
            attributes: Answer::Missing,
            text: None,
        }
    }

    /// The entry's own address, or else the one that vdrive knows for its name.
    pub fn place(&self) -> Option<Address> {
        self.address.or(match self.meaning {
            Meaning::Parameter(param) => Address::of(param),
            Meaning::Variable(variable) => Some(variable.index().into()),
            Meaning::Lacking(_) | Meaning::Unknown => None,
        })
    }

    /// The name as a signal has it: `P130`, `H5`, or the index where there is no number.
    pub fn name(&self) -> String {
        match self.meaning {
            Meaning::Parameter(param) if param.number().is_some() || param.index().is_none() => {
                param.to_string()
            }
            Meaning::Variable(variable) => variable.to_string(),
            Meaning::Lacking(number) => format!("P{number:03}"),
            Meaning::Parameter(_) | Meaning::Unknown => {
                self.place().map(|address| address.to_string()).unwrap_or_default()
            }
        }
    }

    /// What it is, in words. It is empty for a variable, and for an index that vdrive does not know.
    pub fn title(&self) -> String {
        match self.meaning {
            _ if let Some(param) = self.misfit() => {
                format!("vdrive has {param} here, with another scaling or as a display")
            }
            Meaning::Parameter(param) => param.name(),
            Meaning::Lacking(number) => lacking::name(number).unwrap_or_default().to_owned(),
            Meaning::Variable(_) | Meaning::Unknown => String::new(),
        }
    }

    /// Whether it is a real parameter that vdrive has not.
    pub fn is_lacking(&self) -> bool {
        matches!(self.meaning, Meaning::Lacking(_))
    }

    /// Whether the drive has this attribute. `None` if it has not said.
    pub(crate) fn is(&self, attribute: Attributes) -> Option<bool> {
        Some(Attributes::from_bits_retain(self.attributes.raw()? as u32).contains(attribute))
    }

    /// The parameter that it stands for, unless the drive's own answers show that it is another
    /// thing: its values have another scale, or it takes writes where vdrive has a display.
    pub(crate) fn param(&self) -> Option<Param> {
        let Meaning::Parameter(param) = self.meaning else { return None };
        let conversion = |scaling: u32| scaling as u8;
        let own = self.scaling.raw().map(|scaling| conversion(scaling as u32));
        let is_scaled_alike = own.is_none_or(|own| own == conversion(param.scaling_word()));
        let is_no_display = self.is(Attributes::WRITABLE) == Some(true);
        (is_scaled_alike && !(is_no_display && param.is(Flags::READ_ONLY))).then_some(param)
    }

    /// The parameter that its name or its index stands for in vdrive, if it is another thing.
    pub(crate) fn misfit(&self) -> Option<Param> {
        match self.meaning {
            Meaning::Parameter(param) => self.param().is_none().then_some(param),
            Meaning::Unknown => Param::all().find(|&param| Address::of(param) == self.address),
            Meaning::Variable(_) | Meaning::Lacking(_) => None,
        }
    }

    /// The least and the greatest value, if the drive has given both. A range that ends below its
    /// start counts without a sign.
    pub(crate) fn limits(&self) -> Option<(i64, i64)> {
        let (min, max) = (self.minimum.raw()?, self.maximum.raw()?);
        Some((self.widen(min), self.widen(max)))
    }

    /// The number that a raw value stands for.
    pub(crate) fn widen(&self, raw: i32) -> i64 {
        let limits = self.minimum.raw().zip(self.maximum.raw());
        let is_unsigned = limits.is_some_and(|(min, max)| min >= 0 && max < 0);
        if is_unsigned { i64::from(raw as u32) } else { i64::from(raw) }
    }

    /// Whether the drive has held this value, or would after a factory reset.
    pub(crate) fn shows(&self, raw: i32) -> bool {
        self.value.raw() == Some(raw) || self.default.raw() == Some(raw)
    }
}

/// The parameters and stored variables of one drive. No two have the same name or place.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct ParameterList {
    /// The drive has no index besides these and its variables.
    pub is_complete: bool,
    pub entries: Vec<Entry>,
}
