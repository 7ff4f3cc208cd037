//! Waiting for a lock on a thread that may be one of tokio's workers.

use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

/// A worker blocks for this long before it hands its other tasks to a new thread.
pub(crate) const PATIENCE: Duration = Duration::from_millis(2);

/// Takes a lock that may be held for a whole scan. That scan may wait for a stream's client, whom
/// the workers must go on serving.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.try_lock_for(PATIENCE).unwrap_or_else(|| tokio::task::block_in_place(|| mutex.lock()))
}
