//! What starts and ends a reference travel, and what it leaves behind.

use super::context::Context;
use super::exclusion::Exclusion;
use super::follower::plain_limits;
use super::travel::{Next, Travel, View};
use super::{NEEDS_MODE, Positioning};
use crate::codes::commands::Commands;
use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::parameters::choices::PositionSource;
use crate::parameters::{Memory, P, Param};
use crate::parts::motion::PositionDemand;

impl Positioning {
    /// Starts a reference travel. An error says why the drive ignores the command.
    pub(crate) fn start_referencing(
        &mut self,
        context: &mut Context<'_>,
        to_pulse: bool,
        is_awaited: bool,
    ) -> Result<(), &'static str> {
        let travel = Travel::new(context.parameters.get(P::ReferenceType), to_pulse, is_awaited);
        self.was_asked_in_vain = travel.needs_enable() && !context.parameters.is_positioning_mode();
        if self.was_asked_in_vain {
            return Err(NEEDS_MODE);
        } else if travel.needs_enable() && context.parameters.is_second_set() {
            return Err(Exclusion::SecondSet.cause());
        }
        self.travel = Some(travel);
        self.is_referenced = false;
        self.was_broken_off = false;
        self.claims_position = false;
        self.is_clearing = false;
        Ok(())
    }

    /// Ends a travel, if there is one, short of its point. An absolute encoder is unreferenced only
    /// during a travel (IPOSplus manual 6.6).
    pub(super) fn break_off(&mut self, context: &mut Context<'_>) {
        if self.travel.take().is_none() {
            return;
        }
        self.was_broken_off = true;
        self.is_referenced = context.encoder_keeps_reference();
        if self.is_referenced {
            context.reports.warn(Warning::Text(
                "the reference travel was broken off, and the absolute encoder shows \"referenced\" again",
            ));
        }
    }

    /// Follows a parameter that a write has changed.
    pub(crate) fn note_parameter(&mut self, context: &mut Context<'_>, param: Param) {
        match param.row {
            // Switching P948 off and on again makes the drive forget the encoder (IPOSplus
            // manual 12.5.8).
            P::ReplacementDetection if context.parameters.is_on(param.row) => {
                context.encoders.set_hiperface_new(true);
            }
            P::ReplacementDetection if self.travel.is_none() => {
                self.is_referenced |= context.encoder_keeps_reference();
            }
            P::Reverse if self.is_referenced => context.reports.warn(Warning::Text(
                "the direction of rotation has changed, so the axis has to be referenced again",
            )),
            // The position follows a new offset at once (IPOSplus manual 12.1.6).
            P::MotorEncoderOffset
            | P::ExternalOffset
            | P::AbsolutePositionOffset
            | P::AbsoluteZeroOffset => {
                context.encoders.apply_offsets(context.setup, context.parameters, context.variables)
            }
            _ => {}
        }
    }

    /// Executes GO0 RESET, which takes the reference from an absolute encoder too (IPOSplus
    /// manual 17.3.9).
    pub(crate) fn cancel_reference(&mut self, context: &mut Context<'_>) {
        if self.travel.take().is_some() {
            self.stop(context);
        }
        self.is_referenced = false;
        self.claims_position = true;
    }

    /// Watches the input that starts a travel, the encoder, P903 and the enable.
    pub(super) fn watch_referencing(&mut self, context: &mut Context<'_>, is_enabled: bool) {
        self.watch_start_input(context, is_enabled);
        self.watch_reference_type(context);
        if !is_enabled {
            self.watch_disabled(context);
        }
        // A fault of the measuring system clears "referenced" (IPOSplus manual 6.6).
        if self.is_referenced && context.inputs.faults.active().is_some() {
            let dead = context.encoders.is_dead(context.source());
            if dead || context.inputs.faults.shows(Fault::ENCODER) {
                self.is_referenced = context.encoder_keeps_reference();
            }
        }
    }

    fn watch_start_input(&mut self, context: &mut Context<'_>, is_enabled: bool) {
        let level = context.inputs.commands.contains(Commands::START_REFERENCING);
        let was_high = std::mem::replace(&mut self.start_level, level);
        if !level || was_high {
            return;
        }
        let needs_enable =
            Travel::new(context.parameters.get(P::ReferenceType), false, false).needs_enable();
        let started = if needs_enable && !is_enabled && context.parameters.is_positioning_mode() {
            Err("the start of a reference travel is ignored, since the drive is not enabled")
        } else {
            self.start_referencing(
                context,
                context.parameters.is_on(P::ReferenceToZeroPulse),
                false,
            )
        };
        if let Err(cause) = started {
            context.reports.warn(Warning::Text(cause));
        }
    }

    /// Watches P903. A travel that waits takes a new type. In one that runs, a change is F39
    /// (second-hand).
    fn watch_reference_type(&mut self, context: &mut Context<'_>) {
        let Some(travel) = &mut self.travel else { return };
        let kind = context.parameters.get(P::ReferenceType);
        if !travel.is_under_way() {
            travel.kind = kind;
        } else if travel.kind != kind {
            self.break_off(context);
            self.stop(context);
            context.reports.fail(Fault::REFERENCE_TRAVEL, "P903 was changed during the travel");
        }
    }

    fn watch_disabled(&mut self, context: &mut Context<'_>) {
        let Some(travel) = &mut self.travel else { return };
        let is_inhibited =
            context.inputs.commands.contains(Commands::INHIBIT) || !context.inputs.is_supplied;
        if !travel.needs_enable() {
            self.take_point(context, context.count());
            self.travel = None;
            self.is_referenced = true;
        } else if travel.is_under_way() && is_inhibited {
            // Controller inhibit ends the travel, with F39 if a GO0 waits for it (IPOSplus
            // manual 6.6).
            if travel.is_awaited {
                let cause = "controller inhibit cut into a waiting GO0";
                context.reports.fail(Fault::REFERENCE_TRAVEL, cause);
            }
            self.break_off(context);
        } else {
            travel.pause();
        }
        self.stop(context);
    }

    /// Notes that a program waits for the travel that is under way.
    pub(crate) fn await_travel(&mut self) {
        if let Some(travel) = &mut self.travel {
            travel.is_awaited = true;
        }
    }

    /// Leaves position control, to look for a mark at this speed.
    fn search(&mut self, rpm: f64) -> PositionDemand {
        self.is_following = false;
        self.goal = None;
        PositionDemand::Search(rpm)
    }

    /// Runs one cycle of a reference travel, with the drive enabled.
    pub(super) fn step_travel(
        &mut self,
        context: &mut Context<'_>,
        mut travel: Travel,
        max_rpm: f64,
    ) -> PositionDemand {
        let source = context.source();
        let next = if travel.needs_pulse() && !source.has_zero_pulse(context.setup) {
            Next::Failed("the encoder of P941 has no zero pulse that it could use")
        } else {
            travel.step(View {
                commands: context.inputs.commands,
                rpm: context.inputs.motor_rpm,
                count: context.count(),
                pulse: context.encoders.zero_pulse(source, context.setup),
            })
        };
        self.travel = Some(travel);
        let [fast, slow] = [0, 1].map(|n| context.parameters.number_at(P::ReferenceSpeed.at(n)));
        match next {
            Next::Fast(direction) => return self.search(fast.min(max_rpm) * direction),
            Next::Slow(direction) => return self.search(slow.min(max_rpm) * direction),
            Next::Failed(cause) => {
                self.break_off(context);
                context.reports.fail(Fault::REFERENCE_TRAVEL, cause);
                return self.search(0.0);
            }
            Next::Found { count, cam_distance } => {
                self.take_point(context, count);
                self.is_following = false;
                if let Some(distance) = cam_distance {
                    context.parameters.set(P::CamDistance.into(), distance, Memory::Ram);
                }
            }
            Next::Return => {}
        }
        let limits = plain_limits(context.factor(), [slow; 2], context.parameters.ms(P::StopRamp));
        let demand = self.follow(context, limits);
        if self.follower.profile().has_arrived()
            && super::is_within_window(context.parameters, context.variables, context.count())
        {
            self.travel = None;
            self.is_referenced = true;
        }
        demand
    }

    /// Gives the reference point, where the count was `point`, the position P900 (IPOSplus
    /// manual 6.6), and makes it the target.
    fn take_point(&mut self, context: &mut Context<'_>, point: i32) {
        let (source, offset) = (context.source(), context.parameters.get(P::ReferenceOffset));
        let wanted = match self.modulo.count_of(context.variables, offset) {
            None => offset,
            // Under modulo, an absolute encoder is shifted too, since only its offset outlasts a
            // loss of power.
            Some(count) if source.is_absolute(context.setup, context.parameters) => count,
            Some(_) => point,
        };
        let shifted = context.shift_count(source, wanted.wrapping_sub(point), Memory::RamAndEeprom);
        if source == PositionSource::Motor {
            self.following.rebase_drs(shifted);
        }
        if source != PositionSource::Absolute
            && source.is_absolute(context.setup, context.parameters)
        {
            context.encoders.set_hiperface_new(false);
        }
        let counts = [point.wrapping_add(shifted), context.count()];
        self.modulo.reference(context.variables, offset, counts);
        self.set_goal(context, counts[0]);
    }
}
