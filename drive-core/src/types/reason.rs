//! The unit of an answer to `why`.

/// One thing that keeps a drive from moving as it is told.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reason {
    pub cause: String,
    pub remedy: String,
}
