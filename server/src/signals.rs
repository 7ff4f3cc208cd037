//! SIGINT and SIGTERM. A container's first process gets only the signals that it handles, so every
//! command handles them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use parking_lot::{Mutex, MutexGuard};

use crate::platform::{StopSignal, StopSignals};

/// A pipe that nobody reads must not keep a command from ending.
const LONGEST_WAIT: Duration = Duration::from_secs(3);

/// The work is given the signal's name.
type LastWork = Box<dyn FnOnce(&str) + Send>;

static WRITING: Mutex<()> = Mutex::new(());
static LAST_WORK: Mutex<Option<LastWork>> = Mutex::new(None);

/// While this value lives, SIGINT and SIGTERM end the process. The daemon drops it once it has
/// handlers of its own.
#[derive(Debug)]
pub(crate) struct ExitOnSignal {
    is_armed: Arc<AtomicBool>,
}

impl ExitOnSignal {
    pub(crate) fn install() -> Result<Self> {
        let signals = StopSignals::install().context("cannot handle signals")?;
        let is_armed = Arc::new(AtomicBool::new(true));
        let this = Self { is_armed: is_armed.clone() };
        let watch = move || {
            for signal in signals {
                if is_armed.load(Ordering::Acquire) {
                    exit(signal);
                }
            }
        };
        let thread = std::thread::Builder::new().name("signals".into());
        thread.spawn(watch).context("cannot handle signals")?;
        Ok(this)
    }
}

impl Drop for ExitOnSignal {
    fn drop(&mut self) {
        self.is_armed.store(false, Ordering::Release);
    }
}

/// A signal waits while the returned guard is held, so that no file ends in half an entry.
pub(crate) fn postpone_exit() -> MutexGuard<'static, ()> {
    WRITING.lock()
}

fn exit(signal: StopSignal) -> ! {
    let last_work = LAST_WORK.lock().take();
    if let Some(work) = last_work {
        let (done, finished) = std::sync::mpsc::channel::<()>();
        let _ = std::thread::Builder::new().spawn(move || {
            work(signal.name());
            drop(done);
        });
        let _ = finished.recv_timeout(LONGEST_WAIT);
    }
    let _writing = WRITING.try_lock_for(LONGEST_WAIT);
    signal.end_process()
}

/// Sets the work that is done before a signal ends the process, such as writing a report.
pub(crate) fn before_exit(work: impl FnOnce(&str) + Send + 'static) {
    *LAST_WORK.lock() = Some(Box::new(work));
}
