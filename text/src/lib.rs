//! Reading text that people wrote: encodings and near misses.

mod decode;
mod suggest;

pub use decode::decode;
pub use suggest::{is_slip, suggest};
