//! A drive's state and speed, as far as its process data show them.

use super::explain::Status;
use super::options::Tolerances;
use super::quantity::{self, Class, OUTPUT_STAGE, Quantity};
use super::record::visit;
use super::source::{Sample, Source};
use crate::ids::DeviceId;
use crate::rig::Rig;

/// The quantities of one drive's process data.
#[derive(Debug)]
pub(super) struct Layout(Vec<Quantity>);

#[derive(Debug, Clone, Copy)]
pub(super) struct SampleSummary {
    pub(super) status: Status,
    pub(super) speed: Option<f64>,
    /// The tolerance in the speed's unit.
    pub(super) tolerance: f64,
}

impl Layout {
    pub(super) fn of(rig: &Rig, drive: usize, source: Source, tolerances: &Tolerances) -> Self {
        let read = |_: &_, station: &_| quantity::of_source(station, source, tolerances);
        Self(visit(rig, DeviceId::Drive(drive), read).unwrap_or_default())
    }

    fn find(&self, sample: &Sample, is_it: impl Fn(&Quantity) -> bool) -> Option<(f64, f64)> {
        let quantity = self.0.iter().find(|it| is_it(it) && it.is_in(sample))?;
        Some((quantity.value(&sample.words), quantity.tolerance))
    }

    pub(super) fn value(&self, sample: &Sample, name: &str) -> Option<f64> {
        self.find(sample, |it| it.name == name).map(|it| it.0)
    }

    pub(super) fn summary(&self, sample: &Sample) -> SampleSummary {
        let state = self.find(sample, |it| it.class == Class::State).map(|it| it.0);
        let is_on = self.value(sample, OUTPUT_STAGE).map(|bit| bit != 0.0);
        let (speed, tolerance) = self.find(sample, |it| it.class == Class::Speed).unzip();
        SampleSummary {
            status: Status { state, is_ready: None, is_on },
            speed,
            tolerance: tolerance.unwrap_or(0.0),
        }
    }
}

impl SampleSummary {
    pub(super) fn has_speed_of(&self, other: &Self) -> bool {
        self.speed.zip(other.speed).is_none_or(|(one, other)| (one - other).abs() <= self.tolerance)
    }

    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        self.status.state == other.status.state && self.has_speed_of(other)
    }

    /// Whether the drive has lost speed or its output stage since then.
    pub(super) fn has_slowed_since(&self, before: &Self) -> bool {
        let speeds = self.speed.zip(before.speed);
        speeds.is_some_and(|(now, then)| now.abs() < then.abs() - self.tolerance)
            || (before.status.is_on, self.status.is_on) == (Some(true), Some(false))
    }

    pub(super) fn is_turning(&self) -> bool {
        self.speed.is_some_and(|speed| speed.abs() > self.tolerance)
    }
}
