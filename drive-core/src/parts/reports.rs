//! The warnings and faults that a part asks for.

use arrayvec::ArrayVec;

use crate::codes::event::Warning;
use crate::codes::fault::Fault;

/// No part reports this many things in one call.
const CAPACITY: usize = 16;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Report {
    Warning(Warning),
    /// A fault for something that has happened, with the cause that `why` gives for it.
    Failure(Fault, &'static str),
    /// A fault that is raised unless the drive shows it already.
    Standing(Fault),
}

/// Reports in the order in which they arose, which is the order of their events.
#[derive(Debug, Default)]
pub(crate) struct Reports(ArrayVec<Report, CAPACITY>);

impl Reports {
    #[cold]
    pub(crate) fn push(&mut self, report: Report) {
        let pushed = self.0.try_push(report);
        debug_assert!(pushed.is_ok());
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        self.push(Report::Warning(warning));
    }

    pub(crate) fn fail(&mut self, fault: Fault, cause: &'static str) {
        self.push(Report::Failure(fault, cause));
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[Report] {
        &self.0
    }
}
