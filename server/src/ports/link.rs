//! One open stream of a port: a TCP connection, a pty, a serial device or a CAN socket.
//!
//! A task serves it whenever it is ready. `step` cannot wait for tasks, so all the work is in plain
//! functions that never block on the stream, and that any thread may call.

use std::fmt;
use std::hash::Hash;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::io::Errno;
use rustix::net::{RecvFlags, sockopt};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::Notify;
use tracing::{debug, info, warn};

use super::Port;
use super::complaints::{Complaints, Novelty};
use super::echo::EchoFilter;
use super::outbox::{Message, Outbox, Wait};
use super::pty::Pty;

/// Bytes that a task reads before it lets others run.
const TURN: usize = 16 << 10;
/// Bytes that one drain reads, so that a flood cannot hold up a step for ever.
const DRAIN: usize = 1 << 20;
/// A stream that is quiet this long has no telegram under way.
const SILENCE: Duration = Duration::from_millis(4);
/// How long a client that has stopped sending still gets its answers.
const LINGER: Duration = Duration::from_secs(1);
/// How long a message waits for an adapter. A control word that leaves later may move a real motor.
const STALE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// By the link's task. On TCP a short read ends it, since more data or the end wake it again.
    Turn,
    /// Until the stream says that there is no more.
    Drain,
}

/// The protocol that is spoken on a link.
pub(super) trait Session: Send {
    fn open(&mut self, _link: &Arc<Link>) {}

    fn receive(&mut self, link: &Arc<Link>, bytes: &[u8]);

    /// Whether it wants to hear of silence.
    fn is_waiting(&self) -> bool {
        false
    }

    fn silence(&mut self, _link: &Arc<Link>) {}

    fn close(&mut self, _link: &Link) {}
}

/// What kind of stream a link is.
#[derive(Debug)]
pub(super) enum Stream {
    Tcp,
    Pty(Pty),
    Serial { baud: u32, echo: Mutex<EchoFilter> },
    Can,
}

impl Stream {
    fn is_hardware(&self) -> bool {
        matches!(self, Self::Serial { .. } | Self::Can)
    }
}

pub(super) struct Link {
    /// Unique in the daemon. 0 stands for none.
    pub(super) id: u64,
    pub(super) port: Arc<Port>,
    stream: Stream,
    fd: AsyncFd<OwnedFd>,
    /// `None` once closed. Its lock is held from reading bytes until they have had their effect.
    session: Mutex<Option<Box<dyn Session>>>,
    outbox: Mutex<Outbox>,
    hung_up: AtomicBool,
    complaints: Mutex<Complaints>,
    /// Its CAN interface is there, and switched off.
    is_down: AtomicBool,
    /// Something has been written since the last read, which acknowledges that.
    has_answered: AtomicBool,
    attention: Notify,
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "link {} of {}", self.id, self.port.name)
    }
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.get_ref().as_fd()
    }
}

impl Link {
    /// Takes a non-blocking stream and serves it until it ends.
    pub(super) fn start(port: &Arc<Port>, fd: OwnedFd, stream: Stream) -> io::Result<Arc<Self>> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let link = Arc::new(Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            port: port.clone(),
            stream,
            fd: super::fd::register(fd)?,
            session: Mutex::new(None),
            outbox: Mutex::default(),
            hung_up: AtomicBool::new(false),
            complaints: Mutex::default(),
            is_down: AtomicBool::new(false),
            has_answered: AtomicBool::new(false),
            attention: Notify::new(),
        });
        if let Stream::Tcp = link.stream {
            port.readiness.watch(port.number, &link)?;
        }
        // Until its first read, since a drain may have asked before it was watched.
        port.readiness.mark_busy(port.number, link.id);
        let mut session = port.session();
        session.open(&link);
        *link.session.lock() = Some(session);
        port.meters.connections.increment(1);
        port.links.lock().push(link.clone());
        tokio::spawn(link.clone().run());
        Ok(link)
    }

    pub(super) fn stream(&self) -> &Stream {
        &self.stream
    }

    async fn run(self: Arc<Self>) {
        let mut quiet_at = None;
        let mut end_at = None;
        loop {
            let wait = self.flush();
            if !self.is_open() {
                self.close(&mut self.session.lock());
                let end_at = *end_at.get_or_insert_with(|| Instant::now() + LINGER);
                if wait == Wait::Nothing || Instant::now() >= end_at {
                    return;
                }
            }
            let send_at = if let Wait::Until(time) = wait { Some(time) } else { None };
            let alarm = [send_at, quiet_at, end_at].into_iter().flatten().min();
            let alarm_at = alarm.unwrap_or_else(Instant::now).into();
            let mut has_more = false;
            tokio::select! {
                // A CAN socket shows only as an error that its interface has gone.
                ready = self.fd.ready(Interest::READABLE | Interest::ERROR), if end_at.is_none() => {
                    let Ok(mut ready) = ready else { return };
                    let mut session = self.session.lock();
                    has_more = !self.read(&mut session, Reading::Turn);
                    self.note_if_idle(&session);
                    if !has_more {
                        ready.clear_ready();
                    }
                    let is_waiting = session.as_ref().is_some_and(|session| session.is_waiting());
                    quiet_at = is_waiting.then(|| Instant::now() + SILENCE);
                }
                ready = self.fd.writable(), if wait == Wait::Room => {
                    let Ok(mut ready) = ready else { return };
                    // Before the flush, so that room which comes during it is not missed.
                    ready.clear_ready();
                }
                () = tokio::time::sleep_until(alarm_at), if alarm.is_some() => {
                    if quiet_at.take_if(|time| *time <= Instant::now()).is_some() {
                        self.drain();
                    }
                }
                () = self.attention.notified() => {}
            }
            // Yielding costs a system call, which a client that waits for each answer would feel.
            if has_more {
                tokio::task::yield_now().await;
            } else {
                tokio::task::coop::consume_budget().await;
            }
        }
    }

    /// Gives everything that has arrived its effect.
    pub(super) fn drain(self: &Arc<Self>) {
        let mut session = self.session.lock();
        if self.read(&mut session, Reading::Drain)
            && let Some(session) = session.as_mut()
        {
            session.silence(self);
        }
        self.note_if_idle(&session);
    }

    /// Lets drains pass a TCP connection by until more comes on it.
    fn note_if_idle(&self, session: &Option<Box<dyn Session>>) {
        let is_tcp = matches!(self.stream, Stream::Tcp);
        if session.as_ref().is_none_or(|session| is_tcp && !session.is_waiting()) {
            self.port.readiness.mark_idle(self.port.number, self.id);
        }
    }

    /// Reads within a budget. True if that was all.
    fn read(self: &Arc<Self>, slot: &mut Option<Box<dyn Session>>, reading: Reading) -> bool {
        let mut budget = if reading == Reading::Turn { TURN } else { DRAIN };
        let mut buffer = [0; 4096];
        self.port.readiness.mark_busy(self.port.number, self.id);
        while let Some(session) = slot.as_mut().filter(|_| self.is_open()) {
            match rustix::io::read(self, &mut buffer) {
                Ok(0) => self.lost(&"end of stream"),
                Ok(count) => {
                    self.has_answered.store(false, Ordering::Relaxed);
                    session.receive(self, &buffer[..count]);
                    let is_tcp = matches!(self.stream, Stream::Tcp);
                    if is_tcp && !self.has_answered.load(Ordering::Relaxed) {
                        // A client with Nagle's algorithm on waits for this before it sends more.
                        let _ = sockopt::set_tcp_quickack(self, true);
                    }
                    budget = budget.saturating_sub(count);
                    if budget == 0 {
                        return false;
                    } else if reading == Reading::Turn && is_tcp && count < buffer.len() {
                        return true;
                    }
                }
                Err(Errno::AGAIN) => return true,
                Err(Errno::INTR) => {}
                Err(Errno::NETDOWN) => self.note_down(),
                Err(error) => self.lost(&error),
            }
        }
        self.close(slot);
        true
    }

    fn note_down(&self) {
        if !self.is_down.swap(true, Ordering::Relaxed) {
            self.port.meters.errors.increment(1);
            warn!(port = %self.port.name, "the interface is down, and frames for it are dropped");
        }
    }

    fn note_written(&self) {
        self.has_answered.store(true, Ordering::Relaxed);
        if self.is_down.swap(false, Ordering::Relaxed) {
            info!(port = %self.port.name, "the interface is up again");
        }
    }

    fn lost(&self, cause: &dyn fmt::Display) {
        if let Stream::Tcp = self.stream {
            debug!(port = %self.port.name, "connection {} ended: {cause}", self.id);
        } else if self.is_open() {
            self.port.meters.errors.increment(1);
            warn!(port = %self.port.name, "the port is lost: {cause}");
        }
        self.hang_up();
    }

    fn close(&self, slot: &mut Option<Box<dyn Session>>) {
        if let Some(mut session) = slot.take() {
            session.close(self);
            self.port.links.lock().retain(|link| link.id != self.id);
            self.port.meters.connections.decrement(1);
            self.port.readiness.mark_idle(self.port.number, self.id);
        }
    }

    /// Reads no more. What is queued still goes out.
    pub(super) fn hang_up(&self) {
        self.hung_up.store(true, Ordering::Release);
        self.attention.notify_one();
    }

    pub(super) fn is_open(&self) -> bool {
        !self.hung_up.load(Ordering::Acquire) && !self.port.is_closed()
    }

    /// Whether the client has closed its end, even if no read has come to that yet.
    pub(super) fn is_abandoned(&self) -> bool {
        let peeked = rustix::net::recv(self, &mut [0; 1], RecvFlags::PEEK);
        !self.is_open() || matches!(peeked, Ok((0, _)) | Err(Errno::CONNRESET))
    }

    /// Counts bad input, and logs each new text.
    pub(super) fn complain(&self, cause: &dyn fmt::Display) {
        let text = cause.to_string();
        self.complain_of(&text, &text);
    }

    /// Counts bad input whose text varies within its kind, and logs each new kind.
    pub(super) fn complain_of(&self, kind: impl Hash, cause: &dyn fmt::Display) {
        self.port.meters.errors.increment(1);
        self.log_once(kind, cause);
    }

    fn count_drops(&self, count: usize, cause: &str) {
        if count > 0 {
            self.port.meters.drops.increment(count as u64);
            self.log_once(cause, &cause);
        }
    }

    fn log_once(&self, kind: impl Hash, cause: &dyn fmt::Display) {
        let port = &self.port.name;
        let novelty = self.complaints.lock().note(kind, Instant::now());
        match novelty {
            Novelty::New => warn!(%port, "{cause}"),
            Novelty::LastForNow => {
                warn!(%port, "{cause}; for a minute, this connection's errors are only counted");
            }
            Novelty::Known => debug!(%port, "{cause}"),
        }
    }

    /// Sends a part of the port's own handshake.
    pub(super) fn send_control(&self, bytes: &[u8]) {
        self.post(Message { bytes: bytes.to_vec(), not_before: None, is_frame: false });
    }

    pub(super) fn send(&self, bytes: Vec<u8>, not_before: Option<Instant>) {
        self.post(Message { bytes, not_before, is_frame: true });
    }

    fn post(&self, message: Message) {
        let is_queued = self.outbox.lock().push(message, Instant::now());
        if !is_queued {
            self.count_drops(1, "messages are dropped, because the other end does not read them");
            // Stale messages may be what fills the outbox.
            if self.stream.is_hardware() {
                self.flush();
            }
        } else if self.flush() != Wait::Nothing {
            self.attention.notify_one();
        }
    }

    /// Sends what was held back.
    pub(super) fn release(&self) {
        self.outbox.lock().release();
        self.flush();
        self.attention.notify_one();
    }

    /// On a pty, throws away what a client has not read, since the next client would get it.
    pub(super) fn discard_unread(&self) {
        if let Stream::Pty(pty) = &self.stream {
            let mut outbox = self.outbox.lock();
            self.port.meters.drops.increment(outbox.clear() as u64);
            pty.discard_unread();
        }
    }

    fn flush(&self) -> Wait {
        let write = |bytes: &[u8]| {
            if let Stream::Pty(pty) = &self.stream {
                pty.keep_reopenable();
            }
            rustix::io::write(self, bytes).inspect(|_| self.note_written())
        };
        let count = |message: &Message| self.port.meters.sent.increment(message.is_frame.into());
        let mut outbox = self.outbox.lock();
        let now = Instant::now();
        if self.stream.is_hardware() {
            let stale = outbox.drop_stale(now, STALE);
            self.count_drops(stale, "messages are dropped, because the adapter takes too few");
        }
        outbox.flush(now, write, count).unwrap_or_else(|error| {
            self.port.meters.drops.increment(outbox.clear() as u64);
            self.note_write_error(error);
            Wait::Nothing
        })
    }

    fn note_write_error(&self, error: Errno) {
        match (&self.stream, error) {
            // What a TCP client sent before it went is still to be read, and reading finds the end.
            (Stream::Tcp, _) => {}
            (Stream::Can, Errno::NETDOWN) => self.note_down(),
            (Stream::Can | Stream::Serial { .. }, Errno::NXIO | Errno::NODEV | Errno::IO) => {
                self.lost(&error);
            }
            _ => self.complain(&format_args!("cannot write: {error}")),
        }
    }
}
