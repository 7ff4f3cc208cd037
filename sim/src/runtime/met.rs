//! The states and the faults that a drive has met.

/// A bit for each state and for each fault.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Met {
    pub(crate) states: Numbers,
    pub(crate) faults: Numbers,
}

/// A set of numbers from 0 to 255.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Numbers([u64; 4]);

impl Numbers {
    pub(crate) fn insert(&mut self, number: u8) {
        self.0[usize::from(number / 64)] |= 1 << (number % 64);
    }

    pub(crate) fn contains(self, number: u8) -> bool {
        self.0[usize::from(number / 64)] >> (number % 64) & 1 == 1
    }

    fn add(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other);
    }
}

impl Met {
    pub(crate) fn add(&mut self, other: Self) {
        self.states.add(other.states);
        self.faults.add(other.faults);
    }
}
