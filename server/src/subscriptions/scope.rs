//! Scopes, which read signals at every cycle.

use vdrive_sim::daemon::inspect::Probe;
use vdrive_sim::{Rig, Selection};

use super::queue::{Entry, QueueWriter};

/// The values that a scope has read in one batch of cycles.
#[derive(Debug)]
pub(crate) struct SampleBatch {
    pub(crate) start_ms: u64,
    /// Each signal has one column, with a value for each cycle.
    pub(crate) columns: Vec<Vec<f64>>,
}

impl Entry for SampleBatch {
    fn heap_bytes(&self) -> usize {
        let bytes =
            |column: &Vec<f64>| size_of::<Vec<f64>>() + column.capacity() * size_of::<f64>();
        self.columns.iter().map(bytes).sum()
    }

    fn count(&self) -> u64 {
        self.columns.first().map_or(0, Vec::len) as u64
    }
}

/// A subscription to signals at every cycle, which the rig reads while it runs.
#[derive(Debug)]
pub(crate) struct Scope {
    signals: Selection,
    /// The probe is made when the scope is first served, so that no cycle comes in between.
    probe: Option<Probe>,
    pub(super) queue: QueueWriter<SampleBatch>,
}

impl Scope {
    pub(crate) fn new(signals: Selection, queue: QueueWriter<SampleBatch>) -> Self {
        Self { signals, probe: None, queue }
    }

    pub(super) fn pass_on(&mut self, rig: &Rig) {
        let columns = self.probe.get_or_insert_with(|| rig.probe(&self.signals)).take();
        if let Some(earlier) = columns.first().and_then(|first| first.len().checked_sub(1)) {
            self.queue.push(SampleBatch {
                start_ms: rig.time_ms().saturating_sub(earlier as u64),
                columns,
            });
        }
    }
}
