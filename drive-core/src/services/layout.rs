//! What each word of process data means, by the model and by P870 to P875.

use super::Parts;
use crate::model::WordLayout;
use crate::parameters::P;
use crate::parameters::choices::{InputWord, OutputWord};
use crate::parts::process_data::is_slave;
use crate::types::bus::DESCRIBED_WORDS;

/// The meaning of PO word number `n`, counted from 0.
pub(crate) fn output_meaning(parts: &Parts, n: usize) -> OutputWord {
    match (parts.setup.spec().word_layout, n) {
        (WordLayout::PassThrough, _) | (_, DESCRIBED_WORDS..) => OutputWord::Ipos,
        (WordLayout::Movimot, 0) => OutputWord::ControlWord1,
        (_, 0) if is_slave(&parts.parameters) => OutputWord::ControlWord1,
        _ => parts.parameters.choice_at(P::PoMeaning.at(n)),
    }
}

/// The meaning of PI word number `n`, counted from 0.
pub(crate) fn input_meaning(parts: &Parts, n: usize) -> InputWord {
    match (parts.setup.spec().word_layout, n) {
        (WordLayout::PassThrough, _) | (_, DESCRIBED_WORDS..) => InputWord::Ipos,
        _ => parts.parameters.choice_at(P::PiMeaning.at(n)),
    }
}
