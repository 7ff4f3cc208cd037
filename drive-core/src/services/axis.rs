//! Connects positioning to the rest of the drive.

use super::stages::Stages;
use super::{Outdated, Parts, alarms};
use crate::codes::commands::Commands;
use crate::codes::fault::Fault;
use crate::parameters::choices::InputFunction;
use crate::parts::encoders::absolute;
use crate::parts::motion::PositionDemand;
use crate::parts::positioning::following::Lead;
use crate::parts::positioning::{Context, LAG_ERROR, Positioning, PositioningInputs};
use crate::parts::reports::Reports;

/// Calls positioning with its context, and then carries out what it has reported.
#[inline(always)]
pub(crate) fn call<T>(
    parts: &mut Parts,
    act: impl FnOnce(&mut Positioning, &mut Context<'_>) -> T,
) -> T {
    let mut reports = Reports::default();
    let before = shown_activity(&parts.positioning);
    let inputs = PositioningInputs {
        time_ms: parts.time_ms,
        commands: parts.control.commands(),
        demand: parts.control.demand(),
        is_supplied: parts.is_supplied(),
        is_driving: parts.motion.is_driving(),
        ramp_rpm: parts.motion.ramp_rpm(),
        motor_rpm: parts.motion.motor().rpm,
        po_layout: parts.process_data.layout(),
        bus_speed_rpm: parts.process_data.bus_data().speed_rpm,
        drs_inputs: parts.terminals.drs_inputs(),
        awaits_drs_start: parts.parameters.mode().is_synchronous() && awaits_drs_start(parts),
        has_first_release_rules: parts.has_first_release_rules,
        faults: &parts.faults,
    };
    let mut context = Context {
        setup: &parts.setup,
        parameters: &mut parts.parameters,
        variables: &mut parts.variables,
        encoders: &mut parts.encoders,
        drift: &mut parts.drift,
        reports: &mut reports,
        inputs,
    };
    let result = act(&mut parts.positioning, &mut context);
    parts.outdated |= Outdated::POSITIONING;
    if shown_activity(&parts.positioning) != before {
        parts.outdated |= Outdated::STATUS;
    }
    alarms::carry_out(parts, &reports);
    result
}

/// What the drive's state shows of positioning.
fn shown_activity(positioning: &Positioning) -> (bool, Option<Lead>) {
    (positioning.is_referencing(), positioning.lead())
}

/// Whether the slave waits for its start. One that has an input for the start is assumed to stand
/// until that input or H484.23 is set.
pub(crate) fn awaits_drs_start(parts: &Parts) -> bool {
    let mut inputs = parts.terminals.inputs(&parts.setup, &parts.parameters);
    !parts.control.commands().contains(Commands::DRS_START)
        && inputs.any(|input| input.function == InputFunction::DrsStart)
}

/// What the drive follows while it is enabled.
pub(crate) fn wanted_lead(parts: &Parts) -> Option<Lead> {
    Lead::wanted(&parts.setup, &parts.parameters, &parts.variables, parts.control.commands())
}

/// Runs one cycle of positioning, which only a drive with encoder inputs has. Returns how the motor
/// is to turn, if positioning controls it.
#[inline(always)]
pub(crate) fn step(parts: &mut Parts) -> Option<PositionDemand> {
    parts.encoders.count_frequency_input(&parts.terminals, &mut parts.variables);
    if parts.has(Stages::ABSOLUTE_ENCODER) {
        watch_absolute_encoder(parts);
    }
    if parts.outdated.contains(Outdated::POSITIONING) {
        return set_course(parts);
    }
    if cfg!(debug_assertions) {
        check_course(parts);
    }
    let channel = parts.encoders.channel(parts.parameters.position_source());
    let (demand, has_lag_error) = parts.positioning.keep_course(&parts.parameters, channel);
    if has_lag_error {
        alarms::fail(parts, Fault::LAG, LAG_ERROR);
    }
    demand
}

/// Runs a cycle in which positioning looks at all its inputs.
#[inline(never)]
fn set_course(parts: &mut Parts) -> Option<PositionDemand> {
    if parts.has(Stages::DRS) {
        call(parts, Positioning::count_drs);
    }
    let command = parts.motion_command;
    let demand = call(parts, |positioning, context| positioning.step(context, &command));
    if parts.positioning.is_on_course(&parts.setup, demand) {
        parts.outdated -= Outdated::POSITIONING;
    }
    demand
}

/// Makes sure that a look at all its inputs would change nothing in positioning.
fn check_course(parts: &mut Parts) {
    let (outdated, command) = (parts.outdated, parts.motion_command);
    let is_unchanged = call(parts, |positioning, context| positioning.stays(context, &command));
    debug_assert!(is_unchanged, "positioning has missed a change");
    parts.outdated = outdated;
}

/// Gives positioning a motion command that has just been derived.
pub(crate) fn take_command(parts: &mut Parts) {
    let volts = parts.analog.input_volts()[0];
    parts.positioning.derive_limits(&parts.parameters, volts, &parts.motion_command);
    parts.outdated |= Outdated::POSITIONING;
}

fn watch_absolute_encoder(parts: &mut Parts) {
    if parts.encoders.has_left_range(&parts.setup, &parts.parameters) {
        alarms::fail(
            parts,
            Fault::ABSOLUTE_RANGE,
            "the absolute encoder has left its operating range",
        );
    }
    if let Some(cause) = absolute::mismatch(&parts.setup.absolute_encoder, &parts.parameters)
        && !parts.faults.is_locked()
        && !parts.faults.shows(Fault::ABSOLUTE_ENCODER)
    {
        alarms::fail(parts, Fault::ABSOLUTE_ENCODER, cause);
    }
}

/// Notes that a sync telegram has come.
pub(crate) fn note_sync(parts: &mut Parts) {
    parts.positioning.note_sync();
    parts.outdated |= Outdated::POSITIONING;
}

/// Lets positioning look at what has been written to its variables, outside a cycle.
pub(crate) fn take_writes(parts: &mut Parts) {
    if parts.has(Stages::POSITIONING) {
        call(parts, Positioning::take_writes);
    } else {
        refuse_writes(parts);
    }
}

/// Updates the system variables of positioning.
#[inline(always)]
pub(crate) fn publish(parts: &mut Parts) {
    if parts.has(Stages::POSITIONING) {
        let Parts { parameters, variables, encoders, motion, positioning, .. } = parts;
        positioning.publish(parameters, variables, encoders, motion.motor().rpm);
    } else {
        refuse_writes(parts);
    }
}

fn refuse_writes(parts: &mut Parts) {
    if let Some(warning) = parts.positioning.refuse_writes(parts.control.commands()) {
        parts.events.warn(warning);
    }
}

#[inline(always)]
pub(crate) fn is_in_position(parts: &Parts) -> bool {
    let count = parts.encoders.channel(parts.parameters.position_source()).count();
    parts.positioning.is_in_position(&parts.parameters, &parts.variables, count)
}
