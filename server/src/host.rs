//! The rig together with those who observe it: watches, event streams, logs and metrics.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::watch;
use tracing::{debug, info, warn};
use vdrive_sim::{Event, Rig, Tap, Traffic};

use crate::meters::{self, ClockMeters};
use crate::watch::{MAX_WATCHES, Watch};

/// A port waits for its drives no longer than this many cycles take.
const LONGEST_BATCH: u64 = 50;

/// Passes traffic on to the clients of its bus.
pub(crate) struct Relay(pub(crate) Box<dyn Fn(&Traffic) + Send + Sync>);

impl std::fmt::Debug for Relay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Relay")
    }
}

#[derive(Debug)]
pub(crate) struct Host {
    pub(crate) rig: Rig,
    pub(crate) meters: ClockMeters,
    /// Whether the clock is the real-time one, on which RS-485 answers take their line time.
    pub(crate) in_real_time: AtomicBool,
    /// Frames, telegrams and requests that the ports have handed to the rig.
    pub(crate) arrivals: AtomicU64,
    /// Held while cycles run, so that no watch misses one.
    watches: Mutex<Vec<Watch>>,
    relay: OnceLock<Relay>,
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
            watches: Mutex::default(),
            relay: OnceLock::new(),
            announced: watch::Sender::new(0),
        }
    }

    pub(crate) fn set_relay(&self, relay: Relay) {
        self.rig.tap(Tap::Ports);
        let _ = self.relay.set(relay);
    }

    fn pass_on_traffic(&self) {
        for traffic in self.rig.take_traffic().iter().filter(|traffic| traffic.is_for_ports) {
            self.relay.get().into_iter().for_each(|relay| relay.0(traffic));
        }
    }

    /// Runs one batch of at most `cycles`, and returns how many it had.
    pub(crate) fn run_batch(&self, cycles: u64) -> u64 {
        let mut watches = self.watches.lock();
        let limits = watches.iter().map(|watch| watch.cycles_left(self.rig.time_ms()));
        let cycles = limits.fold(cycles.min(LONGEST_BATCH), u64::min);
        let start = Instant::now();
        self.rig.step(cycles);
        self.meters.ran(cycles, start.elapsed());
        self.pass_on_traffic();
        watches.retain_mut(|watch| watch.sample(&self.rig));
        self.announce();
        cycles
    }

    /// Changes the rig between two batches, and tells everybody what came of it.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&Rig) -> T) -> T {
        let mut watches = self.watches.lock();
        let result = change(&self.rig);
        self.pass_on_traffic();
        watches.retain_mut(|watch| watch.sample(&self.rig));
        self.announce();
        result
    }

    /// False if there are too many.
    pub(crate) fn add_watch(&self, mut watch: Watch) -> bool {
        let mut watches = self.watches.lock();
        watches.retain_mut(|watch| watch.sample(&self.rig));
        let has_room = watches.len() < MAX_WATCHES;
        if has_room && watch.sample(&self.rig) {
            watches.push(watch);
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
                    "reset" | "power" => info!(%drive, time_ms, "{message}"),
                    _ => debug!(%drive, time_ms, "{message}"),
                }
                if event.kind == "fault" {
                    meters::count_fault(&event);
                }
            }
        });
    }
}
