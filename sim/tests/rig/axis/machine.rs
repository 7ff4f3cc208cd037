//! Weight, stops, jams and sensors, and how the drive answers them.

use std::f64::consts::TAU;

use super::{axis, axis_with, track};
use crate::bench::{Bench, ON_SBUS, near};

#[test]
fn a_weight_takes_the_same_torque_up_down_and_at_rest() {
    let hoist = axis_with("", "machine = { weight = 6 }\nmotor = { load_torque = 1 }");
    hoist.step(100).has("P005=50 H511=0");
    hoist
        .set("H492=400000")
        .step(1000)
        .has("P005=70")
        .arrive()
        .set("H492=0")
        .step(1000)
        .has("P005=50");
}

#[test]
fn a_hoist_falls_if_its_brake_is_too_weak() {
    let hoist = |brake| {
        axis_with(
            "",
            &format!(
                "machine = {{ weight = 6, travel = [-50000, 0] }}\nmotor = {{ inertia = 0.1, brake_torque = {brake} }}"
            ),
        )
    };
    hoist(7).set("power=off").step(1000).has("machine_position=0");
    let weak = hoist(4);
    // 20 rad/s².
    near(weak.set("power=off").step(1000).get("machine_position"), -10.0 / TAU * 4096.0, 1.0);
    weak.step(5000).has("machine_position=-50000 speed=0");
}

#[test]
fn a_jam_is_a_lag_error_or_else_speed_monitoring_or_else_overload() {
    let jammed = |parameters| {
        let bench = axis(parameters);
        bench.set("H492=90000000").step(1000).set("jam=1");
        bench
    };
    // 5000 increments at 102.4 a cycle.
    assert_eq!(jammed("").is_held_by("the machine is jammed").until("fault", 42.0), 50);
    assert_eq!(jammed("P923 = 0").until("fault", 8.0), 1001);
    near(jammed("P923 = 0, P500 = 'off'").until("fault", 44.0) as f64, 60_000.0, 300.0);
    let brief = jammed("");
    brief.step(20).has("speed=0 P004=150 H495=2048").set("jam=0").step(1000).has("fault=0 H495=0");
}

#[test]
fn a_load_can_be_changed_in_flight() {
    let bench = axis("");
    bench
        .set("H492=90000000")
        .step(1000)
        .set("load_torque=8")
        .step(10)
        .has("P005=80 load_torque=8");
    bench
        .set("weight=3 inertia=0.01")
        .step(10)
        .has("P005=110")
        .set("weight=9")
        .until("fault", 42.0);
    bench.is_held_by("its limits allow 14.70 Nm, and the load takes 17 Nm");
    assert!(bench.try_set("inertia=0").unwrap_err().contains("out of range"));
}

#[test]
fn torque_control_presses_against_a_hard_stop() {
    let more = "machine = { travel = [-1000, 30000] }";
    let bench = Bench::with("P700 = 'cfc-torque', P100 = 'ipos'", more);
    // H524 counts 0.01 %.
    bench.set("H524=3500").step(5000).has("machine_position=30000 speed=0 P005=35 fault=0 state=6");
    bench.is_held_by("the machine is at its CW hard stop");
    bench.set("H524=-200").step(5000).has("machine_position=-1000 P005=-2");
    Bench::with(ON_SBUS, more).command(6, 600).until("fault", 8.0);
}

#[test]
fn the_machine_keeps_its_place_without_power() {
    let bench = track("", "start = 3000");
    bench.set("H492=12000").arrive().has("DI03=1").set("power=off").step(100).set("power=mains");
    bench.step(100).has("H511=0 H492=0 machine_position=15000 DI03=1");
    assert!(bench.try_set("DI03=0").unwrap_err().contains("the machine drives"));
    bench.set("power=24v machine_position=100001").step(1).has("H511=85001 DI03=0 DI04=0 DI05=1");
}

#[test]
fn sensors_come_round_with_the_period() {
    let machine = "machine = { period = 1000.5, sensors = [{ input = 'DI04', from = -10, to = 10, inverted = true }] }";
    let bench = axis_with("", machine);
    for (place, level) in
        [(0, 0), (11, 1), (990, 1), (991, 0), (200_100, 0), (200_111, 1), (-2001, 0)]
    {
        bench.set(&format!("machine_position={place}")).has(&format!("DI04={level}"));
    }
}

#[test]
fn p350_turns_the_shaft_and_not_the_count() {
    axis("P350 = 'on'").set("H492=5000").arrive().has("H511=5000 machine_position=-5000");
}
