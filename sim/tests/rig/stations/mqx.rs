//! An MQx and the MOVIMOTs on its line.

use super::*;
use crate::bench::near;

const AS_ENCODER: &str = "8844 = 32, 8335 = 32";

fn mqx(more: &str, addresses: &[u8]) -> Plant {
    let table = format!(
        "[[drive]]\nname = 'q'\nmodel = 'mqx'\nmodbus = 0\nrs485 = {{ bus = 'line' }}\n{more}\n"
    );
    Plant::new(&[table, addresses.iter().map(|&address| movimot(address)).collect()])
}

/// Statements that set up a link: bus type, address, format and the two pointers.
fn define([bus, address, format, words, parameters]: [i32; 5]) -> String {
    format!(
        "mc.BusType = {bus}; mc.Address = {address}; mc.Format = {format}; mc.PdPointer = {words}; \
         mc.ParaPointer = {parameters}; _MovCommDef(mc);\n"
    )
}

fn link(bus: i32, address: i32, format: i32, pointer: i32) -> String {
    format!(
        "ml.BusType = {bus}; ml.Address = {address}; ml.Format = {format}; ml.Service = 1; \
         ml.Index = 8300; ml.DPointer = {pointer}; _MoviLink(ml);\n"
    )
}

/// The data of address 1 are at H10, and those of address 2 at H20.
fn two_links() -> String {
    define([2, 1, 5, 10, 30]) + &define([2, 2, 3, 20, 40]) + "_MovCommOn();"
}

/// The MOVIMOT turns at 750 rpm, with an NV26.
fn with_nv26(parameters: &str) -> Plant {
    let plant = mqx(&format!("encoder_from = 'm1'\nparameters = {{ {parameters} }}"), &[1]);
    plant
        .run("q", &(define([2, 1, 5, 10, 30]) + "H11 = 6; H13 = 0x2000; H15 = 100; _MovCommOn();"));
    plant
}

#[test]
fn with_no_program_it_passes_three_words_for_each_movimot() {
    let plant = mqx("", &[2, 1]);
    plant.hold("q", &[6, 0x2000, 100, 6, 0xC000, 100], 500).has("m1.speed=750 m2.speed=-1500");
    assert_eq!(plant.has_not_warned().read("q", 6), [0x0407, 300, 0x0E07, 0x0407, 300, 0x0E07]);
    plant.set("m2.power=off").hold("q", &[6, 0x2000, 100], 500).has("q.fault=91 m1.speed=750");
    assert_eq!(plant.read("q", 6), [0x0407, 300, 0x0E07, 91 << 8 | 0x20, 0, 0]);
    mqx("", &[1, 2, 3, 4]).step(1).has_warned("only the three MOVIMOTs");
}

#[test]
fn a_fieldbus_timeout_stops_its_drives() {
    let plant = mqx("", &[1]);
    plant.hold("q", &[6, 0x2000, 100], 500).step(700).has("q.fault=28 m1.speed=0");
    plant.is_held_by("q", "the fieldbus has timed out");
    plant.hold("q", &[6, 0x2000, 100], 500).has("q.fault=0 m1.speed=750");
}

#[test]
fn a_program_runs_two_movimots_for_a_modbus_client() {
    let plant = mqx("", &[1, 2]);
    let cycle = "H50 = 3; H51 = 3; H60 = 3; H15 = 100;
        while (1) {
            _GetSys(H50, GS_PODATA);
            H11 = H52; H13 = H53; H21 = H52; H23 = -H53;
            H61 = H12; H62 = H22; H63 = H14;
            _SetSys(SS_PIDATA, H60);
        }";
    plant.start("q", &(two_links() + cycle)).hold("q", &[6, 0x1000], 1000);
    assert_eq!(
        plant.has("m1.speed=375 m2.speed=-375 q.H10=0 q.H20=0").read("q", 3),
        [0x0407, 0x0407, 300]
    );
    plant.has_not_warned();
}

#[test]
fn the_links_take_turns_at_the_pace_of_the_line() {
    let plant = mqx("parameters = { H11 = 6, H13 = 15000, H15 = 500 }", &[1, 2]);
    let sent = plant.run("q", &two_links()).step(500).listen(500);
    // The published telegram. An exchange of 3 words takes 29.8 ms, and one of 2 words 25.2.
    assert_eq!(gaps(&times(&sent, "02010500063A9801F457"))[..5], [57_000; 5].map(|us| us + 1000));
    assert_eq!(gaps(&times(&sent, "0202030000000003"))[..5], [58_000; 5]);
    plant.allocates_nothing();
}

#[test]
fn a_silent_station_is_fault_91_until_it_answers() {
    let plant = mqx("parameters = { H11 = 6, H13 = 0x2000 }", &[1, 2]);
    plant.run("q", &two_links()).set("m2.power=off").step(2000);
    plant.has("q.fault=91 q.H10=0 q.H20=0x05000002 m1.speed=750");
    plant.is_held_by("q", "address 2 on its line does not answer");
    plant.set("m2.power=mains").step(300).has("q.fault=0 q.H20=0");
}

#[test]
fn a_group_link_gets_no_answer_and_no_fault() {
    let plant = mqx("parameters = { H11 = 6, H13 = 0x2000 }", &[1, 2]);
    plant.run("q", &(define([2, 255, 3, 10, 30]) + "_MovCommOn();")).step(2000);
    plant.has("m1.speed=750 m2.speed=750 q.fault=0 q.H10=0 q.H12=0");
}

#[test]
fn a_movimot_has_no_parameter_channel_in_a_link() {
    let plant = mqx("", &[1, 2]);
    plant.run("q", &two_links()).set("q.H32=1 q.H33=8300 q.H31=1").step(100);
    plant.has("q.H31=0 q.H30=0x08000011");
}

#[test]
fn the_exchange_ends_with_the_program() {
    let plant = mqx("parameters = { H11 = 6, H13 = 0x2000 }", &[1, 2]);
    plant.run("q", &two_links()).step(500).0.stop_program("q").unwrap();
    assert_eq!(plant.step(50).listen(1500), []);
    plant.has("m1.speed=0").is_held_by("q", "its program p.ipc does not run");
    plant.run("q", &define([2, 1, 5, 10, 30])).is_held_by("q", "its program has set up links, but");
}

#[test]
fn each_code_of_diag11() {
    let (good, on) = (define([2, 1, 5, 10, 30]), "_MovCommOn();".to_owned());
    for (statements, code) in [
        (on.clone() + &link(2, 1, 134, 10), 500),
        (link(2, 1, 134, 451), 501),
        (link(2, 1, 134, -1), 501),
        (link(5, 1, 134, 10), 502),
        (link(2, 1, 5, 10), 503),
        (link(2, 1, 135, 10), 503),
        (on.clone() + &good, 504),
        (good.repeat(9), 505),
        (define([5, 1, 5, 10, 30]), 506),
        (define([2, 253, 5, 10, 30]), 507),
        (define([2, 254, 5, 10, 30]), 507),
        (define([2, 256, 5, 10, 30]), 507),
        (define([2, 1, 133, 10, 30]), 508),
        (define([2, 1, 7, 10, 30]), 508),
        (define([2, 1, 5, 451, 30]), 509),
        (define([2, 1, 5, 10, 451]), 509),
        (define([2, 1, 4, 10, 30]), 511),
        ("_GoAbs(GO_WAIT, 1);".into(), 999),
        ("_SBusCommOn();".into(), 999),
        ("_AxisStop(AS_RSTOP);".into(), 999),
        ("_GetSys(H0, GS_ACTSPEED);".into(), 999),
    ] {
        mqx("", &[1]).start("q", &statements).step(100).has(&format!("q.fault=10 q.H469={code}"));
    }
    for statements in [good.repeat(8), link(2, 1, 134, 450), on + &link(2, 253, 134, 10)] {
        mqx("", &[1]).run("q", &statements).has("q.fault=0 q.H469=0");
    }
}

#[test]
fn movlnk_reaches_a_movimot_before_the_start() {
    mqx("", &[1]).run("q", &link(2, 1, 134, 10)).has("q.H11=822609711");
}

#[test]
fn it_has_512_variables_and_tasks_of_1_and_2_commands_a_millisecond() {
    let plant = mqx("", &[1]);
    assert!(plant.0.get(&["q.H512"]).is_err() && plant.0.get(&["q.P900"]).is_err());
    let program = "TASK2 START, M2\nM1: ADD H0 + 1\nJMP UNCONDITIONED, M1\nM2: ADD H1 + 1\nJMP UNCONDITIONED, M2";
    plant.load("q", "p.asm", program).step(200).has("q.H0=100 q.H1=200");
    mqx("", &[1]).start("q", "H0 = 512; *H0 = 1;").step(10).has("q.fault=32");
}

#[test]
fn its_inputs_are_sampled_every_4_ms_and_h481_drives_its_outputs() {
    let plant = mqx("", &[1]);
    plant.step(1).set("q.DI00=1 q.DI05=1").step(3).has("q.H483=0").step(1).has("q.H483=33");
    plant.set("q.H481=1").step(1).has("q.DO00=1 q.DO01=0");
    plant.set("q.H481=2").step(1).has("q.DO00=0 q.DO01=1");
}

#[test]
fn one_input_counts_rising_edges() {
    for (parameter, input) in [("8844", "q.DI00"), ("8335", "q.DI01")] {
        let plant = mqx(&format!("parameters = {{ {parameter} = 32 }}"), &[1]);
        for _ in 0..7 {
            plant.set(&format!("{input}=1")).step(1).set(&format!("{input}=0")).step(1);
        }
        plant.has("q.H511=7");
    }
}

#[test]
fn an_nv26_gives_24_counts_a_turn_and_starts_at_0() {
    let plant = with_nv26(AS_ENCODER);
    let before = plant.step(500).get("q.H511");
    near(plant.step(4000).get("q.H511") - before, 24.0 * 750.0 / 15.0, 1.0);
    plant.set("q.H13=-8192").step(6000).set("q.H11=0").step(1500).has("q.fault=0");
    near(plant.get("q.H511"), plant.get("m1.position") * 24.0 / 4096.0, 0.5);
    plant.set("q.power=off").step(1).set("q.power=mains").step(1).has("q.H511=0");
    with_nv26("").step(1000).has("q.H511=0");
}

#[test]
fn a_program_makes_its_inputs_encoder_inputs_by_movlnk() {
    let write = |index| {
        format!(
            "ml.Address = 253; ml.Format = 134; ml.Service = 3; ml.Index = {index}; ml.DPointer = 10; H10 = 32; _MoviLink(ml);"
        )
    };
    mqx("", &[1]).run("q", &(write(8844) + &write(8335))).has("q.8844=32 q.8335=32");
}

#[test]
fn a_track_that_stands_for_1_s_under_an_enabled_movimot_is_fault_14() {
    let plant = with_nv26(AS_ENCODER);
    let broken_wire = plant.step(500).0.inject("q stuck DI01=0").unwrap();
    // Its last edge may be half a pulse old.
    near(plant.until("q.fault == 14") as f64, 1000.0, 8.0);
    plant.step(2000).has("q.fault=14 q.H511=0 m1.speed=0 m1.fault=0");
    plant.0.undo(&broken_wire.to_string()).unwrap();
    plant.step(500).has("m1.speed=0").set("q.P840=1").step(500).has("q.fault=0 m1.speed=750");

    let unwatched = with_nv26(&format!("{AS_ENCODER}, P504 = 0"));
    unwatched.0.inject("q stuck DI01=0").unwrap();
    unwatched.step(2000).has("q.fault=0 m1.speed=750");
}

#[test]
fn an_input_that_is_high_at_power_on_is_not_counted() {
    mqx("parameters = { 8844 = 32 }\ninputs = { DI00 = 1 }", &[1]).step(10).has("q.H511=0");
}

#[test]
fn an_encoder_beside_two_movimots_is_warned_of() {
    let more = format!("encoder_from = 'm1'\nparameters = {{ {AS_ENCODER} }}");
    mqx(&more, &[1, 2]).step(1).has_warned("only with one MOVIMOT");
}

#[test]
fn the_counter_takes_up_to_4_khz() {
    let plant = mqx("parameters = { 8844 = 32 }", &[1]);
    plant.set("q.pulse_rate=4000").step(1000).has("q.H511=4000");
    plant.set("q.pulse_rate=4001").step(1000).has("q.H511=4000").has_warned("too fast");
}

#[test]
fn the_counter_counts_a_pulse_between_two_cycles() {
    mqx("parameters.P608 = 32", &[]).step(5).set("q.DI00=1 q.DI00=0").step(10).has("q.H511=1");
}
