//! The reference signals of P4xx. They are assumed to be delayed on both edges, with the hysteresis
//! below the level.

use crate::codes::status_bits::Signals;
use crate::parameters::{P, Parameters};

/// A condition that counts once it has held, or not held, for a time.
#[derive(Debug, Clone, Copy, Default)]
struct DelayedCondition {
    now: bool,
    settled: bool,
    differs_ms: u32,
}

impl DelayedCondition {
    fn step(&mut self, now: bool, delay_ms: u32) {
        self.now = now;
        if now == self.settled || self.differs_ms >= delay_ms {
            self.settled = now;
            self.differs_ms = 0;
        } else {
            self.differs_ms += 1;
        }
    }

    /// Compares with hysteresis: true from `level` on, and false again only below `level -
    /// hysteresis`.
    fn compare(&mut self, value: f64, level: f64, hysteresis: f64, delay_ms: u32) {
        self.step(value >= if self.now { level - hysteresis } else { level }, delay_ms);
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Monitors {
    above_speed: DelayedCondition,
    in_window: DelayedCondition,
    at_setpoint: DelayedCondition,
    above_current: DelayedCondition,
    at_current_limit: DelayedCondition,
}

/// What the monitors compare in one cycle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurements {
    pub(crate) rpm: f64,
    /// The speed that the ramp leads to.
    pub(crate) setpoint_rpm: f64,
    pub(crate) is_running: bool,
    pub(crate) current_percent: f64,
    pub(crate) current_limit_percent: f64,
    pub(crate) is_driving: bool,
    /// The current does not suffice to follow the setpoint.
    pub(crate) is_saturated: bool,
}

impl Monitors {
    pub(crate) fn step(&mut self, parameters: &Parameters, now: Measurements) {
        let Measurements { rpm, current_percent: current, current_limit_percent: limit, .. } = now;
        self.above_speed.compare(
            rpm.abs(),
            parameters.number(P::SpeedReference),
            parameters.number(P::SpeedReferenceHysteresis),
            parameters.ms(P::SpeedReferenceDelay),
        );
        let off_centre = (rpm.abs() - parameters.number(P::WindowCentre)).abs();
        self.in_window.step(
            off_centre <= parameters.number(P::WindowWidth) / 2.0,
            parameters.ms(P::WindowDelay),
        );
        let near = (rpm - now.setpoint_rpm).abs() <= parameters.number(P::ReachedHysteresis);
        self.at_setpoint.step(now.is_running && near, parameters.ms(P::ReachedDelay));
        self.above_current.compare(
            current,
            parameters.number(P::CurrentReference),
            parameters.number(P::CurrentReferenceHysteresis),
            parameters.ms(P::CurrentReferenceDelay),
        );
        let lingers =
            self.at_current_limit.now && current >= limit - parameters.number(P::ImaxHysteresis);
        let at_limit = now.is_driving && (now.is_saturated || lingers);
        self.at_current_limit.step(at_limit, parameters.ms(P::ImaxDelay));
    }

    pub(crate) fn signals(&self, parameters: &Parameters) -> Signals {
        // Each signal's last parameter chooses its polarity. `holds` is the condition that its
        // choice 1 names.
        let shown =
            |signal: Signals, sense, holds| signal.only_if(parameters.is_on(sense) == holds);
        shown(Signals::SPEED_REFERENCE, P::SpeedReferenceSense, self.above_speed.settled)
            | shown(Signals::SPEED_WINDOW, P::WindowSense, !self.in_window.settled)
            | shown(Signals::SETPOINT_REACHED, P::ReachedSense, self.at_setpoint.settled)
            | shown(
                Signals::CURRENT_REFERENCE,
                P::CurrentReferenceSense,
                self.above_current.settled,
            )
            | shown(Signals::IMAX, P::ImaxSense, !self.at_current_limit.settled)
    }
}
