//! SIGINT and SIGTERM.
//!
//! SIGXFSZ is handled and ignored. A write beyond `ulimit -f` then fails with an error that names
//! its file, where it would otherwise end the process.

use std::io;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, exit, signal_name};
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Shells report a death by signal as this number plus the signal's.
const SIGNAL_STATUS: i32 = 128;

/// A signal that asks the process to end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StopSignal(i32);

impl StopSignal {
    pub(crate) fn name(self) -> &'static str {
        signal_name(self.0).unwrap_or("a signal")
    }

    /// Ends the process as if the signal had not been handled.
    pub(crate) fn end_process(self) -> ! {
        // A shell leaves its loop only if the command dies by the signal, which a container's first
        // process cannot.
        if std::process::id() != 1 {
            let _ = emulate_default_handler(self.0);
        }
        exit(SIGNAL_STATUS + self.0)
    }
}

/// The stop signals, for a thread that blocks until the next one comes.
#[derive(Debug)]
pub(crate) struct StopSignals(Signals);

impl StopSignals {
    pub(crate) fn install() -> io::Result<Self> {
        Signals::new([SIGINT, SIGTERM, SIGXFSZ]).map(Self)
    }
}

impl Iterator for StopSignals {
    type Item = StopSignal;

    fn next(&mut self) -> Option<StopSignal> {
        self.0.forever().find(|&signal| signal != SIGXFSZ).map(StopSignal)
    }
}

/// The stop signals, for the daemon's runtime.
#[derive(Debug)]
pub(crate) struct ShutdownSignals {
    interrupt: Signal,
    terminate: Signal,
    _file_too_large: Signal,
}

impl ShutdownSignals {
    pub(crate) fn install() -> io::Result<Self> {
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
            _file_too_large: signal(SignalKind::from_raw(SIGXFSZ))?,
        })
    }

    pub(crate) async fn wait(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}
