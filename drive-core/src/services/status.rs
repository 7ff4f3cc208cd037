//! What a drive reports: H473, the status words and the PI data.

use vdrive_plant::arithmetic::round;

use super::{Parts, axis, commands};
use crate::codes::fault::Fault;
use crate::codes::status_bits::{STANDSTILL_RPM, Signals};
use crate::model::WordLayout;
use crate::parameters::choices::InputWord;
use crate::parameters::{H, Memory, P};
use crate::parts::analog::OutputSources;
use crate::parts::movimot_words::{self, MovimotStatus};
use crate::parts::status::WordSources;
use crate::types::bus::{Bus, DESCRIBED_WORDS, FULL_SPEED_WORD, STEPS_PER_PERCENT, STEPS_PER_RPM};
use crate::types::power::Power;
use crate::types::state::State;

const MOTOR_WARNING_PERCENT: f64 = 100.0;

/// Updates the outputs, and the PI data of the buses whose turn it is at `time_ms`.
#[inline]
pub(crate) fn publish(parts: &mut Parts, time_ms: u64) {
    if parts.power == Power::Off {
        parts.terminals.switch_off_outputs();
        parts.analog.switch_off_outputs();
        parts.status.switch_off();
        return;
    }
    axis::publish(parts);
    publish_signals(parts, signals(parts), time_ms);
}

/// Brings H473, the outputs, the status words and the PI data up to date, between two cycles.
pub(crate) fn publish_at_once(parts: &mut Parts) {
    let mut signals = signals(parts);
    if parts.parameters.is_positioning_mode() {
        // Positioning takes new commands only in a cycle, so a copy of the drive shows what it will
        // make of them.
        let mut next = parts.clone();
        next.control_backlog.show_oldest(&mut next.variables);
        let command = commands::motion_command(&next);
        axis::step(&mut next, &command);
        signals -= position_bits(parts) - position_bits(&next);
    }
    publish_signals(parts, signals, 0);
}

fn publish_signals(parts: &mut Parts, signals: Signals, time_ms: u64) {
    let Parts { setup, parameters, variables, terminals, motion, .. } = parts;
    terminals.update_outputs(setup, parameters, variables, signals);
    if setup.extra(|card| card.analog_outputs) > 0 {
        let sources = OutputSources {
            ramp_input_rpm: motion.ramp_input_rpm(),
            ramp_rpm: motion.ramp_rpm(),
            rpm: motion.motor().rpm,
            hertz: motion.hertz(),
            current_percent: motion.motor().current_percent,
            active_percent: motion.motor().active_percent,
            unit_load_percent: parts.thermal.unit_percent(),
        };
        parts.analog.update_outputs(parameters, variables, sources);
    }
    variables.set(H::STATUS, signals.bits() as i32, Memory::Ram);
    terminals.show(variables);
    parts.status.publish(signals, words(parts, signals));
    parts.process_data.give_input(input_words(parts), time_ms);
}

fn signals(parts: &Parts) -> Signals {
    let Parts { motion, parameters, thermal, .. } = parts;
    let fault = parts.faults.active().map(|active| active.fault);
    let unready =
        matches!(parts.control.state(), State::NoMains | State::FactoryReset | State::SafeStop);
    let mut signals = parts.monitors.signals(parameters)
        | position_bits(parts)
        | parts.positioning.following().drs().signals();
    let mut add = |signal: Signals, is_set: bool| signals |= signal.only_if(is_set);
    add(Signals::NO_FAULT, fault.is_none());
    add(Signals::READY, !unready && !parts.faults.is_locked());
    add(Signals::OUTPUT_STAGE_ON, motion.is_output_on());
    add(Signals::FIELD_ROTATING, motion.hertz() != 0.0);
    add(Signals::BRAKE_RELEASED, motion.is_brake_released());
    add(Signals::BRAKE_APPLIED, !motion.is_brake_released());
    add(Signals::STANDSTILL, motion.motor().rpm.abs() < STANDSTILL_RPM);
    add(Signals::PARAMETER_SET, parameters.is_second_set());
    add(Signals::NO_MOTOR_OVERLOAD_1, thermal.motor_percent()[0] < MOTOR_WARNING_PERCENT);
    add(Signals::NO_MOTOR_OVERLOAD_2, thermal.motor_percent()[1] < MOTOR_WARNING_PERCENT);
    add(
        Signals::NO_DRS_PREWARNING | Signals::NO_DRS_LAG,
        parts.setup.spec().has_encoder && !parts.setup.has_drs(),
    );
    add(Signals::NO_IPOS_FAULT, !matches!(fault, Some(Fault::IPOS_ILLEGAL | Fault::IPOS_INDEX)));
    add(Signals::CURRENT_LIMIT, motion.is_driving() && motion.motor().saturated);
    add(Signals::S_CURVE, motion.is_on_s_curve());
    add(Signals::SAFE_STOP, parts.safe_stop);
    signals
}

fn position_bits(parts: &Parts) -> Signals {
    let mut bits = Signals::empty();
    bits.set(Signals::IN_POSITION, axis::is_in_position(parts));
    bits.set(Signals::REFERENCED, parts.positioning.is_referenced());
    bits
}

/// Updates "in position" and "referenced" in the middle of a cycle.
pub(crate) fn refresh_position_bits(parts: &mut Parts) {
    parts.status.set_position_bits(position_bits(parts));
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

/// The PI words that P873 to P875 describe.
fn input_words(parts: &Parts) -> [u16; DESCRIBED_WORDS] {
    let motor = &parts.motion.motor();
    let word = |value: f64| round(value) as i16 as u16;
    let max_rpm = || parts.parameters.number(P::MaxSpeed);
    let mut words = [0; DESCRIBED_WORDS];
    for (n, meaning) in parts.parameters.digest().input_words.iter().enumerate() {
        words[n] = match meaning {
            InputWord::None | InputWord::Reserved => 0,
            InputWord::Ipos => parts.process_data.program_input()[n],
            InputWord::Speed => word(motor.rpm * STEPS_PER_RPM),
            InputWord::SpeedPercent => word(motor.rpm / max_rpm() * FULL_SPEED_WORD),
            InputWord::OutputCurrent => word(motor.current_percent * STEPS_PER_PERCENT),
            InputWord::ActiveCurrent => word(motor.active_percent * STEPS_PER_PERCENT),
            InputWord::PositionLow => parts.actual_position() as u16,
            InputWord::PositionHigh => (parts.actual_position() >> 16) as u16,
            InputWord::StatusWord1 => parts.status.words()[0],
            InputWord::StatusWord2 => parts.status.words()[1],
            InputWord::StatusWord3 => parts.status.words()[2],
        };
    }
    words
}
