//! One part of an answer to `why`.

/// One thing that keeps a drive from moving as it is told.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reason {
    /// What is in the way.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: String,
}
