//! Writes packets and files from hex, with none of vdrive's codecs.

use crate::bytes;

pub(crate) const PLC_MAC: &str = "EC1C5D61E73F";
pub(crate) const OTHER_MAC: &str = "8CF319CD19F8";
pub(crate) const SEW_MAC: &str = "000F69010203";

/// A host at 10.0.0.x with its port.
#[derive(Debug, Clone, Copy)]
pub(crate) struct End {
    pub(crate) mac: &'static str,
    pub(crate) ip: &'static str,
    pub(crate) port: u16,
}

pub(crate) const PLC: End = End { mac: PLC_MAC, ip: "0A000001", port: 50000 };
pub(crate) const CARD: End = End { mac: OTHER_MAC, ip: "0A000002", port: 1502 };

pub(crate) const FIN: u8 = 0x11;
pub(crate) const SYN: u8 = 0x02;
pub(crate) const RESET: u8 = 0x04;
pub(crate) const DATA: u8 = 0x18;

fn ip(from: End, to: End, protocol: u8, rest: &str, payload: &[u8]) -> Vec<u8> {
    let transport =
        [bytes(&format!("{:04X}{:04X}{rest}", from.port, to.port)), payload.into()].concat();
    let (macs, length) = (format!("{} {}", to.mac, from.mac), 20 + transport.len());
    let header = format!("{macs} 0800 4500 {length:04X} 00000000 40{protocol:02X} 0000");
    [bytes(&format!("{header} {} {}", from.ip, to.ip)), transport].concat()
}

pub(crate) fn udp(from: End, to: End, payload: &[u8]) -> Vec<u8> {
    ip(from, to, 17, &format!("{:04X} 0000", 8 + payload.len()), payload)
}

/// `numbers` are the sequence number and the acknowledgement.
pub(crate) fn tcp(from: End, to: End, numbers: [u32; 2], flags: u8, payload: &[u8]) -> Vec<u8> {
    let [sequence, acknowledged] = numbers;
    ip(
        from,
        to,
        6,
        &format!("{sequence:08X} {acknowledged:08X} 50{flags:02X} FFFF 00000000"),
        payload,
    )
}

/// Both directions of a TCP connection.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Connection {
    pub(crate) client: End,
    pub(crate) server: End,
    /// The next numbers of the client and of the server.
    pub(crate) next: [u32; 2],
}

impl Connection {
    /// The client's numbers are about to wrap around.
    pub(crate) fn new(client: End, server: End) -> Self {
        Self { client, server, next: [u32::MAX - 20, 7000] }
    }

    pub(crate) fn send(&mut self, flags: u8, payload: &[u8]) -> Vec<u8> {
        let packet = tcp(self.client, self.server, self.next, flags, payload);
        self.next[0] = self.next[0].wrapping_add(payload.len() as u32 + u32::from(flags & 3 != 0));
        packet
    }

    pub(crate) fn send_back(&mut self, flags: u8, payload: &[u8]) -> Vec<u8> {
        let [client, server] = self.next;
        self.next[1] = server.wrapping_add(payload.len() as u32 + u32::from(flags & 3 != 0));
        tcp(self.server, self.client, [server, client], flags, payload)
    }
}

/// A big-endian pcap file of this link type, with the time of each packet.
pub(crate) fn timed_pcap(link: u32, packets: &[(u64, Vec<u8>)]) -> Vec<u8> {
    let mut file = bytes(&format!("A1B2C3D4 0002 0004 00000000 00000000 00040000 {link:08X}"));
    for (us, packet) in packets {
        let fields = [(us / 1_000_000) as u32, (us % 1_000_000) as u32];
        file.extend(fields.into_iter().chain([packet.len() as u32; 2]).flat_map(u32::to_be_bytes));
        file.extend(packet);
    }
    file
}

/// Ethernet frames, 1 ms apart.
pub(crate) fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    timed_pcap(1, &Vec::from_iter((0..).step_by(1000).zip(packets.to_vec())))
}
