//! Values that a drive with a parameter file stores and serves, and does not act on.

use std::collections::BTreeMap;

use crate::types::seldom::share_default;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Served {
    /// The entry at this position of the file, which the model has no parameter for.
    Foreign(usize),
    /// The parameter in this slot, which works with another value than it shows.
    Slot(usize),
}

#[derive(Debug, Clone, Default)]
pub(super) struct ServedValues {
    pub(super) ram: BTreeMap<Served, i32>,
    pub(super) eeprom: BTreeMap<Served, i32>,
}

share_default!(ServedValues);
