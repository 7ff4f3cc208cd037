//! Process data words, which every bus here sends high byte first. For the SBus that is assumed.

use arrayvec::ArrayVec;

/// The most process data words that a drive exchanges.
pub const MAX_WORDS: usize = 10;

/// The process data words of one telegram.
pub type Words = ArrayVec<u16, MAX_WORDS>;

pub(crate) fn parse(bytes: &[u8]) -> Words {
    bytes.as_chunks().0.iter().take(MAX_WORDS).map(|&pair| u16::from_be_bytes(pair)).collect()
}

pub(crate) fn emit(words: &[u16]) -> impl Iterator<Item = u8> {
    words.iter().flat_map(|word| word.to_be_bytes())
}
