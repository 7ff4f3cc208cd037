//! The drive behind the one trait through which a program reaches it.

use vdrive_ipos::keywords::{AxisStop, Storage, SystemEvent};
use vdrive_ipos::{Command, Dialect, Mishap, Place, Progress, Unit, Var};

use super::{movilink, system_values};
use crate::access::{self, Item};
use crate::control::Commands;
use crate::drive::Drive;
use crate::event::Warning;
use crate::faults::Fault;
use crate::parameters::choices::{Choices, Response};
use crate::parameters::{Memory, P};
use crate::status::Signals;
use crate::supervision;
use crate::variables::H;

pub(super) const NO_POSITIONING: Mishap =
    Mishap::Silent("vdrive does not position, so the command has no effect");

impl Unit for Drive {
    fn dialect(&self) -> &Dialect {
        &self.setup.spec().dialect
    }

    fn rates(&self) -> [u32; 3] {
        let extra = |task| self.parameters.raw(P::TaskSpeed.at(task)).unsigned_abs();
        [1 + extra(0), 2 + extra(1), self.setup.task_3_rate]
    }

    fn read(&self, var: Var) -> i32 {
        Item::of_variable(self.setup.model, var.into()).read(self)
    }

    /// The parameter lock does not bind a program.
    fn write(&mut self, var: Var, value: i32) {
        let item = Item::of_variable(self.setup.model, var.into());
        if let Err(refusal) = access::store(self, item, value, Memory::Ram) {
            self.events.warn(Warning::Refused { index: H::from(var).index(), refusal });
        }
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

    fn execute(&mut self, command: Command) -> Result<Progress, Mishap> {
        match command {
            Command::Get(first, reading) => system_values::get(self, first, reading)?,
            Command::Set(setting, first) => system_values::set(self, setting, first)?,
            Command::FaultReaction(number, reaction) => {
                let fault = Fault::new(self.setup.model, number)
                    .ok_or(Mishap::Illegal("there is no such fault"))?;
                self.faults.set_response(
                    fault,
                    Response::from_code(reaction as i32),
                    &mut self.parameters,
                );
            }
            Command::Memorize(Storage::StoreAll | Storage::StoreData) => self.variables.store(),
            Command::Memorize(Storage::LoadAll | Storage::LoadData) => self.variables.load(),
            // The program that runs is always the one that is stored.
            Command::Memorize(_) => {}
            Command::AxisStop(how) => {
                let [rapid, hold] =
                    [Commands::RAPID_STOP, Commands::HOLD].map(|stop| stop.bits() as i32);
                let word = self.variables.get(H::CONTROL);
                let word = match how {
                    AxisStop::Rapid => word | rapid,
                    AxisStop::Hold => word | hold,
                    AxisStop::Enable => word & !(rapid | hold),
                    AxisStop::AtPosition => return Err(NO_POSITIONING),
                };
                self.variables.set(H::CONTROL, word, Memory::Ram);
            }
            Command::TouchProbe(probing) => self.ipos.probes.command(probing),
            Command::Movilink(first) => return movilink::run(self, first),
            Command::Reference(_) | Command::GoAbsolute(..) | Command::GoRelative(..) => {
                return Err(NO_POSITIONING);
            }
            Command::Scom(..)
            | Command::ScomOn
            | Command::ScomState(_)
            | Command::MovCom(_)
            | Command::MovOn => {
                return Err(Mishap::Silent(
                    "vdrive does not simulate SCOM, so the command has no effect",
                ));
            }
        }
        Ok(Progress::Done)
    }

    fn report(&mut self, mishap: Mishap, place: Option<&Place>) {
        let (cause, fault) = match mishap {
            Mishap::Illegal(cause) => (cause, Some(Fault::IPOS_ILLEGAL)),
            Mishap::Overflow(cause) => (cause, Some(Fault::IPOS_INDEX)),
            Mishap::Watchdog => ("the watchdog has run down", Some(Fault::WATCHDOG)),
            Mishap::Silent(cause) => (cause, None),
        };
        self.events.warn(Warning::Program(place.cloned(), cause));
        if let Some(fault) = fault {
            supervision::raise(self, fault, true);
        }
    }
}

/// The variables of a command's structure.
pub(super) fn read_block<const N: usize>(drive: &Drive, first: Var) -> Result<[i32; N], Mishap> {
    first.offset(N - 1).ok_or(Mishap::BAD_VARIABLE)?;
    Ok(std::array::from_fn(|at| first.offset(at).map_or(0, |var| drive.read(var))))
}

pub(super) fn write_block(
    drive: &mut Drive,
    first: Var,
    offset: usize,
    values: &[i32],
) -> Result<(), Mishap> {
    first.offset(offset + values.len() - 1).ok_or(Mishap::BAD_VARIABLE)?;
    for (var, &value) in (offset..).filter_map(|at| first.offset(at)).zip(values) {
        drive.write(var, value);
    }
    Ok(())
}
