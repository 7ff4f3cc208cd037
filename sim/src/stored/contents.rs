//! What a drive has stored.

use serde::{Deserialize, Serialize};
use vdrive_core::stored::{self, RefusedValue};
use vdrive_core::{Drive, Setup};

use super::{StoredProgram, Values, factory, to_json};

/// The contents of a drive's EEPROM.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contents {
    /// The stored values that differ from the factory values.
    pub(crate) values: Values,
    /// The stored program, or `None` if the drive keeps the rig file's.
    pub(crate) program: Option<StoredProgram>,
    /// The values in a file that the drive did not accept.
    #[serde(skip)]
    pub(crate) refused: Vec<RefusedValue>,
}

impl Contents {
    pub(crate) fn new(values: Values, program: Option<StoredProgram>) -> Self {
        Self { values, program, refused: Vec::new() }
    }

    /// Adapts contents from an older file to this release, so that they keep their meaning.
    /// `outdated` holds the file's factory values that have changed since.
    pub(crate) fn update(&mut self, setup: &Setup, outdated: &Values) {
        let listed = factory::respell(setup, std::mem::take(&mut self.values));
        self.values = outdated.clone();
        self.values.extend(listed);
    }
}

pub(crate) fn stored_values(drive: &Drive) -> Values {
    to_json(stored::image(drive))
}
