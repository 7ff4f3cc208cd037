//! Traffic that is refused or goes to nobody is told in the log and by `why`.

use vdrive_sim::can::Frame;
use vdrive_sim::modbus::Request;
use vdrive_sim::{Tap, daemon::Served};

use super::causes;
use crate::bench::{Bench, bytes};

/// Cause and remedy of each reason, as the log joins them.
fn said(bench: &Bench, name: &str) -> String {
    let reasons = bench.0.why(name).unwrap().into_iter();
    reasons.map(|reason| format!("{}; {}\n", reason.cause, reason.remedy)).collect()
}

#[track_caller]
fn is_told(bench: &Bench, cause: &str, remedy: &str) {
    for text in [said(bench, "d"), bench.events("warning").join("\n")] {
        assert!(text.lines().any(|it| it.contains(cause) && it.contains(remedy)), "{text}");
    }
}

fn on_modbus() -> Bench {
    Bench::new("P100 = 'fieldbus', P101 = 'fieldbus'")
}

fn refuse(bench: &Bench, pdu: &str) -> Served {
    let pdu = bytes(pdu);
    let packet = [&[0, 1, 0, 0, 0, pdu.len() as u8 + 1, 0], &pdu[..]].concat();
    bench.0.exchange_packet(bench.0.modbus("d").unwrap(), 1, &packet)
}

fn frame(bench: &Bench, text: &str) {
    bench.0.send_can(bench.0.sbus("can").unwrap(), Frame::parse(text).unwrap());
}

#[test]
fn each_modbus_exception() {
    let bench = on_modbus();
    refuse(&bench, "06 0004 0006");
    is_told(&bench, "function 6 was refused with exception 01", "write with function 16");
    refuse(&bench, "04 0004 0001");
    is_told(&bench, "function 4 was refused with exception 01", "with function 3");
    refuse(&bench, "03 0004 0000");
    is_told(&bench, "function 3 with a wrong count or length", "1 to 125");
    bench.modbus(1, Request::Read { address: 3, count: 3 }).unwrap_err();
    is_told(&bench, "a read of 3 registers from 3 was refused with exception 02", "4 to 13");
    bench.write(0x200, &[0x3100]).unwrap_err();
    is_told(&bench, "a write of register 0x200", "all of 0x200 to 0x203");
    let lopsided =
        Request::ReadWrite { read_address: 4, count: 3, write_address: 4, values: vec![6, 0] };
    bench.modbus(1, lopsided).unwrap_err();
    is_told(&bench, "reading 3 registers from 4 and writing 2", "the same registers");
    bench.modbus(1, Request::Identify { code: 1, object: 2 }).unwrap_err();
    is_told(&bench, "for object 2", "ask for object 0");
    bench.0.send_modbus(
        bench.0.modbus("d").unwrap(),
        1,
        7,
        &Request::Read { address: 4, count: 1 },
    );
    is_told(&bench, "unit id 7 was refused with exception 0A", "0 or 255");
    bench
        .write(4, &[6])
        .unwrap()
        .modbus(2, Request::Write { address: 4, values: vec![0] })
        .unwrap_err();
    is_told(&bench, "exception 06", "close the connection");
    bench.set("P803=1").write(0x200, &[0x3200, 8470, 0, 500]).unwrap();
    assert!(said(&bench, "d").contains("index 8470 was refused: the parameter lock is on"));
}

#[test]
fn a_refused_function_is_traced_and_needs_a_port_that_works() {
    let bench = on_modbus();
    bench.0.tap(Tap::All);
    assert_eq!(refuse(&bench, "06 0004 0006"), Served::Answer(bytes("0001 0000 0003 00 86 01")));
    let traced = bench.0.take_traffic().into_iter().map(|it| bench.0.decode(&it));
    assert_eq!(
        traced.map(|it| format!("{} {} {}", it.from, it.raw, it.text)).collect::<Vec<_>>(),
        [
            "client 000100000006000600040006 function 6",
            "d 000100000003008601 exception 01: the function is not served"
        ]
    );
    bench.0.inject("d unplug modbus").unwrap();
    assert_eq!(refuse(&bench, "06 0004 0006"), Served::Silence);
    assert_eq!(refuse(bench.set("power=off"), "06 0004 0006"), Served::HangUp);
}

#[test]
fn the_answer_to_a_refused_function_obeys_injections() {
    let bench = on_modbus();
    bench.0.tap(Tap::Ports);
    bench.0.inject("d mute count=1").unwrap();
    assert_eq!(refuse(&bench, "06 0004 0006"), Served::Silence);
    bench.0.inject("d slow 5ms").unwrap();
    assert_eq!(refuse(&bench, "06 0004 0006"), Served::Silence);
    let late = bench.step(10).0.take_traffic();
    let late: Vec<_> = late.iter().map(|it| (it.time_us, it.message.raw())).collect();
    assert_eq!(late, [(5000, "000100000003008601".to_owned())]);
}

#[test]
fn junk_at_a_modbus_port_is_traced_and_ends_the_connection() {
    let bench = on_modbus();
    bench.0.tap(Tap::All);
    let port = bench.0.modbus("d").unwrap();
    assert_eq!(bench.0.exchange_packet(port, 1, b"GET / HTTP/1.1"), Served::HangUp);
    assert_eq!(bench.0.decode(&bench.0.take_traffic()[0]).text, "no Modbus TCP header");
    assert!(said(&bench, "d").contains("it sent no Modbus TCP header"));
}

#[test]
fn a_scan_of_all_registers_fills_nothing_and_hides_nothing() {
    let bench = on_modbus();
    for address in 0x300..0x2000 {
        bench.modbus(1, Request::Read { address, count: 1 }).unwrap_err();
    }
    let warnings = bench.events("warning");
    assert_eq!(warnings.len(), 9);
    assert!(warnings[8].ends_with("Only a trace will show more of this kind"));
    assert_eq!(said(&bench, "d").matches("exception 02").count(), 3);
    refuse(&bench, "06 0004 0006");
    is_told(&bench, "function 6", "function 16");
    bench.step(10_000).modbus(1, Request::Read { address: 0, count: 1 }).unwrap_err();
    is_told(&bench, "a read of register 0 ", "4 to 13");
}

#[test]
fn a_repeated_refusal_is_told_once_and_fades_once_the_drive_is_fed() {
    let bench = on_modbus();
    (0..30).for_each(|_| _ = refuse(bench.step(1000), "06 0004 0006"));
    assert_eq!(bench.events("warning").len(), 1);
    assert!(said(bench.step(60_000), "d").contains("(30 times, last at 30.000 s)"));
    assert_eq!(causes(bench.write(4, &[6, 500]).unwrap()), [""; 0]);
}

#[test]
fn each_frame_that_reaches_no_drive() {
    let for_it = "PO words for address 1 on identifier 11 (0x00B)";
    for (frames, cause, remedy) in [
        ("013#000601F4", "identifier 19 (0x013) is for address 2", for_it),
        ("213#3100206C00000000", "is for address 2", "identifier 523 (0x20B)"),
        ("02E#000601F4", "is for group 5", "P882=5"),
        ("181#000601F4", "no drive of the rig has a use for identifier 385", for_it),
        ("00C#000601F4", "on which the drive at address 1 answers", for_it),
        ("0000000B#000601F4", "the 29-bit identifier 0x0000000B", "11-bit"),
        ("00B#R", "a remote frame on identifier 11", "send PO words"),
        ("00D#000601F4 00D#000601F4", "for the sync", "send the sync, identifier 0"),
    ] {
        let bench = Bench::on_sbus("");
        frames.split(' ').for_each(|text| frame(&bench, text));
        is_told(&bench, cause, remedy);
    }
    let bench = Bench::movitrac("");
    frame(&bench, "20D#3100206C00000000");
    is_told(&bench, "no second parameter channel", "identifier 523");
    frame(&bench, "00B#000601F400000000");
    assert!(said(&bench, "d").contains("a frame of 8 bytes on identifier 11"));
}

#[test]
fn a_stray_frame_is_no_reason_of_a_drive_that_is_fed() {
    let bench = Bench::on_sbus("");
    frame(bench.command(6, 100), "013#000601F4");
    assert_eq!(causes(&bench), [""; 0]);
    assert!(said(&bench, "can").contains("is for address 2"));
    // A station outside the rig answers.
    frame(&bench, "014#04070000");
    frame(&bench, "013#000601F4");
    assert_eq!(said(&bench, "can"), "");
}

#[test]
fn each_telegram_that_comes_to_nothing() {
    for (telegram, cause, remedy) in [
        ("02 03 0006 01F4", "went to address 2, which no drive", "send to address 1"),
        ("64 03 0006 01F4", "went to address 100", "send to address 1"),
        ("65 03 0006 01F4", "went to group 101", "P811"),
        ("01 06 31 00 206C 00000000", "index 8300 has not run", "toggle bit 6"),
    ] {
        let bench = Bench::new("P100 = 'rs485', P101 = 'rs485'");
        bench.request(telegram);
        is_told(&bench, cause, remedy);
    }
}

#[test]
fn a_service_that_has_run_is_no_reason() {
    let bench = Bench::new("");
    for management in ["31", "71", "71"] {
        bench.request(&format!("01 06 {management} 00 206C 00000000"));
    }
    assert!(!said(&bench, "d").contains("8300"));
}

#[test]
fn po_data_that_nothing_uses_raise_a_warning() {
    let bench = Bench::new("");
    assert_eq!(bench.command(0, 0).events("warning"), [""; 0]);
    assert_eq!(
        bench.command(6, 100).events("warning"),
        ["PO data from SBus 1 are ignored: neither P100 nor P101 is sbus"]
    );
}
