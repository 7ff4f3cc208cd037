//! CAN: its frames, their timing on the wire, and the text protocols that carry them to clients.

pub mod bcm;
#[warn(missing_docs, reason = "vdrive-sim re-exports its items")]
mod frame;
pub mod medium;
pub mod slcan;
pub mod socketcand;

pub use frame::{Frame, Id};
