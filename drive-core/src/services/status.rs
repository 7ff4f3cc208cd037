//! What a drive reports: H473, the status words and the PI data.

use super::stages::Stages;
use super::{Outdated, Parts, axis, commands};
use crate::codes::fault::Fault;
use crate::codes::status_bits::{STANDSTILL_RPM, Signals};
use crate::model::WordLayout;
use crate::parameters::{H, Memory, P};
use crate::parts::analog::OutputSources;
use crate::parts::input_data::{ActualValues, InputSources};
use crate::parts::motion::Motor;
use crate::parts::movimot_words::{self, MovimotStatus};
use crate::parts::status::{StatusInputs, WordSources};
use crate::types::bus::Bus;
use crate::types::power::Power;
use crate::types::state::State;

pub(crate) const MOTOR_WARNING_PERCENT: f64 = 100.0;

/// Updates the state, the outputs, and the PI data of the buses whose turn it is at `time_ms`.
#[inline(always)]
pub(crate) fn publish(parts: &mut Parts, time_ms: u64) {
    if parts.power == Power::Off {
        return switch_off(parts);
    }
    axis::publish(parts);
    let inputs = inputs(parts);
    if parts.outdated.contains(Outdated::STATUS) || inputs != parts.status.inputs() {
        derive(parts, inputs);
    } else if parts.outdated.contains(Outdated::PROGRAM_INPUT) {
        parts.outdated -= Outdated::PROGRAM_INPUT;
        show_input_sources(parts);
    } else if cfg!(debug_assertions) {
        check(parts, inputs);
    }
    publish_values(parts, time_ms);
}

#[inline(never)]
fn derive(parts: &mut Parts, inputs: StatusInputs) {
    parts.outdated -= Outdated::STATUS | Outdated::PROGRAM_INPUT;
    commands::report_state(parts);
    show(parts, inputs, signals(parts, inputs));
}

/// Makes sure that deriving the status anew would change nothing.
fn check(parts: &mut Parts, inputs: StatusInputs) {
    let shown = |parts: &Parts| {
        let variables = H::TERMINALS_AND_STATUS.map(|variable| parts.variables.get(variable));
        let outputs = (parts.terminals.outputs(), parts.terminals.second_card().outputs);
        (parts.control.state(), parts.status.clone(), parts.input_data.clone(), outputs, variables)
    };
    let before = shown(parts);
    derive(parts, inputs);
    debug_assert_eq!(before, shown(parts), "the status has missed a change");
}

#[inline(never)]
fn switch_off(parts: &mut Parts) {
    commands::report_state(parts);
    parts.terminals.switch_off_outputs();
    parts.analog.switch_off_outputs();
    parts.status.switch_off();
}

/// Brings H473, the outputs, the status words and the PI data up to date, between two cycles.
pub(crate) fn publish_at_once(parts: &mut Parts) {
    let inputs = inputs(parts);
    let mut signals = signals(parts, inputs);
    if parts.parameters.is_positioning_mode() {
        // Positioning takes new commands only in a cycle, so a copy of the drive shows what it will
        // make of them.
        let mut next = parts.clone();
        next.control_backlog.show_oldest(&mut next.variables);
        next.motion_command = commands::motion_command(&next);
        axis::take_command(&mut next);
        axis::step(&mut next);
        signals -= position_bits(parts) - position_bits(&next);
    }
    show(parts, inputs, signals);
    publish_values(parts, 0);
}

fn show(parts: &mut Parts, inputs: StatusInputs, signals: Signals) {
    let Parts { setup, parameters, variables, terminals, .. } = parts;
    terminals.update_outputs(setup, parameters, variables, signals);
    variables.set(H::STATUS, signals.bits() as i32, Memory::Ram);
    terminals.show(variables);
    parts.status.publish(inputs, signals, words(parts, signals));
    show_input_sources(parts);
}

fn show_input_sources(parts: &mut Parts) {
    parts.input_data.set_sources(InputSources {
        meanings: parts.parameters.digest().input_words,
        status_words: parts.status.words(),
        by_program: *parts.process_data.program_input(),
        max_rpm: parts.parameters.number(P::MaxSpeed),
    });
}

/// Gives the PI data and the analog outputs the values that change in every cycle.
#[inline(always)]
fn publish_values(parts: &mut Parts, time_ms: u64) {
    let &Motor { rpm, active_percent, current_percent, .. } = parts.motion.motor();
    let position = parts.actual_position();
    parts
        .input_data
        .publish(ActualValues { rpm, active_percent, current_percent, position }, time_ms);
    if parts.has(Stages::ANALOG_OUTPUTS) {
        let sources = OutputSources {
            ramp_input_rpm: parts.motion.ramp_input_rpm(),
            ramp_rpm: parts.motion.ramp_rpm(),
            rpm,
            hertz: parts.motion.hertz(),
            current_percent,
            active_percent,
            unit_load_percent: parts.thermal.unit_percent(),
        };
        parts.analog.update_outputs(&parts.parameters, &parts.variables, sources);
    }
}

#[inline(always)]
fn inputs(parts: &Parts) -> StatusInputs {
    let Parts { motion, variables, .. } = parts;
    let mut of_motion = position_bits(parts)
        | Signals::FIELD_ROTATING.only_if(motion.hertz() != 0.0)
        | Signals::STANDSTILL.only_if(motion.motor().rpm.abs() < STANDSTILL_RPM)
        | Signals::S_CURVE.only_if(motion.is_on_s_curve());
    if parts.has(Stages::DRS) {
        of_motion |= parts.positioning.following().drs().signals();
    }
    let outputs_by_program = [H::STANDARD_OUTPUTS, H::OPTION_OUTPUTS].map(|it| variables.get(it));
    StatusInputs { of_motion, outputs_by_program }
}

fn signals(parts: &Parts, inputs: StatusInputs) -> Signals {
    let Parts { motion, parameters, thermal, .. } = parts;
    let fault = parts.faults.active().map(|active| active.fault);
    let unready =
        matches!(parts.control.state(), State::NoMains | State::FactoryReset | State::SafeStop);
    let mut signals = inputs.of_motion | parts.monitors.signals(parameters);
    let mut add = |signal: Signals, is_set: bool| signals |= signal.only_if(is_set);
    add(Signals::NO_FAULT, fault.is_none());
    add(Signals::READY, !unready && !parts.faults.is_locked());
    add(Signals::OUTPUT_STAGE_ON, motion.is_output_on());
    add(Signals::BRAKE_RELEASED, motion.is_brake_released());
    add(Signals::BRAKE_APPLIED, !motion.is_brake_released());
    add(Signals::PARAMETER_SET, parameters.is_second_set());
    add(Signals::NO_MOTOR_OVERLOAD_1, thermal.motor_percent()[0] < MOTOR_WARNING_PERCENT);
    add(Signals::NO_MOTOR_OVERLOAD_2, thermal.motor_percent()[1] < MOTOR_WARNING_PERCENT);
    add(
        Signals::NO_DRS_PREWARNING | Signals::NO_DRS_LAG,
        parts.has(Stages::POSITIONING) && !parts.has(Stages::DRS),
    );
    add(Signals::NO_IPOS_FAULT, !matches!(fault, Some(Fault::IPOS_ILLEGAL | Fault::IPOS_INDEX)));
    add(Signals::CURRENT_LIMIT, motion.is_driving() && motion.motor().saturated);
    add(Signals::SAFE_STOP, parts.safe_stop);
    signals
}

#[inline(always)]
fn position_bits(parts: &Parts) -> Signals {
    Signals::IN_POSITION.only_if(axis::is_in_position(parts))
        | Signals::REFERENCED.only_if(parts.positioning.is_referenced())
}

/// Sets PI words of the program, from word `first` on.
pub(crate) fn set_program_input(parts: &mut Parts, first: usize, words: &[u16]) {
    if parts.process_data.set_program_input(first, words) {
        parts.outdated |= Outdated::PROGRAM_INPUT;
    }
}

/// Updates "in position" and "referenced" in the middle of a cycle.
pub(crate) fn refresh_position_bits(parts: &mut Parts) {
    if parts.status.set_position_bits(position_bits(parts)) {
        parts.outdated |= Outdated::STATUS;
    }
    parts.variables.set(H::STATUS, parts.status.signals().bits() as i32, Memory::Ram);
}

/// Status words 1, 2 and 3.
#[inline]
fn words(parts: &Parts, signals: Signals) -> [u16; 3] {
    let Parts { setup, parameters, terminals, control, .. } = parts;
    let has_fault = !signals.contains(Signals::NO_FAULT);
    let is_on_a_bus = Bus::of_control(parameters).or(Bus::of_setpoint(parameters)).is_some();
    let has_virtual = setup.extra(|card| card.outputs) == 0;
    let sources = WordSources {
        commands: control.commands(),
        display: if has_fault { parts.faults.number() } else { control.state() as u8 },
        takes_po_data: is_on_a_bus && parameters.is_on(P::PoEnable),
        virtual_outputs: if has_virtual { terminals.outputs().to_be_bytes()[0] } else { 0 },
    };
    let words = sources.words(signals);
    if setup.spec().word_layout != WordLayout::Movimot {
        return words;
    }
    let status = MovimotStatus {
        signals,
        has_address: parameters.is_on(P::Rs485Address),
        is_silent: parts.process_data.has_expired(Bus::Rs485),
        terminal_levels: terminals.levels(),
    };
    movimot_words::status_words(words[0], status)
}
