//! The contents of parameter files: how their entries are named and written, and how they come
//! into a drive and out of it.

mod naming;
mod notation;
mod twin;

pub use naming::{Kind, known_addresses};
pub use notation::Notation;
pub use twin::{LeftOut, Preset, fit, left_out, preset, read};

pub use crate::parameters::list::{Address, Answer, Entry, ParameterList};
pub use crate::parameters::own::OwnParameters;
