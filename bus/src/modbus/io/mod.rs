//! An I/O station on Modbus TCP: coils, discrete inputs and registers, each counted from 0.
//!
//! Comments cite the Modbus Application Protocol Specification V1.1b3 by section. A station serves
//! any unit id, and every connection may write.

mod adapter;
mod client;
mod rejection;
mod table;
mod trace;
mod wire;

pub(super) use adapter::{handle, written_area};
pub use client::write_outputs;
pub(super) use client::{poll, write_image, write_points};
pub(super) use table::place_of_point;
pub(super) use trace::describe;
pub(super) use wire::event_of;
