//! Each cause of a speed other than the one asked for. Factory values: P301 60 rpm, P302 1500 rpm,
//! n11 150 rpm, n12 750 rpm, t11 2 s and t12 10 s for 3000 rpm.

use super::causes;
use crate::bench::Bench;

#[test]
fn the_speed_is_as_the_one_reason_says() {
    for (parameters, writes, speed, cause) in [
        (
            "",
            "PO1=6 PO2=5000 DI04=1",
            150,
            "the fixed setpoint n11 (P160 is 150 rpm), selected by DI04, replaces the 1000 rpm of SBus 1",
        ),
        (
            "",
            "PO1=6 PO2=0 H484.5=1",
            750,
            "n12 (P161 is 750 rpm), selected by H484.5, replaces the 0 rpm",
        ),
        (
            "P170 = 90",
            "PO1=0x2806 PO2=5000",
            90,
            "n21 (P170 is 90 rpm), selected by the control word,",
        ),
        ("", "PO1=6 PO2=100", 60, "20 rpm is raised to the minimum speed (P301 is 60 rpm)"),
        ("", "PO1=6 PO2=10000", 1500, "2000 rpm is cut to the maximum speed (P302 is 1500 rpm)"),
        ("P872 = 'max-speed'", "PO1=6 PO2=5000 PO3=2000", 400, "cut to 400 rpm by the PO word"),
        (
            "P312 = 500",
            "PO1=0x26 PO2=5000",
            500,
            "(P312 is 500 rpm; parameter set 2 is selected by the control word)",
        ),
        ("P350 = 1", "PO1=6 PO2=5000", -1000, "the shaft turns against the setpoint's sign (P350"),
        (
            "",
            "PO1=6 PO2=5000 DI01=0 DI02=1",
            1000,
            "DI02 gives CCW, but the setpoint's sign decides",
        ),
        ("", "PO1=6 PO2=5000 H524=100", 1000, "H524 is 100, but P100 is sbus"),
        ("P130 = 30", "PO1=6 PO2=5000", 200, "needs 8.0 s more to reach 1000 rpm (P130 is 30 s)"),
        ("P134 = 30", "PO1=0x16 PO2=5000", 200, "the second ramp is selected by the control word"),
        ("P872 = 'ramp'", "PO1=6 PO2=5000 PO3=30000", 200, "(it is that of the PO word)"),
    ] {
        let bench = Bench::on_sbus(parameters);
        crate::bench::near(bench.set(writes).step(2000).get("speed"), speed.into(), 0.5);
        let found = causes(&bench);
        assert!(matches!(&found[..], [only] if only.contains(cause)), "{writes}: {found:?}");
    }
}

#[test]
fn a_fixed_setpoint_that_replaces_nothing_is_no_surprise() {
    assert_eq!(causes(Bench::on_sbus("").command(0x0806, 0)), [""; 0]);
    let bench = Bench::new("");
    assert_eq!(causes(bench.set("DI04=1")), [""; 0]);
    assert!(causes(bench.set("AI1=5"))[0].ends_with("replaces the 750 rpm of AI1"));
}

#[test]
fn a_held_setpoint() {
    let bench = Bench::on_sbus("");
    bench.command(6, 300).step(500).set("H484.20=1").step(1).command(6, 900).step(1000);
    assert_eq!(causes(bench.has("speed=300")), ["H484.20 is set, which means a frozen setpoint"]);
}

#[test]
fn a_parameter_set_that_waits_for_the_output_stage() {
    let bench = Bench::on_sbus("");
    bench.command(6, 300).step(500).command(0x26, 300).step(10);
    assert_eq!(causes(&bench), ["parameter set 2 is selected, but set 1 is still in force"]);
}

#[test]
fn a_current_limit_that_slows_the_rise() {
    let bench = Bench::on_sbus("P500 = 0, P303 = 50");
    bench.set("inertia=0.1").command(6, 1500).step(1500);
    let reasons = bench.0.why("d").unwrap();
    assert!(reasons[0].cause.ends_with("where its ramp is at 1500 rpm"), "{reasons:?}");
    assert!(reasons[0].remedy.starts_with("raise P303,"), "{reasons:?}");
    assert_eq!(causes(bench.step(5000).has("speed=1500")), [""; 0]);
}

#[test]
fn a_speed_word_under_torque_control() {
    let bench = Bench::on_sbus("P700 = 'cfc-torque', P304 = 100, P872 = 'current'");
    let found = causes(bench.po([6, 500, 200]).step(10));
    assert!(found[0].ends_with("so the speed setpoint of 100 rpm is ignored"), "{found:?}");
}

#[test]
fn a_second_bus_counts_for_as_long_as_it_sends() {
    let bench = Bench::on_sbus("");
    bench.command(6, 300).write(4, &[0, 5000]).unwrap().set("P819=0");
    assert_eq!(
        causes(bench.step(10)),
        ["PO data come on Modbus, but P100 is sbus, so their setpoint is ignored"]
    );
    assert_eq!(causes(bench.step(1000)), [""; 0]);
}

#[test]
fn a_setpoint_that_its_source_keeps_low() {
    let found = causes(Bench::new("P100 = 'motor-pot'").step(500).has("speed=60"));
    assert!(found[0].starts_with("the motor potentiometer is at its lowest"), "{found:?}");
    let reasons = Bench::new("P110 = 0").set("AI1=5").step(500).0.why("d").unwrap();
    assert!(reasons[0].remedy.contains("P110"), "{reasons:?}");
}

#[test]
fn the_second_ramp_is_named_however_soon_it_ends() {
    let found = causes(Bench::on_sbus("").command(0x16, 600).step(1900));
    assert!(found[0].contains("0.1 s more") && found[0].contains("second ramp"), "{found:?}");
}
