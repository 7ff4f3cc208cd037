//! The drive's IPOS program, and the drive as that program sees it.

mod cams;
mod commands;
mod diagnosis;
mod eeprom;
mod link_backlog;
mod memory;
mod movcom;
mod movilink;
mod observer;
mod probes;
pub(crate) mod scom;
mod system_values;
mod travel;

use std::sync::Arc;

use vdrive_bus::can::Frame;
use vdrive_bus::movilink::sbus::Identifier;
use vdrive_ipos::{Edges, Interpreter, Polling, Program, SourceLine};
use vdrive_plant::interface::{Feedback, Switches};

use crate::parameters::P;
use crate::parameters::choices::TaskControl;
use crate::services::Parts;
use crate::services::stages::Stages;
use crate::types::bus::Bus;
use crate::types::seldom::Seldom;
use cams::Cams;
use commands::DriveHost;
use eeprom::EepromWrites;
use movcom::Movcom;
use movilink::Links;
use probes::Probes;
use scom::Scom;

pub use observer::{Observer, Stop};

/// A drive's program, its interpreter, and what it has set up in the drive.
#[derive(Debug, Clone, Default)]
#[repr(C)]
pub(crate) struct Ipos {
    program: Option<Arc<Program>>,
    interpreter: Interpreter,
    state: HostState,
}

/// All that the interpreter's host keeps besides the drive's parts. The fields that every cycle uses
/// come first.
#[derive(Debug, Clone, Default)]
#[repr(C)]
struct HostState {
    observer: Option<Box<Observer>>,
    /// This is false from the end of a program's communication until the next cycle has tidied up.
    was_active: bool,
    /// A command may have set the touch probes, the cams, MOVLNK or MOVCOM to work.
    has_services: bool,
    /// Whether the reset of a fault starts the program again. It does not after a user's stop.
    is_wanted: bool,
    /// How often a program has defined a receive object.
    scom_definitions: u32,
    probes: Probes,
    scom: Scom,
    cams: Cams,
    links: Seldom<Links>,
    eeprom_writes: EepromWrites,
    movcom: Seldom<Movcom>,
}

impl HostState {
    /// Whether the cams, MOVLNK or MOVCOM have something to do in every cycle.
    fn is_serving(&self) -> bool {
        self.cams.is_on() || self.links.is_busy() || self.movcom.is_on()
    }

    /// Runs one cycle of the touch probes, the cams, MOVLNK and MOVCOM.
    #[inline(never)]
    fn step_services(&mut self, parts: &mut Parts, switches: &Switches<'_>) {
        self.probes.watch(parts, switches);
        self.cams.step(parts);
        if let Some(links) = self.links.used_mut() {
            links.step(parts);
        }
        if let Some(movcom) = self.movcom.used_mut() {
            movcom.step(parts);
        }
        self.has_services = self.is_serving() || self.probes.is_any_armed();
    }

    /// Ends the communication of a program that has stopped (IPOSplus manual 17.3.15 and 23.5.4).
    fn hang_up(&mut self) {
        self.scom = Scom::default();
        self.links = Seldom::default();
        self.movcom = Seldom::default();
        self.was_active = false;
    }

    /// Ends what a program has left running in the drive: touch probes and cams.
    fn disarm(&mut self) {
        self.probes.disarm();
        self.cams = Cams::default();
    }
}

impl Ipos {
    /// Carries out a write to P931, the control word of the tasks.
    pub(crate) fn control(&mut self, control: TaskControl) {
        self.state.is_wanted = control == TaskControl::Start;
        match control {
            TaskControl::Start => self.interpreter.start(),
            TaskControl::Stop => self.interpreter.pause(),
            TaskControl::Halt => {
                self.interpreter.stop();
                self.state.hang_up();
            }
        }
    }

    pub(crate) fn program(&self) -> Option<&Arc<Program>> {
        self.program.as_ref()
    }

    /// The source line that each task is at, or `None` for a task that does not run.
    pub(crate) fn task_lines(&self) -> [Option<&SourceLine>; 3] {
        self.program.as_ref().map_or([None; 3], |program| self.interpreter.task_lines(program))
    }

    /// This is false once a user has stopped the program.
    pub(crate) fn is_wanted(&self) -> bool {
        self.state.is_wanted
    }

    pub(crate) fn scom(&self) -> &Scom {
        &self.state.scom
    }

    #[inline]
    pub(crate) fn scom_definitions(&self) -> u32 {
        self.state.scom_definitions
    }

    pub(crate) fn movcom(&self) -> &Movcom {
        &self.state.movcom
    }

    /// Whether a station of the program's MOVCOM does not answer.
    pub(crate) fn has_silent_station(&self) -> bool {
        self.state.movcom.silent().is_some()
    }

    pub(crate) fn observer(&mut self) -> &mut Option<Box<Observer>> {
        &mut self.state.observer
    }

    /// Stores a program in place of the last one, and leaves it stopped.
    pub(crate) fn install(&mut self, program: Arc<Program>) {
        self.control(TaskControl::Halt);
        self.state.disarm();
        self.program = Some(program);
        if let Some(observer) = &mut self.state.observer {
            observer.forget_program();
        }
    }

    /// Restarts the program at power-on, or at the reset of a fault (IPOSplus manual 5.6.2).
    pub(crate) fn restart(&mut self, is_power_on: bool) {
        let starts = is_power_on || self.state.is_wanted;
        self.state.disarm();
        self.control(TaskControl::Halt);
        if starts {
            self.control(TaskControl::Start);
        }
    }

    /// Stores a frame if a receive object of the program waits for it.
    #[inline]
    pub(crate) fn receive_object(&mut self, parts: &mut Parts, bus: Bus, id: u16, frame: &Frame) {
        self.state.scom.receive(parts, bus, id, frame);
    }

    /// Takes a frame that may be the answer to a MOVLNK of the program.
    #[inline]
    pub(crate) fn receive_answer(&mut self, bus: Bus, id: Identifier, frame: &Frame) {
        if let Some(links) = self.state.links.used_mut() {
            links.hear(bus, id, frame);
        }
    }

    /// Runs the program for one cycle, at the cycle's end (assumed). It sees this cycle's values,
    /// and what it writes acts in the next.
    #[inline(always)]
    pub(crate) fn step(&mut self, parts: &mut Parts, machine: &Feedback<'_>) {
        if !self.state.was_active {
            self.tidy_up(parts);
        }
        if self.state.has_services {
            self.state.step_services(parts, &machine.switches);
        }
        let has_reloaded = self.interpreter.count_timers(parts.variables.ram());
        if self.program.is_some() {
            self.run(parts, machine.pull, has_reloaded);
        }
    }

    /// Begins the first cycle after the end of a program's communication.
    #[inline(never)]
    fn tidy_up(&mut self, parts: &mut Parts) {
        self.state.was_active = true;
        if let Some(port) = parts.rs485.used_mut() {
            port.abandon();
        }
        if self.program.is_none() && parts.has(Stages::PASS_THROUGH) {
            self.state.movcom.pass_through(parts);
            self.state.has_services = true;
        }
    }

    #[inline(never)]
    fn run(&mut self, parts: &mut Parts, pull: Option<f64>, has_reloaded: bool) {
        let Self { program: Some(program), interpreter, state } = self else { return };
        let edges = Edges { timer: has_reloaded, touch_probe: state.probes.take_new() };
        if parts.parameters.is_on(P::IposEnable) {
            interpreter.step(program, edges, &mut DriveHost { parts, state, pull });
        }
        if interpreter.is_stopped() || !parts.parameters.is_on(P::IposEnable) {
            if state.movcom.silent().is_some() {
                parts.outdate();
            }
            state.hang_up();
        }
        state.scom.step(parts);
    }

    /// For how many cycles nothing that the program has set up acts by itself.
    pub(crate) fn idle_ms(&self) -> u64 {
        let HostState { observer, scom, .. } = &self.state;
        if observer.is_some() || self.state.is_serving() { 0 } else { scom.idle_ms() }
    }

    /// Makes this copy note what its program depends on, for [`find_loop`](Self::find_loop).
    pub(crate) fn begin_trial(&mut self) {
        self.interpreter.begin_trial();
    }

    /// The loop that the program has gone round, if it is where it was `ms` ago.
    pub(crate) fn find_loop(
        &self,
        parts: &Parts,
        (earlier, earlier_parts): (&Self, &Parts),
        ms: u64,
    ) -> Option<Polling> {
        let (now, then) = (&self.state, &earlier.state);
        let memories = [parts, earlier_parts].map(|parts| parts.variables.values());
        let is_set_up_alike = now.probes == then.probes
            && now.was_active == then.was_active
            && now.scom.is_later(&then.scom, ms)
            && !now.is_serving();
        self.interpreter.find_loop(&earlier.interpreter, memories).filter(|_| is_set_up_alike)
    }

    /// Does what whole rounds of the loop would do.
    #[inline]
    pub(crate) fn skip(&mut self, parts: &mut Parts, polling: Polling, ms: u64) {
        self.interpreter.skip(polling, parts.variables.ram(), ms);
        self.state.scom.skip(ms);
    }
}
