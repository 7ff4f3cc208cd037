//! Where the speed comes from, and its limits.

use crate::bench::Bench;

fn settled(bench: &Bench) -> f64 {
    bench.step(3000).get("speed")
}

#[test]
fn published_codings_of_speed() {
    let bench = Bench::on_sbus("");
    assert_eq!(settled(bench.po([6, 0x07D0, 0])), 400.0);
    assert_eq!(settled(bench.po([6, 0xF15A, 0])), -750.0);
    bench.has("PI2=0xF15A P000=-750 8318=-750000 P002=-25");
    let bench = Bench::on_sbus("P871 = 'speed-percent', P874 = 'speed-percent'");
    assert_eq!(settled(bench.po([6, 0x1000, 0])), 375.0);
    assert_eq!(settled(bench.po([6, 0xD000, 0])), -1125.0);
    bench.has("PI2=0xD000");
}

#[test]
fn fixed_setpoints_by_terminal_control_word_and_h484() {
    let bench = Bench::new("P171 = 800");
    for (writes, rpm) in [
        ("DI04=1", 150),
        ("DI05=1", 1500),
        ("DI04=0", 750),
        ("H484.6=1", 800),
        ("DI01=0 DI02=1", -800),
    ] {
        assert_eq!(settled(bench.set(writes)), f64::from(rpm), "{writes}");
    }
    let bench = Bench::on_sbus("P170 = -200");
    for (word, rpm) in [(0x0806, 150), (0x1006, 750), (0x1806, 1500), (0x2806, -200), (0x2006, 333)]
    {
        assert_eq!(settled(bench.command(word, 333)), f64::from(rpm), "{word:X}");
    }
}

#[test]
fn speed_stays_between_p301_and_p302() {
    let bench = Bench::on_sbus("P301 = 100, P302 = 1000");
    for (asked, rpm) in [(3000, 1000), (-3000, -1000), (-20, -100), (0, 100)] {
        assert_eq!(settled(bench.command(6, asked)), f64::from(rpm));
    }
    assert_eq!(settled(Bench::on_sbus("P872 = 'max-speed'").po([6, 7500, 2000])), 400.0);
}

#[test]
fn the_motor_potentiometer_starts_at_the_minimum_speed() {
    for (remembers, rpm_after_a_stop) in [(0, 60.0), (1, 510.0)] {
        let bench = Bench::new(&format!(
            "P100 = 'motor-pot', P101 = 'sbus', P150 = 10, P152 = {remembers}"
        ));
        bench.command(6, 0).step(100).command(0x0206, 0).step(2000).has("speed=660");
        bench.command(0x0406, 0).step(1000).has("speed=510");
        assert_eq!(settled(bench.command(0x0606, 0)), 510.0);
        assert_eq!(settled(bench.command(0x0106, 0)), -510.0);
        assert_eq!(settled(bench.command(0, 0).step(2000).command(6, 0)), rpm_after_a_stop);
    }
}

#[test]
fn the_setpoint_stop_has_hysteresis() {
    let bench = Bench::on_sbus("P720 = 1, P721 = 100, P722 = 50");
    for (asked, rpm) in [(140, 0), (160, 160), (110, 110), (90, 0), (140, 0)] {
        assert_eq!(settled(bench.command(6, asked)), f64::from(rpm));
    }
    bench.has("state=2");
}

#[test]
fn h524_is_the_setpoint_in_steps_of_a_fifth_rpm() {
    assert_eq!(settled(Bench::new("P100 = 'ipos'").set("H524=-2000")), -400.0);
}

#[test]
fn setpoint_hold_keeps_the_last_setpoint() {
    let bench = Bench::on_sbus("");
    assert_eq!(settled(bench.command(6, 300).step(1).set("H484.20=1").command(6, 900)), 300.0);
    assert_eq!(settled(bench.set("H484.20=0")), 900.0);
}

#[test]
fn p350_turns_the_shaft_and_not_the_drives_view() {
    Bench::on_sbus("P350 = 1").command(6, 300).step(200).has("speed=-300 P000=300 H511=2048");
}

#[test]
fn a_position_in_the_process_data_lands_in_h499() {
    let bench = Bench::on_sbus("P871 = 'position-high', P872 = 'position-low'");
    assert_eq!(bench.po([0, 0xFFFD, 0xD000]).step(1).get("H499"), -35.0 * 4096.0);
}

#[test]
fn the_motor_potentiometer_can_leave_the_setpoint_stop() {
    let bench = Bench::new("P100 = 'motor-pot', P101 = 'sbus', P720 = 1, P301 = 0");
    assert_eq!(settled(bench.command(0x0206, 0).step(2001).command(6, 0)), 300.0);
}

#[test]
fn the_motor_potentiometer_has_a_ramp_each_way() {
    let inputs = "P603 = 'motor-pot-up', P604 = 'motor-pot-down'";
    let bench = Bench::new(&format!("P100 = 'motor-pot', {inputs}, P150 = 3, P151 = 6"));
    bench.step(100).set("DI04=1").step(1000).set("DI04=0").step(100).has("speed=1060");
    bench.set("DI05=1").step(1000).set("DI05=0").step(100).has("speed=560");
}
