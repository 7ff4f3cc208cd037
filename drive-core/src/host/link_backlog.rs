//! The control words that an MQx has yet to pass on to the stations on its line.
//!
//! A link has its turn every 30 to 250 ms, and the fieldbus may acknowledge many writes meanwhile.

use arrayvec::ArrayVec;
use vdrive_bus::MAX_WORDS;

use crate::codes::event::{Events, Warning};

/// The most changes that wait for a link. Each takes a round of all links, and a stop has to wait
/// behind them.
const MAX_WAITING: usize = 16;
/// The bits of control word 1 that have a meaning. A life sign in a spare bit delays nothing.
const CONTROL_BITS: u16 = 0x3F7F;

type Words = [u16; 3];

#[derive(Debug, Clone, Default)]
struct Queue {
    /// The control word of the link's last telegram.
    sent: u16,
    waiting: ArrayVec<Words, MAX_WAITING>,
}

impl Queue {
    /// Queues new words. They replace the last that wait, unless they take back an edge of those.
    /// Returns false if there was no room, in which case only the new words are left.
    fn push(&mut self, words: Words) -> bool {
        if let Some((last, earlier)) = self.waiting.split_last_mut() {
            let before = earlier.last().map_or(self.sent, |words| words[0]);
            let taken_back = (before ^ last[0]) & (last[0] ^ words[0]) & CONTROL_BITS;
            if taken_back == 0 {
                *last = words;
                return true;
            }
        }
        let has_room = !self.waiting.is_full();
        if !has_room {
            self.waiting.clear();
        }
        self.waiting.push(words);
        has_room
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct LinkBacklog {
    /// The fieldbus's PO words in the last cycle.
    output: [u16; MAX_WORDS],
    /// A queue for each link.
    queues: Vec<Queue>,
}

impl LinkBacklog {
    /// Whether the fieldbus's PO words differ from those of the last call.
    pub(super) fn has_changed(&mut self, output: [u16; MAX_WORDS]) -> bool {
        std::mem::replace(&mut self.output, output) != output
    }

    /// Notes the words that a link would send now.
    pub(super) fn note(&mut self, link: usize, words: Words, events: &mut Events) {
        if self.queues.len() <= link {
            self.queues.resize(link + 1, Queue::default());
        }
        if !self.queues[link].push(words) {
            events.warn(Warning::Text(
                "a control word changes faster than the line can pass it on: 16 changes that waited are lost",
            ));
        }
    }

    /// The words for a link's next telegram, given those that it would send now.
    pub(super) fn next(&mut self, link: usize, words: Words, events: &mut Events) -> Words {
        self.note(link, words, events);
        let queue = &mut self.queues[link];
        let next = queue.waiting.pop_at(0).unwrap_or(words);
        queue.sent = next[0];
        next
    }

    /// Drops all waiting words, so that a stop by the MQx itself goes out at once.
    pub(super) fn clear(&mut self) {
        self.queues.iter_mut().for_each(|queue| queue.waiting.clear());
    }
}
