//! Compares a position, which keeps every error in time that its travel has had.

use super::history::Window;
use super::quantity::Quantity;

/// A travel that the master ends, and no target, may be longer or shorter by this share.
const TRAVEL_SHARE: f64 = 0.01;

#[derive(Debug, Default)]
pub(super) struct Position {
    /// The captured position less the rig's, where both were last known to agree.
    pub(super) offset: f64,
    /// The longest way that the rig has gone within one window since then.
    longest_step: f64,
    travelled: f64,
    /// The rig has been on a reference travel since then, which ends at a known count.
    pub(super) is_referencing: bool,
    /// The captured and the rig's position at the last sample.
    last: Option<[f64; 2]>,
}

impl Position {
    pub(super) fn has_begun(&self) -> bool {
        self.last.is_some()
    }

    /// Counts from these two positions on.
    pub(super) fn rebase(&mut self, captured: f64, simulated: f64) {
        *self = Self {
            offset: captured - simulated,
            last: Some([captured, simulated]),
            ..Self::default()
        };
    }

    /// `is_at_target` says that the rig's drive holds a position that it was sent to, so that the
    /// time of its travel no longer counts.
    pub(super) fn agrees(
        &mut self,
        quantity: &Quantity,
        [captured, simulated]: [f64; 2],
        window: &Window<'_>,
        is_at_target: impl FnOnce() -> bool,
    ) -> bool {
        let near = |value: f64| quantity.nearest(value, simulated);
        let value_of = |image: &_| near(quantity.value(image));
        let tolerance = quantity.tolerance;
        let [last_captured, last_simulated] =
            self.last.replace([captured, simulated]).unwrap_or([captured, simulated]);
        let step = window.travel(value_of);
        let way = (simulated - near(last_simulated)).abs();
        self.longest_step = self.longest_step.max(step);
        self.travelled += way;
        let is_standing = step == 0.0 && way == 0.0;
        let is_exact = is_standing && self.travelled > 0.0 && is_at_target();
        let allowance =
            if is_exact { 0.0 } else { self.longest_step + TRAVEL_SHARE * self.travelled };
        // A reference travel, a target or a reset brings both sides to one count.
        let agrees = [self.offset, 0.0].into_iter().any(|offset| {
            let shifted = near(captured - offset);
            let is_near = (shifted - simulated).abs() <= tolerance + allowance;
            is_near || window.spans(value_of, shifted, tolerance + allowance)
        });
        if agrees && is_standing && captured == last_captured && self.travelled > 0.0 {
            self.rebase(captured, simulated);
        }
        agrees
    }
}
