//! One axis: a shaft, the load that it moves, and what stops the load.

use std::ops::RangeInclusive;

use crate::arithmetic::{Bounded, round};
use crate::interface::{Effort, Feedback, Jam, MotorFeedback, Position, Resistance};
use crate::rotor::{self, Rotor};
use crate::switches::{Sweep, Switch, SwitchLayout, Switches};

/// A load this near to a hard stop rests against it.
const TOUCHING_INCREMENTS: f64 = 1e-3;

/// How a machine is built. Inertia and torques are as seen at the motor shaft.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MachineData {
    pub start: f64,
    /// The hard stops, CCW and CW.
    pub travel: [f64; 2],
    /// On a round machine, the increments after which the switches come round again.
    pub period: Option<f64>,
    /// The inertia of the motor and the load together.
    pub inertia_kgm2: f64,
    /// The friction, which opposes any motion.
    pub load_torque_nm: f64,
    pub brake_torque_nm: f64,
    /// A positive weight pulls CCW.
    pub weight_nm: f64,
    /// The share of the shaft's travel that the load does not make.
    pub slip_percent: f64,
}

impl Default for MachineData {
    fn default() -> Self {
        Self {
            start: 0.0,
            travel: [f64::NEG_INFINITY, f64::INFINITY],
            period: None,
            inertia_kgm2: 0.002,
            load_torque_nm: 0.0,
            brake_torque_nm: 20.0,
            weight_nm: 0.0,
            slip_percent: 0.0,
        }
    }
}

impl MachineData {
    pub const POSITIONS: RangeInclusive<f64> = -1e12..=1e12;
    pub const INERTIAS: RangeInclusive<f64> = 1e-6..=1e4;
    pub const TORQUES: RangeInclusive<f64> = 0.0..=1e5;
    pub const WEIGHTS: RangeInclusive<f64> = -1e5..=1e5;
    pub const SLIPS: RangeInclusive<f64> = 0.0..=100.0;
}

/// A position with its whole increments kept apart from their fraction, so that no precision is
/// lost however far the axis goes.
#[derive(Debug, Clone, Copy, Default)]
struct Odometer {
    whole: i64,
    fraction: f64,
}

impl Odometer {
    #[inline]
    fn add(&mut self, increments: f64) {
        let whole = round(self.fraction + increments);
        self.fraction += increments - whole;
        self.whole = self.whole.wrapping_add(whole as i64);
    }

    #[inline]
    fn exact(self) -> f64 {
        self.whole as f64 + self.fraction
    }
}

/// A machine in motion.
#[derive(Debug, Clone)]
pub struct Machine {
    /// A [`Quantity`](crate::Quantity) changes this while the machine runs.
    pub(crate) data: MachineData,
    pub(crate) is_jammed_by_signal: bool,
    is_jam_injected: bool,
    layout: SwitchLayout,
    shaft_rpm: f64,
    shaft: Odometer,
    load: Odometer,
    /// The load's travel in the last cycle. It always ends where the load is.
    sweep: Sweep,
}

impl Machine {
    /// Makes a machine at rest, with no switches.
    pub fn new(data: MachineData) -> Self {
        let mut start = Odometer::default();
        start.add(data.start);
        Self {
            data,
            is_jammed_by_signal: false,
            is_jam_injected: false,
            layout: SwitchLayout { switches: Vec::new(), period: data.period },
            shaft_rpm: 0.0,
            shaft: start,
            load: start,
            sweep: Sweep { start: start.exact(), end: start.exact(), distance: 0.0 },
        }
    }

    /// An error is `cause; remedy`.
    pub fn add_switch(&mut self, switch: Switch) -> Result<(), &'static str> {
        let mut others = self.switches().iter().filter(|other| other.input == switch.input);
        if others.any(|other| other.is_inverted != switch.is_inverted) {
            return Err("an inverted and a plain switch share an input; give each its own");
        }
        if self.data.period.is_some() && !(switch.to - switch.from).is_finite() {
            return Err(
                "with a `period`, a switch needs two ends; make it a sensor with `from` and `to`",
            );
        }
        self.layout.switches.push(switch);
        Ok(())
    }

    pub fn data(&self) -> &MachineData {
        &self.data
    }

    pub fn switches(&self) -> &[Switch] {
        &self.layout.switches
    }

    #[inline]
    pub fn position(&self) -> Position {
        Position { shaft: self.shaft.exact(), load: self.sweep.end }
    }

    /// Runs one cycle under a drive's effort.
    #[inline]
    pub fn step(&mut self, effort: Effort) -> Feedback<'_> {
        let sign = if effort.is_reversed { -1.0 } else { 1.0 };
        let brake_nm = if effort.is_braked { self.data.brake_torque_nm } else { 0.0 };
        let rotor = Rotor {
            rpm: sign * self.shaft_rpm,
            inertia_kgm2: self.data.inertia_kgm2,
            friction_nm: self.data.load_torque_nm + brake_nm,
            weight_nm: sign * self.data.weight_nm,
        };
        let free = rotor.accelerate(effort);
        let turned = sign * self.turn(sign * free.increments);
        let motor = if turned == free.increments {
            MotorFeedback { increments: turned, ..free }
        } else {
            rotor::stall(free, effort, turned)
        };
        self.shaft_rpm = sign * motor.rpm;
        Feedback { motor, ..self.feedback() }
    }

    /// Runs one cycle for a shaft that has no motor of its own, and is dragged towards a position.
    pub fn drag_shaft_to(&mut self, shaft: f64) {
        self.turn(shaft - self.shaft.exact());
    }

    /// Returns the feedback without running a cycle, and so without the motor's part.
    #[inline]
    pub fn feedback(&self) -> Feedback<'_> {
        let MachineData { weight_nm, load_torque_nm, .. } = self.data;
        Feedback {
            motor: MotorFeedback::default(),
            position: self.position(),
            pull: (weight_nm.abs() > load_torque_nm).then(|| -weight_nm.signum()),
            switches: Switches { layout: &self.layout, sweep: &self.sweep },
        }
    }

    /// Turns the shaft by hand until the load is at a position, and returns by how much.
    pub fn push_to(&mut self, position: f64) -> f64 {
        let distance = position - self.sweep.end;
        self.shaft.add(distance);
        self.load.add(distance);
        self.sweep.start += distance;
        self.sweep.end = self.load.exact();
        distance
    }

    /// Begins or ends an injected jam. Its end leaves a jam that the signal has set.
    pub fn inject_jam(&mut self, is_on: bool) {
        self.is_jam_injected = is_on;
    }

    #[inline]
    pub fn jam(&self) -> Option<Jam> {
        if self.is_jam_injected {
            Some(Jam::Injected)
        } else {
            self.is_jammed_by_signal.then_some(Jam::BySignal)
        }
    }

    pub fn resistance(&self) -> Resistance {
        let mut stops = [-1.0, 1.0].into_iter().zip(self.data.travel);
        let touched = stops.find(|(_, stop)| (stop - self.sweep.end).abs() < TOUCHING_INCREMENTS);
        Resistance {
            friction_nm: self.data.load_torque_nm,
            weight_nm: self.data.weight_nm,
            jam: self.jam(),
            hard_stop: touched.map(|(direction, _)| direction),
        }
    }

    /// Turns the shaft, and returns how far a jam or a hard stop let it turn.
    #[inline]
    fn turn(&mut self, increments: f64) -> f64 {
        let start = self.sweep.end;
        let (distance, turned) = if self.jam().is_some() {
            (0.0, 0.0)
        } else {
            let grip = 1.0 - self.data.slip_percent / 100.0;
            let [ccw, cw] = self.data.travel.map(|stop| stop - start);
            let wanted = increments * grip;
            let distance = wanted.at_least(ccw.at_most(0.0)).at_most(cw.at_least(0.0));
            (distance, if distance == wanted { increments } else { distance / grip })
        };
        self.shaft.add(turned);
        self.load.add(distance);
        self.sweep = Sweep { start, end: self.load.exact(), distance };
        turned
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::interface::{Edge, INCREMENTS_PER_RPM_MS};

    fn effort(target_rpm: f64, torque_limit_nm: f64) -> Effort {
        Effort { is_reversed: false, target_rpm, torque_limit_nm, is_braked: false }
    }

    #[test]
    fn a_limited_torque_accelerates_by_newtons_law() {
        let data = MachineData { inertia_kgm2: 0.05, load_torque_nm: 1.0, ..Default::default() };
        let mut machine = Machine::new(data);
        let mut motor = MotorFeedback::default();
        for _ in 0..1000 {
            motor = machine.step(effort(3000.0, 6.0)).motor;
        }
        // 5 Nm on 0.05 kg m² give 100 rad/s after a second, and 50 rad of travel.
        assert!(motor.is_saturated);
        assert!((motor.rpm - 100.0 * 60.0 / TAU).abs() < 1e-6);
        assert!((machine.position().shaft - 50.0 / TAU * 4096.0).abs() < 1e-6);
    }

    #[test]
    fn a_reversed_drive_turns_the_shaft_ccw_and_is_helped_by_the_weight() {
        let mut machine = Machine::new(MachineData { weight_nm: 2.0, ..Default::default() });
        let reversed = Effort { is_reversed: true, ..effort(10.0, 100.0) };
        machine.step(reversed);
        let feedback = machine.step(reversed);
        assert_eq!((feedback.motor.rpm, feedback.motor.torque_nm), (10.0, -2.0));
        assert!(feedback.position.shaft < 0.0);
    }

    #[test]
    fn a_hard_stop_stalls_the_motor_at_its_full_torque() {
        let mut machine = Machine::new(MachineData { travel: [-1.0, 1.0], ..Default::default() });
        let motor = machine.step(effort(60.0, 100.0)).motor;
        assert_eq!((motor.rpm, motor.torque_nm, motor.increments), (0.0, 100.0, 1.0));
        assert_eq!(machine.resistance().hard_stop, Some(1.0));
    }

    #[test]
    fn an_edge_is_timed_within_its_cycle() {
        let mut machine = Machine::new(MachineData::default());
        // From rest, the shaft travels half as far as at its final speed: 100 increments.
        let target_rpm = 200.0 / INCREMENTS_PER_RPM_MS;
        machine.add_switch(Switch { input: 2, from: 25.0, to: 500.0, is_inverted: false }).unwrap();
        let switches = machine.step(effort(target_rpm, 1e4)).switches;
        let [Edge { is_rising, time }] = switches.edges(2).collect::<Vec<_>>()[..] else {
            panic!()
        };
        assert!(is_rising && (time - 0.25).abs() < 1e-9);
        assert_eq!(switches.levels(), 0b100);
    }
}
