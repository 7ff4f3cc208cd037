//! Traces, which follow the traffic of buses.

use std::collections::BTreeSet;

use vdrive_sim::{Message, Rig, Traffic};

use super::queue::{Entry, QueueWriter};

/// A Modbus message holds its request and its answer, each of at most 260 bytes.
const MODBUS_BYTES: usize = 640;

impl Entry for Traffic {
    fn heap_bytes(&self) -> usize {
        match self.message {
            Message::Can(..) | Message::Rs485(..) => 0,
            _ => MODBUS_BYTES,
        }
    }
}

/// A subscription to the traffic of some buses.
#[derive(Debug)]
pub(crate) struct Trace {
    /// The names are in lower case. An empty set stands for all buses.
    pub(super) buses: BTreeSet<String>,
    pub(super) queue: QueueWriter<Traffic>,
}

impl Trace {
    pub(crate) fn new(buses: BTreeSet<String>, queue: QueueWriter<Traffic>) -> Self {
        Self { buses, queue }
    }

    pub(super) fn pass_on(&mut self, rig: &Rig, traffic: &[Traffic]) {
        for passed in traffic {
            let bus = rig.bus_name(&passed.message);
            if self.buses.is_empty() || self.buses.contains(&bus.to_ascii_lowercase()) {
                self.queue.push(passed.clone());
            }
        }
    }
}
