//! Where results go: to standard output as they come, and to the files at the end.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};
use vdrive_sim::Coverage;
use vdrive_sim::daemon::testing::add_coverage;
use vdrive_text::printable;

use super::{RunOptions, TestResult, TestStatus, junit, lcov};
use crate::cli::coverage::DriveTotals;
use crate::cli::output;
use crate::output_file::OutputFile;
use crate::overwrite_guard::{FileKind, OverwriteGuard};

/// Once the reports exceed so many bytes, the JUnit file gets only the start of each further one.
const MAX_REPORT_BYTES: usize = 64 << 20;
const SHORT_REPORT_BYTES: usize = 200;

/// Prints the results in the order of their cases, whichever ends first.
#[derive(Debug, Default)]
pub(in crate::cli) struct Printer {
    /// These lines wait for those of earlier cases. The key is the number of the case.
    waiting: BTreeMap<usize, String>,
    printed: usize,
    failed: usize,
    error: Option<anyhow::Error>,
}

impl Printer {
    pub(in crate::cli) fn add(&mut self, number: usize, result: &TestResult) {
        let title = format!("{}: {}", printable(&result.file), printable(&result.name));
        let mut text = match &result.status {
            TestStatus::Passed => format!("ok      {title} ({})", result.extent),
            TestStatus::Failed(report) | TestStatus::Broken(report) => {
                self.failed += 1;
                format!("FAILED  {title}\n\n{report}\n")
            }
        };
        if let Some(warning) = &result.warning {
            text += &format!("\nwarning: {}", printable(warning));
        }
        self.waiting.insert(number, text);
        while let Some(text) = self.waiting.remove(&self.printed) {
            self.printed += 1;
            self.print(&text);
        }
    }

    /// The tests go on after an error, since the files and the exit status still count.
    fn print(&mut self, text: &str) {
        if self.error.is_none() {
            self.error = output::print(text).err();
        }
    }

    /// Prints a table of what was covered, and the totals. Fails if a test has failed, or if a line
    /// could not be printed.
    pub(in crate::cli) fn finish(mut self, coverage_table: Option<String>) -> Result<()> {
        if let Some(table) = coverage_table {
            self.print(&format!("\n{table}\n"));
        }
        let count = self.printed;
        let failed = self.failed;
        self.print(&format!("{} passed, {failed} failed", count - failed));
        ensure!(failed == 0, "{failed} of {count} tests failed");
        self.error.map_or(Ok(()), Err)
    }
}

/// The JUnit, lcov and coverage files, and what they will hold.
#[derive(Debug, Default)]
pub(in crate::cli) struct ReportFiles {
    junit: Option<OutputFile>,
    lcov: Option<OutputFile>,
    coverage: Option<OutputFile>,
    prints_coverage: bool,
    /// The key is the number of the case.
    results: BTreeMap<usize, TestResult>,
    report_bytes: usize,
    lines: Coverage,
    drives: DriveTotals,
}

impl ReportFiles {
    pub(in crate::cli) fn check(
        guard: &mut OverwriteGuard,
        options: &RunOptions,
        lcov: Option<&Path>,
    ) -> Result<()> {
        guard.check(options.junit.as_deref(), FileKind::Junit)?;
        guard.check(lcov, FileKind::Lcov)?;
        guard.check(options.coverage_json.as_deref(), FileKind::Coverage)
    }

    /// Empties the files, which have been [checked](Self::check).
    pub(in crate::cli) fn create(options: &RunOptions, lcov: Option<&Path>) -> Result<Self> {
        let create = |path: Option<&Path>| path.map(OutputFile::create).transpose();
        Ok(Self {
            junit: create(options.junit.as_deref())?,
            lcov: create(lcov)?,
            coverage: create(options.coverage_json.as_deref())?,
            prints_coverage: options.coverage,
            ..Self::default()
        })
    }

    /// The table of states and faults, if it is asked for.
    pub(in crate::cli) fn coverage_table(&self) -> Option<String> {
        self.prints_coverage.then(|| self.drives.table())
    }

    pub(in crate::cli) fn add(&mut self, number: usize, mut result: TestResult) {
        add_coverage(&mut self.lines, std::mem::take(&mut result.lines));
        self.drives.add(std::mem::take(&mut result.drives));
        if self.junit.is_none() {
            return;
        }
        if let TestStatus::Failed(report) | TestStatus::Broken(report) = &mut result.status {
            self.report_bytes += report.len();
            if self.report_bytes > MAX_REPORT_BYTES {
                let start = &report[..report.floor_char_boundary(SHORT_REPORT_BYTES)];
                *report = format!("{start}\n(cut short; standard output has the whole report)");
            }
        }
        self.results.insert(number, result);
    }

    /// One file is written even if another cannot be.
    pub(in crate::cli) fn write(self) -> Result<()> {
        let results = self.results.into_values().collect();
        let junit = self.junit.map_or(Ok(()), |mut file| file.put(junit::report(results)?));
        let lcov = self.lcov.map_or(Ok(()), |mut file| file.put(lcov::report(&self.lines)));
        let coverage =
            self.coverage.map_or(Ok(()), |mut file| file.put(self.drives.json()? + "\n"));
        junit.and(lcov).and(coverage)
    }
}
