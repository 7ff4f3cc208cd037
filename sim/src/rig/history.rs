//! The events and the traffic that a rig keeps for its readers, and how much of them is missing.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::Rig;
use crate::journal::Event;
use crate::traffic::{Tap, Traffic};

pub(super) const MAX_TRAFFIC: usize = 1_000_000;
/// More than a bus carries in a cycle: the shortest CAN frame takes 47 bits, at up to 1 Mbit/s.
const MAX_MESSAGES_PER_CYCLE: usize = 24;

/// How often a drive has raised one fault.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FaultCount<'a> {
    pub drive: &'a str,
    pub fault: u16,
    pub count: u64,
}

impl Rig {
    /// Chooses what [`take_traffic`](Self::take_traffic) will tell of.
    pub fn tap(&self, tap: Tap) {
        let tap = if self.is_recording { tap.max(Tap::Ports) } else { tap };
        self.freeze().1.iter_mut().for_each(|cell| cell.log.tap = tap);
    }

    /// What has passed since the last call, in order: the last million messages at most.
    /// [`dropped_traffic`](Self::dropped_traffic) counts the others.
    pub fn take_traffic(&self) -> Vec<Traffic> {
        self.traffic.lock().drain(..).collect()
    }

    /// How many messages have been dropped so far, because a million waited to be taken.
    pub fn dropped_traffic(&self) -> u64 {
        self.dropped_traffic.load(Ordering::Acquire)
    }

    /// So many cycles fill a quarter of the room for traffic, if every bus is as busy as it can be.
    #[doc(hidden)]
    pub fn longest_traced_run(&self) -> u64 {
        let buses = self.names.sbuses.len() + self.names.lines.len();
        (MAX_TRAFFIC / 4 / (buses * MAX_MESSAGES_PER_CYCLE).max(1)).max(1) as u64
    }

    /// How many events there have been.
    pub fn event_count(&self) -> u64 {
        self.event_count.load(Ordering::Acquire)
    }

    /// The events from number `sequence` on, as far as they are among the last 10,000. Where some
    /// are missing, the first has a higher number than `sequence`.
    pub fn events_since(&self, sequence: u64) -> Vec<Event> {
        self.journal.lock().since(sequence, |subject| self.name_of(subject).to_owned())
    }

    /// The events since the last call, even if they are more than 10,000.
    #[doc(hidden)]
    pub fn take_events(&self) -> Vec<Event> {
        self.journal.lock().take(|subject| self.name_of(subject).to_owned())
    }

    /// The events that are kept from number `sequence` on, of any drive, and how many earlier ones
    /// about `names` are gone. No names stand for all.
    #[doc(hidden)]
    pub fn past_events(&self, sequence: u64, names: &BTreeSet<String>) -> (Vec<Event>, u64) {
        let subjects: BTreeSet<_> =
            names.iter().flat_map(|name| self.subjects_named(name)).collect();
        let journal = self.journal.lock();
        let forgotten = journal.forgotten_since(sequence, (!names.is_empty()).then_some(&subjects));
        (journal.since(sequence, |subject| self.name_of(subject).to_owned()), forgotten)
    }

    /// Counts every fault since the start, whether its event is still kept or not.
    #[doc(hidden)]
    pub fn fault_counts(&self) -> Vec<FaultCount<'_>> {
        let journal = self.journal.lock();
        let counts = journal.fault_counts().iter();
        counts
            .map(|(&(drive, fault), &count)| FaultCount {
                drive: self.name_of(drive),
                fault,
                count,
            })
            .collect()
    }
}
