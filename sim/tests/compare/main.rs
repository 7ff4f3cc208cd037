//! Rigs against captures that are written here, from closed forms and the manuals' codes.
//!
//! With factory ramps a drive gains and loses 1.5 rpm in each millisecond.
#![cfg(test)]

mod buses;
mod capture;
mod differences;
mod gaps;
mod matching;
mod noise;
mod outputs;
mod parameters;
mod positions;
mod starts;
mod stations;

use std::path::Path;

use capture::Capture;
use vdrive_sim::daemon::compare::{Difference, Kind, Options, Report, compare};
use vdrive_sim::{Error, RigFile};

// Control words.
const RUN: u16 = 0x0006;
const RAPID_STOP: u16 = 0x0000;
const RESET: u16 = 0x0040;
// Status words: the state or the fault, and then output stage, ready, PO enabled and fault.
const NO_ENABLE: u16 = 0x0206;
const ENABLED: u16 = 0x0407;
const F47_STOPPED: u16 = 0x2F24;

const BUS: &str = "[[sbus]]\nname = 'can0'\n";

/// A drive that its bus may run.
fn drive(name: &str, port: &str, source: &str, parameters: &str) -> String {
    format!(
        "[[drive]]\nname = '{name}'\nmodel = 'movidrive-b'\n{port}\ninputs = {{ DI00 = 1, DI01 = 1, DI03 = 1 }}\n\
         [drive.parameters]\nP100 = '{source}'\nP101 = '{source}'\n{parameters}\n"
    )
}

fn on_sbus(name: &str, address: u8, parameters: &str) -> String {
    drive(name, &format!("sbus = {{ bus = 'can0', address = {address} }}"), "sbus", parameters)
}

/// The drive `a` at address 1 of an SBus.
fn rig(parameters: &str) -> String {
    BUS.to_owned() + &on_sbus("a", 1, parameters)
}

/// A speed in steps of 0.2 rpm.
fn word(rpm: f64) -> u16 {
    (5.0 * rpm).round() as i16 as u16
}

/// The speed on a ramp that begins at `start_ms`, and takes `ramp_ms` for 3000 rpm.
fn ramp(ms: u64, start_ms: u64, [from, to]: [f64; 2], ramp_ms: f64) -> f64 {
    let way = ms.saturating_sub(start_ms) as f64 * 3000.0 / ramp_ms;
    from + (to - from).clamp(-way, way)
}

/// The PO and PI words of a drive that is started to 1200 rpm at 500 ms.
fn start(ms: u64, ramp_ms: f64) -> ([u16; 2], [u16; 2]) {
    if ms < 500 {
        return ([RAPID_STOP, 0], [NO_ENABLE, 0]);
    }
    ([RUN, word(1200.0)], [ENABLED, word(ramp(ms, 500, [0.0, 1200.0], ramp_ms))])
}

fn file(rig: &str) -> RigFile {
    RigFile::parse(Path::new("rig.toml"), rig.as_bytes()).unwrap()
}

fn try_with(rig: &str, capture: &Capture, options: &Options) -> Result<Report, Error> {
    compare(&file(rig), options, capture.messages().map(Ok), |_| Ok(()))
}

#[track_caller]
fn run(rig: &str, capture: &Capture) -> Report {
    try_with(rig, capture, &Options::default()).unwrap()
}

fn kinds(report: &Report) -> Vec<Kind> {
    report.differences().map(|it| it.kind).collect()
}

fn notes(report: &Report) -> String {
    let all = report.notes.iter().chain(report.drives.iter().flat_map(|it| &it.notes));
    all.map(|note| format!("{note}\n")).collect()
}

#[track_caller]
fn assert_equal(report: &Report) {
    let found: Vec<_> =
        report.differences().map(|it| Difference { detail: None, ..it.clone() }).collect();
    assert!(found.is_empty(), "{found:#?}\n{}", notes(report));
}

#[track_caller]
fn assert_told(report: &Report, words: &str) {
    assert!(notes(report).contains(words), "`{words}` is not in:\n{}", notes(report));
}

#[track_caller]
fn first(report: &Report, kind: Kind) -> &Difference {
    let found = report.differences().find(|it| it.kind == kind);
    found.unwrap_or_else(|| panic!("no {kind:?} among {:?}\n{}", kinds(report), notes(report)))
}
