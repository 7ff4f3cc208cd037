//! The codes that the parts share: commands, status bits, faults and events. Most are numbered as
//! the choices of parameters are, so this layer lies above the parameters.

pub(crate) mod bus_table;
pub(crate) mod commands;
pub(crate) mod event;
pub(crate) mod fault;
pub(crate) mod status_bits;
