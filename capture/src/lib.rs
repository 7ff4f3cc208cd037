//! Reads a capture of a machine's buses as a stream of messages, in constant memory.
//!
//! This crate is internal to vdrive, and promises nothing from one release to the next.

mod message;

pub use message::{Body, Captured, CardAddress, Place};
