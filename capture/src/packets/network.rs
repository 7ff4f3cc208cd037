//! Shares Ethernet frames, datagrams and TCP segments out among the fieldbuses.

use std::net::{IpAddr, SocketAddr};

use etherparse::{NetSlice, SlicedPacket, TransportSlice};
use pcap_file::DataLink;
use vdrive_bus::fieldbus::{CardHint, Ends, Macs, Stamp};

use super::cards::Cards;
use super::file::Interface;
use super::tcp::{Connections, Segment};
use crate::output::{FOREIGN, Output};

/// A request without an answer is told after this time.
const PATIENCE_US: u64 = 1_000_000;
const EXPIRY_INTERVAL_US: u64 = 250_000;

#[derive(Debug)]
pub(super) struct Network {
    cards: Cards,
    connections: Connections,
    expired_us: u64,
}

/// `vdrive trace` gives a card on TCP such an address, and an interface with the device's name.
fn is_made_up(ip: IpAddr) -> bool {
    matches!(ip, IpAddr::V4(ip) if ip.octets().starts_with(&[127, 1]))
}

impl Network {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        Self { cards: Cards::new(hints), connections: Connections::default(), expired_us: 0 }
    }

    /// Comes before each packet.
    pub(super) fn advance(&mut self, packet: u64, out: &mut Output) {
        let time_us = out.time_us();
        self.cards.set_now(Stamp { time_us, packet });
        if time_us.saturating_sub(self.expired_us) >= EXPIRY_INTERVAL_US {
            self.expired_us = time_us;
            self.cards.expire(time_us.saturating_sub(PATIENCE_US), out);
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output) {
        self.connections.finish(&mut self.cards, out);
        self.cards.expire(u64::MAX, out);
    }

    pub(super) fn take_frame(&mut self, macs: Macs, kind: u16, payload: &[u8], out: &mut Output) {
        if !self.cards.offer(out, |observer, found| observer.frame(macs, kind, payload, found)) {
            out.note(FOREIGN);
        }
    }

    pub(super) fn take_ip(
        &mut self,
        interface: &Interface,
        macs: Macs,
        bytes: &[u8],
        out: &mut Output,
    ) {
        let Ok(packet) = SlicedPacket::from_ip(bytes) else {
            return out.note("passed over an IP packet that is malformed");
        };
        let (from, to): (IpAddr, IpAddr) = match &packet.net {
            Some(NetSlice::Ipv4(ip)) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            Some(NetSlice::Ipv6(ip)) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            _ => return out.note(FOREIGN),
        };
        if interface.link == DataLink::IPV4 && !interface.name.is_empty() && is_made_up(to) {
            self.cards.name(to, &interface.name);
        }
        let ends = |from_port, to_port| Ends {
            from: SocketAddr::new(from, from_port),
            to: SocketAddr::new(to, to_port),
            macs,
        };
        match &packet.transport {
            Some(TransportSlice::Udp(udp)) => {
                let (ends, payload) =
                    (ends(udp.source_port(), udp.destination_port()), udp.payload());
                if !self.cards.offer(out, |observer, found| observer.datagram(ends, payload, found))
                {
                    out.note(FOREIGN);
                }
            }
            Some(TransportSlice::Tcp(tcp)) => {
                let segment = Segment {
                    ends: ends(tcp.source_port(), tcp.destination_port()),
                    sequence: tcp.sequence_number(),
                    acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
                    is_syn: tcp.syn(),
                    is_fin: tcp.fin(),
                    is_reset: tcp.rst(),
                    payload: tcp.payload(),
                };
                self.connections.take(&segment, &mut self.cards, out);
            }
            None if packet.is_ip_payload_fragmented() => {
                out.note("passed over a fragment of an IP packet");
            }
            _ => out.note(FOREIGN),
        }
    }
}
