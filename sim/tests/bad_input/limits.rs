//! The limits of docs/limits.md that the library sets: what is within is taken, and no more.

use std::io::{self, BufReader, Read};

use vdrive_sim::can::Frame;
use vdrive_sim::ipos::{Bundle, Project};
use vdrive_sim::{Error, Replay, Rig, RigFile, Scenario, Tap};

use crate::targets::rigs::{self, AXIS};

const DRIVE: &str = "[[drive]]\nname = 'd'\nmodel = 'movidrive-b'\n";

/// `attempt` works with `most`, and is refused with one more.
#[track_caller]
fn ends_at<T>(most: usize, cause: &str, attempt: impl Fn(usize) -> Result<T, Error>) {
    attempt(most).unwrap();
    is_refused(cause, attempt(most + 1));
}

#[track_caller]
fn is_refused<T>(cause: &str, result: Result<T, Error>) {
    let error = result.map(drop).unwrap_err().to_string();
    assert!(error.contains(cause) && error.len() < 10_000, "{error:.500}");
}

#[test]
fn size_of_rigs_and_scenarios() {
    let folder = tempfile::tempdir().unwrap();
    let padded = |name, text: &str, size| {
        let path = folder.path().join(name);
        std::fs::write(&path, format!("{text}#{}", " ".repeat(size - text.len() - 1))).unwrap();
        path
    };
    ends_at(4 << 20, "at most 4 MiB", |size| RigFile::load(&padded("rig.toml", DRIVE, size)));
    padded("rig.toml", DRIVE, 100);
    ends_at(4 << 20, "at most 4 MiB", |size| Scenario::load(&padded("a", "expect 1\n", size)));
}

#[test]
fn nesting_in_a_rig() {
    let deep = 50_000;
    for text in [
        format!("seed = {}{}", "[\n".repeat(deep), "]\n".repeat(deep)),
        format!("seed = {}1{}", "{ a = ".repeat(deep), " }".repeat(deep)),
        format!("seed{} = 1", ".a".repeat(deep)),
        format!("[seed{}]", ".a".repeat(deep)),
    ] {
        is_refused("recurs", Rig::from_toml(&text));
    }
    ends_at(200, "at most 200 characters", |length| {
        Rig::from_toml(&format!("{DRIVE}count = 1\ntask3_rate = '{{{:>length$}}}'", "n"))
    });
}

#[test]
fn sensors() {
    ends_at(64, "64", |count| {
        let sensors = "{ input = 'DI02', from = 1 },".repeat(count);
        Rig::from_toml(&format!("{DRIVE}machine.sensors = [{sensors}]"))
    });
}

#[test]
fn steps_of_a_scenario() {
    // Each test counts the steps that they share, and itself.
    ends_at(999, "at most 1000000 steps", |tests| {
        let shared = "wait 1ms\n".repeat(998) + "expect no reply\n";
        let text = format!("rig pair.toml\n{shared}{}", "test a\n".repeat(tests));
        Scenario::parse(&rigs::path("a.scenario"), text.as_bytes())
    });
}

#[test]
fn parts_of_a_condition() {
    let rig = rigs::start(AXIS);
    ends_at(255, "at most 256 parts", |count| rig.condition(&format!("{}1", "!".repeat(count))));
    ends_at(127, "at most 256 parts", |depth| {
        rig.condition(&format!("{}1{}", "(".repeat(depth), ")".repeat(depth)))
    });
}

#[test]
fn injections() {
    let rig = rigs::start(AXIS);
    ends_at(4096, "at most 4096", |length| rig.inject(&format!("{:length$}", "d jam at 1h")));
    (1..10_000).for_each(|_| _ = rig.inject("d jam at 1h").unwrap());
    is_refused("10000 injections stand", rig.inject("d jam"));
}

#[test]
fn delayed_messages() {
    let rig = Rig::new(rigs::file(AXIS));
    rig.inject("can0 delay 1h").unwrap();
    let (bus, frame) = (rig.sbus("can0").unwrap(), Frame::parse("700#").unwrap());
    (0..100_000).for_each(|_| _ = rig.send_can(bus, frame));
    let more =
        allocation_counter::measure(|| (0..50_000).for_each(|_| _ = rig.send_can(bus, frame)));
    assert!(more.bytes_current < 10_000, "{more:?}");
}

#[test]
fn a_delayed_message_that_finds_no_room_is_traced_as_lost_with_one_warning() {
    let rig = Rig::new(rigs::file(AXIS));
    rig.inject("can0 delay 1h").unwrap();
    let (bus, frame) = (rig.sbus("can0").unwrap(), Frame::parse("700#").unwrap());
    (0..100_000).for_each(|_| _ = rig.send_can(bus, frame));
    let before = rig.event_count();
    rig.tap(Tap::All);
    (0..3).for_each(|_| _ = rig.send_can(bus, frame));
    assert_eq!(rig.take_traffic().iter().filter(|message| message.is_lost).count(), 3);
    let told: Vec<_> = rig.events_since(before).into_iter().map(|event| event.message).collect();
    assert_eq!(told, ["100000 messages are delayed, which is the limit; more are lost"]);
}

#[test]
fn delayed_messages_of_all_buses() {
    let text = "[[sbus]]\ncount = 64\nname = 'can{n}'\n[[drive]]\ncount = 64\nname = 'd{n}'\n\
                model = 'movidrive-b'\nsbus = { bus = 'can{n}', address = 1 }";
    let rig = Rig::from_toml(text).unwrap();
    let (bus, frame) = (rig.sbus("can1").unwrap(), Frame::parse("700#").unwrap());
    rig.inject("can1 delay 1h").unwrap();
    (0..100_000).for_each(|_| _ = rig.send_can(bus, frame));
    (2..=64).for_each(|n| _ = rig.inject(&format!("can{n} delay 1h")).unwrap());
    // A 64th of 128 MiB is too little for 100,000 frames of more than 21 bytes.
    assert!(rig.events_since(0).iter().any(|it| it.message.contains("delayed messages are lost")));
    rig.tap(Tap::All);
    rig.send_can(bus, frame);
    rig.send_can(bus, frame);
    assert!(rig.take_traffic().iter().any(|message| message.is_lost));
}

#[test]
fn delayed_messages_in_snapshots() {
    let rig = Rig::new(rigs::file(AXIS));
    rig.inject("can0 delay 1h").unwrap();
    let (bus, frame) = (rig.sbus("can0").unwrap(), Frame::parse("700#").unwrap());
    (0..100_000).for_each(|_| _ = rig.send_can(bus, frame));
    let taken = allocation_counter::measure(|| {
        is_refused("at most 256 MiB", (0..1000).try_for_each(|n| rig.save(&n.to_string())));
    });
    assert!(taken.bytes_current < 270 << 20, "{taken:?}");
    rig.save("0").unwrap();
    rig.forget("0").unwrap();
    rig.save("another").unwrap();
}

#[test]
fn injections_in_snapshots() {
    let rig = rigs::start(AXIS);
    let text = format!("d jam when d.speed > 9999{}", " + d.H1".repeat(100));
    (0..200).for_each(|_| _ = rig.inject(&text).unwrap());
    let taken = allocation_counter::measure(|| {
        is_refused("at most 256 MiB", (0..1000).try_for_each(|n| rig.save(&n.to_string())));
    });
    assert!(taken.bytes_current < 270 << 20, "{taken:?}");
}

#[test]
fn loaded_programs() {
    let rig = Rig::from_toml(DRIVE).unwrap();
    let mut files = Bundle::default();
    files.insert("p.asm", format!("{}END\n", format!("// {}\n", "x".repeat(60_000)).repeat(66)));
    let project = Project { sources: vec!["p.asm".into()], include: vec![] };
    let load = || rig.load_program("d", &project, &files, false);
    // 256 MiB hold 67 programs of 3.96 MB, if each stays in a snapshot.
    for number in 0..67 {
        load().unwrap();
        rig.save(&format!("s{number}")).unwrap();
    }
    load().unwrap();
    rig.save("last").unwrap();
    is_refused("256 MiB", load());
    (0..2).for_each(|number| rig.forget(&format!("s{number}")).unwrap());
    load().unwrap();
}

#[test]
fn snapshots() {
    let rig = rigs::start(AXIS);
    ends_at(256, "256", |length| rig.save(&"a".repeat(length)));
    (1..1000).for_each(|number| rig.save(&number.to_string()).unwrap());
    is_refused("forget", rig.save("one more"));
    rig.save("1").unwrap();
}

#[test]
fn a_line_of_a_recording() {
    let endless = BufReader::with_capacity(1 << 20, b"{".chain(io::repeat(b' ')));
    is_refused("it has no end", Replay::read("endless", endless));
}
