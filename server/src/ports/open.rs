//! From the ports that a rig asks for to open ones.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use parking_lot::Mutex;
use vdrive_sim::host::{self as plan, Endpoint, Role};
use vdrive_sim::{RigFile, SbusId};

use super::can::Hub;
use super::descriptors::{explain_descriptors, shortage};
use super::hardware::Hardware;
use super::link::{Link, Stream};
use super::pty::{Pty, Symlink};
use super::readiness::Readiness;
use super::tcp::{Acceptor, Placement, listen};
use super::{MAX_CONNECTIONS, Port, Ports, Protocol, uplink};
use crate::host::Host;
use crate::meters::PortMeters;

/// What opening an endpoint gives.
enum Opened {
    Listener(Acceptor),
    Pty(OwnedFd, Pty),
    Hardware(Hardware, OwnedFd, Stream),
    Remote(String, u16),
}

impl Ports {
    /// Opens and starts them. The pty links last as long as the second result.
    pub(crate) fn open(
        file: &RigFile,
        host: &Arc<Host>,
        placement: Placement,
    ) -> Result<(Self, Vec<Symlink>)> {
        let mut opener = Opener {
            host,
            placement,
            readiness: Arc::new(Readiness::new()?),
            hubs: Vec::new(),
            hub_of_bus: HashMap::new(),
            symlinks: Vec::new(),
        };
        let mut ports = Vec::new();
        for planned in file.ports() {
            if let Some(protocol) = opener.protocol(planned) {
                let started = opener.start(ports.len(), planned, protocol);
                ports.push(started.map_err(|text| file.blame(planned, text))?);
            }
        }
        Ok((Self { ports, hubs: opener.hubs, readiness: Some(opener.readiness) }, opener.symlinks))
    }
}

struct Opener<'a> {
    host: &'a Arc<Host>,
    placement: Placement,
    readiness: Arc<Readiness>,
    /// In the order of the rig.
    hubs: Vec<Arc<Hub>>,
    hub_of_bus: HashMap<SbusId, Arc<Hub>>,
    symlinks: Vec<Symlink>,
}

impl Opener<'_> {
    fn protocol(&mut self, planned: &plan::Port) -> Option<Protocol> {
        let mut hub = |bus| match self.hub_of_bus.get(&bus) {
            Some(hub) => hub.clone(),
            None => {
                let hub = Arc::new(Hub::new(bus, &planned.owner, self.host.clone()));
                self.hubs.push(hub.clone());
                self.hub_of_bus.insert(bus, hub.clone());
                hub
            }
        };
        Some(match planned.role {
            Role::Grpc | Role::Http => return None,
            Role::Socketcand(bus) => Protocol::Socketcand(hub(bus)),
            Role::Slcan(bus) => Protocol::Slcan(hub(bus)),
            Role::SocketCan(bus) => Protocol::SocketCan(hub(bus)),
            Role::Join(bus) => {
                let channel = match &planned.endpoint {
                    Endpoint::Remote { channel: Some(channel), .. } => channel,
                    _ => &planned.owner,
                };
                Protocol::Join { hub: hub(bus), channel: channel.clone() }
            }
            Role::Rs485 { line, baud, paced } => Protocol::Rs485 { line, baud, paced },
            Role::Modbus(drive) => Protocol::Modbus(drive),
        })
    }

    /// An error is `cause; cure`.
    fn start(
        &mut self,
        number: usize,
        planned: &plan::Port,
        protocol: Protocol,
    ) -> Result<Arc<Port>, String> {
        let (address, opened) = self.open(number, planned, &protocol)?;
        let new_port = |acceptor| {
            Arc::new(Port {
                number,
                name: planned.name(),
                address,
                protocol,
                host: self.host.clone(),
                meters: PortMeters::new(&planned.owner, planned.key),
                acceptor,
                readiness: self.readiness.clone(),
                links: Mutex::default(),
                is_closed: AtomicBool::new(false),
            })
        };
        let start_link = |port: &Arc<Port>, fd, stream| match Link::start(port, fd, stream) {
            Ok(link) => Ok(Arc::downgrade(&link)),
            Err(error) => Err(error.to_string()),
        };
        let port;
        match opened {
            Opened::Listener(acceptor) => {
                port = new_port(Some(acceptor));
                let served = port.clone();
                tokio::spawn(async move {
                    if let Some(acceptor) = &served.acceptor {
                        acceptor.run(&served).await;
                    }
                });
            }
            Opened::Pty(master, pty) => {
                port = new_port(None);
                tokio::spawn(Pty::tend(start_link(&port, master, Stream::Pty(pty))?));
            }
            Opened::Hardware(hardware, fd, stream) => {
                port = new_port(None);
                tokio::spawn(hardware.keep_open(port.clone(), start_link(&port, fd, stream)?));
            }
            Opened::Remote(host, tcp_port) => {
                port = new_port(None);
                if let Protocol::Join { hub, .. } = &port.protocol {
                    tokio::spawn(uplink::keep_joined(port.clone(), hub.clone(), host, tcp_port));
                }
            }
        }
        Ok(port)
    }

    fn open(
        &mut self,
        number: usize,
        planned: &plan::Port,
        protocol: &Protocol,
    ) -> Result<(String, Opened), String> {
        let absolute =
            |path: &Path| std::path::absolute(path).unwrap_or(path.into()).display().to_string();
        match &planned.endpoint {
            Endpoint::Tcp { host, port } => {
                let listener = listen(self.placement.resolve(host, *port)?)?;
                let is_card = matches!(protocol, Protocol::Modbus(_));
                let limit = if is_card { plan::MAX_CONNECTIONS } else { MAX_CONNECTIONS };
                let opened = listener.local_addr().and_then(|address| {
                    self.readiness.watch(number, &listener)?;
                    Ok((address.to_string(), Opened::Listener(Acceptor::new(listener, limit)?)))
                });
                opened.map_err(|error| explain_descriptors(&error))
            }
            Endpoint::Remote { host, port, .. } => {
                Ok((format!("{host}:{port}"), Opened::Remote(host.clone(), *port)))
            }
            Endpoint::Pty(path) => {
                let path = &self.placement.link(path, &planned.name());
                let (master, pty, symlink) =
                    Pty::open(path).map_err(|error| no_pty(path, &error))?;
                self.symlinks.push(symlink);
                Ok((absolute(path), Opened::Pty(master, pty)))
            }
            Endpoint::Device(path) => {
                let &Protocol::Rs485 { baud, .. } = protocol else {
                    return Err("only an RS-485 line has a device".into());
                };
                let mut hardware =
                    Hardware::Serial { path: path.clone(), baud, opened_through: None };
                let (fd, stream) = hardware.open().map_err(|error| {
                    let cure = "check the path and its permissions, or use `pty` or `tcp`";
                    format!("cannot open {} as a serial port: {error}; {cure}", path.display())
                })?;
                Ok((absolute(path), Opened::Hardware(hardware, fd, stream)))
            }
            Endpoint::Interface(name) => {
                let mut hardware = Hardware::Can { interface: name.clone() };
                let (fd, stream) = hardware.open().map_err(|error| {
                    format!(
                        "cannot open the CAN interface {name}: {error}; create it with `ip link add \
                         {name} up type vcan`, or use socketcand, which needs neither vcan nor root"
                    )
                })?;
                Ok((name.clone(), Opened::Hardware(hardware, fd, stream)))
            }
        }
    }
}

fn no_pty(path: &Path, error: &io::Error) -> String {
    let path = path.display();
    if let Some(text) = shortage(error) {
        return format!("cannot make the pty {path}: {text}");
    }
    match error.kind() {
        ErrorKind::AlreadyExists => {
            format!(
                "{path} is already in use; stop the program that made it, or choose another path"
            )
        }
        _ => {
            format!("cannot make the pty link {path}: {error}; choose a path in a writable folder")
        }
    }
}
