//! Tells an adapter's echo of our own requests from the requests of another master.

use std::collections::VecDeque;

/// An echo may come as late as an answer, when several further requests have left.
const REMEMBERED: usize = 16;

#[derive(Debug)]
pub(super) struct Echoes<T>(VecDeque<T>);

impl<T: PartialEq> Echoes<T> {
    pub(super) fn new() -> Self {
        Self(VecDeque::new())
    }

    pub(super) fn expect(&mut self, sent: T) {
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front(sent);
    }

    pub(super) fn contains(&self, heard: &T) -> bool {
        self.0.contains(heard)
    }
}
