//! Wire formats of the buses that SEW drives speak and of the ports that carry them, and their timing.
//!
//! Bytes in, values out, and back. Nothing here knows a drive, a socket or a clock.

pub mod bcm;
pub mod can;
pub mod device;
pub mod fieldbus;
pub mod hex;
pub mod medium;
pub mod modbus;
pub mod parameter;
pub mod rs485;
pub mod sbus;
pub mod scom;
pub mod slcan;
pub mod socketcand;
mod words;

pub use words::{MAX_WORDS, Words};
