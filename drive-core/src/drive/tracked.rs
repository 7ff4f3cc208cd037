//! The parts of a drive, behind a guard that sees every change from outside.

use std::ops::{Deref, DerefMut};

use super::rest::Rest;
use crate::services::Parts;

/// Whoever changes the parts through this wakes the drive, and has it work everything out anew. So
/// a new way in cannot forget to.
#[derive(Debug, Clone)]
#[repr(C)]
pub(super) struct TrackedParts {
    pub(super) rest: Rest,
    parts: Parts,
}

impl TrackedParts {
    pub(super) fn new(parts: Parts) -> Self {
        Self { rest: Rest::new(), parts }
    }

    /// The parts, for a cycle or for taking what it has left. These say for themselves what they
    /// outdate.
    #[inline]
    pub(super) fn untracked(&mut self) -> &mut Parts {
        &mut self.parts
    }

    /// The parts, for a change that needs a cycle, and says for itself what it outdates.
    #[inline]
    pub(super) fn wake(&mut self) -> &mut Parts {
        self.rest.end(self.parts.time_ms);
        &mut self.parts
    }

    /// Wakes the drive and outdates everything, for a change outside the parts.
    pub(super) fn disturb(&mut self) {
        self.wake().outdate();
    }
}

impl Deref for TrackedParts {
    type Target = Parts;

    #[inline]
    fn deref(&self) -> &Parts {
        &self.parts
    }
}

impl DerefMut for TrackedParts {
    fn deref_mut(&mut self) -> &mut Parts {
        self.disturb();
        &mut self.parts
    }
}
