//! What parameters and variables there are, and their values in RAM and EEPROM.

mod catalog;
pub(crate) mod choices;
mod definition;
mod digest;
pub(crate) mod lacking;
pub(crate) mod list;
mod modes;
pub(crate) mod own;
mod served;
pub(crate) mod spellings;
mod store;
mod table;
mod unit;
mod values;
mod variables;

pub(crate) use catalog::{Catalog, Models};
pub(crate) use definition::{Flags, Param};
pub(crate) use served::Served;
pub(crate) use store::{Memory, Parameters, Revision};
pub(crate) use table::P;
pub(crate) use unit::Unit;
pub(crate) use variables::{H, Variables};
