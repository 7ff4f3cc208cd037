//! Lets connections in to the gRPC and HTTP ports, so that neither can use up what the drives need.

mod admission;
mod framing;

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, Interval, Sleep};
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tracing::warn;

use crate::meters::PortMeters;
use crate::platform;
use crate::ports::{BACK_OFF, MAX_CONNECTIONS, probe_when_idle};
pub(crate) use admission::Admission;
use framing::{Framing, Http1, Http2};

/// For a connection's first bytes, for the rest of a head or a frame, and for more of a body.
const READ_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a connection looks whether its client has gone.
const CHECK_PERIOD: Duration = Duration::from_secs(5);
/// The kernel takes little in advance, so that a stream sees its client read.
const MAX_UNSENT_BYTES: u32 = 128 << 10;

static OPEN_CONNECTIONS: AtomicUsize = AtomicUsize::new(0);

/// Whether any client is connected to gRPC or HTTP.
pub(crate) fn has_clients() -> bool {
    OPEN_CONNECTIONS.load(Ordering::Relaxed) > 0
}

/// A listener whose connections have started to speak its protocol.
#[derive(Debug)]
pub(crate) struct ApiListener {
    pub(crate) address: SocketAddr,
    connections: mpsc::Receiver<ApiConnection>,
}

#[derive(Debug)]
pub(crate) struct ApiConnection {
    stream: TcpStream,
    meters: Arc<PortMeters>,
    checks: Interval,
    framing: Framing,
    /// When a head or a frame that has begun must be whole.
    deadline: Option<Pin<Box<Sleep>>>,
    hang_up: HangUp,
    _permit: OwnedSemaphorePermit,
}

/// Lets a call close its connection.
#[derive(Debug, Clone, Default)]
pub(crate) struct HangUp(Arc<AtomicBool>);

impl HangUp {
    /// At the connection's next check, so that the call's answer can still go out.
    pub(crate) fn soon(&self) {
        self.0.store(true, Ordering::Release);
    }
}

/// Both protocols start with a method in capitals and a blank: HTTP/2 with `PRI`.
fn starts_a_request(bytes: &[u8]) -> bool {
    let method = bytes.split(|&byte| byte == b' ').next().unwrap_or_default();
    !method.is_empty() && method.iter().all(u8::is_ascii_uppercase)
}

impl ApiListener {
    pub(crate) fn open(listener: std::net::TcpListener, key: &'static str) -> io::Result<Self> {
        let (sender, connections) = mpsc::channel(1);
        let address = listener.local_addr()?;
        tokio::spawn(accept(TcpListener::from_std(listener)?, key, sender));
        Ok(Self { address, connections })
    }

    pub(crate) fn into_http2_stream(self) -> impl Stream<Item = io::Result<ApiConnection>> {
        ReceiverStream::new(self.connections).map(|mut connection| {
            connection.framing = Framing::Http2(Http2::new());
            Ok(connection)
        })
    }
}

async fn accept(
    listener: TcpListener,
    key: &'static str,
    connections: mpsc::Sender<ApiConnection>,
) {
    let meters = Arc::new(PortMeters::new("control", key));
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut was_failing = false;
    loop {
        let admitted = match listener.accept().await {
            Ok((stream, _)) => permits
                .clone()
                .try_acquire_owned()
                .map(|permit| (stream, permit))
                .map_err(|_| format!("{MAX_CONNECTIONS} are open")),
            Err(error) => {
                tokio::time::sleep(BACK_OFF).await;
                Err(platform::explain(&error))
            }
        };
        if let Err(cause) = &admitted {
            meters.errors.increment(1);
            if !was_failing {
                warn!(port = key, "cannot accept a connection: {cause}");
            }
        }
        was_failing = admitted.is_err();
        if let Ok((stream, permit)) = admitted {
            meters.connections.increment(1);
            OPEN_CONNECTIONS.fetch_add(1, Ordering::Relaxed);
            let checks = tokio::time::interval_at(Instant::now() + CHECK_PERIOD, CHECK_PERIOD);
            let connection = ApiConnection {
                stream,
                meters: meters.clone(),
                checks,
                framing: Framing::Http1(Http1::default()),
                deadline: None,
                hang_up: HangUp::default(),
                _permit: permit,
            };
            tokio::spawn(hand_over(connection, connections.clone()));
        }
    }
}

async fn hand_over(connection: ApiConnection, connections: mpsc::Sender<ApiConnection>) {
    let _ = connection.stream.set_nodelay(true);
    let _ = probe_when_idle(&SockRef::from(&connection.stream));
    let _ = platform::limit_unsent_bytes(&SockRef::from(&connection.stream), MAX_UNSENT_BYTES);
    let mut start = [0; 16];
    match tokio::time::timeout(READ_TIMEOUT, connection.stream.peek(&mut start)).await {
        // Only a check that the port is open.
        Ok(Ok(0) | Err(_)) => {}
        Ok(Ok(count)) if starts_a_request(&start[..count]) => {
            drop(connections.send(connection).await)
        }
        _ => connection.meters.errors.increment(1),
    }
}

impl ApiConnection {
    /// hyper reads no further while it holds the start of another request, so it would miss the end
    /// of a client until a quiet stream has something to send. But it flushes whenever it is woken.
    fn has_left(&mut self, context: &mut Context<'_>) -> bool {
        let mut is_due = false;
        while self.checks.poll_tick(context).is_ready() {
            is_due = true;
        }
        let readiness = pin!(self.stream.ready(Interest::READABLE));
        is_due
            && (self.hang_up.0.load(Ordering::Acquire)
                || matches!(readiness.poll(context), Poll::Ready(Ok(it)) if it.is_read_closed()))
    }

    /// Whether the rest of a head or a frame is overdue. Ask only when there is nothing to read.
    fn has_stalled(&mut self, context: &mut Context<'_>) -> bool {
        if !self.framing.is_half_sent() {
            return false;
        }
        let deadline =
            self.deadline.get_or_insert_with(|| Box::pin(tokio::time::sleep(READ_TIMEOUT)));
        deadline.as_mut().poll(context).is_ready()
    }
}

impl Drop for ApiConnection {
    fn drop(&mut self) {
        self.meters.connections.decrement(1);
        OPEN_CONNECTIONS.fetch_sub(1, Ordering::Relaxed);
    }
}

impl axum::serve::Listener for ApiListener {
    type Io = ApiConnection;
    type Addr = ();

    async fn accept(&mut self) -> (ApiConnection, ()) {
        match self.connections.recv().await {
            Some(connection) => (connection, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

impl tonic::transport::server::Connected for ApiConnection {
    type ConnectInfo = HangUp;

    fn connect_info(&self) -> HangUp {
        self.hang_up.clone()
    }
}

impl AsyncRead for ApiConnection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if read.is_pending() && self.has_stalled(context) {
            self.meters.errors.increment(1);
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        if self.framing.advance(&buffer.filled()[before..]) {
            self.deadline = None;
        }
        read
    }
}

impl AsyncWrite for ApiConnection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(context, parts)
    }

    /// Otherwise hyper copies each answer, and the copy would escape the limit on unread ones.
    fn is_write_vectored(&self) -> bool {
        true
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
