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
use vdrive_ipos::{Interpreter, Program, SourceLine};
use vdrive_plant::interface::Feedback;

use crate::model::WordLayout;
use crate::parameters::P;
use crate::parameters::choices::TaskControl;
use crate::services::Parts;
use crate::types::bus::Bus;
use crate::types::cache;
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
pub(crate) struct Ipos {
    program: Option<Arc<Program>>,
    interpreter: Interpreter,
    state: HostState,
}

/// All that the interpreter's host keeps besides the drive's parts.
#[derive(Debug, Clone, Default)]
struct HostState {
    observer: Option<Box<Observer>>,
    /// Whether the reset of a fault starts the program again. It does not after a user's stop.
    is_wanted: bool,
    probes: Probes,
    cams: Cams,
    scom: Scom,
    links: Links,
    eeprom_writes: EepromWrites,
    movcom: Movcom,
    /// This is false from the end of a program's communication until the next cycle has tidied up.
    was_active: bool,
}

impl HostState {
    /// Ends the communication of a program that has stopped (IPOSplus manual 17.3.15 and 23.5.4).
    fn hang_up(&mut self) {
        self.scom = Scom::default();
        self.links = Links::default();
        self.movcom = Movcom::default();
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

    pub(crate) fn prefetch(&self) {
        cache::fetch(&self.program);
        cache::fetch(&self.interpreter);
        cache::fetch(&self.state.probes);
        cache::fetch(&self.state.cams);
        cache::fetch(&self.state.movcom);
        self.state.links.prefetch();
        self.state.scom.prefetch();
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
        self.state.links.hear(bus, id, frame);
    }

    /// Runs the program for one cycle, at the cycle's end (assumed). It sees this cycle's values,
    /// and what it writes acts in the next.
    #[inline]
    pub(crate) fn step(&mut self, parts: &mut Parts, machine: &Feedback<'_>) {
        // A model with no variables has no timers to count either.
        if parts.setup.spec().dialect.variables == 0 {
            return;
        }
        let Self { program, interpreter, state } = self;
        if !std::mem::replace(&mut state.was_active, true) {
            parts.rs485.abandon();
            if program.is_none() && parts.setup.spec().word_layout == WordLayout::PassThrough {
                state.movcom.pass_through(parts);
            }
        }
        state.probes.watch(parts, &machine.switches);
        state.cams.step(parts);
        state.links.step(parts);
        if state.movcom.is_on() {
            state.movcom.step(parts);
        }
        let enabled = program.as_deref().filter(|_| parts.parameters.is_on(P::IposEnable));
        interpreter.step(enabled, &mut DriveHost { parts, state, pull: machine.pull });
        if program.is_some() && (interpreter.is_stopped() || !parts.parameters.is_on(P::IposEnable))
        {
            state.hang_up();
        }
        state.scom.step(parts);
    }
}
