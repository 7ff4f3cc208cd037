//! What is equal, and how each kind of difference is named.

use vdrive_capture::Place;
use vdrive_sim::daemon::compare::Tolerances;

use super::*;

#[test]
fn a_ramp_by_its_closed_form_is_equal() {
    let report = run(&rig(""), &Capture::polled(0..2000, |ms| start(ms, 2000.0)));
    assert_equal(&report);
    let drive = &report.drives[0];
    assert_eq!((drive.samples, drive.span_ms), (200, Some((0, 1990))));
    assert_eq!(drive.notes, [""; 0]);
}

#[test]
fn the_rig_may_be_early_or_late_by_the_tolerance_and_no_more() {
    let shifted = |shift: i64| {
        let words =
            |ms: u64| (start(ms, 2000.0).0, start(ms.saturating_add_signed(shift), 2000.0).1);
        run(&rig(""), &Capture::polled(0..2000, words))
    };
    assert_equal(&shifted(90));
    assert_equal(&shifted(-90));
    assert_eq!(kinds(&shifted(150)), [Kind::State, Kind::Bit, Kind::Speed]);
    assert_eq!(kinds(&shifted(-150)), [Kind::State, Kind::Bit, Kind::Speed]);
    assert!(first(&shifted(-150), Kind::Speed).assumption.quote.contains("premagnetisation"));
}

#[test]
fn a_steeper_ramp_is_named_with_both_slopes_and_its_parameter() {
    let report = run(&rig(""), &Capture::polled(0..2000, |ms| start(ms, 1000.0)));
    assert_eq!(kinds(&report), [Kind::Speed]);
    let found = first(&report, Kind::Speed);
    // 3 rpm/ms × t exceeds 1.5 rpm/ms × (t + 100 ms) + 20 rpm from t = 114 ms on.
    assert_eq!((found.moment.time_ms, found.moment.place), (620, Place::Line(126)));
    assert_eq!(found.captured, "360 rpm, on a ramp of 3000 rpm/s");
    assert_eq!(found.simulated, "180 rpm, on a ramp of 1500 rpm/s");
    assert_eq!(
        found.explanation.as_deref(),
        Some("the rig follows P130 (Ramp t11 up CW, set 1) = 2 s; the captured slope would be 1 s")
    );
    assert_eq!((found.more, found.assumption.anchor), (0, "setpoints-and-motion"));
}

#[test]
fn a_ramp_is_named_though_the_rig_has_hardly_moved_as_they_part() {
    let report = run(&rig("P130 = 40"), &Capture::polled(0..2000, |ms| start(ms, 2000.0)));
    let text = first(&report, Kind::Speed).explanation.as_deref().unwrap();
    assert!(text.ends_with("= 40 s; the captured slope would be 2 s"), "{text}");
}

#[test]
fn a_flatter_ramp_down_is_named_after_the_rig_has_ended_it() {
    let words = |ms| match ms {
        ..1500 => start(ms, 2000.0),
        _ => ([RUN, word(300.0)], [ENABLED, word(ramp(ms, 1500, [1200.0, 300.0], 2500.0))]),
    };
    let report = run(&rig(""), &Capture::polled(0..3000, words));
    let text = first(&report, Kind::Speed).explanation.as_deref().unwrap();
    assert!(text.contains("P131") && text.ends_with("would be 2.5 s"), "{text}");
}

#[test]
fn slip_within_the_tolerance_is_equal_and_beyond_it_no_ramp_is_blamed() {
    let slipping = |slip: f64| {
        let speed = |ms| ramp(ms, 500, [0.0, 1200.0], 2000.0) - if ms > 2000 { slip } else { 0.0 };
        let words = |ms| (start(ms, 2000.0).0, [start(ms, 2000.0).1[0], word(speed(ms))]);
        run(&rig(""), &Capture::polled(0..3000, words))
    };
    assert_equal(&slipping(19.0));
    let report = slipping(50.0);
    let found = first(&report, Kind::Speed);
    assert_eq!((found.captured.as_str(), found.explanation.as_ref()), ("1150 rpm", None));
}

#[test]
fn a_limit_of_the_speed_on_either_side_is_no_other_ramp() {
    let limited = |ms| {
        let (outputs, [status, speed]) = start(ms, 2000.0);
        (outputs, [status, speed.min(word(800.0))])
    };
    let real = run(&rig(""), &Capture::polled(0..2000, limited));
    let own = run(&rig("P302 = 800"), &Capture::polled(0..2000, |ms| start(ms, 2000.0)));
    for report in [real, own] {
        let text = first(&report, Kind::Speed).explanation.as_deref().unwrap();
        assert!(text.contains("end at different speeds"), "{text}");
    }
}

fn with_limit_switch(ms: u64) -> ([u16; 2], [u16; 2]) {
    let (outputs, [status, speed]) = start(ms, 2000.0);
    let is_hit = (1000..1400).contains(&ms) || (1600..1900).contains(&ms);
    (outputs, [status | u16::from(is_hit) << 6, speed])
}

#[test]
fn a_status_bit_is_named_and_each_further_time_is_counted() {
    let report = run(&rig(""), &Capture::polled(0..2000, with_limit_switch));
    assert_eq!(kinds(&report), [Kind::Bit]);
    let found = first(&report, Kind::Bit);
    assert_eq!((found.quantity.as_str(), found.moment.time_ms, found.more), ("limit CW", 1000, 1));
    assert_eq!(
        [&found.captured, &found.simulated],
        ["bit 6 (limit CW) is 1", "bit 6 (limit CW) is 0"]
    );
}

#[test]
fn a_kind_or_a_quantity_can_be_ignored_and_that_is_told() {
    let capture = Capture::polled(0..2000, with_limit_switch);
    let ignoring = |name: &str| {
        try_with(&rig(""), &capture, &Options { ignore: vec![name.into()], ..Options::default() })
            .unwrap()
    };
    for name in ["status-bit", "limit-cw", "a.limit CW"] {
        assert_equal(&ignoring(name));
        assert_told(&ignoring(name), "ignored: ");
    }
    assert_eq!(kinds(&ignoring("b.limit-cw")), [Kind::Bit]);
    assert_told(&ignoring("limti"), "--ignore limti names no kind and no quantity");
}

#[test]
fn a_pulse_between_two_polls_is_no_difference() {
    let mut capture = Capture::default();
    capture.poll(1, (0..3000).step_by(500), |_| ([RAPID_STOP, 0], [NO_ENABLE, 0]));
    capture.can(1200, 8 * 5 + 6, &capture::bytes(&[RUN, word(60.0)]));
    capture.can(1220, 8 * 5 + 6, &capture::bytes(&[RAPID_STOP, 0]));
    assert_equal(&run(&rig("P882 = 5\nP732 = 0"), &capture));
}

/// The master is silent from 2 s on, and reads status and speed. The timeout is 300 ms.
fn timing_out(status: impl Fn(u64) -> u16, ramp_ms: f64) -> Capture {
    let mut capture = Capture::polled(0..2001, |ms| start(ms, 2000.0));
    for ms in (2010..4000).step_by(10) {
        capture.read(ms, 8310, if ms < 2300 { ENABLED } else { status(ms) }.into());
        capture.read(ms, 8318, (1000.0 * ramp(ms, 2300, [1200.0, 0.0], ramp_ms)) as u32);
    }
    capture
}

/// A rapid stop takes 760 ms down to P300, and the brake 200 ms to apply.
fn rapid_fault(ms: u64) -> u16 {
    F47_STOPPED | u16::from(ms < 3260)
}

#[test]
fn a_faults_response_is_named_with_its_parameter() {
    let options = Options {
        tolerances: Tolerances { speed_rpm: 60.0, ..Tolerances::default() },
        ..Options::default()
    };
    let against = |response: &str| {
        let rig = rig(&format!("P883 = 0.3\nP137 = 0.5\nP836 = '{response}'"));
        try_with(&rig, &timing_out(rapid_fault, 2000.0), &options).unwrap()
    };
    assert_equal(&against("rapid-fault"));

    let report = against("rapid-warning");
    let found = first(&report, Kind::Response);
    assert_eq!(found.captured, "F47 (SBus 1 timeout), not ready, output stage on");
    assert_eq!(found.simulated, "F47 (SBus 1 timeout), ready, output stage on");
    assert_eq!(
        found.explanation.as_deref(),
        Some(
            "the rig's response to F47: P836 is rapid-warning; the captured drive is locked, as by a response with `fault`"
        )
    );

    let report = against("immediate-fault");
    assert_eq!(
        first(&report, Kind::Response).simulated,
        "F47 (SBus 1 timeout), not ready, output stage off"
    );

    let report = against("emergency-fault");
    let text = first(&report, Kind::Response).explanation.as_deref().unwrap();
    assert!(
        text.contains("P836 is emergency-fault")
            && text.contains("P137")
            && text.ends_with("would be 2 s"),
        "{text}"
    );

    let report = against("none");
    let found = first(&report, Kind::Fault);
    assert_eq!(found.simulated, "state 4 (enabled), ready, output stage on");
    assert_eq!(
        found.explanation.as_deref(),
        Some("the rig's timeout: P883 is 0.3 s; the rig's response to F47: P836 is none")
    );
}

#[test]
fn a_drive_that_stays_on_while_its_master_only_reads_differs_from_one_that_times_out() {
    let report = run(&rig("P883 = 0.3"), &timing_out(|_| ENABLED, f64::MAX));
    assert!(first(&report, Kind::Fault).simulated.starts_with("F47"));
}

#[test]
fn a_fault_of_the_real_drive_alone_is_named() {
    let words = |ms| if ms < 1500 { start(ms, 2000.0) } else { (start(ms, 2000.0).0, [0x0724, 0]) };
    let report = run(&rig(""), &Capture::polled(0..2000, words));
    let found = first(&report, Kind::Fault);
    assert_eq!(found.captured, "F07 (DC link overvoltage), not ready, output stage off");
    assert_eq!(found.assumption.quote, "The others come only from a test");
}

#[test]
fn a_current_has_its_own_tolerance() {
    let with_current = |tenths: u16| {
        let words = |_| ([RAPID_STOP, 0, 0], [NO_ENABLE, 0, tenths]);
        run(&rig(""), &Capture::polled(0..500, words))
    };
    assert_equal(&with_current(100));
    assert_eq!(first(&with_current(101), Kind::Current).captured, "10.1 %");
}

#[test]
fn a_drive_that_answers_on_one_side_only_differs() {
    let capture = Capture::polled(0..4000, |ms| start(ms, 2000.0));
    let report = run(&rig(""), &capture.clone().without(2000..4000, Some(12)));
    let found = first(&report, Kind::Answer);
    assert_eq!((found.captured.as_str(), found.moment.time_ms), ("no answer", 2000));

    let report = run(
        &rig("P884 = '125-kbit'").replace("name = 'can0'", "name = 'can0'\nbitrate = 500000"),
        &capture,
    );
    assert_eq!(first(&report, Kind::Answer).simulated, "no answer");
}
