//! What the tables of parameters, choices and faults hold for one model.

use super::definition::Param;

bitflags::bitflags! {
    /// The models that have a parameter, a choice or a fault.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Models: u8 {
        /// MOVIDRIVE B, whose type designation is MDX.
        const MDX = 1;
        /// MOVITRAC B, whose type designation is MC07B.
        const MC07 = 1 << 1;
        const MQX = 1 << 2;
        /// MOVIMOT.
        const MM = 1 << 3;
        /// The models that have a parameter unless its row says otherwise.
        const INVERTERS = Self::MDX.bits() | Self::MC07.bits();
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
