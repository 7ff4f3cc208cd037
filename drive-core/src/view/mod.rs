//! A drive and its telegrams, as people read them.

mod axis;
mod faults;
mod glance;
pub mod manual;
mod objects;
mod settings;
mod terminals;
mod words;

pub use axis::{Axis, Mark, axis};
pub use faults::{PastFault, fault_memory, possible_faults};
pub use glance::{Glance, Health, glance, health};
pub use objects::{Object, object};
pub use settings::{Setting, settings};
pub use terminals::{Terminal, terminals};
pub use words::{Word, input_word, output_word, process_data, service};

use crate::drive::Drive;
use crate::process_data::Bus;

/// The bus that P101 names, or else P100.
pub fn controlling_bus(drive: &Drive) -> Option<Bus> {
    Bus::of_control(&drive.parameters).or(Bus::of_setpoint(&drive.parameters))
}
