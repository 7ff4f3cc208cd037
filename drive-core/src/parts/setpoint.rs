//! The speed setpoint: its sources, the motor potentiometer and the setpoint stop.

use vdrive_plant::arithmetic::Bounded;

use crate::codes::commands::Commands;
use crate::parameters::choices::SetpointSource;
use crate::parameters::{P, Param, Parameters};
use crate::parts::analog::Analog;
use crate::parts::motion::RPM_PER_PERCENT;
use crate::parts::process_data::BusData;
use crate::types::state::Loop;

/// The unit of H524. The manual's 0.21 rpm is taken as a misprint (IPOSplus manual 4.2).
const RPM_PER_STEP: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct SetpointInputs<'a> {
    pub(crate) commands: Commands,
    pub(crate) analog: &'a Analog,
    pub(crate) bus: &'a BusData,
    pub(crate) variable: i32,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Setpoint {
    /// The setpoint before the speed limits. A zero keeps its sign, which gives the direction of
    /// the minimum speed.
    rpm: f64,
    is_below_stop: bool,
    pot_rpm: f64,
    analog_rpm: f64,
    /// H524, when the setpoint was last selected.
    variable: i32,
}

impl Setpoint {
    pub(crate) fn rpm(&self) -> f64 {
        self.rpm
    }

    pub(crate) fn variable(&self) -> i32 {
        self.variable
    }

    pub(crate) fn is_below_stop(&self) -> bool {
        self.is_below_stop
    }

    pub(crate) fn select(&mut self, parameters: &Parameters, sources: SetpointInputs<'_>) {
        self.variable = sources.variable;
        if !sources.commands.contains(Commands::SETPOINT_HOLD) {
            self.rpm = self.of_source(parameters, sources);
        }
        let offset = || if self.is_below_stop { parameters.number(P::StartOffset) } else { 0.0 };
        self.is_below_stop = parameters.is_on(P::SetpointStop)
            && self.rpm.abs() < parameters.number(P::StopSetpoint) + offset();
    }

    fn of_source(&self, parameters: &Parameters, sources: SetpointInputs<'_>) -> f64 {
        use SetpointSource as S;
        let SetpointInputs { commands, analog, bus, variable } = sources;
        let sign = |ccw: bool| if ccw { -1.0 } else { 1.0 };
        let direction = sign(commands.contains(Commands::CCW));
        let pot_direction = sign(commands.intersects(Commands::CCW | Commands::POT_CCW));
        let fixed = Self::fixed(parameters, commands).map(|fixed| parameters.number_at(fixed));
        let torque = parameters.control_loop() == Loop::Torque;
        match (parameters.digest().setpoint_source, fixed) {
            (S::FixedPlusAnalog, _) => direction * (fixed.unwrap_or(0.0) + self.analog_rpm),
            (S::FixedTimesAnalog, _) => direction * fixed.unwrap_or(0.0) * analog.share(parameters),
            (S::Unipolar, _) => direction * fixed.map_or(self.analog_rpm.max(0.0), f64::abs),
            (_, Some(fixed)) => direction * fixed,
            (S::Bipolar, _) => direction * self.analog_rpm,
            (S::MotorPot, _) => pot_direction * self.pot_rpm,
            (S::MotorPotPlusAnalog, _) => pot_direction * (self.pot_rpm + self.analog_rpm),
            (S::Ipos, _) => f64::from(variable) * RPM_PER_STEP,
            _ => {
                if torque {
                    bus.current_percent * RPM_PER_PERCENT
                } else {
                    bus.speed_rpm
                }
            }
        }
    }

    /// Runs one cycle of the analog setpoint's filter.
    pub(crate) fn filter(&mut self, parameters: &Parameters, analog: &Analog) {
        let input = analog.setpoint_rpm(parameters);
        let gap = input - self.analog_rpm;
        let step = || gap / (1.0 + 1000.0 * parameters.number(P::Ai1Filter));
        self.analog_rpm = if gap.abs() < 0.001 { input } else { self.analog_rpm + step() };
    }

    /// Runs one cycle of the motor potentiometer, which moves only while the drive is enabled
    /// (MOVITRAC B manual, P600).
    pub(crate) fn turn_pot(&mut self, parameters: &Parameters, commands: Commands, running: bool) {
        let step = |row| 3000.0 / f64::from(parameters.ms(row));
        let (min, max) = (parameters.number(P::MinSpeed), parameters.number(P::MaxSpeed));
        let from = self.pot_rpm.at_least(min);
        let up = commands.contains(Commands::POT_UP);
        let down = commands.contains(Commands::POT_DOWN);
        let to = if !running {
            if parameters.is_on(P::PotRemember) { from } else { min }
        } else if up == down {
            from
        } else if up {
            from + step(P::PotUp)
        } else {
            from - step(P::PotDown)
        };
        self.pot_rpm = to.at_least(min).at_most(max);
    }

    pub(crate) fn restart(&mut self, parameters: &Parameters, analog: &Analog) {
        let pot_rpm = if parameters.is_on(P::PotRemember) { self.pot_rpm } else { 0.0 };
        let analog_rpm = analog.setpoint_rpm(parameters);
        *self = Self { rpm: 0.0, is_below_stop: true, pot_rpm, analog_rpm, variable: 0 };
    }

    /// The fixed setpoint that the commands select.
    pub(crate) fn fixed(parameters: &Parameters, commands: Commands) -> Option<Param> {
        let bit = |command| usize::from(commands.contains(command));
        let which = (bit(Commands::FIXED_1) + 2 * bit(Commands::FIXED_2)).checked_sub(1)?;
        let second = parameters.is_second_set() != commands.contains(Commands::FIXED_SWAP);
        Some(if second { P::FixedSet2 } else { P::FixedSet1 }.at(which))
    }
}
