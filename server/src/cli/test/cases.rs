//! Finding the tests, and running one.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use vdrive_sim::{Coverage, Error, Scenario};

const ENDING: &str = "scenario";

/// A test, or a file whose tests cannot run.
#[derive(Debug)]
pub(super) struct Case {
    file: Arc<str>,
    scenario: Result<Scenario, Error>,
}

#[derive(Debug)]
pub(super) enum TestStatus {
    Passed,
    Failed(String),
    /// The test's file or its rig is wrong, or a signal has ended the run.
    Broken(String),
}

#[derive(Debug)]
pub(super) struct TestResult {
    pub(super) file: Arc<str>,
    pub(super) name: String,
    pub(super) status: TestStatus,
    pub(super) warning: Option<String>,
    pub(super) simulated_ms: u64,
    pub(super) took: Duration,
    pub(super) coverage: Coverage,
}

impl TestResult {
    pub(super) fn broken(file: Arc<str>, name: &str, report: String) -> Self {
        Self {
            file,
            name: name.to_owned(),
            status: TestStatus::Broken(report),
            warning: None,
            simulated_ms: 0,
            took: Duration::ZERO,
            coverage: Coverage::new(),
        }
    }
}

impl Case {
    pub(super) fn drive_count(&self) -> usize {
        self.scenario.as_ref().map_or(0, Scenario::drive_count)
    }

    pub(super) fn run(self, measures_coverage: bool) -> TestResult {
        let scenario = match self.scenario {
            Ok(scenario) => scenario,
            Err(error) => return TestResult::broken(self.file, "the file", error.to_string()),
        };
        let start = Instant::now();
        let outcome =
            if measures_coverage { scenario.run() } else { scenario.run_without_coverage() };
        TestResult {
            file: self.file,
            name: scenario.name().to_owned(),
            status: outcome.failure.map_or(TestStatus::Passed, TestStatus::Failed),
            warning: outcome.warning,
            simulated_ms: outcome.simulated_ms,
            took: start.elapsed(),
            coverage: outcome.coverage,
        }
    }
}

/// Returns the scenario files that the command's arguments name.
pub(super) fn find_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        if path.is_dir() {
            search(path, &mut files)?
        } else {
            files.push(path.clone())
        }
        ensure!(files.len() > before, "there is no *.{ENDING} file in {}", path.display());
    }
    Ok(files)
}

/// Hidden folders and links to folders are not searched.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let list = || std::fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>();
    let mut entries = list().with_context(|| format!("cannot read {}", folder.display()))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|it| !it.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            search(&path, files)?;
        } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(ENDING)) {
            files.push(path);
        }
    }
    Ok(())
}

/// `filter` is in lower case.
fn is_wanted(name: &str, filter: &str) -> bool {
    name.to_lowercase().contains(filter)
}

/// Loads the cases of one file. They hold its rig until the last of them has run.
pub(super) fn load(path: &Path, filter: &str) -> Vec<Case> {
    let file: Arc<str> = path.strip_prefix(".").unwrap_or(path).to_string_lossy().into();
    match Scenario::load(path) {
        Ok(tests) => {
            let wanted = tests.into_iter().filter(|test| is_wanted(test.name(), filter));
            wanted.map(|test| Case { file: file.clone(), scenario: Ok(test) }).collect()
        }
        Err(error) => vec![Case { file, scenario: Err(error) }],
    }
}

/// Counts the cases that a sound file has, without loading its rig.
pub(super) fn count(path: &Path, filter: &str) -> usize {
    // A pipe can be read only once.
    if !path.is_file() {
        return 1;
    }
    Scenario::names(path).map_or(1, |names| names.iter().filter(|it| is_wanted(it, filter)).count())
}
