//! The recording, the curves, and the entries of `docs/fidelity.md`.

use std::io::Cursor;

use vdrive_sim::daemon::compare::ASSUMPTIONS;
use vdrive_sim::{Replay, Value};

use super::*;

#[test]
fn the_recording_replays_with_its_run_in_its_fault_and_its_gap() {
    let words = |ms| match ms {
        ..200 => ([RAPID_STOP, 0], [0x0124, 0]),
        200..300 => ([RESET, 0], [NO_ENABLE, 0]),
        _ => start(ms, 2000.0),
    };
    let capture = Capture::polled(0..3000, words).without(1500..2500, None);
    let options = Options { is_recording: true, ..Options::default() };
    let mut text = String::new();
    let keep = |lines: &str| {
        text += lines;
        Ok::<_, Error>(())
    };
    assert_equal(
        &compare(&file(&rig("P883 = 0.3")), &options, capture.messages().map(Ok), keep).unwrap(),
    );
    let mut replay = Replay::read("capture", Cursor::new(text)).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert!(replay.has_reached_end());
    assert_eq!(replay.rig().get(&["a.speed"]).unwrap().values, [Value::Number(1200.0)]);
}

#[test]
fn a_fault_of_the_real_drive_alone_is_in_the_recording_until_its_reset() {
    let words = |ms| match ms {
        ..300 => ([RAPID_STOP, 0], [NO_ENABLE, 0]),
        300..1000 => ([RAPID_STOP, 0], [0x0724, 0]),
        1000..1100 => ([RESET, 0], [NO_ENABLE, 0]),
        _ => start(ms - 1000, 2000.0),
    };
    let options = Options { is_recording: true, ..Options::default() };
    let mut text = String::new();
    let keep = |lines: &str| {
        text += lines;
        Ok::<_, Error>(())
    };
    let capture = Capture::polled(0..3000, words);
    let report = compare(&file(&rig("")), &options, capture.messages().map(Ok), keep).unwrap();
    assert_eq!(first(&report, Kind::Fault).moment.time_ms, 300);
    assert_told(&report, "F07, which was then injected");

    let mut replay = Replay::read("capture", Cursor::new(text)).unwrap();
    let mut at = |ms| {
        replay.run_to(ms).unwrap();
        replay.rig().get(&["a.fault", "a.speed"]).unwrap().values
    };
    assert_eq!(at(900), [Value::Integer(7), Value::Number(0.0)]);
    assert_eq!(at(2900), [Value::Integer(0), Value::Number(1200.0)]);
}

#[test]
fn a_fault_that_is_reset_at_once_is_injected_and_goes_again() {
    let words = |ms: u64| match ms {
        300..340 => ([RAPID_STOP, 0], [0x0124, 0]),
        340..380 => ([RESET, 0], [NO_ENABLE, 0]),
        _ => start(ms.saturating_sub(1000), 2000.0),
    };
    let report = run(&rig(""), &Capture::polled(0..3000, words));
    assert_told(&report, "F01, which was then injected");
    assert!(!kinds(&report).contains(&Kind::Speed));
}

#[test]
fn a_long_curve_is_thinned_and_keeps_its_peak_and_the_detail_of_its_difference() {
    // More messages than the rig stays behind the reader.
    let words = |ms| ([RAPID_STOP, 0], [NO_ENABLE, if ms == 200_000 { word(700.0) } else { 0 }]);
    let report = run(&rig(""), &Capture::polled(0..300_000, words));
    let curve = report.drives[0].curves.iter().find(|it| it.quantity == "speed").unwrap();
    assert!((300..=600).contains(&curve.buckets.len()));
    let marked: Vec<_> =
        curve.buckets.iter().filter(|it| it.differs).map(|it| it.captured).collect();
    assert_eq!(marked, [[0.0, 700.0]]);
    let detail = &first(&report, Kind::Speed).detail.as_ref().unwrap().buckets;
    assert_eq!((detail[0].first_ms, detail.last().unwrap().last_ms), (197_010, 202_990));
}

#[test]
fn each_assumption_is_in_its_section_of_the_docs() {
    let docs = include_str!("../../../docs/fidelity.md");
    let anchor = |title: &str| title.to_lowercase().replace(' ', "-").replace([',', '/'], "");
    for assumption in ASSUMPTIONS {
        let mut sections = docs.split("\n## ").filter_map(|section| section.split_once('\n'));
        let (_, text) =
            sections.find(|it| anchor(it.0) == assumption.anchor).expect(assumption.anchor);
        let text = text.replace("**", "").split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(text.contains(assumption.quote), "{assumption:?}");
    }
}
