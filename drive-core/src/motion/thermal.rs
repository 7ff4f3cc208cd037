//! Heat, hours and energy.

use super::motor::{Motor, MotorData};
use crate::parameters::Parameters;
use vdrive_plant::arithmetic::Bounded;

/// With this, 150 % current overloads a cold unit in a minute.
const UNIT_TIME_MS: f64 = 33_500.0;
const MOTOR_TIME_MS: f64 = 600_000.0;
const AMBIENT_CELSIUS: f64 = 25.0;
const CELSIUS_PER_PERCENT: f64 = 0.4;

#[derive(Debug, Clone, Default)]
pub(crate) struct ThermalModel {
    pub(crate) unit_percent: f64,
    /// By parameter set, since each set stands for a motor of its own.
    pub(crate) motor_percent: [f64; 2],
    pub(crate) powered_ms: u64,
    pub(crate) enabled_ms: u64,
    pub(crate) joules: f64,
}

impl ThermalModel {
    pub(crate) fn step(&mut self, parameters: &Parameters, data: &MotorData, motor: &Motor) {
        let current = motor.current_percent;
        lag(&mut self.unit_percent, current, UNIT_TIME_MS);
        for (set, load) in self.motor_percent.iter_mut().enumerate() {
            let fed = set == usize::from(parameters.second_set);
            lag(load, if fed { current * current / 100.0 } else { 0.0 }, MOTOR_TIME_MS);
        }
        self.joules += motor.watts(data).at_least(0.0) / 1000.0;
    }

    pub(crate) fn heat_sink_celsius(&self) -> f64 {
        AMBIENT_CELSIUS + CELSIUS_PER_PERCENT * self.unit_percent
    }
}

fn lag(value: &mut f64, input: f64, time_ms: f64) {
    // Decaying for ever would end in subnormal numbers, which are slow.
    *value = if input == 0.0 && *value < 1e-6 { 0.0 } else { *value + (input - *value) / time_ms };
}
