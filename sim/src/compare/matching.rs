//! Which bus or card of the rig each one of a capture is.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use vdrive_bus::device::{DeviceKind, IoImage};
use vdrive_bus::fieldbus::{self, CardEvent, Mac};
use vdrive_capture::{Body, CardAddress};

use crate::error::Error;
use crate::file::{Endpoint, RigFile};
use crate::ids::{BusId, FieldbusId, Medium};
use crate::rig::Rig;

const SBUS: &str = "SBus";
const LINE: &str = "RS-485 line";
/// In a map, this stands for nothing of the rig.
const NOWHERE: &str = "-";
/// Further buses and cards are foreign, so that a capture of noise takes no more memory.
const MAX_ORIGINS: usize = 1000;
/// A message lists so many buses and cards of one side.
const MAX_LISTED: usize = 20;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Can(Arc<str>),
    Line(Arc<str>),
    Card(usize),
}

impl Key {
    fn of(body: &Body) -> Self {
        match body {
            Body::Can { interface, .. } => Self::Can(interface.clone()),
            Body::Rs485 { line, .. } => Self::Line(line.clone()),
            Body::Card { card, .. } => Self::Card(card.number),
        }
    }
}

/// What stands behind a port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Behind {
    /// A cyclic connection does not tell.
    Unknown,
    Drives,
    /// An I/O station with at least these outputs. In a capture, any other Modbus server is one.
    Station(IoImage),
}

impl Behind {
    fn after(self, card: &CardAddress, event: &CardEvent) -> Self {
        let known = if let Self::Station(outputs) = self { outputs } else { IoImage::default() };
        match event {
            CardEvent::Points(points) => {
                let IoImage { bits, words } = points.extent();
                Self::Station(IoImage { bits: bits.max(known.bits), words: words.max(known.words) })
            }
            CardEvent::Polled => Self::Station(known),
            CardEvent::Lost => self,
            _ if fieldbus::protocol(card.protocol).is_some_and(|it| it.is_cyclic()) => self,
            _ => Self::Drives,
        }
    }

    fn is_station(self) -> bool {
        matches!(self, Self::Station(_))
    }

    /// Whether a captured port may be taken for the rig's without a name in common. A server that
    /// is only read, or has other outputs, is more likely a meter.
    fn suggests(self, rigs: Self) -> bool {
        match (self, rigs) {
            (Self::Station(written), Self::Station(outputs)) => {
                written != IoImage::default() && outputs.holds(written)
            }
            (Self::Unknown, _) => true,
            _ => self == rigs,
        }
    }
}

/// A bus or a card on either side.
#[derive(Debug, Clone)]
struct Port {
    /// [`SBUS`], [`LINE`], or the title of a fieldbus.
    kind: &'static str,
    /// All that it goes by. The first is shown.
    names: Vec<String>,
    tcp_port: Option<u16>,
    behind: Behind,
}

fn mac_text(mac: Mac) -> String {
    mac.map(|byte| format!("{byte:02x}")).join(":")
}

impl Port {
    fn of_bus(kind: &'static str, name: &str) -> Self {
        let name = if name.is_empty() { "unnamed" } else { name };
        Self { kind, names: vec![name.to_owned()], tcp_port: None, behind: Behind::Drives }
    }

    fn of_card(card: &CardAddress, behind: Behind) -> Self {
        let names = [
            card.station.clone(),
            card.socket.map(|socket| socket.to_string()),
            card.socket.map(|socket| socket.ip().to_string()),
            card.mac.map(mac_text),
            Some(format!("card{}", card.number + 1)),
        ];
        Self {
            kind: fieldbus::protocol(card.protocol).map_or(card.protocol, |it| it.title()),
            names: names.into_iter().flatten().collect(),
            tcp_port: card.socket.map(|socket| socket.port()),
            behind,
        }
    }

    fn of(body: &Body) -> Self {
        match body {
            Body::Can { interface, .. } => Self::of_bus(SBUS, interface),
            Body::Rs485 { line, .. } => Self::of_bus(LINE, line),
            Body::Card { card, event } => Self::of_card(card, Behind::Unknown.after(card, event)),
        }
    }

    fn is_named(&self, name: &str) -> bool {
        self.names.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    fn is_card(&self) -> bool {
        ![SBUS, LINE].contains(&self.kind)
    }

    /// What one card tells its master can be told to a card of another protocol.
    fn can_be(&self, other: &Self) -> bool {
        let is_alike =
            self.behind == Behind::Unknown || self.behind.is_station() == other.behind.is_station();
        is_alike && (self.kind == other.kind || self.is_card() && other.is_card())
    }

    fn suggests(&self, rigs: &Self) -> bool {
        self.kind == rigs.kind && self.behind.suggests(rigs.behind)
    }

    fn title(&self) -> String {
        format!("{} ({})", self.names.first().map_or("", String::as_str), self.kind)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Open,
    Foreign,
    /// The map passes it over.
    Unwanted,
    /// The position of the rig's port, and why it is that one.
    Matched(usize, &'static str),
}

#[derive(Debug)]
struct Origin {
    port: Port,
    verdict: Verdict,
}

#[derive(Debug)]
pub(super) struct Matching {
    targets: Vec<(BusId, Port)>,
    origins: BTreeMap<Key, Origin>,
    map: Vec<(String, String)>,
}

fn rig_ports(file: &RigFile, rig: &Rig) -> Vec<(BusId, Port)> {
    let directory = rig.directory();
    let sbuses = directory.sbuses.iter().enumerate().map(|(at, it)| (Medium::Sbus(at), SBUS, it));
    let lines = directory.lines.iter().enumerate().map(|(at, it)| (Medium::Line(at), LINE, it));
    let used = sbuses.chain(lines).filter(|(_, _, entry)| entry.cell.is_some());
    let mut ports: Vec<_> =
        used.map(|(bus, kind, it)| (BusId::from(bus), Port::of_bus(kind, &it.name))).collect();
    for (device, name, protocol) in file.devices() {
        let bus = BusId::Fieldbus(device);
        if directory.buses_of(device).contains(&bus) {
            let mut port = Port::of_bus(protocol.title(), name);
            if let DeviceKind::Io(layout) = directory.kind_of(device) {
                port.behind = Behind::Station(layout.outputs);
            }
            let cell = rig.runtime.cell_of(device);
            let card = cell.as_ref().and_then(|cell| cell.cards.adapter(device));
            port.names.extend(card.iter().flat_map(|it| it.network_names()).map(|it| it.1));
            ports.push((bus, port));
        }
    }
    for given in file.ports() {
        let card = given.card().map(|FieldbusId(device)| BusId::Fieldbus(device));
        let shared = directory.find_bus(&given.owner).map(BusId::from);
        let Some((_, port)) = ports.iter_mut().find(|it| Some(it.0) == card.or(shared)) else {
            continue;
        };
        match &given.endpoint {
            Endpoint::Tcp { host, port: number } if card.is_some() => {
                let is_v6 = host.parse().is_ok_and(|ip: IpAddr| ip.is_ipv6());
                let host = if is_v6 { format!("[{host}]") } else { host.clone() };
                port.names.push(format!("{host}:{number}"));
                port.tcp_port = Some(*number);
            }
            Endpoint::Ip(address) => port.names.push(address.to_string()),
            Endpoint::Interface(name) => port.names.push(name.clone()),
            _ => {}
        }
    }
    ports
}

fn list<'a>(ports: impl Iterator<Item = &'a Port>) -> String {
    let mut titles: Vec<_> = ports.map(Port::title).collect();
    if titles.len() > MAX_LISTED {
        let more = titles.split_off(MAX_LISTED).len();
        titles.push(format!("{more} more"));
    }
    if titles.is_empty() { "no bus or card".to_owned() } else { titles.join(", ") }
}

impl Matching {
    pub(super) fn new(file: &RigFile, rig: &Rig, map: &[(String, String)]) -> Result<Self, Error> {
        let targets = rig_ports(file, rig);
        let is_known = |name| name == NOWHERE || targets.iter().any(|it| it.1.is_named(name));
        if let Some((_, name)) = map.iter().find(|(_, name)| !is_known(name.as_str())) {
            let known = list(targets.iter().map(|it| &it.1));
            return Err(Error::Unknown(format!(
                "the rig has no bus or card `{name}`; it has {known}"
            )));
        }
        Ok(Self { targets, origins: BTreeMap::new(), map: map.to_vec() })
    }

    /// Notes the bus or the card of a message, by all the names that it has by now.
    pub(super) fn meet(&mut self, body: &Body) {
        let has_room = self.origins.len() < MAX_ORIGINS;
        match (self.origins.get_mut(&Key::of(body)), body) {
            (Some(Origin { port, .. }), Body::Card { card, event }) => {
                *port = Port::of_card(card, port.behind.after(card, event));
            }
            (None, _) if has_room => {
                let origin = Origin { port: Port::of(body), verdict: Verdict::Open };
                self.origins.insert(Key::of(body), origin);
            }
            _ => {}
        }
    }

    /// Decides at once on a new bus or card, and anew on a foreign server that shows more of itself.
    pub(super) fn meet_late(&mut self, body: &Body) -> Result<(), Error> {
        match (self.origins.get_mut(&Key::of(body)), body) {
            (None, _) => {}
            (
                Some(Origin { port, verdict: verdict @ Verdict::Foreign }),
                Body::Card { card, event },
            ) if port.behind.after(card, event) != port.behind => *verdict = Verdict::Open,
            _ => return Ok(()),
        }
        self.meet(body);
        self.settle()
    }

    /// The rig's bus for a message, or else its bus or card and why that is passed over.
    pub(super) fn find(&self, body: &Body) -> Result<BusId, String> {
        let Some(Origin { port, verdict }) = self.origins.get(&Key::of(body)) else {
            return Err("further buses and cards, which are not in the rig".to_owned());
        };
        let why = match *verdict {
            Verdict::Matched(at, _) => return Ok(self.targets[at].0),
            Verdict::Unwanted => "as --map asks",
            _ if port.behind.is_station() => {
                "which is no drive's card; if it is an I/O station of the rig, give --map"
            }
            Verdict::Open | Verdict::Foreign => "which is not in the rig",
        };
        Err(format!("{}, {why}", port.title()))
    }

    /// Decides on all that has been met.
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        self.follow_map()?;
        self.pair("by name or address", |own, rigs| {
            own.can_be(rigs) && own.names.iter().any(|name| rigs.is_named(name))
        });
        self.pair("by its TCP port", |own, rigs| {
            own.suggests(rigs) && own.tcp_port.is_some() && own.tcp_port == rigs.tcp_port
        });
        // While a station is left, a cyclic connection may be its own as well as a drive's.
        let stations = self.free().filter(|it| it.1.behind.is_station());
        let in_doubt: Vec<_> = stations.map(|it| it.1.kind).collect();
        self.pair("as the only one left", |own, rigs| {
            own.suggests(rigs) && !(own.behind == Behind::Unknown && in_doubt.contains(&own.kind))
        });
        // A foreign server must not force a map.
        let is_unclear = |own: &&Port| {
            !own.behind.is_station() && self.free().any(|(_, rigs)| own.suggests(rigs))
        };
        if let Some((own, name)) =
            self.open().find(is_unclear).and_then(|it| it.names.first().map(|name| (it, name)))
        {
            return Err(Error::Unknown(format!(
                "it is not clear what {} of the capture is in the rig; {}. Give --map {name}=NAME, \
                 or --map {name}={NOWHERE} to pass it over",
                own.title(),
                self.both_sides()
            )));
        }
        for origin in self.origins.values_mut().filter(|it| it.verdict == Verdict::Open) {
            origin.verdict = Verdict::Foreign;
        }
        Ok(())
    }

    fn open(&self) -> impl Iterator<Item = &Port> {
        self.origins.values().filter(|it| it.verdict == Verdict::Open).map(|it| &it.port)
    }

    /// The rig's ports that nothing has been matched with, and that the map keeps for nothing.
    fn free(&self) -> impl Iterator<Item = (usize, &Port)> {
        self.targets.iter().map(|it| &it.1).enumerate().filter(|&(at, port)| {
            let is_its = |it: &Origin| matches!(it.verdict, Verdict::Matched(own, _) if own == at);
            !self.origins.values().any(is_its) && !self.map.iter().any(|it| port.is_named(&it.1))
        })
    }

    fn follow_map(&mut self) -> Result<(), Error> {
        let has_card = |name: &str| {
            self.origins.values().any(|it| it.port.is_named(name) && !it.port.behind.is_station())
        };
        let shared: Vec<_> =
            self.map.iter().filter(|it| has_card(&it.0)).map(|it| it.1.clone()).collect();
        for origin in self.origins.values_mut().filter(|it| it.verdict == Verdict::Open) {
            let Some((_, name)) = self.map.iter().find(|it| origin.port.is_named(&it.0)) else {
                continue;
            };
            let fits = |(_, port): &(BusId, Port)| port.is_named(name) && origin.port.can_be(port);
            origin.verdict = match self.targets.iter().position(fits) {
                Some(at) => Verdict::Matched(at, "by --map"),
                None if name == NOWHERE => Verdict::Unwanted,
                // The address of a drive's card may have other servers too.
                None if origin.port.behind.is_station() && shared.contains(name) => {
                    Verdict::Foreign
                }
                None => {
                    return Err(Error::Refused(format!(
                        "{} cannot be {name}, which is of another kind; the rig has {}",
                        origin.port.title(),
                        list(self.targets.iter().map(|it| &it.1))
                    )));
                }
            };
        }
        Ok(())
    }

    /// Matches those that fit each other and no third.
    fn pair(&mut self, why: &'static str, fits: impl Fn(&Port, &Port) -> bool) {
        let free: Vec<_> = self.free().collect();
        let mut pairs = Vec::new();
        for (key, origin) in self.origins.iter().filter(|it| it.1.verdict == Verdict::Open) {
            let fitting: Vec<_> = free.iter().filter(|it| fits(&origin.port, it.1)).collect();
            if let [&(at, port)] = fitting[..]
                && self.open().filter(|own| fits(own, port)).count() == 1
            {
                pairs.push((key.clone(), at));
            }
        }
        for (key, at) in pairs {
            self.origins.entry(key).and_modify(|it| it.verdict = Verdict::Matched(at, why));
        }
    }

    pub(super) fn has(&self, bus: BusId) -> bool {
        let is_it = |it: &Origin| matches!(it.verdict, Verdict::Matched(at, _) if self.targets[at].0 == bus);
        self.origins.values().any(is_it)
    }

    pub(super) fn both_sides(&self) -> String {
        format!(
            "the capture has {}, and the rig has {}",
            list(self.origins.values().map(|it| &it.port)),
            list(self.targets.iter().map(|it| &it.1))
        )
    }

    /// A sentence for each match. It is an error if the map names what the capture lacks.
    pub(super) fn notes(&self) -> Result<Vec<String>, Error> {
        let is_met = |name: &str| self.origins.values().any(|it| it.port.is_named(name));
        if let Some((name, _)) = self.map.iter().find(|it| !is_met(&it.0)) {
            return Err(Error::Unknown(format!(
                "--map names `{name}`, which is not in the capture; {}",
                self.both_sides()
            )));
        }
        let note = |origin: &Origin| {
            let Verdict::Matched(at, why) = origin.verdict else { return None };
            let name = self.targets[at].1.names.first()?;
            Some(format!("{} is the rig's {name}, {why}", origin.port.title()))
        };
        Ok(self.origins.values().filter_map(note).collect())
    }
}
