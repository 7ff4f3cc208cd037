//! What a drive reports: H473, the status words and the PI data.

use crate::control::{Commands, State};
use crate::drive::Drive;
use crate::faults::Fault;
use crate::model::WordLayout;
use crate::parameters::choices::{InputWord, OutputFunction as F};
use crate::parameters::{Memory, P};
use crate::process_data::{
    Bus, DESCRIBED_WORDS, FULL_SPEED_WORD, STEPS_PER_PERCENT, STEPS_PER_RPM,
};
use crate::variables::H;
use crate::{movimot, positioning};
use vdrive_plant::arithmetic::round;

pub(crate) const STANDSTILL_RPM: f64 = 20.0;
const MOTOR_WARNING_PERCENT: f64 = 100.0;

const fn bit(function: F) -> u32 {
    1 << function as u32
}

bitflags::bitflags! {
    /// H473, whose bits are also what a binary output can show.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub(crate) struct Signals: u32 {
        const NO_FAULT = bit(F::NoFault);
        const READY = bit(F::Ready);
        const OUTPUT_STAGE_ON = bit(F::OutputStageOn);
        const FIELD_ROTATING = bit(F::FieldRotating);
        const BRAKE_RELEASED = bit(F::BrakeReleased);
        const BRAKE_APPLIED = bit(F::BrakeApplied);
        const STANDSTILL = bit(F::Standstill);
        const PARAMETER_SET = bit(F::ParameterSet);
        const SPEED_REFERENCE = bit(F::SpeedReference);
        const SPEED_WINDOW = bit(F::SpeedWindow);
        const SETPOINT_REACHED = bit(F::SetpointReached);
        const CURRENT_REFERENCE = bit(F::CurrentReference);
        const IMAX = bit(F::Imax);
        const NO_MOTOR_OVERLOAD_1 = bit(F::NoMotorOverload1);
        const NO_MOTOR_OVERLOAD_2 = bit(F::NoMotorOverload2);
        const NO_DRS_PREWARNING = bit(F::NoDrsPrewarning);
        const NO_DRS_LAG = bit(F::NoDrsLag);
        const DRS_IN_POSITION = bit(F::DrsInPosition);
        const IN_POSITION = bit(F::InPosition);
        const REFERENCED = bit(F::Referenced);
        const NO_IPOS_FAULT = bit(F::NoIposFault);
        const CURRENT_LIMIT = 1 << 24;
        const S_CURVE = 1 << 26;
        const SAFE_STOP = 1 << 27;
    }
}

impl Signals {
    pub(crate) fn only_if(self, is_set: bool) -> Self {
        if is_set { self } else { Self::empty() }
    }

    pub(crate) fn has(self, function: F) -> bool {
        self.bits() & bit(function) != 0
    }
}

pub(crate) fn signals(drive: &Drive) -> Signals {
    let Drive { motion, parameters, thermal, .. } = drive;
    let fault = drive.faults.active().map(|active| active.fault);
    let unready = matches!(drive.state, State::NoMains | State::FactoryReset | State::SafeStop);
    let mut signals = drive.monitors.signals(parameters)
        | position_bits(drive)
        | drive.positioning.following.drs.signals;
    let mut add = |signal: Signals, is_set: bool| signals |= signal.only_if(is_set);
    add(Signals::NO_FAULT, fault.is_none());
    add(Signals::READY, !unready && !drive.faults.is_locked());
    add(Signals::OUTPUT_STAGE_ON, motion.is_output_on());
    add(Signals::FIELD_ROTATING, motion.hertz() != 0.0);
    add(Signals::BRAKE_RELEASED, motion.is_brake_released());
    add(Signals::BRAKE_APPLIED, !motion.is_brake_released());
    add(Signals::STANDSTILL, motion.motor.rpm.abs() < STANDSTILL_RPM);
    add(Signals::PARAMETER_SET, parameters.second_set);
    add(Signals::NO_MOTOR_OVERLOAD_1, thermal.motor_percent[0] < MOTOR_WARNING_PERCENT);
    add(Signals::NO_MOTOR_OVERLOAD_2, thermal.motor_percent[1] < MOTOR_WARNING_PERCENT);
    add(
        Signals::NO_DRS_PREWARNING | Signals::NO_DRS_LAG,
        drive.setup.spec().has_encoder && !drive.setup.has_drs(),
    );
    add(Signals::NO_IPOS_FAULT, !matches!(fault, Some(Fault::IPOS_ILLEGAL | Fault::IPOS_INDEX)));
    add(Signals::CURRENT_LIMIT, motion.is_driving() && motion.motor.saturated);
    add(Signals::S_CURVE, motion.is_on_s_curve());
    add(Signals::SAFE_STOP, drive.safe_stop);
    signals
}

pub(crate) fn position_bits(drive: &Drive) -> Signals {
    let mut bits = Signals::empty();
    bits.set(Signals::IN_POSITION, positioning::is_in_position(drive));
    bits.set(Signals::REFERENCED, drive.positioning.is_referenced);
    bits
}

/// Updates "in position" and "referenced" in the middle of a cycle.
pub(crate) fn refresh_position_bits(drive: &mut Drive) {
    drive.signals =
        (drive.signals - Signals::IN_POSITION - Signals::REFERENCED) | position_bits(drive);
    drive.variables.set(H::STATUS, drive.signals.bits() as i32, Memory::Ram);
}

/// Status words 1, 2 and 3.
pub(crate) fn words(drive: &Drive, signals: Signals) -> [u16; 3] {
    let Drive { commands, parameters, .. } = drive;
    let byte = |bits: [bool; 8]| (0..8).fold(0, |all, at| all | u8::from(bits[at]) << at);
    let ready = signals.contains(Signals::READY);
    let fault = !signals.contains(Signals::NO_FAULT);
    let (cw, ccw) = (commands.contains(Commands::LIMIT_CW), commands.contains(Commands::LIMIT_CCW));
    let on_a_bus = Bus::of_control(parameters).or(Bus::of_setpoint(parameters)).is_some();
    let basic = byte([
        signals.contains(Signals::OUTPUT_STAGE_ON),
        ready,
        on_a_bus && parameters.is_on(P::PoEnable),
        commands.contains(Commands::RAMP_SET),
        signals.contains(Signals::PARAMETER_SET),
        fault,
        cw,
        ccw,
    ]);
    let positioning = byte([
        !signals.contains(Signals::STANDSTILL),
        ready,
        signals.contains(Signals::REFERENCED),
        signals.contains(Signals::IN_POSITION),
        signals.contains(Signals::BRAKE_RELEASED),
        fault,
        cw,
        ccw,
    ]);
    let display = if fault { drive.fault() } else { drive.state as u8 };
    if drive.setup.spec().word_layout == WordLayout::Movimot {
        return movimot::status_words(drive, signals, u16::from_be_bytes([display, basic]));
    }
    let has_virtual = drive.setup.extra(|card| card.outputs) == 0;
    let outputs = if has_virtual { drive.terminals.outputs.to_be_bytes()[0] } else { 0 };
    let word = |high: u8, low: u8| u16::from_be_bytes([high, low]);
    [word(display, basic), word(outputs, basic), word(display, positioning)]
}

/// The PI words that P873 to P875 describe.
pub(crate) fn input_words(drive: &Drive) -> [u16; DESCRIBED_WORDS] {
    let motor = &drive.motion.motor;
    let word = |value: f64| round(value) as i16 as u16;
    let max_rpm = || drive.parameters.number(P::MaxSpeed);
    let mut words = [0; DESCRIBED_WORDS];
    for (n, meaning) in drive.parameters.digest().input_words.iter().enumerate() {
        words[n] = match meaning {
            InputWord::None | InputWord::Reserved => 0,
            InputWord::Ipos => drive.process_data.program_input[n],
            InputWord::Speed => word(motor.rpm * STEPS_PER_RPM),
            InputWord::SpeedPercent => word(motor.rpm / max_rpm() * FULL_SPEED_WORD),
            InputWord::OutputCurrent => word(motor.current_percent * STEPS_PER_PERCENT),
            InputWord::ActiveCurrent => word(motor.active_percent * STEPS_PER_PERCENT),
            InputWord::PositionLow => drive.actual_position() as u16,
            InputWord::PositionHigh => (drive.actual_position() >> 16) as u16,
            InputWord::StatusWord1 => drive.status_words[0],
            InputWord::StatusWord2 => drive.status_words[1],
            InputWord::StatusWord3 => drive.status_words[2],
        };
    }
    words
}
