//! Pseudo-terminals and serial devices.

use std::fs;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use std::path::{Path, PathBuf};
use std::sync::Weak;
use std::time::Duration;

use rustix::termios::{self, InputModes, OptionalActions, QueueSelector};
use tokio_serial::{Parity, SerialStream};

use super::fd::detach;
use super::link::{Link, Stream};
use crate::path_lock::PathLock;

const TEND_EVERY: Duration = Duration::from_millis(4);
const PTY_FOLDER: &str = "/dev/pts";

/// The slave side of a pty. While it is open, reading the master gives no error between clients.
#[derive(Debug)]
pub(super) struct Pty(OwnedFd);

/// A link to a pty, removed when dropped.
#[derive(Debug)]
pub(crate) struct Symlink {
    path: PathBuf,
    target: PathBuf,
    lock: PathLock,
}

impl Drop for Symlink {
    fn drop(&mut self) {
        // Ptys of two containers can have the same number, so the target alone proves nothing.
        let has_our_target = fs::read_link(&self.path).is_ok_and(|target| target == self.target);
        if has_our_target && self.lock.is_intact() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

pub(super) fn is_pty(path: &Path) -> io::Result<bool> {
    Ok(fs::canonicalize(path)?.starts_with(PTY_FOLDER))
}

pub(super) fn open_device(path: &Path, baud: u32) -> io::Result<OwnedFd> {
    let settings = tokio_serial::new(path.to_string_lossy(), baud).parity(Parity::Even);
    // A pty that stands in for a device has no parity, and may refuse to be given one.
    let plain = |_| SerialStream::open(&settings.clone().parity(Parity::None));
    let is_pty = is_pty(path)?;
    let opened = SerialStream::open(&settings);
    let fd = detach(&if is_pty { opened.or_else(plain) } else { opened }?)?;
    // Dropping the stream gave up its claim.
    termios::ioctl_tiocexcl(&fd)?;
    // Requests that came before it was opened are stale.
    termios::tcflush(&fd, QueueSelector::IFlush)?;
    Ok(fd)
}

impl Pty {
    /// Returns the master too.
    pub(super) fn open(path: &Path) -> io::Result<(OwnedFd, Self, Symlink)> {
        let (master, slave) = SerialStream::pair()?;
        let (master, slave) = (detach(&master)?, detach(&slave)?);
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;
        let target = fs::read_link(format!("/proc/self/fd/{}", slave.as_raw_fd()))?;
        let lock = PathLock::new(path)?;
        if let Ok(old) = fs::read_link(path)
            && old.starts_with(PTY_FOLDER)
        {
            // A link to another living pty that no daemon has left is another program's.
            if lock.was_left_behind() || old == target || !old.exists() {
                fs::remove_file(path)?;
            }
        }
        std::os::unix::fs::symlink(&target, path)?;
        Ok((master, Self(slave), Symlink { path: path.to_owned(), target, lock }))
    }

    pub(super) fn discard_unread(&self) {
        let _ = termios::tcflush(&self.0, QueueSelector::IFlush);
    }

    /// A pty drops parity, and the C library fails a call that then changed nothing. With IGNBRK
    /// set, which clients clear, there is always something to change.
    pub(super) fn keep_reopenable(&self) {
        if let Ok(mut settings) = termios::tcgetattr(&self.0)
            && !settings.input_modes.contains(InputModes::IGNBRK)
        {
            settings.input_modes.insert(InputModes::IGNBRK);
            let _ = termios::tcsetattr(&self.0, OptionalActions::Now, &settings);
        }
    }

    /// Undoes what clients leave behind, for as long as the link lives.
    pub(super) async fn tend(link: Weak<Link>) {
        while let Some(Stream::Pty(pty)) = link.upgrade().as_deref().map(Link::stream) {
            pty.keep_reopenable();
            // A client that died with the exclusive flag set would lock out the next.
            let _ = termios::ioctl_tiocnxcl(&pty.0);
            tokio::time::sleep(TEND_EVERY).await;
        }
    }
}
