//! The two things that we need of descriptors and that their crates offer only as `unsafe`.

#![expect(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use tokio::io::unix::AsyncFd;
use tokio_serial::SerialStream;

pub(super) fn register(fd: OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: an `OwnedFd` stays open and the same until it is dropped, and nothing here swaps it.
    Ok(unsafe { AsyncFd::register(fd) }?)
}

/// A descriptor of our own, since only a task can read a `SerialStream`.
pub(super) fn detach(stream: &SerialStream) -> io::Result<OwnedFd> {
    // SAFETY: the stream is borrowed for this call, so its descriptor stays open.
    unsafe { BorrowedFd::borrow_raw(stream.as_raw_fd()) }.try_clone_to_owned()
}
