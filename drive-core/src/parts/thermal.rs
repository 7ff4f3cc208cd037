//! The thermal models of the unit and its motors.

/// The unit's assumed thermal time constant, with which 150 % current overloads a cold unit in a
/// minute.
const UNIT_TIME_MS: f64 = 33_500.0;
const MOTOR_TIME_MS: f64 = 600_000.0;
const AMBIENT_CELSIUS: f64 = 25.0;
const CELSIUS_PER_PERCENT: f64 = 0.4;

#[derive(Debug, Clone, PartialEq, Default)]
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
    #[inline]
    pub(crate) fn step(&mut self, current: f64, is_second_set: bool) {
        let (fed, other) = (usize::from(is_second_set), usize::from(!is_second_set));
        if heat(current) == 0.0 || self.motor_percent[other] != 0.0 {
            self.run(current, is_second_set, 1);
        } else {
            approach(&mut self.unit_percent, current, UNIT_TIME_MS);
            approach(&mut self.motor_percent[fed], heat(current), MOTOR_TIME_MS);
        }
    }

    /// Runs so many cycles at one current. A closed form would round differently.
    #[inline(never)]
    pub(crate) fn run(&mut self, current: f64, is_second_set: bool, cycles: u64) {
        let [first, second] = motor_heats(current, is_second_set);
        run_lag(&mut self.unit_percent, current, UNIT_TIME_MS, cycles);
        run_lag(&mut self.motor_percent[0], first, MOTOR_TIME_MS, cycles);
        run_lag(&mut self.motor_percent[1], second, MOTOR_TIME_MS, cycles);
    }

    /// For how many cycles at this current no load can pass one of these levels.
    pub(crate) fn cycles_before(&self, levels: &[f64], current: f64, is_second_set: bool) -> u64 {
        let [first, second] = motor_heats(current, is_second_set);
        self.cycles_before_unit(levels, current)
            .min(cycles_before(levels, self.motor_percent[0], first, MOTOR_TIME_MS))
            .min(cycles_before(levels, self.motor_percent[1], second, MOTOR_TIME_MS))
    }

    /// For how many cycles at this current the unit's load cannot pass one of these levels.
    pub(crate) fn cycles_before_unit(&self, levels: &[f64], current: f64) -> u64 {
        cycles_before(levels, self.unit_percent, current, UNIT_TIME_MS)
    }

    pub(crate) fn heat_sink_celsius(&self) -> f64 {
        AMBIENT_CELSIUS + CELSIUS_PER_PERCENT * self.unit_percent
    }
}

/// For how many cycles a lag from `value` to `input` cannot pass one of these levels.
fn cycles_before(levels: &[f64], value: f64, input: f64, time_ms: f64) -> u64 {
    let way = value.min(input)..=value.max(input);
    // A lag is never quicker than at its start.
    let at_first_rate = |level: &f64| ((level - value) / (input - value) * time_ms) as u64;
    let cycles = levels.iter().filter(|level| way.contains(level)).map(at_first_rate).min();
    cycles.map_or(u64::MAX, |cycles| cycles.saturating_sub(1))
}

/// The load that a motor tends to at this current.
#[inline]
fn heat(current: f64) -> f64 {
    current * current / 100.0
}

#[inline]
fn motor_heats(current: f64, is_second_set: bool) -> [f64; 2] {
    if is_second_set { [0.0, heat(current)] } else { [heat(current), 0.0] }
}

/// Runs one cycle of a lag of the first order.
#[inline]
fn approach(value: &mut f64, input: f64, time_ms: f64) {
    *value += (input - *value) / time_ms;
}

#[inline]
fn run_lag(value: &mut f64, input: f64, time_ms: f64, cycles: u64) {
    // Decaying for ever would end in subnormal numbers, which are slow.
    let least = if input == 0.0 { 1e-6 } else { f64::NEG_INFINITY };
    for _ in 0..cycles {
        let before = *value;
        if before < least {
            *value = 0.0;
            break;
        }
        approach(value, input, time_ms);
        if *value == before {
            break;
        }
    }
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
