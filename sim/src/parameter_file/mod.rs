//! Parameter files: what one drive says of itself, as text.

mod readout;

pub use readout::{Answer, IndexAnswers, Readout};
