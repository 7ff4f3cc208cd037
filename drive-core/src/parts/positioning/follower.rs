//! The position controller: a travel profile to a goal on the circle of 32-bit counts (IPOSplus
//! manual 23.6.2), and the speed that keeps the encoder on that profile.

use vdrive_plant::arithmetic::{round, round_both};
use vdrive_plant::interface::INCREMENTS_PER_RPM_MS;

use super::profile::{Limits, NEAR, Profile, Shape};
use crate::parameters::choices::{RampMode, RampType};
use crate::parameters::{P, Parameters};
use crate::parts::analog::FULL_SCALE_VOLTS;
use crate::parts::encoders::Channel;
use crate::parts::motion::{self, PositionDemand, REFERENCE_RPM};

/// The override gives 150 % at 10 V (IPOSplus manual 12.4.1).
const FULL_OVERRIDE: f64 = 1.5;
/// A filtered speed this near its input has reached it.
const SETTLED_RPM: f64 = 1e-3;

#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Follower {
    profile: Profile,
    goal: i32,
    /// The distance from the setpoint to the goal in whole increments, and what that leaves out.
    ahead: (i32, f64),
    /// The speed feed-forward of the last cycle, after the filter of P203.
    feed_forward_rpm: Option<f64>,
}

impl Follower {
    pub(super) fn profile(&self) -> &Profile {
        &self.profile
    }

    pub(super) fn goal(&self) -> i32 {
        self.goal
    }

    /// Takes over the axis at the encoder's position and at this speed, on the way to a stop.
    pub(super) fn start(&mut self, channel: &Channel, speed: f64, limits: Limits) {
        self.goal = channel.count();
        self.feed_forward_rpm = None;
        self.profile.start(if speed == 0.0 { 0.0 } else { -channel.fraction() }, speed, limits);
        self.round_ahead();
    }

    /// Follows a change of the profile's distance.
    #[inline(always)]
    fn round_ahead(&mut self) {
        let ahead = self.profile.ahead();
        let (whole, increments) = round_both(ahead);
        self.ahead = (increments as i32, whole - ahead);
    }

    /// The position setpoint.
    #[inline]
    pub(super) fn setpoint(&self) -> i32 {
        self.goal.wrapping_sub(self.ahead.0)
    }

    /// Sets a new goal, which is reached the shorter way round the circle of counts.
    pub(super) fn aim(&mut self, goal: i32) {
        if goal != self.goal {
            let ahead = f64::from(goal.wrapping_sub(self.setpoint()));
            self.profile.shift(ahead - round(self.profile.ahead()));
            self.goal = goal;
            self.round_ahead();
        }
    }

    /// The first whole increment that the ramp can stop on.
    pub(super) fn stopping_position(&self) -> i32 {
        let (setpoint, fraction) = (self.setpoint(), self.ahead.1);
        let distance = self.profile.stopping_distance();
        let direction = distance.signum();
        let whole = ((distance + fraction) * direction - NEAR / 4.0).ceil() * direction;
        setpoint.wrapping_add(whole as i64 as i32)
    }

    /// Follows a change of the encoder's count that was not a movement.
    pub(super) fn rebase(&mut self, by: i32) {
        self.goal = self.goal.wrapping_add(by);
    }

    /// Runs one cycle, with `new_limits` if there are any, and also returns the lag in counts.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        parameters: &Parameters,
        channel: &Channel,
        new_limits: Option<Limits>,
    ) -> (PositionDemand, i32) {
        let factor = parameters.position_source().factor(parameters);
        let (setpoint, fraction) = (self.setpoint(), self.ahead.1);
        let counted = setpoint.wrapping_sub(channel.count());
        let is_there = self.profile.has_arrived()
            && counted.unsigned_abs() <= channel.resolution().unsigned_abs() / 2;
        let lag = if is_there { 0.0 } else { f64::from(counted) + fraction - channel.fraction() };
        if let Some(limits) = new_limits {
            self.profile.adopt(limits);
        }
        self.profile.step();
        self.round_ahead();
        let profile_rpm = self.profile.speed() / factor / INCREMENTS_PER_RPM_MS;
        // P915 acts only with the linear and jerk-limited ramps (IPOSplus manual 12.2.4).
        let share =
            if self.profile.is_linear() { parameters.number(P::FeedForward) } else { 100.0 };
        let correction = motion::correction(parameters.number(P::PositionGain), lag / factor);
        let feed_forward = self.filter(parameters, profile_rpm * share / 100.0);
        (PositionDemand::Profile { profile_rpm, rpm: feed_forward + correction }, counted)
    }

    /// Filters the feed-forward by P203, which softens its jerk (IPOSplus manual 23.6.2). A lag of
    /// the first order is assumed.
    fn filter(&mut self, parameters: &Parameters, rpm: f64) -> f64 {
        let mut filtered = rpm;
        if parameters.is_on(P::AccelerationFilter) {
            let time_ms = f64::from(parameters.get(P::AccelerationFilter)) / 1000.0;
            let behind = (rpm - self.feed_forward_rpm.unwrap_or(rpm)) * time_ms / (time_ms + 1.0);
            if behind.abs() >= SETTLED_RPM {
                filtered -= behind;
            }
        }
        self.feed_forward_rpm = Some(filtered);
        filtered
    }
}

/// The limits of a linear ramp, from speeds in rpm and a ramp time.
pub(super) fn plain_limits(factor: f64, [cw, ccw]: [f64; 2], ramp_ms: u32) -> Limits {
    let speed = |rpm: f64| rpm * INCREMENTS_PER_RPM_MS * factor;
    let rate = speed(REFERENCE_RPM) / f64::from(ramp_ms.max(1));
    let (speed_cw, speed_ccw) = (speed(cw), speed(ccw));
    Limits { speed_cw, speed_ccw, up: rate, down: rate, slowing: rate, ..Limits::default() }
}

/// What the override (P930) multiplies the travel speeds by, with AI1 at `volts`.
pub(crate) fn override_share(parameters: &Parameters, volts: f64) -> f64 {
    if parameters.is_on(P::Override) {
        FULL_OVERRIDE * volts.max(0.0) / FULL_SCALE_VOLTS
    } else {
        1.0
    }
}

/// The travel speeds P913 and P914, after the override and limited by P302 (IPOSplus
/// manual 12.2.3).
pub(crate) fn travel_rpm(parameters: &Parameters, override_volts: f64, max_rpm: f64) -> [f64; 2] {
    let share = override_share(parameters, override_volts);
    [P::TravelSpeedCw, P::TravelSpeedCcw].map(|row| (parameters.number(row) * share).min(max_rpm))
}

/// The limits of the travel profile, from P911 to P917, P930 and P933 (IPOSplus manual 12.2).
pub(super) fn limits(parameters: &Parameters, override_volts: f64, max_rpm: f64) -> Limits {
    let rpm = travel_rpm(parameters, override_volts, max_rpm);
    let factor = parameters.digest().position_source.factor(parameters);
    let [first, second] = [0, 1]
        .map(|n| plain_limits(factor, rpm, parameters.raw(P::PositionRamp.at(n)).unsigned_abs()));
    // P912 always brakes on to the target, and in mode 2 also to a lower speed (IPOSplus
    // manual 12.2.6).
    let slowing = match parameters.choice(P::RampMode) {
        RampMode::Mode1 => first.up,
        RampMode::Mode2 => second.up,
    };
    let linear = Limits { down: second.up, slowing, ..first };
    match parameters.digest().ramp_type {
        RampType::Sine => Limits { shape: Shape::Sine, ..first },
        RampType::Squared => Limits { shape: Shape::Squared, ..first },
        RampType::JerkLimited => Limits { jerk_ms: parameters.ms(P::JerkTime) as usize, ..linear },
        _ => linear,
    }
}

pub(crate) const LAG_ERROR: &str = "the axis is further from its setpoint than P923";

/// Whether the lag exceeds P923. A window of 0 switches the monitoring off (IPOSplus
/// manual 12.3.3).
pub(super) fn is_lag_error(parameters: &Parameters, lag: f64) -> bool {
    lag > parameters.number(P::LagWindow) && parameters.is_on(P::LagWindow)
}
