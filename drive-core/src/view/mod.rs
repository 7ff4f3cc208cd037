//! A drive and its telegrams, as people read them.

mod words;

pub use words::{Word, input_word, output_word, service};

use crate::drive::Drive;
use crate::process_data::Bus;

/// The bus that P101 names, or else P100.
pub fn controlling_bus(drive: &Drive) -> Option<Bus> {
    Bus::of_control(&drive.parameters).or(Bus::of_setpoint(&drive.parameters))
}
