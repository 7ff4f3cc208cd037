//! The hours and the energy that a drive counts.

use vdrive_plant::arithmetic::Bounded;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) has_mains: bool,
    pub(crate) is_output_on: bool,
    /// The motor's power, which is negative while it brakes.
    pub(crate) watts: f64,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Counters {
    powered_ms: u64,
    enabled_ms: u64,
    joules: f64,
}

impl Counters {
    pub(crate) fn powered_ms(&self) -> u64 {
        self.powered_ms
    }

    pub(crate) fn enabled_ms(&self) -> u64 {
        self.enabled_ms
    }

    pub(crate) fn joules(&self) -> f64 {
        self.joules
    }

    #[inline]
    pub(crate) fn count(&mut self, usage: Usage, cycles: u64) {
        self.powered_ms += cycles * u64::from(usage.has_mains);
        self.enabled_ms += cycles * u64::from(usage.is_output_on);
        self.joules += cycles as f64 * usage.watts.at_least(0.0) / 1000.0;
    }

    pub(crate) fn clear_energy(&mut self) {
        self.joules = 0.0;
    }

    pub(crate) fn clear_hours(&mut self) {
        self.powered_ms = 0;
        self.enabled_ms = 0;
    }
}
