//! The reference signals of P4xx: comparisons with hysteresis and delay.

use crate::motion::Motion;
use crate::parameters::{P, Parameters};
use crate::status::Signals;

/// A condition that counts once it has held, or not held, for a time.
#[derive(Debug, Clone, Copy, Default)]
struct Delayed {
    now: bool,
    settled: bool,
    differs_ms: u32,
}

impl Delayed {
    fn step(&mut self, now: bool, delay_ms: u32) {
        self.now = now;
        if now == self.settled || self.differs_ms >= delay_ms {
            (self.settled, self.differs_ms) = (now, 0);
        } else {
            self.differs_ms += 1;
        }
    }

    /// Above from `level` on, and below again only under `level - hysteresis`.
    fn compare(&mut self, value: f64, level: f64, hysteresis: f64, delay_ms: u32) {
        self.step(value >= if self.now { level - hysteresis } else { level }, delay_ms);
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Monitors {
    above_speed: Delayed,
    in_window: Delayed,
    at_setpoint: Delayed,
    above_current: Delayed,
    at_current_limit: Delayed,
}

impl Monitors {
    pub(crate) fn step(&mut self, p: &Parameters, motion: &Motion, running: bool, limit: f64) {
        let (rpm, current) = (motion.motor.rpm, motion.motor.current_percent);
        self.above_speed.compare(
            rpm.abs(),
            p.number(P::SpeedReference),
            p.number(P::SpeedReferenceHysteresis),
            p.ms(P::SpeedReferenceDelay),
        );
        let off_centre = (rpm.abs() - p.number(P::WindowCentre)).abs();
        self.in_window.step(off_centre <= p.number(P::WindowWidth) / 2.0, p.ms(P::WindowDelay));
        let near = (rpm - motion.ramp_input_rpm).abs() <= p.number(P::ReachedHysteresis);
        self.at_setpoint.step(running && near, p.ms(P::ReachedDelay));
        self.above_current.compare(
            current,
            p.number(P::CurrentReference),
            p.number(P::CurrentReferenceHysteresis),
            p.ms(P::CurrentReferenceDelay),
        );
        let lingers = self.at_current_limit.now && current >= limit - p.number(P::ImaxHysteresis);
        let at_limit = motion.is_driving() && (motion.motor.saturated || lingers);
        self.at_current_limit.step(at_limit, p.ms(P::ImaxDelay));
    }

    pub(crate) fn signals(&self, parameters: &Parameters) -> Signals {
        // The condition that choice 1 of each "signal is 1 when" parameter names.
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
