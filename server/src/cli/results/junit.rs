//! Results as JUnit XML, with a suite for each file.

use std::collections::{HashMap, HashSet};
use std::io;
use std::time::Duration;

use quick_xml::events::{BytesDecl, BytesText, Event};
use quick_xml::{ElementWriter, Writer};
use vdrive_text::is_unprintable;

use super::{TestResult, TestStatus};

type Xml = Writer<Vec<u8>>;

/// XML has no form for most control characters, not even an escaped one.
fn legal(text: &str) -> String {
    let is_illegal =
        |c: char| is_unprintable(c) && !"\n\t".contains(c) || "\u{FFFE}\u{FFFF}".contains(c);
    text.replace(is_illegal, "\u{FFFD}")
}

/// An attribute has one line.
fn legal_name(text: &str) -> String {
    legal(text).replace(['\n', '\t'], " ")
}

/// JUnit readers know a test by its file and its name, so the second of one name becomes `NAME
/// (2)`.
fn number_duplicates(results: &mut [TestResult]) {
    let key = |result: &TestResult| (legal_name(&result.file), legal_name(&result.name));
    let given: HashSet<_> = results.iter().map(key).collect();
    let mut counts = HashMap::new();
    for result in results {
        let name = result.name.clone();
        let count = counts.entry(key(result)).or_insert(0);
        *count += 1;
        while *count > 1 {
            result.name = format!("{name} ({count})");
            if !given.contains(&key(result)) {
                break;
            }
            *count += 1;
        }
    }
}

fn time(took: Duration) -> String {
    format!("{:.3}", took.as_secs_f64())
}

fn summary<'a>(
    xml: &'a mut Xml,
    tag: &'a str,
    name: &str,
    results: &[TestResult],
) -> ElementWriter<'a, Vec<u8>> {
    let count = |is_counted: fn(&TestStatus) -> bool| {
        results.iter().filter(|result| is_counted(&result.status)).count().to_string()
    };
    xml.create_element(tag).with_attributes([
        ("name", legal_name(name).as_str()),
        ("tests", &count(|_| true)),
        ("failures", &count(|status| matches!(status, TestStatus::Failed(_)))),
        ("errors", &count(|status| matches!(status, TestStatus::Broken(_)))),
        ("time", &time(results.iter().map(|result| result.took).sum())),
    ])
}

fn case(xml: &mut Xml, result: &TestResult) -> io::Result<()> {
    let TestResult { file, name, status, warning, took, .. } = result;
    let case = xml.create_element("testcase").with_attributes([
        ("name", legal_name(name).as_str()),
        ("classname", &legal_name(file)),
        ("time", &time(*took)),
    ]);
    let (tag, report) = match status {
        TestStatus::Passed => {
            let Some(warning) = warning else { return case.write_empty().map(drop) };
            let text = legal(&format!("warning: {warning}"));
            let detail = |xml: &mut Xml| {
                xml.create_element("system-err").write_text_content(BytesText::new(&text)).map(drop)
            };
            return case.write_inner_content(detail).map(drop);
        }
        TestStatus::Failed(report) => ("failure", legal(report)),
        TestStatus::Broken(report) => ("error", legal(report)),
    };
    let message = report.lines().next().unwrap_or_default().trim_start_matches("error: ");
    let detail = |xml: &mut Xml| {
        let element = xml.create_element(tag).with_attribute(("message", message));
        element.write_text_content(BytesText::new(&report)).map(drop)
    };
    case.write_inner_content(detail).map(drop)
}

pub(super) fn report(mut results: Vec<TestResult>) -> io::Result<Vec<u8>> {
    number_duplicates(&mut results);
    let mut xml = Writer::new_with_indent(Vec::new(), ' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    summary(&mut xml, "testsuites", "vdrive", &results).write_inner_content(|xml| {
        for suite in results.chunk_by(|one, other| one.file == other.file) {
            let cases = |xml: &mut Xml| suite.iter().try_for_each(|result| case(xml, result));
            summary(xml, "testsuite", &suite[0].file, suite).write_inner_content(cases)?;
        }
        Ok(())
    })?;
    let mut bytes = xml.into_inner();
    bytes.push(b'\n');
    Ok(bytes)
}
