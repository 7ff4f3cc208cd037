//! The motor's brake, which follows its command late.

/// How a brake is built.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BrakeData {
    /// At 0 the motor has no brake.
    pub torque_nm: f64,
    /// For how long it goes on holding after the command to release.
    pub release_ms: u32,
    /// For how long it stays open after the command to apply.
    pub closing_ms: u32,
}

/// What is injected into a brake.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct BrakeDefects {
    /// The share of its torque that it has lost. At 100 it has failed.
    pub wear_percent: u8,
    /// It does not release.
    pub is_seized: bool,
}

/// A brake at work.
#[derive(Debug, Clone, Copy, Default)]
pub struct Brake {
    is_open: bool,
    /// For how long the command has differed from the state.
    switching_ms: u32,
    pub(crate) defects: BrakeDefects,
}

impl Brake {
    pub fn is_closed(&self) -> bool {
        !self.is_open
    }

    /// Whether it has yet to do what the drive has told it.
    pub fn is_switching(&self) -> bool {
        self.switching_ms > 0
    }

    pub fn defects(&self) -> BrakeDefects {
        self.defects
    }

    /// The torque that it holds when it is closed.
    #[inline]
    pub fn torque_nm(&self, data: &BrakeData) -> f64 {
        match self.defects.wear_percent {
            0 => data.torque_nm,
            wear => data.torque_nm * f64::from(100 - wear.min(100)) / 100.0,
        }
    }

    fn should_open(&self, is_applied: bool) -> bool {
        !is_applied && !self.defects.is_seized
    }

    /// Whether it stays as it is under the drive's command.
    pub(crate) fn has_obeyed(&self, is_applied: bool) -> bool {
        self.should_open(is_applied) == self.is_open && !self.is_switching()
    }

    /// Runs one cycle under the drive's command.
    #[inline]
    pub(crate) fn step(&mut self, data: &BrakeData, is_applied: bool) {
        let should_open = self.should_open(is_applied);
        let delay_ms = || if should_open { data.release_ms } else { data.closing_ms };
        if should_open != self.is_open && self.switching_ms < delay_ms() {
            self.switching_ms += 1;
        } else {
            self.is_open = should_open;
            self.switching_ms = 0;
        }
    }
}
