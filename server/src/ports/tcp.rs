//! Listening on TCP.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};
use tokio::io::unix::AsyncFd;
use tracing::{debug, warn};

use super::Port;
use super::descriptors::{explain_descriptors, shortage};
use super::link::{Link, Stream};

/// After a failed accept, such as for want of descriptors.
pub(crate) const BACK_OFF: Duration = Duration::from_millis(50);
const BACKLOG: i32 = 1024;
/// The id that stands for a connection while it is being accepted.
const NO_LINK: u64 = 0;

/// The options of `vdrive serve` that move its ports.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(crate) struct Placement {
    /// Pick a free number for every TCP port, and a free path for every pty, whatever the rig says
    #[arg(long)]
    free_ports: bool,
    /// Listen on this address wherever the rig says loopback, such as 0.0.0.0 in a container
    #[arg(long, env = "VDRIVE_BIND", value_name = "IP")]
    bind: Option<IpAddr>,
}

impl Placement {
    /// An error is `cause; cure`.
    pub(crate) fn resolve(self, host: &str, port: u16) -> Result<SocketAddr, String> {
        let found = (host, port).to_socket_addrs().ok().and_then(|mut found| found.next());
        let mut address = found.ok_or_else(|| {
            format!("cannot find the host `{host}`; write an IP address of this machine")
        })?;
        if let Some(ip) = self.bind.filter(|_| address.ip().is_loopback()) {
            address.set_ip(ip);
        }
        if self.free_ports {
            address.set_port(0);
        }
        Ok(address)
    }

    /// Where the link to the pty of a port goes.
    pub(crate) fn link(self, path: &Path, port: &str) -> PathBuf {
        let free = || std::env::temp_dir().join(format!("vdrive-{}-{port}", std::process::id()));
        if self.free_ports { free() } else { path.to_owned() }
    }
}

/// An error is `cause; cure`.
pub(crate) fn listen(address: SocketAddr) -> Result<TcpListener, String> {
    let bind = || {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        // So that a restart need not wait for old connections to fade.
        socket.set_reuse_address(true)?;
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        socket.listen(BACKLOG)?;
        Ok(socket.into())
    };
    bind().map_err(|error: io::Error| {
        if let Some(text) = shortage(&error) {
            return format!("cannot listen on {address}: {text}");
        }
        let cure = match error.kind() {
            ErrorKind::AddrInUse => {
                let cure = "stop what listens there, choose another port, or give --free-ports";
                return format!("{address} is already in use; {cure}");
            }
            ErrorKind::PermissionDenied => "choose a port above 1023, such as 5020 for 502",
            ErrorKind::AddrNotAvailable => "write an address of this machine, such as 127.0.0.1",
            _ => "choose another address",
        };
        format!("cannot listen on {address}: {error}; {cure}")
    })
}

#[derive(Debug)]
pub(super) struct Acceptor {
    listener: AsyncFd<OwnedFd>,
    limit: usize,
    /// Held from accepting a connection until it is a link, so that a drain misses none.
    turn: Mutex<()>,
}

impl Acceptor {
    pub(super) fn new(listener: TcpListener, limit: usize) -> io::Result<Self> {
        Ok(Self { listener: super::fd::register(listener.into())?, limit, turn: Mutex::new(()) })
    }

    pub(super) async fn run(&self, port: &Arc<Port>) {
        let mut was_failing = false;
        while let Ok(mut ready) = self.listener.readable().await {
            let result = self.accept_pending(port);
            match &result {
                Ok(true) => ready.clear_ready(),
                Ok(false) => tokio::task::yield_now().await,
                Err(error) => {
                    port.meters.errors.increment(1);
                    if !was_failing {
                        let cause = explain_descriptors(error);
                        warn!(port = %port.name, "cannot accept a connection: {cause}");
                    }
                    tokio::time::sleep(BACK_OFF).await;
                }
            }
            was_failing = result.is_err();
        }
    }

    /// True if no connection is left waiting.
    pub(super) fn accept_pending(&self, port: &Arc<Port>) -> io::Result<bool> {
        let _turn = self.turn.lock();
        port.readiness.mark_busy(port.number, NO_LINK);
        let outcome = self.accept_some(port);
        port.readiness.mark_idle(port.number, NO_LINK);
        outcome
    }

    fn accept_some(&self, port: &Arc<Port>) -> io::Result<bool> {
        for _ in 0..BACKLOG {
            match SockRef::from(self.listener.get_ref()).accept() {
                Ok((stream, _)) => self.admit(port, stream.into())?,
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(true),
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    fn admit(&self, port: &Arc<Port>, stream: TcpStream) -> io::Result<()> {
        let peer = stream.peer_addr().map_or("a client".into(), |peer| peer.to_string());
        let is_full = || port.links.lock().len() >= self.limit;
        if is_full() {
            // Some may have ended without our noticing yet.
            port.links().iter().for_each(Link::drain);
        }
        if is_full() {
            port.meters.errors.increment(1);
            warn!(port = %port.name, "turned {peer} away: {} connections are open", self.limit);
            return Ok(());
        }
        let link = Link::start(port, prepare(stream)?.into(), Stream::Tcp)?;
        debug!(port = %port.name, "connection {} from {peer}", link.id);
        Ok(())
    }
}

fn prepare(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nonblocking(true)?;
    stream.set_nodelay(true)?;
    probe_when_idle(&stream)?;
    Ok(stream)
}

/// A client that loses its power or its network sends no end, and would keep its seat for good.
pub(crate) fn probe_when_idle(stream: &impl AsFd) -> io::Result<()> {
    let probes = TcpKeepalive::new()
        .with_time(Duration::from_secs(30))
        .with_interval(Duration::from_secs(10))
        .with_retries(3);
    SockRef::from(stream).set_tcp_keepalive(&probes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A client can tell only by timing, so this looks from the inside.
    #[test]
    fn nagle_is_off_and_a_silent_client_is_probed() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let _client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let stream = prepare(listener.accept().unwrap().0).unwrap();
        assert!(stream.nodelay().unwrap() && SockRef::from(&stream).keepalive().unwrap());
    }
}
