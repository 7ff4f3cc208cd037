//! Why an axis travels at another speed than P913 or P914.

use super::{axis, axis_with};
use crate::bench::{Bench, near};

#[test]
fn the_override_and_the_maximum_speed() {
    let bench = axis("P930 = 'on', P913 = 3000");
    near(bench.set("AI1=4 H492=9000000").step(1000).get("speed"), 1800.0, 0.01);
    assert_eq!(
        bench.causes(),
        ["P913 is 3000 rpm, but the override makes it 1800 rpm: AI1 at 4 V is 60 %"]
    );
    bench.set("AI1=10").is_held_by("the travel speed is 4500 rpm, but P302 limits it to 3300 rpm");
    assert_eq!(bench.set("P930=off").causes(), [""; 0]);
    axis("P902 = 4000")
        .set("H484.18=1")
        .step(1)
        .is_held_by("the reference speed P902 is 4000 rpm, but P302");
}

#[test]
fn a_ramp_type_that_takes_no_new_speed_on_the_way() {
    let bench = axis("P916 = 'sine'");
    assert_eq!(bench.set("H492=9000000").step(1000).causes(), [""; 0]);
    bench.set("P913=500").step(1000).has("speed=1500").is_held_by("this move keeps its 1500 rpm");
}

#[test]
fn a_speed_in_the_process_data() {
    let bench = Bench::on_sbus("P700 = 'cfc-ipos'");
    bench.command(6, 300).set("H492=9000000").step(1000).has("speed=1500");
    bench.is_held_by("the speed in the PO data is ignored while it positions");
}

#[test]
fn encoder_factors_that_do_not_fit() {
    let moving = |parameters: &str, ratio: f64| {
        let machine = format!("machine = {{ external_encoder = {{ ratio = {ratio} }} }}");
        let bench = axis_with(&format!("P941 = 'external', {parameters}"), &machine);
        bench.set("H492=900000").step(10);
        bench
    };
    moving("", 2.0).is_held_by("the encoder of P941 counts 2 for an increment of the motor");
    moving("", -1.0).is_held_by("the encoder of P941 counts against the motor");
    assert_eq!(moving("P943 = 2", 2.0).causes(), [""; 0]);
}

#[test]
fn a_modulo_target_without_the_modulo_function() {
    axis("").set("H454=100").step(1).is_held_by("H454 is ignored, since P960 is off");
}
