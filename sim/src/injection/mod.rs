//! Injected faults: when each begins and ends.

mod parse;

use std::collections::VecDeque;

use crate::Error;
use crate::cell::Input;
use crate::cell::log::Subject;
use crate::cell::noise::Trouble;
use crate::condition::Condition;
use crate::recording::Entry;
use crate::rig::{Boundary, Rig};

const MOST_INJECTIONS: usize = 10_000;
const REMEMBERED: usize = 100;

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
    trouble: Trouble,
    phase: Phase,
    duration_ms: Option<u64>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Agenda {
    items: Vec<Item>,
    /// The texts of the last ones that have ended by themselves.
    past: VecDeque<String>,
    /// The last number given out.
    count: u32,
}

impl Agenda {
    /// How many cycles may run before something may be due.
    pub(crate) fn horizon(&self, now_ms: u64) -> u64 {
        let wait = |item: &Item| match item.phase {
            Phase::Standing(_) if item.trouble.can_be_spent() => 1,
            Phase::At(ms) | Phase::Standing(Some(ms)) => ms.saturating_sub(now_ms).max(1),
            Phase::Standing(None) => u64::MAX,
            Phase::After(_) | Phase::When(_) => 1,
        };
        self.items.iter().map(wait).min().unwrap_or(u64::MAX)
    }
}

impl Item {
    fn public(&self) -> Injection {
        let has_begun = matches!(self.phase, Phase::Standing(_));
        Injection { id: self.id, text: self.text.clone(), has_begun }
    }
}

fn starts_with(text: &str, words: &str) -> bool {
    let mut own = text.split_whitespace();
    let is_next = |word| own.next().is_some_and(|it| it.eq_ignore_ascii_case(word));
    !words.is_empty() && words.split_whitespace().all(is_next)
}

impl Rig {
    /// Injects a fault, such as `axis1 jam when axis1.position > 4096`, and returns its number.
    pub fn inject(&self, text: &str) -> Result<u32, Error> {
        let mut item = parse::injection(self, text)?;
        let mut boundary = self.boundary.lock();
        if boundary.agenda.items.len() >= MOST_INJECTIONS {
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
        let id = boundary.agenda.count.wrapping_add(1);
        (item.id, boundary.agenda.count) = (id, id);
        if let Trouble::Messages(filter) = &mut item.trouble {
            filter.random = oorandom::Rand32::new(self.seed << 32 | u64::from(id));
        }
        boundary.note(|| Entry::Inject(item.text.clone()));
        boundary.agenda.items.push(item);
        self.attend(&mut boundary);
        Ok(id)
    }

    /// Ends injections, and returns them. `which` is a number, `all`, or the first words of their text.
    pub fn undo(&self, which: &str) -> Result<Vec<Injection>, Error> {
        let (which, mut boundary) = (which.trim(), self.boundary.lock());
        let (number, is_all) = (which.parse::<u32>().ok(), which.eq_ignore_ascii_case("all"));
        let is_meant = |item: &Item| match number {
            Some(number) => item.id == number,
            None => is_all || starts_with(&item.text, which),
        };
        let Agenda { items, past, count } = &mut boundary.agenda;
        let ended: Vec<_> = items.extract_if(.., |item| is_meant(item)).collect();
        // One that has ended by itself is no error.
        let has_stood = match number {
            Some(number) => (1..=*count).contains(&number),
            None => past.iter().any(|text| starts_with(text, which)),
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
        let own = Subject::Drive(self.drive(drive)?.number);
        let buses = self.buses_of(own);
        Ok(self.injections_where(|item| item.target == own || buses.contains(&item.target)))
    }

    fn injections_where(&self, is_wanted: impl Fn(&Item) -> bool) -> Vec<Injection> {
        let boundary = self.boundary.lock();
        let items = boundary.agenda.items.iter().filter(|item| is_wanted(item));
        items.filter(|item| !self.is_spent(item)).map(Item::public).collect()
    }

    fn is_spent(&self, item: &Item) -> bool {
        matches!(item.phase, Phase::Standing(_))
            && item.trouble.can_be_spent()
            && self.cells[item.cell].lock().is_spent(item.id)
    }

    /// Begins and ends what is due.
    pub(crate) fn attend(&self, boundary: &mut Boundary) {
        let (now_ms, mut items) = (self.time_ms(), std::mem::take(&mut boundary.agenda.items));
        items.retain_mut(|item| {
            let begins = match item.phase {
                Phase::At(ms) => ms <= now_ms,
                Phase::When(ref condition) => self.is_met(condition),
                _ => false,
            };
            if begins {
                item.phase = Phase::Standing(item.duration_ms.map(|ms| now_ms + ms));
                self.switch(boundary, item, true);
            }
            // A fault that has been reset must go, or it would pass for the next of its number.
            let ends = matches!(item.phase, Phase::Standing(Some(ms)) if ms <= now_ms)
                || self.is_spent(item);
            if ends {
                self.switch(boundary, item, false);
                let past = &mut boundary.agenda.past;
                past.truncate(REMEMBERED - 1);
                past.push_front(std::mem::take(&mut item.text));
            }
            !ends
        });
        boundary.agenda.items = items;
    }

    fn switch(&self, boundary: &mut Boundary, item: &Item, is_on: bool) {
        if let Phase::Standing(_) = item.phase {
            let (Item { id, text, trouble, .. }, mut cell) = (item, self.cells[item.cell].lock());
            let verb = if is_on { "begins" } else { "ends" };
            cell.log.tell(item.target, "injection", format!("injection {id} {verb}: {text}"));
            let input =
                if is_on { Input::Inflict { id: *id, trouble } } else { Input::Lift { id: *id } };
            self.apply(boundary.tape.as_mut(), &mut cell, input);
        }
    }

    /// An error unless this is an injection for this rig.
    pub(crate) fn check_injection(&self, text: &str) -> Result<(), Error> {
        parse::injection(self, text).map(drop)
    }
}
