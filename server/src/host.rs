//! The rig together with those who observe it: watches, traces, event streams, logs and metrics.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::watch;
use tracing::{debug, info, warn};
use vdrive_sim::host::inspect::{Debugger, Halt};
use vdrive_sim::{Condition, Event, Rig, Tap, Traffic};

use crate::audience::{MAX_STREAMS, Onlooker};
use crate::meters::{self, ClockMeters};

/// A port waits for its drives no longer than this many cycles take.
const LONGEST_BATCH: u64 = 50;

/// Passes traffic on to the clients of its bus.
pub(crate) struct Relay(pub(crate) Box<dyn Fn(&Traffic) + Send + Sync>);

impl std::fmt::Debug for Relay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Relay")
    }
}

/// What the ports send at set times of the rig, such as socketcand's cyclic jobs.
pub(crate) trait PortTimers: std::fmt::Debug + Send + Sync {
    /// How many cycles may run before the next is due. At least 1.
    fn cycles_until_due(&self) -> u64;
    /// Sends what is due. True if that has reached the rig.
    fn send_due(&self) -> bool;
}

#[derive(Debug)]
pub(crate) struct Host {
    pub(crate) rig: Rig,
    pub(crate) meters: ClockMeters,
    /// Whether the clock is the real-time one, on which RS-485 answers take their line time.
    pub(crate) in_real_time: AtomicBool,
    /// Frames, telegrams and requests that the ports have handed to the rig.
    pub(crate) arrivals: AtomicU64,
    /// Held while cycles run, so that nobody misses one.
    audience: Mutex<Vec<Onlooker>>,
    /// Taken after the audience. Arm it only in a `change`, so that no batch runs past a breakpoint.
    debugger: Mutex<Debugger>,
    relay: OnceLock<Relay>,
    timers: OnceLock<Box<dyn PortTimers>>,
    /// How many events have been logged.
    announced: watch::Sender<u64>,
}

impl Host {
    pub(crate) fn new(rig: Rig) -> Self {
        Self {
            rig,
            meters: ClockMeters::new(),
            in_real_time: AtomicBool::new(false),
            arrivals: AtomicU64::new(0),
            audience: Mutex::default(),
            debugger: Mutex::default(),
            relay: OnceLock::new(),
            timers: OnceLock::new(),
            announced: watch::Sender::new(0),
        }
    }

    pub(crate) fn set_relay(&self, relay: Relay) {
        self.rig.tap(Tap::Ports);
        let _ = self.relay.set(relay);
    }

    pub(crate) fn set_timers(&self, timers: Box<dyn PortTimers>) {
        let _ = self.timers.set(timers);
    }

    /// Tells the ports, the audience and the log of what has happened, in `cycles` or between two.
    fn spread(&self, audience: &mut Vec<Onlooker>, cycles: u64) {
        let traffic = self.rig.take_traffic();
        if let Some(Relay(relay)) = self.relay.get() {
            traffic.iter().filter(|passed| passed.is_for_ports).for_each(relay);
        }
        let count = audience.len();
        audience.retain_mut(|onlooker| onlooker.serve(&self.rig, cycles, &traffic));
        if audience.len() != count {
            self.tap_for(audience);
        }
        self.announce();
    }

    fn tap_for(&self, audience: &[Onlooker]) {
        let traces = || audience.iter().filter_map(Onlooker::traced);
        if traces().any(<[_]>::is_empty) {
            self.rig.tap(Tap::All);
        } else {
            self.rig.tap_only(&traces().flatten().map(String::as_str).collect::<Vec<_>>());
        }
    }

    /// Runs one batch of at most `cycles`, but none while `until` holds. Returns how many it had.
    pub(crate) fn run_batch(&self, cycles: u64, until: Option<&Condition>) -> u64 {
        let mut audience = self.audience.lock();
        let is_debugged = self.debugger.lock().is_armed();
        let longest = if is_debugged { 1 } else { LONGEST_BATCH };
        let cycles = audience.iter().map(Onlooker::horizon).fold(cycles.min(longest), u64::min);
        let cycles = self.timers.get().map_or(cycles, |it| cycles.min(it.cycles_until_due()));
        let start = Instant::now();
        let cycles = self.rig.run(cycles, until);
        self.meters.ran(cycles, start.elapsed());
        if is_debugged && cycles > 0 {
            self.debugger.lock().collect(&self.rig);
        }
        self.spread(&mut audience, cycles);
        if self.timers.get().is_some_and(|timers| timers.send_due()) {
            self.spread(&mut audience, 0);
        }
        cycles
    }

    /// The debugger, rid of what a new program or a restore has outdated.
    pub(crate) fn debugger(&self) -> MutexGuard<'_, Debugger> {
        let mut debugger = self.debugger.lock();
        debugger.tidy(&self.rig);
        debugger
    }

    /// Where the last batch has ended at a breakpoint or a single step.
    pub(crate) fn halt(&self) -> Option<Halt> {
        self.debugger.lock().halt(&self.rig)
    }

    /// Waits for the lossless streams, as only a clock that keeps no time may.
    pub(crate) fn await_audience(&self) {
        self.audience.lock().iter_mut().for_each(Onlooker::await_room);
    }

    /// Changes the rig between two batches, and tells everybody what came of it.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&Rig) -> T) -> T {
        let mut audience = self.audience.lock();
        let result = change(&self.rig);
        self.spread(&mut audience, 0);
        result
    }

    /// Tells everybody what has happened since the last batch.
    pub(crate) fn catch_up(&self) {
        self.change(|_| ());
    }

    /// False if there are too many.
    pub(crate) fn admit(&self, mut onlooker: Onlooker) -> bool {
        let mut audience = self.audience.lock();
        self.spread(&mut audience, 0);
        let has_room = audience.len() < MAX_STREAMS;
        if has_room && onlooker.serve(&self.rig, 0, &[]) {
            audience.push(onlooker);
            self.tap_for(&audience);
        }
        has_room
    }

    /// A port has handed the rig a message.
    pub(crate) fn note_arrival(&self) {
        self.arrivals.fetch_add(1, Ordering::Release);
        self.announce();
    }

    /// Changes whenever there are new events.
    pub(crate) fn event_count(&self) -> watch::Receiver<u64> {
        self.announced.subscribe()
    }

    fn announce(&self) {
        if self.rig.event_count() == *self.announced.borrow() {
            return;
        }
        self.announced.send_modify(|announced| {
            for event in self.rig.events_since(*announced) {
                *announced = event.sequence + 1;
                let Event { drive, time_ms, message, .. } = &event;
                match event.kind {
                    "fault" | "warning" => warn!(%drive, time_ms, "{message}"),
                    "reset" | "power" | "injection" | "restore" => {
                        info!(%drive, time_ms, "{message}")
                    }
                    _ => debug!(%drive, time_ms, "{message}"),
                }
                if event.kind == "fault" {
                    meters::count_fault(&event);
                }
            }
        });
    }
}
