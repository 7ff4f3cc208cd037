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
    #[inline]
    pub(crate) fn step(&mut self, parameters: &Parameters, now: Measurements) -> bool {
        let holding = self.conditions(parameters, now);
        let before = std::mem::replace(&mut self.holding, holding);
        (before != self.settled || holding != self.settled) && self.count_delays(parameters)
    }

    #[inline]
    fn conditions(&self, parameters: &Parameters, now: Measurements) -> Signals {
        let Measurements { rpm, current_percent: current, current_limit_percent: limit, .. } = now;
        let number = |row| parameters.number(row);
        let reaches = |signal: Signals, value: f64, level: P, hysteresis: P| {
            let is_above = self.holding.contains(signal);
            let level = if is_above { number(level) - number(hysteresis) } else { number(level) };
            signal.only_if(value >= level)
        };
        let off_centre = (rpm.abs() - number(P::WindowCentre)).abs();
        let is_near = (rpm - now.setpoint_rpm).abs() <= number(P::ReachedHysteresis);
        let lingers =
            self.holding.contains(Signals::IMAX) && current >= limit - number(P::ImaxHysteresis);
        reaches(Signals::SPEED_REFERENCE, rpm.abs(), P::SpeedReference, P::SpeedReferenceHysteresis)
            | Signals::SPEED_WINDOW.only_if(off_centre <= number(P::WindowWidth) / 2.0)
            | Signals::SETPOINT_REACHED.only_if(now.is_running && is_near)
            | reaches(
                Signals::CURRENT_REFERENCE,
                current,
                P::CurrentReference,
                P::CurrentReferenceHysteresis,
            )
            | Signals::IMAX.only_if((now.is_saturated || lingers) && now.is_driving)
    }

    fn count_delays(&mut self, parameters: &Parameters) -> bool {
        let before = self.settled;
        for ((signal, delay, _), differs_ms) in MONITORS.into_iter().zip(&mut self.differs_ms) {
            let holds = self.holding.contains(signal);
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
