//! Cams, sensors and limit switches, and when within a cycle the load crosses them.

/// A touch probe needs a level for 200 µs (IPOSplus manual 17.3.27), which is this share of a
/// cycle.
const SHORTEST_PULSE: f64 = 0.2;

/// A cam, a sensor or a limit switch, wired to a binary input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Switch {
    /// The input's bit in [`Switches::levels`].
    pub input: u8,
    /// The switch is pressed from here up to `to`. Either end may be infinite.
    pub from: f64,
    pub to: f64,
    /// The input is low while the switch is pressed.
    pub is_inverted: bool,
}

impl Switch {
    /// Whether a load at `position` presses the switch. With a `period`, the switch comes round
    /// again.
    pub fn is_pressed(&self, position: f64, period: Option<f64>) -> bool {
        match period {
            Some(_) => distance(self.from, position, 1.0, period) <= self.to - self.from,
            None => (self.from..=self.to).contains(&position),
        }
    }
}

/// How far `to` lies ahead of `from` in a direction.
fn distance(from: f64, to: f64, direction: f64, period: Option<f64>) -> f64 {
    let distance = (to - from) * direction;
    period.filter(|_| to.is_finite()).map_or(distance, |period| distance.rem_euclid(period))
}

/// A change of an input's level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    pub is_rising: bool,
    /// The share of the cycle that had passed, from 0 to 1.
    pub time: f64,
}

/// A machine's switches over its last cycle. Nothing is worked out until it is asked for.
#[derive(Debug, Clone, Copy)]
pub struct Switches<'a> {
    pub(crate) layout: &'a SwitchLayout,
    pub(crate) sweep: &'a Sweep,
}

/// Where the switches are.
#[derive(Debug, Clone)]
pub(crate) struct SwitchLayout {
    pub(crate) switches: Vec<Switch>,
    pub(crate) period: Option<f64>,
}

/// The load's travel in one cycle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sweep {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The distance with its sign. Far from 0 it is more exact than `end - start`.
    pub(crate) distance: f64,
}

impl Switches<'_> {
    fn at(&self, input: u8) -> impl Iterator<Item = &Switch> {
        self.layout.switches.iter().filter(move |switch| switch.input == input)
    }

    /// The levels of the inputs that have a switch, at the end of the cycle.
    pub fn levels(&self) -> u16 {
        let mut pressed = 0;
        let mut inverted = 0;
        for switch in &self.layout.switches {
            let is_pressed = switch.is_pressed(self.sweep.end, self.layout.period);
            pressed |= u16::from(is_pressed) << switch.input;
            inverted |= u16::from(switch.is_inverted) << switch.input;
        }
        pressed ^ inverted
    }

    /// Returns how often a round machine raised an input, however short its switches are, or `None`
    /// if the input has no switch that comes round.
    #[inline]
    pub fn passes(&self, input: u8) -> Option<u32> {
        let period = self.layout.period?;
        self.at(input).next()?;
        let direction = self.sweep.distance.signum();
        let passes = self.at(input).map(|switch| {
            let rises_at_from = (direction > 0.0) != switch.is_inverted;
            let edge = if rises_at_from { switch.from } else { switch.to };
            let rounds = |position: f64| ((position - edge) * direction / period).floor();
            rounds(self.sweep.end) - rounds(self.sweep.start)
        });
        Some(passes.sum::<f64>() as u32)
    }

    /// Returns the edges of an input, in no order. Those of a pulse too short for a touch probe are
    /// left out (IPOSplus manual 17.3.27).
    pub fn edges(&self, input: u8) -> impl Iterator<Item = Edge> {
        let Sweep { end, distance: swept, .. } = *self.sweep;
        let direction = swept.signum();
        let time_at = move |position| {
            distance(end - swept, position, direction, self.layout.period) / swept.abs()
        };
        self.at(input).flat_map(move |switch| {
            let ends =
                if direction > 0.0 { [switch.from, switch.to] } else { [switch.to, switch.from] };
            let [enters, leaves] = ends.map(time_at);
            let is_seen = (leaves - enters).abs() >= SHORTEST_PULSE;
            let entering = Edge { is_rising: !switch.is_inverted, time: enters };
            let leaving = Edge { is_rising: switch.is_inverted, time: leaves };
            let edges = [
                (0.0 < enters && enters <= 1.0).then_some(entering),
                (0.0..1.0).contains(&leaves).then_some(leaving),
            ];
            edges.into_iter().flatten().filter(move |_| is_seen)
        })
    }
}
