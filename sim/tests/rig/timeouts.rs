//! Silence on each bus, and state "t".

use vdrive_sim::can::{Frame, Id};

use crate::bench::Bench;

struct Case {
    bus: &'static str,
    timeout: &'static str,
    fault: u8,
    /// Sends a control word and 300 rpm, cyclically.
    send: fn(&Bench, u16),
}

const CASES: [Case; 4] = [
    Case {
        bus: "sbus",
        timeout: "P883",
        fault: 47,
        send: |bench, word| drop(bench.can(11, &format!("{word:04X}05DC"))),
    },
    Case {
        bus: "sbus2",
        timeout: "P893",
        fault: 46,
        send: |bench, word| {
            let frame = Frame::new(Id::Standard(8 * 9 + 3), &[0, word as u8, 0x05, 0xDC]).unwrap();
            assert_eq!(bench.0.send_can(bench.0.sbus("can").unwrap(), frame).len(), 1);
        },
    },
    Case {
        bus: "rs485",
        timeout: "P812",
        fault: 43,
        send: |bench, word| drop(bench.request(&format!("01 03 {word:04X} 05DC"))),
    },
    Case {
        bus: "fieldbus",
        timeout: "P819",
        fault: 28,
        send: |bench, word| assert!(bench.write(4, &[word, 1500]).is_ok()),
    },
];

fn bench(case: &Case, seconds: f64, more: &str) -> Bench {
    let Case { bus, timeout, .. } = case;
    let parameters = format!("P100 = '{bus}', P101 = '{bus}', {timeout} = {seconds}, {more}");
    Bench::with(&parameters, "sbus2 = { bus = 'can', address = 9 }")
}

#[test]
fn a_drive_waits_then_runs_then_trips_and_is_reset() {
    for case in &CASES {
        let bench = bench(case, 0.1, "P833 = 'rapid-fault'");
        bench.step(5000).has("state=16 fault=0 speed=0 PI1=0x1006");
        for _ in 0..10 {
            (case.send)(&bench, 6);
            bench.step(99).has("state=4 fault=0");
        }
        (case.send)(&bench, 6);
        assert_eq!(bench.has("speed=300").until("fault", case.fault.into()), 100, "{}", case.bus);
        bench.step(1000).has("speed=0");
        (case.send)(&bench, 6);
        assert_eq!(bench.step(50).get("fault"), f64::from(case.fault));
        (case.send)(&bench, 0x46);
        bench.step(5).has("fault=0 state=4");
    }
}

#[test]
fn after_a_reset_a_silent_bus_is_waited_for() {
    for case in &CASES {
        let bench = bench(case, 0.1, "");
        (case.send)(&bench, 6);
        bench.step(1000).set("P840=1").step(1000).has("state=16 fault=0 speed=0");
    }
}

#[test]
fn zero_and_650_seconds_are_off() {
    for case in &CASES {
        for (seconds, silence_ms) in [(0.0, 5000), (650.0, 651_000)] {
            let bench = bench(case, seconds, "");
            (case.send)(bench.step(5).has("state=2"), 6);
            bench.step(silence_ms).has("state=4 fault=0");
        }
    }
}

#[test]
fn after_a_warning_the_drive_goes_on_when_traffic_does() {
    let rs485 = &CASES[2];
    let bench = bench(rs485, 0.1, "");
    (rs485.send)(&bench, 6);
    bench.step(1000).has("fault=43 PI1=0x2B26 speed=0");
    (rs485.send)(&bench, 6);
    bench.step(50).has("fault=0 speed=75");
}

#[test]
fn acyclic_telegrams_neither_arm_nor_feed() {
    let bench = bench(&CASES[2], 0.1, "");
    bench.request("01 83 0006 05DC");
    bench.step(5000).has("fault=0 speed=300").request("01 03 0006 05DC");
    bench.step(60).request("01 83 0006 05DC");
    assert_eq!(bench.until("fault", 43.0), 40);
}

#[test]
fn parameter_traffic_and_reads_do_not_feed() {
    let bench = bench(&CASES[0], 0.1, "");
    assert!(bench.command(6, 300).step(60).service(0x31, 8470, 0).is_ok());
    assert_eq!(bench.until("fault", 47.0), 40);
}

#[test]
fn a_timeout_that_is_switched_on_counts_from_then() {
    let bench = bench(&CASES[0], 0.0, "");
    assert_eq!(bench.command(6, 300).step(5000).set("P883=0.2").until("fault", 47.0), 200);
}

#[test]
fn terminals_outrank_waiting() {
    bench(&CASES[0], 0.1, "")
        .set("DI00=0")
        .step(1)
        .has("state=1")
        .set("DI00=1 DI03=0")
        .step(1)
        .has("state=2");
}

#[test]
fn after_any_fault_the_drive_waits_for_the_next_telegram() {
    for case in &CASES {
        let bench = bench(case, 5.0, "");
        (case.send)(&bench, 6);
        bench.step(100).set("fault=1").step(100).set("P840=1").step(100).has("state=16 speed=0");
        (case.send)(&bench, 6);
        bench.step(5).has("state=4");
    }
}

#[test]
fn acyclic_data_do_not_end_a_timeout_but_can_reset_it() {
    let bench = bench(&CASES[2], 0.1, "");
    bench.request("01 03 0006 05DC");
    bench.step(1000).request("01 83 0006 05DC");
    bench.step(1000).has("fault=43 speed=0").request("01 83 0046 05DC");
    bench.step(1000).has("fault=0 speed=300");
}
