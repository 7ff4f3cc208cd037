//! A second runtime that goes on from where the first is.

use parking_lot::Mutex;

use super::Runtime;

impl Runtime {
    /// The copy has the counts of the events so far, and neither the events nor the traffic.
    pub(crate) fn fork(&self) -> Self {
        Self {
            directory: self.directory.clone(),
            cells: self.cells.iter().map(|cell| Mutex::new(cell.lock().clone())).collect(),
            history: self.history.fork(),
            time_ms: self.time_ms().into(),
            restore_count: self.restore_count().into(),
        }
    }
}
