//! Variables by their names, process data by their meaning, and expressions in place of signals.
#![cfg(test)]

#[allow(dead_code, reason = "the drives' tests use the rest")]
#[path = "../rig/bench.rs"]
mod bench;
mod expressions;
mod fields;
mod send;
mod variables;

use vdrive_sim::Tap;
use vdrive_sim::modbus::{Request, Response};

use bench::Bench;

/// A drive `d` with a ready program. Its absolute encoder needs no reference travel.
fn module(name: &str, more: &str) -> String {
    format!(
        "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\nmodbus = 0\nmodule = '{name}'\n\
         inputs = {{ DI00 = 1, DI01 = 1 }}\nmotor = {{ encoder = 'hiperface' }}\n{more}\n"
    )
}

impl Bench {
    fn from_toml(text: &str) -> Self {
        Self(vdrive_sim::Rig::from_toml(text).unwrap_or_else(|error| panic!("{error}")))
    }

    #[track_caller]
    fn holds(&self, condition: &str) -> &Self {
        let parsed = self.0.condition(condition).unwrap();
        assert!(parsed.holds(&self.0), "{condition}: {:?}", parsed.actual(&self.0));
        self
    }

    /// The trace's texts for a Modbus request and its answer.
    fn traced(&self, request: Request) -> Vec<String> {
        self.0.tap(Tap::All);
        let _: Response = self.modbus(1, request).unwrap();
        self.0.take_traffic().iter().map(|it| self.0.decode(it).text).collect()
    }
}

#[track_caller]
fn assert_says(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "`{part}` is not in: {text}");
}
