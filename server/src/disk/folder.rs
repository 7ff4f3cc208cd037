//! A state folder's lock, and the safe way to replace its files.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tracing::warn;

use crate::platform::{FolderHandle, NameLock};

pub(super) const EXTENSION: &str = "state";
/// From so many files on, one sync of their file system is quicker than one for each.
const MANY_FILES: usize = 16;

pub(super) fn draft(name: &str) -> String {
    format!("{name}.new")
}

#[derive(Debug)]
pub(super) struct LockedFolder {
    /// The path is absolute, and leads through no link.
    pub(super) path: PathBuf,
    handle: FolderHandle,
    _name_lock: NameLock,
}

fn create_and_lock(path: &Path) -> io::Result<FolderHandle> {
    fs::create_dir_all(path)?;
    FolderHandle::open_and_lock(path)
}

impl LockedFolder {
    /// Fails with `AlreadyExists` if another daemon has the folder.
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
        if self.handle.is_at(&self.path) {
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
                let _ = self.handle.remove(&draft(name));
            }
        })
    }

    fn write_and_rename(&self, files: &BTreeMap<String, Vec<u8>>) -> io::Result<()> {
        let is_many = files.len() >= MANY_FILES;
        for (name, bytes) in files {
            let mut file = self.handle.create(&draft(name))?;
            file.write_all(bytes)?;
            if !is_many {
                file.sync_data()?;
            }
        }
        if is_many {
            self.handle.sync_contents()?;
        }
        for name in files.keys() {
            self.handle.rename(&draft(name), name)?;
        }
        self.handle.sync_names()
    }
}
