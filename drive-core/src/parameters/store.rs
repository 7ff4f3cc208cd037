//! The values of one drive's parameters.

use super::choices::Choices;
use super::definition::{Flags, Param, SLOTS};
use super::table::P;
use crate::model::Model;

/// Where a write goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Memory {
    Ram,
    RamAndEeprom,
}

#[derive(Debug, Clone)]
pub(crate) struct Parameters {
    ram: [i32; SLOTS],
    eeprom: [i32; SLOTS],
    /// Whether parameter set 2 is in use.
    pub(crate) second_set: bool,
    /// The EEPROM has changed since somebody last cleared this.
    pub(crate) has_stored: bool,
}

impl Parameters {
    /// Factory values, as commissioning leaves them.
    pub(crate) fn commissioned(model: Model) -> Self {
        let mut values = [0; SLOTS];
        for param in Param::all() {
            values[param.slot()] = param.definition().commissioned.unwrap_or(param.default(model));
        }
        Self { ram: values, eeprom: values, second_set: false, has_stored: false }
    }

    /// The instance of a row that is in force.
    pub(crate) fn active(&self, row: P) -> Param {
        row.at(usize::from(self.second_set && Param::from(row).is(Flags::PER_SET)))
    }

    pub(crate) fn raw(&self, param: Param) -> i32 {
        self.ram[param.slot()]
    }

    pub(crate) fn stored(&self, param: Param) -> i32 {
        self.eeprom[param.slot()]
    }

    /// The raw value in force.
    pub(crate) fn get(&self, row: P) -> i32 {
        self.raw(self.active(row))
    }

    /// The value in force, in its unit.
    pub(crate) fn number(&self, row: P) -> f64 {
        self.number_at(self.active(row))
    }

    pub(crate) fn number_at(&self, param: Param) -> f64 {
        param.unit().to_units(self.raw(param))
    }

    /// A time in force, in cycles.
    pub(crate) fn ms(&self, row: P) -> u32 {
        self.get(row).unsigned_abs()
    }

    pub(crate) fn is_on(&self, row: P) -> bool {
        self.get(row) != 0
    }

    pub(crate) fn choice<C: Choices>(&self, row: P) -> C {
        C::from_code(self.get(row))
    }

    pub(crate) fn choice_at<C: Choices>(&self, param: Param) -> C {
        C::from_code(self.raw(param))
    }

    /// `P101 is terminals`, for the instance in force.
    pub(crate) fn describe(&self, row: P) -> String {
        let param = self.active(row);
        format!("{param} is {}", param.unit().show(self.raw(param)))
    }

    pub(crate) fn set(&mut self, param: Param, raw: i32, memory: Memory) {
        self.ram[param.slot()] = raw;
        if memory == Memory::RamAndEeprom && !param.is(Flags::ACTION) {
            self.has_stored |= std::mem::replace(&mut self.eeprom[param.slot()], raw) != raw;
        }
    }

    /// The parameters whose value in RAM is not stored.
    pub(crate) fn unsaved(&self) -> impl Iterator<Item = Param> {
        Param::all().filter(|&param| self.raw(param) != self.stored(param))
    }

    pub(crate) fn reload(&mut self) {
        self.ram = self.eeprom;
    }

    pub(crate) fn factory_reset(&mut self, model: Model) {
        for param in Param::all().filter(|param| !param.is(Flags::KEPT | Flags::ACTION)) {
            self.set(param, param.default(model), Memory::RamAndEeprom);
        }
    }
}
