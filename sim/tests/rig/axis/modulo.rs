//! The modulo function.

use super::{axis, axis_with};
use crate::bench::{Bench, near};

/// One turn of the output is 16 of the motor, so that a unit of H455 is an increment.
fn table(mode: &str) -> Bench {
    let bench = axis(&format!("P960 = '{mode}', P961 = 16"));
    bench.step(1);
    bench
}

#[test]
fn each_strategy_takes_its_way() {
    // From 0: H454, and the way in turns.
    for (mode, target, turns) in [
        ("short", 0x4000_u32, 0.25),
        ("short", 0xC000, -0.25),
        ("short", 0x7FFF, 0.5 - 1.0 / 65_536.0),
        ("short", 0x8000, 0.5),
        ("short", 0x8001, 1.0 / 65_536.0 - 0.5),
        ("short", 0x0001_0000, 1.0),
        ("short", 0xFFFF_0000, -1.0),
        ("short", 0x0003_4000, 3.25),
        ("cw", 0xC000, 0.75),
        ("cw", 0xFFFF, 1.0 - 1.0 / 65_536.0),
        ("cw", 0x0002_8000, 2.5),
        ("ccw", 0xFFFF_4000, -0.75),
        ("ccw", 0xFFFD_0000, -3.0),
    ] {
        let bench = table(mode);
        bench
            .set(&format!("H454={target}"))
            .step(1)
            .has(&format!("H454={} H473.19=0", target & 0xFFFF));
        bench.arrive().has(&format!("H511={} H455={}", turns * 65_536.0, target & 0xFFFF));
    }
}

#[test]
fn a_target_of_the_wrong_sign_is_f10() {
    for (mode, target) in [("cw", -1), ("ccw", 0x4000)] {
        table(mode).set(&format!("H454={target}")).step(1).has("fault=10").has_warned("H454");
    }
}

#[test]
fn only_whole_turns_that_are_written_over_and_over_go_on_for_ever() {
    for (target, speed) in [(0x4000, 0), (0x1_4000, 1500)] {
        let bench = table("cw").assemble(&format!("SET H454 = {target}"));
        near(bench.step(10_000).get("speed"), speed.into(), 0.1);
    }
}

#[test]
fn bit_0_keeps_the_target_through_an_interruption() {
    for keeps in [0, 1] {
        let bench = table("cw");
        bench
            .set(&format!("H453={keeps} H454=0xF000"))
            .step(200)
            .set("DI01=0")
            .step(2000)
            .set("DI01=1")
            .step(3000);
        // 600 rpm are reached after 4096 increments, and the rapid stop takes 8192.
        bench.has(if keeps == 1 { "H455=0xF000 H454=0xF000" } else { "H455=12288 H454=12288" });
    }
}

#[test]
fn bit_1_counts_in_parts_of_increments() {
    let bench = axis("P960 = 'ccw', P961 = 100, P962 = 3, H453 = 2");
    bench.step(1).set("H454=400600").arrive().has("H511=-3000 H455=400600 H456=400600");
}

#[test]
fn referencing_sets_h455_and_not_h511() {
    let bench = axis_with("P960 = 'short', P961 = 16, P900 = 0x4000", "machine = { start = 5000 }");
    bench.reference().has("H455=0x4000 H454=0x4000 H511=-904 machine_position=4096");
    bench.set("H456=0").step(1).has("H455=0");
}

#[test]
fn a_ratio_beyond_31_bits_is_warned_of() {
    axis("P960 = 'short', P961 = 1021977, P962 = 1360")
        .step(1)
        .set("H454=0x8000")
        .step(1)
        .has_warned("31 bits");
}

#[test]
fn no_increment_is_lost_in_100000_moves() {
    // A move of 0x333 is no whole number of increments. The count wraps on the way.
    let program = "main() { H2 = 2000000000; _SetSys(SS_ACTPOS, H2); _Wait(2); ModCount = 0; H2 = 0; \
        while (H1 < 100000) { H2 = H2 + 0x333 & 0xFFFF; ModTagPos = H2; _Wait(2); \
        _WaitSystem(SC_NOTPOS); H1++; } while (1); }";
    let parameters = "P960 = 'cw', P961 = 113553, P962 = 1088, P913 = 3000, P911 = 0.01, P912 = 0.01, P938 = 9, P922 = 500";
    let bench = axis_with(parameters, "motor = { inertia = 0.0001 }").compile(program);
    while bench.step(1_000_000).has("fault=0").get("H1") < 100_000.0 {}
    let exact = 100_000 * 0x333_i128 * 113_553 * 4096;
    let increments = (exact + 65_536 * 1088 - 1) / (65_536 * 1088);
    bench
        .step(1000)
        .has(&format!("machine_position={increments} H455={}", 100_000_i64 * 0x333 % 65_536));
    assert!(bench.get("H511") < 0.0);
}

#[test]
fn an_absolute_encoder_keeps_the_angle_beyond_the_wrap_of_its_count() {
    // A turn is 12288 increments, and 2^31 are 8192 more than whole turns.
    let parameters = "P960 = 'short', P961 = 3, P905 = -2147482648";
    let bench = axis_with(parameters, "motor = { encoder = 'hiperface' }");
    bench.step(1).set("H454=0xC000").step(1).arrive().has("machine_position=2024 H455=0xC000");
    assert!(bench.get("H511") < 0.0);
    bench.set("power=off").step(10).set("power=mains").step(5000).has("H455=0xC000");
    bench.set("H484.14=1").step(1).has("fault=29").set("P840=1").step(500).has("H455=0xC000");
    // A quarter turn back, without power and over the wrap.
    bench.set("power=off").step(10).set("machine_position=-1048").set("power=mains");
    bench.step(5000).has("H455=0x8000");
    bench.set("H454=0xC000").step(1).arrive().set("P903=5").reference().has("H455=0");
    bench.set("power=off").step(10).set("power=mains").step(5000).has("H455=0");
}

#[test]
fn p963_is_the_increments_of_a_turn_of_the_encoder() {
    let bench = axis("P960 = 'short', P961 = 16, P963 = 1024");
    bench.step(1).set("H454=0x4000").step(1).arrive().has("H511=4096 H455=0x4000");
}

#[test]
fn a_position_stop_gives_up_the_target_and_a_rapid_stop_may_keep_it() {
    for (stop, keeps) in [("TARGET POSITION", false), ("RAPID STOP", true)] {
        let program = format!(
            "WAIT 200 / ASTOP {stop} / WAIT 1000 / ASTOP IPOS ENABLE / M1: JMP UNCONDITIONED, M1"
        );
        let bench = table("cw").assemble(&program);
        bench.set("H453=1 H454=0xF000").step(1100).has("speed=0");
        let stopped_at = bench.get("H455");
        assert!(stopped_at < 20_000.0);
        let end = if keeps { 61_440.0 } else { stopped_at };
        assert_eq!(bench.step(3000).has("speed=0 H473.19=1").get("H455"), end, "{stop}");
    }
}

#[test]
fn an_axis_that_overshoots_turns_back_with_a_warning() {
    for (mode, far, near_by) in
        [("cw", 0x5_0000, 0x6500), ("ccw", 0xFFFB_0000_u32, 0xFFFF_9B00_u32)]
    {
        let bench = table(mode);
        // After 500 ms it has come 25,600 increments, and needs as many to stop.
        bench.set(&format!("H454={far}")).step(500).set(&format!("H454={near_by}"));
        assert_eq!(bench.step(400).events("warning"), [""; 0]);
        bench.step(3000).has(&format!("H455={}", near_by & 0xFFFF)).has_warned("turns back");
    }
    assert_eq!(table("cw").set("H454=0xC000").step(3000).events("warning"), [""; 0]);
}

#[test]
fn a_target_that_comes_without_the_enable_or_during_a_reference_travel_is_told() {
    let disabled = table("short");
    disabled.set("DI01=0").step(10).set("H454=100").step(1).has("H454=0");
    disabled.has_warned("the target in H454 is deleted");
    let referencing = axis_with("P960 = 'short', P961 = 16", "machine = { start = 4000 }");
    referencing.set("H484.18=1").step(100).set("H454=100").step(1).has_warned("the move is lost");
}
