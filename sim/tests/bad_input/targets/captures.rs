//! Any bytes as a capture. What its masters do is played to a card of each fieldbus.

use std::sync::LazyLock;

use vdrive_bus::device::DeviceKind;
use vdrive_bus::fieldbus::{CardEvent, CardHint, Packet, Peer, PlcSetup};
use vdrive_capture::{Body, Reader};
use vdrive_sim::daemon::Served;
use vdrive_sim::{Rig, RigFile};

use super::{rigs, texts};

const RIG: &str = "
[[drive]]
name = 'm'
model = 'movidrive-b'
modbus = 0

[[drive]]
name = 'e'
model = 'movidrive-b'
ethernet_ip = '127.0.0.2'

[[drive]]
name = 'p'
model = 'movidrive-b'
profinet = { interface = 'a' }
";

pub(super) fn run(bytes: &[u8]) {
    let hint = CardHint { station: Some("hoist".to_owned()), ..CardHint::default() };
    let kind = Some(vdrive_bus::device::DeviceKind::Io(Default::default()));
    let station = CardHint { kind, ..CardHint::default() };
    let mut reader = match Reader::with_hints(bytes, &[hint, station]) {
        Ok(reader) => reader,
        Err(error) => return assert!(error.to_string().contains("; "), "{error}"),
    };
    let (mut latest_us, mut events) = (0, Vec::new());
    for message in &mut reader {
        match message {
            Ok(message) => {
                assert!(message.time_us >= latest_us);
                latest_us = message.time_us;
                if let Body::Card { event, .. } = message.body {
                    events.push(event);
                }
            }
            Err(error) => assert!(error.to_string().contains("; "), "{error}"),
        }
    }
    assert!(reader.notes().iter().all(|note| !note.contains(char::is_control)));
    if !events.is_empty() {
        play(&events);
    }
}

fn play(events: &[CardEvent]) {
    static FILE: LazyLock<RigFile> =
        LazyLock::new(|| RigFile::parse(&rigs::path("rig.toml"), RIG.as_bytes()).unwrap());
    let rig = Rig::new(&FILE);
    for device in ["m", "e", "p"] {
        let port = rig.modbus(device).unwrap();
        let setup = PlcSetup { kind: DeviceKind::Movidrive, timeout_ms: None, connection: 1 };
        let mut plc = rig.card(port, |card| card.plc(setup)).unwrap();
        let mut ask = |from: Peer, request: &[u8]| {
            let exchange = rig.exchange_with(port, from, request);
            let unasked = exchange.unasked.into_iter().map(|(_, packet)| packet);
            let answer = match exchange.served {
                Served::Answer(bytes) => Some(Packet::new(bytes)),
                Served::Silence | Served::HangUp => None,
            };
            answer.into_iter().chain(unasked).collect()
        };
        for event in events {
            if let Err(refusal) = plc.play(rig.time_ms(), event, &mut ask) {
                assert!(!refusal.is_empty());
            }
            rig.step(1);
        }
    }
}

pub(super) fn log_samples() -> Vec<Vec<u8>> {
    texts(&[
        "(1700000000.000100) can0 00B#000607D00000 T\n(1700000000.001200) can0 701#R1\n\
         (1700000000.005600) can1 123##1001122\n(1700000000.006700) can0 20000004#0004\n",
        " (000.000000)  can0  RX - -  00B   [2]  00 06\n (000.000000)  can0  00C   [1]  04\n",
        include_str!("../../../../capture/tests/samples/log2long.txt"),
        "2027-01-02T23:59:59.9Z line0 > 02 01 03 00 06\n 20 00 26\n[00:00:00.1] RX: 1D0103040720003C\n",
        "1500 ms;TX;0x02,0x01,0x03,0x00,0x06,0x20,0x00,0x26 # go\n",
        "   1.000000  can0  client > d  PO 0x0006  (00B#0006)\n\
            1.250000  line0  client > d  acyclic  (02018632002116000009C44D)\n",
    ])
}

pub(super) fn packet_samples() -> Vec<Vec<u8>> {
    let files: [&[u8]; 5] = [
        include_bytes!("../../../../capture/tests/samples/socketcan.pcapng"),
        include_bytes!("../../../../capture/tests/samples/pymodbus.pcap"),
        include_bytes!("../../../../capture/tests/samples/ethernetip.pcapng"),
        include_bytes!("../../../../capture/tests/samples/profinet-py.pcap"),
        include_bytes!("../../../../capture/tests/samples/profinet-py-any.pcap"),
    ];
    let mut samples = files.map(<[u8]>::to_vec).to_vec();
    samples.push(without_first_packets(files[3], 11));
    samples
}

/// A little-endian pcap file that starts in mid-run.
fn without_first_packets(file: &[u8], count: usize) -> Vec<u8> {
    let (header, mut rest) = file.split_at(24);
    for _ in 0..count {
        rest = &rest[16 + usize::from(u16::from_le_bytes([rest[8], rest[9]]))..];
    }
    [header, rest].concat()
}
