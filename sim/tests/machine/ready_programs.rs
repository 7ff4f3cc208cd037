//! The ready programs take their scale from the machine.

use vdrive_sim::Tap;
use vdrive_sim::modbus::{PROCESS_DATA, Request};

use crate::plant::{Plant, file, near};

/// An absolute encoder counts from the machine's 0, so no reference travel is needed.
fn table(module: &str, machine: &str, more: &str) -> String {
    format!(
        "[[drive]]\nname = 'a'\nmodel = 'movidrive-b'\nmodbus = 0\nmodule = '{module}'\n\
         inputs = {{ DI00 = 1, DI01 = 1 }}\nmotor = {{ encoder = 'hiperface' }}\n\
         machine = {{ {machine} }}\n{more}"
    )
}

impl Plant {
    fn write(&self, values: &[u16]) -> &Self {
        let request = Request::Write { address: PROCESS_DATA, values: values.to_vec() };
        self.0.send_modbus(self.0.modbus("a").unwrap(), 1, 0, &request).unwrap().unwrap();
        self
    }

    /// Sends these words for as long as any move of these tests takes.
    fn hold(&self, values: &[u16]) -> &Self {
        (0..50).for_each(|_| _ = self.write(values).step(100));
        self
    }

    fn go(&self, target: i32) -> &Self {
        self.hold(&[0x1906, (target >> 16) as u16, target as u16, 2500, 200, 200])
    }

    fn reported(&self) -> i32 {
        (self.get("a.PI2") as i32) << 16 | self.get("a.PI3") as i32
    }
}

#[test]
fn positioning_counts_in_mm_at_any_length_of_travel() {
    // The last ratio is 100.0001 increments a mm, for which no small fraction is near.
    for machine in
        ["gear = 19.35, wheel = '250 mm'", "gear = 3, wheel = 100", "gear = 1.000001, lead = 40.96"]
    {
        for start_mm in [0, 19_000, -450_000, 15_000_000] {
            let plant = Plant::new(&[&table(
                "positioning",
                &format!("{machine}, start = '{start_mm} mm'"),
                "",
            )]);
            assert_eq!(plant.step(50).reported(), start_mm, "{machine}");
            plant.go(start_mm + 700);
            near(plant.get("a.position_mm"), f64::from(start_mm + 700), 0.05);
            assert_eq!(plant.reported(), start_mm + 700, "{machine}");
        }
    }
}

#[test]
fn the_user_unit_can_be_finer_and_a_rotary_one_is_a_hundredth_of_a_degree() {
    let plant = Plant::new(&[&table("positioning", "lead = 10", "user_unit = '0.1 mm'")]);
    near(plant.go(1234).get("a.position_mm"), 123.4, 0.002);
    let plant = Plant::new(&[&table("positioning", "gear = 19.35", "")]);
    near(plant.go(-45_050).get("a.position_deg"), -450.5, 0.005);
}

#[test]
fn a_scale_that_the_rig_gives_wins() {
    let plant =
        Plant::new(&[&table("positioning", "lead = 10", "parameters = { H0 = 4096, H2 = 3 }")]);
    plant.go(5).has("a.position_mm=50 a.H2=3");
}

#[test]
fn the_table_takes_places() {
    let plant =
        Plant::new(&[&table("table", "gear = 5, wheel = 80", "parameters = { H2 = '1.25 m' }")]);
    near(plant.hold(&[0x1906, 2, 2500]).get("a.position_mm"), 1250.0, 0.01);
}

#[test]
fn modulo_takes_the_gear() {
    let plant = Plant::new(&[&table("modulo", "gear = 19.35", "")]);
    plant.has("a.P961=387 a.P962=20");
    near(plant.hold(&[0x3906, 27_000, 2500]).get("a.position_deg"), 270.0, 0.01);
}

#[test]
fn traces_and_why_show_mm() {
    let plant = Plant::new(&[&table("positioning", "gear = 19.35, wheel = 250", "")]);
    plant.go(1500).explains("a", "it stands at its target, 1500 mm").0.tap(Tap::All);
    plant.write(&[0x1906, 1, 4464]);
    let text = plant.0.decode(&plant.0.take_traffic()[0]).text;
    assert!(text.ends_with("], target 70000 mm"), "{text}");
}

#[test]
fn a_travel_that_32_bits_cannot_count_is_warned_of() {
    let file = file(&table("positioning", "gear = 100, lead = '1 mm', limit_cw = '5 m'", ""));
    assert!(file.warnings().contains("its travel goes beyond 4882.8 mm"), "{}", file.warnings());
}
