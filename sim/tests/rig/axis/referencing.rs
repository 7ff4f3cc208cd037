//! The nine reference types, and what keeps or loses the reference.

use super::{axis, axis_with, track};
use crate::bench::near;

/// At 50 rpm, a cam is seen up to one cycle late.
const LATE: f64 = 3.5;

#[test]
fn every_type_from_every_place_to_cam_and_zero_pulse() {
    let (middle, at_cw, at_ccw) = ("[10000, 20000]", "[95000, 200000]", "[-200000, -95000]");
    // The place that each finds by cam and by zero pulse, with pulses at multiples of 4096.
    let cases: [(u8, &str, &[i32], [i32; 2]); 8] = [
        (1, middle, &[50_000, 15_000, -50_000, 100_500, -100_500], [10_000, 8192]),
        (2, middle, &[50_000, 15_000, -50_000, 100_500, -100_500], [20_000, 20_480]),
        (3, middle, &[50_000, 15_000, -50_000, 100_500, -100_500], [100_000, 98_304]),
        (4, middle, &[50_000, 15_000, -50_000, 100_500, -100_500], [-100_000, -98_304]),
        (6, at_cw, &[97_000, 15_000, 100_500, -100_500], [95_000, 94_208]),
        (7, at_ccw, &[-97_000, 15_000, 100_500, -100_500], [-95_000, -94_208]),
        // Cams that the axis overshoots.
        (1, "[10000, 10100]", &[-50_000], [10_000, 8192]),
        (2, "[19900, 20000]", &[50_000], [20_000, 20_480]),
    ];
    let still = [50_000, 15_000, -50_000].into_iter().flat_map(|start: i32| {
        let pulse = start.div_euclid(4096) * 4096;
        [
            (0, middle, start, [start, pulse]),
            (5, middle, start, [start; 2]),
            (8, middle, start, [start; 2]),
        ]
    });
    let moving = cases.into_iter().flat_map(|(kind, cam, starts, found)| {
        starts.iter().map(move |&start| (kind, cam, start, found))
    });
    for (kind, cam, start, found) in moving.chain(still) {
        for (to_pulse, place) in found.into_iter().enumerate() {
            println!("type {kind} from {start}, to pulse: {to_pulse}");
            let parameters = format!("P903 = {kind}, P904 = {to_pulse}, P900 = -777");
            let bench = track(&parameters, &format!("start = {start}, reference_cam = {cam}"));
            bench.reference().has("fault=0 state=10 speed=0 H511=-777 H492=-777 H473.19=1");
            let tolerance =
                if to_pulse == 1 || matches!(kind, 0 | 5 | 8) { 0.0 } else { LATE + 0.5 };
            near(bench.get("machine_position"), place.into(), tolerance);
        }
    }
}

#[test]
fn the_speeds_ramp_and_state_of_a_travel() {
    let bench = track("P903 = 1, P901 = 600, P902 = 30, P136 = 1", "start = 90000");
    bench
        .set("H484.18=1")
        .step(100)
        .has("state=12 speed=-300 H473.19=0 H473.20=0")
        .step(500)
        .has("speed=-600");
    bench.until("DI03", 1.0);
    bench.step(200).has("speed=-30").until("H473.20", 1.0);
    near(bench.get("P906"), 10_000.0 - 8192.0, LATE);
    track("P903 = 0", "start = 4000").set("H484.18=1").step(200).has("speed=-50");
}

#[test]
fn the_zero_pulse_lies_where_the_rig_says() {
    track("P903 = 2", "zero_pulse = 1000").reference().has("machine_position=21480");
}

#[test]
fn go0_chooses_cam_or_pulse_and_can_be_conditional() {
    let program = "GO0 C,W,CAM / SET H1 = 1 / M1: JMP H9 == 0, M1 / GOA WAIT #-5000 / GO0 C,W,ZP / SET H2 = H511 \
        / GO0 U,NW,ZP / BMOV H3.0 = H473.20 / M2: JMP UNCONDITIONED, M2";
    let bench = track("P903 = 2, H3 = 1", "").assemble(program);
    bench.until("H1", 1.0);
    near(bench.get("machine_position"), 20_000.0, LATE + 0.5);
    near(
        bench.set("H9=1").step(10_000).has("H3=0 machine_position=20480").get("H2"),
        -5000.0,
        50.0,
    );
}

#[test]
fn go0_waits_for_the_enable_except_with_type_8() {
    for (kind, referenced) in [(5, 0), (8, 1)] {
        let bench = axis(&format!("P903 = {kind}, P900 = 12"))
            .assemble("GO0 U,W,ZP / M1: JMP UNCONDITIONED, M1");
        bench.set("DI00=0").step(100).has(&format!("H473.20={referenced} fault=0"));
        bench.set("DI00=1").step(10).has("H473.20=1 H511=12 machine_position=0");
    }
}

#[test]
fn inhibit_ends_a_travel_and_is_f39_if_a_program_waits() {
    for (argument, fault) in [("U,W,ZP", 39), ("U,NW,ZP", 0)] {
        let bench = track("P903 = 2", "start = -50000")
            .assemble(&format!("GO0 {argument} / M1: JMP UNCONDITIONED, M1"));
        bench.step(500).set("DI00=0").step(500).set("DI00=1").step(20_000);
        bench.has(&format!("fault={fault} speed=0 H473.20=0"));
    }
    let paused = track("P903 = 2", "start = -50000");
    paused.set("H484.18=1").step(500).set("DI01=0").step(1000).set("DI01=1").until("H473.20", 1.0);
    paused.has("machine_position=20480");
}

#[test]
fn go0_reset_brakes_on_the_positioning_ramp() {
    let program =
        "GO0 U,NW,ZP / WAIT 1000 / GO0 RESET / BMOV H1.0 = H473.19 / M1: JMP UNCONDITIONED, M1";
    let bench = track("P903 = 2, P912 = 6", "start = -90000").assemble(program);
    // 200 rpm take 400 ms.
    near(bench.step(1202).has("H1=1 state=10").get("speed"), 100.0, 1.0);
    bench.step(1000).has("speed=0 H473.20=0 H473.19=1");
}

#[test]
fn a_cam_that_never_switches_is_f39() {
    for kind in [1, 2, 6, 7] {
        let bench =
            track(&format!("P903 = {kind}, P901 = 600"), "reference_cam = [500000, 600000]");
        bench.set("H484.18=1").until("fault", 39.0);
        bench.has_warned("found no cam");
    }
    axis("P903 = 1").set("H484.18=1").step(10).is_held_by("its reference travel cannot end");
}

#[test]
fn what_loses_the_reference() {
    for (writes, incremental) in [
        ("power=24v", 1),
        ("power=off", 0),
        ("fault=26 fault=0", 0),
        ("P830=rapid-warning fault=26 fault=0", 1),
    ] {
        for (encoder, kept) in [("incremental", incremental), ("hiperface", 1)] {
            let bench = axis_with("P903 = 5", &format!("motor = {{ encoder = '{encoder}' }}"));
            bench
                .reference()
                .set(writes)
                .step(10)
                .set("power=mains")
                .step(10)
                .has(&format!("H473.20={kept}"));
        }
    }
}

#[test]
fn an_absolute_encoder_keeps_its_reference_in_its_offset() {
    let bench = axis_with(
        "P903 = 0, P900 = 100",
        "motor = { encoder = 'hiperface' }\nmachine = { start = 10000 }",
    );
    bench
        .has("H511=10000 H473.20=1")
        .set("H484.18=1")
        .step(10)
        .has("H473.20=0")
        .until("H473.20", 1.0);
    bench
        .step(100)
        .has("H511=100 P905=8092")
        .set("power=off machine_position=9192 power=mains")
        .has("H511=1100 H473.20=1");
}

#[test]
fn an_encoder_fault_clears_referenced_unless_the_encoder_is_absolute() {
    for (encoder, kept) in [("incremental", 0), ("hiperface", 1)] {
        let motor = format!("motor = {{ encoder = '{encoder}' }}");
        let bench = axis_with("P903 = 5, P620 = 'referenced'", &motor);
        bench.reference().0.inject("d encoder-failure").unwrap();
        bench.step(2).has(&format!("fault=14 H473.20={kept} DO01={kept}"));
    }
    axis("P903 = 5").reference().set("fault=7").step(2).has("H473.20=1");
}

#[test]
fn a_new_type_during_the_travel_is_f39() {
    let bench = track("P903 = 2", "start = -50000");
    bench.set("H484.18=1").step(500).set("P903=1").step(1).has("fault=39").has_warned("P903");
    let waiting = track("P903 = 2", "").assemble("GO0 U,W,ZP / M1: JMP UNCONDITIONED, M1");
    waiting.set("DI00=0").step(10).set("P903=5 DI00=1").step(10);
    waiting.has("fault=0 H473.20=1 machine_position=0");
}

#[test]
fn a_move_during_the_travel_is_lost_with_a_warning_that_names_its_line() {
    for patience in ["GO_WAIT", "GO_NOWAIT"] {
        let program = format!(
            "main() {{ _Go0(GO0_U_NW_CAM);\n_GoAbs({patience}, 50000); H1 = 1; while (1); }}"
        );
        let bench = track("P903 = 2", "").compile(&program);
        bench.step(10_000).has("H1=1 H473.20=1 H511=0").has_warned("p.ipc:4: the move is lost");
    }
}

#[test]
fn targets_that_keep_coming_do_not_keep_the_travel_from_ending() {
    let program = "main() { _Go0(GO0_U_NW_ZP); while (!(H473 & 0x100000)) _GoAbs(GO_NOWAIT, 50000); \
        H1 = 1; while (1); }";
    track("P903 = 2", "").compile(program).step(10_000).has("H1=1");
}

#[test]
fn a_waiting_go0_that_joins_a_travel_makes_its_end_f39() {
    let bench = track("P903 = 2", "start = -50000");
    let bench = bench.assemble("GO0 U,NW,ZP / GO0 U,W,ZP / M1: JMP UNCONDITIONED, M1");
    bench.step(500).set("DI00=0").step(1).has("fault=39");
}

#[test]
fn a_start_that_is_ignored_is_told() {
    axis("").set("DI01=0 H484.18=1").step(1).has_warned("since the drive is not enabled");
    crate::bench::Bench::new("").set("H484.18=1").step(1).has_warned("no mode with IPOS");
}
