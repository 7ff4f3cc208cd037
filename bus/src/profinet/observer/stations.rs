//! The names and addresses of the stations in a capture, and which of them are cards.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use crate::device::DeviceKind;
use crate::fieldbus::observer::{MAX_FOLLOWED, is_sew};
use crate::fieldbus::{CardHint, Mac, Macs, SeenCard};
use crate::profinet::address::IpSuite;
use crate::profinet::config::{OWN_MAC_START, SEW_VENDOR_ID};
use crate::profinet::wire::dcp::{self, Dcp};
use crate::profinet::wire::reader::printable;
use crate::profinet::wire::{lldp, rpc};

#[derive(Debug, Default)]
struct Station {
    name: Option<Arc<str>>,
    ip: Option<IpAddr>,
    /// The vendor that it has named, or that a PLC has asked it for.
    vendor_id: Option<u16>,
}

#[derive(Debug)]
pub(super) struct Stations {
    hints: Vec<CardHint>,
    known: BTreeMap<Mac, Station>,
}

impl Stations {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        Self { hints: hints.to_vec(), known: BTreeMap::new() }
    }

    /// `None` if there is no room for another. Such a station only lacks its name.
    fn entry(&mut self, mac: Mac) -> Option<&mut Station> {
        let has_room = self.known.len() < MAX_FOLLOWED || self.known.contains_key(&mac);
        has_room.then(|| self.known.entry(mac).or_default())
    }

    pub(super) fn take_lldp(&mut self, neighbour: &lldp::Station) {
        if let Some(station) = self.entry(neighbour.mac) {
            station.name = name(neighbour.port_and_station().1).or(station.name.take());
        }
    }

    /// A station tells of itself in its answers, and is given its name and address in a Set.
    pub(super) fn take_dcp(&mut self, macs: Macs, packet: &Dcp<'_>) {
        let subject = match (packet.service, packet.service_type) {
            (dcp::IDENTIFY | dcp::GET, dcp::SUCCESS) => macs.from,
            (dcp::SET, dcp::REQUEST) => macs.to,
            _ => None,
        };
        let Some(station) = subject.and_then(|mac| self.entry(mac)) else { return };
        for (option, content) in packet.blocks().unwrap_or_default() {
            // The value follows the block info or the qualifier.
            match (option, content.get(2..).unwrap_or_default()) {
                (dcp::NAME_OF_STATION, value) => station.name = name(value),
                (dcp::IP_PARAMETER | dcp::FULL_IP_SUITE, value) => {
                    let suite = IpSuite::from_bytes(value).filter(IpSuite::is_set);
                    station.ip = suite.map(|suite| suite.address.into());
                }
                (dcp::DEVICE_ID, &[high, low, ..]) => {
                    station.vendor_id = Some(u16::from_be_bytes([high, low]));
                }
                _ => {}
            }
        }
    }

    /// Learns from a call to a device, which names the vendor in its object.
    pub(super) fn take_call(&mut self, mac: Mac, ip: IpAddr, object: rpc::Uuid) {
        let Some(station) = self.entry(mac) else { return };
        station.ip = Some(ip);
        let (vendor_id, _) = rpc::identity(object);
        // A client that does not know the vendor names none.
        if !matches!(vendor_id, 0 | u16::MAX) || station.vendor_id.is_none() {
            station.vendor_id = Some(vendor_id);
        }
    }

    pub(super) fn seen(&self, mac: Mac) -> SeenCard {
        let station = self.known.get(&mac);
        SeenCard {
            socket: station.and_then(|it| it.ip).map(|ip| SocketAddr::new(ip, rpc::PORT)),
            mac: Some(mac),
            station: station.and_then(|it| it.name.clone()),
        }
    }

    fn hint(&self, mac: Mac) -> Option<&CardHint> {
        let station = self.known.get(&mac);
        let (name, ip) = (station.and_then(|it| it.name.as_deref()), station.and_then(|it| it.ip));
        self.hints.iter().find(|hint| {
            hint.mac == Some(mac)
                || name.is_some() && hint.station.as_deref() == name
                || ip.is_some() && hint.ip == ip
        })
    }

    pub(super) fn kind(&self, mac: Mac) -> Option<DeviceKind> {
        self.hint(mac)?.kind
    }

    fn vendor_id(&self, mac: Mac) -> Option<u16> {
        self.known.get(&mac)?.vendor_id
    }

    fn has_own_vendor(&self, mac: Mac) -> bool {
        matches!(self.vendor_id(mac), Some(SEW_VENDOR_ID | 0 | u16::MAX))
    }

    /// Whether a device that has been called is a card.
    pub(super) fn is_card(&self, mac: Mac) -> bool {
        self.hint(mac).is_some() || is_sew(Some(mac)) || self.has_own_vendor(mac)
    }

    /// Whether the sender of a cyclic frame is a card or its receiver, and why. `None` if neither.
    pub(super) fn which_is_card(&self, from: Mac, to: Mac) -> Option<(bool, &'static str)> {
        let clues: [(&dyn Fn(Mac) -> bool, _); 4] = [
            (&|mac| self.hint(mac).is_some(), "the rig has its name or its address"),
            (&|mac| is_sew(Some(mac)), "its MAC address is SEW's"),
            (&|mac| self.has_own_vendor(mac), "it has SEW's vendor ID"),
            (
                &|mac| mac[0] == OWN_MAC_START && self.vendor_id(mac).is_none(),
                "its MAC address starts as those of vdrive do",
            ),
        ];
        let (clue, reason) = clues.into_iter().find(|(clue, _)| clue(from) != clue(to))?;
        Some((clue(from), reason))
    }
}

fn name(bytes: &[u8]) -> Option<Arc<str>> {
    (!bytes.is_empty()).then(|| printable(bytes).into())
}
