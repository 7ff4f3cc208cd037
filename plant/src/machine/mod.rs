//! One axis: a shaft, the load that it moves, and what stops the load.

mod data;

pub use data::MachineData;

use std::sync::Arc;

use crate::arithmetic::{Bounded, round_both};
use crate::brake::{Brake, BrakeDefects};
use crate::interface::{
    Effort, Feedback, INCREMENTS_PER_RPM_MS, Jam, MotorFeedback, Position, Resistance,
};
use crate::load::ShaftLoad;
use crate::rotor::{self, Rotor};
use crate::switches::{Sweep, Switch, SwitchLayout, Switches};

/// A load this near to a hard stop rests against it.
const TOUCHING_INCREMENTS: f64 = 1e-3;
/// A load must get this far from a hard stop before it can hit it anew, so that chatter is one hit.
const CLEAR_INCREMENTS: f64 = 10.0;

/// Something that should not happen to a machine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MachineEvent {
    /// The shaft has begun to turn through its closed brake, and slows down hardly or not at all.
    BrakeSlip,
    /// The load has run into a hard stop, with the shaft at this speed. CW is positive.
    HardStop { rpm: f64 },
}

/// What one cycle would do to a machine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outcome {
    motor: MotorFeedback,
    /// The shaft's speed at the end, and its turn. CW is positive.
    pub(crate) shaft_rpm: f64,
    turned: f64,
    /// The load's travel.
    pub(crate) distance: f64,
    /// The speed at which a jam or a hard stop has stopped the shaft.
    blocked_rpm: Option<f64>,
}

/// A cycle that has kept the speed and the brake as they were. The same effort gives it again.
#[derive(Debug, Clone, Copy)]
struct SteadyCycle {
    effort: Effort,
    motor: MotorFeedback,
    turned: f64,
    distance: f64,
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
        let (whole, count) = round_both(self.fraction + increments);
        self.fraction += increments - whole;
        self.whole = self.whole.wrapping_add(count);
    }

    #[inline]
    fn exact(self) -> f64 {
        self.whole as f64 + self.fraction
    }
}

/// What follows from a machine's data and its payload.
#[derive(Debug, Clone, Copy)]
struct Mechanics {
    shaft_load: ShaftLoad,
    /// The change of speed that 1 Nm makes in a cycle.
    rpm_per_nm: f64,
    /// The share of the shaft's travel that the load makes.
    grip: f64,
    /// The direction in which the weight would move the load against its friction.
    pull: Option<f64>,
    has_hard_stops: bool,
}

impl Mechanics {
    fn of(data: &MachineData, payload_kg: f64) -> Self {
        let shaft_load = data.at_shaft(payload_kg);
        let ShaftLoad { inertia_kgm2, weight_nm, friction_nm } = shaft_load;
        Self {
            shaft_load,
            rpm_per_nm: rotor::rpm_per_nm(inertia_kgm2),
            grip: 1.0 - data.slip_percent / 100.0,
            pull: (weight_nm.abs() > friction_nm).then(|| -weight_nm.signum()),
            has_hard_stops: data.travel.iter().any(|stop| stop.is_finite()),
        }
    }
}

/// A machine in motion. The fields that every cycle uses come first, to share a few cache lines.
#[derive(Debug, Clone)]
#[repr(C)]
pub struct Machine {
    shaft_rpm: f64,
    torque_nm: f64,
    shaft: Odometer,
    load: Odometer,
    /// The load's travel in the last cycle. It always ends where the load is.
    sweep: Sweep,
    mechanics: Mechanics,
    brake: Brake,
    is_jammed_by_signal: bool,
    is_jam_injected: bool,
    /// The load has had slip at some time, and so may be apart from the shaft.
    has_slipped: bool,
    is_slipping: bool,
    is_at_hard_stop: bool,
    /// Nothing has been done to it since [`settle`](Self::settle) found it at rest.
    is_at_rest: bool,
    steady: Option<SteadyCycle>,
    events: Vec<MachineEvent>,
    layout: SwitchLayout,
    data: Arc<MachineData>,
    /// The mass of the parts that it carries or conveys.
    payload_kg: f64,
    pub(crate) brake_slips: u32,
    pub(crate) hard_stops: u32,
}

impl Machine {
    /// Makes a machine at rest, with no switches.
    pub fn new(data: MachineData) -> Self {
        let mut start = Odometer::default();
        start.add(data.start);
        Self {
            data: Arc::new(data),
            payload_kg: 0.0,
            mechanics: Mechanics::of(&data, 0.0),
            brake: Brake::default(),
            is_jammed_by_signal: false,
            is_jam_injected: false,
            layout: SwitchLayout { switches: Vec::new(), period: data.period },
            shaft_rpm: 0.0,
            shaft: start,
            load: start,
            sweep: Sweep { start: start.exact(), end: start.exact(), distance: 0.0 },
            torque_nm: 0.0,
            has_slipped: data.slip_percent != 0.0,
            is_slipping: false,
            is_at_hard_stop: false,
            is_at_rest: false,
            steady: None,
            events: Vec::new(),
            brake_slips: 0,
            hard_stops: 0,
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

    /// Saves memory where `other` has the same data.
    pub fn share_memory(&mut self, other: &Self) {
        if self.data == other.data {
            self.data = other.data.clone();
        }
    }

    /// Changes how the machine is built, while it runs.
    pub fn change(&mut self, change: impl FnOnce(&mut MachineData)) {
        change(Arc::make_mut(&mut self.data));
        self.has_slipped |= self.data.slip_percent != 0.0;
        self.mechanics = Mechanics::of(&self.data, self.payload_kg);
        self.disturb();
    }

    pub fn payload_kg(&self) -> f64 {
        self.payload_kg
    }

    pub(crate) fn carry(&mut self, payload_kg: f64) {
        if payload_kg != self.payload_kg {
            self.payload_kg = payload_kg;
            self.mechanics = Mechanics::of(&self.data, payload_kg);
            self.disturb();
        }
    }

    pub fn shaft_load(&self) -> ShaftLoad {
        self.mechanics.shaft_load
    }

    pub fn brake(&self) -> &Brake {
        &self.brake
    }

    /// The motor's torque in the last cycle. CW is positive.
    pub fn torque_nm(&self) -> f64 {
        self.torque_nm
    }

    /// Where the load is, in mm or degrees.
    #[inline]
    pub fn place(&self) -> f64 {
        self.data.scale().to_units(self.sweep.end)
    }

    /// The load's speed, in mm or degrees a second.
    pub fn speed(&self) -> f64 {
        self.data.scale().units_per_second(self.shaft_rpm * self.mechanics.grip)
    }

    /// The load's travel in the last cycle, in increments.
    #[inline]
    pub(crate) fn last_distance(&self) -> f64 {
        self.sweep.distance
    }

    /// Whether the shaft turns through its closed brake.
    pub fn is_slipping(&self) -> bool {
        self.is_slipping
    }

    /// Whether it has a brake, and that is too weak for the load as both are now.
    pub fn is_brake_too_weak(&self) -> bool {
        self.data.brake.torque_nm > 0.0
            && self.brake.torque_nm(&self.data.brake)
                < self.data.brake_need_nm(self.mechanics.shaft_load)
    }

    #[inline]
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    /// Takes what has happened since the last call.
    pub fn take_events(&mut self) -> Vec<MachineEvent> {
        std::mem::take(&mut self.events)
    }

    pub fn switches(&self) -> &[Switch] {
        &self.layout.switches
    }

    #[inline]
    pub fn position(&self) -> Position {
        Position { shaft: self.shaft.exact(), load: self.sweep.end }
    }

    /// Runs one cycle under a drive's effort.
    #[inline(always)]
    pub fn step(&mut self, effort: Effort) -> Feedback<'_> {
        if let Some(steady) = &self.steady
            && steady.effort.is_identical(effort)
        {
            let &SteadyCycle { motor, turned, distance, .. } = steady;
            self.advance(turned, distance);
            return Feedback { motor, ..self.feedback() };
        }
        self.step_brake(effort);
        let outcome = self.try_cycle(effort, 0.0);
        let is_steady = outcome.shaft_rpm.to_bits() == self.shaft_rpm.to_bits()
            && !self.mechanics.has_hard_stops
            && !self.brake.is_switching();
        let Outcome { motor, turned, distance, .. } = outcome;
        self.steady = is_steady.then_some(SteadyCycle { effort, motor, turned, distance });
        self.finish(outcome, effort)
    }

    /// Notes that something other than a cycle has changed the machine.
    fn disturb(&mut self) {
        self.is_at_rest = false;
        self.steady = None;
    }

    /// Finds out whether further cycles under this effort would leave the machine as it is. If so,
    /// it returns what each of them would give.
    pub fn settle(&mut self, effort: Effort) -> Option<Feedback<'_>> {
        if self.shaft_rpm != 0.0 {
            self.is_at_rest = false;
            return None;
        }
        let Outcome { motor, shaft_rpm, turned, .. } = self.try_cycle(effort, 0.0);
        let torque_nm = if effort.is_reversed { -motor.torque_nm } else { motor.torque_nm };
        // An odometer at exactly half an increment is rounded to and fro.
        let is_half = [self.shaft, self.load].iter().any(|it| it.fraction.abs() >= 0.5);
        self.is_at_rest = [shaft_rpm, turned, self.sweep.distance] == [0.0; 3]
            && torque_nm == self.torque_nm
            && self.brake.has_obeyed(effort.is_braked)
            && !is_half;
        self.is_at_rest.then(|| Feedback { motor, ..self.feedback() })
    }

    /// Whether nothing has been done to it since [`settle`](Self::settle) found it at rest.
    #[inline]
    pub fn is_at_rest(&self) -> bool {
        self.is_at_rest
    }

    #[inline]
    pub(crate) fn step_brake(&mut self, effort: Effort) {
        self.brake.step(&self.data.brake, effort.is_braked);
    }

    /// Works out a cycle in which `drag_nm` pulls CCW, beside the weight.
    #[inline(always)]
    pub(crate) fn try_cycle(&self, effort: Effort, drag_nm: f64) -> Outcome {
        let sign = if effort.is_reversed { -1.0 } else { 1.0 };
        let is_braked = self.brake.is_closed();
        let brake_nm = if is_braked { self.brake.torque_nm(&self.data.brake) } else { 0.0 };
        let rotor = Rotor {
            rpm: sign * self.shaft_rpm,
            rpm_per_nm: self.mechanics.rpm_per_nm,
            friction_nm: self.mechanics.shaft_load.friction_nm + brake_nm,
            weight_nm: sign * (self.mechanics.shaft_load.weight_nm + drag_nm),
        };
        let free = rotor.accelerate(effort);
        let (turned, distance) = self.possible_turn(sign * free.increments);
        let is_blocked = sign * turned != free.increments;
        let motor = if is_blocked {
            rotor::stall(free, effort, sign * turned)
        } else {
            MotorFeedback { increments: sign * turned, ..free }
        };
        let blocked_rpm = is_blocked.then_some(sign * free.rpm);
        Outcome { motor, shaft_rpm: sign * motor.rpm, turned, distance, blocked_rpm }
    }

    /// Makes a cycle that has been worked out come true.
    #[inline(always)]
    pub(crate) fn finish(&mut self, outcome: Outcome, effort: Effort) -> Feedback<'_> {
        let Outcome { motor, shaft_rpm, turned, distance, blocked_rpm } = outcome;
        let rpm_before = std::mem::replace(&mut self.shaft_rpm, shaft_rpm);
        self.torque_nm = if effort.is_reversed { -motor.torque_nm } else { motor.torque_nm };
        self.advance(turned, distance);
        self.watch_brake(rpm_before);
        if blocked_rpm.is_some() || self.is_at_hard_stop {
            self.watch_hard_stops(rpm_before, blocked_rpm);
        }
        Feedback { motor, ..self.feedback() }
    }

    /// A brake that slows its shaft down does its job, so that is no slip.
    #[inline]
    fn watch_brake(&mut self, rpm_before: f64) {
        if !self.brake.is_closed() || self.shaft_rpm == 0.0 {
            self.is_slipping = false;
        } else if !self.is_slipping
            && (self.shaft_rpm.abs() >= rpm_before.abs() || self.is_sliding_down())
            && self.data.brake.torque_nm > 0.0
        {
            self.is_slipping = true;
            self.brake_slips = self.brake_slips.saturating_add(1);
            self.events.push(MachineEvent::BrakeSlip);
        }
    }

    fn is_sliding_down(&self) -> bool {
        self.shaft_rpm * self.mechanics.shaft_load.weight_nm < 0.0 && self.is_brake_too_weak()
    }

    /// A load that only leans on a stop has not hit it.
    fn watch_hard_stops(&mut self, rpm_before: f64, blocked_rpm: Option<f64>) {
        let has_moved = rpm_before != 0.0 || self.sweep.distance.abs() > TOUCHING_INCREMENTS;
        if self.is_at_hard_stop {
            self.is_at_hard_stop = self.hard_stop_within(CLEAR_INCREMENTS).is_some();
        } else if let Some(rpm) = blocked_rpm
            && let Some(direction) = self.hard_stop_within(TOUCHING_INCREMENTS)
            && has_moved
            && self.jam().is_none()
        {
            self.is_at_hard_stop = true;
            self.hard_stops = self.hard_stops.saturating_add(1);
            self.events.push(MachineEvent::HardStop { rpm: rpm.copysign(direction) });
        }
    }

    /// The hard stop that is this near to the load: 1 for CW, and -1 for CCW.
    fn hard_stop_within(&self, increments: f64) -> Option<f64> {
        let mut stops = [-1.0, 1.0].into_iter().zip(self.data.travel);
        let near = stops.find(|(_, stop)| (stop - self.sweep.end).abs() < increments);
        near.map(|(direction, _)| direction)
    }

    /// Runs one cycle for a shaft that has no motor of its own, and is dragged towards a position.
    pub fn drag_shaft_to(&mut self, shaft: f64) {
        let (turned, distance) = self.possible_turn(shaft - self.shaft.exact());
        self.shaft_rpm = turned / INCREMENTS_PER_RPM_MS;
        self.advance(turned, distance);
    }

    /// Returns the feedback without running a cycle, and so without the motor's part.
    #[inline]
    pub fn feedback(&self) -> Feedback<'_> {
        Feedback {
            motor: MotorFeedback::default(),
            position: self.position(),
            pull: self.mechanics.pull,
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
        self.disturb();
        distance
    }

    /// Begins or ends an injected jam. Its end leaves a jam that the signal has set.
    pub fn inject_jam(&mut self, is_on: bool) {
        self.is_jam_injected = is_on;
        self.disturb();
    }

    pub(crate) fn jam_by_signal(&mut self, is_on: bool) {
        self.is_jammed_by_signal = is_on;
        self.disturb();
    }

    pub fn inject_brake_defects(&mut self, defects: BrakeDefects) {
        self.brake.defects = defects;
        self.disturb();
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
        Resistance {
            friction_nm: self.mechanics.shaft_load.friction_nm,
            weight_nm: self.mechanics.shaft_load.weight_nm,
            jam: self.jam(),
            hard_stop: self.hard_stop_within(TOUCHING_INCREMENTS),
        }
    }

    /// How far a jam or a hard stop lets the shaft turn, and how far the load then goes.
    #[inline]
    fn possible_turn(&self, increments: f64) -> (f64, f64) {
        if self.jam().is_some() {
            return (0.0, 0.0);
        }
        let wanted = increments * self.mechanics.grip;
        if !self.mechanics.has_hard_stops {
            return (increments, wanted);
        }
        let [ccw, cw] = self.data.travel.map(|stop| stop - self.sweep.end);
        let distance = wanted.at_least(ccw.at_most(0.0)).at_most(cw.at_least(0.0));
        (if distance == wanted { increments } else { distance / self.mechanics.grip }, distance)
    }

    #[inline]
    fn advance(&mut self, turned: f64, distance: f64) {
        self.shaft.add(turned);
        if self.has_slipped {
            self.load.add(distance);
        } else {
            self.load = self.shaft;
        }
        self.sweep = Sweep { start: self.sweep.end, end: self.load.exact(), distance };
    }
}

#[cfg(test)]
mod tests;
