//! candump's files, hex logs, and what `vdrive trace` prints.

use expect_test::expect;

use crate::{read, sample};

const REQUEST: &str = "0201030006200026";
const RESPONSE: &str = "1D0103040720003C";

#[test]
fn a_candump_log_is_read_with_its_flags_and_in_any_encoding() {
    let log = "\u{FEFF}# from the hoist\r\n\
        (1700000000.000100) can0 00B#000607D00000 T\r\n\
        (1700000000.001200) can0 00C#0407 R\r\n\
        \r\n\
        (1700000000.001100) can1 18FF0001#01\r\n\
        (1700000000.003400) can0 701#R\r\n\
        DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)\r\n\
        (1700000000.004500) can0 001#1122334455667788_C\r\n\
        (1700000000.005600) can0 123##1001122\r\n\
        (1700000000.006700) can0 20000004#0004000000000000\r\n\
        (1600000000.000000) can0 001#\r\n\
        (1600000000.000500) can0 002#";
    let text = read(log).text();
    expect![[r#"
        line 2, 0 us: can0 00B#000607D00000
        line 3, 1100 us: can0 00C#0407
        line 5, 1100 us: can1 18FF0001#01
        line 6, 3300 us: can0 701#R0
        line 8, 4400 us: can0 001#1122334455667788
        line 11, 6600 us: can0 001#
        line 12, 7100 us: can0 002#
        note: a time goes back, and counts as the time before it (line 5)
        note: candump says that it has lost frames (line 7)
        note: passed over a CAN FD or XL frame, which no drive hears (line 9)
        note: passed over a CAN error frame (line 10)
        note: the clock jumps back; what follows is moved to go on without a pause (line 11)
    "#]]
    .assert_eq(&text);
    let utf_16: Vec<_> = log.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(utf_16).text(), text);
}

#[test]
fn the_screen_output_of_can_utils_is_read() {
    expect![[r#"
        line 1, 0 us: can0 00B#000607D00000
        line 2, 1100 us: can0 00C#0407
        line 3, 2200 us: can1 18FF0001#01
        line 4, 3300 us: can0 701#R1
        line 5, 4400 us: can0 001#
        note: passed over a CAN FD or XL frame, which no drive hears (line 6)
        note: passed over a CAN error frame (line 7)
    "#]]
    .assert_eq(&read(sample("log2long.txt")).text());
    let dated = read(" (2023-11-14 22:13:20.000100)  can0  TX - -  00B   [2]  00 06\n");
    assert_eq!(dated.bodies(), ["can0 00B#0006"]);
    assert_eq!(dated.times_us(), [1_700_000_000_000_100]);
}

#[test]
fn times_from_the_start_are_told_from_times_since_the_line_before() {
    let log = |times: [u32; 5]| {
        read(times.map(|us| format!(" (000.{us:06})  can0  00B   [1]  00\n")).concat())
    };
    assert_eq!(log([0, 100, 5000, 5100, 9000]).times_us(), [0, 100, 5000, 5100, 9000]);
    let differences = log([0, 100, 4900, 100, 4900]);
    assert_eq!(differences.times_us(), [0, 100, 5000, 5100, 10_000]);
    differences.has_note("-td");
}

#[test]
fn a_log_that_is_cut_anywhere_gives_no_wrong_frame() {
    let line = |number| format!("(1.00000{number}) can0 00B#000607D00000\n");
    let log = line(1) + &line(2);
    for length in line(1).len() + 1..log.len() - 1 {
        let reading = read(&log[..length]);
        assert_eq!((reading.bodies().len(), &reading.error), (1, &None), "{length}");
        reading.has_note("cut off (line 2)");
    }
}

#[test]
fn a_damaged_candump_log_is_refused_with_its_line() {
    expect![[r#"
        line 1, 0 us: can0 00B#00
        error: line 2: `(2.0) can0 00B#0\u001b` is no line of a candump log; remove it, or make it like `(1700000000.250000) can0 00B#000607D00000`
    "#]]
        .assert_eq(&read("(1.0) can0 00B#00\n(2.0) can0 00B#0\u{1b}\n(3.0) can0 00B#00\n").text());
    expect![[r#"
        error: candump has written these frames without their times; capture with `candump -L can0 > FILE`
    "#]].assert_eq(&read("  can0  00B   [2]  00 06\n").text());
}

#[test]
fn a_hex_log_may_be_written_in_many_ways() {
    for (log, name) in [
        ("1.5 02 01 03 00 06 20 00 26\n1.75 1D 01 03 04 07 20 00 3C", ""),
        ("1,5;TX;0201030006200026\r\n1,75;RX;1d0103040720003c\r\n", ""),
        ("1.5,line0,0201030006200026\n1.75,line0,1D0103040720003C\n", "line0"),
        (
            "[00:00:01.500] COM3: > 0x02,0x01,0x03,0x00,0x06,0x20,0x00,0x26\n[00:00:01.750] COM3: < 1D-01-03-04-07-20-00-3C",
            "COM3",
        ),
        (
            "1500 ms [master] 02:01:03:00:06:20:00:26 # go\n1750ms [slave] 1Dh 01h 03h 04h 07h 20h 00h 3Ch",
            "",
        ),
        ("1.499 a1: 02 01 03\n1.5 a1: 00 06 20 00 26 1D\n1.75 a1: 01 03 04 07 20 00 3C", "a1"),
        (
            "> 1.5 length=8\n 02 01 03 00\n 06 20 00 26\n< 1.75 length=8\n 1d 01 03 04 07 20 00 3c\n",
            "",
        ),
    ] {
        let reading = read(log);
        let expected = [REQUEST, RESPONSE].map(|it| format!("{name} {it}").trim().to_owned());
        assert_eq!(reading.bodies(), expected, "{log}");
        assert_eq!(reading.times_us(), [1_500_000, 1_750_000], "{log}");
        assert_eq!(reading.notes, [""; 0], "{log}");
    }
}

#[test]
fn a_hex_log_may_count_whole_seconds() {
    let reading =
        read(format!("0 {REQUEST}\n9 {RESPONSE}\n10 {REQUEST}\n11 02 01 03 00 06 20 00 26\n"));
    assert_eq!(reading.times_us(), [0, 9_000_000, 10_000_000, 11_000_000]);
}

#[test]
fn junk_in_a_hex_log_is_passed_over_and_told() {
    let log = format!(
        "Serial monitor, 9600 8E1\n\
         23:59:59.900 00 26 FF {REQUEST} {RESPONSE}  |.....ab cd|\n\
         23:59:59.950 02 01 03 00 07 20 00 26\n\
         23:59:59.990 02 01 03 00\n\
         00:00:00.100 {REQUEST}\n\
         00:00:00.110 1D 01"
    );
    expect![[r#"
        line 2, 0 us: 0201030006200026
        line 2, 0 us: 1D0103040720003C
        line 5, 200000 us: 0201030006200026
        note: passed over a line without a time (line 1)
        note: passed over text that is no bytes in hex (line 2)
        note: passed over bytes on RS-485 that are no MOVILINK telegram (line 2)
        note: passed over an RS-485 telegram with a wrong check byte (line 3)
        note: passed over an RS-485 telegram that is cut off (line 6)
    "#]]
    .assert_eq(&read(log).text());
}

#[test]
fn the_text_of_a_trace_is_read_back() {
    let log = "   1.000000  can0     client > axis1    PO 0x0006 [enable, run], speed 1500 rpm  (00B#00061D4C)
   1.100000  can0     client > axis1    LOST PO 0x0006 [enable, run], speed 1500 rpm  (00B#00061D4C)
   1.200000  axis2    client > axis2    read 3 registers  (000100000006000300040003)
   1.250000  line0    client > axis3    acyclic; write P130 (Ramp t11 up CW, set 1) = 2.5 s  (02018632002116000009C44D)
";
    expect![[r#"
        line 1, 0 us: can0 00B#00061D4C
        line 4, 250000 us: line0 02018632002116000009C44D
        note: passed over a message that an injected fault has dropped (line 2)
        note: passed over a line that is neither SBus nor RS-485; trace a fieldbus with --pcap (line 3)
    "#]].assert_eq(&read(log).text());
}

#[test]
fn lines_end_with_lf_or_cr_or_both() {
    let hex = format!("# line 1\n1.0 {REQUEST}\n\n1.1 {RESPONSE}\n");
    for log in [&hex, "# can0\n(1.0) can0 00B#0006\n\n(1.1) can0 00C#0407\n"] {
        let expected = read(log);
        assert_eq!(expected.messages.len(), 2);
        for end in ["\r", "\r\n"] {
            let log = log.replace('\n', end);
            assert_eq!(read(&log).text(), expected.text());
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let wide: Vec<_> =
                    format!("\u{FEFF}{log}").encode_utf16().flat_map(order).collect();
                assert_eq!(read(wide).text(), expected.text());
            }
        }
    }
}
