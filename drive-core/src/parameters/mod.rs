//! What parameters there are, and their values in RAM and EEPROM.

pub(crate) mod choices;
mod definition;
mod digest;
#[cfg(test)]
mod reference;
mod store;
mod table;
mod unit;

pub(crate) use definition::{Flags, Param};
pub(crate) use store::{Memory, Parameters, Revision};
pub(crate) use table::P;
pub(crate) use unit::Unit;
