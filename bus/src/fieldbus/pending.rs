//! The requests of a capture that wait for their answers.

use std::collections::BTreeMap;

use super::observer::{MAX_FOLLOWED, Stamp};

/// A request is forgotten so long after it has expired.
const LATEST_ANSWER_US: u64 = 30_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Waiting<T> {
    pub(crate) stamp: Stamp,
    pub(crate) request: T,
    /// It has expired, so its effect is told already. A late answer still counts.
    pub(crate) is_told: bool,
}

#[derive(Debug)]
pub(crate) struct Pending<K, T>(BTreeMap<K, Waiting<T>>);

impl<K, T> Default for Pending<K, T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord, T: Clone> Pending<K, T> {
    /// Returns a request that will get no answer and is not told yet: an older one with the same
    /// key, or any for which there is no more room.
    pub(crate) fn push(&mut self, key: K, stamp: Stamp, request: T) -> Option<Waiting<T>> {
        let is_full = self.0.len() >= MAX_FOLLOWED && !self.0.contains_key(&key);
        let evicted = if is_full { self.0.pop_first().map(|(_, waiting)| waiting) } else { None };
        let replaced = self.0.insert(key, Waiting { stamp, request, is_told: false });
        replaced.or(evicted).filter(|waiting| !waiting.is_told)
    }

    pub(crate) fn get(&self, key: &K) -> Option<&T> {
        self.0.get(key).map(|waiting| &waiting.request)
    }

    pub(crate) fn take(&mut self, key: &K) -> Option<Waiting<T>> {
        self.0.remove(key)
    }

    /// Returns the requests from before this time that it has not returned yet, oldest first.
    pub(crate) fn expire(&mut self, before_us: u64) -> Vec<Waiting<T>> {
        let mut expired = Vec::new();
        self.0.retain(|_, waiting| {
            if !waiting.is_told && waiting.stamp.time_us < before_us {
                expired.push(waiting.clone());
                waiting.is_told = true;
            }
            before_us.saturating_sub(waiting.stamp.time_us) < LATEST_ANSWER_US
        });
        expired.sort_by_key(|waiting| waiting.stamp);
        expired
    }
}
