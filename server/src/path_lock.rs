//! Tells a live daemon's files from those that a dead one left.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

fn taken() -> io::Error {
    io::Error::new(ErrorKind::AlreadyExists, "another vdrive uses it")
}

/// A path from the root, with no link among its folders.
pub(crate) fn place_of(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path).canonicalize()?;
    Ok(folder.join(path.file_name().unwrap_or_default()))
}

/// Locks a file or a folder until it is closed. Every container that sees it sees the lock.
pub(crate) fn lock(file: &File) -> io::Result<()> {
    file.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => taken(),
        TryLockError::Error(error) => error,
    })
}

/// Whether a path still leads to a file that was opened through it.
pub(crate) fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(opened), Ok(named)) => opened.dev() == named.dev() && opened.ino() == named.ino(),
        _ => false,
    }
}

/// Whether an open file has lost its last name. Writing to it still succeeds.
pub(crate) fn is_deleted(file: &File) -> io::Result<bool> {
    Ok(file.metadata()?.nlink() == 0)
}

/// A lock on a path's name, which holds when its folder is deleted, but only in one network
/// namespace. It is an abstract socket, since that ends with its process however that dies.
#[derive(Debug)]
pub(crate) struct NameLock {
    _socket: UnixDatagram,
}

impl NameLock {
    /// The path is absolute and leads through no link. `AlreadyExists` if another daemon has it.
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        // Containers that share a network may each have a file of their own at one path.
        let root = fs::metadata("/")?;
        let mut hasher = DefaultHasher::new();
        (root.dev(), root.ino(), path).hash(&mut hasher);
        let name = SocketAddr::from_abstract_name(format!("vdrive-{:016x}", hasher.finish()))?;
        match UnixDatagram::bind_addr(&name) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => Err(taken()),
            bound => bound.map(|socket| Self { _socket: socket }),
        }
    }
}

/// The sole right to a path: a lock on its name, and for other containers one on a hidden file
/// beside it.
#[derive(Debug)]
pub(crate) struct PathLock {
    lock_path: PathBuf,
    lock_file: File,
    was_left_behind: bool,
    _name_lock: NameLock,
}

impl PathLock {
    /// `AlreadyExists` if another daemon has it.
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let place = place_of(path)?;
        let _name_lock = NameLock::new(&place)?;
        let name = place.file_name().unwrap_or_default();
        let lock_name = OsString::from_iter([".".as_ref(), name, ".vdrive-lock".as_ref()]);
        let lock_path = place.with_file_name(lock_name);
        let open = |flags| {
            let always = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
            rustix::fs::open(&lock_path, always | flags, Mode::from_raw_mode(0o644)).map(File::from)
        };
        loop {
            let (lock_file, was_left_behind) = match open(OFlags::empty()) {
                Ok(file) => (file, true),
                Err(Errno::NOENT) => (open(OFlags::CREATE)?, false),
                Err(error) => return Err(error.into()),
            };
            lock(&lock_file)?;
            // A daemon that has just ended may have removed the file before it let go of it.
            if is_at(&lock_file, &lock_path) {
                return Ok(Self { lock_path, lock_file, was_left_behind, _name_lock });
            }
        }
    }

    /// Whether a daemon that had this path was killed.
    pub(crate) fn was_left_behind(&self) -> bool {
        self.was_left_behind
    }

    /// False once its folder has been deleted. What is at the path now may be another container's.
    pub(crate) fn is_intact(&self) -> bool {
        is_at(&self.lock_file, &self.lock_path)
    }
}

impl Drop for PathLock {
    fn drop(&mut self) {
        if self.is_intact() {
            let _ = fs::remove_file(&self.lock_path);
        }
    }
}
