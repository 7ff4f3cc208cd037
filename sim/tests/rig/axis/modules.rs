//! The ready programs, through their process data.

use crate::bench::{Bench, near};

const LINE: &str = "machine = { start = 30000, reference_cam = [10000, 20000], limit_ccw = -100000, limit_cw = 500000 }";

fn module(name: &str, parameters: &str, machine: &str) -> Bench {
    let more = format!("module = '{name}'\n{}\n{machine}", super::ENABLED);
    Bench::of("movidrive-b", &format!("P819 = 0, {parameters}"), &more)
}

/// A referenced rotary table at 0, on which a degree is 1024 increments.
fn rotary(parameters: &str) -> Bench {
    let bench = module("modulo", &format!("P961 = 90, P903 = 5, {parameters}"), "");
    bench.home();
    bench
}

impl Bench {
    /// The six words, with ramps of 1 s and 2 s.
    fn order(&self, control: u16, target: i32, rpm: u16) -> &Self {
        self.write(4, &[control, (target >> 16) as u16, target as u16, rpm, 1000, 2000])
            .unwrap()
            .step(40)
    }

    fn home(&self) -> &Self {
        self.write(4, &[0x1106, 0, 0]).unwrap().until("H473.20", 1.0);
        self.step(40)
    }

    /// The three words, at 1000 rpm.
    fn send(&self, control: u16, target: u16) -> &Self {
        self.write(4, &[control, target, 1000]).unwrap().step(40)
    }

    fn reported(&self) -> i32 {
        (self.get("PI2") as i32) << 16 | self.get("PI3") as i32
    }
}

#[test]
fn it_positions_in_user_units_once_referenced() {
    // The manual's hoist, cancelled by 4.
    let bench = module("positioning", "H0 = 512000, H1 = 3927", LINE);
    bench
        .order(0x1906, 1000, 1200)
        .step(500)
        .has("speed=0 PI1=0x0A1A")
        .is_held_by("it is not referenced");
    bench.home().has("machine_position=8192 PI1=0x0A1E");
    for (target, increments) in [(1000, 130_379), (-500, -65_190), (3000, 391_138)] {
        assert_eq!(bench.order(0x1906, target, 1200).has("H473.19=0").arrive().reported(), target);
        bench.has(&format!("H511={increments}"));
    }
}

#[test]
fn speed_ramps_and_target_come_from_the_words_also_in_flight() {
    let bench = module("positioning", "", &format!("{LINE}\nmotor = {{ load_torque = 4 }}"));
    bench
        .home()
        .order(0x1906, 400_000, 900)
        .step(500)
        .has("PI4=900 PI5=40 P911=1 P912=2 PI1=0x0A17");
    bench.order(0x1906, 400_000, 300).step(400).has("PI4=300");
    bench.order(0x1906, -5, 1000).step(600).has("PI4=0xFC18").arrive().has("PI2=0xFFFF PI3=0xFFFB");
    bench
        .order(0x1906, 400_000, 900)
        .step(500)
        .order(0x1806, 400_000, 900)
        .step(600)
        .has("speed=0");
    bench
        .is_held_by("the start bit is clear")
        .order(0x1906, 400_000, 900)
        .arrive()
        .has("H511=400000");
}

#[test]
fn the_sixth_word_is_the_unit_load() {
    // It follows the current of 30 % with a time constant of 33.5 s.
    module("positioning", "", "").order(6, 0, 0).step(33_500).has("PI6=19");
}

#[test]
fn it_jogs_up_to_the_software_limits_and_past_them_with_bit_15() {
    let bench = module("positioning", "P920 = 50000, P921 = -3000", LINE);
    bench
        .order(0x0A06, 0, 600)
        .step(3000)
        .has("speed=600")
        .order(0x0E06, 0, 600)
        .step(500)
        .has("speed=0");
    bench.is_held_by("jog mode is given no direction").home();
    bench.order(0x0A06, 0, 600).step(3000).has("H511=50000 fault=0");
    bench
        .order(0x8A06, 0, 600)
        .step(500)
        .has("speed=600")
        .order(0x0A06, 0, 600)
        .step(1000)
        .has("speed=0 P920=50000");
    bench.order(0x0C06, 0, 600).step(5000).has("H511=-3000 fault=0");
    bench.order(0x1906, 50_001, 600).has("fault=78").order(0x1846, 0, 600).has("fault=0 H473.20=1");
    bench.order(0x1906, i32::MIN, 600).has("fault=78");
}

#[test]
fn it_recovers_from_a_limit_switch() {
    let bench = module("positioning", "", LINE);
    bench.home().order(0x0A06, 0, 1500).until("fault", 29.0);
    bench.step(500).has("PI1=0x1D64").order(0x0846, 0, 0).has("PI1=0x0953").until("state", 10.0);
    bench.step(500).has("PI1=0x0A1A").home().has("machine_position=8192");
}

#[test]
fn leaving_the_mode_or_the_start_ends_a_reference_travel() {
    for word in [0x1006, 0x0006] {
        let bench = module("positioning", "", LINE);
        bench
            .order(0x1106, 0, 0)
            .step(200)
            .has("state=12")
            .order(word, 0, 0)
            .step(500)
            .has("state=10 speed=0 H473.20=0");
    }
    module("positioning", "", "").order(6, 0, 0).is_held_by("the control word selects no mode");
}

#[test]
fn the_table_goes_to_its_entries_on_any_bus() {
    let bench = module("table", "P101 = 'sbus', H1 = 4000, H64 = -9000", "");
    bench.po([0x1106, 0, 0]).until("H473.20", 1.0);
    bench.po([0x1906, 64, 500]).step(150).has("PI2=0").arrive().has("PI2=64 H511=-9000");
    bench.po([0x1906, 1, 500]).step(300).has("PI2=0 PI3=500").arrive().has("PI2=1 H511=4000");
    bench.po([0x1906, 65, 500]).step(500).has("PI2=0 H511=4000");
}

#[test]
fn the_rotary_table_goes_each_way() {
    let machine = "machine = { start = 3000, period = 147456, reference_cam = [100, 900] }";
    let bench = module("modulo", "P961 = 36", machine);
    let go = |control, angle| bench.write(4, &[control, angle, 1000]).unwrap().step(40);
    bench.home().has("machine_position=0 PI2=0");
    // 90 degrees are 9 turns of the motor.
    for (control, angle, turns) in
        [(0x1906, 27_000, -9), (0x3906, 18_000, 18), (0x5906, 27_000, -9), (0x3906, 0, 0)]
    {
        go(control, angle).arrive().has(&format!("PI2={angle} machine_position={}", turns * 4096));
    }
    for control in [0x3906, 0x5906] {
        go(0x1806, 0);
        go(control, 0).step(500).has("machine_position=0");
    }
    go(0x3906, 12_345).step(300);
    go(0x3806, 12_345).step(1000).has("speed=0");
    near(
        go(0x3906, 12_345).arrive().has("PI2=12345").get("machine_position"),
        147_456.0 * 12_345.0 / 36_000.0,
        2.0,
    );
}

#[test]
fn a_job_for_a_disabled_rotary_table_waits_for_the_enable() {
    // The drive has had this target before, so H454 does not change.
    let bench = rotary("");
    bench.send(0x1906, 9000).step(200).send(0x1806, 9000).step(1000).send(0x1800, 9000);
    bench.send(0x1900, 9000).step(200).has("speed=0");
    bench.send(0x1906, 9000).step(3000).has("machine_position=92160");
}

#[test]
fn a_rotary_table_keeps_its_job_whenever_the_enable_drops() {
    for (after, lasting) in (0..30).flat_map(|after| [(after, 2), (after, 100)]) {
        let bench = rotary("");
        bench.send(0x1906, 9000).step(200).send(0x1806, 9000).step(500);
        bench.write(4, &[0x1906, 9000, 1000]).unwrap().step(after);
        bench.set("DI01=0").step(lasting).set("DI01=1").step(3000).has("machine_position=92160");
    }
}

#[test]
fn a_job_that_is_taken_back_while_disabled_moves_nothing() {
    for name in ["table", "modulo"] {
        for after in 0..30 {
            let bench = module(name, "P903 = 5, H60 = 90000, P961 = 9000", "");
            bench.home().write(4, &[0x1906, 60, 1000]).unwrap().step(after);
            let place = bench.set("DI01=0").step(500).send(0x1806, 60).get("machine_position");
            near(bench.set("DI01=1").step(1000).get("machine_position"), place, 1.0);
        }
    }
}

#[test]
fn a_software_limit_in_flight_stops_the_axis_before_the_switch() {
    let bench = module("positioning", "P920 = 480000, P921 = -1000", LINE);
    let go = |control, target: i32| {
        bench.write(4, &[control, (target >> 16) as u16, target as u16, 2400, 500, 500]).unwrap()
    };
    bench.home();
    go(0x1906, 480_000).step(2600).has("PI4=2400");
    go(0x1906, 480_001).until("fault", 78.0);
    let from = bench.get("H511");
    let braking = super::speed(2400.0).powi(2) / 2.0 / super::rate(200.0);
    let place = bench.step(2000).has("fault=78 speed=0").get("H511");
    near(place - from, braking, 400.0);
    // A reset brings the fault back within 20 ms, which are 82 increments and 33 to brake.
    near(go(0x1946, 480_001).step(2000).has("fault=78").get("H511"), place, 115.0);
    module("table", "P136 = 1.5", "").has("P136=1.5 P137=0.2");
}

#[test]
fn a_plc_sees_the_reference_go_and_come_with_any_type() {
    for kind in [0, 5, 8] {
        let bench = module("positioning", &format!("P903 = {kind}"), "");
        bench.home().order(0x1006, 0, 0).write(4, &[0x1106]).unwrap().until("H473.20", 0.0);
        assert!(bench.until("H473.20", 1.0) >= 50, "type {kind}");
    }
}

#[test]
fn a_target_beyond_32_bits_or_half_their_circle_is_refused() {
    // The place in increments, and the target in units of 4096.
    for (place, target) in [
        (-5000, 600_000),
        (5000, -600_000),
        (-5000, i32::MAX),
        (5000, i32::MIN),
        (-1_500_000_000, 300_000),
        (1_500_000_000, -300_000),
    ] {
        let bench = module("positioning", &format!("H0 = 4096, P903 = 5, P900 = {place}"), "");
        bench.home().order(0x1906, target, 1000).step(500).has("machine_position=0 fault=0");
        bench.is_held_by(&format!("the target {target} is out of range"));
        bench.order(0x1906, place / 4096 + 100, 1000).step(500).has("PI4=1000");
    }
    let bench = module("table", "P903 = 5, P900 = -5000, H1 = 2147483000", "");
    bench.home().send(0x1906, 1).step(500).has("machine_position=0 PI2=0");
    bench.is_held_by("the target 2147483000 is out of range");
}

#[test]
fn a_locked_rotary_table_goes_each_way_also_around_half_a_turn() {
    for degrees in [1, 90, 157, 158, 179, 180, 181, 202, 203, 270, 359] {
        for (control, way) in [(0x3906, degrees), (0x5906, degrees - 360)] {
            let bench = rotary("P803 = 'on'");
            bench.send(control, degrees as u16 * 100).arrive().has("fault=0");
            // One step of H454 is 5.6 increments.
            near(bench.get("machine_position"), f64::from(way * 1024), 4.0);
        }
    }
}

#[test]
fn a_turning_table_takes_its_way_as_the_target_passes_half_a_turn() {
    // It turns by a degree in 15 ms, and is at about 20 degrees.
    for target in (19_700..20_200).step_by(10) {
        let bench = rotary("");
        bench.send(0x3906, 9000).step(420).send(0x3906, target).arrive();
        near(bench.get("machine_position"), f64::from(target) * 10.24, 4.0);
    }
}

#[test]
fn why_tells_of_a_reference_travel_that_is_over() {
    let bench = module("positioning", "", LINE);
    bench.order(0x1106, 0, 0).step(200);
    assert_eq!(bench.causes(), [""; 0]);
    bench.set("DI00=0").step(50).set("DI00=1").step(1000).has("speed=0");
    bench.is_held_by("its reference travel was broken off");
    bench.order(0x1006, 0, 0).home().is_held_by("it has been referenced");
}

#[test]
fn why_tells_of_targets_that_are_none_or_reached() {
    let table = module("table", "P903 = 5, H2 = 3000", "");
    table.home();
    for entry in [0, 65, 0xFFFF] {
        table.send(0x1906, entry).is_held_by(&format!("the table has no entry {entry}"));
    }
    let rotary = rotary("");
    rotary.send(0x1906, 36_000).is_held_by("the target 36000 is no angle");
    let line = module("positioning", "P903 = 5, H0 = 10, H1 = 3, P920 = 9000", "");
    line.home();
    for bench in [table.send(0x1906, 2), rotary.send(0x1906, 1000), line.order(0x1906, 2000, 500)] {
        assert_eq!(bench.causes(), [""; 0]);
        bench.arrive().is_held_by("it stands at its target");
    }
    line.order(0x0A06, 0, 500).step(1000).is_held_by("it has jogged to the software limit P920");
    line.order(0x0C06, 0, 500).step(1000).is_held_by("it has jogged to the software limit P921");
    rotary.set("DI00=0 P960=cw").is_held_by("P960 is not short");
}

#[test]
fn a_negative_speed_counts_by_its_magnitude() {
    module("positioning", "", "").order(0x0A06, 0, -300_i16 as u16).step(1000).has("PI4=300");
}

#[test]
fn an_idle_axis_stays_where_it_was_pushed_while_disabled() {
    for name in ["positioning", "table", "modulo"] {
        for word in [0x0000, 0x0800, 0x1000, 0x1800] {
            let bench = module(name, "P903 = 5", "");
            bench.home().send(word, 0).step(500).set("machine_position=1000").step(50);
            bench.send(word | 6, 0).step(1000).has("machine_position=1000");
        }
    }
}
