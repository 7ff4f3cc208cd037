//! The curve of the electronic cam, and the splines that a program fills it with.

use std::sync::Arc;

/// The points of a curve count from 0 to this (IPOSplus manual 17.3.22, SS_SPLINE).
pub(crate) const LAST_POINT: i32 = 512;
pub(crate) const MAX_KNOTS: usize = 20;

/// Positions of the slave, at equal steps over one cycle of the master.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve(Arc<[f64]>);

impl Curve {
    /// A drive keeps the cams 0 to 5 (IPOSplus manual 17.3.22, SS_SPLINE).
    pub const COUNT: usize = 6;
    pub const MAX_POINTS: usize = LAST_POINT as usize + 1;

    /// Makes a curve. Returns `None` for fewer than two points, or too many.
    pub fn new(points: &[f64]) -> Option<Self> {
        (2..=Self::MAX_POINTS).contains(&points.len()).then(|| Self(points.into()))
    }

    /// The slave's position after this many cycles of the master. Each cycle goes on from where the
    /// last ended.
    pub(crate) fn at(&self, cycles: f64) -> f64 {
        let (points, last) = (&self.0, self.0.len() - 1);
        let position = (cycles - cycles.floor()) * last as f64;
        let left = (position as usize).min(last - 1);
        let within = points[left] + (points[left + 1] - points[left]) * (position - left as f64);
        within + cycles.floor() * (points[last] - points[0])
    }

    /// Returns `old` with the part between the first and the last knot replaced by a spline. The
    /// knots' x must rise.
    pub(crate) fn with_spline(
        old: Option<&Self>,
        knots: &[(f64, f64)],
        is_sectioned: bool,
        is_mirrored: bool,
    ) -> Self {
        let slopes = if is_sectioned { gentle_slopes(knots) } else { natural_slopes(knots) };
        let point = |index: i32| {
            let x = f64::from(if is_mirrored { LAST_POINT - index } else { index });
            let Some(n) = knots.windows(2).position(|pair| (pair[0].0..=pair[1].0).contains(&x))
            else {
                return old.map_or(0.0, |old| old.at(f64::from(index) / f64::from(LAST_POINT)));
            };
            let ((x0, y0), (x1, y1)) = (knots[n], knots[n + 1]);
            let (width, t) = (x1 - x0, (x - x0) / (x1 - x0));
            let bends = slopes[n] * (1.0 - t) - slopes[n + 1] * t;
            y0 + (y1 - y0) * t * t * (3.0 - 2.0 * t) + width * t * (1.0 - t) * bends
        };
        Self((0..=LAST_POINT).map(point).collect())
    }
}

fn chord(knots: &[(f64, f64)], n: usize) -> (f64, f64) {
    let width = knots[n + 1].0 - knots[n].0;
    (width, (knots[n + 1].1 - knots[n].1) / width)
}

/// The slopes of the natural cubic spline, which has no jump in acceleration, and no acceleration
/// at its ends. It is assumed to be spline 0.
fn natural_slopes(knots: &[(f64, f64)]) -> [f64; MAX_KNOTS] {
    let (mut upper, mut slopes) = ([0.0; MAX_KNOTS], [0.0; MAX_KNOTS]);
    let weighted = |n: Option<usize>| {
        let (width, slope) = n.filter(|n| n + 1 < knots.len()).map(|n| chord(knots, n))?;
        Some((1.0 / width, 3.0 * slope / width))
    };
    for n in 0..knots.len() {
        let [(left, from_left), (right, from_right)] =
            [n.checked_sub(1), Some(n)].map(|n| weighted(n).unwrap_or_default());
        let before = n.saturating_sub(1);
        let pivot = 2.0 * (left + right) - left * upper[before];
        upper[n] = right / pivot;
        slopes[n] = (from_left + from_right - left * slopes[before]) / pivot;
    }
    for n in (1..knots.len()).rev() {
        slopes[n - 1] -= upper[n - 1] * slopes[n];
    }
    slopes
}

/// The slopes of a spline that overshoots no knot, and so keeps a dwell flat. It is assumed to be
/// spline 1.
fn gentle_slopes(knots: &[(f64, f64)]) -> [f64; MAX_KNOTS] {
    std::array::from_fn(|n| {
        let [left, right] =
            [n.saturating_sub(1), n].map(|n| chord(knots, n.min(knots.len() - 2)).1);
        if left * right > 0.0 { 2.0 * left * right / (left + right) } else { 0.0 }
    })
}
