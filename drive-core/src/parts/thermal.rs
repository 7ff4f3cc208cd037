//! The thermal models of the unit and its motors.

/// The unit's assumed thermal time constant, with which 150 % current overloads a cold unit in a
/// minute.
const UNIT_TIME_MS: f64 = 33_500.0;
const MOTOR_TIME_MS: f64 = 600_000.0;
const AMBIENT_CELSIUS: f64 = 25.0;
const CELSIUS_PER_PERCENT: f64 = 0.4;

#[derive(Debug, Clone, Default)]
pub(crate) struct ThermalModel {
    unit_percent: f64,
    /// The motor load for each parameter set, since each set stands for a motor of its own.
    motor_percent: [f64; 2],
}

impl ThermalModel {
    pub(crate) fn unit_percent(&self) -> f64 {
        self.unit_percent
    }

    pub(crate) fn motor_percent(&self) -> [f64; 2] {
        self.motor_percent
    }

    /// Runs one cycle at an output current in per cent, which heats the motor of the parameter set
    /// in use.
    pub(crate) fn step(&mut self, current: f64, is_second_set: bool) {
        lag(&mut self.unit_percent, current, UNIT_TIME_MS);
        for (set, load) in self.motor_percent.iter_mut().enumerate() {
            let fed = set == usize::from(is_second_set);
            lag(load, if fed { current * current / 100.0 } else { 0.0 }, MOTOR_TIME_MS);
        }
    }

    pub(crate) fn heat_sink_celsius(&self) -> f64 {
        AMBIENT_CELSIUS + CELSIUS_PER_PERCENT * self.unit_percent
    }
}

fn lag(value: &mut f64, input: f64, time_ms: f64) {
    // Decaying for ever would end in subnormal numbers, which are slow.
    *value = if input == 0.0 && *value < 1e-6 { 0.0 } else { *value + (input - *value) / time_ms };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_warms_as_a_lag_of_the_first_order() {
        let mut model = ThermalModel::default();
        for _ in 0..UNIT_TIME_MS as u32 {
            model.step(100.0, false);
        }
        // After one time constant, the unit has 1 - 1/e of its final load.
        assert!((model.unit_percent() - 63.212).abs() < 0.01);
        assert_eq!(model.motor_percent()[1], 0.0);
    }
}
