//! What a drive has stored.

use serde::{Deserialize, Serialize};
use vdrive_core::stored::{self, RefusedValue};
use vdrive_core::{Drive, Setup};

use super::{Sources, Values, factory, to_json};

/// A drive's EEPROM.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contents {
    /// Those that differ from the factory values.
    pub(crate) values: Values,
    /// `None` for the one of the rig file.
    pub(crate) program: Option<Sources>,
    /// What a file held besides, which the drive did not take.
    #[serde(skip)]
    pub(crate) refused: Vec<RefusedValue>,
}

impl Contents {
    pub(crate) fn new(values: Values, program: Option<Sources>) -> Self {
        Self { values, program, refused: Vec::new() }
    }

    /// Makes the contents of a file mean the same beside today's factory values.
    pub(crate) fn update(&mut self, setup: &Setup, outdated: &Values) {
        let listed = factory::respell(setup, std::mem::take(&mut self.values));
        self.values = outdated.clone();
        self.values.extend(listed);
    }
}

pub(crate) fn stored_values(drive: &Drive) -> Values {
    to_json(stored::image(drive))
}
