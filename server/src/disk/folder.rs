//! A state folder's lock, and the safe way to replace its files.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, AtFlags, Mode, OFlags};
use tracing::warn;

use crate::path_lock::{NameLock, is_at, lock};

pub(super) const EXTENSION: &str = "state";
/// From so many files on, one sync of their file system is quicker than one for each.
const MANY_FILES: usize = 16;

pub(super) fn draft(name: &str) -> String {
    format!("{name}.new")
}

#[derive(Debug)]
pub(super) struct LockedFolder {
    /// From the root, through no link.
    pub(super) path: PathBuf,
    /// Holds the lock. Files are made through it, so none lands in a folder that took its place.
    handle: File,
    _name_lock: NameLock,
}

fn create_and_lock(path: &Path) -> io::Result<File> {
    fs::create_dir_all(path)?;
    rustix::fs::access(path, Access::WRITE_OK)?;
    let handle = File::open(path)?;
    lock(&handle)?;
    Ok(handle)
}

impl LockedFolder {
    /// `AlreadyExists` if another daemon has it.
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(ErrorKind::NotADirectory.into());
        }
        let handle = create_and_lock(path)?;
        let path = path.canonicalize()?;
        Ok(Self { _name_lock: NameLock::new(&path)?, path, handle })
    }

    /// Makes the folder anew if it has been deleted or moved.
    fn regain(&mut self) -> io::Result<()> {
        if is_at(&self.handle, &self.path) {
            return Ok(());
        }
        let handle = create_and_lock(&self.path)?;
        for entry in fs::read_dir(&self.path)? {
            if entry?.path().extension().is_some_and(|extension| extension == EXTENSION) {
                return Err(io::Error::other("another state folder has taken its place"));
            }
        }
        warn!("{} had gone, and holds only what drives store from now on", self.path.display());
        self.handle = handle;
        Ok(())
    }

    /// Writes files by their names. Each takes its name only once it is whole on the disk.
    pub(super) fn replace(&mut self, files: &BTreeMap<String, Vec<u8>>) -> io::Result<()> {
        self.regain()?;
        self.write_and_rename(files).inspect_err(|_| {
            for name in files.keys() {
                let _ = rustix::fs::unlinkat(&self.handle, draft(name), AtFlags::empty());
            }
        })
    }

    fn write_and_rename(&self, files: &BTreeMap<String, Vec<u8>>) -> io::Result<()> {
        let is_many = files.len() >= MANY_FILES;
        let flags =
            OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        for (name, bytes) in files {
            let fd = rustix::fs::openat(&self.handle, draft(name), flags, Mode::from(0o666))?;
            let mut file = File::from(fd);
            file.write_all(bytes)?;
            if !is_many {
                file.sync_data()?;
            }
        }
        if is_many {
            rustix::fs::syncfs(&self.handle)?;
        }
        for name in files.keys() {
            rustix::fs::renameat(&self.handle, draft(name), &self.handle, name)?;
        }
        self.handle.sync_all()
    }
}
