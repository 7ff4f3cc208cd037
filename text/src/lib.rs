//! Reading text that people wrote: encodings and near misses.

mod decode;
mod suggest;

pub use decode::decode;
pub use suggest::{is_slip, suggest};

/// The first word, and what follows it.
pub fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}
