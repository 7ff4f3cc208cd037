//! Where results go: to standard output as they come, and to the files at the end.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use vdrive_sim::Coverage;
use vdrive_sim::daemon::seconds;
use vdrive_text::printable;

use super::cases::{TestResult, TestStatus};
use super::{junit, lcov};
use crate::cli::output;
use crate::output_file::OutputFile;

/// Once the reports exceed so many bytes, the JUnit file gets only the start of each further one.
const MAX_REPORT_BYTES: usize = 64 << 20;
const SHORT_REPORT_BYTES: usize = 200;

/// Prints the results in the order of their cases, whichever ends first.
#[derive(Debug, Default)]
pub(super) struct Printer {
    /// These lines wait for those of earlier cases. The key is the number of the case.
    waiting: BTreeMap<usize, String>,
    printed: usize,
    failed: usize,
    error: Option<anyhow::Error>,
}

impl Printer {
    pub(super) fn add(&mut self, number: usize, result: &TestResult) {
        let title = format!("{}: {}", printable(&result.file), printable(&result.name));
        let mut text = match &result.status {
            TestStatus::Passed => format!("ok      {title} ({})", seconds(result.simulated_ms)),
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

    /// Prints the totals. Fails if a test has failed, or if a line could not be printed.
    pub(super) fn finish(mut self) -> Result<()> {
        let count = self.printed;
        let failed = self.failed;
        self.print(&format!("{} passed, {failed} failed", count - failed));
        ensure!(failed == 0, "{failed} of {count} tests failed");
        self.error.map_or(Ok(()), Err)
    }
}

/// The JUnit and lcov files, and what they will hold.
#[derive(Debug)]
pub(super) struct ReportFiles {
    junit: Option<OutputFile>,
    lcov: Option<OutputFile>,
    /// The key is the number of the case.
    results: BTreeMap<usize, TestResult>,
    report_bytes: usize,
    coverage: Coverage,
}

impl ReportFiles {
    pub(super) fn new(junit: Option<OutputFile>, lcov: Option<OutputFile>) -> Self {
        Self { junit, lcov, results: BTreeMap::new(), report_bytes: 0, coverage: Coverage::new() }
    }

    pub(super) fn add(&mut self, number: usize, mut result: TestResult) {
        lcov::add(&mut self.coverage, std::mem::take(&mut result.coverage));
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

    /// One file is written even if the other cannot be.
    pub(super) fn write(self) -> Result<()> {
        let results = self.results.into_values().collect();
        let junit = self.junit.map_or(Ok(()), |mut file| file.put(junit::report(results)?));
        let lcov = self.lcov.map_or(Ok(()), |mut file| file.put(lcov::report(&self.coverage)));
        junit.and(lcov)
    }
}
