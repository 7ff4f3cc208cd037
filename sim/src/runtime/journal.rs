//! The recent events of a rig, in order.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use vdrive_core::{Drive, EventKind};

use super::met::Met;
use crate::directory::Directory;
use crate::ids::{DeviceId, Subject};
use crate::log::{Accident, LogBody, LogEntry, LogKind, RigEventKind};
use crate::time::seconds;

const KEPT: usize = 10_000;
/// So many events are kept while the daemon has yet to pass them on.
const MAX_UNTAKEN: usize = 500_000;

/// Something that happened in a rig.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// Counts from 0 without gaps.
    pub sequence: u64,
    /// The simulated time at which it happened.
    pub time_ms: u64,
    /// The drive, gateway, I/O station, conveyor, gantry or bus that it is about. Empty for the whole rig.
    pub drive: String,
    /// `state`, `power`, `fault`, `reset`, `parameter`, `warning`, `injection`, `restore` or `part`;
    /// or an accident: `fall`, `shear`, `skew`, `brake-slip` or `hard-stop`.
    pub kind: &'static str,
    /// The state, fault or parameter number. For power: 0 off, 1 24 V, 2 mains.
    pub code: u16,
    /// The event in words.
    pub message: String,
    pub(crate) log_kind: LogKind,
}

impl Event {
    /// A warning, as the cause for which a test fails.
    pub(crate) fn as_denial(&self) -> String {
        let who = if self.drive.is_empty() { "the rig" } else { &self.drive };
        format!("{who} has warned at {}: {}", seconds(self.time_ms), self.message)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Journal {
    recent: VecDeque<LogEntry>,
    /// The sequence number of the first recent event.
    first: u64,
    /// The first event that the daemon has yet to take. `None` without a daemon.
    untaken: Option<u64>,
    forgotten: BTreeMap<Subject, Forgotten>,
    /// How often each drive has raised each fault since the start.
    fault_counts: BTreeMap<(Subject, u16), u64>,
    /// How often each accident has happened since the start.
    accident_counts: BTreeMap<(Subject, Accident), u64>,
    /// For each drive.
    met: Vec<Met>,
    /// With its sequence number.
    first_warning: Option<(u64, LogEntry)>,
}

/// The events about one subject that are no longer kept.
#[derive(Debug, Default)]
struct Forgotten {
    count: u64,
    last_sequence: u64,
}

impl Journal {
    /// Notes how the next drive of the rig is at power-on, of which no event tells.
    pub(crate) fn add_drive(&mut self, drive: &Drive) {
        let mut met = Met::default();
        met.states.insert(drive.state() as u8);
        met.faults.insert(drive.fault());
        self.met.push(met);
    }

    /// A journal with the same counts, and no events.
    pub(super) fn fork(&self) -> Self {
        Self {
            first: self.count(),
            fault_counts: self.fault_counts.clone(),
            accident_counts: self.accident_counts.clone(),
            met: self.met.clone(),
            first_warning: self.first_warning.clone(),
            ..Self::default()
        }
    }

    pub(crate) fn extend(&mut self, entries: impl Iterator<Item = LogEntry>) {
        for entry in entries {
            self.tally(&entry);
            self.recent.push_back(entry);
            self.forget_old();
        }
    }

    /// Notes what has to be known of an event once it is no longer kept.
    fn tally(&mut self, entry: &LogEntry) {
        let met = match entry.subject {
            Subject::Device(DeviceId::Drive(number)) => self.met.get_mut(number),
            _ => None,
        };
        match kind_and_code(entry) {
            (LogKind::Drive(EventKind::State), code) => {
                met.into_iter().for_each(|met| met.states.insert(code as u8));
            }
            (LogKind::Drive(EventKind::Fault), code) => {
                met.into_iter().for_each(|met| met.faults.insert(code as u8));
                *self.fault_counts.entry((entry.subject, code)).or_default() += 1;
            }
            (LogKind::Rig(RigEventKind::Accident(accident)), _) => {
                *self.accident_counts.entry((entry.subject, accident)).or_default() += 1;
            }
            (LogKind::Drive(EventKind::Warning) | LogKind::Rig(RigEventKind::Warning), _) => {
                let sequence = self.count();
                self.first_warning.get_or_insert_with(|| (sequence, entry.clone()));
            }
            _ => {}
        }
    }

    fn forget_old(&mut self) {
        loop {
            let is_taken = self.untaken.is_none_or(|untaken| self.first < untaken);
            if self.recent.len() <= if is_taken { KEPT } else { MAX_UNTAKEN } {
                return;
            }
            if let Some(oldest) = self.recent.pop_front() {
                let forgotten = self.forgotten.entry(oldest.subject).or_default();
                forgotten.count += 1;
                forgotten.last_sequence = self.first;
            }
            self.first += 1;
        }
    }

    pub(crate) fn count(&self) -> u64 {
        self.first + self.recent.len() as u64
    }

    pub(crate) fn since(&self, sequence: u64, directory: &Directory) -> Vec<Event> {
        let from = sequence.clamp(self.first, self.count());
        let entries = self.recent.range((from - self.first) as usize..);
        (from..).zip(entries).map(|(sequence, entry)| event(sequence, entry, directory)).collect()
    }

    /// The last accidents that are kept, the oldest first.
    pub(crate) fn latest_accidents(&self, most: usize, directory: &Directory) -> Vec<Event> {
        let newest_first = self.recent.iter().enumerate().rev();
        let mut events: Vec<_> = newest_first
            .filter(|(_, entry)| matches!(entry.body, LogBody::Rig(RigEventKind::Accident(_), _)))
            .take(most)
            .map(|(at, entry)| event(self.first + at as u64, entry, directory))
            .collect();
        events.reverse();
        events
    }

    /// The events since the last call. From the first call on, they are kept until they are taken.
    pub(crate) fn take(&mut self, directory: &Directory) -> Vec<Event> {
        let events = self.since(self.untaken.unwrap_or(0), directory);
        self.untaken = Some(self.count());
        self.forget_old();
        events
    }

    /// How many events from number `sequence` on are no longer kept. For some subjects and a start
    /// other than 0, it is an upper bound.
    pub(crate) fn forgotten_since(
        &self,
        sequence: u64,
        subjects: Option<&BTreeSet<Subject>>,
    ) -> u64 {
        let of_all = self.first.saturating_sub(sequence);
        let Some(subjects) = subjects else { return of_all };
        let forgotten = subjects.iter().filter_map(|subject| self.forgotten.get(subject));
        let since = forgotten.filter(|forgotten| forgotten.last_sequence >= sequence);
        of_all.min(since.map(|forgotten| forgotten.count).sum())
    }

    pub(crate) fn accident_counts(&self) -> &BTreeMap<(Subject, Accident), u64> {
        &self.accident_counts
    }

    pub(crate) fn fault_counts(&self) -> &BTreeMap<(Subject, u16), u64> {
        &self.fault_counts
    }

    pub(crate) fn met(&self) -> &[Met] {
        &self.met
    }

    pub(crate) fn first_warning(&self, directory: &Directory) -> Option<Event> {
        self.first_warning.as_ref().map(|(sequence, entry)| event(*sequence, entry, directory))
    }
}

fn kind_and_code(entry: &LogEntry) -> (LogKind, u16) {
    match &entry.body {
        LogBody::Drive(event) => (LogKind::Drive(event.kind()), event.code()),
        LogBody::Rig(kind, _) => (LogKind::Rig(*kind), 0),
    }
}

fn event(sequence: u64, entry: &LogEntry, directory: &Directory) -> Event {
    let (log_kind, code) = kind_and_code(entry);
    let message = match &entry.body {
        LogBody::Drive(event) => event.to_string(),
        LogBody::Rig(_, text) => text.clone(),
    };
    Event {
        sequence,
        time_ms: entry.time_ms,
        drive: directory.name_of(entry.subject).to_owned(),
        kind: log_kind.name(),
        log_kind,
        code,
        message,
    }
}
