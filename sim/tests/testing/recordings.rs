use std::io::Cursor;
use std::path::Path;

use vdrive_sim::modbus::Request;
use vdrive_sim::{Error, Replay, Rig, RigFile};

use crate::bench::Bench;
use crate::{everything, load};

const RIG: &str = "
    sbus = [{ name = 'can', socketcand = 0 }]
    rs485 = [{ name = 'line' }]

    [[drive]]
    name = 'd'
    model = 'movidrive-b'
    sbus = { bus = 'can', address = 1 }
    rs485 = { bus = 'line', address = 1 }
    modbus = 0
    parameters = { P100 = 'sbus', P101 = 'sbus', P130 = 2 }
    inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }";

fn recorder() -> Bench {
    Bench(Rig::recording(RigFile::parse(Path::new("rig.toml"), RIG.as_bytes()).unwrap()))
}

/// Every kind of input. It ends after 1,070 cycles.
fn eventful() -> (Bench, String) {
    let bench = recorder();
    bench.command(6, 1500).step(250).request("01 86 32 00 2117 000003E8");
    load(&bench.0, "d", "main() { while (1) { H1 += H511; } }");
    bench.step(20).set("H2=7 P132=0.25 AI1=1.5").write(4, &[1, 2]).unwrap();
    bench.0.close_modbus(bench.0.modbus("d").unwrap(), 1);
    bench.0.save("fast").unwrap();
    bench.inject("can delay 7ms chance=0.5").inject("d fault 47 when d.speed > 600");
    for rpm in 1..=20 {
        bench.step(20).can(11, &format!("0006{:04X}", 5000 + rpm));
    }
    bench.undo().0.stop_program("d").unwrap();
    bench.step(100).0.start_program("d").unwrap();
    bench.0.reset().unwrap();
    bench.step(100).0.restore("fast").unwrap();
    bench.0.forget("fast").unwrap();
    let first = bench.0.take_recording();
    bench.step(200).modbus(2, Request::Identify { code: 1, object: 0 }).unwrap();
    let text = first + &bench.0.end_recording();
    (bench, text)
}

fn replay(text: &str) -> Result<Replay, Error> {
    Replay::read("run", Cursor::new(text.to_owned()))
}

fn failure(text: &str) -> String {
    replay(text).and_then(|mut replay| replay.run_to(u64::MAX)).unwrap_err().to_string()
}

#[test]
fn a_replay_equals_its_recording_in_steps_of_any_size() {
    let (original, text) = eventful();
    for size in [1, 37, 5000] {
        let mut replay = replay(&text).unwrap();
        while !replay.is_over() {
            replay.run_to(replay.cycle() + size).unwrap();
        }
        assert_eq!((replay.cycle(), replay.has_reached_end()), (1070, true));
        assert_eq!(everything(replay.rig(), "d"), everything(&original.0, "d"));
        assert_eq!(replay.rig().events_since(0), original.0.events_since(0));
    }
}

#[test]
fn a_replay_stops_at_any_cycle_and_can_go_its_own_way() {
    let mut replay = replay(&eventful().1).unwrap();
    replay.run_to(123).unwrap();
    assert_eq!(replay.rig().get(&["d.speed"]).unwrap().values, [184.5.into()]);
    replay.leave();
    assert_eq!(replay.rig().step_until("d.speed == 1500", 1000), Ok(877));
}

#[test]
fn the_first_departure_is_named() {
    let bench = recorder();
    bench.command(6, 1500).step(40).command(6, 1500).step(500);
    let text = bench.0.end_recording();
    // 60 rpm against 120, in steps of 0.2.
    let error = failure(&text.replace("P130 = 2", "P130 = 1"));
    assert!(error.starts_with("the replay departs from run:7 at 0.040 s\n"), "{error}");
    assert!(
        error.contains("recorded: 00C#0407012C") && error.contains("replayed: 00C#04070258"),
        "{error}"
    );

    let bench = recorder();
    bench.command(6, 1500).step(500);
    let error = failure(&bench.0.end_recording().replace("P130 = 2", "P130 = 1"));
    assert!(
        error.contains("at 0.100 s\n  recorded: d has state 4, fault 0, speed 150 "),
        "{error}"
    );
}

#[test]
fn a_recording_that_breaks_off_replays_as_far_as_it_goes() {
    let text = eventful().1;
    let mut replay = replay(&text[..text.len() - 5]).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!((replay.cycle(), replay.has_reached_end()), (1070, false));
}

#[test]
fn a_damaged_or_newer_recording_is_refused_by_name() {
    let text = eventful().1;
    for (text, cause) in [
        (String::new(), "it is damaged, or no vdrive-recording file"),
        (RIG.to_owned(), "it is damaged, or no vdrive-recording file"),
        (
            text.replacen("\"version\":2", "\"version\":99", 1),
            "a newer vdrive wrote it in format 99",
        ),
        (text.replacen("[0,{\"can\"", "[0,{\"cna\"", 1), "line 3 is damaged"),
        (text.replacen("[270,", "[7,", 1), "its cycle has passed"),
    ] {
        let error = failure(&text);
        assert!(
            error.starts_with("error: cannot replay run: ") && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn the_sample_of_format_1_replays() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/formats/v1/run.recording");
    let mut replay = Replay::open(Path::new(path)).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!((replay.cycle(), replay.has_reached_end()), (1070, true));
    // 200 ms after the snapshot of 270 ms.
    let values = replay.rig().get(&["d.speed", "d.P131", "d.P132", "d.H2"]).unwrap().values;
    assert_eq!(values, [705.0.into(), 1.0.into(), 0.25.into(), 7.into()]);
}
