//! What power-on and the reset of a fault do to the parts. The program is no part, so `Drive`
//! restarts it.

use super::{Parts, alarms, axis, commands, motor, status};
use crate::codes::commands::Commands;
use crate::codes::event::{EventBody, Warning};
use crate::codes::fault::Fault;
use crate::parameters::{H, Memory, P};
use crate::parts::control_variables::ControlBacklog;
use crate::parts::factory_reset::FactoryReset;
use crate::parts::faults::Active;
use crate::parts::input_data::InputData;
use crate::parts::monitors::Monitors;
use crate::parts::pid::Pid;
use crate::parts::positioning::Drift;
use crate::parts::process_data::ProcessData;
use crate::parts::sbus::SbusPorts;
use crate::parts::supervision::Supervision;

/// Comes up from what is stored and preset, so that every signal is valid before the first cycle.
pub(crate) fn power_on(parts: &mut Parts) {
    parts.outdate();
    if let Some(link) = &mut parts.dc_link {
        link.apply_supply(parts.power);
        link.forget_trip();
    }
    parts.motion.restart();
    motor::read_tracks(parts);
    motor::restart_encoders(parts);
    parts.positioning.restart();
    parts.drift = Drift::default();
    if parts.variables.get(H::TARGET_POSITION) != 0 {
        parts.positioning.note_target();
    }
    parts.monitors = Monitors::default();
    parts.supervision = Supervision::default();
    parts.factory_reset = FactoryReset::default();
    parts.sbus = SbusPorts::default();
    parts.rs485 = Default::default();
    if let Some(active) = parts.faults.clear() {
        parts.events.push(EventBody::Cleared(active.fault));
    }
    parts.faults.renew_auto_resets();
    parts.process_data = ProcessData::new(&parts.parameters, parts.setup.spec().word_layout);
    parts.input_data = InputData::default();
    parts.setpoint.restart(&parts.parameters, &parts.analog);
    parts.terminals.restart();
    parts.control_backlog = ControlBacklog::default();
    parts.control_backlog.take_oldest(&mut parts.variables);

    // The commands that stand at power-on count as levels, and none of them as an edge.
    commands::gather(parts);
    parts.parameters.select_set(parts.control.commands().contains(Commands::PARAMETER_SET));
    parts.positioning.set_start_level(parts.control.commands());
    commands::take_reset_edge(parts);
    alarms::warn_of_missing_card(parts);
    commands::resolve(parts);
    axis::take_writes(parts);
    status::publish(parts, 0);
}

/// Discards what is in RAM only, as power-on and the reset of a fault do (IPOSplus manual 23.8.3,
/// SETFR).
pub(crate) fn reload(parts: &mut Parts) {
    parts.parameters.reload();
    parts.variables.reload();
    parts.control_backlog = ControlBacklog::default();
    parts.faults.forget_responses();
    parts.process_data.clear_program_input();
    parts.positioning.restart();
    parts.drift = Drift::default();
    parts.pid = Pid::default();
}

/// Resets the fault for an edge of a reset command, for P840, or for the automatic reset. Returns
/// true if that has restarted the drive.
#[must_use]
pub(crate) fn reset_if_asked(parts: &mut Parts, has_edge: bool) -> bool {
    if has_edge || parts.parameters.is_on(P::ManualReset) {
        parts.parameters.set(P::ManualReset.into(), 0, Memory::Ram);
        reset_manually(parts)
    } else {
        parts.faults.auto_reset_is_due(&parts.parameters) && reset_fault(parts)
    }
}

/// Returns true if the reset has restarted the drive.
#[must_use]
pub(crate) fn reset_manually(parts: &mut Parts) -> bool {
    parts.faults.renew_auto_resets();
    reset_fault(parts)
}

/// Clears the fault that is shown. Returns true if that has restarted the drive, as the reset of a
/// locking fault does.
fn reset_fault(parts: &mut Parts) -> bool {
    let Some(Active { fault, response, .. }) = parts.faults.clear() else { return false };
    parts.events.push(EventBody::Cleared(fault));
    parts.process_data.rearm(response.locks());
    parts.supervision.restart_speed_monitoring();
    if let Some(link) = &mut parts.dc_link {
        link.forget_trip();
    }
    if !response.locks() {
        return false;
    }
    let of_connection = parts.process_data.has_connection_timeout.then_some(P::FieldbusTimeout);
    if let Some(param) = parts.parameters.unsaved().find(|it| Some(it.row) != of_connection) {
        parts.events.warn(Warning::RamLost(param));
    }
    reload(parts);
    if parts.has_first_release_rules {
        parts.encoders.show(&parts.setup, &mut parts.variables);
    } else {
        motor::restart_encoders(parts);
    }
    // The commands of this cycle came from parameters and variables that have just been reloaded.
    commands::gather(parts);
    if fault == Fault::LIMIT_HIT {
        parts.positioning.begin_clearing();
    }
    true
}
