//! One source of one drive: the captured samples that wait, the rig's history, and the tracks.

use std::collections::VecDeque;

use super::history::History;
use super::options::Options;
use super::quantity;
use super::report::Moment;
use super::source::{Sample, Source};
use super::track::Track;
use crate::cell::DriveStation;

/// More samples than a bus carries within the longest tolerance in time. It bounds the memory for a
/// capture whose clock stands still.
const MAX_WAITING: usize = 20_000;

#[derive(Debug)]
pub(super) struct Probe {
    pub(super) source: Source,
    pub(super) history: History,
    pub(super) tracks: Vec<Track>,
    /// The history is whole from this time on.
    pub(super) known_from_ms: u64,
    /// The rig is looked at until this time.
    pub(super) watched_until_ms: u64,
    /// Each waits until the rig has run on for the tolerance in time.
    pub(super) waiting: VecDeque<(Moment, Sample)>,
}

impl Probe {
    pub(super) fn new(source: Source) -> Self {
        Self {
            source,
            history: History::default(),
            tracks: Vec::new(),
            known_from_ms: 0,
            watched_until_ms: 0,
            waiting: VecDeque::new(),
        }
    }

    /// Gives the words the meanings that they have now. A track keeps its curves while it has none.
    pub(super) fn follow_layout(&mut self, station: &DriveStation, options: &Options) {
        self.tracks.iter_mut().for_each(|track| track.is_current = false);
        for quantity in quantity::of_source(station, self.source, &options.tolerances) {
            let is_it = |it: &&mut Track| {
                (&it.quantity.name, it.quantity.unit) == (&quantity.name, quantity.unit)
            };
            if let Some(track) = self.tracks.iter_mut().find(is_it) {
                track.quantity = quantity;
                track.is_current = true;
            } else {
                let is_ignored = options.ignores(&station.name, &quantity.name);
                self.tracks.push(Track::new(quantity, is_ignored));
            }
        }
    }

    /// The next sample whose window has ended before this time.
    pub(super) fn take_due(&mut self, now_ms: u64, tolerance_ms: u64) -> Option<(Moment, Sample)> {
        let is_crowded = self.waiting.len() > MAX_WAITING;
        self.waiting.pop_front_if(|(moment, _)| moment.at_ms + tolerance_ms < now_ms || is_crowded)
    }
}
