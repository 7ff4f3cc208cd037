//! The drive as the interpreter's host.

use vdrive_ipos::keywords::{Reading, ScomObject, ScomState, Storage, SystemEvent};
use vdrive_ipos::{
    Command, Dialect, Host, Interpreter, Program, ProgramError, Progress, SourceLine, Var,
};

use super::{HostState, memory, movilink, system_values, travel};
use crate::codes::status_bits::Signals;
use crate::parameters::choices::{Choices, Response};
use crate::parameters::{H, P, Param};
use crate::services::{Outdated, Parts};

/// The interpreter's host: a view of the drive for the time that the program runs.
#[derive(Debug)]
pub(super) struct DriveHost<'a> {
    pub(super) parts: &'a mut Parts,
    pub(super) state: &'a mut HostState,
    /// The direction in which the machine's weight would turn the shaft.
    pub(super) pull: Option<f64>,
}

impl Host for DriveHost<'_> {
    fn dialect(&self) -> &Dialect {
        &self.parts.setup.spec().dialect
    }

    #[inline]
    fn rates(&self) -> [u32; 3] {
        let extra = |task| self.parts.parameters.raw(P::TaskSpeed.at(task)).cast_unsigned();
        [1 + extra(0), 2 + extra(1), self.parts.setup.task_3_rate]
    }

    #[inline(always)]
    fn read(&self, var: Var) -> i32 {
        memory::read(self.parts, var)
    }

    #[inline(always)]
    fn write(&mut self, var: Var, value: i32) {
        memory::write(self.parts, var, value);
    }

    #[inline]
    fn memory(&mut self) -> &mut [i32; Var::COUNT] {
        self.parts.variables.ram()
    }

    fn is_plain_to_read(&self, var: Var) -> bool {
        !Param::is_behind(var.number()) && var.number() < self.dialect().variables
    }

    fn is_plain_to_write(&self, var: Var) -> bool {
        memory::is_plain_to_write(self.parts, var)
    }

    fn holds(&self, event: SystemEvent) -> bool {
        let probes = &self.state.probes;
        match event {
            SystemEvent::Always => true,
            SystemEvent::Standstill => self.parts.status.signals().contains(Signals::STANDSTILL),
            SystemEvent::Turning => !self.parts.status.signals().contains(Signals::STANDSTILL),
            SystemEvent::NotInPosition => {
                !self.parts.status.signals().contains(Signals::IN_POSITION)
            }
            SystemEvent::Probe1 => probes.has_latched(0),
            SystemEvent::NoProbe1 => !probes.has_latched(0),
            SystemEvent::Probe2 => probes.has_latched(1),
            SystemEvent::NoProbe2 => !probes.has_latched(1),
        }
    }

    fn has_fault(&self) -> bool {
        self.parts.faults.active().is_some()
    }

    #[inline(always)]
    fn system_value(&self, reading: Reading) -> Option<i32> {
        system_values::value(self.parts, reading)
    }

    #[inline]
    fn is_on_its_way(&self) -> bool {
        !self.parts.outdated.intersects(Outdated::POSITIONING | Outdated::STATUS)
            && !self.parts.status.signals().contains(Signals::IN_POSITION)
    }

    fn execute(&mut self, command: Command, waited_ms: u64) -> Result<Progress, ProgramError> {
        let is_new = waited_ms == 0;
        self.state.has_services |= matches!(
            command,
            Command::Get(_, Reading::Cam)
                | Command::Movilink(_)
                | Command::MovOn
                | Command::TouchProbe(_)
        );
        match command {
            Command::Get(first, reading) => {
                system_values::get(self.parts, &mut self.state.cams, first, reading)?
            }
            Command::Set(setting, first) => system_values::set(self.parts, setting, first)?,
            Command::FaultReaction(number, reaction) => {
                let fault = self
                    .parts
                    .setup
                    .model
                    .fault(number)
                    .ok_or(ProgramError::Illegal("there is no such fault"))?;
                self.parts.faults.set_response(
                    fault,
                    Response::from_code(reaction as i32),
                    &mut self.parts.parameters,
                );
                self.parts.outdate();
            }
            Command::Memorize(Storage::StoreAll | Storage::StoreData) => {
                self.parts.variables.store();
                self.state.eeprom_writes.count(self.parts.setup.spec(), self.parts.time_ms)?;
            }
            Command::Memorize(Storage::LoadAll | Storage::LoadData) => self.parts.variables.load(),
            // The program that runs is always the one that is stored.
            Command::Memorize(_) => {}
            Command::AxisStop(how) => return travel::stop(self.parts, how, self.pull),
            Command::TouchProbe(control) => {
                self.state.probes.command(control, self.parts.terminals.levels())
            }
            Command::Movilink(first) => {
                return movilink::run(self.parts, self.state, first, waited_ms);
            }
            Command::Reference(how) => return travel::reference(self.parts, how, is_new),
            Command::GoAbsolute(wait_mode, to) => {
                return travel::go(self.parts, wait_mode, to, 0, is_new);
            }
            Command::GoRelative(wait_mode, by) => {
                let target = self.parts.variables.get(H::TARGET_POSITION);
                return travel::go(self.parts, wait_mode, by, target, is_new);
            }
            Command::Scom(kind, first) => {
                let is_receiving = u32::from(kind == ScomObject::Receive);
                self.state.scom_definitions =
                    self.state.scom_definitions.wrapping_add(is_receiving);
                return self.state.scom.define(self.parts, kind, first, waited_ms);
            }
            Command::ScomOn => self.state.scom.switch(self.parts, ScomState::Start1)?,
            Command::ScomState(state) => self.state.scom.switch(self.parts, state)?,
            Command::MovCom(first) => self.state.movcom.define(self.parts, first)?,
            Command::MovOn => self.state.movcom.switch_on(),
        }
        Ok(Progress::Done)
    }

    fn is_observed(&self) -> bool {
        self.state.observer.is_some()
    }

    fn observe(
        &mut self,
        interpreter: &Interpreter,
        program: &Program,
        task: usize,
        address: usize,
    ) {
        if let Some(observer) = &mut self.state.observer {
            observer.note(self.parts, interpreter, program, task, address);
        }
    }

    fn report(&mut self, error: ProgramError, line: Option<&SourceLine>) {
        memory::report(self.parts, error, line);
    }
}
