//! The events and the traffic that a rig keeps for its readers, and how much of them is missing.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use parking_lot::{Mutex, MutexGuard};

use super::journal::Journal;
use crate::log::Log;
use crate::traffic::TraceEntry;

pub(crate) const MAX_TRAFFIC: usize = 1_000_000;

#[derive(Debug, Default)]
pub(crate) struct History {
    journal: Mutex<Journal>,
    /// The journal's count, to be read without its lock.
    event_count: AtomicU64,
    traffic: Mutex<VecDeque<TraceEntry>>,
    dropped_traffic: AtomicU64,
    /// A drive has written its EEPROM since the state folder last looked.
    has_stored: AtomicBool,
}

impl History {
    /// Takes all that a log holds.
    pub(super) fn keep(&self, log: &mut Log) {
        if std::mem::take(&mut log.has_stored) {
            self.set_has_stored(true);
        }
        if !log.entries.is_empty() {
            let mut journal = self.journal.lock();
            journal.extend(log.entries.drain(..));
            self.event_count.store(journal.count(), Ordering::Release);
        }
        if !log.traffic.is_empty() {
            let mut kept = self.traffic.lock();
            kept.extend(log.traffic.drain(..));
            let excess = kept.len().saturating_sub(MAX_TRAFFIC);
            kept.drain(..excess);
            self.dropped_traffic.fetch_add(excess as u64, Ordering::Release);
        }
    }

    pub(super) fn fork(&self) -> Self {
        let journal = Mutex::new(self.journal.lock().fork());
        Self { journal, event_count: self.event_count().into(), ..Self::default() }
    }

    pub(crate) fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock()
    }

    pub(crate) fn event_count(&self) -> u64 {
        self.event_count.load(Ordering::Acquire)
    }

    pub(crate) fn take_traffic(&self) -> Vec<TraceEntry> {
        self.traffic.lock().drain(..).collect()
    }

    pub(crate) fn dropped_traffic(&self) -> u64 {
        self.dropped_traffic.load(Ordering::Acquire)
    }

    pub(crate) fn has_stored(&self) -> bool {
        self.has_stored.load(Ordering::Acquire)
    }

    pub(crate) fn set_has_stored(&self, has_stored: bool) {
        self.has_stored.store(has_stored, Ordering::Release);
    }
}
