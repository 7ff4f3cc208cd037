//! What the Compiler and the Assembler accept, refuse and print.
#![cfg(test)]

mod diagnostics;
mod files;
mod limits;
mod listing;
mod pitfalls;

use vdrive_ipos::{Build, Bundle, Dialect, Features, Project};

const BIG: Dialect = Dialect {
    variables: 1024,
    title: "big drive",
    words: 8192,
    features: Features::all(),
    is_programmable: |fault| fault == 26,
};

/// The first file is the source.
fn build_for(dialect: &Dialect, files: &[(&str, &str)]) -> Build {
    let mut bundle = Bundle::default();
    files.iter().for_each(|&(name, text)| bundle.insert(name, text));
    vdrive_ipos::build(
        &Project { sources: vec![files[0].0.into()], include: vec![] },
        &bundle,
        dialect,
    )
}

fn compile(text: &str) -> Build {
    build_for(&BIG, &[("p.ipc", text)])
}

fn assemble(text: &str) -> Build {
    build_for(&BIG, &[("p.asm", text)])
}

/// The commands of a listing.
#[track_caller]
fn commands(build: &Build) -> Vec<&str> {
    assert_eq!(build.errors, 0, "{}", build.report);
    let lines = build.listing.lines().skip(1).map(str::trim);
    lines.filter(|line| !line.is_empty() && !line.starts_with("REM") && *line != "END").collect()
}
