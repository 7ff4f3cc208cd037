//! Recordings: a rig, its programs and every input, with what the drives did about them.

mod format;
mod recorder;

pub use format::is_recording;
pub(crate) use format::{Checkpoint, Entry, FORMAT, Head, RELEASE, VERSION};
pub(crate) use recorder::Recorder;
