//! A whole machine repeats bit for bit: after a restore, in a replay, and however it is stepped.

use std::io::Cursor;
use std::path::Path;

use vdrive_sim::{Replay, Rig, RigFile};

use crate::plant::Plant;

const SIGNALS: &str = "hoist.position_mm hoist.torque hoist.P008 hoist.brake hoist.state bridge.skew_mm \
    bridge.force left.speed pallet.on pallet.front_mm infeed.parts table.payload table.shears \
    shelf.delivered cab.barrier cab.height cab.contactor";

fn sample() -> RigFile {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bad_input/samples/machine.toml");
    RigFile::load(&path).unwrap_or_else(|error| panic!("{error}"))
}

fn state(rig: &Rig) -> String {
    let names: Vec<_> = SIGNALS.split_whitespace().collect();
    format!("{:?} {:?}", rig.get(&names).unwrap(), rig.parts())
}

/// Does a little of everything, and returns the state after each 100 ms, made of steps of `ms`.
fn exercise(plant: &Plant, ms: u64) -> Vec<String> {
    let mut states = Vec::new();
    for round in 0..40 {
        match round {
            0 => _ = plant.ask("0F 00 00 00 01 01 01"),
            1 => {
                _ = plant
                    .set("left.H524=2000 right.H524=1900")
                    .inject("left,right fault 1 after 2s")
            }
            3 => _ = plant.put("box on shelf length=0.3m mass=5kg"),
            5 => {
                _ = plant.inject("all power-loss 24v for 30ms").inject("cab.barrier stuck 1 for 1s")
            }
            12 => _ = plant.set("hoist.H524=3000").inject("hoist brake-wear 95%"),
            20..25 => _ = plant.ask("02 00 00 00 02"),
            _ => {}
        }
        (0..100 / ms).for_each(|_| plant.0.step(ms));
        states.push(state(&plant.0));
    }
    states
}

fn kinds(plant: &Plant) -> Vec<&'static str> {
    let all = ["part", "shear", "skew", "brake-slip", "hard-stop"];
    all.into_iter().filter(|kind| !plant.events(kind).is_empty()).collect()
}

/// The hash says nothing of what is right, only that the run has stayed the same on every system.
#[test]
fn the_size_of_the_steps_does_not_count() {
    let [one, other] = [1, 100].map(|ms| exercise(&Plant(Rig::new(&sample())), ms));
    assert_eq!(one, other);
    let hash = format!("{:08x}", crc32fast::hash(one.concat().as_bytes()));
    expect_test::expect!["fb7daf42"].assert_eq(&hash);
}

#[test]
fn a_snapshot_holds_the_parts_the_wires_and_the_injections() {
    let plant = Plant(Rig::new(&sample()));
    plant.0.save("start").unwrap();
    let first = exercise(&plant, 100);
    plant.0.restore("start").unwrap();
    assert_eq!(exercise(&plant, 100), first);
    plant.0.reset().unwrap();
    assert_eq!(exercise(&plant, 100), first);
}

#[test]
fn a_recording_replays_with_its_parts_and_accidents() {
    let plant = Plant(Rig::recording(sample()));
    exercise(&plant, 100);
    assert_eq!(kinds(&plant), ["part", "shear", "skew", "brake-slip", "hard-stop"]);
    plant.put("on shelf length=0.1m front=1m").0.take_part("shelf#1").unwrap();
    let text = plant.0.end_recording();
    let mut replay = Replay::read("run", Cursor::new(text.clone())).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(state(replay.rig()), state(&plant.0));

    let changed = text.replace("\"brake-slip\"", "\"hard-stop\"");
    let error = Replay::read("run", Cursor::new(changed)).unwrap().run_to(u64::MAX).unwrap_err();
    assert!(error.to_string().contains("hoist has the event `brake-slip`"), "{error}");
}

#[test]
fn wires_belts_and_beams_allocate_nothing() {
    let plant = Plant(Rig::new(&sample()));
    plant.ask("0F 00 00 00 01 01 01");
    // The hoist creeps, since a drive that stands is copied when it looks for a rest.
    plant.set("infeed.feeding=0 left.H524=500 right.H524=500 hoist.H524=20").step(200);
    let events = plant.0.event_count();
    // The one is the table's list of parts, which first has to grow.
    assert_eq!(allocation_counter::measure(|| plant.0.step(750)).count_total, 1);
    assert_eq!(plant.has("pallet.on=table").0.event_count(), events);
}
