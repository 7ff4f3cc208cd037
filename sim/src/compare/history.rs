//! What the rig has shown at one source in the last moments.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::source::Image;

/// So many images are kept of one millisecond.
const MAX_PER_CYCLE: usize = 4;

/// Each image that the rig has had, with the time from which it had it.
#[derive(Debug, Default)]
pub(super) struct History {
    images: VecDeque<(u64, Image)>,
}

impl History {
    pub(super) fn note(&mut self, at_ms: u64, image: Image) {
        if self.images.back().is_some_and(|last| last.1 == image) {
            return;
        }
        // A capture whose clock stands still must not fill the memory.
        let earlier =
            self.images.len().checked_sub(MAX_PER_CYCLE).and_then(|at| self.images.get(at));
        if earlier.is_some_and(|it| it.0 == at_ms) {
            self.images.pop_back();
        }
        self.images.push_back((at_ms, image));
    }

    /// Forgets the images that had been replaced before this time.
    pub(super) fn forget_before(&mut self, at_ms: u64) {
        while self.images.get(1).is_some_and(|next| next.0 < at_ms) {
            self.images.pop_front();
        }
    }

    /// The last image at a time, or the first that is known.
    pub(super) fn at(&self, at_ms: u64) -> Option<&Image> {
        let count = self.images.partition_point(|it| it.0 <= at_ms);
        self.images.get(count.saturating_sub(1)).map(|it| &it.1)
    }

    /// Every image that the rig has had within a stretch of time.
    pub(super) fn within(&self, window: &RangeInclusive<u64>) -> Window<'_> {
        let first = self.images.partition_point(|it| it.0 < *window.start()).saturating_sub(1);
        let end = self.images.partition_point(|it| it.0 <= *window.end()).max(first + 1);
        Window(self.images.range(first..end.min(self.images.len())))
    }
}

#[derive(Debug, Clone)]
pub(super) struct Window<'a>(std::collections::vec_deque::Iter<'a, (u64, Image)>);

impl<'a> Window<'a> {
    pub(super) fn last(&self, fits: impl Fn(&Image) -> bool) -> Option<&'a Image> {
        self.0.clone().rev().map(|it| &it.1).find(|image| fits(image))
    }

    /// Whether any image fits.
    pub(super) fn any(&self, mut fits: impl FnMut(&Image) -> bool) -> bool {
        self.0.clone().any(|it| fits(&it.1))
    }

    /// Whether a value lies within `tolerance` of those that the rig has passed through.
    pub(super) fn spans(
        &self,
        value_of: impl Fn(&Image) -> f64,
        value: f64,
        tolerance: f64,
    ) -> bool {
        let (mut is_reached, mut is_passed) = (false, false);
        self.any(|image| {
            let own = value_of(image);
            is_reached |= own + tolerance >= value;
            is_passed |= own - tolerance <= value;
            is_reached && is_passed
        })
    }

    /// How far the last value is from the first.
    pub(super) fn travel(&self, value_of: impl Fn(&Image) -> f64) -> f64 {
        let ends = self.0.clone().next().zip(self.0.clone().next_back());
        ends.map_or(0.0, |(first, last)| (value_of(&last.1) - value_of(&first.1)).abs())
    }
}
