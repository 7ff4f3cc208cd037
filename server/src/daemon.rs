//! The parts of a running daemon.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::audience::MAX_STREAMS;
use crate::clock::Clock;
use crate::host::Host;
use crate::ports::Ports;

#[derive(Debug)]
pub(crate) struct Daemon {
    pub(crate) host: Arc<Host>,
    pub(crate) ports: Ports,
    pub(crate) clock: Clock,
    pub(crate) stopping: CancellationToken,
    /// Builds take turns, so that many at once cannot exhaust the memory.
    pub(crate) building: Mutex<()>,
    /// The arrivals that earlier steps have accounted for. Its lock makes steps take turns.
    pub(crate) counted: Mutex<u64>,
    /// One for each stream of events, which may hold a copy of all past ones.
    pub(crate) event_seats: Arc<Semaphore>,
}

impl Daemon {
    pub(crate) fn new(host: Arc<Host>, ports: Ports) -> Self {
        let (clock, stopping) = (Clock::manual(), CancellationToken::new());
        let (building, counted) = Default::default();
        let event_seats = Arc::new(Semaphore::new(MAX_STREAMS));
        Self { host, ports, clock, stopping, building, counted, event_seats }
    }
}
