//! What the parameter channel addresses by an index.

use vdrive_bus::movilink::parameter::Refusal;

use crate::model::Model;
use crate::parameters::{Flags, H, Param};

/// The indices of the blocks of fault responses, IPOS code and cam points, whose layout is not
/// published.
const BLOCKS: [u16; 3] = [10_000, 16_000, 20_000];

/// A parameter or a variable, either of which has an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Item {
    Parameter(Param),
    Variable(H),
}

impl Item {
    /// The item behind a variable. Some variables are a parameter by another name, as H493 is P922
    /// (IPOSplus manual 4.2).
    pub(crate) fn of_variable(model: Model, variable: H) -> Self {
        let alias = Param::by_variable(model.catalog(), variable.number());
        alias.map_or(Self::Variable(variable), Self::Parameter)
    }

    pub(crate) fn by_index(model: Model, index: u16) -> Result<Self, Refusal> {
        if let Some(variable) =
            H::by_index(index).filter(|it| it.number() < model.dialect().variables)
        {
            Ok(Self::of_variable(model, variable))
        } else if let Some(param) = Param::by_index(model.catalog(), index) {
            Ok(Self::Parameter(param))
        } else if BLOCKS.contains(&index) {
            Err(Refusal::NotImplemented)
        } else {
            Err(Refusal::NoSuchIndex)
        }
    }

    pub(crate) fn param(self) -> Option<Param> {
        match self {
            Self::Parameter(param) => Some(param),
            Self::Variable(_) => None,
        }
    }

    /// Bits 0 to 8 of the answer to "read attributes" (MOVITRAC B manual, attributes of a
    /// parameter).
    pub(super) fn attributes(self) -> u16 {
        let (flags, stored, set) = match self {
            Self::Variable(variable) => (Flags::KEPT, variable.is_storable(), 0),
            Self::Parameter(param) => (
                param.definition().flags,
                !param.is(Flags::READ_ONLY | Flags::ACTION),
                if param.is(Flags::PER_SET) { u16::from(param.instance) + 1 } else { 0 },
            ),
        };
        let writable = !flags.contains(Flags::READ_ONLY);
        let reset = stored && !flags.contains(Flags::KEPT);
        let freely = writable && !flags.contains(Flags::NEEDS_INHIBIT);
        let bits = [writable, stored, reset, reset, stored, freely];
        (0..).zip(bits).fold(set << 7, |all, (bit, set)| all | u16::from(set) << bit)
    }
}
