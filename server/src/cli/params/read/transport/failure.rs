//! Why a try has failed, and what is done about other masters.

use crate::cli::output;

#[derive(Debug, thiserror::Error)]
pub(in crate::cli::params::read) enum Failure {
    /// The next try may use the same connection.
    #[error("{0}")]
    Unanswered(String),
    /// The next try needs a new connection.
    #[error("{0}")]
    Disconnected(String),
    /// There must be no further try. The text has its remedy.
    #[error("{0}")]
    Fatal(String),
}

pub(super) const TIMED_OUT: &str = "no answer in time";

impl Failure {
    pub(super) fn timed_out() -> Self {
        Self::Unanswered(TIMED_OUT.to_owned())
    }
}

/// Ends a read that could disturb a bus, or with `--force` warns once.
#[derive(Debug)]
pub(super) struct BusGuard {
    is_forced: bool,
    has_warned: bool,
}

impl BusGuard {
    pub(super) fn new(is_forced: bool) -> Self {
        Self { is_forced, has_warned: false }
    }

    pub(super) fn object(&mut self, cause: &str, remedy: &str) -> Result<(), Failure> {
        if !self.is_forced {
            return Err(Failure::Fatal(format!("{cause}; {remedy}, or give --force")));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            output::report(&format!("warning: {cause}"));
        }
        Ok(())
    }
}
