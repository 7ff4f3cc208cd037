//! A parameter file as one model takes it: the drive's own directory, limits and defaults.

use std::collections::BTreeMap;

use vdrive_bus::movilink::parameter::Refusal;

use super::catalog::Catalog;
use super::definition::Param;
use super::list::{Address, Entry, Meaning, ParameterList};
use super::unit::Unit;

/// A speed or a share acts up to so many times the table's limit, since the B series has wider
/// ranges than the table. Other values size buffers or divide, and stay within the table's.
const WIDEST: i32 = 2;

#[derive(Debug, PartialEq, Eq)]
pub struct OwnParameters {
    pub(crate) list: ParameterList,
    /// The model's parameter behind each entry.
    params: Vec<Option<Param>>,
    by_place: BTreeMap<Address, usize>,
    by_slot: BTreeMap<usize, usize>,
    variables: u16,
}

impl OwnParameters {
    /// `variables` is how many the model has.
    pub(crate) fn new(list: ParameterList, catalog: &Catalog, variables: u16) -> Self {
        let entries = || list.entries.iter();
        let params: Vec<_> =
            entries().map(|entry| entry.param().filter(|it| it.exists_on(catalog))).collect();
        let by_place = entries().zip(0..).filter_map(|(it, at)| Some((it.place()?, at))).collect();
        let slots = params.iter().zip(0..).filter_map(|(it, at)| Some(((*it)?.slot(), at)));
        Self { by_slot: slots.collect(), list, params, by_place, variables }
    }

    pub(crate) fn entry(&self, at: usize) -> &Entry {
        &self.list.entries[at]
    }

    pub(crate) fn param(&self, at: usize) -> Option<Param> {
        self.params[at]
    }

    /// Whether the model has nothing behind the entry, so that it is only stored and served.
    pub(crate) fn is_foreign(&self, at: usize) -> bool {
        match self.entry(at).meaning {
            Meaning::Variable(variable) => variable.number() >= self.variables,
            _ => self.params[at].is_none(),
        }
    }

    pub(crate) fn foreign(&self) -> impl Iterator<Item = usize> {
        (0..self.params.len()).filter(|&at| self.is_foreign(at))
    }

    /// The position of the entry at an address.
    pub(crate) fn at(&self, address: Address) -> Option<usize> {
        self.by_place.get(&address).copied()
    }

    pub(crate) fn of(&self, param: Param) -> Option<&Entry> {
        self.by_slot.get(&param.slot()).map(|&at| self.entry(at))
    }

    /// Whether a parameter that the list does not have at its usual index is found there.
    pub(crate) fn leaves_in_place(&self, param: Param) -> bool {
        !self.list.is_complete && self.of(param).is_none()
    }

    /// The first index after `index` that the list has.
    pub(crate) fn next_index(&self, index: u16) -> Option<u16> {
        let first = Address::from(index.checked_add(1)?);
        let mut later = self.by_place.range(first..).map(|(address, _)| address);
        later.find(|address| address.subindex == 0).map(|address| address.index)
    }
}

/// Refuses a value that lies outside the entry's own limits.
pub(crate) fn check_limits(entry: &Entry, raw: i32) -> Result<(), Refusal> {
    match entry.limits().filter(|_| !entry.shows(raw)) {
        Some((_, max)) if entry.widen(raw) > max => Err(Refusal::TooLarge),
        Some((min, _)) if entry.widen(raw) < min => Err(Refusal::TooSmall),
        _ => Ok(()),
    }
}

/// Works like [`Param::check`] with the entry's own limits. For a value that the real drive takes
/// and vdrive cannot act on, it gives the one that vdrive works with.
pub(crate) fn check(
    entry: &Entry,
    param: Param,
    catalog: &Catalog,
    raw: i32,
) -> Result<i32, Refusal> {
    if !param.is_uncoded(raw) {
        check_limits(entry, raw)?;
    }
    // A value without a sign may be larger than any that vdrive can hold.
    let signed = entry.widen(raw).min(i32::MAX.into()) as i32;
    let refusal = match param.check(catalog, signed) {
        Ok(held) => return Ok(held),
        Err(refusal) => refusal,
    };
    let nearest = nearest(param, catalog, signed);
    let is_taken = match refusal {
        Refusal::TooLarge | Refusal::TooSmall if entry.limits().is_some() => true,
        Refusal::TooLarge | Refusal::TooSmall => entry.shows(raw) && nearest == raw,
        Refusal::NotImplemented => entry.shows(raw),
        _ => entry.shows(raw) && entry.limits().is_some(),
    };
    if is_taken { Ok(nearest) } else { Err(refusal) }
}

fn nearest(param: Param, catalog: &Catalog, raw: i32) -> i32 {
    let (min, max) = param.limits(catalog);
    match param.unit() {
        Unit::Choice(_) => param.default(catalog),
        Unit::Rpm | Unit::Percent => {
            raw.clamp(min.min(min.saturating_mul(WIDEST)), max.saturating_mul(WIDEST))
        }
        _ => {
            let inside = raw.clamp(min, max);
            inside - inside % param.definition().step
        }
    }
}
