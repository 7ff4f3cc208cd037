//! A MOVIMOT alone on a line.

use super::*;
use crate::bench::near;

fn alone() -> Plant {
    let plant = Plant::new(&[movimot(1)]);
    plant.step(5);
    plant
}

/// Sends an acyclic telegram, lets the drive act on it, and returns the PI words after that.
fn answer_after(plant: &Plant, words: &str, ms: u64) -> Vec<u8> {
    plant.serial(&format!("020185{words}"));
    plant.step(ms).serial(&format!("020185{words}"))[3..9].to_vec()
}

#[test]
fn the_published_telegram_runs_it_at_half_speed_on_a_ramp_of_3_s() {
    let plant = alone();
    let answer = plant.serial("020185000620000BB8");
    // As published, up to the high byte of PI3: that tells of its brake and of its terminals.
    assert_eq!((&answer[..7], answer[8]), (&bytes("1D018502060000")[..], 0x06));
    // The ramp is for 50 Hz, or 1500 rpm.
    near(plant.until("m1.speed == 750") as f64, 1500.0, 5.0);
}

#[test]
fn with_two_words_its_own_ramp_applies() {
    let plant = alone();
    plant.serial("0201830006C000");
    near(plant.until("m1.speed == -1500") as f64, 1000.0, 5.0);
}

#[test]
fn the_status_words() {
    let plant = alone();
    // Brake applied, ready relay, R and L. Then enabled, with 30 % of magnetising current.
    assert_eq!(answer_after(&plant, "000000000064", 10), bytes("0206 0000 0F06"));
    assert_eq!(answer_after(&plant, "000620000064", 500), bytes("0407 012C 0E07"));
    plant.set("m1.fault=7 m1.F2=1");
    assert_eq!(answer_after(&plant, "000620000064", 500), bytes("0724 0000 1D24"));
    assert_eq!(answer_after(&plant, "004000000064", 10)[..2], bytes("0206"));
    plant.set("m1.power=24v");
    assert_eq!(answer_after(&plant, "000000000064", 10)[0], 0);
}

#[test]
fn a_low_terminal_bars_its_direction() {
    let plant = alone();
    plant.set("m1.L=0").serial("0201850006E0000064");
    plant.step(300).has("m1.speed=0").is_held_by("m1", "terminal L is low");
    plant.serial("020185000620000064");
    plant.step(300).has("m1.speed=750");
}

#[test]
fn cyclic_telegrams_arm_its_timeout_of_1_s_and_an_acyclic_one_ends_it() {
    let plant = alone();
    plant.serial("020105000620000064");
    near(plant.step(500).until("m1.speed < 750") as f64, 500.0, 5.0);
    plant
        .step(500)
        .has("m1.speed=0 m1.fault=0")
        .is_held_by("m1", "no cyclic telegram has come for 1 s");
    let ready_relay = plant.serial("020105000620000064")[7] & 2;
    assert_eq!(ready_relay, 0);
    plant.step(500).has("m1.speed=750").serial("020185000620000064");
    plant.step(5000).has("m1.speed=750");
}

#[test]
fn addresses_and_groups() {
    for (address, running, answers) in [
        ("02", [0, 0, 1], true),
        ("65", [0, 1, 0], false),
        ("FF", [0, 1, 1], false),
        ("00", [0; 3], true),
    ] {
        let plant = Plant::new(&[movimot(0), movimot(1), movimot(2)]);
        let answer = plant.serial(&format!("02{address}85000620000064"));
        let speeds = ["m0.speed", "m1.speed", "m2.speed"].map(|name| plant.step(200).get(name));
        assert_eq!(
            (speeds, !answer.is_empty()),
            (running.map(|n| f64::from(750 * n)), answers),
            "{address}"
        );
        plant.is_held_by("m0", "at address 0 it ignores PO data");
    }
}

#[test]
fn it_takes_two_or_three_words_and_acyclic_reads() {
    let plant = alone();
    for unknown in ["0201010006", "0201810006", "0201063100206C00000000"] {
        assert_eq!(plant.serial(unknown), [0; 0]);
    }
    assert_eq!(plant.serial("0201863100206C00000000")[7..11], 822_609_711u32.to_be_bytes());
    assert_eq!(plant.serial("02018632002116000009C4")[3..11], bytes("B2002116 08000011"));
}

#[test]
fn why_tells_of_its_master() {
    let plant = alone();
    plant.is_held_by("m1", "no master has sent it PO data").serial("02018300022000");
    plant.is_held_by("m1", "control word 0x0002 stops it");
}
