//! Captures that start in mid-run.

use super::*;

/// The drive is started at 500 ms, and slowed to 600 rpm at 3 s on this ramp.
fn life(ms: u64, down_ms: f64) -> ([u16; 2], [u16; 2]) {
    match ms {
        ..3000 => start(ms, 2000.0),
        _ => ([RUN, word(600.0)], [ENABLED, word(ramp(ms, 3000, [1200.0, 600.0], down_ms))]),
    }
}

#[test]
fn a_drive_that_turns_or_speeds_up_is_compared_from_the_first_sample_on() {
    for first_ms in [800, 2000] {
        let report =
            run(&rig("P883 = 0.1"), &Capture::polled(first_ms..4000, |ms| life(ms, 2000.0)));
        assert_equal(&report);
        assert_told(&report, "starts in mid-run, so the rig ran in for 0.");
        assert_eq!(report.drives[0].samples, (4000 - first_ms) / 10);

        let report =
            run(&rig("P883 = 0.1"), &Capture::polled(first_ms..4000, |ms| life(ms, 4000.0)));
        assert_eq!(kinds(&report), [Kind::Speed]);
    }
}

#[test]
fn a_drive_that_slows_down_is_compared_once_both_sides_agree() {
    let report = run(&rig(""), &Capture::polled(3100..5000, |ms| life(ms, 2000.0)));
    assert_equal(&report);
    assert_told(&report, "not compared while the rig catches up with a drive that was under way");
    // The ramp ends 300 ms into the capture, and then both sides agree for twice the tolerance.
    let (from_ms, _) = report.drives[0].span_ms.unwrap();
    assert!((450..550).contains(&from_ms), "{from_ms}");
}

#[test]
fn a_rig_that_never_comes_there_differs() {
    let report = run(&rig("P302 = 1000"), &Capture::polled(2000..5000, |ms| start(ms, 2000.0)));
    assert_eq!(first(&report, Kind::Speed).simulated, "1000 rpm");
}

#[test]
fn a_drive_that_the_rig_never_catches_up_with_is_in_doubt() {
    let mut capture = Capture::polled(3100..3400, |ms| life(ms, 2000.0));
    capture.poll(2, (3105..3400).step_by(10), |_| start(0, 2000.0));
    let report = run(&(rig("") + &on_sbus("b", 2, "")), &capture);
    assert_equal(&report);
    let in_doubt: Vec<_> = report.in_doubt().map(|drive| drive.name.as_str()).collect();
    assert_eq!((report.is_equal(), in_doubt), (false, vec!["a"]));
}

#[test]
fn two_drives_are_run_in_together() {
    let mut capture = Capture::polled(2000..4000, |ms| life(ms, 2000.0));
    capture.poll(2, (2005..4000).step_by(10), |ms| start(ms - 1400, 2000.0));
    assert_equal(&run(&(rig("") + &on_sbus("b", 2, "")), &capture));
}

#[test]
fn a_standing_fault_is_injected_and_reset_by_the_master() {
    let words = |ms| match ms {
        ..1000 => ([RAPID_STOP, 0], [0x0124, 0]),
        _ => ([RESET, 0], [NO_ENABLE, 0]),
    };
    let report = run(&rig(""), &Capture::polled(0..2000, words));
    assert_equal(&report);
    assert_told(&report, "has F01 (overcurrent) as the capture starts, which was injected");
}

#[test]
fn from_power_on_there_is_no_run_in() {
    let options = Options { is_from_power_on: true, ..Options::default() };
    let report =
        try_with(&rig(""), &Capture::polled(2000..3000, |ms| start(ms, 2000.0)), &options).unwrap();
    assert_eq!(first(&report, Kind::Speed).moment.time_ms, 0);
}
