//! An open and locked folder.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{Access, AtFlags, Mode, OFlags};

use super::files::is_at;
use super::locks::lock_file;

/// Files are made through the handle, so none lands in a folder that has taken this one's place.
#[derive(Debug)]
pub(crate) struct FolderHandle(File);

impl FolderHandle {
    /// Fails with `AlreadyExists` if another daemon has the folder.
    pub(crate) fn open_and_lock(path: &Path) -> io::Result<Self> {
        rustix::fs::access(path, Access::WRITE_OK)?;
        let handle = File::open(path)?;
        lock_file(&handle)?;
        Ok(Self(handle))
    }

    pub(crate) fn is_at(&self, path: &Path) -> bool {
        is_at(&self.0, path)
    }

    /// Makes or empties a file, and follows no link.
    pub(crate) fn create(&self, name: &str) -> io::Result<File> {
        let flags =
            OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        Ok(rustix::fs::openat(&self.0, name, flags, Mode::from(0o666))?.into())
    }

    pub(crate) fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        Ok(rustix::fs::renameat(&self.0, from, &self.0, to)?)
    }

    pub(crate) fn remove(&self, name: &str) -> io::Result<()> {
        Ok(rustix::fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    /// Waits until the contents of all the folder's files are on the disk.
    pub(crate) fn sync_contents(&self) -> io::Result<()> {
        Ok(rustix::fs::syncfs(&self.0)?)
    }

    /// Waits until the names of the folder's files are on the disk.
    pub(crate) fn sync_names(&self) -> io::Result<()> {
        self.0.sync_all()
    }
}
