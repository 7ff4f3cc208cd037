//! A drive and its telegrams, as people read them.

mod displays;
mod faults;
pub mod manual;
mod objects;
mod ramps;
mod settings;
mod states;
mod summary;
mod terminals;
mod travel;
mod words;

use crate::drive::Drive;
use crate::types::bus::Bus;

pub use displays::{Display, DisplayKind, display, display_value, index_name};
pub use faults::{
    FaultResponse, PastFault, fault_memory, fault_response, possible_faults, timeout_fault,
    timeout_setting,
};
pub use objects::{Object, object, sent_object};
pub use ramps::{Ramp, ramp_in_force};
pub use settings::{Setting, settings};
pub use states::{all_states, can_have_state};
pub use summary::{DriveSummary, Health, health, summary};
pub use terminals::{Terminal, input_function, terminals};
pub use travel::{Travel, travel};
pub use words::{
    Word, input_word, input_words, output_word, process_data, received_words, service, status_word,
};

/// The bus that P101 names, or else P100.
pub fn controlling_bus(drive: &Drive) -> Option<Bus> {
    Bus::of_control(&drive.parts().parameters).or(Bus::of_setpoint(&drive.parts().parameters))
}
