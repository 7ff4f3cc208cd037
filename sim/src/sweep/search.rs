//! Does the runs of a sweep, and finds the edges of the windows in which they fail.

use parking_lot::Mutex;

use super::findings::{Failed, Findings, Window};
use super::plan::{Plan, Trial};

/// A test that can be run with an injection.
pub trait Test: Sync {
    /// What the runs of a series share, such as a rig that has come to the latest moment.
    type Cursor: Default + Send;
    /// A run that is ready to be done.
    type Run;
    /// What ends the whole sweep.
    type Error: Send;

    /// `None` if the test never comes to this moment. A cursor gets the moments in order.
    fn prepare(&self, cursor: &mut Self::Cursor, trial: Trial) -> Option<Self::Run>;

    fn passes(&self, run: Self::Run) -> Result<bool, Self::Error>;

    /// Does a run that has failed once more, and says why. `None` if it passes now.
    fn explain(&self, trial: Trial) -> Result<Option<Failed>, Self::Error>;
}

/// How a sweep is done.
pub struct Search<'a> {
    pub threads: usize,
    /// They are up to date after every run, so that an interrupt can show them.
    pub findings: &'a Mutex<Findings>,
    /// Is called after every run of the plan.
    pub on_progress: &'a (dyn Fn(&Findings) + Sync),
}

impl std::fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "search on {} threads", self.threads)
    }
}

impl Search<'_> {
    pub fn run<T: Test>(&self, plan: &Plan, test: &T) -> Result<(), T::Error> {
        *self.findings.lock() = Findings::new(plan.clone());
        (self.on_progress)(&self.findings.lock());

        let mut cursor = T::Cursor::default();
        let runs = plan.own.clone().map(|it| (it, test.prepare(&mut cursor, plan.trial(it))));
        self.share_out(runs, plan.run_count(), |(number, run)| {
            let passes = run.map(|run| test.passes(run)).transpose()?;
            let mut findings = self.findings.lock();
            findings.done += 1;
            match passes {
                Some(true) => {}
                Some(false) => findings.add_failure(number),
                None => findings.unreached += 1,
            }
            (self.on_progress)(&findings);
            Ok(())
        })?;

        let windows = self.findings.lock().windows.clone();
        let count = windows.len() as u64;
        self.share_out(windows.into_iter().enumerate(), count, |(place, (first_run, window))| {
            let mut window = narrow(plan, test, first_run, window)?;
            let mut failed = test.explain(window.first_trial())?.unwrap_or_else(not_repeated);
            if place > 0 {
                failed.details = String::new();
            }
            window.failed = Some(failed);
            self.findings.lock().windows.insert(first_run, window);
            Ok(())
        })
    }

    /// Does `count` jobs side by side. After an error, no further one begins.
    fn share_out<Job, E: Send>(
        &self,
        jobs: impl Iterator<Item = Job> + Send,
        count: u64,
        work: impl Fn(Job) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let jobs = Mutex::new(jobs);
        let error = Mutex::new(None);
        let next = || error.lock().is_none().then_some(()).and_then(|()| jobs.lock().next());
        let worker = || {
            while let Some(job) = next() {
                if let Err(cause) = work(job) {
                    error.lock().get_or_insert(cause);
                }
            }
        };
        on_threads(count.min(self.threads as u64) as usize, worker);
        error.into_inner().map_or(Ok(()), Err)
    }
}

/// Runs a worker on so many threads, of which this is one, until each has returned.
pub fn on_threads(count: usize, worker: impl Fn() + Sync) {
    std::thread::scope(|scope| {
        for _ in 1..count {
            // A thread that cannot start only leaves more to the others.
            let _ = std::thread::Builder::new().spawn_scoped(scope, &worker);
        }
        worker();
    });
}

fn not_repeated() -> Failed {
    let summary = "It passed when it was run again, so the test does not repeat itself exactly.";
    Failed { summary: summary.to_owned(), details: String::new() }
}

/// Moves both edges of a window out to the last cycle that fails.
fn narrow<T: Test>(
    plan: &Plan,
    test: &T,
    first_run: u64,
    window: Window,
) -> Result<Window, T::Error> {
    let series = window.series;
    let fails = |moment_ms| {
        let run = test.prepare(&mut T::Cursor::default(), Trial { series, moment_ms });
        run.map_or(Ok(false), |run| test.passes(run).map(|passes| !passes))
    };
    let edge = |mut failing_ms: u64, neighbour: Option<u64>| {
        let Some(number) = neighbour.filter(|it| plan.runs_of(series).contains(it)) else {
            return Ok(failing_ms);
        };
        let mut passing_ms = plan.trial(number).moment_ms;
        // The window goes on in another shard, which narrows its other edge.
        if !plan.own.contains(&number) && fails(passing_ms)? {
            return Ok(failing_ms);
        }
        while failing_ms.abs_diff(passing_ms) > 1 {
            let middle_ms = failing_ms.midpoint(passing_ms);
            if fails(middle_ms)? {
                failing_ms = middle_ms;
            } else {
                passing_ms = middle_ms;
            }
        }
        Ok(failing_ms)
    };
    Ok(Window {
        from_ms: edge(window.from_ms, first_run.checked_sub(1))?,
        to_ms: edge(window.to_ms, window.last_run.checked_add(1))?,
        is_narrowed: true,
        ..window
    })
}
