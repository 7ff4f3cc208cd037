//! The positioning stop of a program, under which a loaded axis drifts if it is given cyclically.
//!
//! At standstill, the stop makes the actual position the target, and so keeps whatever the load has
//! pulled (IPOSplus manual 17.3.1). Our speed loop is ideal and never yields, so the rate of the
//! drift is assumed.

/// Stops that are at most this far apart count as cyclic.
const LONGEST_GAP_MS: u64 = 1000;
/// The time in which the load pulls the axis by one step of the encoder.
const STEP_MS: u64 = 100;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Drift {
    /// The time of the last stop, or `None` once a travel command has followed it.
    last_stop_ms: Option<u64>,
    next_step_ms: u64,
}

/// What one stop does to the target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StopEffect {
    /// The target becomes the nearest position at which the axis can stop.
    Stops,
    Holds,
    /// The target moves by one step of the encoder, with the weight.
    Drifts,
}

impl Drift {
    /// The same stops, given so much later.
    pub(crate) fn later(self, ms: u64) -> Self {
        let last_stop_ms = self.last_stop_ms.map(|then_ms| then_ms + ms);
        Self { last_stop_ms, next_step_ms: self.next_step_ms + ms }
    }

    /// Notes a stop. `is_loaded` says that the axis holds its position against a weight.
    pub(super) fn note_stop(
        &mut self,
        now_ms: u64,
        is_loaded: bool,
        is_standing: bool,
    ) -> StopEffect {
        let last_ms = self.last_stop_ms.replace(now_ms);
        let is_cyclic = last_ms.is_some_and(|last_ms| now_ms - last_ms <= LONGEST_GAP_MS);
        if !is_cyclic || !is_loaded {
            self.next_step_ms = now_ms + STEP_MS;
            StopEffect::Stops
        } else if !is_standing {
            StopEffect::Stops
        } else if now_ms >= self.next_step_ms {
            self.next_step_ms = now_ms + STEP_MS;
            StopEffect::Drifts
        } else {
            StopEffect::Holds
        }
    }
}
