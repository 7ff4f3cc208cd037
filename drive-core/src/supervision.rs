//! What raises a fault, and what clears it.

use arrayvec::ArrayVec;
use vdrive_ipos::SourceLine;

use crate::control::{Commands, Demand, Power, Stop};
use crate::drive::Drive;
use crate::event::{EventBody, Warning};
use crate::faults::{Active, Fault, Record, SNAPSHOT};
use crate::motion::Loop;
use crate::parameters::choices::{RampType, SpeedMonitoring};
use crate::parameters::{Memory, P, Param};
use crate::process_data::Bus;
use crate::status::STANDSTILL_RPM;
use crate::{display, encoders, injected, positioning};

const UNIT_OVERLOAD_PERCENT: f64 = 125.0;
const MOTOR_OVERLOAD_PERCENT: f64 = 110.0;

/// A stop that lasts so much longer than its ramp is worth a warning (assumed).
const LATE_STOP_MS: u32 = 100;

const SIGNALLED: [(Commands, Fault); 9] = [
    (Commands::EXTERNAL_FAULT, Fault::EXTERNAL),
    (Commands::THERMISTOR, Fault::THERMISTOR),
    (Commands::VIBRATION_WARNING, Fault::VIBRATION_WARNING),
    (Commands::VIBRATION_FAULT, Fault::VIBRATION_FAULT),
    (Commands::BRAKE_WEAR, Fault::BRAKE_WEAR),
    (Commands::OIL_WARNING, Fault::OIL_WARNING),
    (Commands::OIL_FAULT, Fault::OIL_FAULT),
    (Commands::OIL_TEMPERATURE, Fault::OIL_TEMPERATURE),
    (Commands::OIL_NOT_READY, Fault::OIL_NOT_READY),
];

type Causes = ArrayVec<Fault, 24>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Supervision {
    pub(crate) at_limit_ms: u32,
    mains_off_ms: u32,
    /// For how long the motor has turned on after its ramp reached 0.
    late_stop_ms: u32,
    /// The reset commands of the terminals and of H484 in the last cycle.
    reset_levels: [bool; 2],
    /// The commands of the last cycle, once there has been one.
    commands: Option<Commands>,
    /// What the number of the fault shown does not tell.
    pub(crate) cause: Option<(Option<SourceLine>, &'static str)>,
}

impl Supervision {
    /// Whether a reset command has risen. Each source has its own edge.
    pub(crate) fn reset_edge(&mut self, levels: [bool; 2]) -> bool {
        let before = std::mem::replace(&mut self.reset_levels, levels);
        levels[0] & !before[0] | levels[1] & !before[1]
    }
}

/// The stop that a fault or the mains-off input asks for.
pub(crate) fn forced_stop(drive: &Drive) -> Option<Stop> {
    let mains_off = drive.supervision.mains_off_ms > drive.parameters.ms(P::MainsOffDelay);
    let ramped = drive.parameters.is_on(P::MainsOffResponse);
    let stop = if ramped { Stop::Emergency } else { Stop::Immediate };
    drive.faults.stop().max(mains_off.then_some(stop))
}

/// One cycle. `edge` is a reset that a terminal, H484 or a control word asks for.
pub(crate) fn step(drive: &mut Drive, edge: bool) {
    if edge || drive.parameters.is_on(P::ManualReset) {
        drive.parameters.set(P::ManualReset.into(), 0, Memory::Ram);
        manual_reset(drive);
    } else if drive.faults.auto_reset_is_due(&drive.parameters) {
        reset(drive);
    }
    count(drive);
    watch_limit_switches(drive);
    let mut causes = Causes::new();
    find_causes(drive, &mut causes);
    if let Some(active) = drive.faults.active()
        && (active.ends_with_cause() || drive.has_first_release_rules && active.is_passing())
        && !causes.contains(&active.fault)
    {
        let hidden = drive.faults.hidden().filter(|_| !drive.has_first_release_rules);
        drive.faults.clear();
        drive.events.push(EventBody::Cleared(active.fault));
        hidden.into_iter().for_each(|hidden| show(drive, hidden));
    }
    for &fault in &causes {
        raise(drive, fault, false);
    }
}

/// Raises each fault whose cause stands.
pub(crate) fn raise_standing(drive: &mut Drive) {
    for fault in causes(drive) {
        raise(drive, fault, false);
    }
}

fn count(drive: &mut Drive) {
    let Drive { parameters, motion, supervision, .. } = drive;
    drive.process_data.watch(parameters);
    let watched = match parameters.choice(P::SpeedMonitoring) {
        SpeedMonitoring::Off => false,
        SpeedMonitoring::Motoring => !motion.motor.is_regenerating(),
        SpeedMonitoring::Regenerating => motion.motor.is_regenerating(),
        SpeedMonitoring::Both => true,
    };
    // Torque control runs at its limit by design.
    let by_design = drive.demand == Demand::Run && parameters.control_loop() == Loop::Torque;
    let at_limit = watched && !by_design && motion.is_driving() && motion.motor.saturated;
    let mains_off = drive.commands.contains(Commands::MAINS_OFF);
    let time = |ms: u32, holds: bool| if holds { ms.saturating_add(1) } else { 0 };
    supervision.at_limit_ms = time(supervision.at_limit_ms, at_limit);
    supervision.mains_off_ms = time(supervision.mains_off_ms, mains_off);
    let is_late = matches!(drive.demand, Demand::Stop(_))
        && motion.is_driving()
        && motion.ramp_rpm() == 0.0
        && motion.motor.rpm.abs() >= STANDSTILL_RPM;
    supervision.late_stop_ms = time(supervision.late_stop_ms, is_late);
    if supervision.late_stop_ms == LATE_STOP_MS {
        let is_emergency = drive.demand == Demand::Stop(Stop::Emergency);
        let fault = if is_emergency { Fault::EMERGENCY_STOP_TIMEOUT } else { Fault::RAMP_TIMEOUT };
        warn_of_reported(drive, fault, "the motor takes longer to stop than its ramp");
    }
}

/// Second-hand sources have a MOVIDRIVE B raise some faults that its manual does not mention.
fn warn_of_reported(drive: &mut Drive, fault: Fault, cause: &'static str) {
    if drive.setup.spec().has_reported_faults {
        drive.events.warn(Warning::ReportedFault(fault, cause));
    }
}

pub(crate) fn warn_of_missing_card(drive: &mut Drive) {
    if drive.setup.buses.contains(&Bus::Fieldbus) {
        return;
    }
    if Bus::of_control(&drive.parameters) == Some(Bus::Fieldbus) {
        let cause = "P101 is fieldbus, but the rig gives the drive no `modbus`";
        warn_of_reported(drive, Fault::CONTROL_SOURCE, cause);
    }
    if Bus::of_setpoint(&drive.parameters) == Some(Bus::Fieldbus) {
        let cause = "P100 is fieldbus, but the rig gives the drive no `modbus`";
        warn_of_reported(drive, Fault::SETPOINT_SOURCE, cause);
    }
}

/// Call it when a parameter has changed.
pub(crate) fn warn_of_change(drive: &mut Drive, param: Param) {
    let is_smooth =
        matches!(drive.parameters.digest().ramp_type, RampType::Sine | RampType::Squared);
    let is_enabled = drive.demand == Demand::Run && positioning::is_in_mode(&drive.parameters);
    match param.row {
        P::ControlSource | P::SetpointSource => warn_of_missing_card(drive),
        P::PositionRamp | P::TravelSpeedCw | P::TravelSpeedCcw if is_smooth && is_enabled => {
            let cause = "a ramp or travel speed changed while enabled, with P916 = sine or squared";
            warn_of_reported(drive, Fault::RAMP_CALCULATION, cause);
        }
        _ => {}
    }
}

/// A switch that comes while the axis moves away from it is wired to the wrong input.
fn watch_limit_switches(drive: &mut Drive) {
    let before = drive.supervision.commands.replace(drive.commands).unwrap_or(drive.commands);
    let reached = (drive.commands - before) & (Commands::LIMIT_CW | Commands::LIMIT_CCW);
    let rpm = drive.motion.ramp_rpm();
    if reached.is_empty() || drive.commands.contains(Commands::LIMIT_CW | Commands::LIMIT_CCW) {
        return;
    }
    let is_positioning = drive.demand == Demand::Run && positioning::is_in_mode(&drive.parameters);
    if rpm.abs() >= STANDSTILL_RPM && reached != Commands::limit_ahead(rpm) {
        fail(drive, Fault::LIMITS_MISSING, "the limit switches seem to be swapped");
    } else if is_positioning && !drive.positioning.tolerated().contains(reached) {
        raise(drive, Fault::LIMIT_HIT, false);
    }
}

/// The faults whose cause stands.
pub(crate) fn causes(drive: &Drive) -> Causes {
    let mut causes = Causes::new();
    find_causes(drive, &mut causes);
    causes
}

#[inline]
fn find_causes(drive: &Drive, causes: &mut Causes) {
    let Drive { parameters, commands, thermal, .. } = drive;
    if drive.injected.fault.is_some() || drive.injected.dead_encoders != [false; 3] {
        causes.extend(injected::causes(drive).into_iter().flatten());
    }
    let mut check = |fault, stands| {
        if stands {
            causes.push(fault);
        }
    };
    let at_limit_ms = drive.supervision.at_limit_ms;
    check(Fault::SPEED_MONITORING, at_limit_ms >= parameters.ms(P::SpeedMonitoringDelay).max(1));
    check(Fault::STATION_GONE, drive.ipos.movcom.silent().is_some());
    check(Fault::UNIT_OVERLOAD, thermal.unit_percent > UNIT_OVERLOAD_PERCENT);
    let limits = Commands::LIMIT_CW | Commands::LIMIT_CCW;
    if commands.intersects(limits) {
        let (rpm, barring) = (drive.motion.ramp_rpm(), *commands - drive.positioning.tolerated());
        check(Fault::LIMITS_MISSING, commands.contains(limits) && drive.power == Power::Mains);
        check(Fault::LIMIT_HIT, rpm != 0.0 && barring.contains(Commands::limit_ahead(rpm)));
    }
    let needs_encoder = parameters.control_loop() != Loop::Open && drive.motion.is_output_on();
    check(Fault::ENCODER, !drive.setup.encoder.gives_feedback() && needs_encoder);
    let motor_load = thermal.motor_percent[usize::from(parameters.second_set)];
    check(
        Fault::MOTOR_OVERLOAD,
        parameters.is_on(P::MotorProtection) && motor_load > MOTOR_OVERLOAD_PERCENT,
    );
    if commands.intersects(SIGNALLED.iter().map(|row| row.0).collect()) {
        SIGNALLED.iter().for_each(|&(command, fault)| check(fault, commands.contains(command)));
    }
    drive.process_data.expired().for_each(|bus| check(bus.spec().fault, true));
}

pub(crate) fn raise(drive: &mut Drive, fault: Fault, is_event: bool) {
    let subcode = drive.injected.subcode(fault.number());
    let response = drive.faults.response(fault, &drive.parameters);
    show(drive, Active { fault, response, subcode, is_event });
}

/// Raises a fault for something that has happened, and warns of its cause.
pub(crate) fn fail(drive: &mut Drive, fault: Fault, cause: &'static str) {
    drive.events.warn(Warning::Cause(fault, cause));
    raise_for(drive, fault, None, cause);
}

/// Raises a fault, and keeps its cause for `why`. `place` is that in the program.
pub(crate) fn raise_for(
    drive: &mut Drive,
    fault: Fault,
    place: Option<SourceLine>,
    cause: &'static str,
) {
    let was_shown = drive.fault() == fault.number();
    raise(drive, fault, true);
    if !was_shown && drive.fault() == fault.number() {
        drive.supervision.cause = Some((place, cause));
    }
}

/// Shows and remembers a fault, unless one as grave stands.
pub(crate) fn show(drive: &mut Drive, active: Active) {
    let Active { fault, response, subcode, is_event } = active;
    if drive.faults.raise(active) {
        let record = Record {
            number: fault.number(),
            subcode,
            displays: SNAPSHOT.map(|(_, shown)| display::read(drive, shown)),
            unit_load: display::thousandths(drive.thermal.unit_percent),
        };
        drive.faults.remember(record);
        drive.supervision.cause = None;
        drive.events.push(EventBody::Fault(fault, response));
        if fault == Fault::LIMIT_HIT && !is_event && !positioning::is_in_mode(&drive.parameters) {
            let cause = "SEW describes it for modes with IPOS only, so a real drive may just stop";
            drive.events.warn(Warning::Cause(fault, cause));
        }
    } else if is_event {
        drive.events.warn(Warning::NotShown(fault));
    }
}

pub(crate) fn manual_reset(drive: &mut Drive) {
    drive.faults.renew_auto_resets();
    reset(drive);
}

fn reset(drive: &mut Drive) {
    let Some(Active { fault, response, .. }) = drive.faults.clear() else { return };
    drive.events.push(EventBody::Cleared(fault));
    drive.process_data.rearm(response.locks());
    drive.supervision.at_limit_ms = 0;
    if response.locks() {
        if let Some(param) = drive.parameters.unsaved().next() {
            drive.events.warn(Warning::RamLost(param));
        }
        drive.reload();
        if drive.has_first_release_rules {
            encoders::show(drive);
        } else {
            encoders::restart(drive);
        }
        // The commands of this cycle came from what was just reloaded.
        drive.gather_commands();
        drive.positioning.is_clearing = fault == Fault::LIMIT_HIT;
    }
}
