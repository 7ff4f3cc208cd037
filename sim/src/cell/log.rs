//! What a cell has to tell, until the rig collects it.

use std::sync::Arc;

use crate::traffic::{Message, Tap, Traffic};

/// Who an event is about, by its position in the rig.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Subject {
    Drive(usize),
    Gateway(usize),
    Sbus(usize),
    Line(usize),
    Rig,
}

#[derive(Debug, Clone)]
pub(crate) enum LogBody {
    Event(vdrive_core::Event),
    /// With its kind.
    Text(&'static str, String),
}

#[derive(Debug, Clone)]
pub(crate) struct LogEntry {
    pub(crate) time_ms: u64,
    pub(crate) subject: Subject,
    pub(crate) told: LogBody,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Log {
    pub(crate) time_ms: u64,
    pub(crate) tap: Tap,
    pub(crate) happenings: Vec<LogEntry>,
    pub(crate) traffic: Vec<Traffic>,
    /// A drive has written its EEPROM.
    pub(crate) has_stored: bool,
}

/// How a message came to be on a bus.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Timing {
    Immediate,
    /// It ended so long before the end of the cycle, on a bus with or without a port.
    Timed {
        early_us: u64,
        has_ports: bool,
    },
    Lost,
}

impl Timing {
    pub(crate) const fn now(has_ports: bool) -> Self {
        Self::Timed { early_us: 0, has_ports }
    }
}

impl Log {
    pub(crate) fn warn(&mut self, subject: Subject, text: String) {
        self.tell(subject, "warning", text);
    }

    pub(crate) fn tell(&mut self, subject: Subject, kind: &'static str, text: String) {
        let told = LogBody::Text(kind, text);
        self.happenings.push(LogEntry { time_ms: self.time_ms, subject, told });
    }

    pub(crate) fn note(
        &mut self,
        timing: Timing,
        (sender, connection): (Option<&Arc<str>>, u64),
        message: impl FnOnce() -> Message,
    ) {
        let (early_us, is_for_ports) = match timing {
            Timing::Timed { early_us, has_ports } => (early_us, has_ports),
            _ => (0, false),
        };
        if self.tap == Tap::All || self.tap == Tap::Ports && is_for_ports {
            self.traffic.push(Traffic {
                time_us: (self.time_ms * 1000).saturating_sub(early_us),
                sender: sender.cloned(),
                message: message(),
                connection,
                is_immediate: matches!(timing, Timing::Immediate),
                is_lost: matches!(timing, Timing::Lost),
                is_for_ports,
            });
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.happenings.is_empty() && self.traffic.is_empty() && !self.has_stored
    }

    /// Takes over what another has to tell.
    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.happenings.append(&mut other.happenings);
        self.traffic.append(&mut other.traffic);
        self.has_stored |= std::mem::take(&mut other.has_stored);
    }
}
