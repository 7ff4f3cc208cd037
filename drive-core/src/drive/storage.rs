//! What comes into a drive's EEPROM other than by a client's write: presets, images and the keypad.

use std::sync::Arc;

use vdrive_bus::movilink::parameter::Refusal;

use super::Drive;
use crate::codes::event::Warning;
use crate::parameters::{H, Memory, P, Param, Parameters};
use crate::services::item::Item;
use crate::services::keypad::{self, KeypadCopy};
use crate::services::{Parts, access, foreign};

impl Drive {
    /// Whether anything has been stored since this was last asked.
    pub(crate) fn take_stored(&mut self) -> bool {
        let Parts { parameters, variables, faults, .. } = self.parts.untracked();
        parameters.take_stored() | variables.take_stored() | faults.take_stored()
    }

    /// Stores a value before the start, free of the lock, the inhibit rule and side effects.
    /// Returns the value as the drive holds it.
    pub(crate) fn store(&mut self, item: Item, raw: i32) -> Result<i32, Refusal> {
        match item {
            Item::Parameter(param) => {
                let held = access::check(&self.parts, param, raw)?;
                access::hold(&mut self.parts, param, raw, held, Memory::RamAndEeprom);
                Ok(self.parts.parameters.shown(param))
            }
            Item::Variable(variable) => {
                self.parts.variables.set(variable, raw, Memory::RamAndEeprom);
                Ok(raw)
            }
        }
    }

    /// Works like [`store`](Self::store) for an entry that only the parameter file has.
    pub(crate) fn store_foreign(&mut self, at: usize, raw: i32) -> Result<(), Refusal> {
        foreign::store(&mut self.parts, at, raw, Memory::RamAndEeprom)
    }

    /// Works like [`store`](Self::store), and adds the warnings that the author of a rig needs.
    pub(crate) fn preset(&mut self, item: Item, raw: i32) -> Result<(), Refusal> {
        let before = item.param().map(|param| self.parts.parameters.shown(param));
        let held = self.store(item, raw)?;
        let Item::Parameter(param) = item else { return Ok(()) };
        if before != Some(held) {
            access::warn_if_no_effect(&mut self.parts, param, held);
        }
        // This is only a warning here, since rigs of earlier releases still have to open.
        if access::is_misplaced_thermistor(param, held) {
            let text = "a real MOVITRAC B takes the TF signal only at DI05";
            self.parts.events.warn(Warning::Text(text));
        }
        Ok(())
    }

    /// Puts a value back into the fault memory. Returns `None` if the memory has no such parameter,
    /// or cannot hold the value.
    pub(crate) fn store_in_fault_memory(&mut self, param: Param, raw: i32) -> Option<()> {
        self.parts.faults.restore(param, raw)
    }

    /// Gives the drive the parameters and the stored variables of a new one, and returns its old
    /// parameters.
    pub(crate) fn clear_storage(&mut self) -> Parameters {
        for variable in (0..).map_while(H::new).take_while(|it| it.is_storable()) {
            self.parts.variables.set(variable, 0, Memory::RamAndEeprom);
        }
        let new = self.parts.setup.model.commissioned();
        std::mem::replace(&mut self.parts.parameters, new)
    }

    /// What the drive's keypad holds.
    pub fn keypad(&mut self) -> &mut Option<Arc<KeypadCopy>> {
        &mut self.keypad
    }

    /// Carries out a write to P806 or P807. An error is `cause; remedy`.
    pub(crate) fn work_keypad(&mut self, param: Param) -> Result<(), String> {
        let is_copy = matches!(param.row, P::CopyToKeypad | P::CopyFromKeypad);
        if !is_copy || self.parts.parameters.raw(param) == 0 {
            return Ok(());
        }
        self.parts.parameters.set(param, 0, Memory::Ram);
        if param.row == P::CopyToKeypad {
            self.keypad = Some(Arc::new(keypad::copy_from(&self.parts, self.ipos.program())));
            return Ok(());
        }
        let copy = self.keypad.as_ref();
        let copy =
            copy.ok_or("the keypad holds nothing; first set P807=yes on the drive to copy")?;
        keypad::copy_to(&mut self.parts, copy)?;
        if let Some(program) = copy.program() {
            self.ipos.install(program.clone());
        }
        Ok(())
    }
}
