//! What the tables of parameters, choices and faults hold for one model.

use super::definition::Param;

bitflags::bitflags! {
    /// The models that have a parameter, a choice or a fault.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Models: u8 {
        const MDX = 1;
        const MC07 = 2;
        const MQX = 4;
        const MM = 8;
        const INVERTERS = 3;
    }
}

/// One model's share of the tables.
#[derive(Debug)]
pub(crate) struct Catalog {
    /// The model's column in the tables.
    pub(crate) column: Models,
    /// The factory values that differ from the parameter table's. They may be of parameters that
    /// the model does not show.
    pub(crate) presets: &'static [(Param, i32)],
    /// The highest address on RS-485.
    pub(crate) last_address: i32,
}

impl Catalog {
    /// Whether the model has a row that is for these `models`.
    pub(crate) fn is_in(&self, models: Models) -> bool {
        models.contains(self.column)
    }
}
