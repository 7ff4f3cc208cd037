//! The supervision of speed, load, mains, DC link, limit switches and fault inputs.

use arrayvec::ArrayVec;

use crate::codes::commands::Commands;
use crate::codes::fault::Fault;
use crate::codes::status_bits::STANDSTILL_RPM;
use crate::parameters::choices::SpeedMonitoring;
use crate::parameters::{P, Parameters};
use crate::types::state::{Demand, Loop, Stop};

/// F44 comes above this unit load (second-hand).
pub(crate) const UNIT_OVERLOAD_PERCENT: f64 = 125.0;
/// F84 is assumed to come above this motor load.
pub(crate) const MOTOR_OVERLOAD_PERCENT: f64 = 110.0;

/// A stop that lasts this much longer than its ramp is worth a warning (assumed).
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

/// The faults whose cause stands.
pub(crate) type Causes = ArrayVec<Fault, 24>;

/// What the supervision looks at.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observations {
    pub(crate) commands: Commands,
    pub(crate) demand: Demand,
    pub(crate) has_mains: bool,
    pub(crate) has_overvoltage: bool,
    pub(crate) is_output_on: bool,
    pub(crate) is_driving: bool,
    pub(crate) ramp_rpm: f64,
    pub(crate) rpm: f64,
    pub(crate) is_saturated: bool,
    pub(crate) is_regenerating: bool,
    /// The motor has an encoder at X15.
    pub(crate) has_feedback: bool,
    /// The limit switches that raise no fault, since positioning looks for them or leaves them.
    pub(crate) tolerated: Commands,
    pub(crate) unit_load_percent: f64,
    /// The load of the motor of the parameter set in use.
    pub(crate) motor_load_percent: f64,
    /// A station of the program's MOVCOM does not answer.
    pub(crate) is_station_silent: bool,
}

/// What is wrong with a limit switch that has just been reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LimitSwitchFault {
    Swapped,
    Hit,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Supervision {
    at_limit_ms: u32,
    mains_off_ms: u32,
    /// For how long the motor has kept turning after its ramp reached 0.
    late_stop_ms: u32,
    /// The commands of the last cycle, once there has been one.
    commands: Option<Commands>,
}

impl Supervision {
    pub(crate) fn at_limit_ms(&self) -> u32 {
        self.at_limit_ms
    }

    /// Whether one of its timers runs.
    pub(crate) fn is_counting(&self) -> bool {
        [self.at_limit_ms, self.mains_off_ms, self.late_stop_ms] != [0; 3]
    }

    /// The reset of a fault gives the speed monitoring its whole delay again.
    pub(crate) fn restart_speed_monitoring(&mut self) {
        self.at_limit_ms = 0;
    }

    /// The stop that the mains-off input asks for.
    pub(crate) fn mains_off_stop(&self, parameters: &Parameters) -> Option<Stop> {
        let is_due = self.mains_off_ms > parameters.ms(P::MainsOffDelay);
        let is_ramped = parameters.is_on(P::MainsOffResponse);
        is_due.then_some(if is_ramped { Stop::Emergency } else { Stop::Immediate })
    }

    /// Counts one cycle on the timers. [`find_causes`](Self::find_causes) compares them with their
    /// delays.
    #[inline]
    pub(crate) fn count(&mut self, parameters: &Parameters, now: &Observations) {
        let is_watched = match parameters.choice(P::SpeedMonitoring) {
            SpeedMonitoring::Off => false,
            SpeedMonitoring::Motoring => !now.is_regenerating,
            SpeedMonitoring::Regenerating => now.is_regenerating,
            SpeedMonitoring::Both => true,
        };
        // Torque control runs at its limit by design.
        let by_design = now.demand == Demand::Run && parameters.control_loop() == Loop::Torque;
        let at_limit = is_watched && !by_design && now.is_driving && now.is_saturated;
        let is_late = matches!(now.demand, Demand::Stop(_))
            && now.is_driving
            && now.ramp_rpm == 0.0
            && now.rpm.abs() >= STANDSTILL_RPM;
        let time = |ms: u32, holds: bool| if holds { ms.saturating_add(1) } else { 0 };
        self.at_limit_ms = time(self.at_limit_ms, at_limit);
        self.mains_off_ms = time(self.mains_off_ms, now.commands.contains(Commands::MAINS_OFF));
        self.late_stop_ms = time(self.late_stop_ms, is_late);
    }

    /// In the cycle in which a stop becomes late, the fault that a real drive is said to raise.
    /// vdrive only warns of it.
    #[inline]
    pub(crate) fn late_stop(&self, demand: Demand) -> Option<Fault> {
        if self.late_stop_ms != LATE_STOP_MS {
            None
        } else if demand == Demand::Stop(Stop::Emergency) {
            Some(Fault::EMERGENCY_STOP_TIMEOUT)
        } else {
            Some(Fault::RAMP_TIMEOUT)
        }
    }

    /// Watches for a limit switch being hit. One that comes while the axis moves away from it is
    /// wired to the wrong input, which is F27 (second-hand).
    #[inline]
    pub(crate) fn watch_limit_switches(
        &mut self,
        parameters: &Parameters,
        now: &Observations,
    ) -> Option<LimitSwitchFault> {
        let both = Commands::LIMIT_CW | Commands::LIMIT_CCW;
        let before = self.commands.replace(now.commands).unwrap_or(now.commands);
        let reached = (now.commands - before) & both;
        if reached.is_empty() || now.commands.contains(both) {
            return None;
        }
        if now.ramp_rpm.abs() >= STANDSTILL_RPM && reached != Commands::limit_ahead(now.ramp_rpm) {
            return Some(LimitSwitchFault::Swapped);
        }
        let is_positioning = now.demand == Demand::Run && parameters.is_positioning_mode();
        (is_positioning && !now.tolerated.contains(reached)).then_some(LimitSwitchFault::Hit)
    }

    /// Adds the faults whose cause stands.
    #[inline(always)]
    pub(crate) fn find_causes(
        &self,
        parameters: &Parameters,
        now: &Observations,
        causes: &mut Causes,
    ) {
        let Observations { commands, ramp_rpm, .. } = *now;
        let mut check = |fault, stands| {
            if stands {
                causes.push(fault);
            }
        };
        check(Fault::OVERVOLTAGE, now.has_overvoltage);
        check(
            Fault::SPEED_MONITORING,
            self.at_limit_ms >= parameters.ms(P::SpeedMonitoringDelay).max(1),
        );
        check(Fault::STATION_GONE, now.is_station_silent);
        check(Fault::UNIT_OVERLOAD, now.unit_load_percent > UNIT_OVERLOAD_PERCENT);
        let limits = Commands::LIMIT_CW | Commands::LIMIT_CCW;
        if commands.intersects(limits) {
            let barring = commands - now.tolerated;
            check(Fault::LIMITS_MISSING, commands.contains(limits) && now.has_mains);
            check(
                Fault::LIMIT_HIT,
                ramp_rpm != 0.0 && barring.contains(Commands::limit_ahead(ramp_rpm)),
            );
        }
        let needs_encoder = parameters.control_loop() != Loop::Open && now.is_output_on;
        check(Fault::ENCODER, !now.has_feedback && needs_encoder);
        let is_overloaded = now.motor_load_percent > MOTOR_OVERLOAD_PERCENT;
        check(Fault::MOTOR_OVERLOAD, parameters.is_on(P::MotorProtection) && is_overloaded);
        if commands.intersects(SIGNALLED.iter().map(|row| row.0).collect()) {
            SIGNALLED.iter().for_each(|&(command, fault)| check(fault, commands.contains(command)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::parameters::Memory;

    #[test]
    fn a_motor_at_its_current_limit_causes_f08_after_the_delay_of_p501() {
        let mut parameters = Parameters::commissioned(Model::MovidriveB.catalog());
        parameters.set(P::SpeedMonitoring.into(), SpeedMonitoring::Both as i32, Memory::Ram);
        parameters.set(P::SpeedMonitoringDelay.into(), 250, Memory::Ram);
        let stalled = Observations {
            commands: Commands::empty(),
            demand: Demand::Run,
            has_mains: true,
            has_overvoltage: false,
            is_output_on: true,
            is_driving: true,
            ramp_rpm: 1000.0,
            rpm: 0.0,
            is_saturated: true,
            is_regenerating: false,
            has_feedback: true,
            tolerated: Commands::empty(),
            unit_load_percent: 0.0,
            motor_load_percent: 0.0,
            is_station_silent: false,
        };
        let mut supervision = Supervision::default();
        let mut causes = Causes::new();
        let after_ms = (1..1000).find(|_| {
            supervision.count(&parameters, &stalled);
            supervision.find_causes(&parameters, &stalled, &mut causes);
            !causes.is_empty()
        });
        assert_eq!((after_ms, &causes[..]), (Some(250), &[Fault::SPEED_MONITORING][..]));
    }
}
