//! One connection to the gRPC or the HTTP port. It ends when its client has gone or has stalled.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, Interval, Sleep};

use super::framing::{Framing, Http1, Http2};
use crate::meters::PortMeters;

/// A client has this long for its first bytes, for the rest of a head or a frame, and for more of a
/// body.
pub(super) const READ_TIMEOUT: Duration = Duration::from_secs(10);
/// A connection checks this often whether its client has gone.
const CHECK_PERIOD: Duration = Duration::from_secs(5);

static OPEN_CONNECTIONS: AtomicUsize = AtomicUsize::new(0);

/// Whether any client is connected to gRPC or HTTP.
pub(crate) fn has_clients() -> bool {
    OPEN_CONNECTIONS.load(Ordering::Relaxed) > 0
}

#[derive(Debug)]
pub(crate) struct ApiConnection {
    pub(super) stream: TcpStream,
    pub(super) meters: Arc<PortMeters>,
    checks: Interval,
    framing: Framing,
    /// A head or a frame that has begun must be whole by this deadline.
    deadline: Option<Pin<Box<Sleep>>>,
    hang_up: HangUp,
    _permit: OwnedSemaphorePermit,
}

/// Lets a call close its connection.
#[derive(Debug, Clone, Default)]
pub(crate) struct HangUp(Arc<AtomicBool>);

impl HangUp {
    /// Closes the connection at its next check, so that the call's answer can still go out.
    pub(crate) fn soon(&self) {
        self.0.store(true, Ordering::Release);
    }
}

impl ApiConnection {
    /// The connection counts against its port's limit for as long as it holds `permit`.
    pub(super) fn new(
        stream: TcpStream,
        meters: Arc<PortMeters>,
        permit: OwnedSemaphorePermit,
    ) -> Self {
        meters.connections.increment(1);
        OPEN_CONNECTIONS.fetch_add(1, Ordering::Relaxed);
        Self {
            stream,
            meters,
            checks: tokio::time::interval_at(Instant::now() + CHECK_PERIOD, CHECK_PERIOD),
            framing: Framing::Http1(Http1::default()),
            deadline: None,
            hang_up: HangUp::default(),
            _permit: permit,
        }
    }

    pub(super) fn expect_http2(&mut self) {
        self.framing = Framing::Http2(Http2::new());
    }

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

    /// Without vectored writes hyper copies each answer, and the copy would escape the limit on
    /// unread answers.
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
