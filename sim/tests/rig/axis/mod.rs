//! Positioning, and the machine. Expected values are the manual's, or closed forms.

mod absolute;
mod cams;
mod encoders;
mod limits;
mod machine;
mod modules;
mod modulo;
mod moves;
mod pid;
mod profiles;
mod referencing;
mod why;

use crate::bench::Bench;

/// The wiring of the manual's examples.
const WIRING: &str = "P600 = 'enable', P601 = 'ipos', P700 = 'cfc-ipos', P302 = 3300";
const NO_SWITCHES: &str = "P602 = 'ipos', P603 = 'ipos', P604 = 'ipos'";
const SWITCHES: &str = "P602 = 'reference-cam', P603 = 'limit-cw', P604 = 'limit-ccw'";
const ENABLED: &str = "inputs = { DI00 = 1, DI01 = 1 }";

/// Increments per ms.
fn speed(rpm: f64) -> f64 {
    rpm * 4096.0 / 60_000.0
}

/// Increments per ms², of a ramp in ms.
fn rate(ramp_ms: f64) -> f64 {
    speed(3000.0) / ramp_ms
}

/// `more` are further lines of its table.
fn axis_with(parameters: &str, more: &str) -> Bench {
    Bench::of(
        "movidrive-b",
        &format!("{WIRING}, {NO_SWITCHES}, {parameters}"),
        &format!("{ENABLED}\n{more}"),
    )
}

/// An enabled drive in a mode with IPOS.
fn axis(parameters: &str) -> Bench {
    axis_with(parameters, "")
}

/// An axis between limit switches at -100,000 and 100,000, with a cam.
fn track(parameters: &str, machine: &str) -> Bench {
    let cam =
        if machine.contains("reference_cam") { "" } else { "reference_cam = [10000, 20000]," };
    let machine =
        format!("machine = {{ limit_ccw = -100000, limit_cw = 100000, {cam} {machine} }}");
    Bench::of(
        "movidrive-b",
        &format!("{WIRING}, {SWITCHES}, {parameters}"),
        &format!("{ENABLED}\n{machine}"),
    )
}

impl Bench {
    /// Steps until the axis is in position, and then until the loop has settled.
    #[track_caller]
    fn arrive(&self) -> &Self {
        self.until("H473.19", 1.0);
        self.step(600)
    }

    /// Runs a reference travel, started as by a terminal.
    #[track_caller]
    fn reference(&self) -> &Self {
        self.set("H484.18=0").step(1).set("H484.18=1").until("H473.20", 1.0);
        self.step(300)
    }

    fn causes(&self) -> Vec<String> {
        self.0.why("d").unwrap().into_iter().map(|reason| reason.cause).collect()
    }

    #[track_caller]
    fn is_held_by(&self, cause: &str) -> &Self {
        let causes = self.causes();
        assert!(causes.iter().any(|found| found.starts_with(cause)), "{causes:?}");
        self
    }

    #[track_caller]
    fn has_warned(&self, text: &str) -> &Self {
        let warnings = self.events("warning");
        assert!(warnings.iter().any(|warning| warning.contains(text)), "{warnings:?}");
        self
    }
}
