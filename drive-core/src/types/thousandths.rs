//! A drive shows its values in thousandths of their unit.

use vdrive_plant::arithmetic::round;

pub(crate) fn of(value: f64) -> i32 {
    round(value * 1000.0) as i32
}

/// Rounds to the drive's own resolution, so that rounding errors of the model do not show.
pub(crate) fn rounded(value: f64) -> f64 {
    f64::from(of(value)) / 1000.0
}
