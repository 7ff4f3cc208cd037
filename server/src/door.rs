//! Lets connections in to the gRPC and HTTP ports, so that neither can use up what the drives need.

use std::io;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, Interval};
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tracing::warn;

use crate::meters::PortMeters;
use crate::ports::{BACK_OFF, MAX_CONNECTIONS, probe_when_idle};

/// For a connection's first bytes.
const PATIENCE: Duration = Duration::from_secs(10);
/// How often a connection looks whether its client has gone.
const CHECK_PERIOD: Duration = Duration::from_secs(5);

/// A listener whose connections have started to speak its protocol.
#[derive(Debug)]
pub(crate) struct Door {
    pub(crate) address: SocketAddr,
    guests: mpsc::Receiver<Guest>,
}

#[derive(Debug)]
pub(crate) struct Guest {
    stream: TcpStream,
    meters: Arc<PortMeters>,
    checks: Interval,
    _seat: OwnedSemaphorePermit,
}

/// Both protocols start with a method in capitals and a blank: HTTP/2 with `PRI`.
fn starts_a_request(bytes: &[u8]) -> bool {
    let method = bytes.split(|&byte| byte == b' ').next().unwrap_or_default();
    !method.is_empty() && method.iter().all(u8::is_ascii_uppercase)
}

impl Door {
    pub(crate) fn open(listener: std::net::TcpListener, key: &'static str) -> io::Result<Self> {
        let (sender, guests) = mpsc::channel(1);
        let address = listener.local_addr()?;
        tokio::spawn(accept(TcpListener::from_std(listener)?, key, sender));
        Ok(Self { address, guests })
    }

    pub(crate) fn into_stream(self) -> impl Stream<Item = io::Result<Guest>> {
        ReceiverStream::new(self.guests).map(Ok)
    }
}

async fn accept(listener: TcpListener, key: &'static str, guests: mpsc::Sender<Guest>) {
    let meters = Arc::new(PortMeters::new("control", key));
    let seats = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut was_failing = false;
    loop {
        let admitted = match listener.accept().await {
            Ok((stream, _)) => seats
                .clone()
                .try_acquire_owned()
                .map(|seat| (stream, seat))
                .map_err(|_| format!("{MAX_CONNECTIONS} are open")),
            Err(error) => {
                tokio::time::sleep(BACK_OFF).await;
                Err(error.to_string())
            }
        };
        if let Err(cause) = &admitted {
            meters.errors.increment(1);
            if !was_failing {
                warn!(port = key, "cannot accept a connection: {cause}");
            }
        }
        was_failing = admitted.is_err();
        if let Ok((stream, seat)) = admitted {
            meters.connections.increment(1);
            let checks = tokio::time::interval_at(Instant::now() + CHECK_PERIOD, CHECK_PERIOD);
            tokio::spawn(greet(
                Guest { stream, meters: meters.clone(), checks, _seat: seat },
                guests.clone(),
            ));
        }
    }
}

async fn greet(guest: Guest, guests: mpsc::Sender<Guest>) {
    let _ = guest.stream.set_nodelay(true);
    let _ = probe_when_idle(&guest.stream);
    let mut start = [0; 16];
    match tokio::time::timeout(PATIENCE, guest.stream.peek(&mut start)).await {
        // Only a check that the port is open.
        Ok(Ok(0) | Err(_)) => {}
        Ok(Ok(count)) if starts_a_request(&start[..count]) => drop(guests.send(guest).await),
        _ => guest.meters.errors.increment(1),
    }
}

impl Guest {
    /// hyper reads no further while it holds the start of another request, so it would miss the end
    /// of a client until a quiet stream has something to send. But it flushes whenever it is woken.
    fn has_left(&mut self, context: &mut Context<'_>) -> bool {
        let mut is_due = false;
        while self.checks.poll_tick(context).is_ready() {
            is_due = true;
        }
        let readiness = pin!(self.stream.ready(Interest::READABLE));
        is_due && matches!(readiness.poll(context), Poll::Ready(Ok(it)) if it.is_read_closed())
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.meters.connections.decrement(1);
    }
}

impl axum::serve::Listener for Door {
    type Io = Guest;
    type Addr = ();

    async fn accept(&mut self) -> (Guest, ()) {
        match self.guests.recv().await {
            Some(guest) => (guest, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

impl tonic::transport::server::Connected for Guest {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Guest {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Guest {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.has_left(context) {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
