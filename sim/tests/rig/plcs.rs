//! Just enough of a PLC to open a cyclic connection and send outputs.

use std::net::{Ipv4Addr, SocketAddrV4};

use vdrive_bus::fieldbus::{Peer, Route};
use vdrive_sim::Rig;
use vdrive_sim::daemon::{CardExchange, Served};

use crate::capture::{captured, ready_response};

const CARD: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);
const PLC: Ipv4Addr = Ipv4Addr::LOCALHOST;

fn bytes(hex: &str) -> Vec<u8> {
    vdrive_bus::hex::bytes(&hex.replace(' ', "")).unwrap()
}

fn exchange(rig: &Rig, device: &str, from: Peer, packet: &[u8]) -> CardExchange {
    rig.exchange_with(rig.modbus(device).unwrap(), from, packet)
}

/// An EtherNet/IP owner connection of 2 words to the card at 127.0.0.2, at an RPI of 25 ms and a
/// timeout of 100 ms.
#[derive(Debug)]
pub(crate) struct Scanner {
    device: String,
    session: Vec<u8>,
    id: Vec<u8>,
    sequence: u32,
}

impl Scanner {
    pub(crate) fn connect(rig: &Rig, device: &str) -> Self {
        let device = device.to_owned();
        let mut scanner = Self { device, session: vec![0; 4], id: Vec::new(), sequence: 0 };
        scanner.session = scanner.command(rig, 0x65, &bytes("0100 0000"))[4..8].into();
        let open = "54 02 2006 2401 059B 00000000 01000000 0100 0100 01000000 00000000 \
                    A8610000 0A48 A8610000 0648 01 04 2004 2401 2C78 2C82";
        scanner.id = scanner.ask(rig, open)[4..8].into();
        scanner
    }

    fn command(&self, rig: &Rig, command: u8, data: &[u8]) -> Vec<u8> {
        let packet = [&[command, 0, data.len() as u8, 0], &*self.session, &[0; 16], data].concat();
        let from = Peer { connection: 1, route: Route::Tcp { card: CARD, client: PLC } };
        let served = exchange(rig, &self.device, from, &packet).served;
        let Served::Answer(answer) = served else { panic!("no answer") };
        answer
    }

    /// Sends an explicit message, and returns its answer.
    pub(crate) fn ask(&self, rig: &Rig, message: &str) -> Vec<u8> {
        let length = bytes(message).len();
        let data = format!("00000000 0000 0200 0000 0000 B200 {length:02X}00 {message}");
        self.command(rig, 0x6F, &bytes(&data))[40..].into()
    }

    pub(crate) fn send_outputs(&mut self, rig: &Rig, words: [u16; 2]) {
        let [card, plc] = [CARD, PLC].map(|address| SocketAddrV4::new(address, 2222));
        self.sequence += 1;
        let mut packet = [&*bytes("0200 0280 0800"), &self.id].concat();
        packet.extend(self.sequence.to_le_bytes());
        packet.extend(bytes("B100 0A00"));
        packet.extend((self.sequence as u16).to_le_bytes());
        packet.extend(bytes("01000000"));
        packet.extend(words.map(u16::to_le_bytes).concat());
        exchange(rig, &self.device, Peer::udp(card, plc), &packet);
    }
}

/// The captured PROFINET PLC, which has five words, an update time of 32 ms and a watchdog of
/// 96 ms. Its card is the station `hoist`, at 8c:f3:19:cd:19:f8.
pub(crate) mod s7 {
    use super::*;

    pub(crate) fn send(rig: &Rig, device: &str, frame: &[u8]) -> CardExchange {
        exchange(rig, device, Peer::ETHERNET, frame)
    }

    pub(crate) fn connect(rig: &Rig, device: &str) {
        let start_up = ["dcp_set_req", "connect_req", "write_req", "prmend_req"];
        let [.., last] = start_up.map(|name| send(rig, device, &captured(name)));
        send(rig, device, &ready_response(&last.unasked.last().unwrap().1.bytes));
    }

    pub(crate) fn send_outputs(rig: &Rig, device: &str, [first, second]: [u16; 2]) {
        let mut frame = captured("rtc_cpu_8001");
        // The first word is a byte in slot 2 and one in slot 3. Slot 4 has the others.
        frame[27] = first as u8;
        frame[30..32].copy_from_slice(&second.to_be_bytes());
        send(rig, device, &frame);
    }
}
