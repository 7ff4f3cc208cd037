//! An SBus that joins another daemon's, as a socketcand client.

use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;
use tracing::{info, warn};
use vdrive_bus::socketcand::{self, Command};

use super::Port;
use super::can::Hub;
use super::link::{Link, Session, Stream};

const RETRY: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(3);

/// Keeps a connection up for as long as the daemon runs. The name is looked up for each try, since
/// a container may come back at another address.
pub(super) async fn keep_up(port: Arc<Port>, host: String, number: u16) {
    let mut has_told = false;
    loop {
        let connect = async {
            let stream =
                tokio::time::timeout(PATIENCE, TcpStream::connect((host.as_str(), number)))
                    .await??;
            stream.set_nodelay(true)?;
            // A host that vanishes sends no end of stream.
            let socket = SockRef::from(&stream);
            socket.set_tcp_keepalive(
                &TcpKeepalive::new().with_time(PATIENCE).with_interval(PATIENCE / 3),
            )?;
            socket.set_tcp_user_timeout(Some(3 * PATIENCE))?;
            Link::start(&port, stream.into_std()?.into(), Stream::Tcp)
        };
        match connect.await {
            Ok(link) => {
                while link.is_open() {
                    tokio::time::sleep(RETRY).await;
                }
                warn!(port = %port.name, "the link to {} has ended; trying again", port.address);
                has_told = true;
            }
            Err(error) if !std::mem::replace(&mut has_told, true) => {
                warn!(port = %port.name, "cannot reach {}: {error}; trying again", port.address);
            }
            Err(_) => {}
        }
        tokio::time::sleep(RETRY).await;
    }
}

pub(super) struct Uplink {
    hub: Arc<Hub>,
    channel: String,
    decoder: socketcand::Decoder,
    oks: u8,
}

impl Uplink {
    pub(super) fn new(hub: Arc<Hub>, channel: &str) -> Self {
        Self { hub, channel: channel.to_owned(), decoder: Default::default(), oks: 0 }
    }
}

impl Session for Uplink {
    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]) {
        for message in bytes.iter().filter_map(|&byte| self.decoder.push(byte)) {
            match (message, self.oks) {
                (Ok(Command::Hi), 0) => link.say(format!("< open {} >", self.channel).as_bytes()),
                (Ok(Command::Done), 0) => {
                    self.oks = 1;
                    link.say(b"< rawmode >");
                }
                (Ok(Command::Done), 1) => {
                    self.oks = 2;
                    self.hub.join(
                        link,
                        |frame, _, out| socketcand::emit_send(frame, out),
                        None,
                        b"",
                    );
                    info!(port = %link.port.name, "joined {}", link.port.address);
                }
                (Ok(Command::Frame(frame)), 2) => self.hub.send(link, frame),
                (Ok(Command::Error(text)), _) => {
                    link.complain(&format_args!("{} answered: {text:?}", link.port.address));
                    return link.hang_up();
                }
                (Ok(_), _) => link.complain(&"a message that no socketcand server sends"),
                (Err(error), _) => link.complain(&error),
            }
        }
    }

    fn close(&mut self, link: &Link) {
        self.hub.leave(link);
    }
}
