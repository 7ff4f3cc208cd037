//! No file, port or write may break vdrive: each fuzz target on seeded damage to its samples.
#![cfg(test)]

mod findings;
mod limits;
mod slips;
mod targets;

use oorandom::Rand32;
use targets::{TARGETS, mutation::mutate, named};

/// Shows the input if a target panics.
struct Trying<'a>(&'a [u8]);

impl Drop for Trying<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("the input was b\"{}\"", self.0.escape_ascii());
        }
    }
}

fn withstands(name: &str, cases: usize) {
    let (target, mut random) = (named(name), Rand32::new(1));
    let samples = (target.samples)();
    for (case, sample) in samples.iter().cycle().take(cases).enumerate() {
        let donor = &samples[random.rand_u32() as usize % samples.len()];
        let changes = if case < samples.len() { 0 } else { 1 + case % 3 };
        let input = (0..changes).fold(sample.clone(), |it, _| mutate(&it, donor, &mut random));
        (target.run)(Trying(&input).0);
    }
}

macro_rules! cases {
    ($($name:ident: $cases:literal,)*) => {
        $(
            #[test]
            fn $name() {
                withstands(stringify!($name), $cases);
            }
        )*

        #[test]
        fn every_target_is_tried() {
            assert_eq!(TARGETS.map(|target| target.name), [$(stringify!($name)),*]);
        }
    };
}

cases! {
    compiler: 150,
    assembler: 150,
    rs485: 200,
    sbus: 200,
    canopen: 600,
    socketcand: 2000,
    slcan: 2000,
    modbus: 200,
    ethernet_ip: 600,
    eds: 600,
    profinet: 900,
    gsdml: 300,
    capture_log: 600,
    capture_packets: 600,
    rig: 300,
    parameter_file: 600,
    parameter_list: 600,
    scenario: 100,
    condition: 500,
    injection: 200,
    state: 100,
    recording: 150,
    drive: 100,
}

/// Damage to a sample that is refused anyway would never get past the parser.
#[test]
fn the_samples_are_sound() {
    use targets::rigs;
    use vdrive_sim::{Replay, RigFile, Scenario};

    let samples = |name| (named(name).samples)().into_iter();
    let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    for (target, name) in [("compiler", "p.ipc"), ("assembler", "p.asm")] {
        for sample in samples(target) {
            rigs::load(&rigs::start(rigs::AXIS), "d", name, &sample).unwrap();
        }
    }
    for sample in samples("rig") {
        RigFile::parse(&rigs::path("rig.toml"), &sample).unwrap();
    }
    for name in ["every.scenario", "machine.scenario"] {
        for test in Scenario::load(&rigs::path(name)).unwrap() {
            assert_eq!(test.run().failure, None);
        }
    }
    for sample in samples("condition") {
        rigs::start(rigs::PAIR).condition(&text(&sample)).unwrap();
    }
    for sample in samples("injection").filter(|sample| sample[0] == rigs::PAIR) {
        let is_for_machine = text(&sample).contains("hoist");
        let rig = rigs::start(if is_for_machine { rigs::MACHINE } else { rigs::PAIR });
        for line in text(&sample[1..]).lines() {
            rig.inject(line)
                .map(drop)
                .or_else(|error| rig.undo(line).map(drop).or(Err(error)))
                .unwrap();
        }
    }
    for sample in samples("recording") {
        let mut replay = Replay::read("sample", std::io::Cursor::new(sample)).unwrap();
        replay.run_to(150).unwrap();
        assert!(replay.has_reached_end());
    }
}
