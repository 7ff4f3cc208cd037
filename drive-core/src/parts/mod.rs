//! The parts of a drive's electronics and firmware.
//!
//! A part keeps its state private. It is given the parameters, the variables and its inputs, and
//! returns what it wants done, so each can be tested alone. No part knows the whole drive, and the
//! imports among the parts have no cycle.

pub(crate) mod analog;
pub(crate) mod backlog;
pub(crate) mod control;
pub(crate) mod control_variables;
pub(crate) mod counters;
pub(crate) mod dc_link;
pub(crate) mod encoders;
pub(crate) mod factory_reset;
pub(crate) mod faults;
pub(crate) mod injected;
pub(crate) mod input_data;
pub(crate) mod monitors;
pub(crate) mod motion;
pub(crate) mod movimot_words;
pub(crate) mod pid;
pub(crate) mod positioning;
pub(crate) mod process_data;
pub(crate) mod reports;
pub(crate) mod rs485;
pub(crate) mod sbus;
pub(crate) mod setpoint;
pub(crate) mod status;
pub(crate) mod supervision;
pub(crate) mod supply;
pub(crate) mod terminals;
pub(crate) mod thermal;
