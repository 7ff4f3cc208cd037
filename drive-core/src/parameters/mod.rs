//! What parameters and variables there are, and their values in RAM and EEPROM.

mod catalog;
pub(crate) mod choices;
mod definition;
mod digest;
mod modes;
mod store;
mod table;
mod unit;
mod values;
mod variables;

pub(crate) use catalog::{Catalog, Models};
pub(crate) use definition::{Flags, Param};
pub(crate) use store::{Memory, Parameters, Revision};
pub(crate) use table::P;
pub(crate) use unit::Unit;
pub(crate) use variables::{H, Variables};
