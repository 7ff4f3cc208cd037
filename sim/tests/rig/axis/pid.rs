//! The PID controller, by its formula and in a closed loop.

use crate::bench::{Bench, near};

fn controller(parameters: &str) -> Bench {
    Bench::new(&format!("P275 = 'variable', P276 = 1, P260 = 'control', {parameters}"))
}

#[test]
fn the_proportional_path_with_its_scalings() {
    let bench = controller("P271 = 2000, P274 = 1.5, P277 = 2, P278 = 100, P263 = 0.5, P266 = 30");
    bench.set("H1=450").step(1).has("H551=1000 H542=1000 H524=1030 H559=8");
    bench.set("P270=variable H547=2 H2=1000").step(1).has("H542=250");
    Bench::new("H540 = 1, H546 = 4000").set("AI1=2.5").step(1).has("H551=2500 H524=1500");
}

#[test]
fn the_integral_gains_the_proportional_part_in_each_integral_time() {
    let bench = controller("P271 = 3, P264 = 0.128");
    bench.step(128).has("H543=0x30000 H524=6 H559=0").step(128).has("H524=9");
    bench.set("H543=0").step(64).has("H543=0x18000");
}

#[test]
fn the_derivative_follows_the_rate_of_the_error_and_the_filter_its_time() {
    let bench = controller("P265 = 0.02, P263 = 2");
    bench.step(1).set("H1=10").step(1).has("H544=-400").step(1).has("H544=0");
    let filtered = controller("P279 = 0.2");
    near(
        filtered.step(1).set("H1=10000").step(200).get("H551"),
        10_000.0 * (1.0 - (-1.0_f64).exp()),
        10.0,
    );
}

#[test]
fn each_limit_sets_its_bit() {
    for (writes, expected) in [
        ("H1=-5", "H551=0 H559.0=1"),
        ("H1=10001", "H551=10000 H559.1=1"),
        ("P271=2000 P263=32", "H542=32000 H559.2=1"),
        ("P271=5000 P264=0.001", "H543=655360000 H559.4=1 H559.3=0"),
        ("H1=2000", "H559.6=1 H559.7=1 H524=0"),
        ("P271=8000", "H559.6=0 H559.7=1 H524=7500"),
    ] {
        controller("").set(writes).step(5).has(expected);
    }
    controller("P265 = 0.03").step(1).set("H1=2000").step(1).has("H544=-32000 H559.5=1");
}

#[test]
fn a_step_response_leaves_h524_alone() {
    controller("P271 = 100").set("H540=2 H524=77").step(5).has("H542=100 H524=77");
}

#[test]
fn it_holds_a_speed_through_the_setpoint() {
    let program = "main() { _GetSys(H1, GS_ACTSPEED); }";
    let bench = controller("P100 = 'ipos', P271 = 5000, P277 = 0.5, P263 = 0.3, P264 = 0.2")
        .compile(program);
    near(bench.step(15_000).get("speed"), 1000.0, 0.3);
}
