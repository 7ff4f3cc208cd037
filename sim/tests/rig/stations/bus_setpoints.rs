//! The ramp types that take a setpoint from a bus in every period of P888.

use super::*;
use crate::bench::near;

const SYNC: u16 = 100;
const BY_WORDS: &str = "P100 = 'sbus', P871 = 'position-high', P872 = 'position-low'";

fn axis(kind: &str, parameters: &str) -> Plant {
    let parameters = format!("P700 = 'cfc-ipos', P916 = '{kind}', P885 = {SYNC}, {parameters}");
    let plant = Plant::new(&[mdx("s", 1, &parameters, "")]);
    plant.step(20);
    plant
}

/// Sends each position as synchronous PO data, and returns H491 of every cycle.
fn by_words(plant: &Plant, period: u64, positions: &[i32]) -> Vec<f64> {
    let period = |position| {
        plant.can(13, &format!("0006{position:08X}"));
        plant.can(SYNC, "");
        (0..period).map(|_| plant.step(1).get("s.H491")).collect::<Vec<_>>()
    };
    positions.iter().flat_map(period).collect()
}

#[test]
fn positions_are_interpolated_linearly_over_p888() {
    for kind in ["bus-ramp", "position-interpolation-12-bit"] {
        let setpoints = by_words(&axis(kind, BY_WORDS), 5, &[10, 30, 25]);
        let expected = [2, 4, 6, 8, 10, 14, 18, 22, 26, 30, 29, 28, 27, 26, 25];
        assert_eq!(setpoints, expected.map(f64::from));
        let setpoints = by_words(&axis(kind, &format!("{BY_WORDS}, P888 = 0.01")), 10, &[-10]);
        assert_eq!(setpoints, (1..=10).map(|n| f64::from(-n)).collect::<Vec<_>>());
    }
}

#[test]
fn synchronous_data_wait_for_the_identifier_of_p885() {
    let plant = axis("bus-ramp", BY_WORDS);
    plant.can(13, "000600000064");
    plant.can(0, "");
    plant.step(50).has("s.H499=0 s.H491=0").can(SYNC, "");
    plant.step(500).has("s.H499=100 s.H491=100 s.H511=100");
}

#[test]
fn mode_2_makes_up_for_the_dead_time() {
    let positions: Vec<_> = (1..=20).map(|n| 50 * n).collect();
    for (mode, last) in [("mode-1", 1000.0), ("mode-2", 1050.0)] {
        let plant = axis("position-interpolation-12-bit", &format!("{BY_WORDS}, P917 = '{mode}'"));
        assert_eq!(by_words(&plant, 5, &positions).last(), Some(&last));
    }
}

#[test]
fn with_16_bits_a_turn_has_65536_steps() {
    let plant = axis("position-interpolation-16-bit", BY_WORDS);
    by_words(&plant, 5, &(1..=128).map(|n| 512 * n).collect::<Vec<_>>());
    plant.step(500).has("s.H511=4096 s.H491=4096");
    near(plant.get("s.H508"), 65_536.0, 8.0);
}

#[test]
fn a_follower_takes_position_and_sync_from_scom() {
    let follower = "P700 = 'cfc-ipos', P916 = 'position-interpolation-12-bit', P885 = 100";
    let plant = Plant::new(&[leader(""), mdx("s", 2, follower, "")]);
    plant.run("s", &(receive(1025, 4, 499) + START));
    plant.run("m", &(cyclic(1025, 5, 0, 4, 511) + &cyclic(100, 5, 0, 0, 0) + START));
    plant.set("m.H524=3000").step(1000).has("s.fault=0").has_not_warned();
    for _ in 0..10 {
        // Each position is reached one period after it was taken.
        near(plant.step(1).get("m.H511") - plant.get("s.H491"), 5.0 * speed(600.0), 1.5);
        near(plant.get("s.speed"), 600.0, 5.0);
    }
    plant.allocates_nothing();
    plant
        .set("m.H524=0")
        .step(1000)
        .is_held_by("s", "P916 is position-interpolation-12-bit, and what");
    assert_eq!(plant.get("s.H511"), plant.get("m.H511"));
}

#[test]
fn p918_names_another_variable() {
    axis("bus-ramp", "P918 = 20").set("s.H20=40").step(500).has("s.H511=40");
}

#[test]
fn speeds_are_interpolated_from_a_word_or_from_h499() {
    for (parameters, by_word) in [("P100 = 'sbus'", true), ("", false)] {
        let plant = axis("speed-interpolation", parameters);
        if by_word {
            plant.can(13, "000601F4");
        } else {
            plant.set("s.H499=500");
        }
        plant.can(SYNC, "");
        let speeds: Vec<_> = (0..6).map(|_| plant.step(1).get("s.speed")).collect();
        assert_eq!(speeds, [20.0, 40.0, 60.0, 80.0, 100.0, 100.0]);
    }
}

#[test]
fn a_setpoint_that_jumps_is_a_lag_error() {
    let plant = axis("bus-ramp", BY_WORDS);
    by_words(&plant, 5, &[20_000]);
    plant.step(2).has("s.fault=42");
}
