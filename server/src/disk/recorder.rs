//! `--record FILE`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use tracing::error;
use vdrive_sim::host::is_recording;

use super::Scribe;
use crate::host::Host;
use crate::meters;

#[derive(Debug)]
pub(crate) struct Recorder {
    path: PathBuf,
    file: File,
}

impl Recorder {
    /// It takes the place of an earlier recording, and of no other file.
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let name = path.display();
        let open = File::options().read(true).append(true).create(true).open(path);
        let file = open.with_context(|| format!("cannot write the recording {name}"))?;
        ensure!(file.metadata()?.is_file(), "{name} is no plain file, which a recording must be");
        ensure!(file.try_lock().is_ok(), "another vdrive is recording to {name}");
        let mut start = Vec::new();
        (&file).take(256).read_to_end(&mut start)?;
        ensure!(
            start.is_empty() || is_recording(&start),
            "{name} exists and is no recording; name another file, or remove it"
        );
        Ok(Self { path: path.to_owned(), file })
    }

    pub(crate) fn start(mut self, host: Arc<Host>) -> Result<Scribe> {
        // Only now, so that a daemon which cannot start leaves the last recording.
        self.file.set_len(0)?;
        let mut failure = None;
        Scribe::start("recorder", move |is_last| {
            let has_overflowed = host.rig.has_recording_overflowed();
            let text = if is_last { host.rig.end_recording() } else { host.rig.take_recording() };
            let written =
                self.file.write_all(text.as_bytes()).and_then(|()| match has_overflowed {
                    true => Err(io::Error::other("the disk does not keep up")),
                    false => Ok(()),
                });
            if let Err(error) =
                written.and_then(|()| if is_last { self.file.sync_all() } else { Ok(()) })
            {
                // With a hole in it, the rest would be of no use.
                host.rig.end_recording();
                let text = format!("the recording {} breaks off: {error}", self.path.display());
                error!("{text}");
                meters::count_disk_error("recording");
                failure.get_or_insert(text);
            }
            match &failure {
                Some(text) if is_last => bail!("{text}"),
                _ => Ok(()),
            }
        })
    }
}
