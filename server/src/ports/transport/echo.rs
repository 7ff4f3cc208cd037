//! Recognises our own telegrams on a serial device. Many two-wire adapters hear what they send.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// An echo may be read this long after its time on the line. USB adapters deliver in bursts, and
/// the host may be busy.
const ALLOWANCE: Duration = Duration::from_secs(1);
/// So many telegrams are more than the 4 KiB of a serial driver's buffer hold.
const MAX_AWAITED: usize = 1024;

#[derive(Debug)]
struct Sent {
    bytes: Vec<u8>,
    /// The telegram will have left the line at this time.
    through_at: Instant,
}

#[derive(Debug, Default)]
pub(super) struct EchoFilter {
    /// The echoes of these telegrams have not come yet. The oldest is first.
    awaited: VecDeque<Sent>,
}

impl EchoFilter {
    pub(super) fn note_sent(&mut self, bytes: &[u8], line_time: Duration, now: Instant) {
        self.forget_old(now);
        if self.awaited.len() == MAX_AWAITED {
            self.awaited.pop_front();
        }
        let start = self.awaited.back().map_or(now, |last| last.through_at.max(now));
        self.awaited.push_back(Sent { bytes: bytes.to_vec(), through_at: start + line_time });
    }

    /// Each telegram that was sent explains one that is heard.
    pub(super) fn take_echo(&mut self, bytes: &[u8], now: Instant) -> bool {
        self.forget_old(now);
        let Some(at) = self.awaited.iter().position(|sent| sent.bytes == bytes) else {
            return false;
        };
        // A line keeps order, so the echoes of earlier telegrams are lost.
        self.awaited.drain(..=at);
        true
    }

    fn forget_old(&mut self, now: Instant) {
        while self.awaited.front().is_some_and(|sent| sent.through_at + ALLOWANCE < now) {
            self.awaited.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_telegram_explains_one_echo_and_only_for_a_while() {
        let mut filter = EchoFilter::default();
        let now = Instant::now();
        for bytes in [b"a", b"b", b"c"] {
            filter.note_sent(bytes, Duration::ZERO, now);
        }
        let heard = [b"x", b"b", b"b", b"a"].map(|bytes| filter.take_echo(bytes, now));
        assert_eq!(heard, [false, true, false, false]);
        assert!(!filter.take_echo(b"c", now + 2 * ALLOWANCE));
    }
}
