//! The ready programs, through their process data.

use crate::bench::{Bench, near};

const LINE: &str = "machine = { start = 30000, reference_cam = [10000, 20000], limit_ccw = -100000, limit_cw = 500000 }";

fn module(name: &str, parameters: &str, machine: &str) -> Bench {
    let more = format!("module = '{name}'\n{}\n{machine}", super::ENABLED);
    Bench::of("movidrive-b", &format!("P819 = 0, P137 = 0.2, {parameters}"), &more)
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
