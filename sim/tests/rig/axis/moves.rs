//! Travel commands, the position loop and the stops.

use super::{axis, axis_with};
use crate::bench::{Bench, near};

#[test]
fn parameter_writes_alone_position() {
    let bench = Bench::of("movidrive-b", "", "inputs = { DI01 = 1, DI03 = 1 }");
    for (index, value) in [(8574, 13), (8629, 750_000), (11492, 40_960)] {
        assert_eq!(bench.service(0x33, index, value), Ok(value));
    }
    // 250 ms and 6400 increments to 750 rpm.
    bench.set("DI00=1").step(500).has("state=10 speed=750 H491=19200 H511=19200 H473.19=0");
    assert_eq!(bench.arrive().service(0x31, 8320, 0), Ok(40_960));
}

#[test]
fn relative_travel_counts_from_the_target() {
    let program = "GOA WAIT #50000 / GOR NOWAIT #-8000 / SET H1 = H492 / BMOV H2.0 = H473.19 \
        / SET H3 = 4 / SET H4 = 100 / GOR NOWAIT H4 / GOR WAIT [H3] / SET H5 = H511 / M1: JMP UNCONDITIONED, M1";
    let bench = axis("P938 = 9").assemble(program);
    bench.step(5000).has("H1=42000 H2=0 H492=42200 H511=42200");
    // A waiting command ends on entering the window of 50.
    near(bench.get("H5"), 42_250.0 - 3.0, 3.0);
}

#[test]
fn a_waiting_relative_command_counts_once_though_interrupted() {
    let program = "tick() { H1++; }\nmain() { T0_Reload = 7; Timer_0 = 7; _SetInterrupt(SI_TIMER0, tick); \
        _GoRel(GO_WAIT, 4096); H2 = 1; while (1); }";
    axis("").compile(program).step(2000).has("H511=4096 H2=1");
}

#[test]
fn constants_are_in_user_units() {
    // The manual's hoist: 1000 mm are 1000 x 2048000 / 15708 increments.
    let bench =
        axis("").assemble("NUMERATOR: 2048000 DENOMINATOR: 15708 UNIT: mm / GOA WAIT #1000 mm");
    bench.step(3000).has("H511=130379");
}

#[test]
fn in_position_is_the_window_round_the_target() {
    let bench = axis("P922 = 1024, P620 = 'in-position', P873 = 'status-word-3'");
    // Of 1500 ms, the last 100 cover 1024 increments.
    assert_eq!(bench.step(1).has("H473.19=1").set("H492=102400").until("H473.19", 1.0), 1400);
    bench.step(200).has("DO01=1 PI1=0x0A1A").set("DI00=0").step(500).has("H473.19=1");
    bench.set("machine_position=103425").step(1).has("H473.19=0");
    Bench::new("").step(1).has("H473.19=0");
}

#[test]
fn the_lag_is_what_feed_forward_leaves_to_the_gain() {
    for (parameters, lag) in [
        ("", 0),
        ("P915 = 0", 3000),
        ("P915 = 80", 600),
        ("P915 = 0, P910 = 2", 750),
        ("P915 = 110", 300),
        ("P915 = 0, P916 = 'jerk-limited'", 3000),
        ("P915 = 0, P916 = 'sine'", 0),
    ] {
        let bench = axis(parameters);
        bench.set("H492=400000").step(2000).has(&format!("H495={lag} speed=1500"));
        bench.arrive().has("H511=400000");
    }
}

#[test]
fn p302_limits_the_travel_speed_and_the_override_scales_it() {
    axis("P913 = 6000").set("H492=9000000").step(2000).has("speed=3300 H495=0");
    let bench = axis("P930 = 'on', P913 = 1000");
    bench.set("H492=9000000").step(100).has("speed=0").is_held_by("the override is on");
    for (volts, rpm) in [(10.0, 1500.0), (4.0, 600.0)] {
        near(bench.set(&format!("AI1={volts}")).step(1000).get("speed"), rpm, 0.01);
    }
}

#[test]
fn travel_goes_on_across_the_end_of_the_number_circle() {
    let program = "main() { H0 = 2147400000; _SetSys(SS_ACTPOS, H0); _GoRel(GO_WAIT, 200000); _GoRel(GO_WAIT, 200000); while (1); }";
    let bench = axis("").compile(program);
    bench
        .step(1500)
        .has("speed=1500")
        .step(5000)
        .has("H511=-2147167296 machine_position=400000 fault=0");
}

/// At 1500 rpm and 76,800 increments, H9 gives an axis stop.
fn stopped_by(stop: &str) -> Bench {
    let program = format!(
        "M1: JMP H9 != 1, M1 / ASTOP {stop} / M2: JMP H9 != 2, M2 / ASTOP IPOS ENABLE / M3: JMP UNCONDITIONED, M3"
    );
    let bench = axis("P136 = 0.4, P131 = 3, P912 = 0.6").assemble(&program);
    bench.set("H492=900000").step(998).set("H9=1").step(2).has("H511=76800").step(3000);
    bench
}

#[test]
fn the_four_axis_stops() {
    // A ramp of 1 s stops 1500 rpm in 25,600 increments.
    let rapid = stopped_by("RAPID STOP");
    rapid.has("H511=87040 H492=900000 state=2 DB00=0 H473.19=1");
    rapid.set("H9=2").step(10).has("H473.19=0").arrive().has("H511=900000");

    let hold = stopped_by("HOLD CONTROL");
    near(hold.has("H492=900000 state=7 DB00=1 H473.19=0").get("H511"), 153_600.0, 1.0);
    hold.set("H9=2").arrive().has("H511=900000");

    let at_position = stopped_by("TARGET POSITION");
    at_position.has("H511=92160 H492=92160 state=10 DB00=1 H473.19=1 H484=0");
}

#[test]
fn a_stop_that_is_given_over_and_over_stops_on_the_ramp() {
    for kind in ["linear", "sine", "squared", "jerk-limited"] {
        let bench = axis(&format!("P916 = '{kind}', P933 = 0.2"))
            .assemble("M1: JMP H9 == 0, M1 / M2: ASTOP TARGET POSITION / JMP UNCONDITIONED, M2");
        bench.set("H492=900000").step(998).set("H9=1").step(2000).has("speed=0 H473.19=1");
        near(bench.get("H511"), 102_400.0, 1.0);
    }
}

#[test]
fn a_position_stop_is_not_completed_in_a_fault() {
    axis("")
        .assemble("WAIT 10 / ASTOP TARGET POSITION / SET H1 = 1")
        .set("fault=1")
        .step(100)
        .has("H1=0");
}

#[test]
fn the_target_outlasts_an_interruption_which_p924_can_report() {
    let bench = axis("");
    bench
        .set("H492=400000")
        .step(1000)
        .set("DI01=0")
        .step(2000)
        .has("fault=0 H511=128000 H491=128000");
    bench.set("DI01=1").arrive().has("H511=400000");
    bench.set("P924=on DI01=0").step(500).has("fault=0");
    bench.set("DI01=1 H492=0").step(100).set("DI01=0").step(1).has("fault=123");
}

#[test]
fn the_reset_of_a_fault_deletes_the_target_and_the_position() {
    let bench = axis("");
    bench.set("H492=400000").step(1000).set("fault=26").step(2000).set("P840=1").step(2000);
    bench.has("fault=0 state=10 speed=0 H511=0 H492=0 H473.19=1 machine_position=128000");
}

#[test]
fn a_change_to_positioning_in_flight_stops_on_the_positioning_ramp() {
    let program = "main() { H0 = 13; while (!H9); _SetSys(SS_OPMODE, H0); while (1); }";
    let bench = Bench::on_sbus("P700 = 'cfc'").compile(program);
    bench.command(6, 1500).step(998).set("H9=1").step(3000).has("state=10 speed=0 H473.19=1");
    near(bench.get("H511"), 51_200.0 + 25_600.0, 210.0);
}

#[test]
fn without_ipos_in_the_mode_nothing_moves() {
    let bench = Bench::new("P301 = 0").compile("main() { _GoAbs(GO_WAIT, 1000); while (1); }");
    bench.step(500).has("H511=0 H492=1000").has_warned("p.ipc:3: the axis does not move");
    bench.is_held_by("it was told to position, but P700 is vfc");
}

#[test]
fn an_axis_with_nothing_to_do_says_so() {
    let bench = axis("P903 = 5");
    bench
        .step(1)
        .is_held_by("it stands at its target (H492 is 0)")
        .is_held_by("it is not referenced");
    assert_eq!(bench.reference().causes().len(), 1);
    assert_eq!(bench.set("H492=5000").causes(), [""; 0]);
    bench.set("P913=0").is_held_by("P913 is 0 rpm");
}

#[test]
fn positioning_needs_a_motor_encoder() {
    let bench = axis_with("", "motor = { encoder = 'none' }");
    bench.step(5).has("fault=14").is_held_by("P700 is cfc-ipos, which needs an encoder");
}

#[test]
fn a_loaded_axis_drifts_under_a_cyclic_position_stop() {
    let cyclic = "main() { while (1) _AxisStop(AS_PSTOP); }";
    let once = "main() { _AxisStop(AS_PSTOP); while (1); }";
    // The assumed rate is an increment in 100 ms.
    for (program, weight, drift) in
        [(cyclic, 5, -50), (cyclic, -5, 50), (cyclic, 0, 0), (once, 5, 0)]
    {
        let bench = axis_with("P938 = 9", &format!("machine = {{ weight = {weight} }}"));
        bench.step(500);
        let bench = bench.compile(program);
        bench.step(5050).has(&format!("machine_position={drift}"));
        let has_warned =
            bench.events("warning").iter().any(|it| it.contains("p.ipc:3: the loaded axis drifts"));
        assert_eq!(has_warned, drift != 0);
    }
}

#[test]
fn p203_delays_the_feed_forward() {
    // At 3 rpm in a ms, 20 ms are 60 rpm, which the gain of 0.5 makes of 120 increments.
    let bench = axis("P203 = 0.02");
    near(bench.set("H492=400000").step(450).get("H495"), 120.0, 1.0);
    bench.step(1500).has("H495=0").arrive().has("H511=400000 speed=0");
}

#[test]
fn parameter_set_2_does_not_position() {
    let bench = axis("P701 = 'cfc-ipos', P903 = 5");
    bench.set("DI00=0 H484.7=1").step(10).set("DI00=1 H492=5000").step(1000);
    bench.has("H473.8=1 H511=0 H473.19=0").has_warned("parameter set 2");
    assert_eq!(bench.causes(), ["positioning does not run in parameter set 2"]);
    bench.set("H484.18=1").step(100).has("H473.20=0");
    bench.set("DI00=0 H484.7=0").step(10).set("DI00=1").step(1000).has("H511=0 H492=0");
    bench.set("H492=5000").arrive().has("H511=5000");
}

#[test]
fn a_movitrac_tells_that_it_cannot_position() {
    for write in ["H492=5000", "H484.18=1"] {
        let bench = Bench::movitrac("P301 = 0");
        bench.set(write).step(10).has_warned("only a MOVIDRIVE B positions");
        bench.is_held_by("it was told to position, which a MOVITRAC B cannot");
    }
}
