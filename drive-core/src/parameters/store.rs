//! The values of one drive's parameters.

use std::collections::BTreeMap;

use super::catalog::Catalog;
use super::choices::{Choices, Mode, PositionSource};
use super::definition::{Flags, Param};
use super::digest::Digest;
use super::served::{Served, ServedValues};
use super::table::P;
use super::values::Values;
use crate::types::seldom::Seldom;
use crate::types::state::Loop;

/// Where a write goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Memory {
    Ram,
    RamAndEeprom,
}

/// A key that changes whenever the values in force do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Revision(u64);

impl Revision {
    pub(crate) const NEVER: Self = Self(u64::MAX);
}

/// The fields that every cycle uses come first, to share a few cache lines.
#[derive(Debug, Clone)]
#[repr(C)]
pub(crate) struct Parameters {
    changes: u64,
    /// Whether parameter set 2 is in use.
    second_set: bool,
    /// The EEPROM has changed since somebody last cleared this.
    has_stored: bool,
    digest: Digest,
    ram: Values,
    /// The EEPROM's values where they differ from the RAM's, which is seldom.
    eeprom: Vec<(Param, i32)>,
    served: Seldom<ServedValues>,
}

// The getters are inlined, so that the slot and the unit of a named row become constants.
impl Parameters {
    /// The factory values, with the changes that commissioning makes.
    pub(crate) fn commissioned(catalog: &Catalog) -> Self {
        let mut ram = Values::default();
        for param in Param::all() {
            ram[param.slot()] = param.definition().commissioned.unwrap_or(param.default(catalog));
        }
        let (eeprom, digest, served) = (Vec::new(), Digest::of(&ram, false), Seldom::default());
        Self { ram, eeprom, served, changes: 0, digest, second_set: false, has_stored: false }
    }

    pub(crate) fn share_memory(&mut self, other: &Self) {
        self.ram.share_pages(&other.ram);
    }

    pub(crate) fn is_second_set(&self) -> bool {
        self.second_set
    }

    pub(crate) fn has_stored(&self) -> bool {
        self.has_stored
    }

    /// Returns whether the EEPROM has changed since the last call.
    pub(crate) fn take_stored(&mut self) -> bool {
        std::mem::take(&mut self.has_stored)
    }

    pub(crate) fn select_set(&mut self, is_second: bool) {
        if std::mem::replace(&mut self.second_set, is_second) != is_second {
            self.note_change();
        }
    }

    /// The encoder that P941 selects.
    pub(crate) fn position_source(&self) -> PositionSource {
        self.digest.position_source
    }

    /// Whether the mode in force is one with IPOS.
    pub(crate) fn is_positioning_mode(&self) -> bool {
        self.control_loop() == Loop::Position
    }

    pub(crate) fn revision(&self) -> Revision {
        Revision(self.changes)
    }

    pub(crate) fn digest(&self) -> &Digest {
        &self.digest
    }

    /// P700 or P701, whichever is in force.
    pub(crate) fn mode(&self) -> Mode {
        self.digest.mode
    }

    pub(crate) fn control_loop(&self) -> Loop {
        self.digest.control_loop
    }

    fn note_change(&mut self) {
        self.changes += 1;
        self.digest = Digest::of(&self.ram, self.second_set);
    }

    /// The instance of a row that is in force.
    #[inline(always)]
    pub(crate) fn active(&self, row: P) -> Param {
        row.in_set(self.second_set)
    }

    #[inline(always)]
    pub(crate) fn raw(&self, param: Param) -> i32 {
        self.ram[param.slot()]
    }

    pub(crate) fn stored(&self, param: Param) -> i32 {
        self.eeprom.iter().find(|it| it.0 == param).map_or(self.raw(param), |it| it.1)
    }

    /// A value that is only stored and served: the one in RAM, or the one in the EEPROM.
    pub(crate) fn served(&self, key: Served, memory: Memory) -> Option<i32> {
        let served = self.served.used()?;
        let values = if memory == Memory::Ram { &served.ram } else { &served.eeprom };
        values.get(&key).copied()
    }

    /// Sets a value that is only stored and served, or forgets it.
    pub(crate) fn serve(&mut self, key: Served, raw: Option<i32>, memory: Memory) {
        let put = |values: &mut BTreeMap<Served, i32>| match raw {
            Some(raw) => values.insert(key, raw),
            None => values.remove(&key),
        };
        put(&mut self.served.ram);
        if memory == Memory::RamAndEeprom {
            self.has_stored |= put(&mut self.served.eeprom) != raw;
        }
    }

    /// What a read gives. It differs from [`raw`](Self::raw) where a parameter file has let the
    /// drive take a value that vdrive cannot act on.
    pub(crate) fn shown(&self, param: Param) -> i32 {
        self.served(Served::Slot(param.slot()), Memory::Ram).unwrap_or(self.raw(param))
    }

    /// What a read gives after power-on.
    pub(crate) fn shown_stored(&self, param: Param) -> i32 {
        self.served(Served::Slot(param.slot()), Memory::RamAndEeprom).unwrap_or(self.stored(param))
    }

    /// Lets a parameter that has just been set show another value than it works with.
    pub(crate) fn show_as(&mut self, param: Param, raw: i32, memory: Memory) {
        self.serve(Served::Slot(param.slot()), Some(raw), memory);
    }

    /// The raw value in force.
    #[inline(always)]
    pub(crate) fn get(&self, row: P) -> i32 {
        self.raw(self.active(row))
    }

    /// The value in force, in its unit.
    #[inline(always)]
    pub(crate) fn number(&self, row: P) -> f64 {
        let known = self.digest.number(row);
        known.unwrap_or_else(|| self.number_at(self.active(row)))
    }

    #[inline(always)]
    pub(crate) fn number_at(&self, param: Param) -> f64 {
        param.unit().to_units(self.raw(param))
    }

    /// A time in force, in cycles.
    #[inline(always)]
    pub(crate) fn ms(&self, row: P) -> u32 {
        self.get(row).unsigned_abs()
    }

    #[inline(always)]
    pub(crate) fn is_on(&self, row: P) -> bool {
        self.get(row) != 0
    }

    #[inline(always)]
    pub(crate) fn choice<C: Choices>(&self, row: P) -> C {
        C::from_code(self.get(row))
    }

    #[inline(always)]
    pub(crate) fn choice_at<C: Choices>(&self, param: Param) -> C {
        C::from_code(self.raw(param))
    }

    /// Describes the instance in force, like `P101 is terminals`.
    pub(crate) fn describe(&self, row: P) -> String {
        let param = self.active(row);
        format!("{param} is {}", param.unit().show(self.raw(param)))
    }

    pub(crate) fn set(&mut self, param: Param, raw: i32, memory: Memory) {
        let stores = memory == Memory::RamAndEeprom && !param.is(Flags::ACTION);
        if self.served.used().is_some() {
            self.serve(Served::Slot(param.slot()), None, memory);
        }
        if raw == self.raw(param) && !stores {
            return;
        }
        let before = self.stored(param);
        let stored = if stores { raw } else { before };
        self.has_stored |= stored != before;
        self.eeprom.retain(|it| it.0 != param);
        self.eeprom.extend((stored != raw).then_some((param, stored)));
        if self.raw(param) != raw {
            self.ram[param.slot()] = raw;
            self.note_change();
        }
    }

    /// The settings whose value in RAM is not stored.
    pub(crate) fn unsaved(&self) -> impl Iterator<Item = Param> {
        let settings = Param::all().filter(|param| !param.is(Flags::READ_ONLY | Flags::ACTION));
        settings.filter(|&param| self.shown(param) != self.shown_stored(param))
    }

    pub(crate) fn reload(&mut self) {
        for (param, stored) in self.eeprom.drain(..) {
            self.ram[param.slot()] = stored;
        }
        if let Some(served) = self.served.used_mut() {
            served.ram.clone_from(&served.eeprom);
        }
        self.note_change();
    }
}
