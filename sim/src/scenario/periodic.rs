//! The telegrams that a scenario repeats.

use std::collections::{BTreeMap, BTreeSet};

use super::Telegram;
use crate::ids::Medium;
use crate::rig::Rig;

/// The periodic telegrams, indexed by time and by name so that a line or a cycle costs the same
/// with any number of drives.
#[derive(Debug, Clone, Default)]
pub(super) struct PeriodicTelegrams<'a> {
    /// The telegrams in the order of their lines, which is their order within a cycle. One that has
    /// ended is `None`.
    all: Vec<Option<Periodic<'a>>>,
    due: BTreeSet<Due>,
    /// Positions in `all`, by the name in lower case of each drive, gateway or bus that they may
    /// reach.
    by_name: BTreeMap<String, Vec<usize>>,
}

#[derive(Debug, Clone, Copy)]
struct Periodic<'a> {
    telegram: &'a Telegram,
    period_ms: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    time_ms: u64,
    position: usize,
}

/// The name of the drive, gateway or bus in the telegram's `send` line.
pub(super) fn addressee<'a>(rig: &'a Rig, telegram: &'a Telegram) -> &'a str {
    match telegram {
        Telegram::Words(name, _) => name,
        Telegram::Can(bus, _) => rig.directory().name_of(Medium::from(*bus)),
        Telegram::Rs485(line, _) => rig.directory().name_of(Medium::from(*line)),
    }
}

/// Returns the name in lower case. For a drive, the names of its buses come with it.
fn with_buses(rig: &Rig, name: &str) -> Vec<String> {
    let links = rig.directory().find_drive(name).into_iter().flat_map(|drive| &drive.links);
    let buses = links.map(|link| rig.directory().name_of(link.medium));
    buses.chain([name]).map(str::to_ascii_lowercase).collect()
}

impl<'a> PeriodicTelegrams<'a> {
    /// Repeats a telegram that has just been sent.
    pub(super) fn add(&mut self, rig: &Rig, telegram: &'a Telegram, now_ms: u64, period_ms: u64) {
        let position = self.all.len();
        self.all.push(Some(Periodic { telegram, period_ms }));
        self.due.insert(Due { time_ms: now_ms + period_ms, position });
        let name = addressee(rig, telegram);
        let names = match telegram {
            Telegram::Words(..) => with_buses(rig, name),
            Telegram::Can(..) | Telegram::Rs485(..) => vec![name.to_ascii_lowercase()],
        };
        for name in names {
            self.by_name.entry(name).or_default().push(position);
        }
    }

    pub(super) fn end_replaced_by(&mut self, rig: &Rig, new: &Telegram) {
        self.end_where(&addressee(rig, new).to_ascii_lowercase(), |old| new.replaces(old));
    }

    /// Ends the periodic telegrams to a drive or a gateway, or on a bus.
    pub(super) fn end_for(&mut self, rig: &Rig, name: &str) {
        let is_for_it =
            |it: &Telegram| it.targets(rig).iter().any(|target| target.eq_ignore_ascii_case(name));
        for key in with_buses(rig, name) {
            self.end_where(&key, is_for_it);
        }
    }

    fn end_where(&mut self, key: &str, is_meant: impl Fn(&Telegram) -> bool) {
        if let Some(positions) = self.by_name.get_mut(key) {
            positions.retain(|&position| {
                self.all[position].take_if(|periodic| is_meant(periodic.telegram));
                self.all[position].is_some()
            });
        }
    }

    pub(super) fn next_due_ms(&self) -> Option<u64> {
        self.due.first().map(|due| due.time_ms)
    }

    /// Returns the next telegram that is due now, and schedules it again after its period.
    pub(super) fn take_due(&mut self, now_ms: u64) -> Option<&'a Telegram> {
        while self.next_due_ms()? <= now_ms {
            let Due { position, .. } = self.due.pop_first()?;
            if let Some(Periodic { telegram, period_ms }) = self.all[position] {
                self.due.insert(Due { time_ms: now_ms + period_ms, position });
                return Some(telegram);
            }
        }
        None
    }
}
