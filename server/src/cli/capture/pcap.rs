//! Traffic as pcapng, with an interface for each bus.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use anyhow::{Context, Result};
use etherparse::PacketBuilder;
use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use vdrive_bus::fieldbus::{Network, Route};
use vdrive_bus::{can, hex};
use vdrive_proto::v1 as api;
use vdrive_text::printable;

use crate::convert::TrafficKind;
use crate::ports::kernel_frame;

const FIRST_CLIENT_PORT: u16 = 49152;
const TIME_TO_LIVE: u8 = 64;

pub(super) struct Pcap {
    writer: PcapNgWriter<Vec<u8>>,
    /// Maps a bus's kind and name to the number of its interface.
    interfaces: BTreeMap<(String, String), u32>,
    /// Maps an interface and a connection to the next sequence numbers of the client and of the
    /// drive.
    connections: BTreeMap<(u32, u64), [u32; 2]>,
}

impl Pcap {
    pub(super) fn new() -> Result<Self> {
        let writer = PcapNgWriter::new(Vec::new())?;
        Ok(Self { writer, interfaces: BTreeMap::new(), connections: BTreeMap::new() })
    }

    /// Returns the bytes that have been made since the last call.
    pub(super) fn take(&mut self) -> Vec<u8> {
        std::mem::take(self.writer.get_mut())
    }

    pub(super) fn push(&mut self, message: &api::Traffic) -> Result<()> {
        let garbled = || format!("`{}` is no {} message", message.raw, message.kind);
        let bytes = || hex::bytes(&message.raw).with_context(garbled);
        let interface_id = self.interface(message)?;
        let data = match TrafficKind::from_name(&message.kind) {
            Some(TrafficKind::Can) => {
                let frame = can::Frame::parse(&message.raw).with_context(garbled)?;
                kernel_frame::emit(&frame, u32::to_be_bytes).to_vec()
            }
            Some(TrafficKind::Fieldbus(protocol)) => {
                let route = Route::parse(&message.route).with_context(garbled)?;
                self.wrap(interface_id, protocol.network(), route, message, bytes()?)?
            }
            Some(TrafficKind::Rs485) | None => bytes()?,
        };
        let mut comment = format!("{}: {}", message.sender, printable(&message.text));
        if message.dropped > 0 {
            comment += &format!(" ({} messages are missing before this one)", message.dropped);
        }
        self.writer.write_pcapng_block(EnhancedPacketBlock {
            interface_id,
            timestamp: Duration::from_micros(message.time_us),
            original_len: data.len() as u32,
            data: data.into(),
            options: vec![EnhancedPacketOption::Common(CommonOption::Comment(comment.into()))],
        })?;
        Ok(())
    }

    fn interface(&mut self, api::Traffic { kind, bus, .. }: &api::Traffic) -> Result<u32> {
        let key = (kind.clone(), bus.clone());
        let next = self.interfaces.len() as u32;
        let id = *self.interfaces.entry(key).or_insert(next);
        if id == next {
            let linktype = match TrafficKind::from_name(kind) {
                Some(TrafficKind::Can) => DataLink::CAN_SOCKETCAN,
                Some(TrafficKind::Fieldbus(protocol)) => match protocol.network() {
                    Network::Tcp { .. } | Network::Ip { .. } => DataLink::IPV4,
                    Network::Ethernet => DataLink::ETHERNET,
                },
                Some(TrafficKind::Rs485) | None => DataLink::USER0,
            };
            let options = vec![InterfaceDescriptionOption::IfName(bus.into())];
            let block = InterfaceDescriptionBlock { linktype, snaplen: 0, options };
            self.writer.write_pcapng_block(block)?;
        }
        Ok(id)
    }

    /// Wraps a fieldbus packet in the headers that it has on the wire. Where the route has no
    /// addresses, they are made up, as is a TCP client's port. By 127.1.x.x, `vdrive compare` knows
    /// that the interface has the device's name.
    fn wrap(
        &mut self,
        interface: u32,
        network: Network,
        route: Route,
        message: &api::Traffic,
        bytes: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let (Network::Tcp { standard_port: port } | Network::Ip { port, .. }) = network else {
            return Ok(bytes);
        };
        let [.., high, low] = (interface + 1).to_be_bytes();
        let on_tcp = |client, card| {
            let client_port = FIRST_CLIENT_PORT | message.connection as u16;
            [SocketAddrV4::new(client, client_port), SocketAddrV4::new(card, port)]
        };
        let ends = match route {
            Route::Udp { card, client } => [client, card],
            Route::Tcp { card, client } => on_tcp(client, card),
            Route::Stream | Route::Ethernet => {
                on_tcp(Ipv4Addr::LOCALHOST, Ipv4Addr::new(127, 1, high, low))
            }
        };
        let (from, to) = if message.recipient.is_empty() { (1, 0) } else { (0, 1) };
        let ip =
            PacketBuilder::ipv4(ends[from].ip().octets(), ends[to].ip().octets(), TIME_TO_LIVE);
        let (from_port, to_port) = (ends[from].port(), ends[to].port());
        let mut packet = Vec::new();
        if route.is_connection() {
            let next = self.connections.entry((interface, message.connection)).or_insert([1, 1]);
            let segment = ip.tcp(from_port, to_port, next[from], u16::MAX).psh().ack(next[to]);
            segment.write(&mut packet, &bytes)?;
            next[from] = next[from].wrapping_add(bytes.len() as u32);
        } else {
            ip.udp(from_port, to_port).write(&mut packet, &bytes)?;
        }
        Ok(packet)
    }
}
