//! The containers and the link types of packet captures.

use expect_test::expect;

use crate::modbus::scan;
use crate::packets::{CARD, Connection, PLC, timed_pcap};
use crate::{bytes, read, sample};

const FRAME: &str = "0000000B 02000000 0006";

/// A pcapng block. Its body is padded already.
pub(crate) fn block(to_bytes: fn(u32) -> [u8; 4], kind: u32, body: &str) -> Vec<u8> {
    let length = to_bytes(12 + bytes(body).len() as u32);
    [&to_bytes(kind)[..], &length, &bytes(body), &length].concat()
}

#[test]
fn socketcan_from_text2pcap() {
    expect![[r#"
        packet 1, 0 us: 00B#000607D00000
        packet 2, 1100 us: 18FF0001#01
        packet 3, 2200 us: 701#R1
        note: passed over a CAN error frame (packet 4)
        note: passed over a CAN FD or XL frame, which no drive hears (packet 5)
    "#]]
    .assert_eq(&read(sample("socketcan.pcapng")).text());
}

#[test]
fn sections_have_their_own_byte_orders_interfaces_and_resolutions() {
    let big = |kind, body: &str| block(u32::to_be_bytes, kind, body);
    let little = |kind, body: &str| block(u32::to_le_bytes, kind, body);
    let file = [
        big(0x0A0D_0D0A, "1A2B3C4D 0001 0000 FFFFFFFFFFFFFFFF"),
        // can0 counts picoseconds, and can1 counts 1/1024 s from 1 s on.
        big(1, "00E3 0000 00000000 0002 0004 63616E30 0009 0001 0C000000 0000 0000"),
        big(
            1,
            "00E3 0000 00000000 0002 0004 63616E31 0009 0001 8A000000 000E 0008 0000000000000001",
        ),
        // At 2 s, with a comment in Latin-1. Then at 1.5 s, as from another batch.
        big(
            6,
            &format!(
                "00000000 000001D1 A94A2000 0000000A 0000000A {FRAME} 0000 0001 0001 E4000000"
            ),
        ),
        big(6, &format!("00000001 00000000 00000200 0000000A 0000000A {FRAME} 0000")),
        big(0xBAD, "00000001"),
        big(3, &format!("0000000A {FRAME} 0000")),
        big(5, "00000000 00000000 00000000 0005 0008 0000000000000003"),
        little(0x0A0D_0D0A, "4D3C2B1A 0100 0000 FFFFFFFFFFFFFFFF"),
        // RS-485 as `vdrive trace` writes it, in milliseconds, and a link type that is not read.
        little(1, "9300 0000 00000000 0200 0500 6C696E6530000000 0900 0100 03000000"),
        little(1, "6900 0000 00000000"),
        little(6, "00000000 00000000 B80B0000 08000000 08000000 0201030006200026"),
        little(2, "0000 0000 00000000 B90B0000 08000000 08000000 1D0103040720003C"),
        little(6, "00000000 00000000 BA0B0000 04000000 08000000 02010300"),
        little(6, "01000000 00000000 00093D00 04000000 04000000 00000000"),
    ];
    let reading = read(file.concat());
    assert_eq!(reading.times_us()[0], 1_500_000);
    expect![[r#"
        packet 2, 0 us: can1 00B#0006
        packet 1, 500000 us: can0 00B#0006
        packet 4, 1500000 us: line0 0201030006200026
        packet 5, 1501000 us: line0 1D0103040720003C
        note: a packet is put in the order of its time (packet 2)
        note: passed over a packet without a time (packet 3)
        note: the capturing program says that it has lost packets (packet 4)
        note: passed over a packet that the snap length has cut; capture whole ones with `-s 0` (packet 6)
        note: passed over a packet of the link type IEEE802_11, which vdrive does not read (packet 7)
    "#]].assert_eq(&reading.text());
}

#[test]
fn ip_is_found_behind_every_link_header() {
    let frames = scan(&mut Connection::new(PLC, CARD), 6);
    for (link, header) in [
        (1, "000000000002 000000000001 0800"),
        (1, "000000000002 000000000001 88A8 0005 8100 0006 0800"),
        // The upper bits say that frames have a checksum.
        (0x2400_0001, "000000000002 000000000001 0800"),
        (0, "02000000"),
        (108, "00000002"),
        (101, ""),
        (228, ""),
        (113, "0000 0001 0006 0000000000010000 0800"),
        (276, "0800 0000 00000002 0001 00 06 0000000000010000"),
    ] {
        let packets =
            frames.clone().map(|it| (0, [&bytes(header), &it[14..], &[0xAA; 4]].concat()));
        assert_eq!(
            read(timed_pcap(link, &packets)).bodies(),
            ["PO@0 [0006]", "PI@0 [0406]"],
            "{link}"
        );
    }
}

#[test]
fn modbus_is_found_on_ipv6() {
    let [plc, card] = ["01", "02"].map(|host| format!("FD00{}{host}", "00".repeat(13)));
    let [request, answer] = scan(&mut Connection::new(PLC, CARD), 6);
    let packet = |frame: &[u8], from, to| {
        let header = format!("60000000 {:04X} 06 40 {from} {to}", frame.len() - 34);
        (0, [&bytes(&header), &frame[34..]].concat())
    };
    let file = timed_pcap(229, &[packet(&request, &plc, &card), packet(&answer, &card, &plc)]);
    assert!(read(file).text().starts_with("card 0: modbus [fd00::2]:1502\n"));
}

#[test]
fn can_on_the_interface_any_has_the_computers_byte_order_and_echoes() {
    let cooked = |kind: u8, frame: &str| {
        bytes(&format!("00{kind:02X} 0118 0000 0000000000000000 000C {frame}"))
    };
    let packets = [(0, cooked(4, FRAME)), (50, cooked(1, FRAME)), (1000, cooked(1, FRAME))];
    let big = timed_pcap(113, &packets);
    expect![[r#"
        packet 1, 0 us: 00B#0006
        packet 3, 1000 us: 00B#0006
        note: passed over the echo of a CAN frame that the computer has sent (packet 2)
    "#]]
    .assert_eq(&read(big).text());
    let little = "D4C3B2A1 0200 0400 00000000 00000000 00000400 14010000
        01000000 00000000 1E000000 1E000000
        000C 0000 00000003 0118 01 00 0000000000000000 0B000000 02000000 0006";
    assert_eq!(read(bytes(little)).bodies(), ["if3 00B#0006"]);
}

#[test]
fn a_clock_that_is_set_back_keeps_the_order() {
    let frame = |number: u8| bytes(&format!("0000000B 01000000 {number:02X}"));
    let times = [9_000_000, 9_000_300, 2_000_000, 2_000_500];
    let reading = read(timed_pcap(227, &Vec::from_iter(times.into_iter().zip((1..).map(frame)))));
    assert_eq!(reading.bodies(), ["00B#01", "00B#02", "00B#03", "00B#04"]);
    assert_eq!(reading.times_us(), [9_000_000, 9_000_300, 9_000_300, 9_000_800]);
    reading.has_note("the clock jumps back");
}
