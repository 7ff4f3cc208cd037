//! Which ports may have received something, so that a drain costs nothing for the idle ones.

use std::collections::BTreeSet;
use std::io;
use std::os::fd::{AsFd, OwnedFd};

use parking_lot::Mutex;
use rustix::buffer::spare_capacity;
use rustix::event::Timespec;
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};

/// Ports go by their place in the rig.
#[derive(Debug)]
pub(super) struct Readiness {
    /// Has the listeners. Links are not in it: it does not show bytes that a task has read and not
    /// yet served, nor those that are still on their way through a pty.
    epoll: OwnedFd,
    /// The ports that have a link, or are about to get one.
    in_use: Mutex<BTreeSet<usize>>,
    port_count: usize,
}

impl Readiness {
    pub(super) fn new(port_count: usize) -> io::Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        Ok(Self { epoll, in_use: Mutex::default(), port_count })
    }

    pub(super) fn watch_listener(&self, port: usize, listener: impl AsFd) -> io::Result<()> {
        Ok(epoll::add(&self.epoll, listener, EventData::new_u64(port as u64), EventFlags::IN)?)
    }

    pub(super) fn mark_in_use(&self, port: usize) {
        self.in_use.lock().insert(port);
    }

    pub(super) fn mark_idle(&self, port: usize) {
        self.in_use.lock().remove(&port);
    }

    /// The ports that are in use, and those at which a connection waits.
    pub(super) fn ports_to_drain(&self) -> BTreeSet<usize> {
        let mut events = Vec::with_capacity(self.port_count);
        let at_once = Timespec { tv_sec: 0, tv_nsec: 0 };
        if epoll::wait(&self.epoll, spare_capacity(&mut events), Some(&at_once)).is_err() {
            return (0..self.port_count).collect();
        }
        // Only now: a port is marked before a connection leaves its listener's queue.
        let mut ports = self.in_use.lock().clone();
        ports.extend(events.iter().map(|event| event.data.u64() as usize));
        ports
    }
}
