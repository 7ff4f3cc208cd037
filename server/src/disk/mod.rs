//! What the daemon writes while it runs. Threads of their own do it, so that no cycle waits for a disk.

mod folder;
mod recorder;
mod state;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Result, anyhow};

pub(crate) use recorder::Recorder;
pub(crate) use state::StateFolder;

/// Data waits in memory for at most this long before a write begins.
const PERIOD: Duration = Duration::from_millis(10);

/// A thread that writes to the disk every [`PERIOD`].
#[derive(Debug)]
pub(crate) struct WriterThread {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<Result<()>>,
}

impl WriterThread {
    /// `write` is told whether its call is the last. Only the result of the last call counts.
    fn start(
        name: &str,
        mut write: impl FnMut(bool) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::Builder::new().name(name.into()).spawn(move || {
            while stopped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                let _ = write(false);
            }
            write(true)
        })?;
        Ok(Self { stop, thread })
    }

    /// Waits until everything is on the disk.
    pub(crate) fn finish(self) -> Result<()> {
        drop(self.stop);
        self.thread.join().map_err(|_| anyhow!("a thread that writes to the disk has failed"))?
    }
}
