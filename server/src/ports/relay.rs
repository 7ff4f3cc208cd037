//! Passes on to clients what the rig sends by itself or late, as opposed to an immediate answer.

use std::collections::HashMap;
use std::sync::Arc;

use vdrive_bus::fieldbus::Protocol;
use vdrive_sim::daemon::{BusMessage, TraceEntry};
use vdrive_sim::{FieldbusId, LineId, SbusId};

use super::can::Hub;
use super::fieldbus;
use super::link::Links;
use super::open::OpenPort;
use super::protocol::PortProtocol;
use super::rs485;
use crate::host::Relay;

/// The clients of each bus.
#[derive(Debug, Default)]
pub(super) struct Routes {
    hubs: HashMap<SbusId, Arc<Hub>>,
    lines: HashMap<LineId, Vec<Arc<Links>>>,
    cards: HashMap<FieldbusId, (&'static dyn Protocol, Arc<Links>)>,
}

impl Routes {
    pub(super) fn new(ports: &[OpenPort]) -> Self {
        let mut routes = Self::default();
        for OpenPort { protocol, links, .. } in ports {
            match protocol {
                PortProtocol::Socketcand(hub)
                | PortProtocol::Slcan(hub)
                | PortProtocol::SocketCan(hub)
                | PortProtocol::Join { hub, .. } => _ = routes.hubs.insert(hub.bus, hub.clone()),
                PortProtocol::Rs485 { line, .. } => {
                    routes.lines.entry(*line).or_default().push(links.clone());
                }
                PortProtocol::Fieldbus(card, protocol) => {
                    routes.cards.insert(*card, (*protocol, links.clone()));
                }
            }
        }
        routes
    }
}

impl Relay for Routes {
    fn pass_on(&self, traffic: &TraceEntry) {
        match &traffic.message {
            BusMessage::Can(bus, frame) => {
                if let Some(hub) = self.hubs.get(bus) {
                    hub.broadcast(frame, traffic);
                }
            }
            BusMessage::Rs485(line, telegram) => {
                let links = self.lines.get(line).into_iter().flatten().flat_map(|port| port.all());
                links.for_each(|link| rs485::relay(&link, telegram));
            }
            BusMessage::Packet(card, packet) => {
                if let Some((protocol, links)) = self.cards.get(card)
                    && let Some(link) = links.all().iter().find(|it| it.id == traffic.connection)
                {
                    fieldbus::send(link, *protocol, packet.bytes.clone());
                }
            }
            BusMessage::Cut(card) => {
                if let Some((_, links)) = self.cards.get(card) {
                    links.all().iter().for_each(|link| link.hang_up());
                }
            }
        }
    }
}
