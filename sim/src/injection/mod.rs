//! Injected faults: when each begins and ends.

mod parse;
mod schedule;

use std::ops::Bound;

use crate::Error;
use crate::cell::Input;
use crate::cell::log::Subject;
use crate::cell::noise::{DriveDefect, InjectedFault};
use crate::condition::Condition;
use crate::recording::Entry;
use crate::rig::{Boundary, Rig};
pub(crate) use schedule::InjectionSchedule;

const MOST_INJECTIONS: usize = 10_000;
/// For the delayed messages of the whole rig.
const MAX_DELAYED_BYTES: usize = 128 << 20;

/// A fault that has been injected, and has not ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Injection {
    pub id: u32,
    pub text: String,
    /// False while it waits for its time or its condition.
    pub has_begun: bool,
}

#[derive(Debug, Clone)]
enum Phase {
    At(u64),
    After(u64),
    When(Condition),
    /// With the time at which it ends by itself.
    Standing(Option<u64>),
}

#[derive(Debug, Clone)]
pub(crate) struct Item {
    id: u32,
    text: String,
    target: Subject,
    cell: usize,
    trouble: InjectedFault,
    phase: Phase,
    duration_ms: Option<u64>,
}

impl Item {
    fn public(&self) -> Injection {
        let has_begun = matches!(self.phase, Phase::Standing(_));
        Injection { id: self.id, text: self.text.clone(), has_begun }
    }
}

impl Rig {
    /// Injects a fault, such as `axis1 jam when axis1.position > 4096`, and returns its number.
    pub fn inject(&self, text: &str) -> Result<u32, Error> {
        let mut item = parse::injection(self, text)?;
        let mut boundary = self.boundary.lock();
        // One that is used up ends with the next cycle, or now if its place is needed.
        let is_full = boundary.schedule.len() >= MOST_INJECTIONS;
        let spent = is_full.then(|| boundary.schedule.items().find(|old| self.is_spent(old)));
        let spent_id = spent.flatten().map(|old| old.id);
        if is_full && spent_id.is_none() {
            return Err(Error::Refused(format!("{MOST_INJECTIONS} injections stand; undo some")));
        }
        match item.phase {
            Phase::After(ms) => item.phase = Phase::At(self.time_ms() + ms),
            Phase::At(ms) if ms < self.time_ms() => {
                let now = crate::time::seconds(self.time_ms());
                return Err(Error::Refused(format!("that time has passed; it is {now} now")));
            }
            _ => {}
        }
        let id = boundary.schedule.count.wrapping_add(1);
        (item.id, boundary.schedule.count) = (id, id);
        if let InjectedFault::Messages(filter) = &mut item.trouble {
            filter.random = oorandom::Rand32::new(self.seed << 32 | u64::from(id));
        }
        boundary.note(|| Entry::Inject(item.text.clone()));
        if let Some(spent_id) = spent_id {
            self.end_if_due(&mut boundary, spent_id);
        }
        if let InjectedFault::Drive(drive, DriveDefect::Trip { fault, .. }) = item.trouble {
            // An earlier fault that has been reset must go, or it would pass for this one.
            while let Some(old) = boundary.schedule.first_trip(drive, fault)
                && self.is_spent(old)
            {
                let old_id = old.id;
                self.end_if_due(&mut boundary, old_id);
            }
        }
        boundary.schedule.insert(item);
        self.begin_if_due(&mut boundary, id);
        self.end_if_due(&mut boundary, id);
        Ok(id)
    }

    /// Ends injections, and returns them. `which` is a number, `all`, or the first words of their text.
    pub fn undo(&self, which: &str) -> Result<Vec<Injection>, Error> {
        let (which, mut boundary) = (which.trim(), self.boundary.lock());
        let (number, is_all) = (which.parse::<u32>().ok(), which.eq_ignore_ascii_case("all"));
        let schedule = &mut boundary.schedule;
        let meant = match number {
            Some(number) => vec![number],
            None if is_all => schedule.items().map(|item| item.id).collect(),
            None => schedule.starting_with(which),
        };
        let ended: Vec<_> = meant.into_iter().filter_map(|id| schedule.remove(id)).collect();
        // One that has ended by itself is no error.
        let has_stood = match number {
            Some(number) => (1..=schedule.count).contains(&number),
            None => schedule.remembers(which),
        };
        if ended.is_empty() && !is_all && !has_stood {
            let cure = "give its number, its first words, or `all`";
            return Err(Error::Unknown(format!("no injection `{which}` stands; {cure}")));
        }
        boundary.note(|| Entry::Undo(which.to_owned()));
        ended.iter().for_each(|item| self.switch(&mut boundary, item, false));
        Ok(ended.iter().map(Item::public).collect())
    }

    /// The injections that stand or wait.
    pub fn injections(&self) -> Vec<Injection> {
        self.injections_where(|_| true)
    }

    /// Those that stand or wait, of a drive and of its buses.
    #[doc(hidden)]
    pub fn injections_about(&self, drive: &str) -> Result<Vec<Injection>, Error> {
        Ok(self.injections_on(Subject::Drive(self.drive(drive)?.number)))
    }

    /// Those on a drive, a gateway or a bus, and on the buses of a drive or a gateway.
    pub(crate) fn injections_on(&self, subject: Subject) -> Vec<Injection> {
        let buses = self.buses_of(subject);
        self.injections_where(|item| item.target == subject || buses.contains(&item.target))
    }

    fn injections_where(&self, is_wanted: impl Fn(&Item) -> bool) -> Vec<Injection> {
        let boundary = self.boundary.lock();
        let items = boundary.schedule.items().filter(|item| is_wanted(item));
        items.filter(|item| !self.is_spent(item)).map(Item::public).collect()
    }

    fn is_spent(&self, item: &Item) -> bool {
        matches!(item.phase, Phase::Standing(_))
            && item.trouble.can_be_spent()
            && self.cells[item.cell].lock().is_spent(item.id)
    }

    /// Begins and ends what is due after a cycle, in the order of the injections' numbers.
    pub(crate) fn apply_due(&self, boundary: &mut Boundary) {
        boundary.schedule.expire_timers(self.time_ms());
        let mut after = Bound::Unbounded;
        while let Some(id) = boundary.schedule.next_polled(after) {
            self.begin_if_due(boundary, id);
            self.end_if_due(boundary, id);
            after = Bound::Excluded(id);
        }
    }

    fn begin_if_due(&self, boundary: &mut Boundary, id: u32) {
        let now_ms = self.time_ms();
        let is_due = boundary.schedule.get(id).is_some_and(|item| match item.phase {
            Phase::At(ms) => ms <= now_ms,
            Phase::When(ref condition) => self.is_met(condition),
            Phase::After(_) | Phase::Standing(_) => false,
        });
        if is_due && let Some(mut item) = boundary.schedule.remove(id) {
            item.phase = Phase::Standing(item.duration_ms.map(|ms| now_ms + ms));
            if item.trouble.delays_messages() {
                self.make_room_for_delays(boundary, item.cell);
            }
            self.switch(boundary, &item, true);
            boundary.schedule.insert(item);
        }
    }

    fn end_if_due(&self, boundary: &mut Boundary, id: u32) {
        let is_due = boundary.schedule.get(id).is_some_and(|item| {
            matches!(item.phase, Phase::Standing(Some(ms)) if ms <= self.time_ms())
                || self.is_spent(item)
        });
        if is_due && let Some(item) = boundary.schedule.remove(id) {
            self.switch(boundary, &item, false);
            boundary.schedule.remember(&item);
        }
    }

    /// Cells step in parallel, so each has a fixed share: a common pool would make runs differ. The
    /// shares halve whenever the number of cells doubles.
    fn make_room_for_delays(&self, boundary: &mut Boundary, new_cell: usize) {
        let cells = &mut boundary.schedule.delaying_cells;
        let old_shares = cells.len().next_power_of_two();
        if !cells.insert(new_cell) {
            return;
        }
        let shares = cells.len().next_power_of_two();
        let changed =
            if shares == old_shares { vec![new_cell] } else { Vec::from_iter(cells.clone()) };
        for number in changed {
            let mut cell = self.cells[number].lock();
            cell.set_share_of_delays(MAX_DELAYED_BYTES / shares);
            self.keep(boundary.recorder.as_mut(), &mut cell.log);
        }
    }

    fn switch(&self, boundary: &mut Boundary, item: &Item, is_on: bool) {
        if let Phase::Standing(_) = item.phase {
            let (Item { id, text, trouble, .. }, mut cell) = (item, self.cells[item.cell].lock());
            let verb = if is_on { "begins" } else { "ends" };
            cell.log.tell(item.target, "injection", format!("injection {id} {verb}: {text}"));
            let input =
                if is_on { Input::Inflict { id: *id, trouble } } else { Input::Lift { id: *id } };
            self.apply(boundary.recorder.as_mut(), &mut cell, input);
        }
    }

    /// An error unless this is an injection for this rig.
    pub(crate) fn check_injection(&self, text: &str) -> Result<(), Error> {
        parse::injection(self, text).map(drop)
    }
}
