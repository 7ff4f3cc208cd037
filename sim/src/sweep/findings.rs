//! What a sweep has found so far. Only failures take memory, and neighbours take it once.

use std::collections::BTreeMap;

use super::plan::{Plan, Trial};

/// Why a run has failed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Failed {
    /// A line or two, which every window shows.
    pub summary: String,
    /// The whole report, which only the first window shows.
    pub details: String,
}

/// Moments of one series that all fail, with none between them that is known to pass.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) series: usize,
    pub(super) from_ms: u64,
    pub(super) to_ms: u64,
    /// What the clean run does meanwhile, such as `accelerating`.
    pub(super) activity: Option<String>,
    /// Why its first moment fails, once that has been run again.
    pub(super) failed: Option<Failed>,
    /// The number of its last run in the plan.
    pub(super) last_run: u64,
    pub(super) is_narrowed: bool,
}

impl Window {
    pub(super) fn first_trial(&self) -> Trial {
        Trial { series: self.series, moment_ms: self.from_ms }
    }
}

#[derive(Debug, Default)]
pub struct Findings {
    pub(super) plan: Plan,
    /// The runs of the plan that are over, with those that were not reached.
    pub(super) done: u64,
    /// The moments to which the test does not come.
    pub(super) unreached: u64,
    failed: u64,
    /// By the numbers of their first runs.
    pub(super) windows: BTreeMap<u64, Window>,
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("\n  {line}").trim_end_matches(' ').to_owned()).collect()
}

impl Findings {
    pub(super) fn new(plan: Plan) -> Self {
        Self { plan, ..Self::default() }
    }

    /// How many runs are over, and how many there are.
    pub fn progress(&self) -> (u64, u64) {
        (self.done, self.plan.run_count())
    }

    pub fn has_failures(&self) -> bool {
        !self.windows.is_empty()
    }

    /// Such as `201 runs`.
    pub fn runs(&self) -> String {
        counted(self.done - self.unreached, "run")
    }

    /// Runs may end in any order.
    pub(super) fn add_failure(&mut self, number: u64) {
        self.failed += 1;
        let Trial { series, moment_ms } = self.plan.trial(number);
        let mut window = Window {
            series,
            from_ms: moment_ms,
            to_ms: moment_ms,
            activity: None,
            failed: None,
            last_run: number,
            is_narrowed: false,
        };
        if self.windows.get(&(number + 1)).is_some_and(|next| next.series == series)
            && let Some(next) = self.windows.remove(&(number + 1))
        {
            window = Window { from_ms: moment_ms, ..next };
        }
        match self.windows.range_mut(..number).next_back() {
            Some((_, before)) if before.series == series && before.last_run + 1 == number => {
                *before = Window { from_ms: before.from_ms, ..window };
            }
            _ => _ = self.windows.insert(number, window),
        }
    }

    /// Tells of the moments that were not tried.
    pub fn warning(&self) -> Option<String> {
        (self.unreached > 0).then(|| {
            format!(
                "{} of {} moments are not tried, since the test has ended or has undone the \
                 injection by then",
                self.unreached, self.done
            )
        })
    }

    /// The windows, or `None` if no run has failed. `advice` says what to do with an `inject` line.
    pub fn report(&self, advice: &str) -> Option<String> {
        if self.windows.is_empty() {
            return None;
        }
        let verb = if self.failed == 1 { "fails" } else { "fail" };
        let windows = counted(self.windows.len() as u64, "window");
        let mut parts =
            vec![format!("error: {} of {} {verb}, in {windows}", self.failed, self.runs())];
        parts.extend(self.windows.values().map(|window| self.describe(window)));
        parts.push(format!("help: {advice}"));
        for window in self.windows.values() {
            if let Some(failed) = window.failed.as_ref().filter(|it| !it.details.is_empty()) {
                let injection = self.plan.injection(window.first_trial());
                parts.push(format!("With `inject {injection}`:\n{}", indented(&failed.details)));
            }
        }
        Some(parts.join("\n\n"))
    }

    /// What there is to say of a sweep that `cause` has ended early.
    pub fn report_so_far(&self, cause: &str, advice: &str) -> String {
        let (done, total) = self.progress();
        let head = format!("error: {cause} has ended the sweep after {done} of {total} runs");
        match self.report(advice) {
            Some(report) => format!("{head}\n{report}"),
            None => format!("{head}, of which none has failed"),
        }
    }

    fn describe(&self, window: &Window) -> String {
        let Window { series, from_ms, to_ms, activity, failed, is_narrowed, .. } = window;
        let mut text = self.plan.series()[*series].injection.clone();
        if from_ms == to_ms {
            text += &format!(" at {from_ms} ms");
        } else {
            text += &format!(" from {from_ms} to {to_ms} ms");
        }
        if let Some(activity) = activity {
            text += &format!(", while {activity}");
        }
        if !is_narrowed {
            text += " (not narrowed yet)";
        }
        text += &format!("\n  inject {}", self.plan.injection(window.first_trial()));
        text + &failed.as_ref().map(|it| indented(&it.summary)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sweep::plan::{Moments, Series, Shard};

    #[test]
    fn neighbours_of_one_series_are_joined_in_any_order() {
        let moments = Moments::Grid { every_ms: 10, over_ms: 40 };
        let series = vec![Series { injection: "a jam".into(), moments }; 2];
        for order in [[0, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 0], [4, 2, 6, 0, 3, 5]] {
            let plan = Plan::new(series.clone(), Shard::WHOLE, 10).unwrap();
            let mut findings = Findings::new(plan);
            order.into_iter().for_each(|number| findings.add_failure(number));
            let windows = findings.windows.values().map(|it| (it.series, it.from_ms, it.to_ms));
            assert_eq!(Vec::from_iter(windows), [(0, 0, 0), (0, 20, 40), (1, 0, 10)]);
        }
    }
}
