//! The buses of a drive, and the units of their process data.

/// The words that P870 to P875 give a meaning. The others belong to IPOS.
pub(crate) const DESCRIBED_WORDS: usize = 3;
pub(crate) const STEPS_PER_RPM: f64 = 5.0;
pub(crate) const STEPS_PER_PERCENT: f64 = 10.0;
/// 100 % of P302.
pub(crate) const FULL_SPEED_WORD: f64 = 16384.0;

/// A port through which a drive can be controlled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bus {
    Sbus,
    Sbus2,
    Rs485,
    Fieldbus,
}

impl Bus {
    pub(crate) const ALL: [Self; 4] = [Self::Sbus, Self::Sbus2, Self::Rs485, Self::Fieldbus];
}
