//! The messages that injections delay in one cell.

use std::collections::VecDeque;

use super::node::Node;
use crate::ids::{BusId, Subject};
use crate::log::{Log, LogBody, LogEntry, RigEventKind};
use crate::traffic::BusMessage;

const MAX_MESSAGES: usize = 100_000;
/// The warning of lost messages comes at most this often.
const REPEAT_MS: u64 = 10_000;

/// A message that is late.
#[derive(Debug, Clone)]
pub(super) struct Delayed {
    /// `None` for a client.
    pub(super) from: Option<Node>,
    pub(super) connection: u64,
    pub(super) message: BusMessage,
}

#[derive(Debug, Clone)]
struct Queued {
    due_ms: u64,
    delayed: Delayed,
}

#[derive(Debug, Clone, Default)]
pub(super) struct DelayedMessages {
    /// The earliest first.
    queue: VecDeque<Queued>,
    bytes: usize,
    /// The cell's share of what the rig may hold. `None` until an injection delays something here.
    max_bytes: Option<usize>,
    warned_at_ms: Option<u64>,
    warnings: Vec<LogEntry>,
}

fn bytes_of(delayed: &Delayed) -> usize {
    size_of::<Queued>() + delayed.message.heap_bytes()
}

impl DelayedMessages {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn count(&self) -> usize {
        self.queue.len()
    }

    /// When the first of the messages that `fits` picks is due.
    #[cfg(feature = "daemon")]
    pub(super) fn first_due_ms(&self, fits: impl Fn(&Delayed) -> bool) -> Option<u64> {
        self.queue.iter().find(|queued| fits(&queued.delayed)).map(|queued| queued.due_ms)
    }

    pub(super) fn is_full(&self) -> bool {
        self.queue.len() >= MAX_MESSAGES || self.max_bytes.is_some_and(|max| self.bytes >= max)
    }

    /// Discards the latest messages that no longer fit, and logs how many.
    pub(super) fn set_share(&mut self, max_bytes: usize, log: &mut Log) {
        self.max_bytes = Some(max_bytes);
        let count = self.queue.len();
        while self.bytes > max_bytes
            && let Some(latest) = self.queue.pop_back()
        {
            self.bytes -= bytes_of(&latest.delayed);
        }
        self.queue.shrink_to_fit();
        let lost = count - self.queue.len();
        if lost > 0 {
            let text = format!("{lost} delayed messages are lost, to make room for other buses");
            log.warn(Subject::Rig, text);
        }
    }

    pub(super) fn push(&mut self, due_ms: u64, delayed: Delayed) {
        self.bytes += bytes_of(&delayed);
        let at = self.queue.partition_point(|earlier| earlier.due_ms <= due_ms);
        self.queue.insert(at, Queued { due_ms, delayed });
    }

    pub(super) fn next_due_ms(&self) -> Option<u64> {
        self.queue.front().map(|first| first.due_ms)
    }

    pub(super) fn take_due(&mut self, now_ms: u64) -> Option<Delayed> {
        let due = self.queue.pop_front_if(|first| first.due_ms <= now_ms)?;
        self.bytes -= bytes_of(&due.delayed);
        Some(due.delayed)
    }

    pub(super) fn warn_of_loss(&mut self, bus: BusId, now_ms: u64) {
        if self.warned_at_ms.is_none_or(|then_ms| now_ms >= then_ms + REPEAT_MS) {
            self.warned_at_ms = Some(now_ms);
            let count = self.queue.len();
            let text = format!("{count} messages are delayed, which is the limit; more are lost");
            let body = LogBody::Rig(RigEventKind::Warning, text);
            self.warnings.push(LogEntry { time_ms: now_ms, subject: bus.into(), body });
        }
    }

    #[inline]
    pub(super) fn report(&mut self, log: &mut Log) {
        if !self.warnings.is_empty() {
            log.entries.append(&mut self.warnings);
        }
    }
}
