//! From the ports that a rig asks for to open ones.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;
use vdrive_sim::host::{self as plan, Endpoint, Role};
use vdrive_sim::{Error, RigFile, SbusId};

use super::can::{self, Hub};
use super::link::{Link, Stream};
use super::pty::{self, Pty, Symlink};
use super::tcp::{Acceptor, Placement, listen};
use super::{MAX_CONNECTIONS, Port, Ports, Protocol, uplink};
use crate::host::Host;
use crate::meters::PortMeters;

/// What opening an endpoint gives.
enum Opened {
    Listener(Acceptor),
    Stream(OwnedFd, Stream),
    Remote(String, u16),
}

impl Ports {
    /// Opens and starts them. The pty links last as long as the second result.
    pub(crate) fn open(
        file: &RigFile,
        host: &Arc<Host>,
        placement: Placement,
    ) -> Result<(Self, Vec<Symlink>), Error> {
        let mut opener = Opener { host, placement, hubs: Vec::new(), symlinks: Vec::new() };
        let mut ports = Vec::new();
        for planned in file.ports() {
            if let Some(protocol) = opener.protocol(planned) {
                ports.push(
                    opener.start(planned, protocol).map_err(|text| file.blame(planned, text))?,
                );
            }
        }
        Ok((Self { ports, hubs: opener.hubs }, opener.symlinks))
    }
}

struct Opener<'a> {
    host: &'a Arc<Host>,
    placement: Placement,
    hubs: Vec<(SbusId, Arc<Hub>)>,
    symlinks: Vec<Symlink>,
}

impl Opener<'_> {
    fn protocol(&mut self, planned: &plan::Port) -> Option<Protocol> {
        let mut hub = |bus| match self.hubs.iter().find(|(known, _)| *known == bus) {
            Some((_, hub)) => hub.clone(),
            None => {
                let hub = Arc::new(Hub::new(bus, &planned.owner, self.host.clone()));
                self.hubs.push((bus, hub.clone()));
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
    fn start(&mut self, planned: &plan::Port, protocol: Protocol) -> Result<Arc<Port>, String> {
        let (address, opened) = self.open(planned, &protocol)?;
        let (acceptor, stream, remote) = match opened {
            Opened::Listener(acceptor) => (Some(acceptor), None, None),
            Opened::Stream(fd, stream) => (None, Some((fd, stream)), None),
            Opened::Remote(host, port) => (None, None, Some((host, port))),
        };
        let port = Arc::new(Port {
            name: planned.name(),
            address,
            protocol,
            host: self.host.clone(),
            meters: PortMeters::new(&planned.owner, planned.key),
            acceptor,
            links: Mutex::default(),
            is_closed: AtomicBool::new(false),
        });
        if let Some((fd, stream)) = stream {
            let link = Link::start(&port, fd, stream).map_err(|error| error.to_string())?;
            tokio::spawn(Pty::tend(Arc::downgrade(&link)));
        }
        let served = port.clone();
        tokio::spawn(async move {
            if let Some(acceptor) = &served.acceptor {
                acceptor.run(&served).await;
            } else if let (Some((host, number)), Protocol::Join { hub, .. }) =
                (remote, &served.protocol)
            {
                uplink::keep_up(served.clone(), hub.clone(), host, number).await;
            }
        });
        Ok(port)
    }

    fn open(
        &mut self,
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
                    Ok((address.to_string(), Opened::Listener(Acceptor::new(listener, limit)?)))
                });
                opened.map_err(|error| error.to_string())
            }
            Endpoint::Remote { host, port, .. } => {
                Ok((format!("{host}:{port}"), Opened::Remote(host.clone(), *port)))
            }
            Endpoint::Pty(path) => {
                let path = &self.placement.link(path, &planned.name());
                let (master, pty, symlink) =
                    Pty::open(path).map_err(|error| no_pty(path, &error))?;
                self.symlinks.push(symlink);
                Ok((absolute(path), Opened::Stream(master, Stream::Pty(pty))))
            }
            Endpoint::Device(path) => {
                let &Protocol::Rs485 { baud, .. } = protocol else {
                    return Err("only an RS-485 line has a device".into());
                };
                let fd = pty::open_device(path, baud).map_err(|error| {
                    let cure = "check the path and its permissions, or use `pty` or `tcp`";
                    format!("cannot open {} as a serial port: {error}; {cure}", path.display())
                })?;
                Ok((absolute(path), Opened::Stream(fd, Stream::Serial)))
            }
            Endpoint::Interface(name) => {
                let fd = can::SocketCan::open_socket(name).map_err(|error| {
                    format!(
                        "cannot open the CAN interface {name}: {error}; create it with `ip link add \
                         {name} up type vcan`, or use socketcand, which needs neither vcan nor root"
                    )
                })?;
                Ok((name.clone(), Opened::Stream(fd, Stream::Can)))
            }
        }
    }
}

fn no_pty(path: &Path, error: &io::Error) -> String {
    let path = path.display();
    match error.kind() {
        ErrorKind::AlreadyExists => {
            format!(
                "{path} is already in use; stop the daemon that made it, or choose another path"
            )
        }
        _ => {
            format!("cannot make the pty link {path}: {error}; choose a path in a writable folder")
        }
    }
}
