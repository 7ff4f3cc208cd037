//! The reference signals of P4xx. They are assumed to be delayed on both edges, with the hysteresis
//! below the level.

use crate::codes::status_bits::Signals;
use crate::parameters::{P, Parameters};

/// The signal of each condition, with the parameters of its delay and of its polarity.
const MONITORS: [(Signals, P, P); 5] = [
    (Signals::SPEED_REFERENCE, P::SpeedReferenceDelay, P::SpeedReferenceSense),
    (Signals::SPEED_WINDOW, P::WindowDelay, P::WindowSense),
    (Signals::SETPOINT_REACHED, P::ReachedDelay, P::ReachedSense),
    (Signals::CURRENT_REFERENCE, P::CurrentReferenceDelay, P::CurrentReferenceSense),
    (Signals::IMAX, P::ImaxDelay, P::ImaxSense),
];
/// The signals whose polarity 1 shows that their condition does not hold.
const NEGATED: Signals = Signals::SPEED_WINDOW.union(Signals::IMAX);

/// Conditions that count once they have held, or not held, for a time. Each is the bit of its signal.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Monitors {
    holding: Signals,
    /// The conditions after their delays.
    settled: Signals,
    differs_ms: [u32; MONITORS.len()],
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
    /// Runs one cycle. Returns true if a signal has changed.
    #[inline(always)]
    pub(crate) fn step(&mut self, parameters: &Parameters, now: Measurements) -> bool {
        let holding = self.conditions(parameters, now);
        let before = std::mem::replace(&mut self.holding, holding);
        let unsettled = (before ^ self.settled) | (holding ^ self.settled);
        !unsettled.is_empty() && self.count_delays(parameters, unsettled)
    }

    /// Runs one cycle with the measurements of the last. Returns true if a signal has changed.
    #[inline(always)]
    pub(crate) fn repeat(&mut self, parameters: &Parameters) -> bool {
        let unsettled = self.holding ^ self.settled;
        !unsettled.is_empty() && self.count_delays(parameters, unsettled)
    }

    #[inline(always)]
    fn conditions(&self, parameters: &Parameters, now: Measurements) -> Signals {
        let Measurements { rpm, current_percent: current, current_limit_percent: limit, .. } = now;
        // A level that has been reached holds down to its hysteresis.
        let reaches = |signal: Signals, value: f64, level: f64, hysteresis: f64| {
            signal.only_if(
                value >= if self.holding.contains(signal) { level - hysteresis } else { level },
            )
        };
        let above_speed = reaches(
            Signals::SPEED_REFERENCE,
            rpm.abs(),
            parameters.number(P::SpeedReference),
            parameters.number(P::SpeedReferenceHysteresis),
        );
        let above_current = reaches(
            Signals::CURRENT_REFERENCE,
            current,
            parameters.number(P::CurrentReference),
            parameters.number(P::CurrentReferenceHysteresis),
        );
        let off_centre = (rpm.abs() - parameters.number(P::WindowCentre)).abs();
        let is_near = (rpm - now.setpoint_rpm).abs() <= parameters.number(P::ReachedHysteresis);
        let lingers = self.holding.contains(Signals::IMAX)
            && current >= limit - parameters.number(P::ImaxHysteresis);
        above_speed
            | above_current
            | Signals::SPEED_WINDOW.only_if(off_centre <= parameters.number(P::WindowWidth) / 2.0)
            | Signals::SETPOINT_REACHED.only_if(now.is_running && is_near)
            | Signals::IMAX.only_if((now.is_saturated || lingers) && now.is_driving)
    }

    fn count_delays(&mut self, parameters: &Parameters, unsettled: Signals) -> bool {
        let before = self.settled;
        for (at, &(signal, delay, _)) in MONITORS.iter().enumerate() {
            if !unsettled.contains(signal) {
                continue;
            }
            let (holds, differs_ms) = (self.holding.contains(signal), &mut self.differs_ms[at]);
            if holds == self.settled.contains(signal) || *differs_ms >= parameters.ms(delay) {
                self.settled.set(signal, holds);
                *differs_ms = 0;
            } else {
                *differs_ms += 1;
            }
        }
        self.settled != before
    }

    pub(crate) fn signals(&self, parameters: &Parameters) -> Signals {
        let shown = |(signal, _, sense): (Signals, P, P)| {
            signal.only_if(parameters.is_on(sense) == (self.settled ^ NEGATED).contains(signal))
        };
        MONITORS.into_iter().map(shown).collect()
    }
}
