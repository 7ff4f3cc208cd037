//! The rigs and programs in docs/multi-axis.md do what it says.

use super::*;
use crate::bench::near;

/// The page's rig that has this drive, running the page's programs.
fn printed(drive: &str) -> Plant {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/multi-axis.md");
    let page = std::fs::read_to_string(page).unwrap();
    let blocks =
        |language: &'static str| page.split("```").filter_map(move |it| it.strip_prefix(language));
    let rig = blocks("toml\n").find(|rig| rig.contains(&format!("name = \"{drive}\""))).unwrap();
    let plant = Plant::of(&rig.replace("program =", "# program ="));
    for program in blocks("c\n// ") {
        let (name, _) = program.split_once(".ipc").unwrap();
        if rig.contains(&format!("program = \"{name}.ipc\"")) {
            plant.load(name, "p.ipc", &format!("// {program}"));
        }
    }
    plant
}

#[test]
fn the_follower_goes_with_its_master_and_stops_without_it() {
    let plant = printed("follower");
    plant.step(100).set("master.H492=40960").step(2000).has("follower.H511=40960").has_not_warned();
    plant.set("master.power=off").step(50).has("follower.fault=47");
}

#[test]
fn the_knife_goes_out_and_back() {
    let plant = printed("knife");
    for (belt, knife) in [(15_000, "4096"), (36_000, "0"), (56_000, "4096")] {
        plant.until(&format!("belt.H511 > {belt}"));
        plant.has(&format!("knife.H511={knife}"));
    }
}

#[test]
fn the_roller_turns_ten_times() {
    let plant = printed("roller");
    plant.step(5000).has("roller.speed=0 mq.fault=0").has_not_warned();
    // It goes on for a link's turn and a ramp.
    near(plant.get("roller.position") / 4096.0, 10.25, 0.25);
}
