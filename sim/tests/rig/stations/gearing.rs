//! A master at X14 or in a variable: internal synchronous operation and the electronic cam.

use super::*;
use crate::bench::near;

const GEAR: &str = "synchronous-operation";
const CAM: &str = "electronic-cam";

fn slave(kind: &str, more: &str) -> String {
    mdx("s", 2, &format!("P700 = 'cfc-ipos', P916 = '{kind}', P601 = 'ipos'"), more)
}

fn wired(kind: &str, follow: &str) -> Plant {
    let plant = Plant::new(&[
        leader(""),
        slave(kind, &format!("encoder_from = 'm'\nfollow = {{ {follow} }}")),
    ]);
    plant.step(20);
    plant
}

/// A cam of 512 increments a cycle, whose master is H20.
fn by_hand(curve: &str) -> Plant {
    let plant =
        Plant::new(&[slave(CAM, &format!("follow = {{ master = 'H20', cycle = 512, {curve} }}"))]);
    plant.step(20);
    plant
}

impl Plant {
    #[track_caller]
    fn passes(&self, points: &[(i32, i32)]) {
        for (master, slave) in points {
            self.set(&format!("s.H20={master}")).step(1).has(&format!("s.H491={slave}")).step(200);
        }
    }

    /// Runs SS_SPLINE on a structure at H100.
    fn spline(&self, mode: i32, count: i32, points: &[(i32, i32)]) -> &Self {
        let values =
            [mode, 0, 0, count].into_iter().chain(points.iter().flat_map(|&(x, y)| [x, y]));
        let statements: String =
            values.zip(100..).map(|(value, at)| format!("H{at} = {value};")).collect();
        self.start("s", &(statements + "_SetSys(SS_SPLINE, H100);")).step(200)
    }
}

#[test]
fn x14_counts_the_other_drives_motor_whatever_their_order() {
    let listener = mdx("s", 2, "P944 = 1", "encoder_from = 'm'");
    for tables in [[leader(""), listener.clone()], [listener, leader("")]] {
        let plant = Plant::new(&tables);
        let before = plant.set("m.H524=-3000").step(500).get("m.H511");
        assert_eq!(plant.step(1).get("s.H510"), 2.0 * before);
    }
}

#[test]
fn a_gear_keeps_its_ratio() {
    for (follow, ratio) in [("", 1.0), ("ratio = -0.5", -0.5), ("ratio = [7, 3]", 7.0 / 3.0)] {
        let plant = wired(GEAR, follow);
        plant.set("m.H524=3000").step(1000);
        near(plant.get("s.speed"), 600.0 * ratio, 0.5);
        near(plant.set("m.H524=0").step(1000).has("s.fault=0").angle(ratio), 0.0, 2.0);
    }
}

#[test]
fn a_slave_that_engages_on_a_running_master_makes_up_its_start() {
    let plant = wired("linear", "");
    plant.set("m.H524=3000").step(500).set("s.P916=synchronous-operation").step(1);
    let angle = plant.get("s.H511") - plant.get("s.H510");
    near(plant.step(1500).get("s.speed"), 600.0, 0.5);
    near(plant.get("s.H511") - plant.get("s.H510"), angle, speed(600.0) + 2.0);
}

#[test]
fn the_master_may_be_a_variable_that_scom_fills_and_that_wraps() {
    let plant = Plant::new(&[slave(GEAR, "follow = { master = 'H20', ratio = 2 }")]);
    plant.set("s.DI00=0 s.H20=0x7FFFFFF0").run("s", &(receive(1025, 4, 20) + START));
    plant.set("s.DI00=1").step(20).can(1025, "80000010");
    plant.step(500).has("s.H511=64");
}

#[test]
fn the_virtual_encoder_counts_h376_and_touch_probes_latch_it() {
    let plant = Plant::new(&[slave(GEAR, "follow = { master = 'H376', virtual_speed = 'H20' }")]);
    plant.run("s", "_TouchProbe(TP_EN1); _TouchProbe(TP_EN2);");
    // 150 rpm for 2 s are five turns.
    plant.set("s.H20=1500").step(2000).has("s.H376=20480").set("s.H20=0 s.DI02=1").step(500);
    plant.has("s.H501=20480 s.H500=0 s.H511=20480").set("s.H376=20500 s.DI03=0").step(1);
    plant.has("s.H501=20480 s.H500=20500");
}

#[test]
fn a_cam_interpolates_its_curve_and_goes_on_from_its_end() {
    let points =
        [(64, 50), (128, 100), (256, 100), (320, 250), (512, 200), (576, 250), (-128, 200)];
    by_hand("curve = [0, 100, 100, 400, 200]").passes(&points);
}

#[test]
fn a_cam_of_constant_slope_is_a_gear() {
    near(wired(CAM, "curve = [0, 2048]").turn_master().angle(0.5), 0.0, 1.0);
}

#[test]
fn spline_0_is_the_natural_cubic() {
    // Through (0, 0), (1, 1) and (2, 0) it is 3x/2 - x³/2, which is 11/16 at one half.
    let plant = by_hand("");
    plant.spline(1, 3, &[(0, 0), (256, 1600), (512, 0)]).has("s.H100=0");
    plant.passes(&[(128, 1100), (256, 1600), (384, 1100), (512, 0)]);
}

#[test]
fn spline_1_keeps_a_dwell_and_mode_2_fills_from_the_end() {
    let knots = [(0, 0), (128, 0), (256, 800), (512, 800)];
    by_hand("").spline(1, 0x84, &knots).passes(&[(64, 0), (192, 400), (300, 800), (400, 800)]);
    by_hand("").spline(2, 0x84, &knots).passes(&[(200, 0), (320, -400), (448, -800)]);
}

#[test]
fn a_spline_replaces_only_its_segment() {
    let plant = by_hand("curve = [0, 512]");
    plant.spline(1, 3, &[(128, 128), (192, 400), (256, 256)]);
    plant.passes(&[(100, 100), (192, 400), (300, 300)]);
}

#[test]
fn a_wrong_spline_is_an_illegal_command() {
    for (count, knots) in [
        (1, [(0, 0), (9, 9)]),
        (21, [(0, 0), (9, 9)]),
        (2, [(9, 0), (9, 9)]),
        (2, [(0, 0), (513, 9)]),
    ] {
        by_hand("").spline(1, count, &knots).has("s.fault=10");
    }
}

#[test]
fn why_tells_what_a_slave_lacks() {
    Plant::new(&[slave(GEAR, "")]).is_held_by("s", "no master's encoder is wired to it");
    by_hand("").is_held_by("s", "its electronic cam has no curve");
    wired(GEAR, "")
        .is_held_by("s", "P916 is synchronous-operation, and what it follows stands still");
}

#[test]
fn an_absurd_gear_is_a_lag_error() {
    let plant = Plant::new(&[slave(GEAR, "follow = { master = 'H20', ratio = [2000000000, 1] }")]);
    plant.step(20).set("s.H20=2000000000").step(100).has("s.fault=42");
}

#[test]
fn the_cam_in_a_vfc_mode_and_the_gear_beside_a_drs_do_not_run() {
    let follow = "follow = { master = 'H20', curve = [0, 4096] }";
    let in_vfc = mdx("s", 2, &format!("P700 = 'vfc-n-ipos', P916 = '{CAM}'"), follow);
    let beside_drs = slave(GEAR, &format!("options = ['drs11b']\n{follow}"));
    for (table, cause) in [
        (in_vfc, "the electronic cam does not run in a VFC mode"),
        (beside_drs, "internal synchronous operation does not run beside a DRS11"),
    ] {
        let plant = Plant::new(&[table]);
        plant.step(20).set("s.H20=100").step(500).has("s.H511=0").has_warned(cause);
        assert_eq!(plant.causes("s"), [cause]);
    }
    let gear_in_vfc = mdx("s", 2, &format!("P700 = 'vfc-n-ipos', P916 = '{GEAR}'"), follow);
    Plant::new(&[gear_in_vfc]).step(20).set("s.H20=100").step(500).has("s.H511=100");
}

#[test]
fn a_target_for_a_follower_is_told_with_its_line() {
    let plant = wired(GEAR, "");
    plant.run("s", "_GoAbs(GO_WAIT, 5000);").step(500).has("s.H511=0");
    plant.has_warned("p.ipc:6: the target is ignored, since P916");
}

#[test]
fn a_sync_telegram_beside_p970_is_warned_of() {
    let plant = Plant::new(&[mdx("s", 2, "P885 = 1, P970 = 'on'", "")]);
    plant.can(1, "");
    plant.step(1).has_warned("one interface only");
}

#[test]
fn a_ramp_type_that_cannot_run_is_f77_if_a_program_asks_for_that() {
    let plant = Plant::new(&[slave("linear", "options = ['drs11b']")]);
    plant.run("s", "_FaultReaction(77, FR_SWOFF_F);").has("s.fault=0");
    plant.set(&format!("s.P916={GEAR}")).step(1).has("s.fault=77");

    // The cause stands before the program has given the response.
    let plant = Plant::new(&[slave(GEAR, "options = ['drs11b']")]);
    plant.step(5).start("s", "_FaultReaction(77, FR_SWOFF_F);").step(10).has("s.fault=77");
}

#[test]
fn with_p970_the_card_gives_the_sync_and_p971_shifts_it() {
    for (phase, wait_ms) in [(0.0, 1), (0.002, 3), (-0.002, 9)] {
        let parameters = format!(
            "P700 = 'cfc-ipos', P916 = 'bus-ramp', P888 = 0.01, P970 = 'on', P971 = {phase}"
        );
        let plant = Plant::new(&[mdx("s", 2, &parameters, "")]);
        plant.set("s.DI00=0").step(4).set("s.DI00=1").step(96).set("s.H499=100");
        assert_eq!(plant.until("s.H491 == 10"), wait_ms);
    }
}

#[test]
fn a_spline_fills_any_of_six_cams_and_a_variable_chooses_one() {
    let fill = |number: i32| {
        format!(
            "H100 = 1; H102 = {number}; H103 = 2; H104 = 0; H105 = 0; H106 = 512; H107 = -1024; \
             _SetSys(SS_SPLINE, H100);"
        )
    };
    let plant = by_hand("curve = [0, 512], curve_number = 'H21'");
    plant.run("s", &fill(5)).passes(&[(100, 100)]);
    plant.set("s.H21=5").passes(&[(200, -100)]);
    plant.set("s.H21=4").is_held_by("s", "its electronic cam has no curve number 4");
    plant.passes(&[(300, -100)]);
    plant.start("s", &fill(6)).step(50).has("s.fault=10");
}
