//! The count of one encoder.

use vdrive_plant::arithmetic::{round, round_both};

/// One encoder's channel. The encoder's own count is called *raw*. The drive inverts, scales and
/// offsets it to make `count` (IPOSplus manual 6.1).
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Channel {
    count: i32,
    exact: f64,
    /// The raw count, rounded to a whole number.
    whole: f64,
    /// The low bits of `whole`.
    raw_bits: i32,
    /// The change of the raw count in the last cycle.
    swept: f64,
    gain: i32,
}

fn raw(exact: f64) -> i64 {
    round_both(exact).1
}

impl Channel {
    pub(crate) fn count(&self) -> i32 {
        self.count
    }

    pub(super) fn at(exact: f64) -> Self {
        let (whole, raw) = round_both(exact);
        Self { exact, whole, raw_bits: raw as i32, ..Self::default() }
    }

    /// Follows the encoder to the raw count `exact`. An absolute encoder has an `offset`; any other
    /// counts on from its last count.
    #[inline(always)]
    pub(super) fn follow(&mut self, exact: f64, gain: i32, offset: Option<i32>) {
        let (whole, raw) = round_both(exact);
        let raw_bits = raw as i32;
        let count = match offset {
            Some(offset) => raw_bits.wrapping_mul(gain).wrapping_sub(offset),
            None => {
                self.count.wrapping_add(raw_bits.wrapping_sub(self.raw_bits).wrapping_mul(gain))
            }
        };
        *self = Self { count, exact, whole, raw_bits, swept: exact - self.exact, gain };
    }

    /// Changes the count without a movement.
    pub(super) fn add(&mut self, counts: i32) {
        self.count = self.count.wrapping_add(counts);
    }

    /// Gives an absolute encoder a new offset.
    pub(super) fn apply_offset(&mut self, offset: i32) {
        self.count = self.raw_bits.wrapping_mul(self.gain).wrapping_sub(offset);
    }

    /// The encoder's own count.
    pub(super) fn raw_count(&self) -> f64 {
        self.whole
    }

    /// Lets the encoder move without the drive counting it.
    pub(super) fn miss(&mut self, exact: f64) {
        *self = Self { count: self.count, gain: self.gain, ..Self::at(exact) };
    }

    /// The fraction of a count that rounding leaves out.
    pub(crate) fn fraction(&self) -> f64 {
        (self.exact - self.whole) * f64::from(self.gain)
    }

    /// The smallest change of the count.
    pub(crate) fn resolution(&self) -> i32 {
        self.gain.abs().max(1)
    }

    /// The speed, in counts per cycle.
    pub(crate) fn speed(&self) -> f64 {
        self.swept * f64::from(self.gain)
    }

    /// The count when `share` of the last cycle had passed.
    pub(crate) fn count_at(&self, share: f64) -> i32 {
        let then = raw(self.exact - (1.0 - share) * self.swept);
        let since = raw(self.exact).wrapping_sub(then) as i32;
        self.count.wrapping_sub(since.wrapping_mul(self.gain))
    }

    /// How many zero pulses came in the last cycle, and at what share of it the first did.
    pub(super) fn pulses(&self, per_turn: u32) -> Option<(i64, f64)> {
        let (direction, per_turn) = (self.swept.signum(), f64::from(per_turn));
        let start = self.exact - self.swept;
        let [from, to] =
            [start, self.exact].map(|position| (round(position) * direction / per_turn).floor());
        let first = (from + 1.0) * per_turn * direction;
        (per_turn > 0.0 && to > from).then(|| ((to - from) as i64, (first - start) / self.swept))
    }
}
