//! The rig together with those who observe it: watches, traces, event streams, logs and metrics.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::Notify;
use tracing::warn;
use vdrive_sim::host::inspect::{Debugger, Halt};
use vdrive_sim::{Condition, Rig, Tap, Traffic};

use crate::meters::ClockMeters;
use crate::subscriptions::{EventSubscriber, EventSubscribers, MAX_STREAMS, Subscriber};

/// A port waits for its drives no longer than this many cycles take.
const LONGEST_BATCH: u64 = 50;
/// How often traces look for what has come while time stood still.
const TRACE_POLL: Duration = Duration::from_millis(20);

/// Passes traffic on to the clients of its bus.
pub(crate) trait Relay: std::fmt::Debug + Send + Sync {
    fn pass_on(&self, traffic: &Traffic);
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
    subscriptions: Mutex<Vec<Subscriber>>,
    /// Taken after the subscriptions. Arm it only in a `change`, so that no batch runs past a breakpoint.
    debugger: Mutex<Debugger>,
    relay: OnceLock<Box<dyn Relay>>,
    timers: OnceLock<Box<dyn PortTimers>>,
    /// Apart from the subscriptions, since a port passes its events on without waiting for a batch.
    event_subscribers: Mutex<EventSubscribers>,
    /// How many events have been passed on.
    published_events: AtomicU64,
    /// How many of the messages that the rig has dropped have been told of.
    dropped_traffic: AtomicU64,
    trace_opened: Notify,
}

fn has_trace(subscriptions: &[Subscriber]) -> bool {
    subscriptions.iter().any(|subscriber| subscriber.traced().is_some())
}

impl Host {
    pub(crate) fn new(rig: Rig) -> Self {
        let mut event_subscribers = EventSubscribers::default();
        let published_events = AtomicU64::new(event_subscribers.publish_events(&rig));
        Self {
            dropped_traffic: AtomicU64::new(rig.dropped_traffic()),
            rig,
            meters: ClockMeters::new(),
            in_real_time: AtomicBool::new(false),
            arrivals: AtomicU64::new(0),
            subscriptions: Mutex::default(),
            debugger: Mutex::default(),
            relay: OnceLock::new(),
            timers: OnceLock::new(),
            event_subscribers: Mutex::new(event_subscribers),
            published_events,
            trace_opened: Notify::new(),
        }
    }

    pub(crate) fn set_relay(&self, relay: Box<dyn Relay>) {
        self.rig.tap(Tap::Ports);
        let _ = self.relay.set(relay);
    }

    pub(crate) fn set_timers(&self, timers: Box<dyn PortTimers>) {
        let _ = self.timers.set(timers);
    }

    /// Tells the ports, the subscriptions and the log of what has happened, in `cycles` or between two.
    fn publish(&self, subscriptions: &mut Vec<Subscriber>, cycles: u64) {
        let traffic = self.rig.take_traffic();
        if let Some(relay) = self.relay.get() {
            traffic
                .iter()
                .filter(|passed| passed.is_for_ports)
                .for_each(|passed| relay.pass_on(passed));
        }
        let dropped_so_far = self.rig.dropped_traffic();
        let dropped = dropped_so_far - self.dropped_traffic.swap(dropped_so_far, Ordering::Relaxed);
        if dropped > 0 {
            warn!("{dropped} messages came too fast to be passed on to ports and traces");
            subscriptions
                .iter_mut()
                .for_each(|subscriber| subscriber.note_dropped_traffic(dropped));
        }
        let count = subscriptions.len();
        subscriptions.retain_mut(|subscriber| subscriber.serve(&self.rig, cycles, &traffic));
        if subscriptions.len() != count {
            self.tap_for(subscriptions);
        }
        self.publish_events();
    }

    fn tap_for(&self, subscriptions: &[Subscriber]) {
        let traces = || subscriptions.iter().filter_map(Subscriber::traced);
        if traces().any(BTreeSet::is_empty) {
            self.rig.tap(Tap::All);
        } else {
            self.rig.tap_only(&traces().flatten().map(String::as_str).collect::<Vec<_>>());
        }
    }

    /// Runs one batch of at most `cycles`, but none while `until` holds. Returns how many it had.
    pub(crate) fn run_batch(&self, cycles: u64, until: Option<&Condition>) -> u64 {
        let mut subscriptions = self.subscriptions.lock();
        let is_debugged = self.debugger.lock().is_armed();
        let longest = if is_debugged {
            1
        } else if has_trace(&subscriptions) {
            LONGEST_BATCH.min(self.rig.longest_traced_run())
        } else {
            LONGEST_BATCH
        };
        let cycles = subscriptions
            .iter()
            .map(Subscriber::cycles_until_due)
            .fold(cycles.min(longest), u64::min);
        let cycles = self.timers.get().map_or(cycles, |it| cycles.min(it.cycles_until_due()));
        let start = Instant::now();
        let cycles = self.rig.run(cycles, until);
        self.meters.ran(cycles, start.elapsed());
        if is_debugged && cycles > 0 {
            self.debugger.lock().collect(&self.rig);
        }
        self.publish(&mut subscriptions, cycles);
        if self.timers.get().is_some_and(|timers| timers.send_due()) {
            self.publish(&mut subscriptions, 0);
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

    /// Whether a lossless client still reads what has come. A clock that keeps no time waits then.
    pub(crate) fn is_subscriber_behind(&self) -> bool {
        let is_behind = self.subscriptions.lock().iter().any(Subscriber::is_behind);
        is_behind || self.event_subscribers.lock().is_any_behind()
    }

    /// Changes the rig between two batches, and tells everybody what came of it.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&Rig) -> T) -> T {
        let mut subscriptions = self.subscriptions.lock();
        let result = change(&self.rig);
        self.publish(&mut subscriptions, 0);
        result
    }

    /// Tells everybody what has happened since the last batch.
    pub(crate) fn catch_up(&self) {
        self.change(|_| ());
    }

    /// False if there are too many.
    pub(crate) fn subscribe(&self, mut subscriber: Subscriber) -> bool {
        let mut subscriptions = self.subscriptions.lock();
        self.publish(&mut subscriptions, 0);
        let has_room = subscriptions.len() < MAX_STREAMS;
        if has_room && subscriber.serve(&self.rig, 0, &[]) {
            if subscriber.traced().is_some() {
                self.trace_opened.notify_one();
            }
            subscriptions.push(subscriber);
            self.tap_for(&subscriptions);
        }
        has_room
    }

    /// False if there are too many.
    pub(crate) fn subscribe_to_events(&self, subscriber: EventSubscriber) -> bool {
        self.event_subscribers.lock().subscribe(&self.rig, subscriber)
    }

    /// Ends a stream after all that has happened up to now. One that has ended already is no error.
    pub(crate) fn end_stream(&self, id: u64) {
        let mut subscriptions = self.subscriptions.lock();
        self.publish(&mut subscriptions, 0);
        subscriptions.retain(|subscriber| subscriber.id() != id);
        self.tap_for(&subscriptions);
        self.event_subscribers.lock().end(id);
    }

    /// A port cannot pass its traffic on by itself, since it holds locks that the relay needs.
    pub(crate) async fn poll_for_traces(self: Arc<Self>) {
        loop {
            tokio::time::sleep(TRACE_POLL).await;
            let host = self.clone();
            let is_traced = tokio::task::spawn_blocking(move || {
                host.catch_up();
                has_trace(&host.subscriptions.lock())
            });
            if !is_traced.await.unwrap_or(false) {
                self.trace_opened.notified().await;
            }
        }
    }

    /// A port has handed the rig a message.
    pub(crate) fn note_arrival(&self) {
        self.arrivals.fetch_add(1, Ordering::Release);
        self.publish_events();
    }

    fn publish_events(&self) {
        if self.rig.event_count() != self.published_events.load(Ordering::Acquire) {
            let mut subscribers = self.event_subscribers.lock();
            self.published_events.store(subscribers.publish_events(&self.rig), Ordering::Release);
        }
    }
}
