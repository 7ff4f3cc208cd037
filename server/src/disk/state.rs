//! `--state-dir DIR`: a file for each drive's EEPROM.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use tracing::{error, info, warn};
use vdrive_sim::RigFile;
use vdrive_sim::host::Archivist;

use super::Scribe;
use crate::host::Host;
use crate::meters;

/// Far more than the largest program takes.
const MAX_FILE_BYTES: u64 = 64 << 20;
const RETRY: Duration = Duration::from_millis(250);
/// From so many files on, one sync of their file system is quicker than one for each.
const MANY_FILES: usize = 16;

#[derive(Debug)]
pub(crate) struct StateFolder {
    path: PathBuf,
    /// Holds the lock.
    folder: File,
    archivist: Archivist,
    /// By drive.
    files: Vec<PathBuf>,
    /// What is not on the disk yet, by drive.
    pending: BTreeMap<usize, Vec<u8>>,
    retry_at: Option<Instant>,
}

fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        file => file?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?,
    };
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let text = format!("a state file has at most {} MiB", MAX_FILE_BYTES >> 20);
        return Err(io::Error::other(text));
    }
    Ok(Some(bytes))
}

fn draft(file: &Path) -> PathBuf {
    file.with_extension("state.new")
}

impl StateFolder {
    /// Gives the rig's drives what they had stored.
    pub(crate) fn open(path: &Path, rig: &mut RigFile) -> Result<Self> {
        let opened = fs::create_dir_all(path).and_then(|()| {
            rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
            File::open(path)
        });
        let folder = opened.with_context(|| format!("cannot keep state in {}", path.display()))?;
        ensure!(folder.try_lock().is_ok(), "another vdrive keeps its state in {}", path.display());
        let archivist = Archivist::new(rig);
        let name = |drive: &str| path.join(format!("{}.state", drive.to_ascii_lowercase()));
        let files: Vec<_> = archivist.drives().map(name).collect();
        for (drive, file) in files.iter().enumerate() {
            let refuse = |cause: String| {
                let cure =
                    "it is left as it is; move it away to start this drive as the rig file says";
                anyhow!("cannot use {}: {cause}\nhelp: {cure}", file.display())
            };
            if let Some(bytes) = read(file).map_err(|error| refuse(error.to_string()))? {
                let replaced = archivist.recall(rig, drive, &bytes).map_err(refuse)?.join(", ");
                if !replaced.is_empty() {
                    warn!(
                        "the rig file has changed, and wins over {} for {replaced}",
                        file.display()
                    );
                }
            }
        }
        let (path, pending) = (path.to_owned(), BTreeMap::new());
        Ok(Self { path, folder, archivist, files, pending, retry_at: None })
    }

    pub(crate) fn start(mut self, host: Arc<Host>) -> Result<Scribe> {
        Scribe::start("state", move |is_last| {
            if Archivist::has_news(&host.rig) {
                self.pending.extend(self.archivist.collect(&host.rig));
            }
            let is_due = is_last || self.retry_at.is_none_or(|time| time <= Instant::now());
            if is_due && !self.pending.is_empty() { self.save() } else { Ok(()) }
        })
    }

    fn save(&mut self) -> Result<()> {
        let saved = self.replace_files();
        let saved =
            saved.with_context(|| format!("cannot store the state in {}", self.path.display()));
        match (&saved, self.retry_at.take()) {
            (Ok(()), None) => {}
            (Ok(()), Some(_)) => info!("the state is stored again"),
            (Err(error), earlier) => {
                if earlier.is_none() {
                    error!("{error:#}; the files keep their old contents, and vdrive keeps trying");
                }
                meters::count_disk_error("state");
                self.pending
                    .keys()
                    .for_each(|&drive| drop(fs::remove_file(draft(&self.files[drive]))));
                self.retry_at = Some(Instant::now() + RETRY);
            }
        }
        saved
    }

    /// A file takes its name only once it is whole on the disk.
    fn replace_files(&mut self) -> io::Result<()> {
        let is_many = self.pending.len() >= MANY_FILES;
        for (&drive, bytes) in &self.pending {
            let mut file = File::create(draft(&self.files[drive]))?;
            file.write_all(bytes)?;
            if !is_many {
                file.sync_data()?;
            }
        }
        if is_many {
            rustix::fs::syncfs(&self.folder)?;
        }
        for &drive in self.pending.keys() {
            fs::rename(draft(&self.files[drive]), &self.files[drive])?;
        }
        self.folder.sync_all()?;
        self.pending.clear();
        Ok(())
    }
}
