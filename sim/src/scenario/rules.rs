//! The `always` lines of a test. After a step, only the rules that it can have broken are checked.

use std::collections::{BTreeMap, BTreeSet};

use crate::condition::Condition;
use crate::file::source::Span;
use crate::rig::Rig;

pub(super) type Rule<'a> = (&'a Span, &'a Condition);

#[derive(Debug, Clone, Default)]
pub(super) struct AlwaysRules<'a> {
    all: Vec<Rule<'a>>,
    /// For each cell, the positions in `all` of the rules that read its signals.
    by_cell: BTreeMap<usize, Vec<usize>>,
    /// The number of rules, from the first on, that have been checked since the whole rig last
    /// changed.
    checked: usize,
    /// The checked rules whose cells have changed since their check.
    touched: BTreeSet<usize>,
}

impl<'a> AlwaysRules<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn add(&mut self, rule: Rule<'a>) {
        for cell in rule.1.signals.cells() {
            self.by_cell.entry(cell).or_default().push(self.all.len());
        }
        self.all.push(rule);
    }

    pub(super) fn conditions(&self) -> impl Iterator<Item = &'a Condition> {
        self.all.iter().map(|rule| rule.1)
    }

    pub(super) fn touch_all(&mut self) {
        self.checked = 0;
        self.touched.clear();
    }

    /// Marks for checking the rules that a change to what has this name can have broken.
    pub(super) fn touch(&mut self, rig: &Rig, name: &str) {
        let directory = rig.directory();
        if directory.subjects_named(name).next().is_none() {
            // A list or a pattern of names may reach any cell.
            return self.touch_all();
        }
        let cells = directory.subjects_named(name).filter_map(|it| directory.cell_of(it));
        let positions = cells.filter_map(|cell| self.by_cell.get(&cell)).flatten();
        self.touched.extend(positions.filter(|&&position| position < self.checked));
    }

    /// Checks the rules that need it, and returns the first that does not hold.
    pub(super) fn find_broken(&mut self, rig: &Rig) -> Option<Rule<'a>> {
        let unchecked = std::mem::replace(&mut self.checked, self.all.len())..self.all.len();
        let positions = std::mem::take(&mut self.touched).into_iter().chain(unchecked);
        positions.map(|position| self.all[position]).find(|rule| !rule.1.holds(rig))
    }
}
