//! The descriptor of a pty, a serial device or a CAN socket, as a source for mio.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

use mio::event::Source;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use tokio_serial::SerialStream;

/// Reads and writes never block. The descriptor is closed with the last clone.
#[derive(Debug, Clone)]
pub(crate) struct DeviceFile(Arc<OwnedFd>);

impl DeviceFile {
    pub(super) fn new(fd: OwnedFd) -> Self {
        Self(Arc::new(fd))
    }

    pub(crate) fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(rustix::io::read(&self.0, buffer)?)
    }

    pub(crate) fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        Ok(rustix::io::write(&self.0, bytes)?)
    }
}

impl Source for DeviceFile {
    fn register(&mut self, set: &Registry, token: Token, interests: Interest) -> io::Result<()> {
        SourceFd(&self.0.as_raw_fd()).register(set, token, interests)
    }

    fn reregister(&mut self, set: &Registry, token: Token, interests: Interest) -> io::Result<()> {
        SourceFd(&self.0.as_raw_fd()).reregister(set, token, interests)
    }

    fn deregister(&mut self, set: &Registry) -> io::Result<()> {
        SourceFd(&self.0.as_raw_fd()).deregister(set)
    }
}

/// Duplicates a stream's descriptor, since only a task can read a `SerialStream`.
#[expect(unsafe_code)]
pub(super) fn duplicate(stream: &SerialStream) -> io::Result<OwnedFd> {
    // SAFETY: the stream is borrowed for this call, so its descriptor stays open.
    unsafe { BorrowedFd::borrow_raw(stream.as_raw_fd()) }.try_clone_to_owned()
}

/// Says for each terminal whether it has input, in one system call.
///
/// A kernel worker carries bytes through a pty after the client's `write` has returned, so epoll
/// reports them late. `poll` waits for that worker.
pub(crate) fn terminals_with_input<'a>(
    terminals: impl Iterator<Item = &'a DeviceFile>,
) -> io::Result<Vec<bool>> {
    let mut polled: Vec<_> = terminals.map(|file| PollFd::new(&file.0, PollFlags::IN)).collect();
    rustix::event::poll(&mut polled, Some(&Timespec { tv_sec: 0, tv_nsec: 0 }))?;
    Ok(polled.iter().map(|terminal| !terminal.revents().is_empty()).collect())
}

/// Whether a write has found an interface's queue full. No event tells when it has room again.
pub(crate) fn is_queue_full(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::NOBUFS)
}

#[cfg(test)]
pub(crate) fn queue_full() -> io::Error {
    Errno::NOBUFS.into()
}

/// Whether a write has failed because its hardware has gone.
pub(crate) fn is_unplugged(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::NXIO | Errno::NODEV | Errno::IO))
}
