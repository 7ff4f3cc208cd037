//! Hexadecimal fields of the text protocols.

/// Parses one to eight digits, with no sign and no prefix.
pub(crate) fn number(digits: &[u8]) -> Option<u32> {
    if !(1..=8).contains(&digits.len()) {
        return None;
    }
    digits.iter().try_fold(0, |value, &digit| Some(value << 4 | char::from(digit).to_digit(16)?))
}

pub(crate) fn byte(digits: &[u8]) -> Option<u8> {
    number(digits)?.try_into().ok()
}

/// Parses pairs of digits, with or without spaces or points between them.
pub fn bytes(text: &str) -> Option<Vec<u8>> {
    let groups = text.split([' ', '.']).map(str::as_bytes);
    let pairs = groups.flat_map(|group| group.chunks(2));
    pairs.map(|pair| byte(pair).filter(|_| pair.len() == 2)).collect()
}

/// Shows bytes as one unbroken string of digit pairs.
#[derive(Debug)]
pub struct Unbroken<'a>(pub &'a [u8]);

impl std::fmt::Display for Unbroken<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}
