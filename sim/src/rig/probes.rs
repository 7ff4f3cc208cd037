//! Signals that are read after every cycle, inside a run of many.
//!
//! Reading them between runs would make every run one cycle long. That is several times as dear in
//! a large rig, so that a clock which is behind could never catch up.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use vdrive_core::Power;
use vdrive_core::signal::Value;

use crate::cell::{Address, Cell};
use crate::directory::{Located, Selection};
use crate::runtime::Runtime;

/// One signal, and the values that wait to be taken.
#[derive(Debug)]
struct Channel {
    address: Address,
    values: Mutex<Vec<f64>>,
}

/// Reads its signals after every cycle, until it is dropped.
#[derive(Debug)]
pub struct Probe(Vec<Arc<Channel>>);

/// The channels of a rig, by their cells.
#[derive(Debug, Default)]
pub(crate) struct Probes(BTreeMap<usize, Vec<Weak<Channel>>>);

/// Power has the codes of its events. Any other text is NaN.
fn level(value: &Value) -> f64 {
    let power = || {
        let all = [Power::Off, Power::Backup, Power::Mains];
        all.iter().position(|it| matches!(value, Value::Text(text) if text == it.name()))
    };
    value.as_f64().or_else(|| power().map(|code| code as f64)).unwrap_or(f64::NAN)
}

impl Channel {
    fn read(&self, cell: &Cell) {
        let value = cell.stations.read(&self.address);
        self.values.lock().push(value.as_ref().map_or(f64::NAN, level));
    }
}

impl Probe {
    /// For each signal, its values since the last call. The last is that of the rig's time.
    pub fn take(&self) -> Vec<Vec<f64>> {
        self.0.iter().map(|channel| std::mem::take(&mut *channel.values.lock())).collect()
    }
}

impl Probes {
    /// Whether a probe reads the cell of this number.
    pub(crate) fn reads(&self, number: usize) -> bool {
        self.0.get(&number).is_some_and(|all| all.iter().any(|it| it.strong_count() > 0))
    }

    /// Steps the cell of this number.
    pub(crate) fn step(&self, number: usize, cell: &mut Cell, cycles: u64) {
        let channels = || self.0.get(&number).into_iter().flatten().filter_map(Weak::upgrade);
        if channels().next().is_none() {
            return cell.step(cycles);
        }
        for _ in 0..cycles {
            cell.step(1);
            channels().for_each(|channel| channel.read(cell));
        }
    }

    /// Starts a probe with the present values.
    pub(crate) fn attach(&mut self, runtime: &Runtime, Selection(signals): &Selection) -> Probe {
        let all = &mut self.0;
        all.retain(|_, channels| {
            channels.retain(|channel| channel.strong_count() > 0);
            !channels.is_empty()
        });
        let attach = |&Located { cell, ref address }: &Located| {
            let channel = Arc::new(Channel { address: address.clone(), values: Mutex::default() });
            channel.read(&runtime.cells[cell].lock());
            all.entry(cell).or_default().push(Arc::downgrade(&channel));
            channel
        };
        Probe(signals.iter().map(attach).collect())
    }
}
