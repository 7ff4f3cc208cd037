//! Traces, which follow the traffic of buses.

use std::collections::BTreeSet;

use vdrive_sim::Rig;
use vdrive_sim::daemon::TraceEntry;

use super::queue::{Entry, QueueWriter};

impl Entry for TraceEntry {
    fn heap_bytes(&self) -> usize {
        self.message.heap_bytes()
    }
}

/// A subscription to the traffic of some buses.
#[derive(Debug)]
pub(crate) struct Trace {
    /// The names are in lower case. An empty set stands for all buses.
    pub(super) buses: BTreeSet<String>,
    pub(super) queue: QueueWriter<TraceEntry>,
}

impl Trace {
    pub(crate) fn new(buses: BTreeSet<String>, queue: QueueWriter<TraceEntry>) -> Self {
        Self { buses, queue }
    }

    pub(super) fn pass_on(&mut self, rig: &Rig, traffic: &[TraceEntry]) {
        for passed in traffic {
            let bus = rig.bus_name(&passed.message);
            if self.buses.is_empty() || self.buses.contains(&bus.to_ascii_lowercase()) {
                self.queue.push(passed.clone());
            }
        }
    }
}
