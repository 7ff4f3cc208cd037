//! The parts of a running daemon.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::clock::Clock;
use crate::host::Host;
use crate::operations::Lanes;
use crate::ports::Ports;

/// For the names of signals, buses and drives that all open streams keep.
pub(crate) const MAX_STREAM_NAME_BYTES: usize = 32 << 20;

#[derive(Debug)]
pub(crate) struct Daemon {
    pub(crate) host: Arc<Host>,
    pub(crate) ports: Ports,
    pub(crate) clock: Clock,
    pub(crate) stopping: CancellationToken,
    pub(crate) lanes: Lanes,
    /// The arrivals that earlier steps have accounted for.
    pub(crate) counted: Mutex<u64>,
    /// A permit for each byte of [`MAX_STREAM_NAME_BYTES`].
    pub(crate) stream_names: Arc<Semaphore>,
}

impl Daemon {
    /// It needs a runtime.
    pub(crate) fn new(host: Arc<Host>, ports: Ports) -> Self {
        tokio::spawn(host.clone().poll_for_traces());
        Self {
            host,
            ports,
            clock: Clock::manual(),
            stopping: CancellationToken::new(),
            lanes: Lanes::new(),
            counted: Mutex::new(0),
            stream_names: Arc::new(Semaphore::new(MAX_STREAM_NAME_BYTES)),
        }
    }
}
