//! Loading, starting, stopping and observing a drive's program.

use std::sync::Arc;

use vdrive_ipos::{Program, SourceLine};

use super::Drive;
use crate::parameters::P;
use crate::parameters::choices::TaskControl;
use crate::types::power::Power;

pub use crate::host::{Observer, Stop};

/// What can be done with a drive's program.
#[derive(Debug, Clone)]
pub enum Action {
    /// Stores a program in place of the last, stopped. Variables keep their values.
    Load(Arc<Program>),
    /// Starts task 1, or lets it go on.
    Start,
    /// Ends every task. The next start is from the first line.
    Stop,
}

/// Why an action cannot be done.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ActionError {
    #[error("the drive is off; first set power=mains or power=24v")]
    Off,
    #[error("the drive has no program; load one first")]
    NoProgram,
    #[error("this model runs no programs")]
    NoIpos,
    #[error("IPOS is not enabled; first set ipos_enable=on")]
    Disabled,
}

/// Gives a drive its program before [`Drive::start`].
pub fn install(drive: &mut Drive, program: Arc<Program>) {
    drive.parts.disturb();
    drive.ipos.install(program);
}

pub fn act(drive: &mut Drive, action: &Action) -> Result<(), ActionError> {
    if drive.parts.power == Power::Off {
        return Err(ActionError::Off);
    } else if !drive.parts.setup.model.runs_programs() {
        return Err(ActionError::NoIpos);
    }
    drive.parts.disturb();
    let is_enabled = drive.parts.parameters.is_on(P::IposEnable);
    match action {
        Action::Load(_) | Action::Start if !is_enabled => return Err(ActionError::Disabled),
        Action::Load(program) => drive.ipos.install(program.clone()),
        Action::Start | Action::Stop if loaded(drive).is_none() => {
            return Err(ActionError::NoProgram);
        }
        Action::Start => drive.ipos.control(TaskControl::Start),
        Action::Stop => drive.ipos.control(TaskControl::Halt),
    }
    Ok(())
}

pub fn loaded(drive: &Drive) -> Option<&Arc<Program>> {
    drive.ipos.program()
}

/// The debugger's observer, or `None` while there is none.
pub fn observer(drive: &mut Drive) -> &mut Option<Box<Observer>> {
    drive.parts.wake();
    drive.ipos.observer()
}

pub fn name(drive: &Drive) -> Option<&str> {
    loaded(drive).map(|program| program.name())
}

/// Where each task is; `None` for one that does not run.
pub fn task_lines(drive: &Drive) -> [Option<&SourceLine>; 3] {
    let can_run = drive.parts.power != Power::Off && drive.parts.parameters.is_on(P::IposEnable);
    if can_run { drive.ipos.task_lines() } else { [None; 3] }
}

impl Stop {
    /// The drive as it is between two cycles.
    pub fn of(drive: &Drive) -> Self {
        Self::between_cycles(&drive.parts, task_lines(drive))
    }
}
