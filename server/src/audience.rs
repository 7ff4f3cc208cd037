//! The clients that watch signals or trace buses, and what waits for each.

use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use vdrive_sim::host::inspect::Probe;
use vdrive_sim::{Rig, Sample, Selection, Traffic, Value};

pub(crate) const MAX_STREAMS: usize = 256;
/// A lossless client that reads nothing for so long is no longer waited for.
const PATIENCE: Duration = Duration::from_secs(2);

/// A bounded queue to one client. Each item comes with how many before it were dropped.
#[derive(Debug)]
pub(crate) struct Feed<T> {
    items: mpsc::Sender<(T, u64)>,
    dropped: u64,
    /// The cycles until it ends.
    left_ms: u64,
    is_lossless: bool,
}

impl<T> Feed<T> {
    /// With a duration of 0, it never ends.
    pub(crate) fn new(
        backlog: usize,
        duration_ms: u64,
        is_lossless: bool,
    ) -> (Self, mpsc::Receiver<(T, u64)>) {
        let (items, receiver) = mpsc::channel(backlog.max(2));
        let left_ms = if duration_ms == 0 { u64::MAX } else { duration_ms };
        (Self { items, dropped: 0, left_ms, is_lossless }, receiver)
    }

    /// False if it was dropped.
    fn offer(&mut self, item: T) -> bool {
        let is_taken = self.items.try_send((item, self.dropped)).is_ok();
        self.dropped = if is_taken { 0 } else { self.dropped + 1 };
        is_taken
    }

    /// False once it is over.
    fn advance(&mut self, cycles: u64) -> bool {
        self.left_ms = self.left_ms.saturating_sub(cycles);
        self.left_ms > 0 && !self.items.is_closed()
    }

    fn await_room(&mut self) {
        let is_tight = |items: &mpsc::Sender<_>| items.capacity() < items.max_capacity() / 2;
        let deadline = Instant::now() + PATIENCE;
        while self.is_lossless && is_tight(&self.items) && !self.items.is_closed() {
            std::thread::sleep(Duration::from_millis(1));
            self.is_lossless = Instant::now() < deadline;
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
    feed: Feed<Sample>,
}

impl Watch {
    pub(crate) fn new(signals: Selection, interval_ms: u64, feed: Feed<Sample>) -> Self {
        Self { signals, interval_ms, wait_ms: 0, last: None, feed }
    }

    fn sample(&mut self, rig: &Rig, cycles: u64) {
        self.wait_ms = self.wait_ms.saturating_sub(cycles);
        if self.wait_ms > 0 {
            return;
        }
        let sample = rig.sample(&self.signals);
        if self.interval_ms > 0 {
            self.wait_ms = self.interval_ms;
            self.feed.offer(sample);
        } else if self.last.as_ref() != Some(&sample.values) {
            let values = sample.values.clone();
            if self.feed.offer(sample) {
                self.last = Some(values);
            }
        }
    }
}

/// The time of the first value, and the values of each signal.
pub(crate) type Sweep = (u64, Vec<Vec<f64>>);

/// Signals of every cycle, which the rig reads while it runs.
#[derive(Debug)]
pub(crate) struct Scope {
    signals: Selection,
    /// Made when it is first served, so that no cycle comes in between.
    probe: Option<Probe>,
    feed: Feed<Sweep>,
}

impl Scope {
    pub(crate) fn new(signals: Selection, feed: Feed<Sweep>) -> Self {
        Self { signals, probe: None, feed }
    }

    fn pass_on(&mut self, rig: &Rig) {
        let values = self.probe.get_or_insert_with(|| rig.probe(&self.signals)).take();
        if let Some(earlier) = values.first().and_then(|first| first.len().checked_sub(1)) {
            self.feed.offer((rig.time_ms().saturating_sub(earlier as u64), values));
        }
    }
}

/// The traffic of some buses.
#[derive(Debug)]
pub(crate) struct Trace {
    /// Empty for all.
    buses: Vec<String>,
    feed: Feed<Traffic>,
}

impl Trace {
    pub(crate) fn new(buses: Vec<String>, feed: Feed<Traffic>) -> Self {
        Self { buses, feed }
    }

    fn pass_on(&mut self, rig: &Rig, traffic: &[Traffic]) {
        for passed in traffic {
            let is_its = |bus: &String| bus.eq_ignore_ascii_case(rig.bus_name(&passed.message));
            if self.buses.is_empty() || self.buses.iter().any(is_its) {
                self.feed.offer(passed.clone());
            }
        }
    }
}

#[derive(Debug)]
pub(crate) enum Onlooker {
    Watch(Watch),
    Scope(Scope),
    Trace(Trace),
}

impl Onlooker {
    /// How many cycles may run before it must be served.
    pub(crate) fn horizon(&self) -> u64 {
        match self {
            Self::Watch(watch) => watch.wait_ms.max(1).min(watch.feed.left_ms),
            Self::Scope(scope) => scope.feed.left_ms,
            Self::Trace(trace) => trace.feed.left_ms,
        }
    }

    /// Tells it of what `cycles` have brought. False once it has ended.
    pub(crate) fn serve(&mut self, rig: &Rig, cycles: u64, traffic: &[Traffic]) -> bool {
        match self {
            Self::Watch(watch) => {
                watch.sample(rig, cycles);
                watch.feed.advance(cycles)
            }
            Self::Scope(scope) => {
                scope.pass_on(rig);
                scope.feed.advance(cycles)
            }
            Self::Trace(trace) => {
                trace.pass_on(rig, traffic);
                trace.feed.advance(cycles)
            }
        }
    }

    /// The buses of a trace; none for all.
    pub(crate) fn traced(&self) -> Option<&[String]> {
        if let Self::Trace(trace) = self { Some(&trace.buses) } else { None }
    }

    /// Lets a lossless client catch up.
    pub(crate) fn await_room(&mut self) {
        match self {
            Self::Watch(watch) => watch.feed.await_room(),
            Self::Scope(scope) => scope.feed.await_room(),
            Self::Trace(trace) => trace.feed.await_room(),
        }
    }
}
