//! Curves and lanes as SVG.

use vdrive_sim::daemon::compare::{Bucket, Curve, Shape, state_text};

const WIDTH: f64 = 1000.0;
const LEFT: f64 = 130.0;
const RIGHT: f64 = WIDTH - 24.0;
const PLOT_TOP: f64 = 26.0;
const PLOT_BOTTOM: f64 = 186.0;
/// The room for the times under a chart.
const AXIS_HEIGHT: f64 = 26.0;
const BIT_HEIGHT: f64 = 8.0;
const STATE_HEIGHT: f64 = 17.0;
const LANE_GAP: f64 = 7.0;
const CHARACTER_WIDTH: f64 = 6.2;
/// A gap is longer than so many usual pauses between two samples, and than this share of the axis.
const GAP_POLLS: f64 = 8.0;
const GAP_SHARE: f64 = 0.01;

/// The class of a side in the style sheet, and its values in a bucket.
type Side = (&'static str, fn(&Bucket) -> [f64; 2]);

const SIDES: [Side; 2] = [("captured", |it| it.captured), ("simulated", |it| it.simulated)];

pub(super) fn escaped(text: &str) -> String {
    quick_xml::escape::escape(&*vdrive_text::printable(text)).into_owned()
}

/// About `count` round numbers from `min` to `max`, each with its text.
fn ticks(min: f64, max: f64, count: f64) -> Vec<(f64, String)> {
    let rough = (max - min) / count;
    let exponent = rough.log10().floor();
    let steps = [1.0, 2.0, 5.0].map(|it| it * 10f64.powf(exponent));
    let step = steps.into_iter().find(|&step| step >= rough).unwrap_or(10.0 * steps[0]);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    // Adding 0 turns a negative zero into a plain one.
    let values = (0..=count as u32).map(|n| ((min / step).ceil() + f64::from(n)) * step + 0.0);
    values.filter(|&it| it <= max).map(|it| (it, format!("{it:.decimals$}"))).collect()
}

/// A time axis, which several curves share.
#[derive(Debug)]
pub(super) struct Chart<'a> {
    first_ms: f64,
    last_ms: f64,
    /// The quantity and the time of each first difference.
    firsts: Vec<(&'a str, u64)>,
}

impl<'a> Chart<'a> {
    pub(super) fn new(curves: &[Curve], firsts: Vec<(&'a str, u64)>) -> Self {
        let buckets = || curves.iter().flat_map(|curve| &curve.buckets);
        let first_ms = buckets().map(|it| it.first_ms).min().unwrap_or(0);
        let last_ms = buckets().map(|it| it.last_ms).max().unwrap_or(0).max(first_ms + 10);
        Self { first_ms: first_ms as f64, last_ms: last_ms as f64, firsts }
    }

    fn x(&self, ms: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * (ms - self.first_ms) / (self.last_ms - self.first_ms)
    }

    fn svg(&self, name: &str, top: f64, bottom: f64, body: &str) -> String {
        let tick = |(seconds, text): (f64, String)| {
            let x = self.x(1000.0 * seconds);
            format!(
                "<path class=\"grid\" d=\"M{x:.1} {top}V{bottom}\"/>\
                 <text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{text} s</text>",
                bottom + 16.0
            )
        };
        let axis: String = ticks(self.first_ms / 1000.0, self.last_ms / 1000.0, 10.0)
            .into_iter()
            .map(tick)
            .collect();
        let height = bottom + AXIS_HEIGHT;
        format!(
            "<svg viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{name}\">{axis}{body}</svg>\n"
        )
    }

    /// The stretches of a curve between its gaps, over which nothing is known and nothing drawn.
    fn stretches<'c>(&self, curve: &'c Curve) -> impl Iterator<Item = &'c [Bucket]> {
        let pause_ms = |one: &Bucket, next: &Bucket| next.first_ms.saturating_sub(one.last_ms);
        let pairs = curve.buckets.iter().zip(curve.buckets.iter().skip(1));
        let mut pauses_ms: Vec<_> = pairs.map(|(one, next)| pause_ms(one, next)).collect();
        pauses_ms.sort_unstable();
        let usual_ms = pauses_ms.get(pauses_ms.len() / 2).copied().unwrap_or(0) as f64;
        let gap_ms = (GAP_POLLS * usual_ms).max(GAP_SHARE * (self.last_ms - self.first_ms));
        curve.buckets.chunk_by(move |one, next| pause_ms(one, next) as f64 <= gap_ms)
    }

    /// Each run of buckets that have one key, with its left end and its width. It lasts until the
    /// next begins, or until a gap.
    fn runs<K: PartialEq>(&self, curve: &Curve, key: impl Fn(&Bucket) -> K) -> Vec<(K, f64, f64)> {
        let mut places = Vec::new();
        for stretch in self.stretches(curve) {
            let mut runs = stretch.chunk_by(|one, next| key(one) == key(next)).peekable();
            while let Some(run @ [first, ..]) = runs.next() {
                let last_ms = run.last().unwrap_or(first).last_ms;
                let end_ms =
                    runs.peek().and_then(|next| next.first()).map_or(last_ms, |it| it.first_ms);
                let left = self.x(first.first_ms as f64);
                places.push((key(first), left, (self.x(end_ms as f64) - left).max(1.5)));
            }
        }
        places
    }

    /// The points of one side's line through a stretch.
    fn points(&self, stretch: &[Bucket], (_, side): Side, y: impl Fn(f64) -> f64) -> String {
        let mut points = String::new();
        let mut last = 0.0;
        for bucket in stretch {
            // The end that is nearer to the last value comes first, so that a ramp stays a line.
            let [low, high] = side(bucket);
            let ends = if last <= low.midpoint(high) { [low, high] } else { [high, low] };
            let both = [bucket.first_ms, bucket.last_ms].into_iter().zip(ends);
            // A lone sample is drawn twice, or it would be no line at all.
            for (ms, value) in both.take(if low == high && stretch.len() > 1 { 1 } else { 2 }) {
                points += &format!("{:.1},{:.1} ", self.x(ms as f64), y(value));
            }
            last = ends[1];
        }
        points
    }

    fn marks(&self, curve: &Curve, top: f64, bottom: f64) -> String {
        let height = bottom - top;
        let runs = self.runs(curve, |it| it.differs).into_iter().filter(|run| run.0);
        let mut svg: String = runs
            .map(|(_, x, width)| format!("<rect class=\"mark\" x=\"{x:.1}\" y=\"{top}\" width=\"{width:.1}\" height=\"{height}\"/>"))
            .collect();
        let is_marked = |ms| {
            curve.buckets.iter().any(|it| it.differs && (it.first_ms..=it.last_ms).contains(&ms))
        };
        for &(_, ms) in self.firsts.iter().filter(|it| it.0 == curve.quantity && is_marked(it.1)) {
            svg +=
                &format!("<path class=\"first\" d=\"M{:.1} {top}V{bottom}\"/>", self.x(ms as f64));
        }
        svg
    }

    /// Both sides of a number, over each other.
    pub(super) fn plot(&self, curve: &Curve) -> String {
        let values =
            || curve.buckets.iter().flat_map(|it| it.captured.into_iter().chain(it.simulated));
        let (min, max) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let margin = ((max - min) * 0.06).max(1.0);
        let (min, max) = (min - margin, max + margin);
        let y = |value: f64| PLOT_BOTTOM - (PLOT_BOTTOM - PLOT_TOP) * (value - min) / (max - min);
        let unit = if curve.unit.is_empty() { String::new() } else { format!(", {}", curve.unit) };
        let name = escaped(&format!("{}{unit}", curve.quantity));
        let mut body = format!("<text class=\"name\" x=\"{LEFT}\" y=\"18\">{name}</text>");
        for (value, text) in ticks(min, max, 6.0) {
            let (x, y) = (LEFT - 8.0, y(value));
            body += &format!(
                "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/>\
                 <text x=\"{x}\" y=\"{y:.1}\" dy=\"4\" text-anchor=\"end\">{text}</text>"
            );
        }
        body += &self.marks(curve, PLOT_TOP, PLOT_BOTTOM);
        for side @ (class, _) in SIDES {
            for stretch in self.stretches(curve) {
                let points = self.points(stretch, side, y);
                body += &format!("<polyline class=\"{class}\" points=\"{points}\"/>");
            }
        }
        self.svg(&name, PLOT_TOP, PLOT_BOTTOM, &body)
    }

    fn lane(&self, curve: &Curve, (side_class, side): Side, top: f64, height: f64) -> String {
        let mut svg = String::new();
        for ([low, high], x, width) in self.runs(curve, side) {
            let (class, text) = match curve.shape {
                _ if low != high => ("mixed", "changes".to_owned()),
                Shape::State => ("state", escaped(&state_text(low))),
                _ => (if low == 0.0 { "low" } else { "high" }, low.to_string()),
            };
            svg += &format!(
                "<rect class=\"{side_class} {class}\" x=\"{x:.1}\" y=\"{top}\" width=\"{width:.1}\" \
                 height=\"{height}\"><title>{text}</title></rect>"
            );
            let labels = [
                text.as_str(),
                text.split(" (").next().unwrap_or_default().trim_start_matches("state "),
            ];
            let fits = |label: &&str| label.len() as f64 * CHARACTER_WIDTH + 6.0 <= width;
            if let Some(label) = labels.into_iter().find(fits).filter(|_| class == "state") {
                svg += &format!(
                    "<text class=\"label\" x=\"{:.1}\" y=\"{}\">{label}</text>",
                    x + 3.0,
                    top + 12.5
                );
            }
        }
        svg
    }

    /// States and bits, each with the capture's lane over the rig's.
    pub(super) fn lanes(&self, curves: &[&Curve]) -> String {
        let mut body = String::new();
        let mut top = LANE_GAP;
        for curve in curves {
            let height = if curve.shape == Shape::State { STATE_HEIGHT } else { BIT_HEIGHT };
            let (x, middle, bottom) = (LEFT - 8.0, top + height, top + 2.0 * height + 1.0);
            let name = escaped(&curve.quantity);
            body += &format!(
                "<text class=\"name\" x=\"{x}\" y=\"{middle}\" dy=\"4\" text-anchor=\"end\">{name}</text>"
            );
            body += &self.marks(curve, top - 3.0, bottom + 3.0);
            body += &self.lane(curve, SIDES[0], top, height);
            body += &self.lane(curve, SIDES[1], middle + 1.0, height);
            top = bottom + LANE_GAP;
        }
        self.svg("states and bits", 0.0, top, &body)
    }
}
