//! The drive behind the one trait through which a program reaches it.

use vdrive_ipos::keywords::{ScomState, Storage, SystemEvent};
use vdrive_ipos::{
    Command, Dialect, Host, Interpreter, Program, ProgramError, Progress, SourceLine, Var,
};

use super::{eeprom, movcom, movilink, observer, scom, system_values, travel};
use crate::access::{self, Item};
use crate::drive::Drive;
use crate::event::Warning;
use crate::faults::Fault;
use crate::mqx::{self, Diagnosis};
use crate::parameters::choices::{Choices, Response};
use crate::parameters::{Memory, P, Param};
use crate::status::Signals;
use crate::supervision;
use crate::variables::H;

impl Host for Drive {
    fn dialect(&self) -> &Dialect {
        &self.setup.spec().dialect
    }

    fn rates(&self) -> [u32; 3] {
        let extra = |task| self.parameters.raw(P::TaskSpeed.at(task)).unsigned_abs();
        [1 + extra(0), 2 + extra(1), self.setup.task_3_rate]
    }

    #[inline(always)]
    fn read(&self, var: Var) -> i32 {
        if Param::is_behind(var.number()) {
            read_any(self, var)
        } else {
            self.variables.get(var.into())
        }
    }

    #[inline(always)]
    fn write(&mut self, var: Var, value: i32) {
        match self.is_plain_to_write(var) {
            true => self.variables.set(var.into(), value, Memory::Ram),
            false => write_any(self, var, value),
        }
    }

    fn memory(&mut self) -> &mut [i32; Var::COUNT] {
        self.variables.ram()
    }

    fn is_plain_to_read(&self, var: Var) -> bool {
        !Param::is_behind(var.number()) && var.number() < self.dialect().variables
    }

    fn is_plain_to_write(&self, var: Var) -> bool {
        access::is_plain(var.into()) && var.number() < self.dialect().variables
    }

    fn inputs(&self) -> u16 {
        self.variables.get(H::INPUT_LEVELS_A) as u16
    }

    fn holds(&self, event: SystemEvent) -> bool {
        let probes = &self.ipos.probes;
        match event {
            SystemEvent::Always => true,
            SystemEvent::Standstill => self.signals.contains(Signals::STANDSTILL),
            SystemEvent::Turning => !self.signals.contains(Signals::STANDSTILL),
            SystemEvent::NotInPosition => !self.signals.contains(Signals::IN_POSITION),
            SystemEvent::Probe1 => probes.has_latched(0),
            SystemEvent::NoProbe1 => !probes.has_latched(0),
            SystemEvent::Probe2 => probes.has_latched(1),
            SystemEvent::NoProbe2 => !probes.has_latched(1),
        }
    }

    fn has_fault(&self) -> bool {
        self.faults.active().is_some()
    }

    fn take_probe_edge(&mut self) -> bool {
        std::mem::take(&mut self.ipos.probes.is_new)
    }

    fn execute(&mut self, command: Command, waited_ms: u64) -> Result<Progress, ProgramError> {
        let is_new = waited_ms == 0;
        match command {
            Command::Get(first, reading) => system_values::get(self, first, reading)?,
            Command::Set(setting, first) => system_values::set(self, setting, first)?,
            Command::FaultReaction(number, reaction) => {
                let fault = Fault::new(self.setup.model, number)
                    .ok_or(ProgramError::Illegal("there is no such fault"))?;
                self.faults.set_response(
                    fault,
                    Response::from_code(reaction as i32),
                    &mut self.parameters,
                );
            }
            Command::Memorize(Storage::StoreAll | Storage::StoreData) => {
                self.variables.store();
                eeprom::count_write(self)?;
            }
            Command::Memorize(Storage::LoadAll | Storage::LoadData) => self.variables.load(),
            // The program that runs is always the one that is stored.
            Command::Memorize(_) => {}
            Command::AxisStop(how) => return travel::stop(self, how),
            Command::TouchProbe(control) => self.ipos.probes.command(control),
            Command::Movilink(first) => return movilink::run(self, first, waited_ms),
            Command::Reference(how) => return travel::reference(self, how, is_new),
            Command::GoAbsolute(wait_mode, to) => {
                return travel::go(self, (wait_mode, to), 0, is_new);
            }
            Command::GoRelative(wait_mode, by) => {
                let target = self.variables.get(H::TARGET_POSITION);
                return travel::go(self, (wait_mode, by), target, is_new);
            }
            Command::Scom(kind, first) => return scom::define(self, kind, first, waited_ms),
            Command::ScomOn => scom::switch(self, ScomState::Start1)?,
            Command::ScomState(state) => scom::switch(self, state)?,
            Command::MovCom(first) => movcom::define(self, first)?,
            Command::MovOn => self.ipos.movcom.switch_on(),
        }
        Ok(Progress::Done)
    }

    fn is_observed(&self) -> bool {
        self.ipos.observer.is_some()
    }

    fn observe(
        &mut self,
        interpreter: &Interpreter,
        program: &Program,
        task: usize,
        address: usize,
    ) {
        if self.is_observed() {
            observer::note(self, interpreter, program, task, address);
        }
    }

    fn report(&mut self, error: ProgramError, place: Option<&SourceLine>) {
        let has_diagnosis = self.setup.spec().has_program_diagnosis;
        let error = if has_diagnosis && error == ProgramError::LACKING {
            mqx::illegal(self, Diagnosis::Lacking)
        } else {
            error
        };
        let (cause, fault) = match error {
            ProgramError::Illegal(cause) => (cause, Some(Fault::IPOS_ILLEGAL)),
            ProgramError::Overflow(cause) => (cause, Some(Fault::IPOS_INDEX)),
            ProgramError::Watchdog => ("the watchdog has run down", Some(Fault::WATCHDOG)),
            ProgramError::Silent(cause) => (cause, None),
        };
        self.events.warn(Warning::Program(place.cloned(), cause));
        if let Some(fault) = fault {
            supervision::raise_for(self, fault, place.cloned(), cause);
        }
    }
}

#[cold]
fn read_any(drive: &Drive, var: Var) -> i32 {
    Item::of_variable(drive.setup.model, var.into()).read(drive)
}

/// The parameter lock does not bind a program.
#[cold]
fn write_any(drive: &mut Drive, var: Var, value: i32) {
    if let Err(error) = drive.dialect().variable(var.number()) {
        return drive.report(error, None);
    }
    let item = Item::of_variable(drive.setup.model, var.into());
    if let Err(refusal) = access::store(drive, item, value, Memory::Ram) {
        drive.events.warn(Warning::NotWritten(var.into(), refusal));
    }
}

/// The variables of a command's structure.
pub(super) fn read_block<const N: usize>(
    drive: &Drive,
    first: Var,
) -> Result<[i32; N], ProgramError> {
    drive.dialect().variable(usize::from(first.number()) + N - 1)?;
    Ok(std::array::from_fn(|at| first.offset(at).map_or(0, |var| drive.read(var))))
}

#[inline]
pub(super) fn write_block(
    drive: &mut Drive,
    first: Var,
    offset: usize,
    values: &[i32],
) -> Result<(), ProgramError> {
    drive.dialect().variable(usize::from(first.number()) + offset + values.len() - 1)?;
    for (var, &value) in (offset..).filter_map(|at| first.offset(at)).zip(values) {
        drive.write(var, value);
    }
    Ok(())
}
