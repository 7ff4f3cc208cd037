//! This service looks for the causes of faults whenever the commands are derived, and ends a warning whose cause has
//! gone.
//!
//! `is_station_silent` is the one cause that the program knows: a station of its MOVCOM does not
//! answer.

use super::{Parts, alarms};
use crate::codes::event::EventBody;
use crate::codes::fault::Fault;
use crate::parts::dc_link::DcLink;
use crate::parts::supervision::{Causes, LimitSwitchFault, Observations};
use crate::types::power::Power;

#[inline(always)]
fn observe(parts: &Parts, is_station_silent: bool) -> Observations {
    let motion = &parts.motion;
    let set = usize::from(parts.parameters.is_second_set());
    Observations {
        commands: parts.control.commands(),
        demand: parts.control.demand(),
        has_mains: parts.working_power() == Power::Mains,
        has_overvoltage: parts.dc_link.as_deref().is_some_and(DcLink::has_overvoltage),
        is_output_on: motion.is_output_on(),
        is_driving: motion.is_driving(),
        ramp_rpm: motion.ramp_rpm(),
        rpm: motion.motor().rpm,
        is_saturated: motion.motor().saturated,
        is_regenerating: motion.motor().is_regenerating(),
        has_feedback: parts.setup.encoder.gives_feedback(),
        tolerated: parts.positioning.tolerated(),
        unit_load_percent: parts.thermal.unit_percent(),
        motor_load_percent: parts.thermal.motor_percent()[set],
        is_station_silent,
    }
}

/// One cycle.
#[inline]
pub(crate) fn step(parts: &mut Parts, is_station_silent: bool) {
    parts.process_data.watch(&parts.parameters, parts.time_ms);
    let now = observe(parts, is_station_silent);
    parts.supervision.count(&parts.parameters, &now);
    if let Some(fault) = parts.supervision.late_stop(now.demand) {
        alarms::warn_of_second_hand(parts, fault, "the motor takes longer to stop than its ramp");
    }
    match parts.supervision.watch_limit_switches(&parts.parameters, &now) {
        Some(LimitSwitchFault::Swapped) => {
            alarms::fail(parts, Fault::LIMITS_MISSING, "the limit switches seem to be swapped");
        }
        Some(LimitSwitchFault::Hit) => alarms::raise_condition(parts, Fault::LIMIT_HIT),
        None => {}
    }
    let mut causes = Causes::new();
    gather_causes(parts, &now, &mut causes);
    if let Some(active) = parts.faults.active()
        && (active.ends_with_cause() || parts.has_first_release_rules && active.is_passing())
        && !causes.contains(&active.fault)
    {
        let hidden = parts.faults.hidden().filter(|_| !parts.has_first_release_rules);
        parts.faults.clear();
        parts.events.push(EventBody::Cleared(active.fault));
        if let Some(hidden) = hidden {
            alarms::show(parts, hidden);
        }
    }
    for &fault in &causes {
        alarms::raise_condition(parts, fault);
    }
}

/// Raises each fault whose cause stands.
pub(crate) fn raise_standing(parts: &mut Parts, is_station_silent: bool) {
    for fault in causes(parts, is_station_silent) {
        alarms::raise_condition(parts, fault);
    }
}

/// The faults whose cause stands.
pub(crate) fn causes(parts: &Parts, is_station_silent: bool) -> Causes {
    let mut causes = Causes::new();
    gather_causes(parts, &observe(parts, is_station_silent), &mut causes);
    causes
}

#[inline(always)]
fn gather_causes(parts: &Parts, now: &Observations, causes: &mut Causes) {
    let Parts { setup, parameters, injected, faults, .. } = parts;
    if injected.may_cause_faults() {
        let response_to = |fault| faults.response(fault, parameters);
        causes.extend(injected.causes(setup.model, parameters, response_to).into_iter().flatten());
    }
    parts.supervision.find_causes(parameters, now, causes);
    for bus in parts.process_data.expired() {
        causes.push(bus.spec().fault);
    }
}
