//! An SBus that joins another daemon's, as a socketcand client.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::fd::AsFd;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tracing::{info, warn};
use vdrive_bus::socketcand::{self, Command};

use super::Port;
use super::can::{Delivery, Hub};
use super::link::{Link, Session, Stream};

const RETRY: Duration = Duration::from_millis(100);
/// For a connection, for its handshake, and between the tries that a server refuses.
const TIMEOUT: Duration = Duration::from_secs(3);
/// TCP sends a lost segment again after 200 ms at the earliest, so this allows two more tries.
const LONGEST_STALL: Duration = Duration::from_secs(1);

/// How the present try stands.
#[derive(Debug, Default)]
enum JoinState {
    #[default]
    NotJoined,
    Refused(String),
    Joined(Weak<Link>),
    Ring,
}

/// A bus's way to the one that it joins.
#[derive(Debug)]
pub(super) struct Upstream {
    /// Tells this bus from those of all other daemons.
    token: u32,
    state: Mutex<JoinState>,
}

impl Default for Upstream {
    fn default() -> Self {
        Self { token: RandomState::new().hash_one(()) as u32, state: Mutex::default() }
    }
}

impl Upstream {
    /// Frames would go round a ring of joins for ever. So each new link sends its token up, and each
    /// bus passes on the greater of that and its own. In a ring, exactly one gets its own back.
    pub(super) fn trace(&self, token: u32) {
        let mut state = self.state.lock();
        let JoinState::Joined(link) = &*state else { return };
        let Some(link) = link.upgrade() else { return };
        if token == self.token {
            *state = JoinState::Ring;
            link.hang_up();
        } else {
            link.send_control(&socketcand::trace(token.max(self.token)));
        }
    }
}

/// Keeps a connection up for as long as the daemon runs.
pub(super) async fn keep_joined(port: Arc<Port>, hub: Arc<Hub>, host: String, number: u16) {
    let (address, mut last_warning) = (&port.address, String::new());
    loop {
        let served = serve(&port, &hub.upstream, &host, number).await;
        let state = std::mem::take(&mut *hub.upstream.state.lock());
        let (warning, pause) = match (state, served) {
            (JoinState::Ring, _) => {
                port.meters.errors.increment(1);
                let cure = "this link stays down; remove one `join` of the ring";
                return warn!(port = %port.name, "{address} leads back to this bus, so {cure}");
            }
            (JoinState::Joined(_), _) => {
                last_warning.clear();
                (format!("the link to {address} has ended"), RETRY)
            }
            (JoinState::Refused(text), _) => {
                (format!("{address} refuses: {text}; `join` takes \"HOST:PORT/BUS\""), TIMEOUT)
            }
            (JoinState::NotJoined, Ok(())) => {
                (format!("{address} does not answer as a socketcand port"), RETRY)
            }
            (JoinState::NotJoined, Err(error)) => {
                (format!("cannot reach {address}: {error}"), RETRY)
            }
        };
        if warning != last_warning {
            warn!(port = %port.name, "{warning}; trying again");
            last_warning = warning;
        }
        sleep(pause).await;
    }
}

/// Ends a link between two buses whose frames do not get through. TCP would keep them, and deliver
/// them when the network is back.
pub(super) fn end_when_stalled(stream: &impl AsFd) -> io::Result<()> {
    SockRef::from(stream).set_tcp_user_timeout(Some(LONGEST_STALL))
}

/// One connection, to its end.
async fn serve(port: &Arc<Port>, upstream: &Upstream, host: &str, number: u16) -> io::Result<()> {
    // Looked up for each try, since a container may come back at another address.
    let stream = connect(look_up(host.to_owned(), number).await?).await?;
    stream.set_nodelay(true)?;
    // A host that vanishes sends no end of stream.
    let socket = SockRef::from(&stream);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(TIMEOUT).with_interval(TIMEOUT / 3))?;
    end_when_stalled(&stream)?;
    let link = Link::start(port, stream.into_std()?.into(), Stream::Tcp)?;
    let deadline = Instant::now() + TIMEOUT;
    let is_joined = || matches!(*upstream.state.lock(), JoinState::Joined(_));
    while link.is_open() && (is_joined() || Instant::now() < deadline) {
        sleep(RETRY).await;
    }
    link.hang_up();
    // Ends the session now, so that it cannot touch the state of the next try.
    link.drain();
    Ok(())
}

/// On a thread of its own, because the runtime would wait for a silent name server when it ends.
async fn look_up(host: String, number: u16) -> io::Result<Vec<SocketAddr>> {
    let (tell, found) = tokio::sync::oneshot::channel();
    let ask = move || tell.send((host, number).to_socket_addrs().map(Vec::from_iter));
    std::thread::Builder::new().name("look-up".into()).spawn(ask)?;
    found.await.map_err(io::Error::other)?
}

async fn connect(addresses: Vec<SocketAddr>) -> io::Result<TcpStream> {
    let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
    for address in addresses {
        let tried = timeout(TIMEOUT, TcpStream::connect(address)).await;
        outcome = tried.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// What the server has to say next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Awaited {
    Greeting,
    Opened,
    RawMode,
    Frames,
}

pub(super) struct Uplink {
    hub: Arc<Hub>,
    channel: String,
    decoder: socketcand::Decoder,
    awaited: Awaited,
}

impl Uplink {
    pub(super) fn new(hub: Arc<Hub>, channel: &str) -> Self {
        let (channel, decoder) = (channel.to_owned(), Default::default());
        Self { hub, channel, decoder, awaited: Awaited::Greeting }
    }
}

impl Session for Uplink {
    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        let upstream = &self.hub.upstream;
        for message in bytes.iter().filter_map(|&byte| self.decoder.push(byte)) {
            match (message, self.awaited) {
                (Ok(Command::Hi), Awaited::Greeting) => {
                    self.awaited = Awaited::Opened;
                    link.send_control(format!("< open {} >", self.channel).as_bytes());
                }
                (Ok(Command::Done), Awaited::Opened) => {
                    self.awaited = Awaited::RawMode;
                    link.send_control(b"< rawmode >");
                }
                (Ok(Command::Done), Awaited::RawMode) => {
                    self.awaited = Awaited::Frames;
                    *upstream.state.lock() = JoinState::Joined(Arc::downgrade(link));
                    let emit = |frame: &_, _, out: &mut _| socketcand::emit_send(frame, out);
                    let trace = socketcand::trace(upstream.token);
                    self.hub.join(link, Delivery::All(emit), None, &trace);
                    info!(port = %link.port.name, "joined {}", link.port.address);
                }
                (Ok(Command::Frame(frame)), Awaited::Frames) => self.hub.send(link, frame),
                // A server that is no vdrive does not know the trace, and carries frames all the same.
                (Ok(Command::Error(text)), Awaited::Frames) => {
                    link.complain(&format_args!("{} answered: {text:?}", link.port.address));
                }
                (Ok(Command::Error(text)), _) => {
                    link.port.meters.errors.increment(1);
                    *upstream.state.lock() = JoinState::Refused(format!("{text:?}"));
                    return link.hang_up();
                }
                (Ok(_), Awaited::Frames) => link.complain(&"a message that no server sends"),
                (Err(error), Awaited::Frames) => link.complain(&error),
                _ => {
                    link.port.meters.errors.increment(1);
                    return link.hang_up();
                }
            }
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}
