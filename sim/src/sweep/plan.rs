//! The runs of a sweep, each with a number.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

/// The moments at which an injection begins, in ms and in order.
#[derive(Debug, Clone)]
pub enum Moments {
    /// From 0 to `over_ms`, both included, counted from a scenario's line.
    Grid { every_ms: u64, over_ms: u64 },
    /// Counted from power-on.
    List(Arc<[u64]>),
}

impl Moments {
    fn count(&self) -> u64 {
        match self {
            Self::Grid { every_ms, over_ms } => over_ms.div_ceil(*every_ms) + 1,
            Self::List(times) => times.len() as u64,
        }
    }

    fn get(&self, position: u64) -> u64 {
        match self {
            Self::Grid { every_ms, over_ms } => (position * every_ms).min(*over_ms),
            Self::List(times) => times[position as usize],
        }
    }
}

/// One injection with all its moments.
#[derive(Debug, Clone)]
pub struct Series {
    pub injection: String,
    pub moments: Moments,
}

/// One run: a series by its position in the plan, and a moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trial {
    pub series: usize,
    pub moment_ms: u64,
}

/// One of several machines that share a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// Counted from 0.
    position: u64,
    count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { position: 0, count: 1 };

    /// Whether the test of this number is its own.
    pub fn has(self, number: usize) -> bool {
        number as u64 % self.count == self.position
    }

    /// Its share of so many runs. Neighbours stay together, so that few windows are cut in two.
    fn share(self, runs: u64) -> Range<u64> {
        let start = |at: u64| (u128::from(runs) * u128::from(at) / u128::from(self.count)) as u64;
        start(self.position)..start(self.position + 1)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        match numbers {
            Some((number, count)) if (1..=count).contains(&number) => {
                Ok(Self { position: number - 1, count })
            }
            _ => Err(format!("`{text}` is no shard; write I/N, with I from 1 to N, such as 2/4")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.position + 1, self.count)
    }
}

/// The runs are numbered series by series.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    series: Vec<Series>,
    /// The number that follows the last run of each series.
    ends: Vec<u64>,
    /// The runs that this shard does.
    pub(super) own: Range<u64>,
}

impl Plan {
    /// Fails with `cause; remedy` if the shard would have more than `max_runs`.
    pub fn new(series: Vec<Series>, shard: Shard, max_runs: u64) -> Result<Self, String> {
        let mut total: u64 = 0;
        let mut ends = Vec::new();
        for one in &series {
            total = total.saturating_add(one.moments.count());
            ends.push(total);
        }
        let own = shard.share(total);
        let count = own.end - own.start;
        if count > max_runs {
            let share =
                if count == total { String::new() } else { format!(", {count} in this shard") };
            return Err(format!(
                "this sweep has {total} runs{share}, and the limit is {max_runs}; take fewer \
                 moments or injections, share it out with --shard, or raise --max-runs"
            ));
        }
        Ok(Self { series, ends, own })
    }

    /// How many runs this shard does.
    pub fn run_count(&self) -> u64 {
        self.own.end - self.own.start
    }

    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The numbers of the runs of a series.
    pub(super) fn runs_of(&self, series: usize) -> Range<u64> {
        series.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[series]
    }

    pub(super) fn trial(&self, number: u64) -> Trial {
        let series = self.ends.partition_point(|&end| end <= number);
        let position = number - self.runs_of(series).start;
        Trial { series, moment_ms: self.series[series].moments.get(position) }
    }

    /// The words for `inject` that do one run.
    pub fn injection(&self, Trial { series, moment_ms }: Trial) -> String {
        let Series { injection, moments } = &self.series[series];
        match moments {
            Moments::Grid { .. } => format!("{injection} after {moment_ms}ms"),
            Moments::List(_) => format!("{injection} at {moment_ms}ms"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_have_each_run_once() {
        for runs in [0, 1, 7, 201, u64::MAX] {
            let shares = ["1/3", "2/3", "3/3"].map(|it| it.parse::<Shard>().unwrap().share(runs));
            let borders = shares.map(|share| [share.start, share.end]);
            let [[0, a], [b, c], [d, end]] = borders else { panic!("{borders:?}") };
            assert_eq!((a, c, end), (b, d, runs));
        }
    }

    #[test]
    fn a_shard_counts_from_one() {
        for text in ["0/2", "3/2", "1/0", "1", "a/b", "-1/2", "1/2/3", ""] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
