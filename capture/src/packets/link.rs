//! Takes the header of its link type off a packet.

use etherparse::{EtherType, Ethernet2Slice, SingleVlanSlice};
use pcap_file::{DataLink, Endianness};
use vdrive_bus::fieldbus::{Mac, Macs};

use super::can::RawFrame;
use super::file::{Packet, u16_at, u32_at};

const VLAN_TYPES: [EtherType; 3] = [
    EtherType::VLAN_TAGGED_FRAME,
    EtherType::PROVIDER_BRIDGING,
    EtherType::VLAN_DOUBLE_TAGGED_FRAME,
];
/// Linux's protocol numbers for classic CAN, CAN FD and CAN XL.
const CAN_PROTOCOLS: std::ops::RangeInclusive<u16> = 0x0C..=0x0E;
/// Linux's packet type for what the computer itself sends.
const OUTGOING: u8 = 4;
/// The address family before the IP packet of a loopback interface.
const FAMILY_BYTES: usize = 4;

#[derive(Debug)]
pub(super) enum Content<'a> {
    Can(RawFrame<'a>),
    /// Bytes of RS-485, as `vdrive trace` writes them.
    Serial(&'a [u8]),
    Ip(Macs, &'a [u8]),
    /// What follows this type in an Ethernet frame.
    Ethernet(Macs, u16, &'a [u8]),
    Short,
    Unknown,
}

/// The fields of Linux's header for the interface `any`, which has two versions.
#[derive(Debug)]
struct Cooked<'a> {
    protocol: u16,
    packet_type: u8,
    address: &'a [u8],
    interface: Option<u32>,
    payload: &'a [u8],
}

pub(super) fn content(packet: &Packet) -> Content<'_> {
    let (bytes, order) = (&packet.bytes[..], packet.interface.order);
    let content = match packet.interface.link {
        DataLink::ETHERNET => {
            Ethernet2Slice::from_slice_without_fcs(bytes).ok().and_then(|frame| {
                let macs = Macs { from: Some(frame.source()), to: Some(frame.destination()) };
                untagged(macs, frame.ether_type(), frame.payload_slice())
            })
        }
        DataLink::LINUX_SLL => cooked_1(bytes).and_then(|header| cooked(&header, order)),
        DataLink::LINUX_SLL2 => cooked_2(bytes).and_then(|header| cooked(&header, order)),
        DataLink::NULL | DataLink::LOOP => {
            bytes.get(FAMILY_BYTES..).map(|ip| Content::Ip(Macs::default(), ip))
        }
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => {
            Some(Content::Ip(Macs::default(), bytes))
        }
        DataLink::CAN_SOCKETCAN => {
            let order = Endianness::Big;
            Some(Content::Can(RawFrame { bytes, order, interface: None, is_outgoing: false }))
        }
        DataLink::USER0 => Some(Content::Serial(bytes)),
        _ => Some(Content::Unknown),
    };
    content.unwrap_or(Content::Short)
}

fn untagged(macs: Macs, mut kind: EtherType, mut payload: &[u8]) -> Option<Content<'_>> {
    while VLAN_TYPES.contains(&kind) {
        let tag = SingleVlanSlice::from_slice(payload).ok()?;
        (kind, payload) = (tag.ether_type(), tag.payload_slice());
    }
    Some(match kind {
        EtherType::IPV4 | EtherType::IPV6 => Content::Ip(macs, payload),
        _ => Content::Ethernet(macs, kind.0, payload),
    })
}

fn cooked_1(bytes: &[u8]) -> Option<Cooked<'_>> {
    let (header, payload) = bytes.split_first_chunk::<16>()?;
    Some(Cooked {
        protocol: u16_at(header, 14, Endianness::Big)?,
        packet_type: header[1],
        address: header[6..14].get(..header[5].into()).unwrap_or_default(),
        interface: None,
        payload,
    })
}

fn cooked_2(bytes: &[u8]) -> Option<Cooked<'_>> {
    let (header, payload) = bytes.split_first_chunk::<20>()?;
    Some(Cooked {
        protocol: u16_at(header, 0, Endianness::Big)?,
        packet_type: header[10],
        address: header[12..].get(..header[11].into()).unwrap_or_default(),
        interface: u32_at(header, 4, Endianness::Big),
        payload,
    })
}

/// A CAN identifier is in the byte order of the computer here.
fn cooked<'a>(header: &Cooked<'a>, order: Endianness) -> Option<Content<'a>> {
    let Cooked { protocol, packet_type, address, interface, payload } = *header;
    if CAN_PROTOCOLS.contains(&protocol) {
        let is_outgoing = packet_type == OUTGOING;
        return Some(Content::Can(RawFrame { bytes: payload, order, interface, is_outgoing }));
    }
    untagged(Macs { from: Mac::try_from(address).ok(), to: None }, EtherType(protocol), payload)
}
