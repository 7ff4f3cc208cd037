//! The ramp types against their closed forms, and their limits under any sequence of targets.

use std::f64::consts::PI;

use proptest::prelude::*;

use super::{axis, rate, speed};
use crate::bench::{Bench, near};

/// Each with its steepest acceleration over the linear ramp's.
const TYPES: [(&str, f64); 4] =
    [("linear", 1.0), ("sine", PI / 2.0), ("squared", 1.5), ("jerk-limited", 1.0)];

/// A trapezoid, or a triangle if the way is short.
fn linear_ms(distance: f64, top: f64, up: f64, down: f64) -> f64 {
    let both = 1.0 / up + 1.0 / down;
    let peak = top.min((2.0 * distance / both).sqrt());
    distance / peak + peak * both / 2.0
}

/// The profile's own speed, finer than H491 could show it.
fn profiled(parameters: &str) -> Bench {
    let more = "options = ['dio11b']";
    super::axis_with(&format!("P640 = 'ramp-input', {parameters}"), more)
}

#[test]
fn move_times_agree_with_the_closed_forms() {
    for (kind, _) in TYPES {
        for distance in [1, 37, 4096, 50_000, 76_800, 409_600, -409_600, 5_000_001] {
            for (first, second, jerk) in [(1000, 1000, 5), (400, 1100, 150), (2500, 300, 100)] {
                let bench = axis(&format!(
                    "P916 = '{kind}', P914 = 900, 8628 = {first}, 8696 = {second}, P933 = {}",
                    f64::from(jerk) / 1000.0
                ));
                let down = if matches!(kind, "sine" | "squared") { first } else { second };
                let top = speed(if distance > 0 { 1500.0 } else { 900.0 });
                let expected = linear_ms(
                    f64::from(distance).abs(),
                    top,
                    rate(first.into()),
                    rate(down.into()),
                ) + if kind == "jerk-limited" { jerk.into() } else { 0.0 };
                // P924 trips if the enable goes while the profile still runs.
                let is_running_after = |ms: f64| {
                    bench.set("power=off power=mains P924=on").set(&format!("H492={distance}"));
                    bench.step(ms as u64).set("DI01=0").step(1).get("fault") == 123.0
                };
                let case = format!("{kind}, {distance}, {first}: {expected} ms");
                assert!(is_running_after((expected - 1.0).ceil()), "{case}");
                assert!(!is_running_after(expected.ceil() + 1.0), "{case}");
            }
        }
    }
}

#[test]
fn each_type_has_its_shape() {
    // A quarter into the 500 ms that 1500 rpm take.
    for (kind, share) in [
        ("linear", 0.25),
        ("sine", (1.0 - (PI / 4.0).cos()) / 2.0),
        ("squared", 3.0 / 16.0 - 2.0 / 64.0),
        // The acceleration builds up over 100 ms, which costs 50.
        ("jerk-limited", 75.0 / 500.0),
    ] {
        let bench = axis(&format!("P916 = '{kind}', P933 = 0.1"));
        near(bench.set("H492=1000000").step(125).get("speed"), 1500.0 * share, 0.1);
        near(bench.step(1000).get("speed"), 1500.0, 0.01);
    }
}

#[test]
fn a_linear_ramp_takes_a_new_speed_and_ramp_in_flight() {
    // Mode 1 slows down with P911, and mode 2 with P912.
    for (mode, ms) in [("mode-1", 200), ("mode-2", 400)] {
        let bench = axis(&format!("P912 = 2, P917 = '{mode}'"));
        bench.set("H492=9000000").step(1000).set("P913=900").step(ms - 10);
        assert!(bench.get("speed") > 910.0);
        near(bench.step(10).get("speed"), 900.0, 0.01);
        near(bench.set("P911=3 P913=2000").step(500).get("speed"), 1400.0, 0.01);
    }
}

#[test]
fn the_other_types_keep_theirs_until_they_stand() {
    for kind in ["sine", "squared", "jerk-limited"] {
        let bench = axis(&format!("P916 = '{kind}'"));
        near(
            bench.set("H492=400000").step(1000).set("P913=600").step(1000).get("speed"),
            1500.0,
            0.01,
        );
        near(bench.arrive().set("H492=800000").step(1000).get("speed"), 600.0, 0.01);
    }
}

#[test]
fn a_target_that_is_too_near_is_passed_and_returned_to() {
    let bench = axis("");
    bench.set("H492=900000").step(1000).has("H511=76800").set("H492=80000");
    // Braking from 1500 rpm takes 25600 increments.
    bench.step(500).has("H511=102400").arrive().has("H511=80000");
}

#[test]
fn a_target_that_recedes_in_every_cycle_does_not_hold_up_a_rounded_ramp() {
    let bench = axis("P916 = 'sine'");
    for _ in 0..500 {
        bench.set(&format!("H492={}", bench.get("H511") + 409_600.0)).step(1);
    }
    near(bench.get("speed"), 1500.0, 0.1);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: proptest::test_runner::RngSeed::Fixed(4), ..ProptestConfig::default() })]

    #[test]
    fn any_targets_keep_the_limits_and_end_exactly(
        (kind, steepest) in proptest::sample::select(&TYPES[..]),
        ramps in [10..1500_u32, 10..1500_u32],
        (cw, ccw, jerk, is_mode_2) in (300..2900_u32, 300..2900_u32, 5..300_u32, any::<bool>()),
        targets in proptest::collection::vec(
            (prop_oneof![-60_000..60_000, -40..40], prop_oneof![1..4_u64, 1..500_u64]),
            1..12,
        ),
    ) {
        let bench = profiled(&format!(
            "P916 = '{kind}', 8628 = {}, 8696 = {}, P913 = {cw}, P914 = {ccw}, P933 = {}, \
             P917 = 'mode-{}', P923 = 0, P500 = 'off'",
            ramps[0], ramps[1], f64::from(jerk) / 1000.0, 1 + u8::from(is_mode_2),
        ));
        let shortest = if steepest > 1.0 { ramps[0] } else { ramps[0].min(ramps[1]) };
        // The analog output rounds to 0.3 rpm.
        let most_change = steepest * 3000.0 / f64::from(shortest) + 0.31;
        let (mut rpm, mut setpoint) = (0.0, 0.0);
        let signals = bench.0.select(&["d.AO1", "d.H491"]).unwrap();
        let mut cycle = || {
            let values = bench.step(1).0.sample(&signals).values;
            let (now, there) = (values[0].as_f64().unwrap() * 300.0, values[1].as_f64().unwrap());
            assert!((-f64::from(ccw) - 0.2..=f64::from(cw) + 0.2).contains(&now), "{now} rpm");
            assert!((now - rpm).abs() <= most_change, "from {rpm} to {now} rpm");
            // The setpoint is the integral of that speed, so it never jumps.
            near(there - setpoint, speed((now + rpm) / 2.0), 1.05 + speed(most_change) / 4.0);
            (rpm, setpoint) = (now, there);
            (rpm, setpoint)
        };
        for &(target, ms) in &targets {
            bench.set(&format!("H492={target}"));
            (0..ms).for_each(|_| _ = cycle());
        }
        let last = f64::from(targets[targets.len() - 1].0);
        prop_assert!((0..30_000).any(|_| cycle() == (0.0, last)));
        let is_settled = |bench: &Bench| bench.get("H511") == last && bench.get("speed") == 0.0;
        prop_assert!((0..100).any(|_| is_settled(bench.step(100))));
        bench.step(500).has(&format!("H491={last} H511={last} H495=0 speed=0 fault=0"));
    }
}
