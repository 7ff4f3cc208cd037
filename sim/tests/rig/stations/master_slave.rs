//! P750 and P751.

use super::*;
use crate::bench::near;

const SLAVE: &str = "P301 = 0, P130 = 0, P131 = 0, P132 = 0, P133 = 0";

fn on_sbus(master: &str, slave: &str) -> Plant {
    Plant::new(&[
        leader(&format!("P882 = 5, {master}")),
        mdx("s", 2, &format!("P100 = 'master-sbus', P882 = 5, {SLAVE}, {slave}"), ""),
    ])
}

#[test]
fn the_master_sends_a_group_telegram_every_millisecond() {
    let plant = on_sbus("P750 = 2", "");
    let sent = plant.set("m.H524=2000").step(500).listen(100);
    // 8 x 5 + 6; enable, and 400 rpm.
    assert_eq!(gaps(&times(&sent, "02E#000607D00000")), [1000; 99]);
}

#[test]
fn the_slave_runs_at_the_masters_speed_times_p751() {
    for (factor, rpm) in [("1", 900.0), ("0.5", 450.0), ("-1.25", -1125.0)] {
        let plant = on_sbus("P750 = 'speed-sbus'", &format!("P751 = {factor}"));
        plant.set("m.H524=4500").step(150);
        // On the ramp of 3 rpm a millisecond, it is one cycle behind.
        near(plant.get("s.speed"), (plant.get("m.speed") - 3.0) * rpm / 900.0, 0.2);
        assert_eq!(plant.step(300).has_not_warned().get("s.speed"), rpm);
    }
}

#[test]
fn the_slave_stops_with_its_master_and_times_out_without_it() {
    let plant = on_sbus("P750 = 2", "P883 = 0.1");
    plant.set("m.H524=4500").step(500).set("m.DI03=0").step(1500).has("s.speed=0 s.state=2");
    plant.is_held_by("s", "its master is not enabled").set("m.DI03=1").step(500).has("s.speed=900");
    assert_eq!(plant.set("m.power=off").until("s.fault == 47"), 100);
}

#[test]
fn over_rs485_to_a_movitrac() {
    let slave = mc07("s", 2, &format!("P100 = 'master-rs485', P811 = 101, P751 = 0.5, {SLAVE}"));
    let plant = Plant::new(&[leader("P750 = 1, P811 = 101"), slave]);
    let sent = plant.set("m.H524=2000").step(500).has("s.speed=200").listen(200);
    // 8 characters with their pause take 12.6 ms, and 25 ms must follow a group telegram.
    assert_eq!(gaps(&times(&sent, "026503000607D0B5"))[..4], [38_000; 4]);
}

#[test]
fn a_torque_slave_gives_the_masters_torque() {
    let master = leader("P750 = 'torque-sbus'") + "motor = { load_torque = 4 }\n";
    let parameters = "P100 = 'master-sbus', P700 = 'cfc-torque', P751 = 0.5";
    let plant = Plant::new(&[master, mdx("s", 2, parameters, "motor = { load_torque = 9 }")]);
    // 4 of 10 Nm.
    plant.set("m.H524=2000").step(1000).has("m.P005=40 s.P005=20");
}

#[test]
fn what_keeps_a_master_from_its_slaves_is_told() {
    let plant = on_sbus("P750 = 2, P884 = 1", "P884 = 1");
    assert_eq!(plant.listen(10), []);
    plant
        .has_warned("needs 500 kbit/s")
        .is_held_by("s", "no master has sent to its group on SBus 1");
    on_sbus("P750 = 1", "").step(1).has_warned("P811 is 100");
    on_sbus("P750 = 2", "H484.19 = 1").step(1).has_warned("slave-free-run has no effect");
}
