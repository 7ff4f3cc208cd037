//! What the API does with the rig, its ports and its clock. Everything here blocks.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::clock::{Clock, Pace};
use crate::host::Host;
use crate::ports::Ports;

#[derive(Debug)]
pub(crate) enum StepError {
    Clock(Pace),
    /// Only so many frames came.
    Frames(u64),
    Cancelled,
}

#[derive(Debug)]
pub(crate) struct Daemon {
    pub(crate) host: Arc<Host>,
    pub(crate) ports: Ports,
    pub(crate) clock: Clock,
    pub(crate) stopping: CancellationToken,
    /// Builds take turns, so that many at once cannot exhaust the memory.
    pub(crate) building: Mutex<()>,
    /// The arrivals that earlier steps have accounted for. Its lock makes steps take turns.
    counted: Mutex<u64>,
}

impl Daemon {
    pub(crate) fn new(host: Arc<Host>, ports: Ports) -> Self {
        let (clock, stopping) = (Clock::manual(), CancellationToken::new());
        Self { host, ports, clock, stopping, building: Mutex::new(()), counted: Mutex::new(0) }
    }

    /// Waits up to `wait` for `frames` arrivals, then runs `cycles`. Returns the time after.
    pub(crate) fn step(
        &self,
        mut cycles: u64,
        (frames, wait): (u64, Duration),
        cancelled: &CancellationToken,
    ) -> Result<u64, StepError> {
        let mut counted = self.counted.lock();
        let deadline = Instant::now() + wait;
        loop {
            match self.clock.pace() {
                _ if cancelled.is_cancelled() => return Err(StepError::Cancelled),
                Pace::Manual => self.ports.drain(),
                pace => return Err(StepError::Clock(pace)),
            }
            let arrived = self.host.arrivals.load(Ordering::Acquire) - *counted;
            if arrived >= frames {
                *counted += arrived;
                break;
            } else if Instant::now() >= deadline {
                return Err(StepError::Frames(arrived));
            }
            std::thread::sleep(Duration::from_micros(200));
        }
        while cycles > 0 {
            if cancelled.is_cancelled() {
                return Err(StepError::Cancelled);
            }
            cycles -= self.clock.crank(&self.host, cycles).map_err(StepError::Clock)?;
        }
        Ok(self.host.rig.time_ms())
    }
}
