//! The value of a signal.

use std::fmt;

/// What a signal holds, or is given.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A whole number, such as a variable, a word or a level.
    Integer(i64),
    /// A number that may have a fraction, such as a speed.
    Number(f64),
    /// The name of a choice.
    Text(String),
}

impl Value {
    /// The number that `text` spells in decimal, `0x` or `0b` notation, or else the text.
    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        let in_radix = |prefix, radix| {
            let (start, digits) = digits.split_at_checked(2)?;
            let plain = start.eq_ignore_ascii_case(prefix) && !digits.starts_with('+');
            u32::from_str_radix(digits, radix).ok().filter(|_| plain).map(|n| sign * i64::from(n))
        };
        let integer = text.parse().ok().or(in_radix("0x", 16)).or(in_radix("0b", 2));
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        integer.map(Self::Integer).or(number.map(Self::Number)).unwrap_or_else(|| text.into())
    }

    /// The number, if it is one.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Integer(integer) => Some(integer as f64),
            Self::Number(number) => Some(number),
            Self::Text(_) => None,
        }
    }

    /// The number, if it is a whole one.
    pub fn as_i64(&self) -> Option<i64> {
        match *self {
            Self::Integer(integer) => Some(integer),
            Self::Number(number) if number.fract() == 0.0 => Some(number as i64),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => integer.fmt(f),
            Self::Number(number) if number.abs() >= 1e15 => write!(f, "{number:e}"),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl From<i32> for Value {
    fn from(integer: i32) -> Self {
        Self::Integer(integer.into())
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        // Adding 0 turns -0 into 0.
        Self::Number(number + 0.0)
    }
}

impl From<bool> for Value {
    fn from(level: bool) -> Self {
        Self::Integer(level.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_as_what_it_spells() {
        for (text, value) in [
            ("6", Value::Integer(6)),
            ("-0x10", Value::Integer(-16)),
            ("0XFFFFFFFF", Value::Integer(4_294_967_295)),
            ("0b110", Value::Integer(6)),
            (" 0.5 ", Value::Number(0.5)),
            ("24v", "24v".into()),
            ("nan", "nan".into()),
            ("0x", "0x".into()),
            ("ü", "ü".into()),
        ] {
            assert_eq!(Value::parse(text), value, "{text}");
        }
    }
}
