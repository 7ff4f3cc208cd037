//! What becomes of a request that an injection swallows.

use std::str::FromStr;

use super::pace::scan_time_ms;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Silence {
    /// The request gets no answer, and the scan clock runs in real time while its master waits.
    Wait,
    /// The port fails the request at once, and the scan clock lets `timeout_ms` pass.
    Fail { timeout_ms: u64 },
}

impl FromStr for Silence {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            None if text == "wait" => Ok(Self::Wait),
            None if text == "fail" => Ok(Self::Fail { timeout_ms: 0 }),
            Some(("fail", time)) => Ok(Self::Fail { timeout_ms: scan_time_ms(time)? }),
            _ => Err("choose wait, fail, or fail=TIME with the PLC's timeout".into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_three_forms_are_read() {
        assert_eq!("wait".parse(), Ok(Silence::Wait));
        assert_eq!("fail".parse(), Ok(Silence::Fail { timeout_ms: 0 }));
        assert_eq!("fail=1.5s".parse(), Ok(Silence::Fail { timeout_ms: 1500 }));
        for text in ["", "fails", "fail=", "fail=5", "fail=2min", "wait=1s"] {
            assert!(text.parse::<Silence>().is_err(), "{text}");
        }
    }
}
