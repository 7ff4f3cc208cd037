//! The ports through which clients reach the drives.

mod can;
mod complaints;
mod descriptors;
mod echo;
mod fd;
mod hardware;
mod link;
mod modbus;
mod open;
mod outbox;
mod pty;
mod readiness;
mod rs485;
mod slcan;
mod socketcan;
mod socketcand;
mod tcp;
mod uplink;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use vdrive_sim::{LineId, Message, ModbusId, Traffic};

pub(crate) use self::socketcan::kernel_frame;
pub(crate) use descriptors::{check_descriptors, explain_descriptors, raise_descriptor_limit};
pub(crate) use tcp::{BACK_OFF, Placement, listen, probe_when_idle};

use crate::host::{Host, PortTimers, Relay};
use crate::meters::PortMeters;
use can::{Hub, HubTimers};
use link::{Link, Session};
use readiness::Readiness;
use tcp::Acceptor;

/// For the ports that have no real counterpart to set a limit.
pub(crate) const MAX_CONNECTIONS: usize = 256;

#[derive(Debug)]
enum Protocol {
    Socketcand(Arc<Hub>),
    Slcan(Arc<Hub>),
    SocketCan(Arc<Hub>),
    Join { hub: Arc<Hub>, channel: String },
    Rs485 { line: LineId, baud: u32, paced: bool },
    Modbus(ModbusId),
}

#[derive(Debug)]
struct Port {
    /// Its place among the ports.
    number: usize,
    name: String,
    address: String,
    protocol: Protocol,
    host: Arc<Host>,
    meters: PortMeters,
    acceptor: Option<Acceptor>,
    readiness: Arc<Readiness>,
    /// The oldest first.
    links: Mutex<Vec<Arc<Link>>>,
    is_closed: AtomicBool,
}

impl Port {
    fn session(&self) -> Box<dyn Session> {
        match self.protocol {
            Protocol::Socketcand(ref hub) => Box::new(socketcand::Socketcand::new(hub.clone())),
            Protocol::Slcan(ref hub) => Box::new(slcan::Slcan::new(hub.clone())),
            Protocol::SocketCan(ref hub) => Box::new(socketcan::SocketCan(hub.clone())),
            Protocol::Join { ref hub, ref channel } => {
                Box::new(uplink::Uplink::new(hub.clone(), channel))
            }
            Protocol::Rs485 { line, baud, paced } => Box::new(rs485::Rs485::new(line, baud, paced)),
            Protocol::Modbus(drive) => Box::new(modbus::Modbus::new(drive)),
        }
    }

    fn links(&self) -> Vec<Arc<Link>> {
        self.links.lock().clone()
    }

    fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }

    fn drain(self: &Arc<Self>) {
        if let Some(acceptor) = &self.acceptor {
            // Its task meets the same error, and reports it.
            let _ = acceptor.accept_pending(self);
        }
        self.links().iter().for_each(Link::drain);
    }
}

/// Every port of a rig but gRPC and HTTP, in the order of the rig.
#[derive(Debug, Default)]
pub(crate) struct Ports {
    ports: Vec<Arc<Port>>,
    hubs: Vec<Arc<Hub>>,
    /// `None` for a daemon that opens no ports.
    readiness: Option<Arc<Readiness>>,
}

impl Ports {
    pub(crate) fn addresses(&self) -> impl Iterator<Item = (&str, &str)> {
        self.ports.iter().map(|port| (port.name.as_str(), port.address.as_str()))
    }

    /// Accepts the connections that wait, and gives everything that has arrived its effect.
    pub(crate) fn drain(&self) {
        let Some(readiness) = &self.readiness else { return };
        let all = |_| (0..self.ports.len()).collect();
        let numbers = readiness.ports_to_drain().unwrap_or_else(all);
        for port in numbers.into_iter().filter_map(|at| self.ports.get(at)) {
            port.drain();
        }
    }

    /// Returns once nothing more from a client can reach the rig.
    pub(crate) fn close(&self) {
        self.ports.iter().for_each(|port| port.is_closed.store(true, Ordering::Release));
        // Reading holds a link's lock, so this waits for what is under way.
        self.ports.iter().flat_map(|port| port.links()).for_each(|link| link.drain());
    }

    pub(crate) fn timers(&self) -> Box<dyn PortTimers> {
        Box::new(HubTimers(self.hubs.clone()))
    }

    /// What passes on to the clients whatever was not an immediate answer.
    pub(crate) fn relay(&self) -> Relay {
        let hubs: HashMap<_, _> = self.hubs.iter().map(|hub| (hub.bus, hub.clone())).collect();
        let (mut lines, mut cards) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for port in &self.ports {
            match port.protocol {
                Protocol::Rs485 { line, .. } => lines.entry(line).or_default().push(port.clone()),
                Protocol::Modbus(card) => _ = cards.insert(card, port.clone()),
                _ => {}
            }
        }
        Relay(Box::new(move |traffic: &Traffic| {
            let connections = |card| cards.get(card).into_iter().flat_map(|port| port.links());
            match &traffic.message {
                Message::Can(bus, frame) if let Some(hub) = hubs.get(bus) => {
                    hub.broadcast(frame, traffic);
                }
                Message::Rs485(line, telegram) => {
                    let links = lines.get(line).into_iter().flatten().flat_map(|port| port.links());
                    links.for_each(|link| rs485::relay(&link, telegram));
                }
                Message::Modbus(card, answer) => {
                    let asker = connections(card).filter(|link| link.id == traffic.connection);
                    asker.for_each(|link| link.send(answer.emit(), None));
                }
                Message::Cut(card) => connections(card).for_each(|link| link.hang_up()),
                _ => {}
            }
        }))
    }
}
