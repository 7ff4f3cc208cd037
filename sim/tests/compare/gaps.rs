//! Lost packets, silences of the master, and jumps in time.

use vdrive_bus::fieldbus::CardEvent;

use super::*;

const TIMEOUT: &str = "P883 = 0.3";

fn running(end_ms: u64) -> Capture {
    Capture::polled(0..end_ms, |ms| start(ms, 2000.0))
}

#[test]
fn a_gap_after_which_the_drive_shows_no_timeout_does_not_time_the_rig_out() {
    let report = run(&rig(TIMEOUT), &running(5000).without(2000..3500, None));
    assert_equal(&report);
    assert_told(&report, "shows no timeout");
    assert_eq!(report.drives[0].samples, 350);
}

#[test]
fn answers_without_their_requests_are_compared() {
    let report = run(&rig(TIMEOUT), &running(5000).without(2000..3500, Some(11)));
    assert_equal(&report);
    assert_told(&report, "PI data without their request (150 times, first at 2.000 s");
    assert_eq!(report.drives[0].samples, 500);
}

#[test]
fn a_few_lost_answers_are_no_silent_drive() {
    assert_equal(&run(&rig(TIMEOUT), &running(3000).without(1000..1500, Some(12))));
}

#[test]
fn the_rig_catches_up_with_a_start_that_was_lost_and_is_compared_again() {
    let words = |ms| {
        let (outputs, [status, speed]) = start(ms, 2000.0);
        (outputs, [status | u16::from(ms >= 3000) << 7, speed])
    };
    for id in [None, Some(11)] {
        let report = run(&rig(TIMEOUT), &Capture::polled(0..4000, words).without(400..1000, id));
        assert_told(&report, "catches up after lost packets");
        assert_eq!(kinds(&report), [Kind::Bit]);
        assert_eq!(first(&report, Kind::Bit).moment.time_ms, 3000);
    }
}

#[test]
fn single_losses_do_not_hide_a_difference() {
    let mut capture = Capture::polled(0..2000, |ms| start(ms, 1000.0));
    for ms in (20..2000).step_by(30) {
        capture = capture.without(ms..ms + 1, Some(11));
    }
    assert_eq!(kinds(&run(&rig(TIMEOUT), &capture)), [Kind::Speed]);
}

/// The master is silent from 2 s to 4 s, and resets the fault at 5 s.
fn with_silence() -> Capture {
    let mut capture = running(2001);
    capture.poll(1, (4000..6000).step_by(10), |ms| match ms {
        ..5000 => ([RAPID_STOP, 0], [F47_STOPPED, 0]),
        5000 => ([RESET, 0], [NO_ENABLE, 0]),
        _ => ([RAPID_STOP, 0], [NO_ENABLE, 0]),
    });
    capture
}

#[test]
fn a_silence_of_the_master_times_both_sides_out() {
    let report = run(&rig(TIMEOUT), &with_silence());
    assert_equal(&report);
    assert_eq!(notes(&report).matches("gap").count(), 0);
    assert!(
        first(&run(&rig("P883 = 0"), &with_silence()), Kind::Fault).captured.starts_with("F47")
    );
}

#[test]
fn a_reset_that_was_lost_is_made_up_for() {
    let report = run(&rig(TIMEOUT), &with_silence().without(5000..5001, Some(11)));
    assert_equal(&report);
    assert_told(&report, "so the rig's was reset");
}

#[test]
fn a_warning_that_has_ended_with_the_silence_shows_in_the_speed() {
    let mut capture = running(2001);
    capture.poll(1, (4000..6000).step_by(10), |ms| start(ms - 3500, 2000.0));
    let report = run(&rig("P883 = 0.3\nP836 = 'rapid-warning'"), &capture);
    assert_equal(&report);
    assert_eq!(report.drives[0].samples, 401);
    assert_eq!(first(&run(&rig(TIMEOUT), &capture), Kind::Fault).moment.time_ms, 4000);
}

#[test]
fn a_card_that_tells_of_lost_outputs_is_not_timed_out() {
    for protocol in ["modbus", "ethernet_ip"] {
        let card = capture::card(0, protocol, "192.168.10.4:502");
        let mut capture = Capture::default();
        capture.event(0, &card, CardEvent::Opened { timeout_ms: 160 });
        for ms in (0..4000).step_by(10) {
            let (outputs, inputs) = start(ms, 2000.0);
            if ms == 3000 {
                capture.event(ms, &card, CardEvent::Lost);
            }
            if (2000..3000).contains(&ms) {
                capture.event(ms, &card, CardEvent::Inputs { first: 0, words: inputs.to_vec() });
            } else {
                capture.exchange(ms, &card, &outputs, &inputs);
            }
        }
        let port = if protocol == "modbus" { "modbus = 0" } else { "ethernet_ip = '127.0.0.2'" };
        let report = run(&drive("a", port, "fieldbus", ""), &capture);
        assert_equal(&report);
        assert_told(&report, "lacks packets of the master");
    }
}

#[test]
fn a_gap_in_which_a_card_has_lost_no_packet_is_a_silence() {
    let card = capture::card(0, "modbus", "192.168.10.4:502");
    let mut capture = Capture::default();
    for ms in (0..2000).chain(3000..4000).step_by(10) {
        let (outputs, inputs) = start(ms, 2000.0);
        capture.exchange(ms, &card, &outputs, &inputs);
    }
    assert_equal(&run(&drive("a", "modbus = 0", "fieldbus", "P819 = 0"), &capture));
    let report = run(&drive("a", "modbus = 0", "fieldbus", "P819 = 0.5"), &capture);
    let cause = first(&report, Kind::Fault).explanation.as_deref().unwrap();
    assert!(cause.starts_with("the rig's timeout: P819 is 0.5 s"), "{cause}");
}

#[test]
fn a_loss_at_rest_does_not_hide_the_ramp_after_it() {
    let capture = Capture::polled(0..2000, |ms| start(ms, 500.0)).without(20..440, None);
    let report = run(&rig(TIMEOUT), &capture);
    assert_eq!(kinds(&report), [Kind::Speed]);
    assert!(report.drives[0].has_guessed_loss);
}

#[test]
fn a_jump_of_years_is_cut() {
    const JUMP_MS: u64 = 1_000_000_000_000;
    let mut capture = running(2000);
    capture.poll(1, (JUMP_MS..JUMP_MS + 1000).step_by(10), |ms| start(ms, 2000.0));
    let options = Options { longest_gap_ms: 5000, ..Options::default() };
    let report = try_with(&rig(TIMEOUT), &capture, &options).unwrap();
    assert_equal(&report);
    assert_told(&report, "a long gap is cut to 5.000 s");
    assert_eq!(report.drives[0].span_ms, Some((0, JUMP_MS + 990)));
}
