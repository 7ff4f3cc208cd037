//! The shape of a row of the parameter table, and the handle of one parameter.

use std::fmt;

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_ipos::Var;

use super::catalog::{Catalog, Models};
use super::choices::Support;
use super::digest::BUSY_ROWS;
use super::table::{P, TABLE};
use super::unit::Unit;

const MAX_INSTANCES: usize = 8;

bitflags::bitflags! {
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Flags: u8 {
        const READ_ONLY = 1;
        const NEEDS_INHIBIT = 1 << 1;
        const IGNORES_LOCK = 1 << 2;
        /// A factory reset keeps the value.
        const KEPT = 1 << 3;
        /// A write starts an action, and is never stored.
        const ACTION = 1 << 4;
        /// The value is stored and checked, but has no effect in vdrive. A display with this flag
        /// never changes.
        const NO_EFFECT = 1 << 5;
        /// The row's two instances are those of parameter sets 1 and 2.
        const PER_SET = 1 << 6;
    }
}

/// The P-number and the MOVILINK index under which one instance of a row is found.
#[derive(Debug, Clone, Copy)]
struct Address {
    number: Option<u16>,
    index: Option<u16>,
}

/// A row of the parameter table: one parameter, or several instances that are alike, such as both
/// sets of a ramp or eight terminals.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Definition {
    /// The name, in which `#` stands for the instance's number, counted from `first_label`.
    name: &'static str,
    first_label: u8,
    addresses: [Address; MAX_INSTANCES],
    pub(super) instances: u8,
    /// Further P-numbers of the first instance.
    pub(crate) aliases: &'static [u16],
    pub(crate) subindex: u8,
    /// The IPOS variable that is the same value.
    pub(crate) variable: Option<u16>,
    pub(crate) unit: Unit,
    /// The quantity and conversion index, where they are not those of the row's unit.
    scaling: Option<(u8, i8)>,
    pub(crate) min: i32,
    pub(crate) max: i32,
    pub(crate) step: i32,
    /// The factory value of each instance. The last one also serves for any further instances.
    defaults: &'static [i32],
    other_defaults: (Models, &'static [i32]),
    /// What commissioning leaves in place of the default.
    pub(crate) commissioned: Option<i32>,
    pub(crate) flags: Flags,
    pub(crate) models: Models,
}

const fn row(
    number: Option<u16>,
    index: Option<u16>,
    name: &'static str,
    unit: Unit,
) -> Definition {
    Definition {
        name,
        first_label: 0,
        addresses: [Address { number, index }; MAX_INSTANCES],
        instances: 1,
        aliases: &[],
        subindex: 0,
        variable: None,
        unit,
        scaling: None,
        min: -i32::MAX,
        max: i32::MAX,
        step: 1,
        defaults: &[0],
        other_defaults: (Models::empty(), &[]),
        commissioned: None,
        flags: Flags::empty(),
        models: Models::INVERTERS,
    }
}

pub(super) const fn p(number: u16, index: u16, name: &'static str, unit: Unit) -> Definition {
    row(Some(number), Some(index), name, unit)
}

/// A parameter whose index is not known.
pub(super) const fn by_number(number: u16, name: &'static str, unit: Unit) -> Definition {
    row(Some(number), None, name, unit)
}

/// A parameter of which neither number nor index is known. Its name is its signal.
pub(super) const fn by_name(name: &'static str, unit: Unit) -> Definition {
    row(None, None, name, unit)
}

/// A value that has no P-number.
pub(super) const fn by_index(index: u16, name: &'static str, unit: Unit) -> Definition {
    row(None, Some(index), name, unit)
}

impl Definition {
    pub(super) const fn range(self, min: i32, max: i32) -> Self {
        Self { min, max, ..self }
    }

    pub(super) const fn scaled_as(self, quantity: u8, conversion: i8) -> Self {
        Self { scaling: Some((quantity, conversion)), ..self }
    }

    pub(super) const fn step(self, step: i32) -> Self {
        Self { step, ..self }
    }

    pub(super) const fn default(self, defaults: &'static [i32]) -> Self {
        Self { defaults, ..self }
    }

    /// Gives these models other defaults. A row has one such exception; a further model's value
    /// goes into its `Catalog::presets`.
    pub(super) const fn default_on(self, models: Models, defaults: &'static [i32]) -> Self {
        Self { other_defaults: (models, defaults), ..self }
    }

    pub(super) const fn commissioned(self, raw: i32) -> Self {
        Self { commissioned: Some(raw), ..self }
    }

    pub(super) const fn is(self, flags: Flags) -> Self {
        Self { flags: self.flags.union(flags), ..self }
    }

    /// Gives the row to these models in place of `Models::INVERTERS`.
    pub(super) const fn only(self, models: Models) -> Self {
        Self { models, ..self }
    }

    /// Gives the row to these models too.
    pub(super) const fn also_on(self, models: Models) -> Self {
        Self { models: self.models.union(models), ..self }
    }

    pub(super) const fn aliases(self, aliases: &'static [u16]) -> Self {
        Self { aliases, ..self }
    }

    pub(super) const fn subindex(self, subindex: u8) -> Self {
        Self { subindex, ..self }
    }

    pub(super) const fn variable(self, variable: u16) -> Self {
        Self { variable: Some(variable), ..self }
    }

    /// Adds one more instance.
    pub(super) const fn and(mut self, number: u16, index: u16) -> Self {
        self.addresses[self.instances as usize] =
            Address { number: Some(number), index: Some(index) };
        self.instances += 1;
        self
    }

    /// Adds the instance for parameter set 2.
    pub(super) const fn set2(self, number: u16, index: u16) -> Self {
        self.and(number, index).is(Flags::PER_SET)
    }

    /// Extends the row to this many instances at consecutive numbers and indices, labelled from
    /// `first_label` on.
    pub(super) const fn consecutive(mut self, instances: u8, first_label: u8) -> Self {
        const fn next(value: Option<u16>) -> Option<u16> {
            match value {
                Some(value) => Some(value + 1),
                None => None,
            }
        }
        while self.instances < instances {
            let Address { number, index } = self.addresses[self.instances as usize - 1];
            self.addresses[self.instances as usize] =
                Address { number: next(number), index: next(index) };
            self.instances += 1;
        }
        Self { first_label, ..self }
    }
}

/// Where each row's values start in a store; the last entry is their total. The rows that are read
/// in every cycle come first, so that they share a few cache lines.
const SLOT_OF: [u16; TABLE.len() + 1] = {
    const UNPLACED: u16 = u16::MAX;
    let (mut slots, mut total, mut at) = ([UNPLACED; TABLE.len() + 1], 0, 0);
    while at < BUSY_ROWS.len() + TABLE.len() {
        let row = if at < BUSY_ROWS.len() { BUSY_ROWS[at] as usize } else { at - BUSY_ROWS.len() };
        if slots[row] == UNPLACED {
            slots[row] = total;
            total += TABLE[row].instances as u16;
        }
        at += 1;
    }
    slots[TABLE.len()] = total;
    slots
};

/// The row behind each variable. It is a table, since a program looks up every variable that it
/// touches.
static ROW_OF_VARIABLE: [Option<P>; Var::COUNT] = {
    let mut rows = [None; Var::COUNT];
    let mut row = 0;
    while row < TABLE.len() {
        if let Some(variable) = TABLE[row].variable {
            rows[variable as usize] = Some(P::ALL[row]);
        }
        row += 1;
    }
    rows
};

pub(super) const SLOTS: usize = SLOT_OF[TABLE.len()] as usize;

/// One parameter: a row and one of its instances.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Param {
    pub(crate) row: P,
    pub(crate) instance: u8,
}

impl P {
    pub(crate) const fn at(self, instance: usize) -> Param {
        Param { row: self, instance: instance as u8 }
    }

    /// The instance that counts in parameter set 1 or 2.
    #[inline(always)]
    pub(super) fn in_set(self, is_second: bool) -> Param {
        self.at(usize::from(is_second && Param::from(self).is(Flags::PER_SET)))
    }
}

impl From<P> for Param {
    fn from(row: P) -> Self {
        row.at(0)
    }
}

impl Param {
    /// The parameters of all models.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let instances = |&row: &P| {
            (0..TABLE[row as usize].instances).map(move |instance| Self { row, instance })
        };
        P::ALL.iter().flat_map(instances)
    }

    pub(crate) fn of(catalog: &Catalog) -> impl Iterator<Item = Self> {
        Self::all().filter(move |param| param.exists_on(catalog))
    }

    pub(crate) fn by_number(number: u16) -> Option<Self> {
        let is_alias = |param: &Self| param.definition().aliases.contains(&number);
        Self::all().find(|param| param.number() == Some(number) || is_alias(param))
    }

    pub(crate) fn by_index(catalog: &Catalog, index: u16) -> Option<Self> {
        Self::of(catalog).find(|param| param.index() == Some(index))
    }

    /// Whether a variable is a parameter by another name, on any model.
    #[inline]
    pub(crate) const fn is_behind(variable: u16) -> bool {
        ROW_OF_VARIABLE[variable as usize].is_some()
    }

    pub(crate) fn by_variable(catalog: &Catalog, variable: u16) -> Option<Self> {
        let param = Self::from((*ROW_OF_VARIABLE.get(usize::from(variable))?)?);
        param.exists_on(catalog).then_some(param)
    }

    pub(crate) fn definition(self) -> &'static Definition {
        &TABLE[self.row as usize]
    }

    pub(super) fn slot(self) -> usize {
        usize::from(SLOT_OF[self.row as usize]) + usize::from(self.instance)
    }

    pub(crate) fn exists_on(self, catalog: &Catalog) -> bool {
        catalog.is_in(self.definition().models)
    }

    pub(crate) fn is(self, flags: Flags) -> bool {
        self.definition().flags.intersects(flags)
    }

    pub(crate) fn unit(self) -> Unit {
        self.definition().unit
    }

    /// The answer to the service "read scaling".
    pub(crate) fn scaling_word(self) -> u32 {
        match self.definition().scaling {
            Some((quantity, conversion)) => u32::from_be_bytes([0, 0, quantity, conversion as u8]),
            None => self.unit().scaling_word(),
        }
    }

    pub(crate) fn number(self) -> Option<u16> {
        self.definition().addresses[usize::from(self.instance)].number
    }

    pub(crate) fn index(self) -> Option<u16> {
        self.definition().addresses[usize::from(self.instance)].index
    }

    pub(crate) fn subindex(self) -> u8 {
        self.definition().subindex
    }

    pub(crate) fn name(self) -> String {
        let Definition { name, first_label, .. } = self.definition();
        let name = name.replace('#', &(first_label + self.instance).to_string());
        if self.is(Flags::PER_SET) { format!("{name}, set {}", self.instance + 1) } else { name }
    }

    /// The factory value.
    pub(crate) fn default(self, catalog: &Catalog) -> i32 {
        if let Some(&(_, raw)) = catalog.presets.iter().find(|preset| preset.0 == self) {
            return raw;
        }
        let Definition { defaults, other_defaults: (models, others), .. } = *self.definition();
        let defaults = if catalog.is_in(models) { others } else { defaults };
        defaults.get(usize::from(self.instance)).or(defaults.last()).copied().unwrap_or(0)
    }

    /// The least and the greatest raw value that a bus may write.
    pub(crate) fn limits(self, catalog: &Catalog) -> (i32, i32) {
        let Definition { unit, min, max, .. } = *self.definition();
        let max = if self.row == P::Rs485Address { catalog.last_address } else { max };
        let choices = unit.choices().iter();
        let codes = choices.filter(|c| c.has_code() && catalog.is_in(c.models)).map(|c| c.code);
        (codes.clone().min().unwrap_or(min), codes.max().unwrap_or(max))
    }

    /// Whether `raw` is our own number for a choice, which only its name may select.
    pub(crate) fn is_uncoded(self, raw: i32) -> bool {
        self.unit().choice(raw).is_some_and(|choice| !choice.has_code())
    }

    /// The value that writing `raw` would leave, whatever state the drive is in.
    pub(crate) fn check(self, catalog: &Catalog, raw: i32) -> Result<i32, Refusal> {
        if let Some(choice) = self.unit().choice(raw).filter(|choice| catalog.is_in(choice.models))
        {
            return match choice.support {
                Support::Yes | Support::NoEffect => Ok(raw),
                Support::Absent => Err(Refusal::NotImplemented),
            };
        }
        let (min, max) = self.limits(catalog);
        let step = self.definition().step;
        if raw > max {
            Err(Refusal::TooLarge)
        } else if raw < min {
            Err(Refusal::TooSmall)
        } else if !self.unit().choices().is_empty() {
            Err(Refusal::ValueNotAllowed)
        } else if raw % step == 0 {
            Ok(raw)
        } else if self.unit().is_whole() {
            Err(Refusal::ValueNotAllowed)
        } else {
            // Rounding away from zero is assumed, so that a short timeout never becomes "off".
            Ok((raw / step + raw.signum()) * step)
        }
    }
}

/// Prints the number, like `P130`, or the index where there is no number.
impl fmt::Display for Param {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.number(), self.index()) {
            (Some(number), _) => write!(f, "P{number:03}"),
            (None, Some(index)) => write!(f, "index {index}"),
            (None, None) => f.write_str(self.definition().name),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn no_number_or_index_is_used_twice() {
        let (mut numbers, mut indices) = (BTreeSet::new(), BTreeSet::new());
        for param in Param::all() {
            let aliases = param.definition().aliases.iter().copied();
            for number in param.number().into_iter().chain(aliases) {
                assert!(numbers.insert(number), "P{number}");
            }
            assert!(param.index().is_none_or(|index| indices.insert(index)), "{param}");
        }
    }
}
