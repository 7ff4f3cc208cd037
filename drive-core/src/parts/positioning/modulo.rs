//! The modulo function (IPOSplus manual 6.7). It counts in parts of 1/P962 increment, so that any
//! gear ratio is exact.

use crate::parameters::choices::{ModuloMode, PositionSource};
use crate::parameters::{H, Memory, P, Parameters, Variables};

/// One turn of the output in H454 and H455 (IPOSplus manual 6.7.2).
const TURN: i128 = 1 << 16;
/// H453.0 keeps the target when the enable is taken away (IPOSplus manual 4.2).
const KEEPS_TARGET: i32 = 1;
/// H453.1 makes a turn P961 × P963 units instead of 2^16 (IPOSplus manual 4.2).
const IS_UNSCALED: i32 = 1 << 1;

/// The gear ratio, as the parts in a turn of the output and in an increment of the encoder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gear {
    turn: i128,
    increment: i128,
}

impl Gear {
    /// The ratio of P961 to P963, or `None` while the function is off or one of them is 0.
    pub(crate) fn of(parameters: &Parameters) -> Option<Self> {
        let get = |row| i128::from(parameters.get(row));
        let gear = || Self {
            turn: get(P::ModuloNumerator) * get(P::ModuloResolution),
            increment: get(P::ModuloDenominator),
        };
        parameters.is_on(P::Modulo).then(gear).filter(|gear| gear.turn > 0 && gear.increment > 0)
    }

    /// What H454 and H455 count to in one turn.
    pub(crate) fn units(self, variables: &Variables) -> i128 {
        if variables.get(H::MODULO_CONTROL) & IS_UNSCALED == 0 { TURN } else { self.turn }
    }

    /// H455's units for one increment.
    pub(crate) fn units_per_increment(self, variables: &Variables) -> f64 {
        (self.units(variables) * self.increment) as f64 / self.turn as f64
    }

    /// Converts parts to increments. Rounding up is assumed, so that H455 does not fall short of
    /// its target.
    fn increments(self, parts: i128) -> i32 {
        -(-parts).div_euclid(self.increment) as i32
    }

    /// The first part at which H455 shows `angle`.
    fn parts(self, angle: i128, units: i128) -> i128 {
        -(-angle.rem_euclid(units) * self.turn).div_euclid(units)
    }
}

/// What a new value of H454 asks for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Job {
    pub(super) increments: i32,
    /// A real drive's 32 bits would overflow (IPOSplus manual 6.7.4).
    pub(super) overflows: bool,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Modulo {
    gear: Option<Gear>,
    /// The value of H456, which here may need more than 32 bits.
    parts: i128,
    /// The encoder's count, without its wrap at 32 bits.
    count: i64,
    /// The encoder, if it is absolute.
    absolute: Option<PositionSource>,
    /// The value that the drive last left in H454, to notice a change.
    target: i32,
}

impl Modulo {
    /// The state after a restart. The wraps of an absolute encoder's count are assumed to be kept,
    /// since 2^32 counts are not a whole number of turns.
    pub(super) fn restarted(&self) -> Self {
        let count = if self.absolute.is_some() { self.count } else { 0 };
        Self { count, absolute: self.absolute, ..Self::default() }
    }

    pub(super) fn change_encoder(&mut self, absolute: Option<PositionSource>) {
        let is_same = self.absolute == absolute;
        *self = if is_same { self.restarted() } else { Self { absolute, ..Self::default() } };
    }

    pub(super) fn is_on(&self) -> bool {
        self.gear.is_some()
    }

    /// Follows the encoder's count, and what was written to H456.
    #[inline]
    pub(super) fn follow(
        &mut self,
        parameters: &Parameters,
        variables: &mut Variables,
        count: i32,
    ) {
        let moved = i64::from(count.wrapping_sub(self.count as i32));
        self.count = self.count.wrapping_add(moved);
        if self.is_on() || parameters.is_on(P::Modulo) {
            self.turn(parameters, variables, moved);
        }
    }

    #[inline(never)]
    fn turn(&mut self, parameters: &Parameters, variables: &mut Variables, mut moved: i64) {
        let (gear, written) = (Gear::of(parameters), variables.get(H::MODULO_COUNT));
        if self.gear != gear {
            self.gear = gear;
            self.parts = 0;
            moved = self.count;
        } else if written != self.parts as i32 {
            self.parts = written.into();
        }
        let Some(gear) = gear else { return };
        self.show(gear, variables, self.parts + i128::from(moved) * gear.increment);
    }

    fn show(&mut self, gear: Gear, variables: &mut Variables, parts: i128) {
        self.parts = parts.rem_euclid(gear.turn);
        let angle = self.parts * gear.units(variables) / gear.turn;
        variables.set(H::MODULO_COUNT, self.parts as i32, Memory::Ram);
        variables.set(H::MODULO_POSITION, angle as i32, Memory::Ram);
    }

    /// The encoder's count that stands for an angle, if the count 0 stands for the angle 0.
    pub(super) fn count_of(&self, variables: &Variables, angle: i32) -> Option<i32> {
        let gear = self.gear?;
        Some(gear.increments(gear.parts(angle.into(), gear.units(variables))))
    }

    /// Makes `angle` the position at the count `point`, and also the target (IPOSplus
    /// manual 6.7.3). `count` is the encoder's present count.
    pub(super) fn reference(
        &mut self,
        variables: &mut Variables,
        angle: i32,
        [point, count]: [i32; 2],
    ) {
        self.count = count.into();
        let Some(gear) = self.gear else { return };
        let units = gear.units(variables);
        let since = i128::from(count.wrapping_sub(point)) * gear.increment;
        self.show(gear, variables, gear.parts(angle.into(), units) + since);
        self.set_target(variables, i128::from(angle).rem_euclid(units) as i32);
    }

    fn set_target(&mut self, variables: &mut Variables, angle: i32) {
        self.target = angle;
        variables.set(H::MODULO_TARGET, angle, Memory::Ram);
    }

    /// Whether H454 has changed.
    pub(super) fn has_job(&self, variables: &Variables) -> bool {
        self.is_on() && variables.get(H::MODULO_TARGET) != self.target
    }

    /// Undoes a change of H454. Returns true if there was one.
    pub(super) fn refuse_job(&mut self, variables: &mut Variables) -> bool {
        let has_job = self.has_job(variables);
        if has_job {
            self.set_target(variables, self.target);
        }
        has_job
    }

    /// Deletes the target while the drive is not enabled, unless H453.0 keeps it (IPOSplus
    /// manual 4.2). Returns true if it did.
    pub(super) fn interrupt(&mut self, variables: &mut Variables) -> bool {
        let deletes = self.is_on() && variables.get(H::MODULO_CONTROL) & KEEPS_TARGET == 0;
        if deletes {
            self.set_target(variables, variables.get(H::MODULO_POSITION));
        }
        deletes
    }

    /// Takes a changed H454, whose high word counts whole turns (IPOSplus manual 6.7.3). An error
    /// says why the value is illegal.
    pub(super) fn take_job(
        &mut self,
        mode: ModuloMode,
        variables: &mut Variables,
    ) -> Option<Result<Job, &'static str>> {
        let (gear, written) = (self.gear?, variables.get(H::MODULO_TARGET));
        if written == self.target {
            return None;
        }
        let units = gear.units(variables);
        let is_scaled = variables.get(H::MODULO_CONTROL) & IS_UNSCALED == 0;
        let angle = i128::from(written).rem_euclid(units);
        self.set_target(variables, angle as i32);
        // Less than an increment past the target counts as being on it.
        let past = gear.increment.min(gear.turn) - 1;
        let cw = (gear.parts(angle, units) - self.parts + past).rem_euclid(gear.turn) - past;
        let turns = match mode {
            ModuloMode::Ccw if !is_scaled => -i128::from(cw > 0),
            ModuloMode::Off | ModuloMode::Short | ModuloMode::Cw if !is_scaled => 0,
            ModuloMode::Cw if written < 0 => {
                return Some(Err("H454 is negative, which P960 = cw does not allow"));
            }
            ModuloMode::Ccw if written >= 0 => {
                return Some(Err("H454 needs a negative high word with P960 = ccw"));
            }
            _ => i128::from(written >> 16),
        };
        // A tie goes CW (IPOSplus manual 6.7.3).
        let goes_back = mode == ModuloMode::Short && 2 * cw > gear.turn;
        let parts = cw + (turns - i128::from(goes_back)) * gear.turn;
        let overflows = parts.abs().max(gear.turn) > i32::MAX.into();
        Some(Ok(Job { increments: gear.increments(parts), overflows }))
    }
}
