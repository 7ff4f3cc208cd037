//! How fast simulated time passes.

use std::fmt;
use std::str::FromStr;

const FACTORS: std::ops::RangeInclusive<f64> = 0.001..=10_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    Manual,
    Max,
    /// So many cycles run in each millisecond of wall time.
    Timed(f64),
}

impl Pace {
    pub(super) const REAL_TIME: Self = Self::Timed(1.0);
}

impl FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "realtime" => Ok(Self::REAL_TIME),
            "manual" => Ok(Self::Manual),
            "max" => Ok(Self::Max),
            other => {
                let factor = other.strip_suffix('x').and_then(|factor| factor.parse().ok());
                factor.filter(|factor| FACTORS.contains(factor)).map(Self::Timed).ok_or_else(|| {
                    let (min, max) = FACTORS.into_inner();
                    format!(
                        "`{text}` is no clock; choose realtime, manual, max, or {min}x to {max}x"
                    )
                })
            }
        }
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Manual => f.write_str("manual"),
            Self::Max => f.write_str("max"),
            Self::REAL_TIME => f.write_str("realtime"),
            Self::Timed(factor) => write!(f, "{factor}x"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paces_are_read_and_shown_alike() {
        for text in ["realtime", "manual", "max", "10x", "0.5x"] {
            assert_eq!(text.parse::<Pace>().unwrap().to_string(), text);
        }
        for text in ["", "fast", "0x", "-1x", "nanx", "infx", "10"] {
            assert!(text.parse::<Pace>().is_err(), "{text}");
        }
    }
}
