//! One drive, and the order of its cycle.

pub mod injected;
mod inputs;
mod outside;
pub mod ports;
pub mod program;
mod rest;
mod skipping;
mod storage;
mod tracked;

use std::sync::Arc;

use vdrive_plant::interface::{Effort, Feedback};

use crate::codes::event::{Event, EventBody};
use crate::host::Ipos;
use crate::model::Setup;
use crate::parameters::P;
use crate::services::commands::{CommandInputs, Derived};
use crate::services::keypad::KeypadCopy;
use crate::services::stages::Stages;
use crate::services::{Outdated, Parts, axis, commands, master, motor, restart, status, watch};
use crate::types::bus::Bus;
use crate::types::power::Power;
use crate::types::state::State;
use crate::types::thousandths;
use ports::Ports;
use tracked::TrackedParts;

pub(crate) use inputs::Wiring;

/// One drive. Build it with [`Drive::new`], preset its signals, and [`start`](Drive::start) it.
///
/// A cycle of 1 ms is [`control`](Drive::control), the machine's step, and
/// [`finish`](Drive::finish).
#[derive(Debug, Clone)]
#[repr(C)]
pub struct Drive {
    ipos: Ipos,
    parts: TrackedParts,
    ports: Ports,
    keypad: Option<Arc<KeypadCopy>>,
}

impl Drive {
    /// A commissioned drive on mains that has not started yet.
    pub fn new(setup: Setup) -> Self {
        Self {
            parts: TrackedParts::new(Parts::new(setup)),
            ipos: Ipos::default(),
            ports: Ports::default(),
            keypad: None,
        }
    }

    /// Powers on from what is stored and preset, so that every signal is valid before the first
    /// cycle.
    pub fn start(&mut self, machine: &Feedback<'_>) {
        motor::read_sensors(&mut self.parts, machine);
        self.power_on();
    }

    fn power_on(&mut self) {
        self.ports = Ports::default();
        self.ipos.restart(true);
        restart::power_on(&mut self.parts);
    }

    /// Runs the first half of a cycle, from the inputs to what the motor is to do. Returns `None`
    /// if there is no motor.
    #[inline(always)]
    pub fn control(&mut self) -> Option<Effort> {
        if commands::stand(&self.parts) {
            self.keep_commands();
        } else {
            self.derive_commands();
        }
        let parts = self.parts.untracked();
        if parts.has(Stages::MOTOR) { Some(motor::effort(parts)) } else { None }
    }

    /// Does what is left to do while the commands stand.
    #[inline(always)]
    fn keep_commands(&mut self) {
        let parts = self.parts.untracked();
        if parts.process_data.has_traffic() {
            commands::take_repeats(parts);
        }
        if !commands::setpoint_stands(parts) {
            commands::derive_setpoint(parts);
        } else if cfg!(debug_assertions) && !parts.process_data.has_traffic() {
            self.check_commands();
        }
    }

    /// Works out commands, faults, state and motion command from all inputs.
    #[inline(never)]
    fn derive_commands(&mut self) {
        let parts = self.parts.untracked();
        let before = Derived::of(parts);
        parts.outdated = Outdated::all() - Outdated::COMMANDS;
        // A client may have set and cleared a control bit since the last cycle. The backlog shows
        // the drive each of those values in turn, so that no edge is lost.
        parts.control_backlog.take_oldest(&mut parts.variables);
        // A drive that is off reads nothing, but its motor still coasts and brakes.
        if parts.power != Power::Off {
            let has_reset_edge = commands::sense(parts, parts.time_ms);
            commands::run_actions(parts);
            // The reset comes before the supervision, so that a fault whose cause stands is never
            // seen gone.
            if restart::reset_if_asked(parts, has_reset_edge) {
                self.ipos.restart(false);
            }
            // Faults come before the demand, so that one stops the motor in the cycle that finds
            // it.
            watch::step(parts, self.ipos.has_silent_station());
            // All that follows reads the parameter set that is selected here.
            commands::select_parameter_set(parts);
            commands::step_setpoint_sources(parts);
        }
        commands::resolve(parts);
        motor::take_commands(parts);
        axis::take_command(parts);
        parts.command_inputs = CommandInputs::of(parts);
        if !Derived::of(parts).has_settled(&before) {
            parts.outdated |= Outdated::COMMANDS;
        }
    }

    /// Makes sure that deriving the commands anew would change nothing.
    fn check_commands(&mut self) {
        let outdated = self.parts.outdated;
        let derived = |drive: &Self| {
            let Parts { setpoint, motion_command, .. } = &*drive.parts;
            (Derived::of(&drive.parts), setpoint.clone(), *motion_command, drive.has_news())
        };
        let before = derived(self);
        self.derive_commands();
        debug_assert_eq!(before, derived(self), "the commands have missed a change");
        self.parts.untracked().outdated = outdated;
    }

    /// Runs the second half of a cycle, from the machine's feedback to the outputs and the program.
    #[inline(always)]
    pub fn finish(&mut self, machine: &Feedback<'_>) {
        self.measure_and_publish(machine);
        // The program comes last, so it sees this cycle's values.
        self.run_program(machine);
    }

    #[inline(always)]
    fn measure_and_publish(&mut self, machine: &Feedback<'_>) {
        let (parts, ipos) = (self.parts.untracked(), &self.ipos);
        let is_on = parts.power != Power::Off;
        if parts.has(Stages::MOTOR) {
            motor::measure(parts, machine);
        }
        // The sensors come before the encoders, since the counter inputs count their levels.
        motor::read_sensors(parts, machine);
        if is_on {
            if parts.has(Stages::PASS_THROUGH) {
                parts.process_data.clear_expired_output(Bus::Fieldbus);
            }
            if parts.has(Stages::FOREIGN_TRACKS) {
                let is_enabled = ipos.movcom().is_first_enabled();
                motor::watch_counter_inputs(parts, &machine.switches, is_enabled);
            }
            motor::count_encoders(parts);
        }
        let was_outdated = parts.outdated.contains(Outdated::STATUS);

        // What is published belongs to the end of the cycle, and so has its time.
        parts.time_ms += 1;
        parts.events.pass(1);
        status::publish(parts, parts.time_ms);
        if was_outdated {
            parts.terminals.forget_rises();
            parts.control_backlog.show_newest(&mut parts.variables);
        }
    }

    #[inline(always)]
    fn run_program(&mut self, machine: &Feedback<'_>) {
        let parts = self.parts.untracked();
        if parts.power != Power::Off {
            if parts.has(Stages::IPOS) {
                self.ipos.step(parts, machine);
            }
            master::step(parts);
        }
    }

    fn reset_manually(&mut self) {
        if restart::reset_manually(&mut self.parts) {
            self.ipos.restart(false);
        }
    }

    /// Gives the drive the power that its supply and an injected loss now leave it.
    fn follow_supply(&mut self) {
        let power = self.parts.supply.power(self.parts.injected.power());
        let before = std::mem::replace(&mut self.parts.power, power);
        if let Some(link) = &mut self.parts.dc_link {
            link.apply_supply(power);
        }
        if before != power {
            self.parts.events.push(EventBody::Power(power));
        }
        if (before == Power::Off) != (power == Power::Off) {
            restart::reload(&mut self.parts);
            self.power_on();
        }
    }

    /// Switches to the rules of the first release, for as long as a recording of version 1 replays.
    /// Nearly every such recording with a fault or a DRS11 in it would depart under four rules that
    /// have been corrected since. By the old rules, a reset leaves the position count, a warning
    /// ends with its cause, a write waits for the next cycle, and a DRS11 slave trails by a cycle.
    pub fn use_first_release_rules(&mut self, is_on: bool) {
        self.parts.has_first_release_rules = is_on;
    }

    /// The parts, for callers that only read them.
    pub(crate) fn parts(&self) -> &Parts {
        &self.parts
    }

    pub(crate) fn ipos(&self) -> &Ipos {
        &self.ipos
    }

    /// A copy that can run cycles, but takes no telegrams.
    fn without_ports(&self) -> Self {
        let (parts, ipos) = (self.parts.clone(), self.ipos.clone());
        Self { parts, ipos, ports: Ports::default(), keypad: None }
    }

    /// A copy of the drive as it will be once it has sampled every input.
    pub(crate) fn preview(&self) -> Self {
        let mut next = self.clone();
        commands::preview(&mut next.parts);
        next
    }

    /// Saves memory where `other` has the same hardware, or the same parameters.
    pub fn share_memory(&mut self, other: &Self) {
        self.parts.untracked().share_memory(&other.parts);
    }

    pub fn setup(&self) -> &Arc<Setup> {
        &self.parts.setup
    }

    /// The number of cycles that the drive has run.
    #[inline]
    pub fn time_ms(&self) -> u64 {
        self.parts.time_ms
    }

    #[inline]
    pub fn power(&self) -> Power {
        self.parts.power
    }

    pub fn state(&self) -> State {
        self.parts.control.state()
    }

    /// The number of the fault shown, or 0.
    pub fn fault(&self) -> u8 {
        self.parts.faults.number()
    }

    /// The speed of the shaft.
    pub fn speed_rpm(&self) -> f64 {
        thousandths::rounded(self.parts.motion.shaft_rpm())
    }

    /// The position in increments: the encoder's count, or what an encoder would count if the motor
    /// has none.
    pub fn position(&self) -> i32 {
        let Parts { parameters, encoders, .. } = &*self.parts;
        if parameters.is_on(P::CounterInputs) {
            self.parts.actual_position()
        } else {
            encoders.channel(parameters.position_source()).count()
        }
    }

    /// How many counts [`position`](Self::position) makes for one increment of the motor, without
    /// their sign. It is 1 where the encoder is not on this drive's machine.
    pub fn counts_per_increment(&self) -> f64 {
        self.parts.counts_per_increment().unwrap_or(1.0)
    }

    /// The most torque that the motor and the parameters allow.
    pub fn peak_torque_nm(&self) -> f64 {
        crate::parts::motion::peak_torque_nm(&self.parts.parameters, &self.setup().motor)
    }

    /// Whether a reference travel runs, or waits for the enable.
    pub fn has_reference_travel(&self) -> bool {
        self.parts.positioning.travel().is_some()
    }

    /// Whether there are events, or changes to what is stored.
    #[inline]
    pub fn has_news(&self) -> bool {
        let Parts { events, parameters, variables, faults, .. } = &*self.parts;
        !events.is_empty()
            || parameters.has_stored()
            || variables.has_stored()
            || faults.has_stored()
    }

    /// Takes what has happened since the last call. Call it after every cycle and every input.
    pub fn events(&mut self) -> impl Iterator<Item = Event> {
        self.parts.untracked().events.drain()
    }
}
