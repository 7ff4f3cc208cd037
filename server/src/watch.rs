//! Streams of signals, sampled between cycles.

use tokio::sync::mpsc::{self, error::TrySendError};
use vdrive_sim::{Rig, Sample, Selection, Value};

/// How many values may wait for one client.
const BACKLOG_VALUES: usize = 1 << 17;
pub(crate) const MAX_WATCHES: usize = 256;

/// A sample, and how many before it were dropped.
pub(crate) type Report = (Sample, u64);

#[derive(Debug)]
pub(crate) struct Watch {
    signals: Selection,
    /// 0: on every change.
    interval_ms: u64,
    due_ms: u64,
    last: Option<Vec<Value>>,
    dropped: u64,
    reports: mpsc::Sender<Report>,
}

impl Watch {
    pub(crate) fn new(
        signals: Selection,
        count: usize,
        interval_ms: u64,
    ) -> (Self, mpsc::Receiver<Report>) {
        let (reports, receiver) = mpsc::channel((BACKLOG_VALUES / count.max(1)).max(1));
        (Self { signals, interval_ms, due_ms: 0, last: None, dropped: 0, reports }, receiver)
    }

    /// How many cycles may run before it must be sampled.
    pub(crate) fn cycles_left(&self, time_ms: u64) -> u64 {
        self.due_ms.saturating_sub(time_ms).max(1)
    }

    /// Reports if a report is due. False once the client has gone.
    pub(crate) fn sample(&mut self, rig: &Rig) -> bool {
        if rig.time_ms() >= self.due_ms
            && let sample = rig.sample(&self.signals)
            && (self.interval_ms > 0 || self.last.as_ref() != Some(&sample.values))
        {
            self.due_ms = sample.time_ms + self.interval_ms;
            let values = sample.values.clone();
            match self.reports.try_send((sample, self.dropped)) {
                Ok(()) => (self.last, self.dropped) = (Some(values), 0),
                Err(TrySendError::Full(_) | TrySendError::Closed(_)) => self.dropped += 1,
            }
        }
        !self.reports.is_closed()
    }
}
