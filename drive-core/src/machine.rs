//! What the motor moves. It needs no power, and its places are increments of the motor shaft.

use std::ops::RangeInclusive;

use crate::arithmetic::{Bounded, round};
use crate::motion::MotorData;

/// A touch probe needs a level for this share of a cycle.
const SHORTEST_PULSE: f64 = 0.2;

/// A cam, a sensor or a limit switch, wired to a binary input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Switch {
    /// DI00 is 0, and DI10 is 8.
    pub input: u8,
    /// Where it is pressed. Either end may be infinite.
    pub from: f64,
    pub to: f64,
    /// The input is low while it is pressed.
    pub is_inverted: bool,
}

/// An encoder on the load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoadEncoder {
    /// Its counts for one increment of the load.
    pub ratio: f64,
    /// Its count with the load at 0.
    pub offset: f64,
    /// The counts between two zero pulses, or 0 for none.
    pub per_turn: u32,
    /// The first and the last count of an absolute encoder's operating range.
    pub range: Option<[f64; 2]>,
    pub interface: EncoderInterface,
}

impl Default for LoadEncoder {
    fn default() -> Self {
        Self {
            ratio: 1.0,
            offset: 0.0,
            per_turn: 4096,
            range: None,
            interface: EncoderInterface::default(),
        }
    }
}

/// What the encoder at X62 asks of the drive's settings. With `None`, any will do.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct EncoderInterface {
    /// Its number in P950.
    pub kind: Option<f64>,
    /// The highest P952 that its cable carries.
    pub max_clock_percent: Option<f64>,
    /// Of a CAN encoder, in bit/s.
    pub bitrate: Option<f64>,
}

/// A machine as it is built.
#[derive(Debug, Clone, PartialEq)]
pub struct MachineData {
    pub start: f64,
    /// The hard stops.
    pub travel: [f64; 2],
    /// After so many increments the switches come round again.
    pub period: Option<f64>,
    pub switches: Vec<Switch>,
    /// One of the places of the motor's zero pulse.
    pub zero_pulse: f64,
    /// Pulls CCW.
    pub weight_nm: f64,
    pub slip_percent: f64,
    pub external_encoder: Option<LoadEncoder>,
    /// It counts only with a card for it.
    pub absolute_encoder: LoadEncoder,
}

impl Default for MachineData {
    fn default() -> Self {
        Self {
            start: 0.0,
            travel: [f64::NEG_INFINITY, f64::INFINITY],
            period: None,
            switches: Vec::new(),
            zero_pulse: 0.0,
            weight_nm: 0.0,
            slip_percent: 0.0,
            external_encoder: None,
            absolute_encoder: LoadEncoder::default(),
        }
    }
}

impl MachineData {
    pub const PLACES: RangeInclusive<f64> = -1e12..=1e12;
    pub const WEIGHTS: RangeInclusive<f64> = -1e5..=1e5;
    pub const SLIPS: RangeInclusive<f64> = 0.0..=100.0;

    /// The inputs that have a switch, as bits.
    pub(crate) fn wired(&self) -> u16 {
        self.switches.iter().fold(0, |bits, switch| bits | 1 << switch.input)
    }

    /// How far `edge` lies ahead of `place` in the direction `way`.
    fn distance(&self, place: f64, edge: f64, way: f64) -> f64 {
        let distance = (edge - place) * way;
        self.period
            .filter(|_| edge.is_finite())
            .map_or(distance, |period| distance.rem_euclid(period))
    }

    fn is_pressed(&self, switch: &Switch, place: f64) -> bool {
        match self.period {
            Some(_) => self.distance(switch.from, place, 1.0) <= switch.to - switch.from,
            None => (switch.from..=switch.to).contains(&place),
        }
    }
}

/// Whole increments apart from their fraction, so that none is lost however far the axis goes.
#[derive(Debug, Clone, Copy, Default)]
struct Place {
    whole: i64,
    fraction: f64,
}

impl Place {
    fn add(&mut self, increments: f64) {
        let whole = round(self.fraction + increments);
        self.fraction += increments - whole;
        self.whole = self.whole.wrapping_add(whole as i64);
    }

    fn exact(self) -> f64 {
        self.whole as f64 + self.fraction
    }
}

/// A machine as it is now.
#[derive(Debug, Clone)]
pub(crate) struct Machine {
    /// With the inertia and the load that a test has set.
    pub(crate) motor: MotorData,
    pub(crate) weight_nm: f64,
    pub(crate) slip_percent: f64,
    pub(crate) is_jammed: bool,
    /// The rate of a pulse generator at the input that counts.
    pub(crate) pulse_hertz: u32,
    /// The DIP switch that makes a MOVIDRIVE B's frequency input count.
    pub(crate) is_s14_on: bool,
    /// The levels at INP4 and INP5 of a DRS11.
    pub(crate) drs_inputs: [bool; 2],
    shaft: Place,
    load: Place,
    /// How far the load came in the last cycle.
    swept: f64,
    /// Where that sweep began.
    load_before: f64,
}

impl Machine {
    pub(crate) fn new(motor: MotorData, data: &MachineData) -> Self {
        let mut start = Place::default();
        start.add(data.start);
        let MachineData { weight_nm, slip_percent, .. } = *data;
        Self {
            motor,
            weight_nm,
            slip_percent,
            is_jammed: false,
            pulse_hertz: 0,
            is_s14_on: false,
            drs_inputs: [false; 2],
            shaft: start,
            load: start,
            swept: 0.0,
            load_before: start.exact(),
        }
    }

    pub(crate) fn shaft(&self) -> f64 {
        self.shaft.exact()
    }

    pub(crate) fn load(&self) -> f64 {
        self.load.exact()
    }

    /// Turns the shaft by hand, until the load is at `place`.
    pub(crate) fn push_to(&mut self, place: f64) {
        let distance = place - self.load();
        self.shaft.add(distance);
        self.load.add(distance);
        self.load_before += distance;
    }

    /// The hard stop that the load rests against: 1 for CW, -1 for CCW.
    pub(crate) fn stop_touched(&self, data: &MachineData) -> Option<f64> {
        let mut stops = [-1.0, 1.0].into_iter().zip(data.travel);
        stops.find(|(_, stop)| (stop - self.load()).abs() < 1e-3).map(|(way, _)| way)
    }

    /// Turns the shaft, and returns how far it could.
    pub(crate) fn turn(&mut self, data: &MachineData, increments: f64) -> f64 {
        let grip = 1.0 - self.slip_percent / 100.0;
        let [ccw, cw] = data.travel.map(|stop| stop - self.load());
        let wanted = increments * grip;
        self.swept = if self.is_jammed {
            0.0
        } else {
            wanted.at_least(ccw.at_most(0.0)).at_most(cw.at_least(0.0))
        };
        let turned = match self.swept {
            _ if self.is_jammed => 0.0,
            swept if swept == wanted => increments,
            swept => swept / grip,
        };
        self.load_before = self.load();
        self.shaft.add(turned);
        self.load.add(self.swept);
        turned
    }

    /// The levels of the inputs that have a switch.
    pub(crate) fn levels(&self, data: &MachineData) -> u16 {
        let (mut pressed, mut inverted) = (0, 0);
        for switch in &data.switches {
            pressed |= u16::from(data.is_pressed(switch, self.load())) << switch.input;
            inverted |= u16::from(switch.is_inverted) << switch.input;
        }
        pressed ^ inverted
    }

    /// How often a round machine raised an input in the last cycle, however short its switches
    /// are. `None` if the input has no switch that comes round.
    pub(crate) fn passed_switches(&self, data: &MachineData, input: u8) -> Option<u32> {
        let period = data.period.filter(|_| data.wired() >> input & 1 == 1)?;
        let way = self.swept.signum();
        let passes = data.switches.iter().filter(|switch| switch.input == input).map(|switch| {
            let edge = if (way > 0.0) != switch.is_inverted { switch.from } else { switch.to };
            let rounds = |place: f64| ((place - edge) * way / period).floor();
            rounds(self.load()) - rounds(self.load_before)
        });
        Some(passes.sum::<f64>() as u32)
    }

    /// The edges that an input had in the last cycle: the new level, and the share of the cycle
    /// that had passed.
    pub(crate) fn edges(&self, data: &MachineData, input: u8) -> impl Iterator<Item = (bool, f64)> {
        let (start, way, length) =
            (self.load() - self.swept, self.swept.signum(), self.swept.abs());
        data.switches.iter().filter(move |switch| switch.input == input).flat_map(move |switch| {
            let ends = if way > 0.0 { [switch.from, switch.to] } else { [switch.to, switch.from] };
            let [enters, leaves] = ends.map(|end| data.distance(start, end, way) / length);
            let is_seen = (leaves - enters).abs() >= SHORTEST_PULSE;
            let edges = [
                (0.0 < enters && enters <= 1.0).then_some((!switch.is_inverted, enters)),
                (0.0..1.0).contains(&leaves).then_some((switch.is_inverted, leaves)),
            ];
            edges.into_iter().flatten().filter(move |_| is_seen)
        })
    }
}
