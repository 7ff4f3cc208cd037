//! What PROFINET means to a drive.

#[path = "../../../bus/tests/formats/profinet/capture.rs"]
#[expect(dead_code, reason = "only the frames are needed here")]
mod s7;

use expect_test::expect;
use vdrive_capture::CardHint;

use crate::packets::{OTHER_MAC, PLC_MAC, SEW_MAC, pcap};
use crate::{bytes, read, read_with, sample};

const RUN: &str = "35";
const STOP: &str = "25";
// As an S7 lays out SEW's modules: five submodules without data, and the states in slot order.
const INPUTS: &str = "8080808080 0407 1D4C 0080 80 80";
const OUTPUTS: &str = "8080808080 80 0006 1D4C 0000 80";

fn frame(from: &str, to: &str, data: &str, cycle: u16, status: &str) -> Vec<u8> {
    let padding = "00".repeat(40_usize.saturating_sub(bytes(data).len()));
    let counter = cycle.wrapping_mul(128).wrapping_sub(256);
    bytes(&format!("{to} {from} 8100 C000 8892 8000 {data} {padding} {counter:04X} {status} 00"))
}

fn inputs(data: &str, cycle: u16) -> Vec<u8> {
    frame(SEW_MAC, PLC_MAC, data, cycle, RUN)
}

fn outputs(data: &str, cycle: u16, status: &str) -> Vec<u8> {
    frame(PLC_MAC, SEW_MAC, data, cycle, status)
}

fn hint() -> CardHint {
    CardHint { mac: bytes(OTHER_MAC).try_into().ok(), ..CardHint::default() }
}

#[test]
fn profinet_py() {
    expect![[r#"
        card 0: profinet 192.168.1.10:34964 020000000010 hoist
        packet 2, 0 us: opened 400
        packet 10, 7956 us: PI@0 [1006, 0000, 0000]
        packet 13, 15555 us: PI@0 [1006, 0000, 0000]
        packet 14, 23458 us: PI@0 [1006, 0000, 0000]
        packet 15, 30999 us: PO@0 [0000, 0000, 0000]
        packet 16, 31451 us: PI@0 [1006, 0000, 0000]
        packet 17, 1210451 us: ask Own 3100211700000000
        packet 20, 1211474 us: answer Own 31002117000007D0
        packet 21, 1211834 us: ask Own 3300211700000BB8
        packet 24, 1212235 us: answer Own 3300211700000BB8
        packet 25, 2295072 us: closed
        note: passed over PROFINET inputs that the card marks as bad, as in its start-up (2 times, first at packet 4)
        note: passed over a PROFINET record that holds no parameter service (packet 6)
    "#]].assert_eq(&read(sample("profinet-py.pcap")).text());
}

#[test]
fn on_the_interface_any_the_frame_ids_tell_the_card() {
    expect![[r#"
        card 0: profinet 192.168.1.10:34964 020000000010 hoist
        packet 5, 0 us: opened 400
        packet 13, 7956 us: PI@0 [1006, 0000, 0000]
        packet 16, 15555 us: PI@0 [1006, 0000, 0000]
        packet 17, 23458 us: PI@0 [1006, 0000, 0000]
        packet 18, 30999 us: PO@0 [0000, 0000, 0000]
        packet 19, 31451 us: PI@0 [1006, 0000, 0000]
        packet 21, 38928 us: PO@0 [0002, 0000, 0000]
        packet 22, 39550 us: PI@0 [0206, 0000, 0000]
        note: passed over a packet that is of no fieldbus of a drive (3 times, first at packet 3)
        note: passed over PROFINET inputs that the card marks as bad, as in its start-up (2 times, first at packet 7)
        note: passed over a PROFINET record that holds no parameter service (packet 9)
    "#]].assert_eq(&read(sample("profinet-py-any.pcap")).text());
}

#[test]
fn an_s7_with_another_vendors_device_counts_only_with_a_hint() {
    let names = [
        "identify_req",
        "dcp_set_req",
        "dcp_set_res",
        "connect_req",
        "connect_res",
        "write_req",
        "write_res",
        "prmend_req",
        "prmend_res",
        "appready_req",
        "appready_res",
        "rtc_dev_8000",
        "rtc_cpu_8001",
        "alarm_diag_notif",
        "alarm_err_rta_cpu_removed",
    ];
    let mut frames = names.map(s7::captured).to_vec();
    assert_eq!(read(pcap(&frames)).bodies(), [""; 0]);
    read(pcap(&frames)).has_note("not known as SEW's");
    expect![[r#"
        card 0: profinet 172.16.2.10:34964 8CF319CD19F8
        packet 4, 0 us: opened 96
        packet 12, 8000 us: PI@0 [2C2D, 0000, 0000, 0000, 0000]
        packet 13, 9000 us: PO@0 [0000, 0000, 0000, 0000, 0000]
        packet 15, 11000 us: closed
        note: passed over a PROFINET record that holds no parameter service (4 times, first at packet 7)
        note: passed over a PROFINET alarm; the status word shows the same fault (packet 14)
    "#]].assert_eq(&read_with(&pcap(&frames), &[hint()]).text());

    // Without its response, the PLC's first frame shows that the Connect was served.
    frames.remove(4);
    assert_eq!(read_with(&pcap(&frames), &[hint()]).bodies()[0], "opened 96");
}

#[test]
fn a_connect_may_come_in_fragments() {
    let whole = s7::captured("connect_req");
    let (headers, body) = whole.split_at(s7::RPC + 80);
    let fragment = |number: u8, flags: u8, part: &[u8]| {
        let mut frame = [headers, part].concat();
        let length = part.len() as u16;
        frame[16..18].copy_from_slice(&(108 + length).to_be_bytes());
        frame[38..40].copy_from_slice(&(88 + length).to_be_bytes());
        frame[s7::RPC + 2] = flags;
        frame[s7::RPC + 74..][..2].copy_from_slice(&length.to_le_bytes());
        frame[s7::RPC + 76] = number;
        frame
    };
    let (first, last) = (fragment(0, 0x24, &body[..200]), fragment(1, 0x26, &body[200..]));
    let frames = [first.clone(), first, last.clone(), last, s7::captured("connect_res")];
    assert_eq!(read_with(&pcap(&frames), &[hint()]).bodies(), ["opened 96"]);
}

#[test]
fn the_words_are_found_in_mid_run_and_gaps_are_told() {
    let lldp = format!(
        "0180C200000E 000F69010204 88CC 0206 07 686F697374 0409 07 706F72742D303031 \
         FE0A 000ECF 05 {SEW_MAC} 0000"
    );
    let frames = [
        inputs(INPUTS, 0),
        outputs(OUTPUTS, 0, RUN),
        bytes(&lldp),
        inputs(INPUTS, 1),
        outputs(OUTPUTS, 1, RUN),
        outputs(OUTPUTS, 2, RUN),
        outputs(OUTPUTS, 1, RUN),
        outputs(OUTPUTS, 5, RUN),
        outputs(OUTPUTS, 6, "31"),
        outputs("8080808080 80 0006 1D4C 0000 60", 6, STOP),
        inputs("8080808080 0000 0000 0000 40 40", 2),
        frame(PLC_MAC, OTHER_MAC, OUTPUTS, 0, RUN),
    ];
    expect![[r#"
        card 0: profinet 000F69010203
        packet 2, 0 us: PO@0 [0006, 1D4C, 0000]
        card 0: profinet 000F69010203 hoist
        packet 4, 2000 us: PI@0 [0407, 1D4C, 0080]
        packet 5, 3000 us: PO@0 [0006, 1D4C, 0000]
        packet 6, 4000 us: PO@0 [0006, 1D4C, 0000]
        packet 8, 6000 us: lost
        packet 8, 6000 us: PO@0 [0006, 1D4C, 0000]
        packet 10, 8000 us: PO@0 [0000, 0000, 0000] stop
        note: the capture lacks the Connect of 00:0f:69:01:02:03, so its timeout is not known; it is taken to be the card, since its MAC address is SEW's (packet 1)
        note: passed over a cyclic PROFINET frame while it was not clear where its words lie; a capture that starts before the PLC connects needs no guess (packet 1)
        note: from its PROFINET frames, 00:0f:69:01:02:03 is taken to have 3 words, from input byte 5 and output byte 6 (packet 2)
        note: passed over a cyclic PROFINET frame that is doubled or late (packet 7)
        note: the cycle counters of PROFINET show that the capture lacks frames (packet 8)
        note: passed over a cyclic PROFINET frame that is short or marked invalid (packet 9)
        note: passed over PROFINET inputs that the card marks as bad, as in its start-up (packet 11)
        note: passed over PROFINET traffic of a device that is not known as SEW's (packet 12)
    "#]].assert_eq(&read(pcap(&frames)).text());
}

#[test]
fn layouts_are_inferred() {
    for (input, output, expected) in [
        ("8080808080 0407 80 80", "0006 80 808080808080", "PO@0 [0006]"),
        (
            "8080808080 0407 0080 8080 80 80",
            "0006 0000 0C80 80 808080808080",
            "PO@0 [0006, 0000, 0C80]",
        ),
        (INPUTS, "8080808080 80 0000 0000 0000 60", "PO@0 [0000, 0000, 0000]"),
        (
            "8080808080 0407 0001 0002 80 80 0206 0000 0000 80 80 808080808080",
            "8080808080 80 0006 0001 0002 80 80 0002 0003 0004 80 808080808080",
            "PO@0 [0006, 0001, 0002, 0002, 0003, 0004]",
        ),
        (
            "80808080 0407 0001 0002 80 0206 0000 0000 80 8080",
            "0006 0001 0002 80 0002 0003 0004 80 808080808080",
            "PO@0 [0006, 0001, 0002, 0002, 0003, 0004]",
        ),
    ] {
        let mut frames = [inputs(input, 0), outputs(output, 0, RUN)];
        assert_eq!(read(pcap(&frames)).bodies(), [expected]);
        frames.iter_mut().for_each(|frame| frame.extend([0x12, 0x34, 0x56, 0x78]));
        assert_eq!(read(pcap(&frames)).bodies(), [expected]);
    }
}

#[test]
fn a_wrong_guess_is_given_up() {
    // A control word of 0x80xx looks like one more state.
    let data = |control| format!("{control} 1D4C 0000 80 808080808080");
    let frames = [
        inputs(INPUTS, 0),
        outputs(&data("8006"), 0, RUN),
        outputs(&data("0006"), 1, RUN),
        inputs(INPUTS, 1),
        outputs(&data("8006"), 2, RUN),
    ];
    assert_eq!(read(pcap(&frames)).bodies().last().unwrap(), "PO@0 [8006, 1D4C, 0000]");
}

#[test]
fn no_lost_packet_gives_an_answer_to_the_wrong_request() {
    let file = sample("profinet-py.pcap");
    let (header, mut rest) = file.split_at(24);
    let mut records = Vec::new();
    while let [_, _, _, _, _, _, _, _, low, high, ..] = *rest {
        records.push(rest.split_off(..16 + usize::from(u16::from_le_bytes([low, high]))).unwrap());
    }
    let whole = read(&file).bodies();
    for first in 0..records.len() {
        for count in 1..=3 {
            let after = records.get(first + count..).unwrap_or_default();
            let bodies =
                read([header, &records[..first].concat(), &after.concat()].concat()).bodies();
            let mut services = bodies.iter().filter(|it| it.starts_with('a'));
            assert!(services.all(|it| whole.contains(it)), "{first} {count} {bodies:?}");
        }
    }
}
