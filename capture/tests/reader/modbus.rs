//! What Modbus TCP means to a drive.

use expect_test::expect;
use vdrive_bus::device::{DeviceKind, IoLayout};
use vdrive_capture::CardHint;

use crate::packets::{CARD, Connection, DATA, End, PLC, pcap, timed_pcap};
use crate::{bytes, read, read_with, sample};

pub(crate) fn adu(transaction: u16, unit: u8, pdu: &str) -> Vec<u8> {
    bytes(&format!("{transaction:04X} 0000 {:04X} {unit:02X} {pdu}", 1 + bytes(pdu).len()))
}

/// Function 23 with one word, and its answer, which has 0x400 more.
pub(crate) fn scan_adus(word: u16) -> [Vec<u8>; 2] {
    let request = adu(word, 0, &format!("17 0004 0001 0004 0001 02 {word:04X}"));
    [request, adu(word, 0, &format!("17 02 {:04X}", 0x400 + word))]
}

pub(crate) fn scan(connection: &mut Connection, word: u16) -> [Vec<u8>; 2] {
    let [request, answer] = scan_adus(word);
    [connection.send(DATA, &request), connection.send_back(DATA, &answer)]
}

fn exchange(connection: &mut Connection, unit: u8, request: &str, answer: &str) -> [Vec<u8>; 2] {
    [
        connection.send(DATA, &adu(0, unit, request)),
        connection.send_back(DATA, &adu(0, unit, answer)),
    ]
}

#[test]
fn pymodbus_on_a_free_port() {
    expect![[r#"
        card 0: modbus 127.0.0.1:35835
        packet 4, 0 us: opened 300
        packet 8, 864 us: PO@0 [0006, 1D4C, 0000]
        packet 9, 5136 us: PI@0 [1006, 0000, 0000]
        packet 11, 135473 us: PO@1 [09C4]
        packet 15, 136773 us: PI@0 [0407, 02EE]
        packet 16, 136825 us: ask Own 3100211600000000
        packet 19, 136950 us: answer Own 31002116000007D0
        packet 23, 138267 us: closed
        note: passed over a Modbus request that its server has refused (packet 21)
    "#]]
    .assert_eq(&read(sample("pymodbus.pcap")).text());
}

#[test]
fn a_gateways_drives_are_asked_by_their_unit_ids() {
    let first = &mut Connection::new(PLC, CARD);
    let second = &mut Connection::new(End { port: 50001, ..PLC }, CARD);
    let service = "0200 0004 08 3100 2116 00000000";
    let packets = [
        exchange(first, 5, &format!("17 0200 0004 {service}"), "17 08 3100 2116 000007D0"),
        exchange(first, 6, &format!("10 {service}"), "90 0A"),
        // A slow card shows the result before. The client reads on another connection.
        exchange(first, 254, "10 0200 0004 08 3200 2117 00000001", "10 0200 0004"),
        exchange(second, 0, "03 0200 0004", "03 08 3100 2116 000007D0"),
        exchange(second, 0, "03 0200 0004", "03 08 B200 2117 08000016"),
        exchange(second, 0, "03 0200 0004", "03 08 B200 2117 08000016"),
        exchange(second, 0, "10 0007 0001 02 0006", "90 06"),
        exchange(first, 0, "10 0007 0001 02 0006", "10 0007 0001"),
    ];
    expect![[r#"
        card 0: modbus 10.0.0.2:1502
        packet 1, 0 us: ask Behind(5) 3100211600000000
        packet 2, 1000 us: answer Behind(5) 31002116000007D0
        packet 3, 2000 us: ask Behind(6) 3100211600000000
        packet 4, 3000 us: answer Behind(6) none
        packet 5, 4000 us: ask Own 3200211700000001
        packet 10, 9000 us: answer Own B200211708000016
        packet 15, 14000 us: PO@3 [0006]
        note: passed over a read of the Modbus parameter channel that gives no new, whole result (2 times, first at packet 8)
        note: passed over a Modbus request that its server has refused (packet 14)
    "#]].assert_eq(&read(pcap(&packets.concat())).text());
}

#[test]
fn foreign_servers_give_no_events() {
    let meter = &mut Connection::new(PLC, End { ip: "0A000003", port: 502, ..CARD });
    let station = &mut Connection::new(PLC, End { ip: "0A000004", port: 502, ..CARD });
    let web = &mut Connection::new(PLC, End { port: 80, ..CARD });
    let packets = [
        exchange(meter, 1, "03 0000 0002", "03 04 0001 0002"),
        exchange(meter, 1, "03 0004 0002", "03 04 0001 0002"),
        exchange(meter, 1, "10 0004 0001 02 0006", "10 0004 0001"),
        exchange(station, 1, "03 0005 0001", "03 02 0001"),
        exchange(station, 1, "01 0000 0008", "01 01 FF"),
        exchange(station, 1, "10 0005 0001 02 0006", "10 0005 0001"),
        [web.send(DATA, b"GET / HTTP/1.1\r\n\r\n"), web.send_back(DATA, &[0; 1400])],
        scan(&mut Connection::new(PLC, CARD), 6),
    ];
    expect![[r#"
        card 0: modbus 10.0.0.2:1502
        packet 15, 0 us: PO@0 [0006]
        packet 16, 1000 us: PI@0 [0406]
        note: passed over Modbus traffic of a server without a drive's registers (6 times, first at packet 2)
        note: passed over a Modbus message that is no request which a drive's card serves (packet 9)
        note: passed over a packet that is of no fieldbus of a drive (2 times, first at packet 13)
    "#]].assert_eq(&read(pcap(&packets.concat())).text());
}

#[test]
fn a_request_keeps_its_time_whether_its_answer_is_late_or_missing() {
    let connection = &mut Connection::new(PLC, CARD);
    let mut packets = Vec::from_iter([0, 1000].into_iter().zip(scan(connection, 1)));
    let [[late, answer], [unanswered, _]] = [2, 3].map(scan_adus);
    packets.push((10_000, connection.send(DATA, &late)));
    packets.push((20_000, connection.send(DATA, &unanswered)));
    packets.extend((1..5).map(|tick| (tick * 400_000, connection.send(DATA, &[]))));
    packets.push((1_700_000, connection.send_back(DATA, &answer)));
    expect![[r#"
        card 0: modbus 10.0.0.2:1502
        packet 1, 0 us: PO@0 [0001]
        packet 2, 1000 us: PI@0 [0401]
        packet 3, 10000 us: PO@0 [0002]
        packet 4, 20000 us: PO@0 [0003]
        packet 9, 1700000 us: PI@0 [0402]
        note: a Modbus request has no answer within 1 s, and counts as served (2 times, first at packet 7)
    "#]].assert_eq(&read(timed_pcap(1, &packets)).text());
}

#[test]
fn an_io_station_is_read_where_the_rig_has_one() {
    let station = &mut Connection::new(PLC, CARD);
    // The capture starts with an answer that looks like a request.
    let mut packets = vec![station.send_back(DATA, &adu(9, 1, "05 0002 FF00"))];
    for (request, answer) in [
        ("05 0002 FF00", "05 0002 FF00"),
        ("0F 0001 0003 01 05", "0F 0001 0003"),
        ("06 0001 1234", "06 0001 1234"),
        ("10 0004 0002 04 0006 0007", "10 0004 0002"),
        ("02 0000 0008", "02 01 FF"),
        ("05 0063 FF00", "85 02"),
    ] {
        packets.extend(exchange(station, 1, request, answer));
    }
    let kind = Some(DeviceKind::Io(IoLayout::default()));
    let hint = CardHint { kind, ..CardHint::default() };
    assert_eq!(
        read_with(&pcap(&packets), std::slice::from_ref(&hint)).bodies(),
        ["bits@2 [1]", "bits@1 [1, 0, 1]", "words@1 [1234]", "words@4 [6, 7]", "polled"]
    );

    // Only its address tells a station that has nothing but a drive's registers.
    let file = pcap(&exchange(station, 1, "10 0004 0001 02 0006", "10 0004 0001"));
    let hint = CardHint { ip: Some([10, 0, 0, 2].into()), port: Some(1502), ..hint };
    assert_eq!(read_with(&file, &[hint]).bodies(), ["words@4 [6]"]);
}
