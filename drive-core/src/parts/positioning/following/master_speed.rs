//! The speed that a DRS11's master will have at the end of the cycle, as the slave's feed-forward.

/// The master's way in a cycle gives its speed in the middle of that cycle, which is this many
/// cycles before the end of the next.
const LEAD_CYCLES: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct MasterSpeed {
    /// The master's way in the cycle before.
    moved: f64,
    /// By how much that way had grown.
    change: f64,
}

impl MasterSpeed {
    /// Takes the master's way in the last cycle, and returns its coming speed, in increments a
    /// cycle.
    pub(super) fn predict(&mut self, moved: f64) -> f64 {
        let change = moved - self.moved;
        // Only what two cycles agree on is a ramp. A single step, as at a hard stop, is not
        // carried on.
        let acceleration = change.clamp(self.change.min(0.0), self.change.max(0.0));
        *self = Self { moved, change };
        let speed = moved + LEAD_CYCLES * acceleration;
        // A ramp towards 0 is taken to end there, so that the slave does not turn back at a stop.
        if speed * moved > 0.0 { speed } else { 0.0 }
    }
}
