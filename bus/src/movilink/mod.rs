//! MOVILINK, SEW's protocol for process data and parameters, on the SBus and on RS-485.

pub mod parameter;
pub mod read;
#[warn(missing_docs, reason = "vdrive-sim re-exports its items")]
pub mod rs485;
pub mod sbus;
