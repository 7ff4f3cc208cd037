//! Node guarding and heartbeat (Communication manual p. 54).

use super::abort::Abort;
use super::wire::{GUARD_TOGGLE, LAST_NODE, State};

/// A shorter life time is refused.
const LEAST_LIFE_TIME_MS: u64 = 10;

/// The watch over one kind of message. The first of them arms it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Watch {
    #[default]
    Unarmed,
    Until(u64),
    Expired,
}

impl Watch {
    /// A time of 0 is no limit.
    fn from_now(now_ms: u64, time_ms: u64) -> Self {
        if time_ms == 0 { Self::Unarmed } else { Self::Until(now_ms + time_ms) }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Monitoring {
    guard_time_ms: u16,
    life_time_factor: u8,
    is_toggled: bool,
    guarding: Watch,
    /// Object 0x1016.1: the watched node in bits 16 to 23, and the time below them.
    consumer: u32,
    heartbeats: Watch,
    producer_ms: u16,
    next_heartbeat_ms: u64,
}

impl Monitoring {
    pub(super) fn guard_time_ms(&self) -> u16 {
        self.guard_time_ms
    }

    pub(super) fn life_time_factor(&self) -> u8 {
        self.life_time_factor
    }

    pub(super) fn consumer(&self) -> u32 {
        self.consumer
    }

    pub(super) fn producer_ms(&self) -> u16 {
        self.producer_ms
    }

    pub(super) fn life_time_ms(&self) -> u64 {
        u64::from(self.guard_time_ms) * u64::from(self.life_time_factor)
    }

    pub(super) fn set_guarding(&mut self, time_ms: u16, factor: u8) -> Result<(), Abort> {
        if (1..LEAST_LIFE_TIME_MS).contains(&(u64::from(time_ms) * u64::from(factor))) {
            return Err(Abort::TooSmall);
        }
        self.guard_time_ms = time_ms;
        self.life_time_factor = factor;
        self.guarding = Watch::Unarmed;
        Ok(())
    }

    pub(super) fn set_consumer(&mut self, value: u32) {
        self.consumer = value;
        self.heartbeats = Watch::Unarmed;
    }

    /// The first heartbeat goes in the next cycle. A node that sends heartbeats is not guarded.
    pub(super) fn set_producer(&mut self, period_ms: u16) {
        self.producer_ms = period_ms;
        self.make_heartbeat_due();
        if period_ms != 0 {
            self.guarding = Watch::Unarmed;
        }
    }

    pub(super) fn make_heartbeat_due(&mut self) {
        self.next_heartbeat_ms = 0;
    }

    /// The node whose heartbeats are watched, and the time for which they may stay away.
    pub(super) fn watched(&self) -> Option<(u8, u64)> {
        let [_, node, high, low] = self.consumer.to_be_bytes();
        let time_ms = u16::from_be_bytes([high, low]);
        ((1..=LAST_NODE).contains(&node) && time_ms != 0).then_some((node, time_ms.into()))
    }

    pub(super) fn hear_heartbeat(&mut self, now_ms: u64) {
        self.heartbeats = Watch::from_now(now_ms, self.watched().map_or(0, |(_, ms)| ms));
    }

    /// The byte that answers a guarding request. `None` while the node sends heartbeats.
    pub(super) fn answer_guarding(&mut self, now_ms: u64, state: State) -> Option<u8> {
        if self.producer_ms != 0 {
            return None;
        }
        self.guarding = Watch::from_now(now_ms, self.life_time_ms());
        let toggle = if self.is_toggled { GUARD_TOGGLE } else { 0 };
        self.is_toggled = !self.is_toggled;
        Some(state as u8 | toggle)
    }

    /// Whether a heartbeat is to go in this cycle.
    pub(super) fn take_heartbeat(&mut self, now_ms: u64) -> bool {
        let is_due = self.producer_ms != 0 && now_ms >= self.next_heartbeat_ms;
        if is_due {
            self.next_heartbeat_ms = now_ms + u64::from(self.producer_ms);
        }
        is_due
    }

    /// When a heartbeat is to go, or a watch runs out.
    pub(super) fn next_due_ms(&self) -> Option<u64> {
        let ends = [self.guarding, self.heartbeats].map(|watch| match watch {
            Watch::Until(end_ms) => Some(end_ms),
            Watch::Unarmed | Watch::Expired => None,
        });
        let heartbeat_ms = (self.producer_ms != 0).then_some(self.next_heartbeat_ms);
        ends.into_iter().flatten().chain(heartbeat_ms).min()
    }

    /// Returns true if a watch runs out in this cycle.
    pub(super) fn expire(&mut self, now_ms: u64) -> bool {
        let mut has_run_out = false;
        for watch in [&mut self.guarding, &mut self.heartbeats] {
            if matches!(*watch, Watch::Until(end_ms) if now_ms >= end_ms) {
                *watch = Watch::Expired;
                has_run_out = true;
            }
        }
        has_run_out
    }

    pub(super) fn has_lost_guarding(&self) -> bool {
        self.guarding == Watch::Expired
    }

    pub(super) fn has_lost_master(&self) -> bool {
        self.has_lost_guarding() || self.heartbeats == Watch::Expired
    }
}
