//! What waits to be written to one client.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::platform;

/// So many messages are seconds of a saturated bus, and still take little memory.
const CAPACITY: usize = 16_384;
/// So many messages always have room, so that clients which do not read cannot starve one that
/// does.
const RESERVED: usize = 16;
/// A full CAN queue gives no sign when it has room again.
const RETRY: Duration = Duration::from_millis(1);

/// All outboxes together may still take so many bytes.
static FREE_BYTES: AtomicUsize = AtomicUsize::new(256 << 20);

#[derive(Debug)]
pub(super) struct Message {
    pub(super) bytes: Vec<u8>,
    pub(super) not_before: Option<Instant>,
    /// The message belongs to the bus, and not to the port's own protocol.
    pub(super) is_frame: bool,
}

/// What a flush left the outbox waiting for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wait {
    Nothing,
    Room,
    Until(Instant),
}

#[derive(Debug)]
struct Queued {
    message: Message,
    /// The message could have left at this time.
    due_at: Instant,
    /// The message has taken so many of the shared bytes.
    cost: usize,
}

/// A bounded queue that keeps order, and drops only whole messages.
#[derive(Debug)]
pub(super) struct Outbox {
    messages: VecDeque<Queued>,
    /// So many bytes of the first message have been written.
    written: usize,
    /// The stream has had no room for the first message.
    is_blocked: bool,
    free_bytes: &'static AtomicUsize,
}

impl Default for Outbox {
    fn default() -> Self {
        Self::sharing(&FREE_BYTES)
    }
}

impl Drop for Outbox {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Outbox {
    fn sharing(free_bytes: &'static AtomicUsize) -> Self {
        Self { messages: VecDeque::new(), written: 0, is_blocked: false, free_bytes }
    }

    /// Returns false if the message was dropped.
    pub(super) fn push(&mut self, message: Message, now: Instant) -> bool {
        if self.messages.len() == CAPACITY {
            return false;
        }
        let mut cost = 0;
        if self.messages.len() >= RESERVED {
            // A queue doubles its room when it grows.
            cost = message.bytes.capacity() + 2 * size_of::<Queued>();
            let take = |free: usize| free.checked_sub(cost);
            if self.free_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_err() {
                return false;
            }
        }
        let due_at = message.not_before.unwrap_or(now);
        self.messages.push_back(Queued { message, due_at, cost });
        true
    }

    fn remove(&mut self, at: usize) {
        if let Some(Queued { cost: cost @ 1.., .. }) = self.messages.remove(at) {
            self.free_bytes.fetch_add(cost, Ordering::Relaxed);
        }
        if self.messages.capacity() > 4 * self.messages.len().max(RESERVED) {
            self.messages.shrink_to(2 * self.messages.len());
        }
    }

    /// Lets every message go at once.
    pub(super) fn release(&mut self) {
        self.messages.iter_mut().for_each(|queued| queued.message.not_before = None);
    }

    /// Drops all messages, and returns how many there were.
    pub(super) fn clear(&mut self) -> usize {
        let count = self.messages.len();
        (0..count).for_each(|_| self.remove(0));
        self.written = 0;
        self.is_blocked = false;
        count
    }

    /// Drops the messages that a full stream has held up for longer than `max_age`, except one
    /// that is partly written. Returns how many they were.
    pub(super) fn drop_stale(&mut self, now: Instant, max_age: Duration) -> usize {
        let count = self.messages.len();
        let first_whole = usize::from(self.written > 0);
        let is_stale = |queued: &Queued| queued.due_at + max_age < now;
        while self.is_blocked && self.messages.get(first_whole).is_some_and(is_stale) {
            self.remove(first_whole);
        }
        count - self.messages.len()
    }

    /// Gives each message to `write` in a call of its own, and `sent` those that are through.
    pub(super) fn flush(
        &mut self,
        now: Instant,
        mut write: impl FnMut(&[u8]) -> io::Result<usize>,
        mut sent: impl FnMut(&Message),
    ) -> io::Result<Wait> {
        self.is_blocked = false;
        while let Some(Queued { message, .. }) = self.messages.front() {
            if let Some(time) = message.not_before.filter(|&time| time > now) {
                return Ok(Wait::Until(time));
            }
            match write(&message.bytes[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.is_blocked = true;
                    return Ok(Wait::Room);
                }
                Err(error) if platform::is_queue_full(&error) => {
                    self.is_blocked = true;
                    return Ok(Wait::Until(now + RETRY));
                }
                Err(error) => return Err(error),
            }
            if self.written == message.bytes.len() {
                sent(message);
                self.remove(0);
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
        let mut outbox = Outbox::default();
        let now = Instant::now();
        let mut wire = Vec::<u8>::new();
        outbox.push(message(b"ab", None), now);
        outbox.push(message(b"cd", None), now);
        let mut results =
            [Err(platform::queue_full()), Ok(1), Err(ErrorKind::WouldBlock.into()), Ok(1), Ok(2)]
                .into_iter();
        let mut write =
            |bytes: &[u8]| results.next().unwrap().inspect(|&n| wire.extend(&bytes[..n]));
        let waits = [(); 3].map(|()| outbox.flush(now, &mut write, |_| {}).unwrap());
        assert_eq!(waits, [Wait::Until(now + RETRY), Wait::Room, Wait::Nothing]);
        assert_eq!(wire, *b"abcd");
    }

    #[test]
    fn a_held_message_holds_back_those_behind_it() {
        let mut outbox = Outbox::default();
        let now = Instant::now();
        let later = now + Duration::from_millis(100);
        outbox.push(message(b"a", Some(later)), now);
        outbox.push(message(b"b", None), now);
        let mut count = 0;
        let mut flush = |at| (outbox.flush(at, |b| Ok(b.len()), |_| count += 1).unwrap(), count);
        assert_eq!(flush(now), (Wait::Until(later), 0));
        assert_eq!(flush(later), (Wait::Nothing, 2));
    }

    #[test]
    fn the_newest_message_is_the_one_dropped() {
        let mut outbox = Outbox::default();
        let now = Instant::now();
        assert!((0..CAPACITY).all(|_| outbox.push(message(b"a", None), now)));
        assert!(!outbox.push(message(b"b", None), now));
    }

    #[test]
    fn outboxes_share_their_bytes_and_none_starves() {
        static FREE: AtomicUsize = AtomicUsize::new(100_000);
        let fill = |outbox: &mut Outbox| {
            (0..).take_while(|_| outbox.push(message(&[0; 10_000], None), Instant::now())).count()
        };
        let mut deaf = Outbox::sharing(&FREE);
        assert_eq!(fill(&mut deaf), RESERVED + 9);
        assert_eq!(fill(&mut Outbox::sharing(&FREE)), RESERVED);
        drop(deaf);
        assert_eq!(FREE.load(Ordering::Relaxed), 100_000);
    }

    #[test]
    fn what_a_full_queue_holds_up_is_dropped_but_never_cut() {
        let mut outbox = Outbox::default();
        let now = Instant::now();
        let mut wire = Vec::<u8>::new();
        let max_age = Duration::from_millis(100);
        let later = now + 2 * max_age;
        outbox.push(message(b"ab", None), now);
        outbox.push(message(b"cd", None), now);
        assert_eq!(outbox.drop_stale(later, max_age), 0);
        let mut results = [Ok(1), Err(platform::queue_full()), Ok(1), Ok(2)].into_iter();
        let mut write =
            |bytes: &[u8]| results.next().unwrap().inspect(|&n| wire.extend(&bytes[..n]));
        outbox.flush(now, &mut write, |_| {}).unwrap();
        outbox.push(message(b"ef", None), later);
        assert_eq!(outbox.drop_stale(later, max_age), 1);
        outbox.flush(later, &mut write, |_| {}).unwrap();
        assert_eq!(wire, *b"abef");
    }
}
