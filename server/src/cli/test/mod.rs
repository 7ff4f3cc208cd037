//! `vdrive test`: runs scenarios side by side, with no daemon.

mod cases;
mod junit;
mod lcov;
mod reports;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use parking_lot::{Condvar, Mutex};
use vdrive_text::printable;

use super::output;
use crate::output_file::OutputFile;
use crate::overwrite_guard::{FileKind, OverwriteGuard};
use crate::signals;
use cases::{Case, TestResult};
use reports::{Printer, ReportFiles};

/// More threads than this gain nothing, and each holds a rig.
const MAX_JOBS: usize = 1024;
/// The tests that run at once have at most so many drives together, which bounds their memory.
const MAX_DRIVES: usize = 20_000;

#[derive(Debug, clap::Args)]
pub(super) struct Options {
    /// Scenario files, and folders that are searched for *.scenario
    #[arg(value_name = "FILE|DIR", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests whose name holds this text
    #[arg(long, short = 'k', value_name = "TEXT")]
    filter: Option<String>,
    /// How many run at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write which lines of the IPOSplus programs ran, as lcov
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
}

/// Whoever writes the files, at the end or on a signal, takes them out of this slot.
type SharedFiles = Arc<Mutex<Option<ReportFiles>>>;

pub(super) fn run(options: Options) -> Result<()> {
    let Options { paths, filter, jobs, junit, lcov } = options;
    let scenarios = cases::find_files(&paths)?;
    let mut guard = OverwriteGuard::new(&scenarios);
    guard.check(junit.as_deref(), FileKind::Junit)?;
    guard.check(lcov.as_deref(), FileKind::Lcov)?;

    // A file is loaded when its turn comes, so that only the rigs in use take memory.
    let filter = filter.unwrap_or_default().to_lowercase();
    let mut cases = scenarios.iter().flat_map(|path| cases::load(path, &filter)).peekable();
    ensure!(cases.peek().is_some(), "no test has `{filter}` in its name");

    // The files are made before the run, so that a wrong path costs no time.
    let create = |path: &Option<PathBuf>| path.as_deref().map(OutputFile::create).transpose();
    let files = Arc::new(Mutex::new(Some(ReportFiles::new(create(&junit)?, create(&lcov)?))));
    write_on_signal(files.clone());

    let count = scenarios.iter().map(|path| cases::count(path, &filter)).sum::<usize>();
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {wide_msg}")?;
    let progress = ProgressBar::new(count as u64).with_style(style);
    progress.tick();
    let printer = Mutex::new(Printer::default());
    let jobs = jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
    run_in_parallel(cases, jobs.min(count).min(MAX_JOBS), |number, case| {
        let result = case.run(lcov.is_some());
        progress.set_message(format!("{}: {}", printable(&result.file), printable(&result.name)));
        progress.inc(1);
        // A signal waits for this lock, so a test that is printed is in the files too.
        let mut files = files.lock();
        progress.suspend(|| printer.lock().add(number, &result));
        if let Some(files) = files.as_mut() {
            files.add(number, result);
        }
    });
    progress.finish_and_clear();

    let status = printer.into_inner().finish();
    // The lock is held while writing, so that a signal waits for the files.
    let mut files = files.lock();
    files.take().context("a signal has ended the run")?.write()?;
    status
}

/// Gives `work` each case with its number.
fn run_in_parallel(
    cases: impl Iterator<Item = Case> + Send,
    jobs: usize,
    work: impl Fn(usize, Case) + Sync,
) {
    let queue = Mutex::new(cases.enumerate());
    let running_drives = Mutex::new(0);
    let has_ended = Condvar::new();
    let take_next = || {
        // The queue stays locked while a case waits, so that no further rig is loaded.
        let mut queue = queue.lock();
        let (number, case) = queue.next()?;
        let mut running = running_drives.lock();
        let drives = case.drive_count();
        has_ended.wait_while(&mut running, |it| *it > 0 && *it + drives > MAX_DRIVES);
        *running += drives;
        Some((number, case, drives))
    };
    let job = || {
        while let Some((number, case, drives)) = take_next() {
            work(number, case);
            *running_drives.lock() -= drives;
            has_ended.notify_all();
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..jobs {
            // A thread that cannot start only leaves more to the others.
            let _ = std::thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
}

/// A run that is stopped reports the tests that have ended, and an error for the rest.
fn write_on_signal(files: SharedFiles) {
    signals::before_exit(move |signal| {
        let mut slot = files.lock();
        let Some(mut files) = slot.take() else { return };
        let report = format!("error: {signal} has ended the run before its last test");
        files.add(usize::MAX, TestResult::broken("vdrive test".into(), "the run", report.clone()));
        if let Err(error) = files.write() {
            output::report(&format!("error: {error:#}"));
        }
        output::report(&report);
    });
}
