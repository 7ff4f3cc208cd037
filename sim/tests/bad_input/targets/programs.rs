//! Any text gives a report, or a program that runs and whose listing assembles to the same.

use vdrive_sim::daemon::{self, Build};

use super::rigs;

fn build(name: &str, text: &[u8]) -> Build {
    let (project, files) = rigs::project(name, text);
    daemon::build(&project, &files, "movidrive-b").unwrap()
}

fn check(name: &str, text: &[u8]) {
    let Build { program, listing, report, .. } = build(name, text);
    let Some(program) = program else { return assert!(report.contains("error"), "{report}") };
    let again = build("listing.asm", listing.as_bytes());
    assert!(again.program.is_some_and(|it| it.runs_like(&program)), "{}{listing}", again.report);
    let rig = rigs::start(text.len() as u8);
    // Not every model has all variables.
    if rigs::load(&rig, "d", name, text).is_ok() {
        rigs::examine(&rig, 80);
    }
}

pub(super) fn compiler(text: &[u8]) {
    check("p.ipc", text);
}

pub(super) fn compiler_samples() -> Vec<Vec<u8>> {
    let short = "long a;\nf() { H2 = a / H1; }\nmain() { a = 1 + H1; if (a < 3) f(); }\n";
    vec![rigs::sample("every.ipc"), short.into()]
}

pub(super) fn assembler(text: &[u8]) {
    check("p.asm", text);
}

pub(super) fn assembler_samples() -> Vec<Vec<u8>> {
    vec![rigs::sample("every.asm"), "M1: ADD H1 + 1\nJMP H1 < 5, M1\nGOA WAIT #3\n".into()]
}
