//! A ramp time is the time for 3000 rpm, so a change of n rpm takes n / 3000 of it.

use crate::bench::{Bench, near};

#[test]
fn the_four_ramps_of_t11() {
    let bench = Bench::on_sbus("P130 = 0.7, P131 = 1.1, P132 = 3, P133 = 0.3");
    assert_eq!(bench.command(6, 1500).until("speed", 1500.0), 350);
    assert_eq!(bench.command(6, 300).until("speed", 300.0), 440);
    assert_eq!(bench.command(6, -600).until("speed", -600.0), 110 + 600);
    assert_eq!(bench.command(6, 900).until("speed", 900.0), 60 + 210);
}

#[test]
fn each_stop_has_its_ramp() {
    for (stop, rpm_after_100_ms) in [
        ("PO1=2", 1200),
        ("PO1=4", 900),
        ("DI03=0", 900),
        ("DI01=0", 1200),
        ("fault=26", 500),
        ("PO1=0x12", 1470),
    ] {
        let bench = Bench::on_sbus("P131 = 1, P136 = 0.5, P137 = 0.3");
        bench.command(6, 1500).step(1000).set(stop).step(100).has("state=2 H473.3=1");
        assert_eq!(bench.get("speed"), f64::from(rpm_after_100_ms), "{stop}");
    }
}

#[test]
fn t12_and_its_s_curves() {
    for (pattern, ms) in [(0, 1000.0), (1, 1240.0), (2, 1400.0), (3, 1580.0)] {
        let bench = Bench::on_sbus(&format!("P134 = 1, P135 = {pattern}, P302 = 3000"));
        bench.command(0x16, 3000).step(ms as u64 / 2).has("PI1=0x040F");
        near(bench.get("speed"), 1500.0, 4.0);
        assert_eq!(bench.get("H473.26") == 1.0, pattern > 0);
        near(ms / 2.0 + bench.until("speed", 3000.0) as f64, ms, 3.0);
    }
}

#[test]
fn a_ramp_in_the_process_data_replaces_t11() {
    let bench = Bench::on_sbus("P872 = 'ramp', P136 = 1");
    assert_eq!(bench.po([6, 7500, 0x0578]).until("speed", 1500.0), 700);
    bench.po([0, 7500, 0x0578]).step(100).has("speed=1200");
}

#[test]
fn p138_keeps_vfc_ramps_at_100_ms_or_more() {
    assert_eq!(Bench::on_sbus("P130 = 0.06").command(6, 1500).until("speed", 1500.0), 30);
    assert_eq!(Bench::on_sbus("P130 = 0.06, P138 = 1").command(6, 1500).until("speed", 1500.0), 50);
}

#[test]
fn the_motor_waits_for_the_brake_and_holds_until_it_has_applied() {
    let bench = Bench::on_sbus("P731 = 0.15, P732 = 0.3");
    bench
        .command(6, 600)
        .step(1)
        .has("DB00=1 H473.3=1")
        .step(149)
        .has("speed=0")
        .step(400)
        .has("speed=600");
    // The brake takes over at the start/stop speed of 60 rpm.
    assert_eq!(bench.command(2, 600).until("DB00", 0.0), 360 + 1);
    assert_eq!(bench.has("speed=0").until("H473.3", 0.0), 300);
}

#[test]
fn a_controlled_motor_ramps_to_zero_and_stays_on_without_the_brake_function() {
    let bench = Bench::on_sbus("P700 = 'cfc'");
    assert_eq!(bench.command(6, 600).step(400).command(2, 0).until("DB00", 0.0), 400 + 1);
    let bench = Bench::on_sbus("P700 = 'cfc', P730 = 0");
    bench.command(6, 600).step(400).command(2, 0).step(2000).has("state=2 speed=0 DB00=1 H473.3=1");
}

#[test]
fn hold_control_ramps_down_and_keeps_the_place() {
    let bench = Bench::on_sbus("P700 = 'cfc'");
    // A triangle of 0.8 s and 600 rpm is 4 turns.
    bench.command(6, 600).step(400).command(0xE, 600).step(400).has("state=7 speed=0 H511=16384");
    bench.step(5000).has("speed=0 H511=16384 DB00=1");
}

#[test]
fn hold_control_pulls_back_with_the_gain_of_p210() {
    for (gain, reversed) in [(0.1, 0), (0.4, 0), (0.4, 1)] {
        let bench = Bench::on_sbus(&format!("P700 = 'cfc', P210 = {gain}, P350 = {reversed}"));
        bench.command(0xE, 0).step(100).set("machine_position=100").step(50);
        let left = 100.0 * (-50.0 * gain * 4096.0 / 60_000.0_f64).exp();
        near(bench.get("machine_position"), left, 1.5);
    }
}
