//! Findings as JUnit XML, with a suite for each file.

use std::collections::{HashMap, HashSet};
use std::io;
use std::time::Duration;

use quick_xml::events::{BytesDecl, BytesText, Event};
use quick_xml::{ElementWriter, Writer};
use vdrive_text::is_unprintable;

use super::cases::{Finding, Verdict};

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

/// Readers know a test by its file and its name, so the second of one name becomes `NAME (2)`.
fn tell_apart(findings: &mut [Finding]) {
    let key = |finding: &Finding| (legal_name(&finding.file), legal_name(&finding.name));
    let given: HashSet<_> = findings.iter().map(key).collect();
    let mut counts = HashMap::new();
    for finding in findings {
        let name = finding.name.clone();
        let count = counts.entry(key(finding)).or_insert(0);
        *count += 1;
        while *count > 1 {
            finding.name = format!("{name} ({count})");
            if !given.contains(&key(finding)) {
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
    findings: &[Finding],
) -> ElementWriter<'a, Vec<u8>> {
    let count = |is_counted: fn(&Verdict) -> bool| {
        findings.iter().filter(|finding| is_counted(&finding.verdict)).count().to_string()
    };
    xml.create_element(tag).with_attributes([
        ("name", legal_name(name).as_str()),
        ("tests", &count(|_| true)),
        ("failures", &count(|verdict| matches!(verdict, Verdict::Failed(_)))),
        ("errors", &count(|verdict| matches!(verdict, Verdict::Broken(_)))),
        ("time", &time(findings.iter().map(|finding| finding.took).sum())),
    ])
}

fn case(xml: &mut Xml, finding: &Finding) -> io::Result<()> {
    let Finding { file, name, verdict, warning, took, .. } = finding;
    let case = xml.create_element("testcase").with_attributes([
        ("name", legal_name(name).as_str()),
        ("classname", &legal_name(file)),
        ("time", &time(*took)),
    ]);
    let (tag, report) = match verdict {
        Verdict::Passed => {
            let Some(warning) = warning else { return case.write_empty().map(drop) };
            let text = legal(&format!("warning: {warning}"));
            let detail = |xml: &mut Xml| {
                xml.create_element("system-err").write_text_content(BytesText::new(&text)).map(drop)
            };
            return case.write_inner_content(detail).map(drop);
        }
        Verdict::Failed(report) => ("failure", legal(report)),
        Verdict::Broken(report) => ("error", legal(report)),
    };
    let message = report.lines().next().unwrap_or_default().trim_start_matches("error: ");
    let detail = |xml: &mut Xml| {
        let element = xml.create_element(tag).with_attribute(("message", message));
        element.write_text_content(BytesText::new(&report)).map(drop)
    };
    case.write_inner_content(detail).map(drop)
}

pub(super) fn report(mut findings: Vec<Finding>) -> io::Result<Vec<u8>> {
    tell_apart(&mut findings);
    let mut xml = Writer::new_with_indent(Vec::new(), ' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    summary(&mut xml, "testsuites", "vdrive", &findings).write_inner_content(|xml| {
        for suite in findings.chunk_by(|one, other| one.file == other.file) {
            let cases = |xml: &mut Xml| suite.iter().try_for_each(|finding| case(xml, finding));
            summary(xml, "testsuite", &suite[0].file, suite).write_inner_content(cases)?;
        }
        Ok(())
    })?;
    let mut bytes = xml.into_inner();
    bytes.push(b'\n');
    Ok(bytes)
}
