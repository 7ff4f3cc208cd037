//! The injections that stand or wait, indexed so that none is looked at before it can be due.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Bound;

use crate::cell::{DriveDefect, FaultId, InjectedFault};
use crate::condition::Condition;
use crate::ids::Subject;

/// So many injections that have ended by themselves may still be undone by their words.
const REMEMBERED: usize = 100;
/// About what an injection takes for each target, and for each part of its condition.
const ITEM_BYTES: usize = 1024;
const CONDITION_PART_BYTES: usize = 128;
const MAX_CONDITION_PARTS: usize = 256;

/// When an injection begins, or that it has.
#[derive(Debug, Clone)]
pub(super) enum Phase {
    At(u64),
    /// So long after it is given. Scheduling it turns this into `At`.
    After(u64),
    When(Condition),
    Standing {
        end_ms: Option<u64>,
    },
}

/// What an injection does to one of the things that it names.
#[derive(Debug, Clone)]
pub(super) struct Target {
    /// Its position among the injection's targets, as they were at first.
    pub(super) number: usize,
    pub(super) subject: Subject,
    pub(super) cell: usize,
    pub(super) fault: InjectedFault,
}

/// An injection that stands or waits.
#[derive(Debug, Clone)]
pub(crate) struct Scheduled {
    pub(super) id: u32,
    pub(super) text: String,
    /// Those that are used up leave it while it stands.
    pub(super) targets: Vec<Target>,
    pub(super) phase: Phase,
    pub(super) duration_ms: Option<u64>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct InjectionSchedule {
    items: BTreeMap<u32, Scheduled>,
    /// The time at which an injection begins or ends, and its number.
    timers: BTreeSet<(u64, u32)>,
    /// The injections that may begin or end after any cycle.
    polled: BTreeSet<u32>,
    /// The search key of each text, and its number.
    by_words: BTreeSet<(String, u32)>,
    /// Drive, fault and number of each fault that stands until it is reset.
    trips: BTreeSet<(usize, u8, u32)>,
    /// The search keys of the last injections that have ended by themselves.
    past: VecDeque<String>,
    /// How many targets all injections have together.
    pub(super) target_count: usize,
    /// The last number given out.
    pub(super) last_id: u32,
    /// The cells in which an injection has delayed messages.
    pub(super) delaying_cells: BTreeSet<usize>,
}

/// A text in lower case with a blank after each word, so that the first words of a text are a prefix of its key.
fn search_key(text: &str) -> String {
    text.split_whitespace().map(|word| word.to_ascii_lowercase() + " ").collect()
}

/// Whether `undo` with these words finds the injection with this text.
#[cfg(feature = "daemon")]
pub(crate) fn starts_with_words(text: &str, words: &str) -> bool {
    search_key(text).starts_with(&search_key(words))
}

impl Scheduled {
    pub(super) fn is_standing(&self) -> bool {
        matches!(self.phase, Phase::Standing { .. })
    }

    pub(crate) fn first_subject(&self) -> Option<Subject> {
        self.targets.first().map(|target| target.subject)
    }

    fn timer(&self) -> Option<(u64, u32)> {
        match self.phase {
            Phase::At(ms) | Phase::Standing { end_ms: Some(ms) } => Some((ms, self.id)),
            Phase::After(_) | Phase::When(_) | Phase::Standing { end_ms: None } => None,
        }
    }

    fn is_polled(&self) -> bool {
        match self.phase {
            Phase::When(_) => true,
            Phase::Standing { .. } => self.targets.iter().any(|it| it.fault.can_be_spent()),
            Phase::At(_) | Phase::After(_) => false,
        }
    }

    /// The drive and the fault of each trip that it causes.
    pub(super) fn trips(&self) -> impl Iterator<Item = (usize, u8)> {
        self.targets.iter().filter_map(|target| match target.fault {
            InjectedFault::Drive(drive, DriveDefect::Trip { fault, .. }) => Some((drive, fault)),
            _ => None,
        })
    }

    fn standing_trips(&self) -> impl Iterator<Item = (usize, u8, u32)> {
        self.trips().filter(|_| self.is_standing()).map(|(drive, fault)| (drive, fault, self.id))
    }

    fn bytes(&self) -> usize {
        let parts = match self.phase {
            Phase::When(_) => self.text.len().min(MAX_CONDITION_PARTS),
            Phase::At(_) | Phase::After(_) | Phase::Standing { .. } => 0,
        };
        // The text is kept as it is, as its search key, and in its condition.
        ITEM_BYTES * self.targets.len() + 3 * self.text.len() + parts * CONDITION_PART_BYTES
    }
}

impl InjectionSchedule {
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// The injections in the order of their numbers.
    pub(super) fn items(&self) -> impl Iterator<Item = &Scheduled> {
        self.items.values()
    }

    pub(super) fn get(&self, id: u32) -> Option<&Scheduled> {
        self.items.get(&id)
    }

    pub(super) fn insert(&mut self, item: Scheduled) {
        self.timers.extend(item.timer());
        self.trips.extend(item.standing_trips());
        self.target_count += item.targets.len();
        self.by_words.insert((search_key(&item.text), item.id));
        if item.is_polled() {
            self.polled.insert(item.id);
        }
        self.items.insert(item.id, item);
    }

    pub(super) fn remove(&mut self, id: u32) -> Option<Scheduled> {
        let item = self.items.remove(&id)?;
        if let Some(timer) = item.timer() {
            self.timers.remove(&timer);
        }
        self.target_count -= item.targets.len();
        for trip in item.standing_trips() {
            self.trips.remove(&trip);
        }
        self.by_words.remove(&(search_key(&item.text), id));
        self.polled.remove(&id);
        Some(item)
    }

    /// How many cycles may run before an injection's time comes.
    pub(crate) fn horizon(&self, now_ms: u64) -> u64 {
        self.timers.first().map_or(u64::MAX, |&(ms, _)| ms.saturating_sub(now_ms).max(1))
    }

    fn polled(&self) -> impl Iterator<Item = &Scheduled> {
        self.polled.iter().filter_map(|&id| self.get(id))
    }

    /// The conditions for which injections wait.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.polled().filter_map(|item| match &item.phase {
            Phase::When(condition) => Some(condition),
            Phase::At(_) | Phase::After(_) | Phase::Standing { .. } => None,
        })
    }

    /// The standing faults that end once they are used up, each with its cell.
    pub(crate) fn spendable(&self) -> impl Iterator<Item = (usize, FaultId)> {
        self.polled().filter(|item| item.is_standing()).flat_map(|item| {
            let targets = item.targets.iter().filter(|target| target.fault.can_be_spent());
            targets.map(|it| (it.cell, FaultId { injection: item.id, target: it.number }))
        })
    }

    /// The injections whose time has come join the polled ones, so that all act in the order of their numbers.
    pub(super) fn expire_timers(&mut self, now_ms: u64) {
        while let Some(&(ms, id)) = self.timers.first()
            && ms <= now_ms
        {
            self.timers.pop_first();
            self.polled.insert(id);
        }
    }

    pub(super) fn next_polled(&self, after: Bound<u32>) -> Option<u32> {
        self.polled.range((after, Bound::Unbounded)).next().copied()
    }

    /// The oldest standing injection of this fault on this drive.
    pub(super) fn first_trip(&self, drive: usize, fault: u8) -> Option<u32> {
        self.trips.range((drive, fault, 0)..=(drive, fault, u32::MAX)).next().map(|&(.., id)| id)
    }

    /// The numbers of the injections whose text starts with these words, in order.
    pub(super) fn starting_with(&self, words: &str) -> Vec<u32> {
        let key = search_key(words);
        let from_key = self.by_words.range((key.clone(), 0)..);
        let found = from_key.take_while(|(own, _)| !key.is_empty() && own.starts_with(&key));
        let mut ids: Vec<_> = found.map(|&(_, id)| id).collect();
        ids.sort_unstable();
        ids
    }

    pub(super) fn remember(&mut self, ended: &Scheduled) {
        self.past.truncate(REMEMBERED - 1);
        self.past.push_front(search_key(&ended.text));
    }

    pub(super) fn remembers(&self, words: &str) -> bool {
        let key = search_key(words);
        !key.is_empty() && self.past.iter().any(|past| past.starts_with(&key))
    }

    /// About the memory that a copy of the schedule takes.
    pub(crate) fn bytes(&self) -> usize {
        let past: usize = self.past.iter().map(String::len).sum();
        past + self.items().map(Scheduled::bytes).sum::<usize>()
    }
}
