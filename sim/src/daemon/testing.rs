//! What `vdrive test` and `vdrive sweep` need.

pub use crate::rig::coverage::{CoverageItem, DriveCoverage};
pub use crate::rig::programs::add_coverage;
pub use crate::scenario::{DEFAULT_MAX_RUNS, SWEEP_ADVICE, TestOptions};
pub use crate::sweep::{
    Failed, Findings, Moments, Phases, Plan, Search, Series, Shard, Spacing, Test, Trial,
    describe_windows, on_threads, read_injections,
};

use crate::rig::{Rig, coverage};
use crate::scenario;
use crate::stored::Label;

/// Fails unless a JSON object names this format, in a version up to `newest`.
pub fn check_label(json: &[u8], format: &str, newest: u32) -> Result<(), String> {
    Label::check(json, format, newest).map(drop)
}

#[doc(hidden)]
impl Rig {
    /// The last events, as the report of a failure shows them.
    pub fn last_events(&self) -> Vec<String> {
        scenario::last_events(self)
    }

    /// The states and the faults that each drive has met since the start. No restore forgets any.
    pub fn drive_coverage(&self) -> Vec<DriveCoverage> {
        let met = self.runtime.history.journal().met().to_vec();
        coverage::of_drives(self.directory(), &met)
    }

    /// The first warning since the start, as the cause for which a test fails.
    pub fn denied_warning(&self) -> Option<String> {
        Some(self.runtime.history.journal().first_warning(self.directory())?.as_denial())
    }
}
