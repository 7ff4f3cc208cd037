//! A CAN interface or a serial device of the host, which may be unplugged and come back.

use std::fs;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::time::sleep;
use tracing::{info, warn};

use super::link::{Link, Stream};
use super::socketcan::SocketCan;
use super::{Port, pty};

const RETRY: Duration = Duration::from_millis(100);

/// Tells a symbolic link from a later one of the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct SymlinkId {
    inode: u64,
    changed_s: i64,
    changed_ns: i64,
}

impl SymlinkId {
    fn of(path: &Path) -> Option<Self> {
        let link = fs::symlink_metadata(path).ok().filter(fs::Metadata::is_symlink)?;
        Some(Self { inode: link.ino(), changed_s: link.ctime(), changed_ns: link.ctime_nsec() })
    }
}

#[derive(Debug)]
pub(super) enum Hardware {
    Can { interface: String },
    Serial { path: PathBuf, baud: u32, opened_through: Option<SymlinkId> },
}

impl Hardware {
    pub(super) fn open(&mut self) -> io::Result<(OwnedFd, Stream)> {
        match self {
            Self::Can { interface } => Ok((SocketCan::open_socket(interface)?, Stream::Can)),
            Self::Serial { path, baud, opened_through } => {
                let symlink = SymlinkId::of(path);
                let fd = pty::open_device(path, *baud)?;
                *opened_through = symlink;
                Ok((fd, Stream::Serial { baud: *baud, echo: Default::default() }))
            }
        }
    }

    fn reopen(&mut self) -> io::Result<(OwnedFd, Stream)> {
        // The number of a pty that has ended goes to the next terminal that anybody opens.
        if let Self::Serial { path, opened_through, .. } = self
            && pty::is_pty(path)?
            && SymlinkId::of(path).is_none_or(|symlink| Some(symlink) == *opened_through)
        {
            return Err(io::Error::other("a pty is opened again only through a new link to it"));
        }
        self.open()
    }

    /// Opens it again whenever its link has ended, for as long as the daemon runs.
    pub(super) async fn keep_open(mut self, port: Arc<Port>, mut link: Weak<Link>) {
        let mut last_warning = String::new();
        while !port.is_closed() {
            sleep(RETRY).await;
            // The old descriptor goes with its link. While it is open, a device gets another name.
            if link.strong_count() > 0 || port.is_closed() {
                continue;
            }
            match self.reopen().and_then(|(fd, stream)| Link::start(&port, fd, stream)) {
                Ok(new) => {
                    link = Arc::downgrade(&new);
                    last_warning.clear();
                    info!(port = %port.name, "{} is open again", port.address);
                }
                Err(error) => {
                    let warning = format!("cannot open {}: {error}; trying again", port.address);
                    if warning != last_warning {
                        warn!(port = %port.name, "{warning}");
                        last_warning = warning;
                    }
                }
            }
        }
    }
}
