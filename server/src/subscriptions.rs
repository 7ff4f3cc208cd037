//! The clients that watch signals or trace buses, and what waits for each.

mod events;
mod queue;

use std::collections::BTreeSet;

use vdrive_sim::host::inspect::Probe;
use vdrive_sim::{Message, Rig, Sample, Selection, Traffic, Value};

pub(crate) use events::{EventSubscriber, EventSubscribers};
pub(crate) use queue::{Entry, QueueOptions, QueueReader, QueueWriter, Queued, await_delivery};

pub(crate) const MAX_STREAMS: usize = 256;
/// A Modbus message holds its request and its answer, each of at most 260 bytes.
const MODBUS_BYTES: usize = 640;
/// The least that the allocator gives to a text.
const TEXT_BYTES: usize = 32;

impl Entry for Sample {
    fn heap_bytes(&self) -> usize {
        let texts = self.values.iter().filter(|value| matches!(value, Value::Text(_))).count();
        self.values.capacity() * size_of::<Value>() + texts * TEXT_BYTES
    }
}

impl Entry for Traffic {
    fn heap_bytes(&self) -> usize {
        match self.message {
            Message::Can(..) | Message::Rs485(..) => 0,
            _ => MODBUS_BYTES,
        }
    }
}

/// Signals, sampled between cycles.
#[derive(Debug)]
pub(crate) struct Watch {
    signals: Selection,
    /// 0: on every change.
    interval_ms: u64,
    /// The cycles until the next sample. A count, since a restore sets the time back.
    wait_ms: u64,
    last: Option<Vec<Value>>,
    queue: QueueWriter<Sample>,
}

impl Watch {
    pub(crate) fn new(signals: Selection, interval_ms: u64, queue: QueueWriter<Sample>) -> Self {
        Self { signals, interval_ms, wait_ms: 0, last: None, queue }
    }

    fn sample(&mut self, rig: &Rig, cycles: u64) {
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

/// What a scope has read in one batch of cycles.
#[derive(Debug)]
pub(crate) struct SampleBatch {
    pub(crate) start_ms: u64,
    /// The values of each signal.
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

/// Signals of every cycle, which the rig reads while it runs.
#[derive(Debug)]
pub(crate) struct Scope {
    signals: Selection,
    /// Made when it is first served, so that no cycle comes in between.
    probe: Option<Probe>,
    queue: QueueWriter<SampleBatch>,
}

impl Scope {
    pub(crate) fn new(signals: Selection, queue: QueueWriter<SampleBatch>) -> Self {
        Self { signals, probe: None, queue }
    }

    fn pass_on(&mut self, rig: &Rig) {
        let columns = self.probe.get_or_insert_with(|| rig.probe(&self.signals)).take();
        if let Some(earlier) = columns.first().and_then(|first| first.len().checked_sub(1)) {
            self.queue.push(SampleBatch {
                start_ms: rig.time_ms().saturating_sub(earlier as u64),
                columns,
            });
        }
    }
}

/// The traffic of some buses.
#[derive(Debug)]
pub(crate) struct Trace {
    /// In lower case. Empty for all.
    buses: BTreeSet<String>,
    queue: QueueWriter<Traffic>,
}

impl Trace {
    pub(crate) fn new(buses: BTreeSet<String>, queue: QueueWriter<Traffic>) -> Self {
        Self { buses, queue }
    }

    fn pass_on(&mut self, rig: &Rig, traffic: &[Traffic]) {
        for passed in traffic {
            let bus = rig.bus_name(&passed.message);
            if self.buses.is_empty() || self.buses.contains(&bus.to_ascii_lowercase()) {
                self.queue.push(passed.clone());
            }
        }
    }
}

#[derive(Debug)]
pub(crate) enum Subscriber {
    Watch(Watch),
    Scope(Scope),
    Trace(Trace),
}

impl Subscriber {
    /// How many cycles may run before it must be served.
    pub(crate) fn cycles_until_due(&self) -> u64 {
        match self {
            Self::Watch(watch) => watch.wait_ms.max(1).min(watch.queue.left_ms),
            Self::Scope(scope) => scope.queue.left_ms,
            Self::Trace(trace) => trace.queue.left_ms,
        }
    }

    /// Tells it of what `cycles` have brought. False once it has ended.
    pub(crate) fn serve(&mut self, rig: &Rig, cycles: u64, traffic: &[Traffic]) -> bool {
        match self {
            Self::Watch(watch) => {
                watch.sample(rig, cycles);
                watch.queue.advance(cycles)
            }
            Self::Scope(scope) => {
                scope.pass_on(rig);
                scope.queue.advance(cycles)
            }
            Self::Trace(trace) => {
                trace.pass_on(rig, traffic);
                trace.queue.advance(cycles)
            }
        }
    }

    /// The buses of a trace; none for all.
    pub(crate) fn traced(&self) -> Option<&BTreeSet<String>> {
        if let Self::Trace(trace) = self { Some(&trace.buses) } else { None }
    }

    /// The rig has dropped so many messages, of any bus, before they could be passed on.
    pub(crate) fn note_dropped_traffic(&mut self, count: u64) {
        if let Self::Trace(trace) = self {
            trace.queue.note_missing(count);
        }
    }

    pub(crate) fn id(&self) -> u64 {
        match self {
            Self::Watch(watch) => watch.queue.id,
            Self::Scope(scope) => scope.queue.id,
            Self::Trace(trace) => trace.queue.id,
        }
    }

    /// Whether time should wait for its client.
    pub(crate) fn is_behind(&self) -> bool {
        match self {
            Self::Watch(watch) => watch.queue.is_behind(),
            Self::Scope(scope) => scope.queue.is_behind(),
            Self::Trace(trace) => trace.queue.is_behind(),
        }
    }
}
