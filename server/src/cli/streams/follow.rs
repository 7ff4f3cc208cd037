//! Reads a stream to its end, and tells of all that is missing from it.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tonic::{Response, Streaming};
use vdrive_proto::v1 as api;
use vdrive_sim::daemon::seconds;

use crate::cli::connection::Client;
use crate::cli::output;
use crate::operations::STREAM_HEADER;
use crate::signals;

/// The first so many gaps get a warning each.
const MAX_WARNINGS: u64 = 20;
/// After a signal, what waits in the daemon is fetched for as long as it keeps coming.
const LONGEST_PAUSE: Duration = Duration::from_millis(800);
const LONGEST_FETCH: Duration = Duration::from_secs(2);

/// An item of a stream.
pub(super) trait Item {
    const PLURAL: &str;

    fn time_ms(&self) -> u64;

    /// Returns how many items are missing just before this one.
    fn dropped(&self) -> u64;
}

impl Item for api::Sample {
    const PLURAL: &str = "samples";

    fn time_ms(&self) -> u64 {
        self.time_ms
    }

    fn dropped(&self) -> u64 {
        self.dropped
    }
}

impl Item for api::Event {
    const PLURAL: &str = "events";

    fn time_ms(&self) -> u64 {
        self.time_ms
    }

    fn dropped(&self) -> u64 {
        self.dropped
    }
}

impl Item for api::Traffic {
    const PLURAL: &str = "messages";

    fn time_ms(&self) -> u64 {
        self.time_us.div_ceil(1000)
    }

    fn dropped(&self) -> u64 {
        self.dropped
    }
}

#[derive(Debug, Default, Clone, Copy)]
struct Progress {
    items: u64,
    /// This is the time of the last item.
    time_ms: u64,
    missing: u64,
    gaps: u64,
}

impl Progress {
    fn count<T: Item>(&mut self, item: &T) {
        let dropped = item.dropped();
        let kind = T::PLURAL;
        let time = || seconds(item.time_ms());
        if dropped > 0 {
            self.missing += dropped;
            self.gaps += 1;
            if self.items == 0 {
                output::report(&format!("warning: {dropped} {kind} before {} are gone", time()));
            } else if self.gaps <= MAX_WARNINGS {
                output::report(&format!(
                    "warning: {dropped} {kind} between {} and {} were not read in time; choose \
                     fewer, or a slower clock",
                    seconds(self.time_ms),
                    time()
                ));
            }
        }
        self.items += 1;
        self.time_ms = item.time_ms();
    }

    fn check(&self, kind: &str) -> Result<()> {
        let plural = if self.gaps == 1 { "" } else { "s" };
        ensure!(
            self.gaps == 0,
            "{} {kind} are missing, in {} gap{plural}",
            self.missing,
            self.gaps
        );
        Ok(())
    }

    fn break_off(&self, kind: &str, cause: &str) -> anyhow::Error {
        let mut text = match self.items {
            0 => format!("{cause}: no {kind} had come, and some may be missing"),
            _ => format!("{cause}: {kind} from {} on may be missing", seconds(self.time_ms)),
        };
        if self.missing > 0 {
            text += &format!(", and {} before that", self.missing);
        }
        anyhow!(text)
    }
}

/// Holds a signal's exit up until `finished` ends, or until the stream makes no more progress.
fn await_rest(finished: &mpsc::Receiver<()>, progress: &Mutex<Progress>, kind: &str, signal: &str) {
    let deadline = Instant::now() + LONGEST_FETCH;
    let mut before = *progress.lock();
    while finished.recv_timeout(LONGEST_PAUSE) == Err(RecvTimeoutError::Timeout) {
        let now = *progress.lock();
        if now.items == before.items || Instant::now() >= deadline {
            let error = now.break_off(kind, &format!("{signal} came before all was written"));
            return output::report(&format!("error: {error}"));
        }
        before = now;
    }
}

/// An open stream. On SIGINT and SIGTERM it takes in what the daemon has collected so far.
pub(super) struct Follower<T> {
    id: u64,
    stream: Streaming<T>,
    progress: Arc<Mutex<Progress>>,
    interrupted: Arc<Notify>,
    /// Dropping this sender lets a signal end the process.
    finished: mpsc::Sender<()>,
}

impl<T: Item> Follower<T> {
    pub(super) fn new(response: Response<Streaming<T>>) -> Self {
        let id =
            response.metadata().get(STREAM_HEADER).and_then(|id| id.to_str().ok()?.parse().ok());
        let progress = Arc::<Mutex<Progress>>::default();
        let interrupted = Arc::new(Notify::new());
        let (finished, finish) = mpsc::channel();
        signals::before_exit({
            let progress = progress.clone();
            let interrupted = interrupted.clone();
            move |signal| {
                interrupted.notify_one();
                await_rest(&finish, &progress, T::PLURAL, signal);
            }
        });
        Self { id: id.unwrap_or(0), stream: response.into_inner(), progress, interrupted, finished }
    }

    /// Gives every item to `write`. Fails unless the stream was complete.
    pub(super) async fn run(
        mut self,
        daemon: &mut Client,
        mut write: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mut is_interrupted = false;
        let outcome = loop {
            let next = tokio::select! {
                biased;
                () = self.interrupted.notified() => {
                    is_interrupted = true;
                    // If this call fails, the stream breaks off or stays silent, and either is
                    // reported.
                    let _ = daemon.end_stream(api::EndStreamRequest { stream: self.id }).await;
                    continue;
                }
                next = self.stream.message() => next,
            };
            let mut progress = *self.progress.lock();
            match next {
                Ok(Some(item)) => {
                    progress.count(&item);
                    if let Err(error) = write(item) {
                        break Err(error);
                    }
                    *self.progress.lock() = progress;
                }
                Ok(None) => break progress.check(T::PLURAL),
                Err(status) if status.code() == tonic::Code::DataLoss => {
                    break Err(anyhow!("{}", status.message()));
                }
                Err(_) => break Err(progress.break_off(T::PLURAL, "the daemon has gone")),
            }
        };
        if is_interrupted {
            if let Err(error) = &outcome {
                output::report(&format!("error: {error:#}"));
            }
            drop(self.finished);
            // The signal ends the process, and gives it its status.
            std::future::pending::<()>().await;
        }
        outcome
    }
}
