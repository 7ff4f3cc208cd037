//! What EtherNet/IP means to a drive.

use expect_test::expect;
use vdrive_capture::CardHint;

use crate::packets::{self, Connection, DATA, End, SEW_MAC, pcap, udp};
use crate::{bytes, read, read_with, sample};

const PLC: End = End { port: 2222, ..packets::PLC };
const CARD: End = End { port: 2222, ..packets::CARD };
const GROUP: End = End { mac: "01005E400120", ip: "EFC00120", port: 2222 };
const OUTPUTS: &str = "01000000 0600 4C1D";
const INPUTS: &str = "0704 0000";
const NO_KEY: &str = "0000 0000 0000 0000";

fn counted(data: &str) -> String {
    format!("{:04X} {data}", (bytes(data).len() as u16).swap_bytes())
}

fn cyclic(from: End, to: End, id: u8, [sequence, count]: [u8; 2], data: &str) -> Vec<u8> {
    let data = counted(&format!("{count:02X}00 {data}"));
    udp(
        from,
        to,
        &bytes(&format!("0200 0280 0800 {id:02X}000000 {sequence:02X}000000 B100 {data}")),
    )
}

fn outputs(sequence: u8, data: &str) -> Vec<u8> {
    cyclic(PLC, CARD, 1, [sequence; 2], data)
}

fn inputs(sequence: u8, data: &str) -> Vec<u8> {
    cyclic(CARD, PLC, 2, [sequence; 2], data)
}

fn session() -> Connection {
    Connection::new(packets::PLC, End { port: 44818, ..CARD })
}

fn exchange(session: &mut Connection, request: &str, reply: &str) -> Vec<Vec<u8>> {
    let [request, reply] = [request, reply].map(|message| {
        let data = counted(&format!("00000000 0000 0200 0000 0000 B200 {}", counted(message)));
        let (length, items) = data.split_at(4);
        bytes(&format!("6F00 {length} 01000000 00000000 1122334455667788 00000000 {items}"))
    });
    vec![session.send(DATA, &request), session.send_back(DATA, &reply)]
}

/// As from Logix: 10 ms with a multiplier of 16, and the inputs by multicast.
fn open(session: &mut Connection, serial: u8, key: &str, output_size: u8) -> Vec<Vec<u8>> {
    let triad = format!("{serial:02X}00 0100 78563412");
    let request = format!(
        "54 02 2006 2401 059B 00000000 00000000 {triad} 02000000 10270000 {output_size:02X}48 \
         10270000 0628 01 09 3404 {key} 2004 2401 2C78 2C82"
    );
    let reply = format!("D4000000 {serial:02X}000000 02000000 {triad} 10270000 10270000 0000");
    exchange(session, &request, &reply)
}

fn close(session: &mut Connection, serial: u8) -> Vec<Vec<u8>> {
    let triad = format!("{serial:02X}00 0100 78563412");
    let request = format!("4E 02 2006 2401 059B {triad} 04 00 2004 2401 2C78 2C82");
    exchange(session, &request, &format!("CE000000 {triad} 0000"))
}

#[test]
fn the_scanners_ethernetip_and_pycomm3() {
    expect![[r#"
        card 0: ethernet_ip 192.168.1.10:44818
        packet 12, 0 us: opened 400
        packet 14, 318 us: PI@0 [1006, 0000, 0000]
        packet 16, 2309 us: PO@0 [0002, 0000, 0000]
        packet 19, 50066 us: PI@0 [0206, 0000, 0000]
        packet 20, 52477 us: PO@0 [0002, 0000, 0000]
        packet 21, 100044 us: PI@0 [0206, 0000, 0000]
        packet 22, 1604265 us: ask Own 3100211700000000
        packet 23, 1604517 us: answer Own 31002117000007D0
        packet 27, 1605036 us: ask Own 3300211700000BB8
        packet 28, 1605166 us: answer Own 3300211700000BB8
        packet 29, 1605245 us: ask Own 3100000100000000
        packet 30, 1605372 us: answer Own B100000108000010
        packet 31, 2653928 us: closed
        note: passed over a packet that is of no fieldbus of a drive (2 times, first at packet 15)
    "#]]
    .assert_eq(&read(sample("ethernetip.pcapng")).text());
}

#[test]
fn an_owner_and_a_listener_share_a_multicast() {
    let session = &mut session();
    let packets = [
        open(session, 1, "3B01 6500 0300 0101", 10),
        open(session, 3, NO_KEY, 2),
        vec![
            outputs(1, "00000000 0600 4C1D"),
            cyclic(PLC, CARD, 3, [1, 1], ""),
            cyclic(CARD, GROUP, 2, [1, 1], INPUTS),
            outputs(2, OUTPUTS),
            outputs(2, OUTPUTS),
            outputs(5, OUTPUTS),
            outputs(4, "01000000 0000 0000"),
            // Data with an old count are not new.
            cyclic(PLC, CARD, 1, [6, 5], "01000000 0000 0000"),
        ],
        close(session, 3),
        close(session, 1),
    ];
    expect![[r#"
        card 0: ethernet_ip 10.0.0.2:44818
        packet 1, 0 us: opened 160
        packet 5, 4000 us: PO@0 [0006, 1D4C] stop
        packet 7, 6000 us: PI@0 [0407, 0000]
        packet 8, 7000 us: PO@0 [0006, 1D4C]
        packet 10, 9000 us: lost
        packet 10, 9000 us: PO@0 [0006, 1D4C]
        packet 12, 11000 us: PO@0 [0006, 1D4C]
        packet 15, 14000 us: closed
        note: passed over a cyclic EtherNet/IP packet that is doubled or late (2 times, first at packet 9)
        note: the sequence numbers of EtherNet/IP show that the capture lacks packets (packet 10)
    "#]].assert_eq(&read(pcap(&packets.concat())).text());
}

#[test]
fn the_card_is_found_in_mid_run() {
    let both = ["PO@0 [0006, 1D4C]", "PI@0 [0407, 0000]"];
    let sew = End { mac: SEW_MAC, ..CARD };
    let hint = CardHint { ip: Some([10, 0, 0, 2].into()), ..CardHint::default() };
    for (first, hints, reason) in [
        (inputs(1, INPUTS), vec![], "run/idle headers"),
        (cyclic(CARD, GROUP, 2, [1, 1], INPUTS), vec![], "multicast"),
        (cyclic(PLC, sew, 1, [1, 1], OUTPUTS), vec![], "SEW's"),
        (outputs(1, OUTPUTS), vec![hint], "the rig has its address"),
    ] {
        let packets =
            [vec![first, outputs(2, OUTPUTS), inputs(2, INPUTS)], close(&mut session(), 1)];
        let reading = read_with(&pcap(&packets.concat()), &hints);
        assert!(
            reading.bodies().ends_with(&[both[0], both[1], "closed"].map(String::from)),
            "{reading:?}"
        );
        reading.has_note("lacks the Forward_Open of 10.0.0.2");
        reading.has_note(reason);
    }
    // A drive without mains has a status word that looks like the header of a PLC in stop.
    let packets =
        [inputs(1, "0000 0000"), outputs(1, "00000000 0000 0000"), inputs(2, "0000 0000")];
    assert_eq!(read(pcap(&packets)).bodies(), ["PO@0 [0000, 0000] stop", "PI@0 [0000, 0000]"]);
}

#[test]
fn another_vendors_device_counts_only_with_a_hint() {
    let packets = [open(&mut session(), 1, "0100 0C00 0100 0101", 10), vec![outputs(1, OUTPUTS)]];
    let file = pcap(&packets.concat());
    assert_eq!(read(&file).bodies(), [""; 0]);
    read(&file).has_note("another vendor's device (2 times");
    let hint = CardHint { ip: Some([10, 0, 0, 2].into()), ..CardHint::default() };
    assert_eq!(read_with(&file, &[hint]).bodies(), ["opened 160", "PO@0 [0006, 1D4C]"]);
}

#[test]
fn parameters_and_assemblies_are_reached_in_every_way() {
    let session = &mut session();
    let read_8300 = "0E 03 2007 2401 3004 6C20 00000000 0000";
    let answer = "8E000000 6C20 89721C31 0000 00000000";
    let packets = [
        exchange(session, &format!("{read_8300} 0502 0000"), answer),
        exchange(session, &format!("{read_8300} 0602 0000"), "8E000200"),
        exchange(
            session,
            &format!("52 02 2006 2401 059B 1400 {read_8300} 00000000 01 00 0100"),
            answer,
        ),
        // This one is routed on to another device.
        exchange(
            session,
            &format!("52 02 2006 2401 059B 1400 {read_8300} 00000000 01 00 0103"),
            answer,
        ),
        exchange(
            session,
            "0A 02 2002 2401 0200 0600 1400 1003 2007 2403 3004 1621 C4090000 0E03 2004 2482 3003",
            "8A001E00 0200 0600 0C00 90001F01 1508 8E000000 0704 4C1D",
        ),
        exchange(session, "0E 03 200F 2405 3001", "8E000000 01000000"),
        exchange(session, "10 03 200F 2401 3001 1621", "90000000"),
        exchange(session, "10 03 200F 2405 3001 C4090000", "90000000"),
        exchange(session, "0E 03 200F 2405 3001", "8E000000 C4090000"),
        exchange(session, "10 03 2004 2478 3003 0600", "90000E00"),
        exchange(session, "10 03 2004 2478 3003 0600", "90000000"),
        exchange(session, "01 02 2001 2401", "81000000 3B01"),
    ];
    expect![[r#"
        card 0: ethernet_ip 10.0.0.2:44818
        packet 1, 0 us: ask Behind(5) 3100206C00000000
        packet 2, 1000 us: answer Behind(5) 3100206C311C7289
        packet 3, 2000 us: ask Behind(6) 3100206C00000000
        packet 4, 3000 us: answer Behind(6) none
        packet 5, 4000 us: ask Own 3100206C00000000
        packet 6, 5000 us: answer Own 3100206C311C7289
        packet 9, 8000 us: ask Own 33002116000009C4
        packet 10, 9000 us: answer Own B300211608000015
        packet 10, 9000 us: PI@0 [0407, 1D4C]
        packet 15, 14000 us: ask Own 32002116000009C4
        packet 16, 15000 us: answer Own 32002116000009C4
        packet 17, 16000 us: ask Own 3100211600000000
        packet 18, 17000 us: answer Own 31002116000009C4
        packet 21, 20000 us: PO@0 [0006]
        note: passed over an EtherNet/IP message that is neither a parameter access nor process data (2 times, first at packet 8)
        note: passed over an access to the EtherNet/IP Parameter object whose index was set before the capture (packet 12)
        note: passed over an EtherNet/IP request that the card has refused (packet 20)
        note: an explicit write of an EtherNet/IP assembly counts as PO words (packet 22)
    "#]].assert_eq(&read(pcap(&packets.concat())).text());
}
