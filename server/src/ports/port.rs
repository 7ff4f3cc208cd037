//! What all links of one port share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::closings::Closings;
use super::readiness::Readiness;
use crate::clock::ScanGate;
use crate::host::Host;
use crate::meters::PortMeters;

#[derive(Debug)]
pub(crate) struct Port {
    /// The port's place in the rig, by which a drain orders its work.
    pub(super) number: usize,
    pub(super) name: String,
    pub(super) address: String,
    pub(super) host: Arc<Host>,
    pub(super) gate: Arc<ScanGate>,
    pub(super) meters: Arc<PortMeters>,
    pub(super) readiness: Arc<Readiness>,
    pub(super) closings: Arc<Closings>,
    pub(super) is_closed: AtomicBool,
}

impl Port {
    /// Whether the daemon is stopping, and takes no more input.
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }

    pub(super) fn close(&self) {
        self.is_closed.store(true, Ordering::Release);
    }
}
