//! `vdrive test`: runs scenarios side by side, with no daemon.

mod junit;
mod lcov;

use std::io::{self, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use parking_lot::Mutex;
use vdrive_sim::host::seconds;
use vdrive_sim::{Coverage, Error, Scenario};

use super::capture::Output;

const ENDING: &str = "scenario";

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

/// A test, or a file that holds none that can run.
#[derive(Debug)]
struct Case {
    file: PathBuf,
    scenario: Result<Scenario, Error>,
}

#[derive(Debug)]
enum Verdict {
    Passed,
    Failed(String),
    /// Its file or its rig is wrong.
    Broken(String),
}

#[derive(Debug)]
struct Finding {
    file: String,
    name: String,
    verdict: Verdict,
    simulated_ms: u64,
    took: Duration,
    coverage: Coverage,
}

impl Case {
    fn run(self) -> Finding {
        let start = Instant::now();
        let (name, verdict, simulated_ms, coverage) = match self.scenario {
            Ok(scenario) => {
                let outcome = scenario.run();
                let verdict = outcome.failure.map_or(Verdict::Passed, Verdict::Failed);
                (scenario.name().to_owned(), verdict, outcome.simulated_ms, outcome.coverage)
            }
            Err(error) => {
                ("the file".into(), Verdict::Broken(error.to_string()), 0, Coverage::new())
            }
        };
        let file = self.file.strip_prefix(".").unwrap_or(&self.file).display().to_string();
        Finding { file, name, verdict, simulated_ms, took: start.elapsed(), coverage }
    }
}

/// Hidden folders and links to folders are not searched.
fn find(path: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let list = || std::fs::read_dir(path)?.collect::<io::Result<Vec<_>>>();
    let mut entries = list().with_context(|| format!("cannot read {}", path.display()))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|it| !it.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            find(&path, files)?;
        } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(ENDING)) {
            files.push(path);
        }
    }
    Ok(())
}

fn cases(Options { paths, filter, .. }: &Options) -> Result<Vec<Case>> {
    let (mut files, mut cases) = (Vec::new(), Vec::new());
    for path in paths {
        let before = files.len();
        if path.is_dir() {
            find(path, &mut files)?
        } else {
            files.push(path.clone())
        }
        ensure!(files.len() > before, "there is no *.{ENDING} file in {}", path.display());
    }
    let filter = filter.as_deref().unwrap_or_default().to_lowercase();
    for file in files {
        match Scenario::load(&file) {
            Ok(tests) => {
                let wanted =
                    tests.into_iter().filter(|it| it.name().to_lowercase().contains(&filter));
                cases.extend(wanted.map(|test| Case { file: file.clone(), scenario: Ok(test) }));
            }
            Err(error) => cases.push(Case { file, scenario: Err(error) }),
        }
    }
    ensure!(!cases.is_empty(), "no test has `{filter}` in its name");
    Ok(cases)
}

/// The findings keep the order of the cases.
fn run_all(cases: Vec<Case>, jobs: usize) -> Result<Vec<Finding>> {
    let (count, findings) = (cases.len(), Mutex::new(Vec::new()));
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {wide_msg}")?;
    let progress = ProgressBar::new(count as u64).with_style(style);
    progress.tick();
    let queue = Mutex::new(cases.into_iter().enumerate());
    let work = || {
        for (number, case) in std::iter::from_fn(|| queue.lock().next()) {
            let finding = case.run();
            progress.set_message(format!("{}: {}", finding.file, finding.name));
            progress.inc(1);
            findings.lock().push((number, finding));
        }
    };
    std::thread::scope(|scope| {
        // A thread that cannot start only leaves more to the others.
        (1..jobs.min(count))
            .for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
        work();
    });
    progress.finish_and_clear();
    let mut findings = findings.into_inner();
    findings.sort_by_key(|finding| finding.0);
    Ok(findings.into_iter().map(|finding| finding.1).collect())
}

fn print(findings: &[Finding], failed: usize) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for Finding { file, name, verdict, simulated_ms, .. } in findings {
        match verdict {
            Verdict::Passed => {
                writeln!(out, "ok      {file}: {name} ({})", seconds(*simulated_ms))?
            }
            Verdict::Failed(report) | Verdict::Broken(report) => {
                writeln!(out, "FAILED  {file}: {name}\n\n{report}\n")?;
            }
        }
    }
    writeln!(out, "{} passed, {failed} failed", findings.len() - failed)
}

pub(super) fn run(options: Options) -> Result<()> {
    let cases = cases(&options)?;
    // Before the run, so that a wrong path costs no time.
    let create = |path: &Option<PathBuf>| path.as_deref().map(Output::create).transpose();
    let (junit, lcov) = (create(&options.junit)?, create(&options.lcov)?);
    let jobs = options.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let findings = run_all(cases, jobs)?;
    if let Some(mut file) = junit {
        file.put(junit::report(&findings)?)?;
    }
    if let Some(mut file) = lcov {
        file.put(lcov::report(findings.iter().map(|finding| &finding.coverage)))?;
    }
    let failed = findings.iter().filter(|it| !matches!(it.verdict, Verdict::Passed)).count();
    // A closed pipe must not hide a failure.
    let printed = print(&findings, failed);
    ensure!(failed == 0, "{failed} of {} tests failed", findings.len());
    Ok(printed?)
}
