//! P807 and P806: a keypad carries one drive's settings and program to another (IPOSplus manual 20.2.3).

use std::sync::Arc;

use vdrive_ipos::Program;

use crate::drive::Drive;
use crate::parameters::{Flags, Memory, P, Param};
use crate::variables::H;
use crate::{access, program};

/// What P807 has copied.
#[derive(Debug)]
pub struct KeypadCopy {
    parameters: Vec<(Param, i32)>,
    variables: Vec<(H, i32)>,
    program: Option<Arc<Program>>,
}

/// Does what a write to P806 or P807 asks for. An error is `cause; cure`.
pub(crate) fn follow(drive: &mut Drive, param: Param) -> Result<(), String> {
    let is_copy = matches!(param.row, P::CopyToKeypad | P::CopyFromKeypad);
    if !is_copy || drive.parameters.raw(param) == 0 {
        return Ok(());
    }
    drive.parameters.set(param, 0, Memory::Ram);
    if param.row == P::CopyFromKeypad {
        return copy_to(drive);
    }
    copy_from(drive);
    Ok(())
}

/// P807. It leaves out what a factory reset keeps, so that no two drives get one address (assumed).
fn copy_from(drive: &mut Drive) {
    let is_copied = |param: &Param| !param.is(Flags::READ_ONLY | Flags::ACTION | Flags::KEPT);
    let parameters = Param::of(drive.setup.model).filter(is_copied);
    let variables = (0..).map_while(H::new);
    drive.keypad = Some(Arc::new(KeypadCopy {
        parameters: parameters.map(|param| (param, drive.parameters.raw(param))).collect(),
        variables: variables.map_while(|it| Some((it, drive.variables.stored(it)?))).collect(),
        program: program::loaded(drive).cloned(),
    }));
}

/// P806. The program is left stopped. After an error nothing has changed.
fn copy_to(drive: &mut Drive) -> Result<(), String> {
    let copy = drive.keypad.clone();
    let copy = copy.ok_or("the keypad holds nothing; first set P807=yes on the drive to copy")?;
    let mut changed = drive.clone();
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
    if let Some(copied) = &copy.program {
        program::install(&mut changed, copied.clone());
    }
    *drive = changed;
    Ok(())
}

impl KeypadCopy {
    pub fn program(&self) -> Option<&Arc<Program>> {
        self.program.as_ref()
    }
}

impl Drive {
    /// What its keypad holds.
    pub fn keypad(&mut self) -> &mut Option<Arc<KeypadCopy>> {
        &mut self.keypad
    }
}
