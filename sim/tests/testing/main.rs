//! What the library offers to tests: conditions, injections, snapshots, recordings and scenarios.
//!
//! With factory ramps a drive gains and loses 1.5 rpm in each millisecond.
#![cfg(test)]

#[allow(dead_code, reason = "the drives' tests use the rest")]
#[path = "../rig/bench.rs"]
mod bench;
mod conditions;
mod costs;
mod decoding;
mod drive_faults;
mod message_faults;
mod recordings;
mod scenarios;
mod snapshots;
mod stored;
mod sweeps;

use bench::Bench;
use vdrive_sim::ipos::{Bundle, Project};
use vdrive_sim::{Rig, Value};

impl Bench {
    #[track_caller]
    fn inject(&self, text: &str) -> &Self {
        self.0.inject(text).unwrap();
        self
    }

    #[track_caller]
    fn undo(&self) -> &Self {
        assert_ne!(self.0.undo("all").unwrap(), []);
        self
    }
}

/// A drive at 1500 rpm under SBus control, at 1 s.
fn running(parameters: &str) -> Bench {
    let bench = Bench::on_sbus(parameters);
    bench.command(6, 1500).step(1000).has("speed=1500");
    bench
}

/// Loads and starts Compiler text.
#[track_caller]
fn load(rig: &Rig, drive: &str, text: &str) {
    let mut files = Bundle::default();
    files.insert("p.ipc", format!("#include <constb.h>\n{text}"));
    let project = Project { sources: vec!["p.ipc".into()], include: vec![] };
    rig.load_program(drive, &project, &files, true).map_err(|error| println!("{error}")).unwrap();
}

/// Every variable of a drive, and its main signals.
fn everything(rig: &Rig, drive: &str) -> Vec<Value> {
    let others = ["speed", "position", "machine_position", "current", "state", "fault", "task1"];
    let signals = (0..1024).map(|n| format!("H{n}")).chain(others.map(String::from));
    rig.get(&signals.map(|signal| format!("{drive}.{signal}")).collect::<Vec<_>>()).unwrap().values
}
