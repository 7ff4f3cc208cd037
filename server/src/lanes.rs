//! Limits how many API calls of each kind run at once.

use std::sync::Arc;

use tokio::sync::Semaphore;

/// So many quick calls run at once.
const QUICK_THREADS: usize = 16;

/// The queue in which a call waits for its turn. A waiting call takes no thread, and ends when its
/// client goes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Lane {
    Quick,
    /// Steps run one at a time.
    Steps,
    /// Builds run one at a time, since building a program or a rig can take much memory.
    Builds,
}

#[derive(Debug)]
pub(crate) struct Lanes {
    quick: Arc<Semaphore>,
    steps: Arc<Semaphore>,
    builds: Arc<Semaphore>,
}

impl Lanes {
    pub(crate) fn new() -> Self {
        let lane = |width| Arc::new(Semaphore::new(width));
        Self { quick: lane(QUICK_THREADS), steps: lane(1), builds: lane(1) }
    }

    pub(crate) fn get(&self, lane: Lane) -> Arc<Semaphore> {
        match lane {
            Lane::Quick => self.quick.clone(),
            Lane::Steps => self.steps.clone(),
            Lane::Builds => self.builds.clone(),
        }
    }
}
