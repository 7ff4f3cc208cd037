//! Status words, H473 and the binary outputs.

use crate::bench::{Bench, ON_SBUS};

#[test]
fn the_three_status_words() {
    let bench = Bench::on_sbus("P874 = 'status-word-2', P875 = 'status-word-3'");
    bench.has("PI1=0x0206 PI2=0x0006 PI3=0x0202 P010=0x0206");
    bench.command(6, 300).step(100).has("PI1=0x0407 PI2=0x0007 PI3=0x0413");
    bench.set("fault=1").step(100).has("PI1=0x0124 PI2=0x0024 PI3=0x0120");
    Bench::inhibited().has("8310=0x0102");
}

#[test]
fn h473_at_rest_and_running() {
    let bits = |bench: &Bench| {
        (0..32).filter(|n| bench.get(&format!("H473.{n}")) == 1.0).collect::<Vec<_>>()
    };
    let bench = Bench::on_sbus("");
    assert_eq!(bits(bench.step(2000)), [1, 2, 6, 7, 9, 12, 13, 14, 15, 16, 17, 22]);
    assert_eq!(
        bits(bench.command(6, 1500).step(3000)),
        [1, 2, 3, 4, 5, 10, 11, 12, 13, 14, 15, 16, 17, 22]
    );
}

#[test]
fn standstill_is_below_20_rpm() {
    Bench::on_sbus("P130 = 3").command(6, 300).step(19).has("H473.7=1").step(1).has("H473.7=0");
}

#[test]
fn an_output_shows_the_bit_of_h473_that_its_function_names() {
    for function in 1..=20 {
        let bench = Bench::on_sbus(&format!("P622 = {function}"));
        for word in [0, 6] {
            bench.command(word, 1500).step(3000);
            assert_eq!(bench.get("DO03"), bench.get(&format!("H473.{function}")), "{function}");
        }
    }
}

#[test]
fn ipos_outputs_and_the_layouts_of_the_level_variables() {
    let bench = Bench::with(&format!("{ON_SBUS}, P631 = 'ipos'"), "options = ['dio11b']");
    bench.set("H481=0x29 H480=3 DI07=1 DI17=1").step(1);
    bench.has("DB00=0 DO01=1 DO02=1 DO03=1 DO04=0 DO05=1 DO10=0 DO11=1 P053=0x2E P068=2");
    bench.has("H482=0x16 H521=0xAE H483=0x200B H520=0x808B P036=0x8B P048=0x80");
}

#[test]
fn a_movitrac_has_its_own_factory_outputs() {
    Bench::movitrac(ON_SBUS).has("DO01=1 DO02=0 DO03=1").command(6, 100).step(1).has("DO02=1");
}

#[test]
fn the_speed_reference_has_delay_and_hysteresis() {
    let bench = Bench::on_sbus("P400 = 600, P401 = 150, P402 = 0.2, P403 = 'above'");
    assert_eq!(bench.command(6, 900).until("H473.9", 1.0), 400 + 200);
    bench.command(6, 460).step(2000).has("H473.9=1");
    bench.command(6, 440).step(2000).has("H473.9=0");
}

#[test]
fn speed_window_and_setpoint_comparison() {
    let bench = Bench::on_sbus("P410 = 600, P411 = 300, P412 = 0, P420 = 30, P421 = 0.05");
    assert_eq!(bench.command(6, 1500).until("H473.10", 1.0), 300);
    assert_eq!(bench.until("H473.10", 0.0), 201);
    assert_eq!(501 + bench.until("H473.11", 1.0), 980 + 50);
}

#[test]
fn current_reference_and_imax() {
    let parameters =
        format!("{ON_SBUS}, P432 = 0.01, P433 = 'above', P441 = 0.02, P442 = 'at-limit'");
    let bench = Bench::with(&parameters, "motor = { inertia = 1 }");
    bench.command(6, 1500).step(10).has("H473.12=0 H473.24=1").step(1).has("H473.12=1");
    bench.step(9).has("H473.13=0").step(1).has("H473.13=1");
}

#[test]
fn the_user_display_scales_the_speed() {
    Bench::on_sbus("P850 = 2, P851 = 5").command(6, 300).step(200).has("P001=120");
}

#[test]
fn the_window_and_the_comparison_can_signal_the_opposite() {
    let bench = Bench::on_sbus(
        "P410 = 600, P411 = 300, P412 = 0, P413 = 'outside', P420 = 30, P421 = 0, P422 = 'unequal'",
    );
    bench.command(6, 600).step(290).has("H473.10=1 H473.11=1").step(20).has("H473.10=0 H473.11=1");
    bench.step(100).has("H473.10=0 H473.11=0");
}

#[test]
fn the_current_signals_have_their_hysteresis() {
    let current = "P430 = 60, P431 = 10, P432 = 0, P433 = 'above'";
    let imax = "P303 = 80, P440 = 20, P441 = 0, P442 = 'at-limit'";
    // A newton metre is 10 % of current.
    let bench =
        Bench::with(&format!("{ON_SBUS}, {current}, {imax}"), "motor.magnetising_current = 0");
    bench.command(6, 600).step(500);
    for (torque, reference, at_limit) in
        [(5.9, 0, 0), (6.1, 1, 0), (7.9, 1, 0), (8.1, 1, 1), (6.1, 1, 1), (5.1, 1, 0), (4.9, 0, 0)]
    {
        bench.set(&format!("load_torque={torque}")).step(100);
        bench.has(&format!("H473.12={reference} H473.13={at_limit}"));
    }
}
