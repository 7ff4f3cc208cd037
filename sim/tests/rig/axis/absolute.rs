//! What sets Hiperface and SSI encoders apart.

use super::axis_with;
use crate::bench::Bench;

const HIPERFACE: &str = "motor = { encoder = 'hiperface' }\nmachine = { start = 4000 }";

fn with_ssi(parameters: &str, encoder: &str) -> Bench {
    let machine = format!("machine = {{ start = 4000, absolute_encoder = {{ {encoder} }} }}");
    axis_with(
        &format!("P941 = 'absolute', {parameters}"),
        &format!("options = ['dip11b']\n{machine}"),
    )
}

#[test]
fn referenced_comes_back_when_a_travel_is_broken_off() {
    for bench in [axis_with("", HIPERFACE), with_ssi("", "")] {
        bench.set("H484.18=1").step(100).has("H473.20=0 state=12");
        bench.set("DI00=0").step(1).has("H473.20=1 P905=0 P953=0").has_warned("broken off");
    }
}

#[test]
fn the_program_stays_at_a_go0_that_ended_in_f39() {
    let bench =
        axis_with("", HIPERFACE).assemble("GO0 U,W,ZP / SET H1 = 1 / M1: JMP UNCONDITIONED, M1");
    bench.step(100).set("DI00=0").step(100).has("fault=39 H473.20=1 H1=0");
}

#[test]
fn the_reset_of_a_fault_keeps_only_an_absolute_position() {
    let more = "motor = { encoder = 'hiperface' }\nmachine = { external_encoder = {} }";
    let bench = axis_with("", more);
    bench.set("H492=8192").arrive().has("H510=8192").set("fault=7").step(50).set("fault=0");
    bench.step(500).has("H511=8192 H510=0 machine_position=8192");
}

#[test]
fn leaving_the_range_of_an_ssi_encoder_is_f92_unless_the_modulo_function_is_on() {
    let range = "range = [0, 20000]";
    let bench = with_ssi("", range);
    bench.set("H492=20000").arrive().has("fault=0").set("H492=20001").step(100).has("fault=92");
    bench.set("fault=0 H492=0").step(1).arrive().has("fault=0 H509=0");
    with_ssi("P960 = 'short'", range)
        .step(1)
        .set("H454=0x90000")
        .step(3000)
        .has("fault=0 H509=40960");
}

#[test]
fn a_setting_that_does_not_suit_the_encoder_is_f93() {
    let encoder = "type = 5, max_clock = 80, bitrate = 250000";
    let suiting = ["P950 = 5", "P952 = 80", "P956 = '250-kbit'"];
    with_ssi(&suiting.join(", "), encoder).step(10).has("fault=0");
    for left_out in suiting {
        let others: Vec<_> = suiting.into_iter().filter(|setting| *setting != left_out).collect();
        let bench = with_ssi(&others.join(", "), encoder);
        bench.step(1).has("fault=93").has_warned(&left_out[..4]);
        bench.set("fault=0").step(1).has("fault=93");
    }
}

#[test]
fn the_reset_of_a_fault_never_shows_an_absolute_encoder_unreferenced() {
    axis_with("", HIPERFACE).step(1).set("fault=7").step(1).set("P840=1").has("H473.20=1");
}

#[test]
fn p948_finds_a_new_hiperface_encoder() {
    let replace = "power=off new_encoder=1 power=mains";
    axis_with("P948 = 'off'", HIPERFACE).set(replace).step(1).has("H473.20=1");
    let bench = axis_with("P903 = 5", HIPERFACE);
    bench.set(replace).step(1).has("H473.20=0").is_held_by("it is not referenced, since P948");
    bench.reference().set("power=off power=mains").step(1).has("H473.20=1 new_encoder=0");
}

#[test]
fn p948_off_and_on_again_loses_the_reference_with_the_next_start() {
    let bench = axis_with("", HIPERFACE);
    bench.set("P948=off P948=on").step(1).has("H473.20=1");
    bench.set("power=off power=mains").step(1).has("H473.20=0");
    bench.set("P948=off").step(1).has("H473.20=1");
}

#[test]
fn the_position_follows_an_offset_at_once() {
    axis_with("", HIPERFACE).set("P905=1500").has("H511=2500");
    with_ssi("", "").set("P954=1500").has("H509=2500");
}

#[test]
fn a_new_direction_of_rotation_asks_for_a_new_reference() {
    axis_with("", HIPERFACE).set("DI00=0 P350=on").step(1).has_warned("referenced again");
}
