//! One quantity through a comparison: whether it agrees, and its curves.

use std::collections::VecDeque;

use super::curve::{Bucket, Curve, Thinned};
use super::position::Position;
use super::quantity::Quantity;
use super::report::Kind;

/// The detail of a difference has so many buckets before it, and as many after it.
const DETAIL_BUCKETS: usize = 300;
const DETAIL_WIDTH_MS: u64 = 10;

/// The buckets around a first difference.
#[derive(Debug)]
struct Detail {
    kind: Kind,
    buckets: Vec<Bucket>,
    missing: usize,
}

#[derive(Debug)]
pub(super) struct Track {
    pub(super) quantity: Quantity,
    /// The drive's settings still give its words this meaning.
    pub(super) is_current: bool,
    pub(super) is_ignored: bool,
    /// The capture has had it, and it was not compared.
    pub(super) is_passed_over: bool,
    /// The kind of difference that its last sample had.
    pub(super) differing: Option<Kind>,
    pub(super) position: Position,
    /// Both sides as they were when either last moved by more than the tolerance.
    anchor: Option<[f64; 2]>,
    pub(super) recent: VecDeque<Bucket>,
    whole: Thinned,
    details: Vec<Detail>,
}

impl Track {
    pub(super) fn new(quantity: Quantity, is_ignored: bool) -> Self {
        Self {
            quantity,
            is_current: true,
            is_ignored,
            is_passed_over: false,
            differing: None,
            position: Position::default(),
            anchor: None,
            recent: VecDeque::new(),
            whole: Thinned::default(),
            details: Vec::new(),
        }
    }

    /// Whether either side has left the value that it had.
    pub(super) fn has_moved(&mut self, values: [f64; 2]) -> bool {
        let is_near = |anchor: [f64; 2]| {
            (0..2).all(|side| (anchor[side] - values[side]).abs() <= self.quantity.tolerance)
        };
        let has_moved = !self.anchor.is_some_and(is_near);
        if has_moved {
            self.anchor = Some(values);
        }
        has_moved
    }

    pub(super) fn draw(&mut self, sample: Bucket) {
        self.whole.add(sample);
        if let Some(last) = self.recent.back_mut() {
            if sample.first_ms < last.first_ms + DETAIL_WIDTH_MS {
                return last.absorb(&sample);
            }
            let last = *last;
            self.complete_details(last);
        }
        if self.recent.len() == DETAIL_BUCKETS {
            self.recent.pop_front();
        }
        self.recent.push_back(sample);
    }

    fn complete_details(&mut self, bucket: Bucket) {
        for detail in self.details.iter_mut().filter(|it| it.missing > 0) {
            detail.buckets.push(bucket);
            detail.missing -= 1;
        }
    }

    /// Keeps the samples around the last one.
    pub(super) fn begin_detail(&mut self, kind: Kind) {
        // The last bucket joins them once it is complete.
        let buckets =
            self.recent.iter().take(self.recent.len().saturating_sub(1)).copied().collect();
        self.details.push(Detail { kind, buckets, missing: DETAIL_BUCKETS });
    }

    /// Its whole curve, unless it has no sample, and the detail of each first difference.
    pub(super) fn into_curves(mut self, source: &str) -> (Option<Curve>, Vec<(Kind, Curve)>) {
        if let Some(&last) = self.recent.back() {
            self.complete_details(last);
        }
        let curve = |buckets| Curve {
            quantity: self.quantity.name.clone(),
            source: source.to_owned(),
            unit: self.quantity.unit,
            shape: self.quantity.shape(),
            buckets,
        };
        let whole = Some(self.whole.buckets).filter(|it| !it.is_empty()).map(curve);
        (whole, self.details.into_iter().map(|it| (it.kind, curve(it.buckets))).collect())
    }
}
