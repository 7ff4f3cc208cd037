//! What a cell has to tell, until the rig collects it.

use std::sync::Arc;

use crate::traffic::{Message, Tap, Traffic};

/// Who an event is about, by its position in the rig.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Drive(usize),
    Gateway(usize),
    Sbus(usize),
    Line(usize),
}

#[derive(Debug, Clone)]
pub(crate) enum Told {
    Event(vdrive_core::Event),
    Warning(String),
}

#[derive(Debug, Clone)]
pub(crate) struct Happening {
    pub(crate) time_ms: u64,
    pub(crate) subject: Subject,
    pub(crate) told: Told,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Log {
    pub(crate) time_ms: u64,
    pub(crate) tap: Tap,
    pub(crate) happenings: Vec<Happening>,
    pub(crate) traffic: Vec<Traffic>,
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
}

impl Log {
    pub(crate) fn warn(&mut self, subject: Subject, text: String) {
        self.happenings.push(Happening {
            time_ms: self.time_ms,
            subject,
            told: Told::Warning(text),
        });
    }

    pub(crate) fn note(
        &mut self,
        timing: Timing,
        sender: Option<&Arc<str>>,
        message: impl FnOnce() -> Message,
    ) {
        let (is_immediate, early_us, is_for_ports) = match timing {
            Timing::Immediate => (true, 0, false),
            Timing::Timed { early_us, has_ports } => (false, early_us, has_ports),
        };
        if self.tap == Tap::All || self.tap == Tap::Ports && is_for_ports {
            let time_us = (self.time_ms * 1000).saturating_sub(early_us);
            self.traffic.push(Traffic {
                time_us,
                sender: sender.cloned(),
                message: message(),
                is_immediate,
            });
        }
    }
}
