//! Why a capture cannot be read, or not to its end.

use std::io;

use crate::Place;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Io(#[from] io::Error),
    /// The file as a whole is of no kind that is read.
    #[error("{cause}; {remedy}")]
    Kind { cause: &'static str, remedy: &'static str },
    /// `offset` counts the bytes of a binary file from 0.
    #[error("{place}{}: {cause}; {remedy}", offset.map(|it| format!(", at byte {it}")).unwrap_or_default())]
    Damaged { place: Place, offset: Option<u64>, cause: String, remedy: String },
}

impl Error {
    pub(crate) fn at(place: Place, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Damaged { place, offset: None, cause: cause.into(), remedy: remedy.into() }
    }
}
