//! The motor against Newton: torque = inertia x angular acceleration + load.

use std::f64::consts::TAU;

use crate::bench::{Bench, ON_SBUS, near};

fn bench(parameters: &str, motor: &str) -> Bench {
    Bench::with(&format!("{ON_SBUS}, {parameters}"), &format!("motor = {{ {motor} }}"))
}

/// After so many seconds of a net torque on an inertia.
fn rpm(newton_metres: f64, inertia: f64, seconds: f64) -> f64 {
    newton_metres / inertia * seconds * 60.0 / TAU
}

#[test]
fn current_follows_from_acceleration_and_load() {
    let bench = bench("", "inertia = 0.02, load_torque = 4, rated_torque = 10, rated_current = 5");
    let accelerating = 0.02 * 1500.0 * TAU / 60.0;
    near(bench.command(6, 1500).step(500).get("P005"), 10.0 * (4.0 + accelerating), 0.001);
    // 40 % active and 30 % magnetising current.
    bench.step(1000).has("P005=40 P004=50 current=50 P009=2.5 P071=5 PI3=500");
    near(bench.command(6, 300).step(100).get("P005"), 10.0 * (4.0 - accelerating), 0.001);
}

#[test]
fn the_lowest_limit_sets_the_acceleration() {
    for (parameters, motor, percent) in [
        ("", "", 150.0),
        ("P303 = 80", "", 80.0),
        ("", "current_limit = 70", 70.0),
        ("P700 = 'cfc', P304 = 60", "", 60.0),
        ("P304 = 60", "", 150.0),
        ("P872 = 'max-current'", "", 45.0),
    ] {
        let bench = bench(
            parameters,
            &format!("inertia = 0.5, load_torque = 2, magnetising_current = 0, {motor}"),
        );
        bench.po([6, 7500, 0x01C2]).step(500);
        near(bench.get("speed"), rpm(percent / 10.0 - 2.0, 0.5, 0.5), 0.001);
        assert_eq!(bench.get("P004"), percent);
    }
}

#[test]
fn position_is_the_integral_of_speed() {
    let bench = bench("P874 = 'position-high', P875 = 'position-low'", "");
    // 12.5 turns on the ramp, and 25 in each second after.
    bench.command(6, -1500).step(1000).has("position=-51200 H511=-51200 P003=-51200");
    bench.step(900).has("PI2=0xFFFD PI3=0xD000");
}

#[test]
fn the_position_wraps_without_losing_an_increment() {
    // As after a month at this speed, where a float has the fewest digits left for fractions.
    let far = "machine = { start = 900_000_000_000 }";
    let bench = Bench::with(&format!("{ON_SBUS}, P302 = 5000, P130 = 3, H1 = 2100000000"), far);
    let bench = bench.assemble("SETSYS ACT. POSITION = H1 / M1: JMP UNCONDITIONED, M1");
    bench.step(5).0.stop_program("d").unwrap();
    bench.command(6, 5000).step(200_000);
    let increments = 2.1e9 + (200.0 - 2.5) * 5000.0 / 60.0 * 4096.0;
    assert!(increments > f64::from(i32::MAX));
    near(bench.get("H511"), f64::from(increments as i64 as i32), 1.0);
    bench.has("8328=3 8329=3");
}

#[test]
fn under_inhibit_brake_and_load_stop_the_shaft() {
    let bench = bench("P130 = 20", "inertia = 0.1, load_torque = 1, brake_torque = 4");
    bench.command(6, 1500).step(10_000).command(7, 1500).step(1000).has("P004=0");
    near(bench.get("speed"), 1500.0 - rpm(5.0, 0.1, 1.0), 0.001);
    bench.step(5000).has("speed=0");
}

#[test]
fn a_flying_start_picks_up_a_coasting_motor() {
    let bench = bench("P700 = 'vfc-flying-start'", "brake_torque = 0");
    bench.command(6, 900).step(1000).command(7, 900).step(100).has("speed=900");
    bench.command(6, 1200).step(100).has("state=13 speed=900").step(100).has("state=4 speed=1050");
}

#[test]
fn torque_control_accelerates_with_its_setpoint_up_to_p302() {
    let bench = bench("P700 = 'servo-torque', P871 = 'current'", "inertia = 0.05");
    near(bench.po([6, -450, 0]).step(1000).get("speed"), -rpm(4.5, 0.05, 1.0), 0.001);
    bench.has("P005=-45").step(3000).has("speed=-1500 fault=0");
}

#[test]
fn a_load_beyond_the_limit_trips_speed_monitoring() {
    let stalled = |parameters| bench(parameters, "load_torque = 20");
    assert_eq!(stalled("P501 = 0.3").command(6, 600).until("fault", 8.0), 301);
    stalled("P500 = 'regenerating'").command(6, 600).step(5000).has("fault=0 speed=0 P004=150");
    let heavy = bench("P500 = 'regenerating', P136 = 0.1", "inertia = 0.2");
    assert_eq!(heavy.command(6, 1500).step(3000).command(0, 0).until("fault", 8.0), 1001);
}

#[test]
fn heat_trips_the_unit_and_the_motor() {
    let unit = bench("P500 = 'off'", "load_torque = 20");
    near(unit.command(6, 600).until("fault", 44.0) as f64, 60_000.0, 100.0);
    unit.has("P014=75");

    // 120 % current heats towards 144 % with a time constant of 600 s.
    let motor = bench("P340 = 'on'", "load_torque = 12, magnetising_current = 0");
    let seconds_to = |percent: f64| -600.0 * (1.0 - percent / 144.0).ln();
    motor.command(6, 600).step(1000 * seconds_to(100.0) as u64 - 1000).has("H473.14=1");
    motor.step(2000).has("H473.14=0 H473.15=1").step(100_000);
    motor.until("fault", 84.0);
    near(motor.0.time_ms() as f64 / 1000.0, seconds_to(110.0), 0.5);
}

#[test]
fn energy_is_counted_and_can_be_cleared() {
    let bench = bench("", "load_torque = 9");
    let kilowatts = 9.0 * 1500.0 * TAU / 60.0 / 1000.0;
    near(bench.command(6, 1500).step(360_500).get("P017"), kilowatts / 10.0, 0.001);
    bench
        .set("P804=energy")
        .step(1)
        .has("P017=0 P804=0 P015=0.1")
        .set("P804=hours")
        .step(1)
        .has("P015=0");
}
