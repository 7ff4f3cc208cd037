//! Which bus or card is which, and foreign traffic.

use super::capture::{bytes, card};
use super::*;

fn mapping(pairs: &[(&str, &str)]) -> Options {
    Options {
        map: pairs.iter().map(|it| (it.0.into(), it.1.into())).collect(),
        ..Options::default()
    }
}

fn standing_on(capture: &mut Capture, interface: &str) {
    capture.can_on(interface, 0, 11, &bytes(&[RAPID_STOP]));
    capture.can_on(interface, 0, 12, &bytes(&[NO_ENABLE]));
}

#[test]
fn foreign_traffic_is_passed_over_and_told() {
    let mut capture = Capture::polled(0..2000, |ms| start(ms, 2000.0));
    capture.poll(9, (0..2000).step_by(100), |_| ([RUN], [ENABLED]));
    capture.can(5, 0x7E1, &[1, 2, 3]);
    standing_on(&mut capture, "can7");
    capture.exchange(7, &card(0, "modbus", "10.0.0.9:502"), &[0], &[0]);
    let report = run(&(rig("") + &on_sbus("b", 2, "")), &capture);
    assert_equal(&report);
    for words in [
        "can0 (SBus) is the rig's can0, by name or address",
        "the identifiers of SBus address 9 on can0, which no drive of the rig has (40 times",
        "identifier 0x7E1 on can0",
        "can7 (SBus), which is not in the rig (2 times",
        "10.0.0.9:502 (Modbus",
        "the capture has no answer of theirs: b",
    ] {
        assert_told(&report, words);
    }
}

#[test]
fn the_only_candidate_is_taken_and_of_two_the_user_chooses() {
    let mut capture = Capture::default();
    standing_on(&mut capture, "vcan3");
    assert_told(&run(&rig(""), &capture), "vcan3 (SBus) is the rig's can0, as the only one left");

    standing_on(&mut capture, "vcan4");
    let error = try_with(&rig(""), &capture, &Options::default()).unwrap_err().to_string();
    assert!(error.contains("the capture has vcan3 (SBus), vcan4 (SBus), and the rig has can0 (SBus). Give --map vcan3=NAME"), "{error}");
    for pair in [("vcan4", "can0"), ("vcan3", "-")] {
        assert_told(
            &try_with(&rig(""), &capture, &mapping(&[pair])).unwrap(),
            "vcan4 (SBus) is the rig's can0",
        );
    }
    let report = try_with(&rig(""), &capture, &mapping(&[("vcan3", "-")])).unwrap();
    assert_told(&report, "passed over: vcan3 (SBus), as --map asks");
    for (pair, words) in [
        (("vcan4", "can9"), "has no bus or card `can9`"),
        (("vcan5", "can0"), "`vcan5`, which is not in the capture"),
    ] {
        let error = try_with(&rig(""), &capture, &mapping(&[pair])).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn cards_are_matched_by_their_addresses() {
    let rig = drive("a", "modbus = '127.0.0.1:5020'", "fieldbus", "P819 = 0")
        + &drive("b", "modbus = '127.0.0.1:5021'", "fieldbus", "P819 = 0");
    let mut capture = Capture::default();
    capture.exchange(0, &card(0, "modbus", "127.0.0.1:5021"), &[RAPID_STOP], &[NO_ENABLE]);
    capture.exchange(0, &card(1, "modbus", "10.1.1.1:5020"), &[RAPID_STOP], &[NO_ENABLE]);
    let report = run(&rig, &capture);
    assert_told(&report, "is the rig's b, by name or address");
    assert_told(&report, "is the rig's a, by its TCP port");
}

#[test]
fn a_capture_with_nothing_to_compare_is_an_error() {
    let mut other_address = Capture::default();
    other_address.poll(9, 0..5, |_| ([RUN], [ENABLED]));
    let requests_only = Capture::polled(0..100, |ms| start(ms, 2000.0)).without(0..100, Some(12));
    for capture in [Capture::default(), other_address, requests_only] {
        let error = try_with(&rig(""), &capture, &Options::default()).unwrap_err().to_string();
        assert!(error.starts_with("nothing could be compared"), "{error}");
    }
}
