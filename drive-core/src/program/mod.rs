//! The drive's IPOS program, and the drive as that program sees it.

mod cams;
mod eeprom;
mod host;
mod link_backlog;
mod movcom;
pub(crate) mod movilink;
mod observer;
mod probes;
pub(crate) mod scom;
mod system_values;
mod travel;

use std::sync::Arc;

use vdrive_ipos::{Interpreter, Program, SourceLine};

use crate::cache::fetch;
use crate::control::Power;
use crate::drive::Drive;
use crate::model::WordLayout;
use crate::parameters::P;
use crate::parameters::choices::TaskControl;
use crate::ports;
use cams::Cams;
use eeprom::EepromWrites;
use movcom::Movcom;
use movilink::Links;
pub use observer::{Observer, Stop};
use probes::Probes;
use scom::Scom;
use vdrive_plant::interface::Feedback;

#[derive(Debug, Clone)]
pub(crate) struct Ipos {
    program: Option<Arc<Program>>,
    observer: Option<Box<Observer>>,
    /// `None` only while it runs, when it needs the whole drive.
    interpreter: Option<Box<Interpreter>>,
    /// Whether a fault reset starts the program again. A user's stop outlasts it.
    pub(crate) is_wanted: bool,
    probes: Probes,
    cams: Cams,
    scom: Scom,
    links: Links,
    eeprom_writes: EepromWrites,
    pub(crate) movcom: Movcom,
    /// False from the end of a program's communication until the next cycle has tidied up.
    was_active: bool,
}

impl Ipos {
    pub(crate) fn new() -> Self {
        Self {
            program: None,
            observer: None,
            interpreter: Some(Box::default()),
            is_wanted: false,
            probes: Probes::default(),
            cams: Cams::default(),
            scom: Scom::default(),
            links: Links::default(),
            eeprom_writes: EepromWrites::default(),
            movcom: Movcom::default(),
            was_active: false,
        }
    }

    pub(crate) fn prefetch(&self) {
        fetch(&self.program);
        fetch(&self.probes);
        fetch(&self.cams);
        fetch(&self.movcom);
        self.links.prefetch();
        self.scom.prefetch();
        self.interpreter.iter().for_each(|interpreter| fetch::<Interpreter>(interpreter));
    }

    pub(crate) fn control(&mut self, control: TaskControl) {
        self.is_wanted = control == TaskControl::Start;
        let Some(interpreter) = &mut self.interpreter else { return };
        match control {
            TaskControl::Start => interpreter.start(),
            TaskControl::Stop => interpreter.pause(),
            TaskControl::Halt => {
                interpreter.stop();
                self.hang_up();
            }
        }
    }

    /// Ends the communication of a program that has stopped.
    fn hang_up(&mut self) {
        (self.scom, self.links, self.movcom) = Default::default();
        self.was_active = false;
    }

    /// Ends what a program has left running in the drive.
    fn disarm(&mut self) {
        self.probes.disarm();
        self.cams = Cams::default();
    }

    /// After power-on, or after the reset of a fault.
    pub(crate) fn restart(&mut self, is_power_on: bool) {
        let starts = is_power_on || self.is_wanted;
        self.disarm();
        self.control(TaskControl::Halt);
        if starts {
            self.control(TaskControl::Start);
        }
    }
}

/// What can be done with a drive's program.
#[derive(Debug, Clone)]
pub enum Action {
    /// Stores it in place of the last, stopped. Variables keep their values.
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
    drive.ipos.control(TaskControl::Halt);
    drive.ipos.disarm();
    drive.ipos.program = Some(program);
    drive.ipos.observer.iter_mut().for_each(|observer| observer.forget_program());
}

pub fn act(drive: &mut Drive, action: &Action) -> Result<(), ActionError> {
    match action {
        _ if drive.power == Power::Off => return Err(ActionError::Off),
        _ if !drive.setup.model.runs_programs() => return Err(ActionError::NoIpos),
        Action::Load(_) | Action::Start if !drive.parameters.is_on(P::IposEnable) => {
            return Err(ActionError::Disabled);
        }
        Action::Load(program) => install(drive, program.clone()),
        _ if drive.ipos.program.is_none() => return Err(ActionError::NoProgram),
        Action::Start => drive.ipos.control(TaskControl::Start),
        Action::Stop => drive.ipos.control(TaskControl::Halt),
    }
    Ok(())
}

pub fn loaded(drive: &Drive) -> Option<&Arc<Program>> {
    drive.ipos.program.as_ref()
}

/// `None` while nobody looks on.
pub fn observer(drive: &mut Drive) -> &mut Option<Box<Observer>> {
    &mut drive.ipos.observer
}

pub fn name(drive: &Drive) -> Option<&str> {
    drive.ipos.program.as_deref().map(Program::name)
}

/// Where each task is; `None` for one that does not run.
pub fn places(drive: &Drive) -> [Option<&SourceLine>; 3] {
    let can_run = drive.power != Power::Off && drive.parameters.is_on(P::IposEnable);
    match (&drive.ipos.interpreter, &drive.ipos.program) {
        (Some(interpreter), Some(program)) if can_run => interpreter.task_lines(program),
        _ => [None; 3],
    }
}

/// One cycle, at its end: the program sees this cycle's values, and what it writes acts in the next.
pub(crate) fn step(drive: &mut Drive, feedback: &Feedback<'_>) {
    // Even the timers need variables.
    if drive.setup.spec().dialect.variables == 0 {
        return;
    }
    if !std::mem::replace(&mut drive.ipos.was_active, true) {
        ports::rs485::abandon(drive);
        if drive.ipos.program.is_none() && drive.setup.spec().word_layout == WordLayout::PassThrough
        {
            movcom::pass_through(drive);
        }
    }
    probes::watch(drive, &feedback.switches);
    cams::step(drive);
    movilink::step(drive);
    if drive.ipos.movcom.is_on() {
        movcom::step(drive);
    }
    let (Some(mut interpreter), program) =
        (drive.ipos.interpreter.take(), drive.ipos.program.take())
    else {
        return;
    };
    interpreter.step(program.as_deref().filter(|_| drive.parameters.is_on(P::IposEnable)), drive);
    if program.is_some() && (interpreter.is_stopped() || !drive.parameters.is_on(P::IposEnable)) {
        drive.ipos.hang_up();
    }
    (drive.ipos.interpreter, drive.ipos.program) = (Some(interpreter), program);
    scom::step(drive);
}
