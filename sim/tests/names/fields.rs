//! -70000 is 0xFFFE_EE90, and 123456 is 0x0001_E240.

use vdrive_sim::modbus::{PROCESS_DATA, Request};
use vdrive_sim::{Rig, Value};

use crate::bench::Bench;
use crate::{assert_says, module};

const POSITIONS: &str = "P100 = 'fieldbus', P101 = 'fieldbus', P871 = 'position-low', \
    P872 = 'position-high', P874 = 'position-high', P875 = 'position-low'";

fn write(address: u16, values: &[u16]) -> Request {
    Request::Write { address, values: values.to_vec() }
}

#[test]
fn the_words_of_positioning_are_read_with_their_signs() {
    let bench = Bench::from_toml(&module("positioning", "parameters = { P819 = 0 }"));
    bench.write(PROCESS_DATA, &[0x1906, 0xFFFE, 0xEE90, 600, 100, 200]).unwrap();
    bench.has("PO.control=0x1906 PO.target=-70000 target=-70000 po.SPEED=600");
    bench.has("PO.ramp_up=100 PO.ramp_down=200 PO.control.8=1 PO.control.9=0");
    // 17 turns at 600 rpm take 1.7 s.
    bench.step(800).has("PI.speed=-600 PI.status.3=0");
    bench.step(2000).has("PI.position=-70000 PI.speed=0 PI.status.3=1 PI2=0xFFFE PI3=0xEE90");
    // The program's own structure is still there.
    bench.has("po.PO4=600");
}

#[test]
fn they_are_written_whole_and_within_their_range() {
    let bench = Bench::from_toml(&module("positioning", ""));
    bench.set("target=123456 PO.speed=-1 PO.ramp_down=0.5s PO.control=6 PO.control.8=1");
    bench.has("PO1=0x106 PO2=1 PO3=0xE240 PO4=0xFFFF PO5=0 PO6=500");
    for (write, cause) in [
        ("target=2147483648", "from -2147483648 to 2147483647"),
        ("PO.speed=32768", "from -32768 to 32767"),
        ("PO.ramp_up=-1", "from 0 to 65535"),
        ("PO.target=1m", "without a unit"),
        ("PI.position=0", "read"),
        ("PO.speed.1=1", "only a control word or a status word has bits"),
        ("PO.control.16=1", "bits 0 to 15"),
        ("PO.angle=1", "the drive has control, control2, target, speed, ramp_up, ramp_down"),
    ] {
        assert_says(bench.try_set(write).unwrap_err(), cause);
    }
    assert_says(bench.set("power=off").try_set("target=1").unwrap_err(), "the drive is off");
}

#[test]
fn a_target_takes_the_units_of_its_machine() {
    for (more, measure, count) in [
        ("machine = { gear = 19.35, wheel = 250 }", "450m", 450_000),
        ("machine = { lead = 10 }\nuser_unit = '0.1 mm'", "-2m", -20_000),
        ("machine = { gear = 19.35 }", "90deg", 9000),
        ("machine = { lead = 10 }\nparameters = { H0 = 4096 }", "2m", 200),
    ] {
        let bench = Bench::from_toml(&module("positioning", more));
        bench.set(&format!("target={measure}")).has(&format!("target={count}"));
        bench.holds(&format!("d.PO.target == {measure}"));
    }
    let bench =
        Bench::from_toml(&module("positioning", "machine = { lead = 10, start = '2001 mm' }"));
    bench.step(50).holds("d.PI.position > 2 m and abs(d.PI.position - d.position_mm) < 1 mm");
    // 10 mm a turn.
    bench.set("PO.speed=0.25m/s").has("PO4=1500");
}

#[test]
fn the_table_and_modulo_have_a_target_and_a_position_too() {
    let table = Bench::from_toml(&module("table", "parameters = { H2 = 8192, P819 = 0 }"));
    table.set("PO.entry=2 PO.speed=1500 PO.control=0x1906").has("target=2 PO2=2 PO3=1500");
    table.step(3000).has("PI.entry_reached=2 PI.position=2 position=8192");
    let modulo = Bench::from_toml(&module("modulo", "machine = { gear = 10 }"));
    modulo.set("target=350deg PO.speed=1500 PO.control=0x1906").has("PO2=35000 target=35000");
    modulo.step(3000).has("PI.angle=35000").holds("d.PI.position == 350 deg");
}

#[test]
fn a_plain_drive_has_what_its_parameters_say() {
    // A speed is in 0.2 rpm.
    let bench = Bench::on_sbus("");
    bench.set("PO.control=6 PO.speed=-750.2").has("PO1=6 PO2=61785 PO.speed=-750.2");
    bench.step(1000).has("PI.speed=-750.2 PI.status=0x0407 PI.status1.0=1");
    assert_says(bench.try_set("PO.speed=6554").unwrap_err(), "-6553.6 to 6553.4 rpm");
    assert_says(bench.try_set("PO.position=1").unwrap_err(), "has control, control1, speed");
    assert_says(bench.try_set("target=1").unwrap_err(), "no such signal");
    Bench::on_sbus("P871 = 'speed-percent'").set("PO.speed_percent=-50").has("PO2=0xE000");

    let bench = Bench::new(POSITIONS);
    bench.set("PO.position=-70000").has("PO2=0xEE90 PO3=0xFFFE PO.target=-70000");
    let bench = Bench::of("movidrive-b", POSITIONS, "");
    bench.set("machine_position=-70000").step(20).has("PI.position=-70000");
}

#[test]
fn a_field_follows_its_meaning_to_another_word() {
    let bench = Bench::on_sbus("");
    let selection = bench.0.select(&["d.PO.speed"]).unwrap();
    bench.po([0, 500, 1000]).set("P871=none");
    assert_eq!(bench.0.sample(&selection).values, [Value::Number(0.0)]);
    bench.set("P872=speed P876=on").po([0, 500, 1000]);
    assert_eq!(bench.0.sample(&selection).values, [Value::Number(200.0)]);
}

#[test]
fn wires_read_and_drive_fields() {
    let wires =
        "[wires]\n'd.target' = 'd.H10 * 2'\n'd.H11' = 'd.PO.target - 1'\n'd.PO.control.1' = 5";
    let bench = Bench::from_toml(&module("positioning", wires));
    bench.set("H10=-35000").step(5).has("PO2=0xFFFE PO3=0xEE90 H11=-70001 PO1=2");
    assert_says(bench.try_set("PO3=1").unwrap_err(), "it is wired");
    bench.set("PO4=1 PO.control.2=1").has("PO1=6");
    bench.0.inject("d.PO.target stuck 123456").unwrap();
    bench.step(2).has("PO2=1 PO3=0xE240");
    let twice = module("positioning", "[wires]\n'd.target' = 1\n'd.PO2' = 2");
    assert_says(Rig::from_toml(&twice).unwrap_err(), "two sources");
}

#[test]
fn a_trace_shows_both_halves_as_one_value() {
    let bench = Bench::from_toml(&module("positioning", "machine = { start = 123456 }"));
    let texts = bench.step(50).traced(write(PROCESS_DATA, &[0, 0xFFFE, 0xEE90, 9]));
    assert_says(&texts[0], "], target -70000, speed 9 rpm");
    let texts = bench.traced(Request::Read { address: PROCESS_DATA, count: 4 });
    assert_says(&texts[1], "], position 123456, speed 0 rpm");
    // One half alone is no value.
    assert_says(&bench.traced(write(PROCESS_DATA + 2, &[7]))[0], "from word 3: target low 7");

    let texts = Bench::new(POSITIONS).traced(write(PROCESS_DATA, &[0, 0xEE90, 0xFFFE]));
    assert!(texts[0].ends_with("], position -70000"), "{texts:?}");
    let fine = Bench::from_toml(&module("positioning", "machine = { lead = 10 }\nuser_unit = 0.1"));
    assert_says(&fine.traced(write(PROCESS_DATA, &[0, 0, 1234]))[0], "target 1234 = 123.4 mm");
}
