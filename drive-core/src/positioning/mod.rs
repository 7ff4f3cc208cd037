//! Positioning: the target in H492, who may set it, and the watch on the way there.

mod drift;
mod exclusion;
mod follower;
pub(crate) mod following;
mod modulo;
mod profile;
mod reference;
pub(crate) mod referencing;
mod smoothing;

pub(crate) use drift::stop_by_program;
pub(crate) use exclusion::Exclusion;
pub(crate) use follower::{kept_rpm, override_share, travel_rpm};
pub(crate) use modulo::Gear;

use crate::control::{Commands, Demand};
use crate::drive::Drive;
use crate::encoders;
use crate::event::Warning;
use crate::faults::Fault;
use crate::motion::{INCREMENTS_PER_RPM_MS, Loop, MotionCommand, PositionDemand};
use crate::parameters::choices::{ModuloMode, PositionSource, Response};
use crate::parameters::{Memory, P, Parameters};
use crate::supervision::fail;
use crate::variables::H;
use drift::Drift;
use follower::Follower;
use following::{Following, Lead, drs};
use modulo::Modulo;
use profile::Limits;
use reference::Travel;

#[derive(Debug, Clone, Default)]
pub(crate) struct Positioning {
    /// The last target that was accepted; `None` for wherever the axis comes to a stop.
    goal: Option<i32>,
    /// H492 has been written, and not yet looked at.
    pub(crate) has_new_target: bool,
    follower: Follower,
    is_following: bool,
    modulo: Modulo,
    drift: Drift,
    exclusion: Option<Exclusion>,
    /// In the last cycle it was enabled with a P916 that cannot run.
    had_invalid_ramp_type: bool,
    pub(crate) following: Following,
    /// The encoder that the counts here belong to, and whether it is absolute.
    source: Option<(PositionSource, bool)>,
    pub(crate) travel: Option<Travel>,
    /// The command that starts a reference travel, in the last cycle.
    pub(crate) start_level: bool,
    pub(crate) is_referenced: bool,
    /// The last reference travel did not reach its point.
    pub(crate) was_broken_off: bool,
    /// A program waits in a travel command that came during a reference travel.
    pub(crate) awaits_lost_move: bool,
    /// It moves off a limit switch by itself.
    pub(crate) is_clearing: bool,
    /// A command has set "in position", wherever the axis is.
    pub(crate) claims_position: bool,
    /// A travel command came in a mode without IPOS.
    pub(crate) was_asked_in_vain: bool,
}

impl Positioning {
    /// Power-on, or the reset of a fault.
    pub(crate) fn restart(&mut self) {
        // A start input that is still high has no new edge.
        let (start_level, modulo) = (self.start_level, self.modulo.restarted());
        let is_absolute = self.source.is_some_and(|(_, is_absolute)| is_absolute);
        let is_referenced = is_absolute && self.is_referenced;
        *self = Self { start_level, modulo, is_referenced, ..Self::default() };
    }

    pub(crate) fn is_referencing(&self) -> bool {
        self.travel.is_some_and(|travel| travel.is_under_way())
    }

    /// The limit switches that are no fault now.
    pub(crate) fn tolerated(&self) -> Commands {
        match self.travel {
            Some(travel) => travel.tolerated(),
            None if self.is_clearing => Commands::LIMIT_CW | Commands::LIMIT_CCW,
            None => Commands::empty(),
        }
    }

    /// Whether the setpoint is on its way.
    pub(crate) fn is_travelling(&self) -> bool {
        self.is_following && !self.follower.profile.has_arrived()
    }
}

impl Drive {
    /// Whether a reference travel runs, or waits for the enable.
    pub fn has_reference_travel(&self) -> bool {
        self.positioning.travel.is_some()
    }
}

pub(crate) fn is_in_mode(parameters: &Parameters) -> bool {
    parameters.control_loop() == Loop::Position
}

pub(crate) fn source(drive: &Drive) -> PositionSource {
    drive.parameters.digest().position_source
}

fn count(drive: &Drive) -> i32 {
    drive.encoders.channel(source(drive)).count
}

fn factor(drive: &Drive) -> f64 {
    source(drive).factor(&drive.parameters)
}

fn set_goal(drive: &mut Drive, goal: i32) {
    drive.positioning.goal = Some(goal);
    drive.positioning.has_new_target = false;
    drive.variables.set(H::TARGET_POSITION, goal, Memory::Ram);
}

/// The software limit switch that is in force and that `target` lies beyond.
pub(crate) fn limit_passed(drive: &Drive, target: i32) -> Option<P> {
    let [cw, ccw] = [P::SoftwareLimitCw, P::SoftwareLimitCcw].map(|row| drive.parameters.get(row));
    match target {
        _ if !drive.positioning.is_referenced || (cw, ccw) == (0, 0) => None,
        _ if target > cw => Some(P::SoftwareLimitCw),
        _ => (target < ccw).then_some(P::SoftwareLimitCcw),
    }
}

/// Starts a move. An error says why the drive ignores it.
pub(crate) fn go(drive: &mut Drive, target: i32) -> Result<(), &'static str> {
    watch_exclusion(drive);
    drive.variables.set(H::TARGET_POSITION, target, Memory::Ram);
    let is_led = drive.positioning.following.lead.is_some() && following::lead(drive).is_some();
    let count = count(drive);
    let state = &mut drive.positioning;
    state.has_new_target = false;
    state.claims_position = false;
    state.drift = Drift::default();
    state.was_asked_in_vain = !is_in_mode(&drive.parameters);
    if state.was_asked_in_vain {
        return Err(NEEDS_MODE);
    } else if state.travel.is_some() {
        // The travel ends by the window round H492, which must stay its own.
        drive.variables.set(H::TARGET_POSITION, state.goal.unwrap_or(count), Memory::Ram);
        return Err(LOST_MOVE);
    } else if is_led {
        return Err("the target is ignored, since P916 makes the axis follow a master or a bus");
    }
    // With no goal, H492 would go back to showing where the axis is.
    state.goal = state.goal.or(Some(count));
    if let Some(exclusion) = state.exclusion {
        return Err(exclusion.cause());
    } else if limit_passed(drive, target).is_some() {
        fail(drive, Fault::SOFTWARE_LIMIT, "the target lies beyond P920 or P921");
    } else {
        drive.positioning.goal = Some(target);
    }
    Ok(())
}

/// Starts a move that a write to a variable has asked for.
fn go_or_warn(drive: &mut Drive, target: i32) {
    if let Err(cause) = go(drive, target) {
        drive.events.warn(Warning::Program(None, cause));
    }
}

/// Drops the target when an exclusion begins or ends.
fn watch_exclusion(drive: &mut Drive) {
    let exclusion = Exclusion::of(drive);
    if std::mem::replace(&mut drive.positioning.exclusion, exclusion) == exclusion {
        return;
    }
    drive.positioning.goal = None;
    if exclusion == Some(Exclusion::SecondSet) {
        referencing::break_off(drive);
    }
    if let Some(exclusion) = exclusion {
        drive.events.warn(Warning::Idle(exclusion.cause()));
    }
}

/// Makes the nearest place at which the axis can stop the target.
pub(crate) fn stop(drive: &mut Drive) {
    let Positioning { follower, is_following, .. } = &drive.positioning;
    match is_following {
        true if follower.profile.is_standing() => set_goal(drive, count(drive)),
        true => set_goal(drive, follower.stopping_place()),
        false => {
            set_goal(drive, count(drive));
            drive.positioning.goal = None;
        }
    }
}

/// Gives H511 a new value. The axis stays on its way.
pub(crate) fn set_motor_position(drive: &mut Drive, position: i32) {
    let by = position.wrapping_sub(drive.variables.get(H::MOTOR_POSITION));
    encoders::shift(drive, PositionSource::Motor, by, Memory::Ram);
    drive.positioning.following.drs.rebase(by);
    if source(drive) == PositionSource::Motor {
        drive.positioning.follower.rebase(by);
        drive.positioning.following.rebase(by);
        if let Some(goal) = drive.positioning.goal {
            set_goal(drive, goal.wrapping_add(by));
        }
    }
}

fn is_within_window(drive: &Drive) -> bool {
    let distance = drive.variables.get(H::TARGET_POSITION).wrapping_sub(count(drive));
    distance.unsigned_abs() <= drive.parameters.get(P::PositionWindow).unsigned_abs()
}

pub(crate) fn is_in_position(drive: &Drive) -> bool {
    let Positioning { claims_position, travel, is_clearing, .. } = drive.positioning;
    is_in_mode(&drive.parameters)
        && (claims_position || travel.is_none() && !is_clearing && is_within_window(drive))
}

/// Looks at what has been written to P941, H454 and H492.
pub(crate) fn take_orders(drive: &mut Drive) {
    if !drive.setup.spec().has_encoder {
        return warn_of_no_positioning(drive);
    }
    let source = (source(drive), source(drive).is_absolute(&drive.setup, &drive.parameters));
    if drive.positioning.source != Some(source) {
        let state = &mut drive.positioning;
        state.source = Some(source);
        (state.goal, state.is_following, state.travel) = (None, false, None);
        state.modulo.change_encoder(source.1.then_some(source.0));
        drive.positioning.is_referenced = referencing::encoder_keeps_reference(drive);
    }
    watch_exclusion(drive);
    if drive.positioning.has_new_target {
        go_or_warn(drive, drive.variables.get(H::TARGET_POSITION));
    }
    if !is_in_mode(&drive.parameters) {
        return;
    } else if drive.positioning.is_referencing() {
        if drive.positioning.modulo.refuse_job(&mut drive.variables) {
            drive.events.warn(Warning::Program(None, LOST_MOVE));
        }
        return;
    }
    let count = count(drive);
    let (modulo, variables) = (&mut drive.positioning.modulo, &mut drive.variables);
    modulo.follow(&drive.parameters, variables, count);
    if drive.demand != Demand::Run {
        let is_written = modulo.has_job(variables);
        if modulo.interrupt(variables) {
            drive.positioning.goal = None;
            if is_written {
                drive.events.warn(Warning::Program(None, DELETED_MODULO_TARGET));
            }
        }
        return;
    }
    match modulo.take_job(drive.parameters.choice(P::Modulo), variables) {
        Some(Ok(job)) => {
            if job.overflows {
                drive.events.warn(Warning::ModuloOverflow);
            }
            go_or_warn(drive, count.wrapping_add(job.increments));
        }
        Some(Err(cause)) => fail(drive, Fault::IPOS_ILLEGAL, cause),
        None => {}
    }
}

pub(crate) const NEEDS_MODE: &str = "the axis does not move, since P700 is no mode with IPOS";
pub(crate) const LOST_MOVE: &str =
    "the move is lost, since it was given during a reference travel; wait for \"referenced\" first";
const DELETED_MODULO_TARGET: &str =
    "the target in H454 is deleted, since the drive is not enabled and H453.0 is clear";

/// One cycle: how the motor is to turn, if positioning has a say.
pub(crate) fn guide(drive: &mut Drive, command: &MotionCommand) -> Option<PositionDemand> {
    encoders::watch(drive);
    following::watch(drive);
    let is_enabled = watch(drive, command);
    let is_driving = command.demand == Demand::Run && drive.motion.is_driving();
    let Positioning { travel, is_clearing, .. } = drive.positioning;
    let lead = following::lead(drive).filter(|_| is_driving && travel.is_none() && !is_clearing);
    if lead == Some(Lead::Drs) && drs::awaits_start(drive) {
        drive.positioning.following.lead = None;
        return Some(PositionDemand::Search(0.0));
    }
    let guide = match (lead, travel) {
        (Some(lead), _) => {
            (drive.positioning.is_following, drive.positioning.goal) = (false, None);
            Some(following::guide(drive, lead, command))
        }
        _ if !is_enabled || !is_driving => None,
        (_, Some(travel)) => Some(referencing::guide(drive, travel, command)),
        _ if let Some(direction) = direction_off_switch(command).filter(|_| is_clearing) => {
            drive.positioning.is_following = false;
            Some(PositionDemand::Search(
                direction * drive.parameters.number_at(P::ReferenceSpeed.at(1)),
            ))
        }
        _ => {
            let limits = follower::limits(drive, command.max_rpm);
            Some(follow(drive, limits))
        }
    };
    (drive.positioning.following.lead, drive.positioning.following.has_sync) = (lead, false);
    guide
}

/// The direction that leads off a limit switch.
fn direction_off_switch(command: &MotionCommand) -> Option<f64> {
    [1.0, -1.0]
        .into_iter()
        .find(|&direction| command.commands.contains(Commands::limit_ahead(-direction)))
}

/// Takes new orders, and notices interruptions. True if the drive is enabled in a mode with IPOS.
fn watch(drive: &mut Drive, command: &MotionCommand) -> bool {
    let was_travelling = drive.positioning.is_travelling();
    take_orders(drive);
    let is_in_mode = is_in_mode(&drive.parameters);
    let is_enabled = is_in_mode && command.demand == Demand::Run;
    if !is_enabled {
        drive.positioning.is_following = false;
        let is_watched = was_travelling && drive.parameters.is_on(P::InterruptionDetection);
        if is_watched && is_in_mode && !command.faulted {
            fail(drive, Fault::INTERRUPTED, "the enable was taken away on the way");
        }
    }
    watch_ramp_type(drive, is_enabled);
    referencing::watch(drive, is_enabled);
    if !is_in_mode {
        drive.positioning.goal = None;
        referencing::break_off(drive);
    }
    if drive.positioning.is_clearing {
        drive.positioning.is_clearing = is_in_mode && direction_off_switch(command).is_some();
    }
    is_enabled
}

/// F77 comes with the enable if P916 cannot run, or later, once a program gives it a response.
fn watch_ramp_type(drive: &mut Drive, is_enabled: bool) {
    let Drive { positioning: state, faults, parameters, .. } = drive;
    let invalid = state.exclusion.filter(|&it| {
        is_enabled
            && it != Exclusion::SecondSet
            && faults.response(Fault::IPOS_CONTROL_WORD, parameters) != Response::None
    });
    let was_invalid = std::mem::replace(&mut state.had_invalid_ramp_type, invalid.is_some());
    if let Some(exclusion) = invalid
        && !was_invalid
    {
        fail(drive, Fault::IPOS_CONTROL_WORD, exclusion.cause());
    }
}

/// One cycle of position control.
fn follow(drive: &mut Drive, limits: Limits) -> PositionDemand {
    let (channel, factor) = (*drive.encoders.channel(source(drive)), factor(drive));
    if !std::mem::replace(&mut drive.positioning.is_following, true) {
        let speed = drive.motion.ramp_rpm() * INCREMENTS_PER_RPM_MS * factor;
        drive.positioning.follower.start(&channel, speed, limits);
    }
    if drive.positioning.goal.is_none() {
        stop(drive);
    }
    let Positioning { follower, goal, .. } = &mut drive.positioning;
    follower.aim(goal.unwrap_or(channel.count));
    let (guide, lag) = follower.step(&drive.parameters, (&channel, factor), limits);
    if follower::is_lag_error(&drive.parameters, lag.unsigned_abs().into()) {
        fail(drive, Fault::LAG, follower::LAG_ERROR);
    }
    if drive.positioning.modulo.is_on() {
        warn_of_turning_back(drive, guide);
    }
    guide
}

/// 12.7.1 of the IPOSplus manual forbids the other direction, and 6.7.6 binds only the choice of
/// the way. We turn back.
fn warn_of_turning_back(drive: &mut Drive, guide: PositionDemand) {
    let (direction, warning) = match drive.parameters.choice(P::Modulo) {
        ModuloMode::Cw => (1.0, "the axis turns back CCW though P960 is cw; a real drive may not"),
        ModuloMode::Ccw => {
            (-1.0, "the axis turns back CW though P960 is ccw; a real drive may not")
        }
        ModuloMode::Off | ModuloMode::Short => return,
    };
    let (PositionDemand::Profile { rpm, .. }, Some(goal)) = (guide, drive.positioning.goal) else {
        return;
    };
    let channel = drive.encoders.channel(source(drive));
    let overshoot = f64::from(channel.count.wrapping_sub(goal)) * direction;
    let turns_back = rpm * direction < 0.0 && overshoot > f64::from(channel.resolution());
    if turns_back && drive.positioning.travel.is_none() {
        drive.events.warn(Warning::Idle(warning));
    }
}

/// A drive with no encoder input has H492 and H484.18, and does nothing with them.
fn warn_of_no_positioning(drive: &mut Drive) {
    let has_target = std::mem::take(&mut drive.positioning.has_new_target);
    if has_target || drive.commands.contains(Commands::START_REFERENCING) {
        drive.positioning.was_asked_in_vain = true;
        let warning = "H492 and H484.18 are ignored, since only a MOVIDRIVE B positions";
        drive.events.warn(Warning::Idle(warning));
    }
}

/// Updates H455, H456, H491, H492 and H495.
pub(crate) fn publish(drive: &mut Drive) {
    if !drive.setup.spec().has_encoder {
        return warn_of_no_positioning(drive);
    }
    following::publish(drive);
    let count = count(drive);
    let Drive { positioning: state, parameters, variables, motion, .. } = drive;
    state.modulo.follow(parameters, variables, count);
    if !is_in_mode(parameters) {
        return;
    }
    let led = state.following.setpoint().filter(|_| state.following.lead != Some(Lead::Drs));
    let setpoint =
        if state.is_following { state.follower.setpoint().0 } else { led.unwrap_or(count) };
    variables.set(H::POSITION_SETPOINT, setpoint, Memory::Ram);
    variables.set(H::LAG, setpoint.wrapping_sub(count).saturating_abs(), Memory::Ram);
    if state.goal.is_none() && !state.has_new_target {
        variables.set(H::TARGET_POSITION, led.unwrap_or(count), Memory::Ram);
        let is_at_rest = motion.motor.rpm == 0.0
            && led.is_none()
            && !state.is_clearing
            && state.travel.is_none();
        state.goal = is_at_rest.then_some(count);
    }
}
