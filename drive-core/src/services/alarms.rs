//! Raising a fault: its response, its event, and its record in the fault memory.

use super::{Parts, readout};
use crate::codes::event::{EventBody, Warning};
use crate::codes::fault::Fault;
use crate::parameters::choices::RampType;
use crate::parameters::{P, Param};
use crate::parts::faults::{Active, Cause, RECORDED_DISPLAYS, Record};
use crate::parts::reports::{Report, Reports};
use crate::types::bus::Bus;
use crate::types::state::Demand;
use crate::types::thousandths;

/// Raises the warnings and the faults that a part has asked for.
#[inline]
pub(crate) fn carry_out(parts: &mut Parts, reports: &Reports) {
    for report in reports.as_slice() {
        carry_out_one(parts, report);
    }
}

#[cold]
fn carry_out_one(parts: &mut Parts, report: &Report) {
    match *report {
        Report::Warning(ref warning) => parts.events.warn(warning.clone()),
        Report::Failure(fault, cause) => fail(parts, fault, cause),
        Report::Standing(fault) => {
            if !parts.faults.shows(fault) {
                raise_event(parts, fault);
            }
        }
    }
}

/// Raises a fault whose cause stands, and can go away again.
pub(crate) fn raise_condition(parts: &mut Parts, fault: Fault) {
    raise(parts, fault, false);
}

/// Raises a fault for something that has happened, which has no cause that could go away.
pub(crate) fn raise_event(parts: &mut Parts, fault: Fault) {
    raise(parts, fault, true);
}

fn raise(parts: &mut Parts, fault: Fault, is_event: bool) {
    let subcode = parts.injected.subcode(fault.number());
    let response = parts.faults.response(fault, &parts.parameters);
    show(parts, Active { fault, response, subcode, is_event });
}

/// Raises a fault for something that has happened, and warns of its cause.
pub(crate) fn fail(parts: &mut Parts, fault: Fault, cause: &'static str) {
    parts.events.warn(Warning::Cause(fault, cause));
    raise_for(parts, fault, Cause { line: None, text: cause });
}

/// Raises a fault, and keeps its cause for `why`.
pub(crate) fn raise_for(parts: &mut Parts, fault: Fault, cause: Cause) {
    let was_shown = parts.faults.shows(fault);
    raise_event(parts, fault);
    if !was_shown && parts.faults.shows(fault) {
        parts.faults.explain(cause);
    }
}

/// Shows and remembers a fault, unless one as grave stands.
pub(crate) fn show(parts: &mut Parts, active: Active) {
    let Active { fault, response, subcode, is_event } = active;
    if parts.faults.raise(active) {
        parts.outdate();
        let record = Record {
            number: fault.number(),
            subcode,
            displays: RECORDED_DISPLAYS.map(|(_, shown)| readout::read(parts, shown)),
            unit_load: thousandths::of(parts.thermal.unit_percent()),
        };
        parts.faults.remember(record);
        parts.events.push(EventBody::Fault(fault, response));
        if fault == Fault::LIMIT_HIT && !is_event && !parts.parameters.is_positioning_mode() {
            let cause = "SEW describes it for modes with IPOS only, so a real drive may just stop";
            parts.events.warn(Warning::Cause(fault, cause));
        }
    } else if is_event {
        parts.events.warn(Warning::NotShown(fault));
    }
}

/// Warns where second-hand sources say that a MOVIDRIVE B raises a fault which its manual does not
/// mention.
pub(crate) fn warn_of_second_hand(parts: &mut Parts, fault: Fault, cause: &'static str) {
    if parts.setup.spec().has_second_hand_faults {
        parts.events.warn(Warning::SecondHandFault(fault, cause));
    }
}

pub(crate) fn warn_of_missing_card(parts: &mut Parts) {
    if parts.setup.buses.contains(&Bus::Fieldbus) || !parts.setup.spec().has_second_hand_faults {
        return;
    }
    if Bus::of_control(&parts.parameters) == Some(Bus::Fieldbus) {
        parts.events.warn(Warning::MissingCard(P::ControlSource.into(), Fault::CONTROL_SOURCE));
    }
    if Bus::of_setpoint(&parts.parameters) == Some(Bus::Fieldbus) {
        parts.events.warn(Warning::MissingCard(P::SetpointSource.into(), Fault::SETPOINT_SOURCE));
    }
}

/// Warns of the faults that a real drive is reported to raise when this parameter changes.
pub(crate) fn warn_of_change(parts: &mut Parts, param: Param) {
    let is_smooth =
        matches!(parts.parameters.digest().ramp_type, RampType::Sine | RampType::Squared);
    let is_enabled =
        parts.control.demand() == Demand::Run && parts.parameters.is_positioning_mode();
    match param.row {
        P::ControlSource | P::SetpointSource => warn_of_missing_card(parts),
        P::PositionRamp | P::TravelSpeedCw | P::TravelSpeedCcw if is_smooth && is_enabled => {
            let cause = "a ramp or travel speed changed while enabled, with P916 = sine or squared";
            warn_of_second_hand(parts, Fault::RAMP_CALCULATION, cause);
        }
        _ => {}
    }
}
