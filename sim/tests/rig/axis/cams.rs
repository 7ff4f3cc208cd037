//! The standard and the expanded cam controller.

use super::axis;
use crate::bench::{Bench, near};

/// The positions at which a bit changes on the way to a target.
fn edges(bench: &Bench, bit: &str, target: i32) -> Vec<f64> {
    let mut level = bench.step(100).set(&format!("H492={target}")).get(bit);
    let mut edges = Vec::new();
    while bench.step(1).get("H473.19") == 0.0 {
        if std::mem::replace(&mut level, bench.get(bit)) != level {
            edges.push(bench.get("H511"));
        }
    }
    edges
}

#[track_caller]
fn switches_at(found: &[f64], expected: &[f64], late: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (&found, &expected) in found.iter().zip(expected) {
        near(found, expected + late / 2.0, late.abs() / 2.0 + 1.0);
    }
}

fn standard(more: &str) -> Bench {
    let program = format!(
        "GSCAM c;\nmain() {{ c.SourceVar = 511; c.DestVar = 481; c.BitPosition = 2; c.NumOfCam = 2; c.PosL1 = 30000; c.PosR1 = 40000; \
         c.PosL2 = 60000; c.PosR2 = 70000; c.PosL3 = 80000; c.PosR3 = 90000; {more} while (1) {{ H7 = ActPos_Mot; _GetSys(c, GS_CAM); }} }}"
    );
    axis("P938 = 9, P621 = 'ipos'").compile(&program)
}

/// At 1500 rpm.
const CYCLE: f64 = 102.4;

#[test]
fn the_standard_controller_switches_in_its_windows() {
    let windows = [30_000.0, 40_000.0, 60_000.0, 70_000.0];
    switches_at(&edges(&standard(""), "H481.2", 150_000), &windows, CYCLE);
    // The terminal follows a cycle later.
    switches_at(&edges(&standard(""), "DO02", 150_000), &windows.map(|edge| edge + CYCLE), CYCLE);
    standard("c.BitValue = 1;").step(100).has("H481=4");
    // 25 ms early, by an encoder and by any other variable.
    for source in [511, 7] {
        let early = standard(&format!("c.DbPreCtrl = 250; c.SourceVar = {source};"));
        switches_at(
            &edges(&early, "H481.2", 150_000),
            &windows.map(|edge| edge - 25.0 * CYCLE - 15.0),
            CYCLE + 30.0,
        );
    }
}

/// Output n is on from (n + 3) x 10,000 for 5000 increments.
fn expanded(parameters: &str, more: &str) -> Bench {
    let program = format!(
        "GSCAM_EXT c; long n, at;\nmain() {{ for (n = 0; n < 8; n++) {{ at = numof(c.CamData1) + n; *at = 100 + 10 * n; at = *at + 1; *at = 1; \
         at++; *at = 30000 + 10000 * n; at++; *at = 35000 + 10000 * n; }} c.CamControl = 0x80000003; c.CamDestination = 9; c.CamOutputs = 8; \
         {more} _GetSys(c, GS_CAM); H8 = 1; while (!H7); c.CamControl = 0; _GetSys(c, GS_CAM); c.CamControl = 0x80000001; while (1); }}"
    );
    let bench = axis(&format!("P938 = 9, {parameters}")).compile(&program);
    bench.until("H8", 1.0);
    bench
}

#[test]
fn the_expanded_controller_runs_in_the_background() {
    switches_at(&edges(&expanded("", ""), "H9.3", 150_000), &[60_000.0, 65_000.0], CYCLE);
    let slow = expanded("", "");
    slow.set("H492=150000").until("H9.4", 1.0);
    assert_eq!(slow.0.time_ms() % 4, 0);
    near(slow.get("H511"), 70_000.0 + 2.0 * CYCLE, 2.0 * CYCLE);
    for ms in [100.0, -100.0] {
        let timed = expanded("", &format!("H130 = {ms};"));
        switches_at(
            &edges(&timed, "H9.3", 150_000),
            &[60_000.0, 65_000.0].map(|edge| edge - ms * CYCLE),
            CYCLE,
        );
    }
}

#[test]
fn its_states_masks_and_shift() {
    for (more, outputs) in [
        ("", 0x01),
        ("c.CamControl = 0x80000002;", 0),
        ("_Go0(GO0_U_W_ZP); c.CamControl = 0x80000002;", 0x01),
        ("H9 = 0xF0; c.CamControl = 0x80000000;", 0xF0),
        ("H9 = 0x1F0; c.CamControl = 0x80000001;", 0x100),
        ("c.CamForceOn = 0x86; c.CamForceOff = 0x03;", 0x84),
        ("H9 = 0x107; c.CamForceOn = 0x30; c.CamOutShiftLeft = 3;", 0x18F),
        ("H9 = 0xF0; c.CamOutputs = 2;", 0xF1),
        ("H6 = 41000; c.CamSource = 0x80000006;", 0x02),
    ] {
        expanded("P903 = 5", more).set("H492=31000").arrive().has(&format!("H9={outputs}"));
    }
    expanded("", "").set("H492=31000").arrive().set("H7=1 H492=0").arrive().has("H9=1");
}

#[test]
fn dead_time_looks_across_the_zero_of_a_modulo_axis() {
    let bench = expanded(
        "P960 = 'cw', P961 = 16",
        "c.CamSource = 0x80000000 + 455; H100 = 50; H102 = 0; H103 = 910;",
    );
    let found = edges(&bench, "H9.0", 120_000);
    switches_at(&found[1..], &[65_536.0 - 50.0 * CYCLE, 66_446.0 - 50.0 * CYCLE], CYCLE);
}

#[test]
fn it_needs_a_cfc_or_servo_mode_and_sound_pointers() {
    let program = "main() { H100 = 0x80000003; H106 = 2000; _GetSys(H100, GS_CAM); while (1); }";
    Bench::new("").compile(program).step(10).has("fault=0").has_warned("CFC or servo");
    axis("").compile(program).step(10).has("fault=32");
}

#[test]
fn a_window_whose_limits_are_the_wrong_way_round_is_told() {
    let program = "GSCAM cam;\nmain() { cam.SourceVar = 511; cam.DestVar = 5; cam.NumOfCam = 1; \
        cam.PosL1 = 60000; cam.PosR1 = 1000; _GetSys(cam, GS_CAM); while (1); }";
    super::axis("")
        .compile(program)
        .step(20)
        .has("H5=0")
        .has_warned("left limit is above its right");
}
