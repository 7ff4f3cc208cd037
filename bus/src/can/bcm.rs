//! socketcand's broadcast manager: one client's cyclic jobs and subscriptions, on the caller's
//! time.

use std::collections::BTreeMap;

use crate::can::{Frame, Id};

const MAX_JOBS: usize = 256;
/// A client may subscribe to every standard identifier.
const MAX_SUBSCRIPTIONS: usize = 2048;
/// A job sends at most once in a cycle.
const SHORTEST_INTERVAL_US: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    /// Sends a frame now and after each interval. With an interval of 0 it is sent once.
    Add {
        interval_us: u64,
        frame: Frame,
    },
    /// Changes a job's data, and leaves its times.
    Update(Frame),
    Delete(Id),
    /// Asks for the frames of an identifier, with at least `throttle_us` between two.
    Subscribe {
        throttle_us: u64,
        id: Id,
    },
    /// Subscribes to the first frame, and to those in which a bit of the mask's data has changed.
    Filter {
        throttle_us: u64,
        mask: Frame,
    },
    Unsubscribe(Id),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("an interval below 1 ms, which is the cycle of the rig")]
    ShortInterval,
    #[error("no job sends {0}; `add` one first")]
    NoJob(Id),
    #[error("there is no subscription to {0}")]
    NoSubscription(Id),
    #[error("a connection has at most {MAX_JOBS} jobs")]
    TooManyJobs,
    #[error("a connection has at most {MAX_SUBSCRIPTIONS} subscriptions")]
    TooManySubscriptions,
}

/// A timer that is due at whole intervals from its start. Those times stay the same when time
/// jumps, so every run from a snapshot has its frames at the same cycles.
#[derive(Debug, Clone, Copy)]
pub struct Timer {
    interval_us: u64,
    due_us: u64,
}

impl Timer {
    /// Starts a timer. Returns `None` for an interval of 0.
    pub fn start(interval_us: u64, now_us: u64) -> Option<Self> {
        (interval_us > 0).then_some(Self { interval_us, due_us: now_us + interval_us })
    }

    /// Moves the timer on, or back, to the first of its times after `now_us`, and returns that
    /// time.
    pub fn next_after(&mut self, now_us: u64) -> u64 {
        let phase_us = self.due_us % self.interval_us;
        let since_last_us = (now_us + self.interval_us - phase_us) % self.interval_us;
        self.due_us = now_us + self.interval_us - since_last_us;
        self.due_us
    }

    /// Returns true once for each time that has come.
    pub fn take_due(&mut self, now_us: u64) -> bool {
        let is_due = self.due_us <= now_us;
        if is_due {
            self.next_after(now_us);
        }
        is_due
    }
}

/// A frame for the client, and when it was on the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Received {
    pub frame: Frame,
    pub time_us: u64,
}

#[derive(Debug)]
struct Job {
    frame: Frame,
    timer: Option<Timer>,
}

#[derive(Debug, Default)]
struct Subscription {
    throttle_us: u64,
    mask: Option<u64>,
    /// The masked data of the last frame.
    last_data: Option<u64>,
    passed_at_us: Option<u64>,
    /// The newest frame that the throttle holds back.
    held: Option<Received>,
}

/// A frame's data, filled up with zeros.
fn data_bits(frame: &Frame) -> u64 {
    let mut bytes = [0; 8];
    bytes[..frame.data().len()].copy_from_slice(frame.data());
    u64::from_be_bytes(bytes)
}

impl Subscription {
    fn is_throttled(&self, now_us: u64) -> bool {
        self.passed_at_us.is_some_and(|then| (then..then + self.throttle_us).contains(&now_us))
    }

    fn release(&mut self, now_us: u64) -> Option<Received> {
        let passed_at_us = self.passed_at_us?;
        if now_us < passed_at_us {
            // Time has gone back, so the held frame belongs to another run.
            self.passed_at_us = None;
            self.held = None;
        }
        if self.is_throttled(now_us) {
            return None;
        }
        let held = self.held.take()?;
        self.passed_at_us = Some(passed_at_us + self.throttle_us);
        Some(held)
    }

    fn hear(&mut self, received: Received) -> Option<Received> {
        if let Some(mask) = self.mask {
            let data = data_bits(&received.frame) & mask;
            if self.last_data.replace(data) == Some(data) {
                return None;
            }
        }
        if self.is_throttled(received.time_us) {
            self.held = Some(received);
            return None;
        }
        self.passed_at_us = Some(received.time_us);
        Some(received)
    }
}

#[derive(Debug, Default)]
pub struct BroadcastManager {
    jobs: BTreeMap<Id, Job>,
    subscriptions: BTreeMap<Id, Subscription>,
}

impl BroadcastManager {
    /// Applies a command. Returns the frame that is to be sent at once, if there is one.
    pub fn apply(&mut self, command: Command, now_us: u64) -> Result<Option<Frame>, Refusal> {
        match command {
            Command::Add { interval_us, frame } => {
                if (1..SHORTEST_INTERVAL_US).contains(&interval_us) {
                    return Err(Refusal::ShortInterval);
                }
                if self.jobs.len() == MAX_JOBS && !self.jobs.contains_key(&frame.id()) {
                    return Err(Refusal::TooManyJobs);
                }
                let timer = Timer::start(interval_us, now_us);
                self.jobs.insert(frame.id(), Job { frame, timer });
                return Ok(Some(frame));
            }
            Command::Update(frame) => {
                self.jobs.get_mut(&frame.id()).ok_or(Refusal::NoJob(frame.id()))?.frame = frame;
            }
            Command::Delete(id) => {
                self.jobs.remove(&id).ok_or(Refusal::NoJob(id))?;
            }
            Command::Subscribe { throttle_us, id } => self.subscribe(id, throttle_us, None)?,
            Command::Filter { throttle_us, mask } => {
                self.subscribe(mask.id(), throttle_us, Some(data_bits(&mask)))?;
            }
            Command::Unsubscribe(id) => {
                self.subscriptions.remove(&id).ok_or(Refusal::NoSubscription(id))?;
            }
        }
        Ok(None)
    }

    fn subscribe(&mut self, id: Id, throttle_us: u64, mask: Option<u64>) -> Result<(), Refusal> {
        if self.subscriptions.len() == MAX_SUBSCRIPTIONS && !self.subscriptions.contains_key(&id) {
            return Err(Refusal::TooManySubscriptions);
        }
        self.subscriptions.insert(id, Subscription { throttle_us, mask, ..Default::default() });
        Ok(())
    }

    /// Takes a frame of the bus, and calls `pass` with what the client gets now.
    pub fn hear(&mut self, received: Received, pass: impl FnMut(Received)) {
        if let Some(subscription) = self.subscriptions.get_mut(&received.frame.id())
            && !received.frame.is_remote()
        {
            let earlier = subscription.release(received.time_us);
            earlier.into_iter().chain(subscription.hear(received)).for_each(pass);
        }
    }

    /// The frames that their throttles have held back until now.
    pub fn take_held(&mut self, now_us: u64) -> impl Iterator<Item = Received> {
        self.subscriptions.values_mut().filter_map(move |subscription| subscription.release(now_us))
    }

    /// The time at which the next job is due. Call it whenever time may have jumped.
    pub fn next_after(&mut self, now_us: u64) -> Option<u64> {
        let timers = self.jobs.values_mut().filter_map(|job| job.timer.as_mut());
        timers.map(|timer| timer.next_after(now_us)).min()
    }

    /// The frames of the jobs that are due, by identifier.
    pub fn take_due(&mut self, now_us: u64) -> impl Iterator<Item = Frame> {
        let jobs = self.jobs.values_mut();
        jobs.filter_map(move |job| job.timer.as_mut()?.take_due(now_us).then_some(job.frame))
    }
}
