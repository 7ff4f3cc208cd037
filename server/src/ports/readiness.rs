//! Which ports may have received something, so that a drain costs nothing for the idle ones.

use std::collections::BTreeSet;
use std::io;
use std::os::fd::{AsFd, OwnedFd};

use parking_lot::Mutex;
use rustix::buffer::spare_capacity;
use rustix::event::Timespec;
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};

const FIRST_EVENTS: usize = 64;

/// Ports go by their place in the rig.
#[derive(Debug)]
pub(super) struct Readiness {
    /// Has the listeners and the TCP connections.
    epoll: OwnedFd,
    /// The port and the id of each link that may hold input which `epoll` does not show: bytes that
    /// it has read and not yet served, or that are on their way through a pty.
    busy: Mutex<BTreeSet<(usize, u64)>>,
}

impl Readiness {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self { epoll: epoll::create(CreateFlags::CLOEXEC)?, busy: Mutex::default() })
    }

    /// Until the socket is closed.
    pub(super) fn watch(&self, port: usize, socket: impl AsFd) -> io::Result<()> {
        Ok(epoll::add(&self.epoll, socket, EventData::new_u64(port as u64), EventFlags::IN)?)
    }

    pub(super) fn mark_busy(&self, port: usize, link: u64) {
        self.busy.lock().insert((port, link));
    }

    pub(super) fn mark_idle(&self, port: usize, link: u64) {
        self.busy.lock().remove(&(port, link));
    }

    /// The ports that are busy, and those at which bytes or a connection wait.
    pub(super) fn ports_to_drain(&self) -> io::Result<BTreeSet<usize>> {
        let mut events = Vec::with_capacity(FIRST_EVENTS);
        let at_once = Timespec { tv_sec: 0, tv_nsec: 0 };
        while epoll::wait(&self.epoll, spare_capacity(&mut events), Some(&at_once))?
            == events.capacity()
        {
            // What is ready stays so, and comes again.
            events = Vec::with_capacity(2 * events.capacity());
        }
        // Only now: a port is marked before anything leaves one of its sockets.
        let busy = self.busy.lock();
        let waiting = events.iter().map(|event| event.data.u64() as usize);
        Ok(busy.iter().map(|&(port, _)| port).chain(waiting).collect())
    }
}
