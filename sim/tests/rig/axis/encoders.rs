//! External and absolute encoders, zero pulses, touch probes and the counter inputs.

use super::{axis_with, speed};
use crate::bench::{Bench, ON_SBUS, near};

fn with_external(parameters: &str, encoder: &str) -> Bench {
    axis_with(
        parameters,
        &format!("machine = {{ start = 3000, external_encoder = {{ {encoder} }} }}"),
    )
}

#[test]
fn p944_and_p946_scale_and_turn_the_external_count() {
    // The manual's table: 2048 pulses count 8192 a turn.
    for (parameters, count) in [("", 8192), ("P944 = 'x8'", 65_536), ("P946 = 'inverted'", -8192)] {
        with_external(parameters, "ratio = 2")
            .has("H510=0")
            .set("H492=4096")
            .arrive()
            .has(&format!("H510={count}"));
    }
}

#[test]
fn positioning_on_the_external_encoder_makes_up_for_slip() {
    // The manual's trolley: 800 counts for a turn of the motor, times 4.
    let parameters = "P941 = 'external', P944 = 'x4', P942 = 4096, P943 = 3200";
    let bench = with_external(parameters, "ratio = 0.1953125");
    near(bench.set("H492=320000").step(1000).get("speed"), 1500.0, 0.5);
    bench.arrive().has("position=320000 P003=320000 H510=320000 H511=409600");
    bench.set("slip=20 H492=0").arrive().has("H510=0");
    near(bench.get("H511"), 409_600.0 - 409_600.0 / 0.8, 4.0);
    bench.set("slip=100 H492=320000").until("fault", 42.0);
}

#[test]
fn an_external_encoder_that_is_missing_or_counts_backwards_ends_in_a_lag_error() {
    with_external("P941 = 'external'", "ratio = -1").set("H492=100").until("fault", 42.0);
    let missing = axis_with("P941 = 'external'", "");
    missing.is_held_by("P941 is external, but").set("H492=50000").until("fault", 42.0);
}

#[test]
fn the_external_encoder_is_referenced_to_its_own_zero_pulse() {
    let parameters = "P941 = 'external', P942 = 2, P900 = 7";
    with_external(parameters, "ratio = 0.5, per_turn = 1000")
        .reference()
        .has("H510=7 machine_position=2000 H511=-1000");
    with_external(parameters, "per_turn = 20000").set("H484.18=1").step(1).has("fault=39");
}

#[test]
fn a_hiperface_encoder_at_x14_is_its_value_less_p947() {
    let bench = with_external("P945 = 'hiperface', P947 = 500, P941 = 'external'", "offset = 20");
    bench.has("H510=2520 H473.20=1").step(100).has("speed=0 H492=2520");
}

#[test]
fn the_absolute_encoder_with_its_scaling_and_offsets() {
    let more = "options = ['dio11b', 'dip11b']\nmachine = { start = 8000, absolute_encoder = { ratio = 0.25, offset = 100 } }";
    for (parameters, count) in [
        ("", 2100),
        ("P951 = 'inverted'", -2100),
        ("P955 = 'x4'", 8400),
        ("P955 = 'x4', P953 = 100, P954 = 7000", 1000),
    ] {
        axis_with(parameters, more).has(&format!("H509={count} AO1=0"));
    }
    let bench = axis_with(
        "P941 = 'absolute', P955 = 'x4', P903 = 5, P900 = 400, P920 = 50000, P838 = 1",
        more,
    );
    bench.has("H473.20=1").reference().has("H509=400 P953=2000").set("H492=40400").arrive();
    near(
        bench.set("power=off power=mains").has("H509=40400 H511=0").get("machine_position"),
        48_000.0,
        2.0,
    );
    bench.set("H492=50001").step(1).has("fault=78");
    assert!(Bench::inhibited().try_set("P941=absolute").unwrap_err().contains("option card"));
}

#[test]
fn zero_pulses_are_counted_while_that_is_switched_on() {
    let bench = with_external("", "per_turn = 1000");
    bench.set("H492=4096").arrive().has("H518=0 H519=0");
    // From 7096 to 48056, and back to 43960.
    bench.set("H516=1 H517=1 H518=0x1FFFF H492=45056").arrive().has("H518=0x10009 H519=41");
    bench.set("H492=40960").arrive().has("H518=0x1000A H519=46");
}

#[test]
fn the_speed_of_the_external_encoder() {
    // The manual's scaling to turns an hour.
    let program = "GSACTSPEEDEXT s;\nmain() { s.TimeBase = 30; s.Numerator = 11250; s.Denominator = 384; s.DPointer = 5; _GetSys(s, GS_ACTSPEEDEXT); }";
    with_external("", "ratio = 1").compile(program).set("H492=900000").step(2000).has("H5=90000");
}

#[test]
fn touch_probes_latch_at_the_crossing() {
    let machine = "options = ['dip11b']\n[drive.machine]\nexternal_encoder = { ratio = 2 }\nabsolute_encoder = { offset = 9 }\n\
        sensors = [{ input = 'DI02', from = 60013, to = 90001 }, { input = 'DI03', from = 70001, to = 70031 }]";
    let probed = |commands: &str, target| {
        let bench = axis_with("", machine)
            .compile(&format!("main() {{ while (!H9); {commands} while (1); }}"));
        bench.set("H492=200000");
        if target != 200_000 {
            bench.arrive();
        }
        bench.set(&format!("H9=1 H492={target}")).arrive();
        bench
    };
    // The second sensor is crossed in 0.3 ms.
    assert!(speed(1500.0) > 100.0);
    probed("_TouchProbe(TP_EN1); _TouchProbe(TP_EN2_HI);", 200_000)
        .has("H507=60013 H506=120026 H503=60022 H505=70001 H504=140002 H502=70010");
    probed("_TouchProbe(TP_EN1_LO); _TouchProbe(TP_EN2_LO);", 200_000).has("H507=90001 H505=70031");
    probed("_TouchProbe(TP_EN1_HI); _TouchProbe(TP_EN2_LO);", 0).has("H507=90001 H505=70001");
}

#[test]
fn a_probe_sets_a_new_target_in_flight() {
    let program = "TOUCHP ENABLE 2 / GOA NOWAIT #409600 / M1: JMP NOT TP2, M1 / SET H0 = H505 / ADD H0 + 40960 / GOA WAIT H0 / M2: JMP UNCONDITIONED, M2";
    let bench = axis_with("", "machine = { sensors = [{ input = 'DI03', from = 123457 }] }")
        .assemble(program);
    bench.step(5000).has("H511=164417");
}

#[test]
fn counter_inputs_count_four_times_a_pulse() {
    let counting = |model, parameters: &str, encoder: &str| {
        let more =
            format!("motor = {{ encoder = '{encoder}' }}\ninputs = {{ DI00 = 1, DI01 = 1 }}");
        Bench::of(model, &format!("{ON_SBUS}, P602 = 'ipos', P302 = 5000, {parameters}"), &more)
    };
    // 12.5 turns on the ramp, and 25 in the second after.
    let movidrive = counting("movidrive-b", "P601 = 'ipos', 8845 = 1", "ei76");
    movidrive.command(6, -1500).step(2000).has("H511=-900 position=-900");
    let movitrac = counting("movitrac-b", "P603 = 'ipos', 8845 = 1", "ei7c");
    movitrac
        .command(6, 1500)
        .step(2000)
        .has("H511=3600")
        .set("power=off power=mains")
        .has("H511=0");

    counting("movidrive-b", "P601 = 'ipos'", "ei76").command(6, 1500).step(2000).has("H511=0");
    // 350 Hz are 875 rpm, reached after 583 ms and 4.25 turns.
    let too_fine = counting("movidrive-b", "P601 = 'ipos', 8845 = 1", "ei7c");
    near(too_fine.command(6, 1500).step(2000).has_warned("too fast").get("H511"), 4.25 * 96.0, 2.0);

    let by_hand = counting("movidrive-b", "P601 = 'ipos', 8845 = 1", "none");
    for (writes, count) in
        [("DI02=1", 1), ("DI03=1", 2), ("DI02=0", 3), ("DI03=0", 4), ("DI03=1", 3)]
    {
        by_hand.set(writes).step(1).has(&format!("H511={count}"));
    }
}

#[test]
fn h508_counts_the_frequency_input_while_s14_is_on() {
    let bench = axis_with("", "");
    bench.set("pulse_rate=12500").step(1000).has("H508=0");
    bench.set("S14=1").step(1000).has("H508=12500");
    bench.set("pulse_rate=0 DI04=1").step(5).set("DI04=0").step(5).has("H508=12501");
    let preset = Bench::of("movidrive-b", "", "inputs = { S14 = 1, pulse_rate = 30 }");
    preset.step(1000).has("H508=30");
    assert!(Bench::movitrac("").try_set("S14=1").unwrap_err().contains("only a MOVIDRIVE B"));
}

#[test]
fn h508_misses_no_tooth_of_a_wheel() {
    // At 1500 rpm, more than three teeth pass in a cycle.
    let wheel = "machine = { period = 32, sensors = [{ input = 'DI04', from = 8, to = 24 }] }";
    let bench = axis_with("", wheel);
    bench
        .set("S14=1 H492=409600")
        .arrive()
        .has("H508=12800")
        .set("H492=0")
        .arrive()
        .has("H508=25600");
}
