//! From a demand and a setpoint to a turning shaft: output stage, brake, ramps and hold control.

mod motor;
mod ramp;

use vdrive_plant::arithmetic::Bounded;
use vdrive_plant::interface::{Effort, INCREMENTS_PER_RPM_MS, MotorFeedback};

use crate::codes::commands::Commands;
use crate::model::MotorData;
use crate::parameters::choices::Mode;
use crate::parameters::{P, Parameters};
use crate::types::state::{Demand, Loop, Stop};
use motor::CurrentDemand;
use ramp::{Ramp, Times};

pub(crate) use motor::Motor;
pub(crate) use ramp::REFERENCE_RPM;

/// Under torque control, a setpoint of 3000 rpm is assumed to stand for 150 % of the rated current.
pub(crate) const RPM_PER_PERCENT: f64 = 20.0;
/// A motor under closed-loop control counts as stopped below this speed.
const STOPPED_RPM: f64 = 15.0;
const SEARCH_MS: u32 = 100;
const SHORTEST_LIMITED_RAMP_MS: u32 = 100;
/// The share by which each setting of P135 is assumed to lengthen the ramp.
const S_CURVES: [f64; 3] = [0.24, 0.40, 0.58];

/// What the rest of the drive asks for in one cycle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct MotionCommand {
    pub(crate) demand: Demand,
    /// A fault forces the stop, so the output stage goes off after it whatever P710 and P730 say.
    pub(crate) faulted: bool,
    pub(crate) commands: Commands,
    pub(crate) setpoint_rpm: f64,
    pub(crate) max_rpm: f64,
    /// The ramp time from the process data, which is assumed to replace t11 and t12.
    pub(crate) ramp_ms: Option<u16>,
    pub(crate) current_limit_percent: f64,
}

impl MotionCommand {
    pub(crate) const OFF: Self = Self {
        demand: Demand::Stop(Stop::Immediate),
        faulted: false,
        commands: Commands::empty(),
        setpoint_rpm: 0.0,
        max_rpm: 0.0,
        ramp_ms: None,
        current_limit_percent: 0.0,
    };

    /// Returns the speed, or 0 if it leads towards a limit switch that is hit.
    pub(crate) fn clear_of_switches(&self, rpm: f64) -> f64 {
        if self.commands.contains(Commands::limit_ahead(rpm)) { 0.0 } else { rpm }
    }

    /// The demand that holds the motor at speed 0, with all the current that is allowed.
    pub(crate) fn holding_current(
        &self,
        parameters: &Parameters,
        data: &MotorData,
    ) -> CurrentDemand {
        holding_current(parameters, data, self.current_limit_percent)
    }

    fn controls_torque(&self, parameters: &Parameters) -> bool {
        self.demand == Demand::Run && parameters.control_loop() == Loop::Torque
    }

    pub(crate) fn limited_rpm(&self, parameters: &Parameters) -> f64 {
        let size = self.setpoint_rpm.abs().max(parameters.number(P::MinSpeed));
        size.min(self.max_rpm).copysign(self.setpoint_rpm)
    }
}

#[inline]
fn holding_current(parameters: &Parameters, data: &MotorData, limit_percent: f64) -> CurrentDemand {
    let mode = parameters.mode();
    CurrentDemand {
        magnetising: if mode.is_servo() { 0.0 } else { data.magnetising_percent },
        current_limit: limit_percent,
        active_limit: if mode.controls_current() {
            parameters.number(P::TorqueLimit)
        } else {
            f64::MAX
        },
    }
}

/// The most torque that the motor and the parameters allow.
pub(crate) fn peak_torque_nm(parameters: &Parameters, data: &MotorData) -> f64 {
    let limit_percent = parameters.number(P::CurrentLimit).min(data.current_limit_percent);
    holding_current(parameters, data, limit_percent).torque_nm(data)
}

/// What positioning asks for, in place of the setpoint.
#[derive(Debug, Clone, Copy)]
pub(crate) enum PositionDemand {
    /// The speed of a reference travel, which is reached on the stop ramp P136 (IPOSplus
    /// manual 6.6).
    Search(f64),
    /// The speed of the travel profile, and the speed that the position controller makes of it.
    Profile { profile_rpm: f64, rpm: f64 },
}

/// The speed with which a position controller answers a lag in increments of the motor. The gain is
/// assumed to be in rpm for each increment.
pub(crate) fn correction(gain: f64, lag: f64) -> f64 {
    // A higher gain would overshoot within one cycle.
    gain.at_most(0.5 / INCREMENTS_PER_RPM_MS) * lag
}

/// The sequence of output stage and brake. A number is the cycles still to wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Phase {
    #[default]
    Off,
    /// A flying start looks for the motor's speed.
    Searching(u32),
    /// The brake is told to release, and the motor waits for it.
    Releasing(u32),
    Driving,
    /// The brake is told to apply, and the motor holds until it has.
    Applying(u32),
    StandstillCurrent,
}

/// The state of the output stage, ramp and motor. Speeds and currents are as the drive sees them:
/// P350 reverses only the shaft.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Motion {
    phase: Phase,
    ramp: Ramp,
    ramp_input_rpm: f64,
    motor: Motor,
    reversed: bool,
    /// The brake is released with the output stage off.
    is_brake_lifted: bool,
    /// How far the motor is from where hold control took over.
    hold_error: Option<f64>,
    /// The magnetising current of this cycle.
    flux_percent: f64,
    /// The current limit of this cycle.
    current_limit_percent: f64,
    torque_limit_nm: f64,
    /// The speed that the motor is asked for, while the ramp has nothing more to do.
    steady_rpm: Option<f64>,
}

impl Motion {
    pub(crate) fn ramp_input_rpm(&self) -> f64 {
        self.ramp_input_rpm
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    pub(crate) fn motor(&self) -> &Motor {
        &self.motor
    }

    pub(crate) fn is_output_on(&self) -> bool {
        !matches!(self.phase, Phase::Off)
    }

    pub(crate) fn is_brake_released(&self) -> bool {
        matches!(self.phase, Phase::Searching(_) | Phase::Releasing(_) | Phase::Driving)
            || self.is_brake_lifted
    }

    pub(crate) fn is_searching(&self) -> bool {
        matches!(self.phase, Phase::Searching(_))
    }

    pub(crate) fn has_standstill_current(&self) -> bool {
        self.phase == Phase::StandstillCurrent
    }

    pub(crate) fn is_driving(&self) -> bool {
        matches!(self.phase, Phase::Driving)
    }

    pub(crate) fn is_on_s_curve(&self) -> bool {
        self.ramp.is_rounding()
    }

    pub(crate) fn ramp_rpm(&self) -> f64 {
        self.ramp.rpm
    }

    pub(crate) fn shaft_rpm(&self) -> f64 {
        if self.reversed { -self.motor.rpm } else { self.motor.rpm }
    }

    /// The output frequency, for an assumed four-pole motor without slip.
    pub(crate) fn hertz(&self) -> f64 {
        if self.is_output_on() { self.motor.rpm / 30.0 } else { 0.0 }
    }

    /// Restarts at power-on. The shaft keeps its speed.
    pub(crate) fn restart(&mut self) {
        let motor = Motor { rpm: self.motor.rpm, ..Motor::default() };
        *self = Self { motor, reversed: self.reversed, ..Self::default() };
    }

    /// Switches the output stage and the brake.
    pub(crate) fn switch(&mut self, parameters: &Parameters, command: &MotionCommand) {
        if self.reversed != parameters.is_on(P::Reverse) {
            self.reversed = !self.reversed;
            self.motor.rpm = -self.motor.rpm;
        }
        self.is_brake_lifted = command.commands.contains(Commands::RELEASE_BRAKE)
            && command.demand != Demand::Stop(Stop::Immediate);
        self.phase = self.next_phase(parameters, parameters.mode(), command);
    }

    /// Works out the currents that the motor may have, after a [`switch`](Self::switch).
    pub(crate) fn limit_current(
        &mut self,
        parameters: &Parameters,
        data: &MotorData,
        command: &MotionCommand,
    ) {
        let holding = command.holding_current(parameters, data);
        let current = match self.phase {
            Phase::Off => CurrentDemand::NONE,
            Phase::Searching(_) => CurrentDemand { active_limit: 0.0, ..holding },
            Phase::StandstillCurrent => {
                let magnetising = parameters.number(P::StandstillCurrent);
                CurrentDemand { magnetising, active_limit: 0.0, ..holding }
            }
            Phase::Driving if command.controls_torque(parameters) => {
                let percent = command.setpoint_rpm.abs() / RPM_PER_PERCENT;
                CurrentDemand { active_limit: holding.active_limit.min(percent), ..holding }
            }
            Phase::Driving | Phase::Releasing(_) | Phase::Applying(_) => holding,
        };
        self.flux_percent = current.flux();
        self.current_limit_percent = command.current_limit_percent;
        self.torque_limit_nm = current.torque_nm(data);
        self.steady_rpm = None;
    }

    /// Whether the next [`switch`](Self::switch) may find that a stop has ended.
    #[inline]
    pub(crate) fn is_near_stop(&self, parameters: &Parameters, command: &MotionCommand) -> bool {
        matches!(command.demand, Demand::Stop(_))
            && self.is_driving()
            && self.ramp.rpm.abs() <= parameters.number(P::StopSpeed)
    }

    /// Runs the ramps for one cycle, and says what the motor is to do in it.
    #[inline(always)]
    pub(crate) fn effort(
        &mut self,
        parameters: &Parameters,
        command: &MotionCommand,
        position: Option<PositionDemand>,
    ) -> Effort {
        let target_rpm = match (position, self.steady_rpm) {
            (Some(position), _) if self.is_driving() => {
                self.follow_position(parameters, command, position)
            }
            (_, Some(rpm)) => {
                debug_assert_eq!(rpm, self.follow_setpoint(parameters, command));
                rpm
            }
            (_, None) => self.follow_setpoint(parameters, command),
        };
        Effort {
            is_reversed: self.reversed,
            target_rpm,
            torque_limit_nm: self.torque_limit_nm,
            is_braked: !self.is_brake_released(),
        }
    }

    /// Takes the motor's response to the last [`effort`](Self::effort).
    #[inline]
    pub(crate) fn measure(&mut self, data: &MotorData, feedback: MotorFeedback) {
        self.motor = Motor::measured(data, feedback, self.flux_percent);
        if let Some(error) = &mut self.hold_error {
            *error += feedback.increments;
        }
    }

    /// Whether the ramp has nothing to do, and the motor responds as it did in the last cycle.
    #[inline]
    pub(crate) fn is_steady_under(&self, feedback: MotorFeedback) -> bool {
        self.steady_rpm.is_some() && self.motor.has_measured(feedback)
    }

    pub(crate) fn current_limit_percent(&self) -> f64 {
        self.current_limit_percent
    }

    /// Notes that something other than the motor has turned the shaft CW by this many increments.
    pub(crate) fn note_push(&mut self, increments: f64) {
        let direction = if self.reversed { -1.0 } else { 1.0 };
        self.hold_error = self.hold_error.map(|error| error + direction * increments);
    }

    fn next_phase(
        &mut self,
        parameters: &Parameters,
        mode: Mode,
        command: &MotionCommand,
    ) -> Phase {
        let is_stopping = matches!(command.demand, Demand::Stop(_));
        if self.phase == Phase::Driving && !is_stopping {
            return Phase::Driving;
        }
        if command.demand == Demand::Stop(Stop::Immediate) {
            return Phase::Off;
        }
        let open = parameters.control_loop() == Loop::Open;
        let stays_on = !open && !command.faulted && !parameters.is_on(P::BrakeFunction);
        let wants_on = !is_stopping || stays_on;
        let rest = if open && !command.faulted && parameters.is_on(P::StandstillCurrent) {
            Phase::StandstillCurrent
        } else {
            Phase::Off
        };
        let wait = |ms: u32, phase: fn(u32) -> Phase, then| ms.checked_sub(1).map_or(then, phase);
        let stop_rpm = if open { parameters.number(P::StopSpeed) } else { 0.0 };
        let stopped =
            self.ramp.rpm.abs() <= stop_rpm && self.motor.rpm.abs() <= stop_rpm.max(STOPPED_RPM);
        match self.phase {
            Phase::Off | Phase::StandstillCurrent | Phase::Applying(_) if wants_on => {
                self.ramp = Ramp::at(if open { 0.0 } else { self.motor.rpm });
                if mode == Mode::VfcFlyingStart {
                    wait(SEARCH_MS, Phase::Searching, Phase::Driving)
                } else {
                    wait(parameters.ms(P::BrakeReleaseTime), Phase::Releasing, Phase::Driving)
                }
            }
            Phase::Off | Phase::StandstillCurrent => rest,
            Phase::Applying(ms) => wait(ms, Phase::Applying, rest),
            Phase::Searching(ms) if wants_on => wait(ms, Phase::Searching, Phase::Driving),
            Phase::Releasing(ms) if wants_on => wait(ms, Phase::Releasing, Phase::Driving),
            Phase::Driving if wants_on || !stopped => Phase::Driving,
            _ => wait(parameters.ms(P::BrakeApplyTime), Phase::Applying, rest),
        }
    }

    /// Moves the ramp towards the setpoint, and returns the speed for the motor.
    #[inline(never)]
    fn follow_setpoint(&mut self, parameters: &Parameters, command: &MotionCommand) -> f64 {
        let max_rpm = command.max_rpm;
        if !self.is_driving() {
            let is_searching = self.is_searching();
            self.ramp = Ramp::at(if is_searching { self.motor.rpm } else { 0.0 });
            self.ramp_input_rpm = 0.0;
            self.hold_error = None;
            self.steady_rpm = (!is_searching).then_some(0.0);
            return 0.0;
        }
        if command.controls_torque(parameters) {
            self.ramp = Ramp::at(self.motor.rpm);
            self.ramp_input_rpm = command.clear_of_switches(max_rpm.copysign(command.setpoint_rpm));
            self.hold_error = None;
            return self.ramp_input_rpm;
        }
        let before = (self.ramp, self.ramp_input_rpm);
        let runs = command.demand == Demand::Run;
        self.ramp_input_rpm =
            if runs { command.clear_of_switches(command.limited_rpm(parameters)) } else { 0.0 };
        self.follow_ramp(parameters, parameters.mode(), command);

        let stands = self.ramp.rpm == 0.0 && self.motor.rpm.abs() <= STOPPED_RPM;
        let holds = command.demand == Demand::Hold;
        self.hold_error = self.hold_error.or(stands.then_some(0.0)).filter(|_| holds);
        let back = self
            .hold_error
            .map_or(0.0, |error| correction(parameters.number(P::HoldGain), -error.trunc()));
        let rpm = self.ramp.rpm + back.min(max_rpm).max(-max_rpm);
        self.steady_rpm = ((self.ramp, self.ramp_input_rpm) == before && !holds).then_some(rpm);
        rpm
    }

    /// Moves the ramp as positioning demands, and returns the speed for the motor.
    #[inline(always)]
    fn follow_position(
        &mut self,
        parameters: &Parameters,
        command: &MotionCommand,
        position: PositionDemand,
    ) -> f64 {
        self.hold_error = None;
        self.steady_rpm = None;
        match position {
            PositionDemand::Search(rpm) => {
                self.ramp_input_rpm = rpm;
                self.ramp.linear(rpm, Times::all(parameters.ms(P::StopRamp)));
                self.ramp.rpm
            }
            PositionDemand::Profile { profile_rpm, rpm } => {
                self.ramp = Ramp::at(profile_rpm);
                self.ramp_input_rpm = profile_rpm;
                rpm.at_most(command.max_rpm).at_least(-command.max_rpm)
            }
        }
    }

    /// Chooses the ramp times, and moves the ramp by one cycle. `why/speed.rs` names the choice.
    fn follow_ramp(&mut self, parameters: &Parameters, mode: Mode, command: &MotionCommand) {
        let target = self.ramp_input_rpm;
        let limited = parameters.is_on(P::RampLimit) && !mode.controls_current();
        let shortest = if limited { SHORTEST_LIMITED_RAMP_MS } else { 0 };
        let times = match (command.demand, command.ramp_ms) {
            (Demand::Stop(Stop::Rapid), _)
                if matches!(mode, Mode::VfcDcBrake | Mode::VfDcBrake) =>
            {
                self.ramp = Ramp::at(0.0);
                return;
            }
            (Demand::Stop(Stop::Rapid), _) => Times::all(parameters.ms(P::StopRamp)),
            (Demand::Stop(Stop::Emergency), _) => Times::all(parameters.ms(P::EmergencyRamp)),
            (_, Some(ms)) => Times::all(ms.into()),
            (_, None) if command.commands.contains(Commands::RAMP_SET) => {
                let ms = parameters.ms(P::SecondRamp).max(shortest);
                let pattern = (parameters.get(P::SCurve) as usize).checked_sub(1);
                match pattern.and_then(|pattern| S_CURVES.get(pattern)) {
                    Some(&share) if ms > 0 => return self.ramp.rounded(target, ms, share),
                    _ => Times::all(ms),
                }
            }
            (_, None) => Times {
                up_cw: parameters.ms(P::RampUpCw),
                down_cw: parameters.ms(P::RampDownCw),
                up_ccw: parameters.ms(P::RampUpCcw),
                down_ccw: parameters.ms(P::RampDownCcw),
            },
        };
        self.ramp.linear(target, times.at_least(shortest));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::parameters::Memory;

    /// A ramp time is for a change of 3000 rpm, so 2 s reach 1500 rpm in 1 s.
    #[test]
    fn the_ramp_reaches_half_its_reference_speed_in_half_its_time() {
        let mut parameters = Parameters::commissioned(Model::MovidriveB.catalog());
        parameters.set(P::RampUpCw.into(), 2000, Memory::Ram);
        parameters.set(P::BrakeReleaseTime.into(), 0, Memory::Ram);
        let command = MotionCommand {
            demand: Demand::Run,
            faulted: false,
            commands: Commands::empty(),
            setpoint_rpm: 1500.0,
            max_rpm: 3000.0,
            ramp_ms: None,
            current_limit_percent: 150.0,
        };
        let mut motion = Motion::default();
        let speeds: Vec<_> = (0..1001)
            .map(|_| {
                motion.switch(&parameters, &command);
                motion.effort(&parameters, &command, None).target_rpm
            })
            .collect();
        assert_eq!(
            [speeds[499], speeds[998], speeds[999], speeds[1000]],
            [750.0, 1498.5, 1500.0, 1500.0]
        );
    }
}
