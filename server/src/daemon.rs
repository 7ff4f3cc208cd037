//! The parts of a running daemon.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::clock::{Clock, ScanGate};
use crate::host::Host;
use crate::lanes::Lanes;
use crate::ports::Ports;

/// All open streams together may keep so many bytes of names of signals, buses and drives.
pub(crate) const MAX_STREAM_NAME_BYTES: usize = 32 << 20;

#[derive(Debug)]
pub(crate) struct Daemon {
    pub(crate) host: Arc<Host>,
    pub(crate) ports: Ports,
    pub(crate) clock: Clock,
    pub(crate) stopping: CancellationToken,
    pub(crate) lanes: Lanes,
    /// Earlier steps have accounted for so many of the host's arrivals.
    pub(crate) counted_arrivals: Mutex<u64>,
    /// This semaphore has a permit for each byte of [`MAX_STREAM_NAME_BYTES`].
    pub(crate) stream_names: Arc<Semaphore>,
}

impl Daemon {
    /// Call this inside a tokio runtime.
    pub(crate) fn new(host: Arc<Host>, ports: Ports, gate: Arc<ScanGate>) -> Self {
        tokio::spawn(host.clone().poll_for_traces());
        Self {
            host,
            ports,
            clock: Clock::manual(gate),
            stopping: CancellationToken::new(),
            lanes: Lanes::new(),
            counted_arrivals: Mutex::new(0),
            stream_names: Arc::new(Semaphore::new(MAX_STREAM_NAME_BYTES)),
        }
    }
}
