//! The travel profile generator. Distances are in increments, and times in cycles.

use std::f64::consts::PI;

use vdrive_plant::arithmetic::Bounded;

use super::smoothing::Smoothing;

/// Rounding errors stay far below this distance.
pub(super) const NEAR: f64 = 1e-3;
/// One cycle can hold the end of a braking, a return over a short way, and a standstill.
const MAX_PHASES: usize = 6;

/// How the speed changes (IPOSplus manual 12.2.5). Each shape is assumed to take as long, and to
/// come as far, as the linear one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Shape {
    #[default]
    Linear,
    /// The acceleration is assumed to be a parabola.
    Squared,
    /// The acceleration is assumed to be half a sine wave.
    Sine,
}

impl Shape {
    /// The share of the change that is done at share `s` of its time, and the integral of that.
    #[inline]
    fn at(self, s: f64) -> (f64, f64) {
        match self {
            Self::Linear => (s, s * s / 2.0),
            Self::Squared => (s * s * (3.0 - 2.0 * s), s * s * s * (1.0 - s / 2.0)),
            Self::Sine => ((1.0 - libm::cos(PI * s)) / 2.0, (s - libm::sin(PI * s) / PI) / 2.0),
        }
    }
}

/// The speeds and accelerations that a profile may use. Accelerations are above 0.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Limits {
    pub(super) speed_cw: f64,
    pub(super) speed_ccw: f64,
    pub(super) up: f64,
    /// The deceleration on to the target.
    pub(super) down: f64,
    /// The deceleration to a lower speed, or to turn back.
    pub(super) slowing: f64,
    pub(super) shape: Shape,
    pub(super) jerk_ms: usize,
}

impl Limits {
    fn braking_distance(&self, speed: f64) -> f64 {
        speed * speed.abs() / (2.0 * self.down)
    }

    fn is_plain(&self) -> bool {
        self.shape == Shape::Linear && self.jerk_ms == 0
    }
}

/// A change of speed, or a stretch at one speed.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Phase {
    from: f64,
    to: f64,
    duration: f64,
    elapsed: f64,
    /// The distance in that time.
    covered: f64,
}

impl Phase {
    fn change(from: f64, to: f64, acceleration: f64) -> Self {
        Self { from, to, duration: (to - from).abs() / acceleration, elapsed: 0.0, covered: 0.0 }
    }

    /// The speed and the distance covered after `time`.
    #[inline]
    fn at(&self, shape: Shape, time: f64) -> (f64, f64) {
        if time >= self.duration {
            return (self.to, (self.from + self.to) / 2.0 * self.duration);
        }
        let (done, integral) = shape.at(time / self.duration);
        let change = self.to - self.from;
        (self.from + change * done, self.from * time + change * integral * self.duration)
    }

    fn distance_left(&self, shape: Shape) -> f64 {
        self.at(shape, self.duration).1 - self.covered
    }
}

/// A travel profile. It counts the distance that is left, so that it ends exactly on the target.
#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Profile {
    /// The distance to the target before the jerk limitation. `speed` is also before it.
    ahead: f64,
    speed: f64,
    phase: Option<Phase>,
    limits: Limits,
    smoothing: Smoothing,
}

impl Profile {
    /// Takes over an axis that may be moving.
    pub(super) fn start(&mut self, ahead: f64, speed: f64, limits: Limits) {
        self.smoothing.start(limits.jerk_ms, speed);
        self.ahead = ahead - self.smoothing.pending();
        self.speed = speed;
        self.phase = None;
        self.limits = limits;
    }

    /// The distance from the setpoint to the target.
    pub(super) fn ahead(&self) -> f64 {
        self.ahead + self.smoothing.pending()
    }

    pub(super) fn speed(&self) -> f64 {
        self.smoothing.speed().unwrap_or(self.speed)
    }

    /// Whether the move under way has a ramp type that P915 applies to.
    pub(super) fn is_linear(&self) -> bool {
        self.limits.shape == Shape::Linear
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The limits of a move under way, if its ramp type takes no new ones.
    pub(super) fn kept_limits(&self) -> Option<Limits> {
        (!self.limits.is_plain() && !self.is_standing()).then_some(self.limits)
    }

    pub(super) fn is_standing(&self) -> bool {
        self.speed == 0.0 && self.phase.is_none() && self.smoothing.is_quiet()
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.is_standing() && self.ahead == 0.0
    }

    /// The distance from the setpoint to the nearest position at which the axis can stop.
    pub(super) fn stopping_distance(&self) -> f64 {
        self.smoothing.pending()
            + match self.phase {
                Some(phase) if phase.to == 0.0 && !self.is_linear() => {
                    phase.distance_left(self.limits.shape)
                }
                _ => self.limits.braking_distance(self.speed),
            }
    }

    /// Moves the target.
    pub(super) fn shift(&mut self, by: f64) {
        self.ahead += by;
        let Some(phase) = self.phase else { return };
        // A sine or squared phase starts with no acceleration, so starting one anew for each of
        // many new targets would never change the speed. It goes on as long as it suits the new
        // target.
        let direction = (phase.from + phase.to).signum();
        let has_room = |needed: f64| (self.ahead - needed) * direction >= -NEAR;
        let goes_on = match self.limits.shape {
            Shape::Linear => by == 0.0,
            Shape::Squared | Shape::Sine if phase.to == 0.0 => {
                by == 0.0 || !has_room(self.limits.braking_distance(self.speed))
            }
            shape => has_room(phase.distance_left(shape) + self.limits.braking_distance(phase.to)),
        };
        self.phase = self.phase.filter(|_| goes_on);
    }

    /// Takes new limits. Only a linear ramp takes them during a move (IPOSplus manual 23.8.4).
    pub(super) fn adopt(&mut self, limits: Limits) {
        if limits == self.limits {
            return;
        }
        if self.is_standing() {
            self.start(self.ahead, 0.0, limits);
        } else if self.limits.is_plain() {
            let limits = Limits { shape: Shape::Linear, jerk_ms: 0, ..limits };
            if std::mem::replace(&mut self.limits, limits) != limits {
                self.phase = None;
            }
        }
    }

    #[inline(always)]
    pub(super) fn step(&mut self) {
        let (mut left, mut moved) = (1.0, 0.0);
        for _ in 0..MAX_PHASES {
            if self.phase.is_none() {
                self.phase = self.plan(left);
            }
            let Some(phase) = &mut self.phase else { break };
            let until = phase.duration.at_most(phase.elapsed + left);
            let (speed, covered) = phase.at(self.limits.shape, until);
            left -= until - phase.elapsed;
            moved += covered - phase.covered;
            self.ahead -= covered - phase.covered;
            if until < phase.duration - 1e-9 {
                self.speed = speed;
                (phase.elapsed, phase.covered) = (until, covered);
            } else {
                self.speed = phase.to;
                self.phase = None;
            }
            if left < 1e-9 {
                break;
            }
        }
        if self.speed == 0.0 && self.ahead.abs() < NEAR {
            self.ahead = 0.0;
        }
        self.smoothing.step(moved);
    }

    /// Plans the next phase, if there is one. A phase at constant speed lasts no longer than
    /// `left`.
    #[inline(always)]
    fn plan(&self, left: f64) -> Option<Phase> {
        let Limits { up, down, slowing, .. } = self.limits;
        let direction =
            1_f64.copysign(if self.ahead.abs() < NEAR { self.speed } else { self.ahead });
        let (speed, distance) = (self.speed * direction, self.ahead * direction);
        let top = if direction > 0.0 { self.limits.speed_cw } else { self.limits.speed_ccw };
        let change = |to: f64, rate| Some(Phase::change(self.speed, to * direction + 0.0, rate));
        let room = distance - self.limits.braking_distance(speed);
        if speed == 0.0 && (distance < NEAR || top == 0.0) {
            None
        } else if speed < 0.0 {
            change(0.0, slowing)
        } else if room < NEAR / 2.0 {
            change(0.0, down)
        } else if speed > top {
            // This is the squared speed at which a gentler slowing meets the braking on to the
            // target.
            let meets = (speed * speed / slowing - 2.0 * distance) / (1.0 / slowing - 1.0 / down);
            change(if slowing < down { top.max(meets.max(0.0).sqrt()) } else { top }, slowing)
        } else if speed < top {
            let peak = ((2.0 * distance + speed * speed / up) / (1.0 / up + 1.0 / down)).sqrt();
            change(top.min(peak), up)
        } else {
            let duration = left.at_most(room / speed);
            Some(Phase { from: self.speed, to: self.speed, duration, elapsed: 0.0, covered: 0.0 })
        }
    }
}
