//! The words that the parts share: commands, status bits, faults and events. Most are numbered as the
//! choices of parameters are, and so lie above those.

pub(crate) mod bus_table;
pub(crate) mod commands;
pub(crate) mod event;
pub(crate) mod fault;
pub(crate) mod status_bits;
