//! The ends of the cards' TCP connections that the rig has yet to hear of.
//!
//! No master waits for its close to be served, so on the scan clock a close would race with the
//! master's next request, and equal runs would give different recordings. While the rig records on
//! that clock, a close therefore waits for the next packet to its card, or for a drain.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use vdrive_sim::{FieldbusId, Rig};

/// The key is the port's place in the rig and the connection's number. The lock comes before the
/// rig's.
#[derive(Debug, Default)]
pub(super) struct Closings(Mutex<BTreeMap<(usize, u64), FieldbusId>>);

impl Closings {
    pub(super) fn add(&self, port: usize, connection: u64, card: FieldbusId) {
        self.0.lock().insert((port, connection), card);
    }

    /// Tells the rig of those of one port, or of all, in the order of the rig.
    pub(super) fn settle(&self, rig: &Rig, only_port: Option<usize>) {
        let (first, last) = only_port.map_or((0, usize::MAX), |port| (port, port));
        let mut all = self.0.lock();
        for ((_, connection), card) in all.extract_if((first, 0)..=(last, u64::MAX), |_, _| true) {
            // A cut has ended its connections in the rig already.
            if rig.has_connection(card, connection) {
                rig.close_connection(card, connection);
            }
        }
    }
}
