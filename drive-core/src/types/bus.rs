//! The buses of a drive, and the units of their process data.

/// The words that P870 to P875 give a meaning. The others belong to IPOS (IPOSplus manual 8.1).
pub(crate) const DESCRIBED_WORDS: usize = 3;
/// A speed is in 0.2 rpm, and a current in 0.1 % (MOVITRAC B manual, scaling of process data).
pub(crate) const STEPS_PER_RPM: f64 = 5.0;
pub(crate) const STEPS_PER_PERCENT: f64 = 10.0;
/// The word for a speed of 100 % of P302.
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
