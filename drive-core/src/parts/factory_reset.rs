//! The time that a factory reset takes.

const FACTORY_RESET_MS: u32 = 500;

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct FactoryReset {
    elapsed_ms: u32,
}

impl FactoryReset {
    /// Counts one cycle, and returns whether the reset is over.
    pub(crate) fn step(&mut self, is_running: bool) -> bool {
        self.elapsed_ms = if is_running { self.elapsed_ms + 1 } else { 0 };
        self.elapsed_ms >= FACTORY_RESET_MS
    }
}
