//! P807 and P806: a keypad carries one drive's settings and program to another (IPOSplus manual
//! 20.2.3).

use std::sync::Arc;

use vdrive_ipos::Program;

use super::{Parts, access};
use crate::parameters::{Flags, H, Memory, Param};

/// What P807 has copied.
#[derive(Debug)]
pub struct KeypadCopy {
    parameters: Vec<(Param, i32)>,
    variables: Vec<(H, i32)>,
    program: Option<Arc<Program>>,
}

/// Copies the drive to the keypad (P807). It is assumed to leave out what a factory reset keeps, so
/// that no two drives get one address.
pub(crate) fn copy_from(parts: &Parts, program: Option<&Arc<Program>>) -> KeypadCopy {
    let is_copied = |param: &Param| !param.is(Flags::READ_ONLY | Flags::ACTION | Flags::KEPT);
    let parameters = Param::of(parts.setup.model.catalog()).filter(is_copied);
    let variables = (0..).map_while(H::new);
    KeypadCopy {
        parameters: parameters.map(|param| (param, parts.parameters.raw(param))).collect(),
        variables: variables.map_while(|it| Some((it, parts.variables.stored(it)?))).collect(),
        program: program.cloned(),
    }
}

/// Copies the keypad to the drive (P806), except for the program. After an error nothing has
/// changed.
pub(crate) fn copy_to(parts: &mut Parts, copy: &KeypadCopy) -> Result<(), String> {
    let mut changed = parts.clone();
    // P938 and P939 limit each other, so each is checked against the other's new value.
    for &(param, raw) in &copy.parameters {
        changed.parameters.set(param, raw, Memory::RamAndEeprom);
    }
    for &(param, raw) in &copy.parameters {
        if let Err(refusal) = access::check(&changed, param, raw) {
            let value = param.unit().show(raw);
            return Err(format!("this drive cannot take {param} = {value}: {refusal}"));
        }
    }
    for &(variable, value) in &copy.variables {
        changed.variables.set(variable, value, Memory::RamAndEeprom);
    }
    *parts = changed;
    Ok(())
}

impl KeypadCopy {
    pub fn program(&self) -> Option<&Arc<Program>> {
        self.program.as_ref()
    }
}
