//! The crate's one error type.

/// Why a call failed. The text names the cause and, where one is known, the remedy.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rig file or a program is wrong. The text quotes each faulty line.
    #[error("{0}")]
    File(String),
    /// There is no such drive, bus or signal.
    #[error("{0}")]
    Unknown(String),
    /// A signal does not take that value, or not now.
    #[error("{0}")]
    Refused(String),
    /// A condition or an injection is written wrongly.
    #[error("{0}")]
    Invalid(String),
    /// A condition did not hold in time, or a replay departs from its recording.
    #[error("{0}")]
    Unmet(String),
}
