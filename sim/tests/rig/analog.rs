//! Analog inputs and outputs.

use crate::bench::{Bench, ON_SBUS, near};

const CARD: &str = "options = ['dio11b']";

#[test]
fn ai1_in_each_mode_and_source() {
    for (parameters, writes, rpm) in [
        ("", "AI1=4", 600),
        ("", "AI1=-4", -600),
        ("", "AI1=4 DI01=0 DI02=1", -600),
        ("P100 = 'unipolar'", "AI1=-4", 60),
        ("P112 = '3000-rpm'", "AI1=4", 1200),
        ("P110 = -0.5", "AI1=4", -300),
        ("P111 = 0.2", "AI1=4.2", 600),
        ("P112 = 'voltage-offset', P113 = 2", "AI1=4", 300),
        ("P112 = 'speed-offset', P114 = 100", "AI1=4", 700),
        ("P112 = '0-20-ma'", "AI1=2.5", 750),
        ("P112 = '4-20-ma'", "AI1=2", 375),
        ("P120 = 'add-to-setpoint'", "AI1=4 AI2=-1", 450),
        ("P100 = 'fixed-plus-ai1'", "AI1=4 DI04=1", 750),
        ("P100 = 'fixed-times-ai1'", "AI1=4 DI05=1", 300),
        ("P100 = 'motor-pot-plus-ai1'", "AI1=4", 660),
    ] {
        let speed = Bench::with(parameters, CARD).set(writes).step(2000).get("speed");
        assert_eq!(speed, f64::from(rpm), "{parameters} {writes}");
    }
}

#[test]
fn the_filter_reaches_63_per_cent_in_its_time_constant() {
    let bench = Bench::new("P115 = 0.1, P130 = 0, P301 = 0");
    near(bench.set("AI1=10").step(100).get("speed"), 1500.0 * (1.0 - (-1.0f64).exp()), 5.0);
    bench.has("P020=10 8331=10000");
}

#[test]
fn ai2_can_limit_the_current() {
    let bench = Bench::with(
        &format!("{ON_SBUS}, P120 = 'current-limit'"),
        &format!("{CARD}\nmotor = {{ inertia = 1 }}"),
    );
    bench.set("AI2=4").command(6, 1500).step(100).has("P022=40 P004=60");
}

#[test]
fn outputs_in_each_value_and_mode() {
    for (parameters, volts) in [
        ("", -2.5),
        ("P641 = 2", -5.0),
        ("P641 = 10", -10.0),
        ("P642 = 'off'", 0.0),
        ("P642 = '0-20-ma'", 2.5),
        ("P642 = '4-20-ma'", 4.0),
        ("P640 = 'ramp-input'", -5.0),
        ("P640 = 'speed-setpoint'", -2.5),
        ("P640 = 'frequency'", -2.5),
        ("P640 = 'ipos'", 1.234),
        ("P640 = 'ipos-2'", -0.5),
    ] {
        let bench = Bench::with(&format!("{ON_SBUS}, {parameters}"), CARD);
        bench.set("H479=1234 H478=-500").command(6, -1500).step(500);
        assert_eq!(bench.get("AO1"), volts, "{parameters}");
        // 30 % magnetising current, where 150 % is 10 V.
        assert_eq!(bench.step(1000).get("AO2"), 2.0);
    }
}

#[test]
fn ao2_has_a_value_scaling_and_mode_of_its_own() {
    let parameters = format!("{ON_SBUS}, P643 = 'speed', P644 = 2, P645 = '4-20-ma'");
    // Half the scale is 12 mA, across 500 ohms.
    Bench::with(&parameters, CARD).command(6, 750).step(600).has("AO1=2.5 AO2=6");
}
