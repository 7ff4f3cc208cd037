//! How fast simulated time passes.

use std::fmt;
use std::str::FromStr;

use vdrive_sim::daemon::milliseconds;

const FACTORS: std::ops::RangeInclusive<f64> = 0.001..=10_000.0;
/// The scan clock lets at most so much time pass at once, since all ports and API calls wait for it.
pub(super) const LONGEST_SCAN_MS: u64 = 60_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Pace {
    Manual,
    Max,
    /// So many cycles run in each millisecond of wall time.
    Timed(f64),
    /// Time passes whenever a master ends a scan.
    Scan(Scan),
}

/// What follows `scan=`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Scan {
    pub(super) period_ms: u64,
    /// The period as the user has written it.
    period: String,
    /// Only the writes to this station count.
    pub(super) station: Option<String>,
}

/// Reads a time that the scan clock lets pass at once.
pub(super) fn scan_time_ms(text: &str) -> Result<u64, String> {
    let ms = milliseconds(text)?;
    if !(1..=LONGEST_SCAN_MS).contains(&ms) {
        return Err(format!("`{text}` is out of range; choose 1ms to {}s", LONGEST_SCAN_MS / 1000));
    }
    Ok(ms)
}

impl FromStr for Scan {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (period, station) = match text.split_once('@') {
            Some((_, "")) => return Err("no station follows `@`; write scan=10ms@axis1".into()),
            Some((period, station)) => (period, Some(station.to_owned())),
            None => (text, None),
        };
        if period.is_empty() {
            return Err("the scan clock needs the PLC's scan time; write scan=10ms".into());
        }
        Ok(Self { period_ms: scan_time_ms(period)?, period: period.to_owned(), station })
    }
}

impl Pace {
    pub(super) const REAL_TIME: Self = Self::Timed(1.0);
}

impl FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, scan) = text.split_once('=').unwrap_or((text, ""));
        if name.eq_ignore_ascii_case("scan") {
            return scan.parse().map(Self::Scan);
        }
        match text.to_ascii_lowercase().as_str() {
            "realtime" => Ok(Self::REAL_TIME),
            "manual" => Ok(Self::Manual),
            "max" => Ok(Self::Max),
            other => {
                let factor = other.strip_suffix('x').and_then(|factor| factor.parse().ok());
                factor.filter(|factor| FACTORS.contains(factor)).map(Self::Timed).ok_or_else(|| {
                    let (min, max) = FACTORS.into_inner();
                    format!(
                        "`{text}` is no clock; choose realtime, manual, max, scan=TIME, or {min}x \
                         to {max}x"
                    )
                })
            }
        }
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Manual => f.write_str("manual"),
            Self::Max => f.write_str("max"),
            Self::Timed(1.0) => f.write_str("realtime"),
            Self::Timed(factor) => write!(f, "{factor}x"),
            Self::Scan(Scan { period, station: None, .. }) => write!(f, "scan={period}"),
            Self::Scan(Scan { period, station: Some(station), .. }) => {
                write!(f, "scan={period}@{station}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paces_are_read_and_shown_alike() {
        for text in ["realtime", "manual", "max", "10x", "0.5x", "scan=1s", "scan=10ms@Axis1"] {
            assert_eq!(text.parse::<Pace>().unwrap().to_string(), text);
        }
        for text in ["", "fast", "0x", "-1x", "nanx", "infx", "10"] {
            assert!(text.parse::<Pace>().is_err(), "{text}");
        }
        for text in ["scan", "scan=", "scan=10", "scan=0ms", "scan=61s", "scan=1ms@", "scan=@a"] {
            assert!(text.parse::<Pace>().is_err(), "{text}");
        }
    }
}
