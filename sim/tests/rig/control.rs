//! Terminals, control words and H484, and the states they lead to.

use crate::bench::{Bench, ON_SBUS};

#[test]
fn the_control_word_in_order_of_precedence() {
    for (word, state) in
        [(6, 4), (0, 2), (2, 2), (4, 2), (7, 1), (1, 1), (0xE, 7), (0xA, 2), (0xF, 1), (0x86, 4)]
    {
        assert_eq!(
            Bench::on_sbus("").command(word, 100).step(1).get("state"),
            f64::from(state),
            "{word:X}"
        );
    }
}

#[test]
fn terminals_and_h484_count_under_bus_control() {
    for (write, state) in [
        ("DI00=0", 1),
        ("DI03=0", 2),
        ("DI01=0", 2),
        ("DI02=1", 2),
        ("H484.30=1", 1),
        ("H484.1=1", 2),
        ("H484.3=1", 2),
        ("H484.13=1", 7),
        ("DI01=0 H484.2=1", 4),
        ("H484.0=1", 4),
    ] {
        let bench = Bench::on_sbus("");
        assert_eq!(
            bench.command(6, 100).set(write).step(1).get("state"),
            f64::from(state),
            "{write}"
        );
    }
}

#[test]
fn unassigned_terminals_do_not_count() {
    let parameters = format!("{ON_SBUS}, P600 = 'none', P601 = 'none', P602 = 'none'");
    Bench::of("movidrive-b", &parameters, "inputs = { DI00 = 1 }")
        .command(6, 150)
        .step(100)
        .has("speed=150");
}

#[test]
fn only_the_bus_in_p101_commands_and_only_the_one_in_p100_sets_the_speed() {
    Bench::new("P100 = 'sbus'").command(1, 300).step(200).has("state=4 speed=300");
    Bench::new("P101 = 'sbus'").command(6, 300).step(200).has("state=4 speed=60");
    Bench::new("P100 = 'sbus', P101 = 'rs485'").command(6, 300).step(200).has("state=2 speed=0");
}

#[test]
fn p876_freezes_the_po_data_and_a_new_meaning_switches_it_off() {
    let bench = Bench::on_sbus("");
    bench.command(6, 150).step(100).set("P872=none").has("P876=1");
    bench
        .set("P871=speed-percent")
        .has("P876=0")
        .po([6, 0x1000, 0])
        .step(500)
        .has("speed=150 PI1=0x0403");
    assert_eq!(bench.events("warning"), ["PO data from SBus 1 are ignored: P876 is off"]);
    bench.set("P876=1").step(500).has("speed=375 PI1=0x0407");
    Bench::on_sbus("P876 = 0").command(6, 150).step(100).has("state=2 speed=0");
}

#[test]
fn each_operating_mode_has_its_running_state() {
    for (mode, state) in [
        ("vfc", 4),
        ("vfc-hoist", 4),
        ("vfc-n", 5),
        ("cfc", 5),
        ("servo", 5),
        ("cfc-torque", 6),
        ("cfc-ipos", 10),
        ("vfc-flying-start", 13),
    ] {
        let bench = Bench::on_sbus(&format!("P700 = '{mode}'"));
        assert_eq!(bench.command(6, 100).step(1).get("state"), f64::from(state), "{mode}");
    }
    Bench::on_sbus("P700 = 'servo-ipos'").command(6, 100).step(500).has("speed=0 DB00=1");
}

#[test]
fn standstill_current_flows_while_there_is_no_enable() {
    let bench = Bench::on_sbus("P710 = 20");
    bench.step(1).has("state=3 P004=20 H473.3=1 DB00=0");
    bench.command(1, 0).step(1).has("state=1 P004=0 H473.3=0");
}

#[test]
fn mains_24_volts_and_off() {
    let bench = Bench::on_sbus("");
    bench.command(6, 300).step(200).has("P008=565");
    bench.set("power=24v").step(1).has("state=0 PI1=0x0004 P008=0 DO01=0 DO02=1");
    bench.set("power=mains").step(200).has("state=4 speed=300");
    assert_eq!(bench.set("power=off").can(11, "0006 0000 0000"), [""; 0]);
    assert_eq!(bench.request("01 01 0006"), b"");
    bench.step(100).has("state=0 speed=0 DO02=0");
    bench.set("power=mains").step(10).has("state=2 H511=0 PO1=0");
}

#[test]
fn safe_stop_cuts_the_output_stage() {
    let bench = Bench::on_sbus("");
    bench.command(6, 300).step(200).set("safe_stop=1").step(1).has("state=17 PI1=0x1104 H473.27=1");
    bench.set("safe_stop=0").step(1).has("state=4");
}

#[test]
fn the_mains_on_input_acts_after_p520() {
    for (response, state) in [(0, 1), (1, 2)] {
        let bench = Bench::on_sbus(&format!("P605 = 'mains-on', P520 = 0.1, P521 = {response}"));
        bench.set("DI06=1").command(6, 300).step(200).set("DI06=0").step(100).has("state=4");
        assert_eq!(bench.step(1).get("state"), f64::from(state));
    }
}

#[test]
fn each_model_samples_its_inputs_in_its_own_time() {
    let delays = |bench: &dyn Fn() -> Bench| {
        [0, 1, 2, 3, 4].map(|phase| bench().step(10 + phase).set("DI03=0").until("state", 2.0))
    };
    assert_eq!(delays(&|| Bench::new("")), [1; 5]);
    assert_eq!(delays(&|| Bench::movitrac("")), [1, 5, 4, 3, 2]);
    Bench::movitrac("")
        .step(1)
        .set("DI03=0")
        .step(3)
        .set("DI03=1")
        .step(10)
        .has("state=4 speed=21");
}

#[test]
fn a_movitrac_has_no_hold_control_and_no_encoder() {
    let bench = Bench::movitrac(ON_SBUS);
    bench.command(0xE, 300).step(200).has("state=4 speed=300 H511=0 position=2048");
    bench.set("H484.14=1").step(1).has("PI1=0x0407");
}

#[test]
fn the_parameter_set_changes_while_the_output_stage_is_off() {
    let bench = Bench::on_sbus("P140 = 1, P312 = 600");
    bench
        .command(0x26, 900)
        .step(100)
        .has("speed=300 PI1=0x0417 H473.8=1")
        .step(200)
        .has("speed=600");
    bench.command(6, 900).step(500).has("speed=600 PI1=0x0417");
    assert_eq!(bench.events("warning").len(), 1);
    bench.command(1, 0).step(100).command(6, 900).step(600).has("speed=900 PI1=0x0407");
}

#[test]
fn virtual_terminals_live_in_control_and_status_word_2() {
    let parameters =
        format!("{ON_SBUS}, P870 = 10, P873 = 7, P611 = 'n12', P630 = 'ipos', P637 = 'ready'");
    let bench = Bench::new(&parameters);
    bench.set("H480=1").command(0x8206, 0).step(500);
    bench.has("speed=750 DI11=1 DI10=0 P048=0x82 H483=0x208B H520=0x820B PI1=0x8107 DO10=1");

    let bench = Bench::with(&parameters, "options = ['dio11b']");
    bench
        .set("H480=1 DI12=1")
        .command(0x8206, 0)
        .step(500)
        .has("speed=60 H520=0x040B PI1=0x0007 DO10=1");
}

#[test]
fn a_limit_switch_faults_and_then_lets_the_drive_move_away_only() {
    let bench = Bench::on_sbus("P605 = 'limit-cw', P606 = 'limit-ccw', P137 = 0.5");
    bench.set("DI06=1 DI07=1").command(6, 900).step(600);
    bench.set("DI06=0").step(50).has("fault=29 speed=600 PI1=0x1D65").step(500);
    bench.command(0x46, 900).step(100).has("fault=0 state=9 speed=0");
    bench.command(6, -150).step(100).has("state=9 speed=-150");
    bench.set("DI06=1").step(1).has("state=4");
    bench.set("DI06=0 DI07=0").step(1).has("fault=27");
}
