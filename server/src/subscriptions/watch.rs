//! Watches, which sample signals.

use vdrive_sim::{Rig, Sample, Selection, Value};

use super::queue::{Entry, QueueWriter};

/// The allocator gives a text at least so many bytes.
const TEXT_BYTES: usize = 32;

impl Entry for Sample {
    fn heap_bytes(&self) -> usize {
        let texts = self.values.iter().filter(|value| matches!(value, Value::Text(_))).count();
        self.values.capacity() * size_of::<Value>() + texts * TEXT_BYTES
    }
}

/// A subscription to signals, which are sampled between cycles.
#[derive(Debug)]
pub(crate) struct Watch {
    signals: Selection,
    /// An interval of 0 gives a sample on every change.
    interval_ms: u64,
    /// The next sample is so many cycles away. It is no deadline, since a restore sets the time
    /// back.
    pub(super) wait_ms: u64,
    last: Option<Vec<Value>>,
    pub(super) queue: QueueWriter<Sample>,
}

impl Watch {
    pub(crate) fn new(signals: Selection, interval_ms: u64, queue: QueueWriter<Sample>) -> Self {
        Self { signals, interval_ms, wait_ms: 0, last: None, queue }
    }

    pub(super) fn sample(&mut self, rig: &Rig, cycles: u64) {
        self.wait_ms = self.wait_ms.saturating_sub(cycles);
        if self.wait_ms > 0 {
            return;
        }
        let sample = rig.sample(&self.signals);
        if self.interval_ms > 0 {
            self.wait_ms = self.interval_ms;
            self.queue.push(sample);
        } else if self.last.as_ref() != Some(&sample.values) {
            self.last = Some(sample.values.clone());
            self.queue.push(sample);
        }
    }
}
