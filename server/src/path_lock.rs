//! Tells a live daemon's files from those that a dead one left.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::platform::{self, NameLock, is_at};

/// Makes a path absolute, and resolves the links among its folders.
pub(crate) fn place_of(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path).canonicalize()?;
    Ok(folder.join(path.file_name().unwrap_or_default()))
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
    /// Fails with `AlreadyExists` if another daemon has the path.
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let place = place_of(path)?;
        let _name_lock = NameLock::new(&place)?;
        let name = place.file_name().unwrap_or_default();
        let lock_name = OsString::from_iter([".".as_ref(), name, ".vdrive-lock".as_ref()]);
        let lock_path = place.with_file_name(lock_name);
        loop {
            let (lock_file, was_left_behind) = match platform::open_lock_file(&lock_path) {
                Ok(file) => (file, true),
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    (platform::create_lock_file(&lock_path)?, false)
                }
                Err(error) => return Err(error),
            };
            platform::lock_file(&lock_file)?;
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

    /// Returns false once the folder has been deleted. What is at the path then may be another
    /// container's.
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
