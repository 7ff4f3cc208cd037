//! An I/O station whose first output is the drive's mains contactor.

use std::ops::Range;

use vdrive_bus::fieldbus::{CardEvent, Points};

use super::capture::card;
use super::*;

const MODBUS: &str = "modbus = '127.0.0.1:5030'";
const ETHERNET_IP: &str = "ethernet_ip = '10.0.0.7'";
const PROFINET: &str = "profinet = { interface = 'eth0', station = 'cabinet' }";

fn cell(port: &str) -> String {
    rig("")
        + &format!("[[io]]\nname = 'cabinet'\n{port}\noutputs = ['contactor', 'lamp']\n")
        + "[wires]\n'a.mains' = 'cabinet.contactor'\n"
}

fn coil(first: u16, value: u16) -> CardEvent {
    CardEvent::Points(Points { are_bits: true, first, values: vec![value] })
}

fn standing() -> Capture {
    Capture::polled(0..4000, |_| ([RAPID_STOP], [NO_ENABLE]))
}

fn repeat(capture: &mut Capture, socket: &str, times: Range<u64>, event: &CardEvent) {
    let number = socket.bytes().map(usize::from).sum();
    for ms in times.step_by(100) {
        capture.event(ms, &card(number, "modbus", socket), event.clone());
    }
}

fn mapped(rig: &str, capture: &Capture, captured: &str, name: &str) -> Result<Report, Error> {
    let map = vec![(captured.to_owned(), name.to_owned())];
    try_with(rig, capture, &Options { map, ..Options::default() })
}

#[test]
fn a_coil_is_written_once_and_reads_feed_the_watchdog_on_any_bus() {
    let mut capture = standing();
    repeat(&mut capture, "10.0.0.7:502", 20..21, &coil(0, 1));
    repeat(&mut capture, "10.0.0.7:502", 30..31, &coil(1, 0));
    repeat(&mut capture, "10.0.0.7:502", 50..4000, &CardEvent::Polled);
    for port in [MODBUS, ETHERNET_IP, PROFINET] {
        let report = mapped(&cell(port), &capture, "10.0.0.7", "cabinet").unwrap();
        assert_equal(&report);
        assert_told(&report, "cabinet got its first outputs in the run-in");
        assert_told(&report, "not compared: the inputs of an I/O station on cabinet (40 times");
    }
}

#[test]
fn a_cyclic_image_is_played_on_any_bus_but_not_as_the_only_one_left() {
    let (mut capture, station) = (standing(), card(0, "ethernet_ip", "10.0.0.8:44818"));
    (0..4000).step_by(100).for_each(|ms| capture.exchange(ms, &station, &[1], &[0]));
    for port in [MODBUS, ETHERNET_IP, PROFINET] {
        assert_equal(&mapped(&cell(port), &capture, "10.0.0.8", "cabinet").unwrap());
    }
    let error = try_with(&cell(ETHERNET_IP), &capture, &Options::default()).unwrap_err();
    assert!(error.to_string().contains("Give --map"), "{error}");
}

#[test]
fn the_watchdog_trips_in_a_silence_and_not_in_a_loss() {
    let mut capture = standing();
    repeat(&mut capture, "10.0.0.7:502", 0..500, &coil(0, 1));
    repeat(&mut capture, "10.0.0.7:502", 3501..4000, &coil(0, 1));
    assert!(!kinds(&run(&cell(MODBUS), &capture)).is_empty());
    repeat(&mut capture, "10.0.0.7:502", 3500..3501, &CardEvent::Lost);
    let report = run(&cell(MODBUS), &capture);
    assert_equal(&report);
    assert_told(&report, "lacks packets of the master to cabinet");
}

#[test]
fn other_servers_are_foreign_and_no_station_is_a_card() {
    let mut capture = standing();
    repeat(&mut capture, "10.0.0.7:502", 0..4000, &coil(0, 1));
    repeat(&mut capture, "10.0.0.8:502", 0..4000, &CardEvent::Polled);
    repeat(&mut capture, "10.0.0.9:502", 0..4000, &coil(100, 0));
    let report = run(&(drive("b", "modbus = 502", "fieldbus", "") + &cell(MODBUS)), &capture);
    assert_equal(&report);
    assert_told(&report, "10.0.0.7:502 (Modbus) is the rig's cabinet, as the only one left");
    assert_told(&report, "10.0.0.8:502 (Modbus), which is no drive's card");
    assert_told(&report, "10.0.0.9:502 (Modbus), which is no drive's card");

    let mut capture = standing();
    capture.exchange(0, &card(0, "modbus", "10.0.0.2:5030"), &[RAPID_STOP], &[NO_ENABLE]);
    let rig = cell(MODBUS).replace("'a.mains' = 'cabinet.contactor'", "");
    assert_told(&run(&rig, &capture), "10.0.0.2:5030 (Modbus), which is not in the rig");
}
