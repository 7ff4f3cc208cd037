//! Both sides of one quantity over time, in bounded memory.

/// A curve has at most so many buckets.
const MAX_BUCKETS: usize = 600;

/// The least and the greatest value of each side, over the samples of a stretch of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bucket {
    pub first_ms: u64,
    pub last_ms: u64,
    pub captured: [f64; 2],
    pub simulated: [f64; 2],
    pub differs: bool,
}

impl Bucket {
    pub(super) fn new(at_ms: u64, captured: f64, simulated: f64, differs: bool) -> Self {
        let (captured, simulated) = ([captured; 2], [simulated; 2]);
        Self { first_ms: at_ms, last_ms: at_ms, captured, simulated, differs }
    }

    pub(super) fn absorb(&mut self, later: &Self) {
        let widen = |[min, max]: [f64; 2], [low, high]: [f64; 2]| [min.min(low), max.max(high)];
        self.last_ms = later.last_ms;
        self.captured = widen(self.captured, later.captured);
        self.simulated = widen(self.simulated, later.simulated);
        self.differs |= later.differs;
    }

    pub fn middle_ms(&self) -> f64 {
        (self.first_ms as f64).midpoint(self.last_ms as f64)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Number,
    Bit,
    /// A value is a state or a fault, which [`state_text`](super::state_text) names.
    State,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    pub quantity: String,
    /// Where the capture has it, like `PI data on SBus 1`.
    pub source: String,
    pub unit: &'static str,
    pub shape: Shape,
    pub buckets: Vec<Bucket>,
}

/// Buckets that double their width whenever they become too many.
#[derive(Debug, Default)]
pub(super) struct Thinned {
    pub(super) buckets: Vec<Bucket>,
    /// A bucket is 2 to the power of this many milliseconds wide.
    width_bits: u32,
}

impl Thinned {
    pub(super) fn add(&mut self, sample: Bucket) {
        match self.buckets.last_mut() {
            Some(last) if is_together(last, &sample, self.width_bits) => last.absorb(&sample),
            _ => self.buckets.push(sample),
        }
        while self.buckets.len() > MAX_BUCKETS {
            self.width_bits += 1;
            self.buckets.dedup_by(|later, earlier| {
                let is_together = is_together(earlier, later, self.width_bits);
                if is_together {
                    earlier.absorb(later);
                }
                is_together
            });
        }
    }
}

fn is_together(one: &Bucket, other: &Bucket, width_bits: u32) -> bool {
    one.first_ms >> width_bits == other.first_ms >> width_bits
}
