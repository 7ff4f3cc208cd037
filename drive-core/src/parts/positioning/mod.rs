//! Positioning: the target in H492, what may set it, and the monitoring of a move (IPOSplus
//! manual 6 and 12).

mod context;
mod drift;
mod exclusion;
mod follower;
pub(crate) mod following;
mod modulo;
mod profile;
mod referencing;
mod smoothing;
mod travel;

use vdrive_plant::interface::INCREMENTS_PER_RPM_MS;

use crate::codes::commands::Commands;
use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::model::{Curve, Setup};
use crate::parameters::choices::{ModuloMode, PositionSource, Response};
use crate::parameters::{H, Memory, P, Parameters, Variables};
use crate::parts::encoders::{Channel, Encoders};
use crate::parts::motion::{MotionCommand, PositionDemand};
use crate::types::seldom::Seldom;
use crate::types::state::Demand;
use drift::StopEffect;
use follower::Follower;
use following::{Following, Lead};
use modulo::Modulo;
use profile::Limits;
use travel::Travel;

pub(crate) use context::{Context, PositioningInputs};
pub(crate) use drift::Drift;
pub(crate) use exclusion::Exclusion;
pub(crate) use follower::{LAG_ERROR, override_share, travel_rpm};
pub(crate) use modulo::Gear;

pub(crate) const NEEDS_MODE: &str = "the axis does not move, since P700 is no mode with IPOS";
pub(crate) const LOST_MOVE: &str =
    "the move is lost, since it was given during a reference travel; wait for \"referenced\" first";
const DELETED_MODULO_TARGET: &str =
    "the target in H454 is deleted, since the drive is not enabled and H453.0 is clear";

/// The fields that every cycle uses come first, to share a few cache lines.
#[derive(Debug, Clone, PartialEq, Default)]
#[repr(C)]
pub(crate) struct Positioning {
    /// The last target that was accepted. `None` stands for wherever the axis comes to a stop.
    goal: Option<i32>,
    /// H492 has been written, and the new target has not been taken yet.
    has_new_target: bool,
    is_following: bool,
    is_referenced: bool,
    /// The axis is moving off a limit switch by itself.
    is_clearing: bool,
    /// A command has set "in position", wherever the axis is.
    claims_position: bool,
    travel: Option<Travel>,
    follower: Follower,
    modulo: Modulo,
    following: Seldom<Following>,

    /// The limits of a move, as the parameters and the override give them.
    limits: Limits,
    exclusion: Option<Exclusion>,
    /// In the last cycle, the drive was enabled with a P916 that cannot run.
    had_invalid_ramp_type: bool,
    /// The encoder that the counts here belong to, and whether it is absolute.
    source: Option<(PositionSource, bool)>,
    /// The level of the command that starts a reference travel, in the last cycle.
    start_level: bool,
    /// The last reference travel did not reach its point.
    was_broken_off: bool,
    /// A program waits in a travel command that came during a reference travel.
    awaits_lost_move: bool,
    /// A travel command came in a mode without IPOS.
    was_asked_in_vain: bool,
}

impl Positioning {
    pub(crate) fn following(&self) -> &Following {
        &self.following
    }

    /// What the axis follows, if anything.
    #[inline]
    pub(crate) fn lead(&self) -> Option<Lead> {
        self.following.used()?.lead()
    }

    pub(crate) fn start_level(&self) -> bool {
        self.start_level
    }

    pub(crate) fn is_referenced(&self) -> bool {
        self.is_referenced
    }

    pub(crate) fn was_broken_off(&self) -> bool {
        self.was_broken_off
    }

    pub(crate) fn awaits_lost_move(&self) -> bool {
        self.awaits_lost_move
    }

    pub(crate) fn is_clearing(&self) -> bool {
        self.is_clearing
    }

    pub(crate) fn was_asked_in_vain(&self) -> bool {
        self.was_asked_in_vain
    }

    /// Restarts at power-on or at the reset of a fault. Only an absolute encoder stays referenced
    /// (IPOSplus manual 12.3.1).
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

    /// The limit switches that may be hit now without a fault.
    pub(crate) fn tolerated(&self) -> Commands {
        match self.travel {
            Some(travel) => travel.tolerated(),
            None if self.is_clearing => Commands::LIMIT_CW | Commands::LIMIT_CCW,
            None => Commands::empty(),
        }
    }

    /// Whether the position setpoint is on its way to the target.
    pub(crate) fn is_travelling(&self) -> bool {
        self.is_following && !self.follower.profile().has_arrived()
    }

    /// The reference travel that runs, or waits for the enable.
    pub(crate) fn travel(&self) -> Option<Travel> {
        self.travel
    }

    /// Notes that H492 has been written.
    pub(crate) fn note_target(&mut self) {
        self.has_new_target = true;
    }

    /// Notes that a sync telegram has come.
    pub(crate) fn note_sync(&mut self) {
        self.following.note_sync();
    }

    /// Takes the level that the command to start a reference travel has at power-on, so that it
    /// gives no edge.
    pub(crate) fn set_start_level(&mut self, commands: Commands) {
        self.start_level = commands.contains(Commands::START_REFERENCING);
    }

    /// Lets the drive move off the limit switch, after the reset of F29.
    pub(crate) fn begin_clearing(&mut self) {
        self.is_clearing = true;
    }

    pub(crate) fn set_claims_position(&mut self, claims: bool) {
        self.claims_position = claims;
    }

    pub(crate) fn set_awaits_lost_move(&mut self, awaits: bool) {
        self.awaits_lost_move = awaits;
    }

    /// Keeps a curve that a program has made. Returns false if there is no cam of that number.
    pub(crate) fn set_curve(&mut self, number: i32, curve: Curve) -> bool {
        self.following.set_curve(number, curve)
    }

    /// The software limit switch that `target` lies beyond. The limits count only once the axis is
    /// referenced, and not while both are 0 (IPOSplus manual 12.3.1).
    pub(crate) fn limit_passed(&self, parameters: &Parameters, target: i32) -> Option<P> {
        let [cw, ccw] = [P::SoftwareLimitCw, P::SoftwareLimitCcw].map(|row| parameters.get(row));
        if !self.is_referenced || (cw, ccw) == (0, 0) {
            None
        } else if target > cw {
            Some(P::SoftwareLimitCw)
        } else {
            (target < ccw).then_some(P::SoftwareLimitCcw)
        }
    }

    /// Whether the axis is in position. `count` is that of the encoder of P941.
    #[inline(always)]
    pub(crate) fn is_in_position(
        &self,
        parameters: &Parameters,
        variables: &Variables,
        count: i32,
    ) -> bool {
        let has_only_target = self.travel.is_none() && !self.is_clearing;
        parameters.is_positioning_mode()
            && (self.claims_position
                || has_only_target && is_within_window(parameters, variables, count))
    }

    /// The speeds CW and CCW of a move under way, if its ramp type takes no new ones.
    pub(crate) fn kept_rpm(&self, parameters: &Parameters) -> Option<[f64; 2]> {
        let limits = self.follower.profile().kept_limits().filter(|_| self.is_following)?;
        let per_rpm = INCREMENTS_PER_RPM_MS * parameters.position_source().factor(parameters);
        Some([limits.speed_cw / per_rpm, limits.speed_ccw / per_rpm])
    }

    fn set_goal(&mut self, context: &mut Context<'_>, goal: i32) {
        self.goal = Some(goal);
        self.has_new_target = false;
        context.variables.set(H::TARGET_POSITION, goal, Memory::Ram);
    }

    /// Starts a move. An error says why the drive ignores it.
    pub(crate) fn go(
        &mut self,
        context: &mut Context<'_>,
        target: i32,
    ) -> Result<(), &'static str> {
        self.watch_exclusion(context);
        context.variables.set(H::TARGET_POSITION, target, Memory::Ram);
        let is_led = self.lead().is_some() && context.wanted_lead().is_some();
        let count = context.count();
        self.has_new_target = false;
        self.claims_position = false;
        *context.drift = Drift::default();
        self.was_asked_in_vain = !context.parameters.is_positioning_mode();
        if self.was_asked_in_vain {
            return Err(NEEDS_MODE);
        } else if self.travel.is_some() {
            // A reference travel ends in the position window around H492, so H492 must keep its
            // target.
            context.variables.set(H::TARGET_POSITION, self.goal.unwrap_or(count), Memory::Ram);
            return Err(LOST_MOVE);
        } else if is_led {
            return Err(
                "the target is ignored, since P916 makes the axis follow a master or a bus",
            );
        }
        // With no goal, H492 would go back to showing where the axis is.
        self.goal = self.goal.or(Some(count));
        if let Some(exclusion) = self.exclusion {
            return Err(exclusion.cause());
        } else if self.limit_passed(context.parameters, target).is_some() {
            context.reports.fail(Fault::SOFTWARE_LIMIT, "the target lies beyond P920 or P921");
        } else {
            self.goal = Some(target);
        }
        Ok(())
    }

    /// Starts a move that a write to a variable has asked for.
    fn go_or_warn(&mut self, context: &mut Context<'_>, target: i32) {
        if let Err(cause) = self.go(context, target) {
            context.reports.warn(Warning::Program(None, cause));
        }
    }

    /// Drops the target when an exclusion begins or ends.
    fn watch_exclusion(&mut self, context: &mut Context<'_>) {
        let exclusion = Exclusion::of(context.setup, context.parameters);
        if std::mem::replace(&mut self.exclusion, exclusion) == exclusion {
            return;
        }
        self.goal = None;
        if exclusion == Some(Exclusion::SecondSet) {
            self.break_off(context);
        }
        if let Some(exclusion) = exclusion {
            context.reports.warn(Warning::Text(exclusion.cause()));
        }
    }

    /// Makes the nearest position at which the axis can stop the target.
    fn stop(&mut self, context: &mut Context<'_>) {
        let is_moving = self.is_following && !self.follower.profile().is_standing();
        let goal = if is_moving { self.follower.stopping_position() } else { context.count() };
        self.set_goal(context, goal);
        if !self.is_following {
            self.goal = None;
        }
    }

    /// Executes ASTOP TARGET POSITION (IPOSplus manual 17.3.1), and returns true if that makes the
    /// axis drift. `pull` is the direction in which its weight would turn the shaft.
    pub(crate) fn stop_by_program(&mut self, context: &mut Context<'_>, pull: Option<f64>) -> bool {
        let is_reversed = context.parameters.is_on(P::Reverse);
        let step = context.channel().resolution();
        let step = pull.map(|pull| if (pull < 0.0) != is_reversed { -step } else { step });
        let is_loaded = self.is_following && step.is_some();
        let is_standing = self.follower.profile().is_standing();
        match context.drift.note_stop(context.inputs.time_ms, is_loaded, is_standing) {
            StopEffect::Stops => self.stop(context),
            StopEffect::Holds => {}
            StopEffect::Drifts => {
                self.set_goal(context, context.count().wrapping_add(step.unwrap_or(0)));
                return true;
            }
        }
        false
    }

    /// Gives H511 a new value. The target is assumed to move along, so the axis stays on its way.
    pub(crate) fn set_motor_position(&mut self, context: &mut Context<'_>, position: i32) {
        let by = position.wrapping_sub(context.variables.get(H::MOTOR_POSITION));
        context.shift_count(PositionSource::Motor, by, Memory::Ram);
        self.following.rebase_drs(by);
        if context.source() == PositionSource::Motor {
            self.follower.rebase(by);
            self.following.rebase(by);
            if let Some(goal) = self.goal {
                self.set_goal(context, goal.wrapping_add(by));
            }
        }
    }

    /// Takes in what has been written to P941, H454 and H492.
    pub(crate) fn take_writes(&mut self, context: &mut Context<'_>) {
        let source = context.source();
        let is_absolute = source.is_absolute(context.setup, context.parameters);
        if self.source != Some((source, is_absolute)) {
            self.source = Some((source, is_absolute));
            self.goal = None;
            self.is_following = false;
            self.travel = None;
            self.modulo.change_encoder(is_absolute.then_some(source));
            self.is_referenced = context.encoder_keeps_reference();
        }
        self.watch_exclusion(context);
        if self.has_new_target {
            self.go_or_warn(context, context.variables.get(H::TARGET_POSITION));
        }
        if context.parameters.is_positioning_mode() {
            self.take_modulo_target(context);
        }
    }

    #[inline]
    fn take_modulo_target(&mut self, context: &mut Context<'_>) {
        if self.is_referencing() {
            if self.modulo.refuse_job(context.variables) {
                context.reports.warn(Warning::Program(None, LOST_MOVE));
            }
            return;
        }
        let count = context.count();
        self.modulo.follow(context.parameters, context.variables, count);
        if context.inputs.demand != Demand::Run {
            let is_written = self.modulo.has_job(context.variables);
            if self.modulo.interrupt(context.variables) {
                self.goal = None;
                if is_written {
                    context.reports.warn(Warning::Program(None, DELETED_MODULO_TARGET));
                }
            }
            return;
        }
        match self.modulo.take_job(context.parameters.choice(P::Modulo), context.variables) {
            Some(Ok(job)) => {
                if job.overflows {
                    context.reports.warn(Warning::ModuloOverflow);
                }
                self.go_or_warn(context, count.wrapping_add(job.increments));
            }
            Some(Err(cause)) => context.reports.fail(Fault::IPOS_ILLEGAL, cause),
            None => {}
        }
    }

    /// Runs one cycle of a DRS11. Its faults must be raised before [`step`](Self::step), which
    /// looks at them.
    pub(crate) fn count_drs(&mut self, context: &mut Context<'_>) {
        self.following.count_drs(context);
    }

    /// Runs one cycle. Returns how the motor is to turn, or `None` if positioning does not control
    /// it.
    #[inline]
    pub(crate) fn step(
        &mut self,
        context: &mut Context<'_>,
        command: &MotionCommand,
    ) -> Option<PositionDemand> {
        self.watch_following(context);
        let is_enabled = self.watch(context, command);
        let is_driving = command.demand == Demand::Run && context.inputs.is_driving;
        let may_follow = is_driving && self.travel.is_none() && !self.is_clearing;
        let lead = context.wanted_lead().filter(|_| may_follow);
        if lead == Some(Lead::Drs) && context.inputs.awaits_drs_start {
            self.following.let_go();
            return Some(PositionDemand::Search(0.0));
        }
        let demand = if let Some(lead) = lead {
            self.is_following = false;
            self.goal = None;
            Some(self.following.step(context, lead, command.max_rpm))
        } else if !is_enabled || !is_driving {
            None
        } else if let Some(travel) = self.travel {
            Some(self.step_travel(context, travel, command.max_rpm))
        } else if self.is_clearing
            && let Some(direction) = direction_off_switch(command)
        {
            self.is_following = false;
            let rpm = context.parameters.number_at(P::ReferenceSpeed.at(1));
            Some(PositionDemand::Search(direction * rpm))
        } else {
            Some(self.follow(context, self.limits))
        };
        if let Some(following) = self.following.used_mut() {
            following.end_cycle(lead);
        }
        demand
    }

    fn watch_following(&mut self, context: &mut Context<'_>) {
        if self.following.used().is_some() || context.setup.coupling.virtual_speed.is_some() {
            self.following.watch(context);
        }
    }

    /// Works out the limits of a move anew. `override_volts` is the level of AI1.
    pub(crate) fn derive_limits(
        &mut self,
        parameters: &Parameters,
        override_volts: f64,
        command: &MotionCommand,
    ) {
        if parameters.is_positioning_mode() {
            self.limits = follower::limits(parameters, override_volts, command.max_rpm);
        }
    }

    /// Whether [`keep_course`](Self::keep_course) can take the place of [`step`](Self::step), which
    /// has just returned `demand`, until a command, a parameter or the target changes.
    pub(crate) fn is_on_course(&self, setup: &Setup, demand: Option<PositionDemand>) -> bool {
        let is_plain_move = self.is_following && *self.follower.profile().limits() == self.limits;
        let is_idle = !self.is_following && demand.is_none();
        (is_plain_move && demand.is_some() || is_idle)
            && self.travel.is_none()
            && !self.is_clearing
            && !self.modulo.is_on()
            && self.lead().is_none()
            && setup.coupling.virtual_speed.is_none()
            && !setup.has_drs()
    }

    /// Whether [`step`](Self::step) would do just what [`keep_course`](Self::keep_course) does.
    pub(crate) fn stays(&mut self, context: &mut Context<'_>, command: &MotionCommand) -> bool {
        let course = |it: &Self| {
            let flags = [it.is_following, it.is_referenced, it.claims_position, it.start_level];
            (it.goal, it.exclusion, it.source, flags)
        };
        let before = course(self);
        self.watch_following(context);
        let moves = self.watch(context, command) && context.inputs.is_driving;
        let is_driving = command.demand == Demand::Run && context.inputs.is_driving;
        course(self) == before
            && moves == self.is_following
            && (!moves || self.goal == Some(self.follower.goal()))
            && !(is_driving && context.wanted_lead().is_some())
            && self.travel.is_none()
            && context.reports.as_slice().is_empty()
    }

    /// Runs a cycle in which there is nothing to do but the move under way, if there is one. It
    /// also returns whether that has a lag error. `channel` is the encoder of P941.
    #[inline(always)]
    pub(crate) fn keep_course(
        &mut self,
        parameters: &Parameters,
        channel: &Channel,
    ) -> (Option<PositionDemand>, bool) {
        if !self.is_following {
            return (None, false);
        }
        let (demand, lag) = self.follower.step(parameters, channel, None);
        (Some(demand), follower::is_lag_error(parameters, lag.unsigned_abs().into()))
    }

    /// Takes new targets, and notices interruptions (IPOSplus manual 12.3.4). Returns true if the
    /// drive is enabled in a mode with IPOS.
    #[inline]
    fn watch(&mut self, context: &mut Context<'_>, command: &MotionCommand) -> bool {
        let was_travelling = self.is_travelling();
        self.take_writes(context);
        let is_in_mode = context.parameters.is_positioning_mode();
        let is_enabled = is_in_mode && command.demand == Demand::Run;
        if !is_enabled {
            self.is_following = false;
            let is_watched = was_travelling && context.parameters.is_on(P::InterruptionDetection);
            if is_watched && is_in_mode && !command.faulted {
                context.reports.fail(Fault::INTERRUPTED, "the enable was taken away on the way");
            }
        }
        self.watch_ramp_type(context, is_enabled);
        self.watch_referencing(context, is_enabled);
        if !is_in_mode {
            self.goal = None;
            self.break_off(context);
        }
        if self.is_clearing {
            self.is_clearing = is_in_mode && direction_off_switch(command).is_some();
        }
        is_enabled
    }

    /// Raises F77 if P916 cannot run. It is assumed to come with the enable, or later once a
    /// program gives it a response.
    fn watch_ramp_type(&mut self, context: &mut Context<'_>, is_enabled: bool) {
        let response =
            || context.inputs.faults.response(Fault::IPOS_CONTROL_WORD, context.parameters);
        let invalid = self
            .exclusion
            .filter(|&it| is_enabled && it != Exclusion::SecondSet && response() != Response::None);
        let was_invalid = std::mem::replace(&mut self.had_invalid_ramp_type, invalid.is_some());
        if let Some(exclusion) = invalid
            && !was_invalid
        {
            context.reports.fail(Fault::IPOS_CONTROL_WORD, exclusion.cause());
        }
    }

    /// Runs one cycle of position control.
    fn follow(&mut self, context: &mut Context<'_>, limits: Limits) -> PositionDemand {
        if !std::mem::replace(&mut self.is_following, true) {
            let speed = context.inputs.ramp_rpm * INCREMENTS_PER_RPM_MS * context.factor();
            self.follower.start(context.channel(), speed, limits);
        }
        if self.goal.is_none() {
            self.stop(context);
        }
        self.follower.aim(self.goal.unwrap_or(context.count()));
        let (demand, lag) = self.follower.step(context.parameters, context.channel(), Some(limits));
        if follower::is_lag_error(context.parameters, lag.unsigned_abs().into()) {
            context.reports.fail(Fault::LAG, follower::LAG_ERROR);
        }
        if self.modulo.is_on() {
            self.warn_of_turning_back(context, demand);
        }
        demand
    }

    /// Warns when an axis that has overshot turns back against P960. The manual forbids the other
    /// direction in one place, and in another binds only the choice of the route (IPOSplus
    /// manual 12.7.1 and 6.7.6). Turning back is assumed.
    fn warn_of_turning_back(&self, context: &mut Context<'_>, demand: PositionDemand) {
        let (direction, warning) = match context.parameters.choice(P::Modulo) {
            ModuloMode::Cw => {
                (1.0, "the axis turns back CCW though P960 is cw; a real drive may not")
            }
            ModuloMode::Ccw => {
                (-1.0, "the axis turns back CW though P960 is ccw; a real drive may not")
            }
            ModuloMode::Off | ModuloMode::Short => return,
        };
        let (PositionDemand::Profile { rpm, .. }, Some(goal)) = (demand, self.goal) else { return };
        let overshoot = f64::from(context.count().wrapping_sub(goal)) * direction;
        let turns_back =
            rpm * direction < 0.0 && overshoot > f64::from(context.channel().resolution());
        if turns_back && self.travel.is_none() {
            context.reports.warn(Warning::Text(warning));
        }
    }

    /// Warns of a write to H492 or H484.18 in a drive with no encoder input, which ignores both.
    pub(crate) fn refuse_writes(&mut self, commands: Commands) -> Option<Warning> {
        let has_target = std::mem::take(&mut self.has_new_target);
        if !has_target && !commands.contains(Commands::START_REFERENCING) {
            return None;
        }
        self.was_asked_in_vain = true;
        Some(Warning::Text("H492 and H484.18 are ignored, since only a MOVIDRIVE B positions"))
    }

    /// Updates H455, H456, H491, H492 and H495.
    #[inline(always)]
    pub(crate) fn publish(
        &mut self,
        parameters: &Parameters,
        variables: &mut Variables,
        encoders: &Encoders,
        motor_rpm: f64,
    ) {
        following::publish_fine_position(
            parameters,
            variables,
            encoders.channel(PositionSource::Motor),
        );
        let count = encoders.channel(parameters.position_source()).count();
        self.modulo.follow(parameters, variables, count);
        if !parameters.is_positioning_mode() {
            return;
        }
        let led = self.following.used().and_then(Following::setpoint);
        let setpoint =
            if self.is_following { self.follower.setpoint() } else { led.unwrap_or(count) };
        variables.set(H::POSITION_SETPOINT, setpoint, Memory::Ram);
        variables.set(H::LAG, setpoint.wrapping_sub(count).saturating_abs(), Memory::Ram);
        if self.goal.is_none() && !self.has_new_target {
            variables.set(H::TARGET_POSITION, led.unwrap_or(count), Memory::Ram);
            if motor_rpm == 0.0 && led.is_none() {
                self.keep_place(count);
            }
        }
    }

    /// Gives an axis that stands with no goal its place as one.
    #[inline]
    pub(crate) fn keep_place(&mut self, count: i32) {
        if self.goal.is_none() && !self.is_clearing && self.travel.is_none() {
            self.goal = Some(count);
        }
    }

    /// Drops the goal if `other` has none, as after a stop while the drive is not enabled.
    pub(crate) fn drop_goal_like(&mut self, other: &Self) {
        self.goal = self.goal.filter(|_| other.goal.is_some());
    }
}

/// Whether the axis is within P922 of the target in H492 (IPOSplus manual 12.3.2).
fn is_within_window(parameters: &Parameters, variables: &Variables, count: i32) -> bool {
    let distance = variables.get(H::TARGET_POSITION).wrapping_sub(count);
    distance.unsigned_abs() <= parameters.get(P::PositionWindow).unsigned_abs()
}

/// The direction that leads off a limit switch.
fn direction_off_switch(command: &MotionCommand) -> Option<f64> {
    let is_behind = |direction: f64| command.commands.contains(Commands::limit_ahead(-direction));
    [1.0, -1.0].into_iter().find(|&direction| is_behind(direction))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::parameters::choices::Mode;
    use crate::parts::faults::Faults;
    use crate::parts::reports::{Report, Reports};

    /// Gives an axis that stands at 0 a target, and returns the speed of its profile in each cycle.
    fn speeds_to(target: i32, settings: &[(P, i32)], reports: &mut Reports) -> Vec<f64> {
        let setup = Setup::bare(Model::MovidriveB);
        let mut parameters = Parameters::commissioned(setup.model.catalog());
        parameters.set(P::Mode.into(), Mode::CfcIpos as i32, Memory::Ram);
        parameters.set(P::PositionRamp.at(1), 1000, Memory::Ram);
        for &(row, raw) in settings {
            parameters.set(row.into(), raw, Memory::Ram);
        }
        let inputs = PositioningInputs {
            time_ms: 0,
            commands: Commands::empty(),
            demand: Demand::Run,
            is_supplied: true,
            is_driving: true,
            ramp_rpm: 0.0,
            motor_rpm: 0.0,
            po_layout: &parameters.digest().output_words.clone(),
            bus_speed_rpm: 0.0,
            drs_inputs: [false; 2],
            awaits_drs_start: false,
            has_first_release_rules: false,
            faults: &Faults::default(),
        };
        let command = MotionCommand {
            demand: Demand::Run,
            faulted: false,
            commands: Commands::empty(),
            setpoint_rpm: 0.0,
            max_rpm: 3000.0,
            ramp_ms: None,
            current_limit_percent: 150.0,
        };
        let context = &mut Context {
            setup: &setup,
            parameters: &mut parameters,
            variables: &mut Variables::new(),
            encoders: &mut Encoders::default(),
            drift: &mut Drift::default(),
            reports,
            inputs,
        };
        let mut positioning = Positioning::default();
        positioning.derive_limits(context.parameters, 0.0, &command);
        positioning.take_writes(context);
        positioning.go(context, target).unwrap();
        let mut speeds = Vec::new();
        while let Some(PositionDemand::Profile { profile_rpm, .. }) =
            positioning.step(context, &command)
            && positioning.is_travelling()
            && context.reports.as_slice().is_empty()
        {
            speeds.push(profile_rpm);
        }
        speeds
    }

    /// At 1500 rpm, 50 turns take 2 s. Ramps of 1 s for 3000 rpm add 0.5 s.
    #[test]
    fn a_move_takes_the_time_of_its_trapezium() {
        let settings = [(P::PositionRamp, 1000), (P::TravelSpeedCw, 1_500_000), (P::LagWindow, 0)];
        let speeds = speeds_to(50 * 4096, &settings, &mut Reports::default());
        assert!(speeds.len().abs_diff(2500) <= 1, "{}", speeds.len());
        assert!((speeds[249] - 750.0).abs() < 1e-6 && (speeds[1000] - 1500.0).abs() < 1e-6);
    }

    /// At 3000 rpm/s the setpoint is 5000 increments ahead after 221 ms.
    #[test]
    fn an_axis_that_does_not_follow_asks_for_the_lag_error() {
        let settings =
            [(P::PositionRamp, 1000), (P::TravelSpeedCw, 1_500_000), (P::LagWindow, 5000)];
        let mut reports = Reports::default();
        assert_eq!(speeds_to(50 * 4096, &settings, &mut reports).len(), 221);
        assert_eq!(reports.as_slice(), [Report::Failure(Fault::LAG, follower::LAG_ERROR)]);
    }
}
