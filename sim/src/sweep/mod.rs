//! Sweeps: one test, run again for each injection at each moment.
//!
//! | Modules | Job |
//! |---|---|
//! | `injections`, `phases` | Find what to inject, and for outside code when |
//! | `plan` | Numbers the runs, and shares them out |
//! | `search` | Does the runs on several threads, and narrows the windows |
//! | `findings`, `activity` | Join failures into windows, and put them in words |

mod activity;
mod findings;
mod injections;
#[cfg(feature = "daemon")]
mod phases;
mod plan;
mod search;

pub use activity::describe_windows;
pub use findings::{Failed, Findings};
pub use injections::read_injections;
#[cfg(feature = "daemon")]
pub use phases::{Phases, Spacing};
pub use plan::{Moments, Plan, Series, Shard, Trial};
pub use search::{Search, Test, on_threads};
