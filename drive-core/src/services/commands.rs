//! This service works out the commands from the inputs, and from the commands the demand, the state
//! and the motion command.

use vdrive_plant::arithmetic::Bounded;

use super::{Outdated, Parts, axis, foreign, motor};
use crate::codes::commands::Commands;
use crate::codes::event::{EventBody, Warning};
use crate::parameters::choices::Statistics;
use crate::parameters::{H, Memory, P, Revision};
use crate::parts::control::{Activity, Conditions, Control};
use crate::parts::motion::{MotionCommand, Phase};
use crate::parts::positioning::following::Lead;
use crate::parts::setpoint::SetpointInputs;
use crate::types::power::Power;
use crate::types::state::{Demand, Stop};

/// The variables that the commands follow from.
const COMMAND_VARIABLES: [H; 2] = [H::CONTROL, H::DRS_CONTROL];

/// Those inputs of the commands that a program may change with nobody being told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct CommandInputs {
    revision: Revision,
    variables: [i32; COMMAND_VARIABLES.len()],
    /// H499, where the drive keeps the position of its PO data in it.
    bus_position: Option<i32>,
}

impl CommandInputs {
    #[inline]
    pub(crate) fn of(parts: &Parts) -> Self {
        let variables = COMMAND_VARIABLES.map(|variable| parts.variables.get(variable));
        let bus_position = parts.process_data.bus_data().position;
        Self { revision: parts.parameters.revision(), variables, bus_position }
    }

    #[inline]
    fn are_those_of(&self, parts: &Parts) -> bool {
        let mut variables = COMMAND_VARIABLES.into_iter().zip(self.variables);
        self.revision == parts.parameters.revision()
            && variables.all(|(variable, value)| parts.variables.get(variable) == value)
            && self.bus_position.is_none_or(|it| it == parts.variables.get(H::BUS_POSITION))
    }
}

/// What deriving the commands changes, beside the setpoint and what it only copies from its inputs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Derived {
    inputs: CommandInputs,
    control: Control,
    phase: Phase,
    is_under_way: bool,
}

impl Derived {
    pub(crate) fn of(parts: &Parts) -> Self {
        Self {
            inputs: CommandInputs::of(parts),
            control: parts.control.clone(),
            phase: parts.motion.phase(),
            is_under_way: parts.power != Power::Off && is_under_way(parts),
        }
    }

    /// Whether deriving the commands once more would leave them as they are.
    pub(crate) fn has_settled(&self, before: &Self) -> bool {
        self == before && !self.is_under_way
    }
}

/// Whether something runs that has to be looked at in every cycle, even if no input changes.
fn is_under_way(parts: &Parts) -> bool {
    let Parts { parameters, control, .. } = parts;
    let commands = control.commands();
    parts.faults.active().is_some()
        || parts.supervision.is_counting()
        || commands.intersects(Commands::LIMIT_CW | Commands::LIMIT_CCW)
        || commands.contains(Commands::PARAMETER_SET) != parameters.is_second_set()
        || parameters.is_on(P::FactoryReset)
        || parts.control_backlog.is_standing_in()
        || !parts.terminals.is_sampled()
        || !parts.process_data.is_taken(parameters)
}

/// Whether the commands that were last derived hold for this cycle too.
#[inline]
pub(crate) fn stand(parts: &Parts) -> bool {
    !parts.outdated.contains(Outdated::COMMANDS)
        && parts.time_ms < parts.process_data.expiry_ms()
        && parts.command_inputs.are_those_of(parts)
}

/// Whether the setpoint that was last derived holds for this cycle too.
#[inline]
pub(crate) fn setpoint_stands(parts: &Parts) -> bool {
    !parts.outdated.contains(Outdated::SETPOINT)
        && parts.setpoint.variable() == parts.variables.get(H::SETPOINT)
}

/// Works out the setpoint anew, while the commands stand.
pub(crate) fn derive_setpoint(parts: &mut Parts) {
    let (setpoint, control) = (parts.setpoint.clone(), parts.control.clone());
    let is_on = parts.power != Power::Off;
    if is_on {
        step_setpoint_sources(parts);
    }
    resolve(parts);
    motor::take_commands(parts);
    let is_moving = parts.setpoint != setpoint || is_on && parts.parameters.is_on(P::PidMode);
    parts.outdated.set(Outdated::SETPOINT, is_moving);
    // The setpoint stop has come or gone.
    if parts.control != control {
        parts.outdate();
    }
}

/// Takes the telegrams that only repeat what the drive has, and so feed their timeouts.
pub(crate) fn take_repeats(parts: &mut Parts) {
    parts.process_data.take_output(&parts.parameters, parts.time_ms);
    parts.process_data.watch(&parts.parameters, parts.time_ms);
}

/// Samples the inputs that are due at `time_ms`, and all of them at 0. Returns true for a reset
/// edge.
pub(crate) fn sense(parts: &mut Parts, time_ms: u64) -> bool {
    let sampling_ms = parts.setup.spec().input_sampling_ms;
    if sampling_ms == 1 || time_ms.is_multiple_of(sampling_ms) {
        parts.terminals.sample();
    } else {
        parts.terminals.skip_sample();
    }
    let by_bus = parts.process_data.take_output(&parts.parameters, time_ms);
    gather(parts);
    take_reset_edge(parts) | by_bus
}

/// Works out the commands anew, from the inputs as they were last read.
pub(crate) fn gather(parts: &mut Parts) {
    let by_program = parts.program_commands() - Commands::RESET;
    let is_supplied = parts.is_supplied();
    let Parts { setup, parameters, variables, process_data, terminals, control, .. } = parts;
    let spec = setup.spec();
    process_data.decode(parameters, spec.reserved_commands, terminals.levels());
    let bus_data = process_data.bus_data();
    if let Some(position) = bus_data.position {
        variables.set(H::BUS_POSITION, position, Memory::Ram);
    }
    terminals.take_virtual(setup, bus_data.virtual_inputs);
    let local = terminals.commands(setup, parameters, by_program);
    control.gather(spec, local, bus_data.commands, is_supplied);
}

/// Whether the reset of a terminal or of H484 has risen since this was last asked.
pub(crate) fn take_reset_edge(parts: &mut Parts) -> bool {
    parts.control.take_reset_edge(parts.program_commands())
}

/// Runs the factory reset of P802, and the clearing of statistics by P804.
pub(crate) fn run_actions(parts: &mut Parts) {
    let parameters = &mut parts.parameters;
    let is_resetting = parameters.is_on(P::FactoryReset);
    let is_reset_due = parts.factory_reset.step(is_resetting);
    if !parameters.is_on(P::ClearStatistics) && !is_resetting {
        return;
    }
    match parameters.choice(P::ClearStatistics) {
        Statistics::No => {}
        Statistics::FaultMemory => parts.faults.forget(),
        Statistics::Energy => parts.counters.clear_energy(),
        Statistics::Hours => parts.counters.clear_hours(),
    }
    parameters.set(P::ClearStatistics.into(), 0, Memory::Ram);
    if is_reset_due {
        foreign::factory_reset(parts);
        parts.parameters.set(P::FactoryReset.into(), 0, Memory::Ram);
        gather(parts);
    }
}

pub(crate) fn select_parameter_set(parts: &mut Parts) {
    let is_second = parts.control.commands().contains(Commands::PARAMETER_SET);
    if !parts.motion.is_output_on() {
        parts.parameters.select_set(is_second);
    } else if parts.parameters.is_second_set() != is_second {
        parts.events.warn(Warning::SetChangeDeferred);
    }
}

/// Runs one cycle of the setpoint sources that have a state: the process controller, the analog
/// filter and the motor potentiometer.
pub(crate) fn step_setpoint_sources(parts: &mut Parts) {
    let Parts { parameters, variables, analog, control, pid, setpoint, .. } = parts;
    pid.step(parameters, analog, variables);
    setpoint.filter(parameters, analog);
    setpoint.turn_pot(parameters, control.commands(), control.is_enabled());
}

/// Works out setpoint, demand and state from the commands.
pub(crate) fn resolve(parts: &mut Parts) {
    let sources = SetpointInputs {
        commands: parts.control.commands(),
        analog: &parts.analog,
        bus: parts.process_data.bus_data(),
        variable: parts.variables.get(H::SETPOINT),
    };
    parts.setpoint.select(&parts.parameters, sources);
    let conditions = Conditions {
        power: parts.working_power(),
        safe_stop: parts.safe_stop,
        factory_reset: parts.parameters.is_on(P::FactoryReset),
        forced: forced_stop(parts),
        local: parts.control.local(),
        bus: parts.process_data.bus_data().commands,
        waiting: parts.awaited().is_some(),
        setpoint_stop: parts.setpoint.is_below_stop(),
        control_loop: parts.parameters.control_loop(),
    };
    parts.control.resolve(parts.setup.spec(), conditions);
}

/// The stop that a fault or the mains-off input asks for.
fn forced_stop(parts: &Parts) -> Option<Stop> {
    parts.faults.stop().max(parts.supervision.mains_off_stop(&parts.parameters))
}

fn refine_state(parts: &mut Parts) {
    parts.control.refine(Activity {
        is_searching: parts.motion.is_searching(),
        is_referencing: parts.positioning.is_referencing(),
        follows_drs: parts.positioning.lead() == Some(Lead::Drs),
        has_standstill_current: parts.motion.has_standstill_current(),
    });
}

/// Completes the state from what the motion does, and makes an event of a new one.
pub(crate) fn report_state(parts: &mut Parts) {
    refine_state(parts);
    if let Some(state) = parts.control.take_new_state() {
        parts.events.push(EventBody::State(state));
    }
}

/// Carries out the commands as far as that takes no time.
pub(crate) fn apply_at_once(parts: &mut Parts) {
    gather(parts);
    resolve(parts);
    if parts.control.demand() == Demand::Stop(Stop::Immediate) {
        let command = motion_command(parts);
        parts.motion.switch(&parts.parameters, &command);
    }
    refine_state(parts);
}

pub(crate) fn motion_command(parts: &Parts) -> MotionCommand {
    let parameters = &parts.parameters;
    let bus_data = parts.process_data.bus_data();
    let limit = parameters.number(P::CurrentLimit) * parts.analog.current_limit_share(parameters);
    let lower = |own: f64, by_bus: Option<f64>| own.at_most(by_bus.unwrap_or(own));
    MotionCommand {
        demand: parts.control.demand(),
        faulted: forced_stop(parts).is_some(),
        commands: parts.control.commands(),
        setpoint_rpm: parts.setpoint.rpm(),
        max_rpm: lower(parameters.number(P::MaxSpeed), bus_data.max_speed_rpm),
        ramp_ms: bus_data.ramp_ms,
        current_limit_percent: lower(limit, bus_data.max_current_percent)
            .at_most(parts.setup.motor.current_limit_percent),
    }
}

/// Takes in every input at once. Use this only on a copy, since it loses the edges that wait.
pub(crate) fn preview(parts: &mut Parts) {
    parts.terminals.restart();
    parts.process_data.skip_backlog();
    sense(parts, 0);
    select_parameter_set(parts);
    resolve(parts);
    parts.control.refine(Activity::default());
    axis::take_writes(parts);
}

/// Whether a parameter that needs controller inhibit may be written. An inhibit that has been
/// given but not yet sampled counts, so that a client need not let time pass in between.
pub(crate) fn is_inhibited(parts: &Parts) -> bool {
    let at_rest = parts.setup.spec().stop_counts_as_inhibit && !parts.motion.is_output_on();
    let is_off =
        |demand| matches!(demand, Demand::Stop(stop) if at_rest || stop == Stop::Immediate);
    if is_off(parts.control.demand()) {
        return true;
    }
    let mut next = parts.clone();
    preview(&mut next);
    is_off(next.control.demand())
}
