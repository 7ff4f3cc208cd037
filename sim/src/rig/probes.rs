//! Signals that are read after every cycle, inside a run of many.
//!
//! Reading them between runs would make every run one cycle long. That is several times as dear in
//! a large rig, so that a clock which is behind could never catch up.

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use vdrive_core::Power;
use vdrive_core::signal::Value;

use crate::cell::{Address, Cell};
use crate::directory::{Column, Located, Selection};
use crate::expression::{Expression, Readings};
use crate::runtime::Runtime;

/// What is read in one cell, with the readings that wait to be taken.
#[derive(Debug)]
enum Channel {
    /// A signal that is shown as it is.
    Levels(Address, Mutex<Vec<f64>>),
    /// A signal of an expression, which may compare it with the name of a choice.
    Values(Address, Mutex<Vec<Value>>),
    Times(Mutex<Vec<u64>>),
}

#[derive(Debug)]
enum Source {
    Signal(Arc<Channel>),
    /// Its signals may be in several cells, which step apart. So it is worked out when it is taken.
    Expression {
        expression: Arc<Expression>,
        times: Arc<Channel>,
        signals: Vec<Arc<Channel>>,
    },
}

/// Reads its signals after every cycle, until it is dropped.
#[derive(Debug)]
pub struct Probe(Vec<Source>);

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
        match self {
            Self::Levels(address, levels) => {
                levels.lock().push(cell.stations.read(address).as_ref().map_or(f64::NAN, level));
            }
            Self::Values(address, values) => {
                values.lock().push(cell.stations.read(address).unwrap_or(0.into()));
            }
            Self::Times(times) => times.lock().push(cell.log.time_ms),
        }
    }

    fn take_levels(&self) -> Vec<f64> {
        if let Self::Levels(_, levels) = self { take(&mut levels.lock()) } else { Vec::new() }
    }

    fn take_values(&self) -> Vec<Value> {
        if let Self::Values(_, values) = self { take(&mut values.lock()) } else { Vec::new() }
    }

    fn take_times(&self) -> Vec<u64> {
        if let Self::Times(times) = self { take(&mut times.lock()) } else { Vec::new() }
    }
}

impl Source {
    fn take(&self) -> Vec<f64> {
        match self {
            Self::Signal(channel) => channel.take_levels(),
            Self::Expression { expression, times, signals } => {
                let columns: Vec<_> = signals.iter().map(|it| it.take_values()).collect();
                let at_cycle = |(cycle, time_ms): (usize, u64)| {
                    let read = |at: usize| columns[at].get(cycle).cloned().unwrap_or(0.into());
                    level(&expression.shown(Readings { read: &read, time_ms }))
                };
                times.take_times().into_iter().enumerate().map(at_cycle).collect()
            }
        }
    }
}

impl Probe {
    /// For each signal or expression, its values since the last call. The last is that of the rig's
    /// time.
    pub fn take(&self) -> Vec<Vec<f64>> {
        self.0.iter().map(Source::take).collect()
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
    pub(crate) fn attach(&mut self, runtime: &Runtime, selection: &Selection) -> Probe {
        let all = &mut self.0;
        all.retain(|_, channels| {
            channels.retain(|channel| channel.strong_count() > 0);
            !channels.is_empty()
        });
        let mut attach = |cell: usize, channel: Channel| {
            let channel = Arc::new(channel);
            if let Some(cell) = runtime.cells.get(cell) {
                channel.read(&cell.lock());
            }
            all.entry(cell).or_default().push(Arc::downgrade(&channel));
            channel
        };
        let levels = |it: &Located| Channel::Levels(it.address.clone(), Mutex::default());
        let values = |it: &Located| Channel::Values(it.address.clone(), Mutex::default());
        let Selection { located, columns } = selection;
        if columns.is_empty() {
            return Probe(
                located.iter().map(|it| Source::Signal(attach(it.cell, levels(it)))).collect(),
            );
        }
        let source = |Column { first, expression }: &Column| {
            let own = &located[*first..];
            let Some(expression) = expression.clone() else {
                return Source::Signal(attach(own[0].cell, levels(&own[0])));
            };
            let own = &own[..expression.names.len()];
            let times =
                attach(own.first().map_or(0, |it| it.cell), Channel::Times(Mutex::default()));
            let signals = own.iter().map(|it| attach(it.cell, values(it))).collect();
            Source::Expression { expression, times, signals }
        };
        Probe(columns.iter().map(source).collect())
    }
}
