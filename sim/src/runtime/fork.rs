//! A second runtime that goes on from where the first is.

use super::Runtime;

impl Runtime {
    /// The copy has the counts of the events so far, and neither the events nor the traffic.
    pub(crate) fn fork(&self) -> Self {
        let cells = self.cells.iter().map(|cell| cell.lock().clone()).collect();
        Self {
            time_ms: self.time_ms().into(),
            restore_count: self.restore_count().into(),
            ..Self::with_cells(self.directory.clone(), cells, self.history.fork())
        }
    }
}
