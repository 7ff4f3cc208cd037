//! Positions in two words.

use vdrive_sim::Rig;
use vdrive_sim::modbus::{PROCESS_DATA, Request, Response};

use super::*;

const INCREMENTS_PER_RPM_MS: f64 = 4096.0 / 60_000.0;
const POSITION_WORDS: &str =
    "P700 = 'cfc'\nP874 = 'position-high'\nP875 = 'position-low'\nP301 = 0";

fn halves(position: f64) -> [u16; 2] {
    let count = position.round() as i64;
    [(count >> 16) as u16, count as u16]
}

/// The way of a drive that goes to 1200 rpm at 500 ms and to 0 at `stop_ms`, 800 ms each.
fn way(ms: u64, stop_ms: u64) -> f64 {
    let since = |start_ms: u64| {
        let time = ms.saturating_sub(start_ms) as f64;
        if time < 800.0 { 0.75 * time * time } else { 1200.0 * (time - 400.0) }
    };
    INCREMENTS_PER_RPM_MS * (since(500) - since(stop_ms))
}

/// The master stops the drive at 2 s.
fn travel(position: impl Fn(u64) -> f64) -> Report {
    let words = |ms| {
        let [high, low] = halves(position(ms));
        ([RUN, if (500..2000).contains(&ms) { word(1200.0) } else { 0 }, 0], [0x0507, high, low])
    };
    let options = Options { is_from_power_on: true, ..Options::default() };
    try_with(&rig(POSITION_WORDS), &Capture::polled(0..4000, words), &options).unwrap()
}

#[test]
fn both_words_are_one_position() {
    let report = travel(|ms| way(ms, 2000));
    assert_equal(&report);
    assert_eq!(report.drives[0].notes, [""; 0]);
}

#[test]
fn a_position_is_compared_from_where_it_starts() {
    let report = travel(|ms| way(ms, 2000) - 70_000.0);
    assert_equal(&report);
    assert_told(
        &report,
        "position is compared from its start: -70000 inc in the capture, 0 inc in the rig",
    );
}

#[test]
fn a_count_that_wraps_on_one_side_is_equal() {
    assert_equal(&travel(|ms| way(ms, 2000) + f64::from(i32::MAX - 50_000)));
}

#[test]
fn a_stop_that_is_late_within_the_tolerance_may_end_further_on() {
    assert_equal(&travel(|ms| way(ms, 2080)));
    assert_eq!(kinds(&travel(|ms| way(ms, 2400))), [Kind::Position]);
}

#[test]
fn an_axis_that_moves_while_it_should_stand_differs() {
    let report = travel(|ms| way(ms, 2000) + ms.saturating_sub(3500) as f64);
    assert!((3590..3620).contains(&first(&report, Kind::Position).moment.time_ms));
}

/// A referenced axis under the ready program goes from 40960 to 81920 at 500 ms, and ends `short` of
/// that. At 600 rpm with ramps of 1 s, it takes 200 ms to speed up, and 1.2 s in all.
fn positioning(short: f64) -> Report {
    let card = capture::card(0, "modbus", "10.0.0.4:502");
    let mut capture = Capture::default();
    for ms in (0..3000u64).step_by(10) {
        let up = |start_ms: u64| ms.saturating_sub(start_ms).min(200) as f64;
        let since = |start_ms: u64| {
            1.5 * up(start_ms) * up(start_ms) + 600.0 * ms.saturating_sub(start_ms + 200) as f64
        };
        let position = 40_960.0 + INCREMENTS_PER_RPM_MS * (since(500) - since(1500));
        let [high, low] = halves(position.min(81_920.0 - short));
        let rpm = 3.0 * (up(500) - up(1500));
        let [target_high, target_low] = halves(if ms < 500 { 40_960.0 } else { 81_920.0 });
        let status = if (500..1700).contains(&ms) { 0x0A17 } else { 0x0A1E };
        capture.exchange(
            ms,
            &card,
            &[0x1906, target_high, target_low, 600, 1000, 1000],
            &[status, high, low, rpm as u16],
        );
    }
    let rig = "[[drive]]\nname = 'a'\nmodel = 'movidrive-b'\nmodbus = 0\nmodule = 'positioning'\ninputs = { DI00 = 1, DI01 = 1 }";
    run(rig, &capture)
}

#[test]
fn a_ready_program_is_referenced_first_and_has_to_reach_its_target() {
    let report = positioning(0.0);
    assert_equal(&report);
    assert_told(&report, "so the rig's was referenced and taken to its position first");
    let report = positioning(500.0);
    let found = first(&report, Kind::Position);
    assert_eq!([&found.captured, &found.simulated], ["81420 user units", "81920 user units"]);
}

fn axis(offset: &str) -> String {
    format!(
        "[[drive]]\nname = 'a'\nmodel = 'movidrive-b'\nmodbus = 0\nmodule = 'positioning'\n\
         inputs = {{ DI00 = 1, DI01 = 1 }}\nparameters = {{ P900 = '{offset}' }}\n\
         machine = {{ lead = '10 mm', start = '80 mm', reference_cam = ['5 mm', '25 mm'] }}"
    )
}

/// What a master sees from `first_ms` on, when it references a rig's axis and lets it stand.
fn referencing(rig: &str, first_ms: u64) -> Capture {
    let (rig, card) = (Rig::from(file(rig)), capture::card(0, "modbus", "10.0.0.4:502"));
    let mut capture = Capture::default();
    for ms in (0..8000).step_by(10) {
        let values = vec![if ms < 200 { 0x1006 } else { 0x1106 }, 0, 0, 0, 0, 0];
        let (read_address, write_address) = (PROCESS_DATA, PROCESS_DATA);
        let request =
            Request::ReadWrite { read_address, count: 6, write_address, values: values.clone() };
        let answer = rig.send_modbus(rig.modbus("a").unwrap(), 0, 0, &request);
        let Some(Ok(Response::Registers(inputs))) = answer else { panic!("{answer:?}") };
        if ms >= first_ms {
            capture.exchange(ms, &card, &values, &inputs[..4]);
        }
        rig.step(10);
    }
    capture
}

#[test]
fn a_reference_travel_has_to_end_at_the_same_count() {
    let capture = referencing(&axis("0 mm"), 0);
    assert_equal(&run(&axis("0 mm"), &capture));
    assert_eq!(kinds(&run(&axis("20 mm"), &capture)), [Kind::Position]);
}

#[test]
fn the_rig_catches_up_with_a_reference_travel() {
    let report = run(&axis("0 mm"), &referencing(&axis("0 mm"), 600));
    assert_equal(&report);
    assert!(report.is_equal() && report.drives[0].excused > 0, "{}", notes(&report));
}
