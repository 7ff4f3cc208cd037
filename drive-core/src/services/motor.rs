//! The drive's side of the machine: the effort that goes out, and the feedback that comes back.

use std::f64::consts::TAU;

use vdrive_plant::arithmetic::Bounded;
use vdrive_plant::interface::{Effort, Feedback, INCREMENTS_PER_TURN, MotorFeedback, Switches};

use super::stages::Stages;
use super::status::MOTOR_WARNING_PERCENT;
use super::{Outdated, Parts, alarms, axis, commands};
use crate::parameters::Variables;
use crate::parts::counters::Usage;
use crate::parts::dc_link::DcLinkInputs;
use crate::parts::encoders::{EncoderInputs, Encoders};
use crate::parts::monitors::Measurements;
use crate::parts::reports::Reports;
use crate::parts::supervision::UNIT_OVERLOAD_PERCENT;
use crate::types::power::Power;
use crate::types::state::Demand;

/// Derives the motion command, and by it switches the output stage and limits the current.
pub(crate) fn take_commands(parts: &mut Parts) {
    parts.motion_command = commands::motion_command(parts);
    if parts.has(Stages::MOTOR) {
        let Parts { setup, parameters, motion, motion_command, .. } = parts;
        motion.switch(parameters, motion_command);
        motion.limit_current(parameters, &setup.motor, motion_command);
    }
}

/// Runs positioning and the ramps.
#[inline(always)]
pub(crate) fn effort(parts: &mut Parts) -> Effort {
    let can_position = parts.power != Power::Off && parts.has(Stages::POSITIONING);
    let position = if can_position { axis::step(parts) } else { None };
    parts.motion.effort(&parts.parameters, &parts.motion_command, position)
}

/// Takes the motor's speed and current, and all that follows from them.
#[inline(always)]
pub(crate) fn measure(parts: &mut Parts, machine: &Feedback<'_>) {
    let is_as_before =
        parts.motion.is_steady_under(machine.motor) && !parts.outdated.contains(Outdated::STATUS);
    let has_new_signal = if is_as_before {
        parts.monitors.repeat(&parts.parameters)
    } else {
        parts.motion.measure(&parts.setup.motor, machine.motor);
        monitor(parts)
    };
    if has_new_signal {
        parts.outdated |= Outdated::STATUS;
    }
    parts.thermal.step(parts.motion.motor().current_percent, parts.parameters.is_second_set());
    parts.counters.count(usage(parts), 1);
    if parts.has(Stages::DC_LINK) {
        step_dc_link(parts, machine.motor);
    }
    if needs_supervision(parts) {
        parts.outdate();
    }
}

/// Returns true if a reference signal has changed.
#[inline(always)]
fn monitor(parts: &mut Parts) -> bool {
    let Parts { parameters, motion, motion_command, .. } = parts;
    let measurements = Measurements {
        rpm: motion.motor().rpm,
        setpoint_rpm: motion.ramp_input_rpm(),
        is_running: motion_command.demand == Demand::Run,
        current_percent: motion.motor().current_percent,
        current_limit_percent: motion.current_limit_percent(),
        is_driving: motion.is_driving(),
        is_saturated: motion.motor().saturated,
    };
    parts.monitors.step(parameters, measurements)
}

#[inline]
pub(crate) fn usage(parts: &Parts) -> Usage {
    Usage {
        has_mains: parts.power == Power::Mains,
        is_output_on: parts.motion.is_output_on(),
        watts: parts.motion.motor().watts(&parts.setup.motor),
    }
}

/// Whether what has been measured may bear on the faults, the output stage or the status.
#[inline(always)]
fn needs_supervision(parts: &Parts) -> bool {
    let Parts { parameters, motion, motion_command, thermal, .. } = parts;
    let [first, second] = thermal.motor_percent();
    motion.motor().saturated && motion.is_driving()
        || motion.is_near_stop(parameters, motion_command)
        || first.at_least(second) >= MOTOR_WARNING_PERCENT
        || thermal.unit_percent() > UNIT_OVERLOAD_PERCENT
}

#[inline(never)]
fn step_dc_link(parts: &mut Parts, motor: MotorFeedback) {
    let Some(link) = &mut parts.dc_link else { return };
    let before = (link.is_ready(), link.has_overvoltage());
    let radians = motor.increments / INCREMENTS_PER_TURN * TAU;
    link.step(DcLinkInputs {
        power: parts.power,
        motor_joules: motor.torque_nm * radians,
        is_resistor_open: parts.injected.is_resistor_open(),
    });
    if (link.is_ready(), link.has_overvoltage()) != before {
        parts.outdate();
    }
}

/// Notes where the machine is, and puts the levels of its switches on their inputs.
#[inline(always)]
pub(crate) fn read_sensors(parts: &mut Parts, machine: &Feedback<'_>) {
    parts.encoders.locate(machine);
    if parts.has(Stages::SWITCHES) {
        read_switches(parts, &machine.switches);
    }
    read_tracks(parts);
}

#[inline(never)]
fn read_switches(parts: &mut Parts, switches: &Switches<'_>) {
    parts.encoders.note_passes(switches);
    drive_pins(parts, parts.setup.switch_inputs, switches.levels());
}

/// Puts the levels of a built-in encoder on their inputs.
#[inline]
pub(crate) fn read_tracks(parts: &mut Parts) {
    if parts.has(Stages::TRACKS) {
        drive_pins(parts, parts.setup.track_inputs(), parts.encoders.track_levels(&parts.setup));
    }
}

fn drive_pins(parts: &mut Parts, inputs: u16, levels: u16) {
    if parts.terminals.drive_pins(inputs, levels) {
        parts.outdate();
    }
}

/// Calls the encoders with their inputs.
#[inline(always)]
fn call_encoders<T>(
    parts: &mut Parts,
    act: impl FnOnce(&mut Encoders, EncoderInputs<'_>, &mut Variables) -> T,
) -> T {
    let inputs = EncoderInputs {
        setup: &parts.setup,
        parameters: &parts.parameters,
        terminals: &parts.terminals,
        motor_rpm: parts.motion.motor().rpm,
    };
    act(&mut parts.encoders, inputs, &mut parts.variables)
}

/// Runs one cycle of the encoders.
#[inline(always)]
pub(crate) fn count_encoders(parts: &mut Parts) {
    // Without a built-in encoder the counter reads two pins. A new level there outdates the status,
    // as does a write to an encoder's variable.
    if parts.stages.intersects(Stages::LOAD_ENCODERS | Stages::TRACKS | Stages::FOREIGN_TRACKS)
        || parts.outdated.contains(Outdated::STATUS)
    {
        count_other_encoders(parts);
    }
    call_encoders(parts, |encoders, inputs, variables| encoders.count_motor(inputs, variables));
}

#[inline(never)]
fn count_other_encoders(parts: &mut Parts) {
    let end_ms = parts.time_ms + 1;
    let warning = call_encoders(parts, |encoders, inputs, variables| {
        encoders.count_load(inputs, end_ms);
        let warning = encoders.count_tracks(inputs);
        encoders.show(inputs.setup, variables);
        warning
    });
    if let Some(warning) = warning {
        parts.events.warn(warning);
    }
}

pub(crate) fn restart_encoders(parts: &mut Parts) {
    if let Some(warning) = call_encoders(parts, Encoders::restart) {
        parts.events.warn(warning);
    }
}

/// Runs one cycle of counter inputs that watch the motor of another station (IPOSplus manual 7.5).
pub(crate) fn watch_counter_inputs(
    parts: &mut Parts,
    switches: &Switches<'_>,
    is_station_enabled: bool,
) {
    let is_turning = is_station_enabled && !parts.faults.is_locked();
    let mut reports = Reports::default();
    call_encoders(parts, |encoders, inputs, _| {
        encoders.watch_counter_inputs(inputs, switches, is_turning, &mut reports);
    });
    alarms::carry_out(parts, &reports);
}
