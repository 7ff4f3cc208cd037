//! Reads a capture of a machine's buses as a stream of messages, in constant memory.
//!
//! This crate is internal to vdrive, and promises nothing from one release to the next.

mod clock;
mod error;
mod message;
mod notes;
mod output;
mod packets;
mod reader;
mod serial;
mod text;

pub use error::Error;
pub use message::{Body, Captured, CardAddress, Place};
pub use reader::Reader;
pub use vdrive_bus::fieldbus::CardHint;
