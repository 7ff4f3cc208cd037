//! Answers to parameter services.

use super::capture::service;
use super::*;

#[test]
fn settings_and_refusals_are_compared_exactly() {
    let mut capture = Capture::default();
    capture.read(0, 8470, 2000);
    capture.ask(10, &service(0x32, 8470, 2500), &service(0x32, 8470, 2500));
    capture.read(20, 8470, 2500);
    capture.ask(30, &service(0x31, 1, 0), &service(0xB1, 1, 0x0800_0010));
    let report = run(&rig(""), &capture);
    assert_equal(&report);
    assert_eq!(report.drives[0].answers, 4);

    capture.read(40, 8471, 2010);
    capture.read(50, 9999, 5);
    let report = run(&rig(""), &capture);
    let found = first(&report, Kind::Parameter);
    assert_eq!(found.captured, "read P131 (Ramp t11 down CW, set 1) = 2.01 s");
    assert_eq!(found.simulated, "read P131 (Ramp t11 down CW, set 1) = 2 s");
    assert_eq!((found.more, &found.others[..]), (1, &["index 9999".to_owned()][..]));

    let options =
        Options { ignore: vec!["P131".into(), "index-9999".into()], ..Options::default() };
    assert_equal(&try_with(&rig(""), &capture, &options).unwrap());
}

#[test]
fn a_display_is_compared_by_its_nature() {
    let with_speed = |rpm: u32| {
        let mut capture = Capture::polled(0..2000, |ms| start(ms, 2000.0));
        // At 900 ms the ramp is at 600 rpm.
        capture.read(900, 8318, 1000 * rpm);
        capture.read(910, 8327, 63);
        capture.read(920, 8328, 1_234_567);
        run(&rig(""), &capture)
    };
    for rpm in [440, 760] {
        assert_equal(&with_speed(rpm));
    }
    assert_told(&with_speed(600), "only the real unit can know it: P014, P015");
    assert_eq!(first(&with_speed(800), Kind::Speed).quantity, "P000");
}

#[test]
fn a_variable_is_compared_with_what_the_rig_has() {
    let mut capture = Capture::default();
    capture.read(0, 11_010, 7);
    assert_equal(&run(&rig("H10 = 7"), &capture));
    assert_eq!(first(&run(&rig("H10 = 8"), &capture), Kind::Word).quantity, "H10");
}

#[test]
fn a_write_whose_request_was_lost_reaches_the_rig() {
    let mut capture = Capture::polled(0..2000, |ms| start(ms, 1000.0));
    capture.can(100, 524, &service(0x32, 8470, 1000));
    let report = run(&rig(""), &capture);
    assert_equal(&report);
    assert_told(&report, "the answer to a write without its request");
}
