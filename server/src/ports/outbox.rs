//! What waits to be written to one client.

use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

use rustix::io::Errno;

/// Seconds of a saturated bus, and still little memory.
const CAPACITY: usize = 16_384;
/// A full CAN queue gives no sign when it has room again.
const RETRY: Duration = Duration::from_millis(1);

#[derive(Debug)]
pub(super) struct Message {
    pub(super) bytes: Vec<u8>,
    pub(super) not_before: Option<Instant>,
    /// As opposed to a port's own handshake.
    pub(super) is_frame: bool,
}

/// What a flush left the outbox waiting for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wait {
    Nothing,
    Room,
    Until(Instant),
}

/// A bounded queue that keeps order, and drops only whole messages.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    messages: VecDeque<Message>,
    /// Of the first message.
    written: usize,
}

impl Outbox {
    /// False if the message was dropped.
    pub(super) fn push(&mut self, message: Message) -> bool {
        let has_room = self.messages.len() < CAPACITY;
        if has_room {
            self.messages.push_back(message);
        }
        has_room
    }

    /// Lets every message go at once.
    pub(super) fn release(&mut self) {
        self.messages.iter_mut().for_each(|message| message.not_before = None);
    }

    /// Returns how many messages there were.
    pub(super) fn clear(&mut self) -> usize {
        std::mem::take(self).messages.len()
    }

    /// Gives each message to `write` in a call of its own, and `sent` those that are through.
    pub(super) fn flush(
        &mut self,
        now: Instant,
        mut write: impl FnMut(&[u8]) -> Result<usize, Errno>,
        mut sent: impl FnMut(&Message),
    ) -> io::Result<Wait> {
        while let Some(message) = self.messages.front() {
            if let Some(time) = message.not_before.filter(|&time| time > now) {
                return Ok(Wait::Until(time));
            }
            match write(&message.bytes[self.written..]) {
                Ok(count) => self.written += count,
                Err(Errno::INTR) => {}
                Err(Errno::AGAIN) => return Ok(Wait::Room),
                Err(Errno::NOBUFS | Errno::NETDOWN) => return Ok(Wait::Until(now + RETRY)),
                Err(error) => return Err(error.into()),
            }
            if self.written == message.bytes.len() {
                sent(message);
                self.messages.pop_front();
                self.written = 0;
            }
        }
        Ok(Wait::Nothing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(bytes: &[u8], not_before: Option<Instant>) -> Message {
        Message { bytes: bytes.to_vec(), not_before, is_frame: true }
    }

    #[test]
    fn a_full_can_queue_is_retried_in_order() {
        let (mut outbox, now, mut wire) = (Outbox::default(), Instant::now(), Vec::<u8>::new());
        outbox.push(message(b"ab", None));
        outbox.push(message(b"cd", None));
        let mut results = [Err(Errno::NOBUFS), Ok(1), Err(Errno::AGAIN), Ok(1), Ok(2)].into_iter();
        let mut write =
            |bytes: &[u8]| results.next().unwrap().inspect(|&n| wire.extend(&bytes[..n]));
        let waits = [(); 3].map(|()| outbox.flush(now, &mut write, |_| {}).unwrap());
        assert_eq!(waits, [Wait::Until(now + RETRY), Wait::Room, Wait::Nothing]);
        assert_eq!(wire, *b"abcd");
    }

    #[test]
    fn a_held_message_holds_back_those_behind_it() {
        let (mut outbox, now) = (Outbox::default(), Instant::now());
        let later = now + Duration::from_millis(100);
        outbox.push(message(b"a", Some(later)));
        outbox.push(message(b"b", None));
        let mut count = 0;
        let mut flush = |at| (outbox.flush(at, |b| Ok(b.len()), |_| count += 1).unwrap(), count);
        assert_eq!(flush(now), (Wait::Until(later), 0));
        assert_eq!(flush(later), (Wait::Nothing, 2));
    }

    #[test]
    fn the_newest_message_is_the_one_dropped() {
        let mut outbox = Outbox::default();
        assert!((0..CAPACITY).all(|_| outbox.push(message(b"a", None))));
        assert!(!outbox.push(message(b"b", None)));
    }
}
