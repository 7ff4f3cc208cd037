//! Position detection by two binary inputs, for a drive without an encoder input (IPOSplus
//! manual 7).

use vdrive_plant::arithmetic::round;
use vdrive_plant::interface::INCREMENTS_PER_TURN;

use super::EncoderInputs;
use crate::model::{CounterSwitch, MotorEncoder, Setup};
use crate::parameters::P;
use crate::parameters::choices::InputFunction;
use crate::types::state::Loop;

/// The levels of tracks A and B in each quarter of a pulse, turning CW.
const QUARTERS: [[bool; 2]; 4] = [[false, false], [true, false], [true, true], [false, true]];

/// A track that stands still for this long under an enabled MOVIMOT is F14 (IPOSplus manual 7.5.4).
const WIRE_BREAK_MS: u32 = 1000;
/// [`assigned_inputs`] gives this for two tracks.
pub(super) const BOTH_TRACKS: u16 = 0b11;
pub(super) const TOO_FAST: &str = "the pulses come too fast for them";

#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Counter {
    count: i32,
    quarter: i64,
    /// The levels of the inputs when they were last checked for a wire break.
    levels: u16,
    /// For how long each track has stood still under an enabled MOVIMOT.
    still_ms: [u32; 2],
}

impl Counter {
    pub(super) fn count(&self) -> i32 {
        self.count
    }

    pub(super) fn add(&mut self, counts: i32) {
        self.count = self.count.wrapping_add(counts);
    }

    pub(super) fn clear(&mut self) {
        self.count = 0;
    }

    /// Counts the edges of both tracks in one cycle, or returns what is missing for that. Without a
    /// built-in encoder, whatever else drives the two inputs is decoded.
    #[inline]
    pub(super) fn step(
        &mut self,
        inputs: EncoderInputs<'_>,
        shaft: f64,
        is_dead: bool,
    ) -> Option<&'static str> {
        let EncoderInputs { setup, parameters, terminals, .. } = inputs;
        let before = self.quarter;
        let quarter = quarters(setup, shaft).unwrap_or_else(|| {
            let [a, b] = setup.spec().counter.inputs;
            let level = |input: u8| terminals.present() >> input & 1;
            // The levels are a Gray code, and this is their index in `QUARTERS`.
            let now = level(b) << 1 | level(a) ^ level(b);
            before + (i64::from(now) - before + 1).rem_euclid(4) - 1
        });
        if quarter == before {
            return None;
        }
        self.quarter = quarter;
        let is_lost = if setup.encoder == MotorEncoder::None {
            // When both tracks change at once, the direction is unknown.
            quarter - before == 2
        } else {
            is_dead || terminals.stuck_inputs() & setup.track_inputs() != 0
        };
        let is_on = match setup.spec().counter.switch {
            CounterSwitch::InputFunction => assigned_inputs(inputs) == BOTH_TRACKS,
            CounterSwitch::Parameter => parameters.is_on(P::CounterInputs),
        };
        if !is_on || is_lost {
            return None;
        }
        let lack = lack(inputs);
        if lack.is_none() {
            self.add(quarter.wrapping_sub(before) as i32);
        }
        lack
    }

    /// Counts one cycle, and says whether a watched track has just stood still for too long.
    pub(super) fn has_wire_break(&mut self, levels: u16, is_watched: bool) -> bool {
        let changed = std::mem::replace(&mut self.levels, levels) ^ levels;
        for (track, ms) in self.still_ms.iter_mut().enumerate() {
            *ms = if is_watched && changed >> track & 1 == 0 { *ms + 1 } else { 0 };
        }
        self.still_ms.contains(&WIRE_BREAK_MS)
    }
}

/// The shaft's position in quarters of a pulse, if the motor has a built-in encoder. Counting four
/// edges a pulse is assumed.
fn quarters(setup: &Setup, shaft: f64) -> Option<i64> {
    let MotorEncoder::BuiltIn { pulses } = setup.encoder else { return None };
    Some(round(shaft * 4.0 * f64::from(pulses) / INCREMENTS_PER_TURN) as i64)
}

/// The levels that a built-in encoder puts on its inputs.
pub(super) fn track_levels(setup: &Setup, shaft: f64) -> u16 {
    let Some(quarter) = quarters(setup, shaft) else { return 0 };
    let tracks =
        setup.spec().counter.inputs.into_iter().zip(QUARTERS[quarter.rem_euclid(4) as usize]);
    tracks.fold(0, |bits, (input, level)| bits | u16::from(level) << input)
}

/// Which of DI0 and DI1 have the function of the counter.
pub(super) fn assigned_inputs(inputs: EncoderInputs<'_>) -> u16 {
    let first_two = inputs.terminals.inputs(inputs.setup, inputs.parameters).take(2);
    let assigned = first_two.filter(|input| input.function == InputFunction::Encoder);
    assigned.fold(0, |bits, input| bits | 1 << input.bit)
}

/// Names the condition that keeps the counter from working, if there is one (IPOSplus manual 7.2 to
/// 7.4).
fn lack(inputs: EncoderInputs<'_>) -> Option<&'static str> {
    let EncoderInputs { setup, parameters, terminals, motor_rpm } = inputs;
    let counter = &setup.spec().counter;
    let mut tracks =
        terminals.inputs(setup, parameters).filter(|input| counter.inputs.contains(&input.bit));
    let pulses = match setup.encoder {
        MotorEncoder::BuiltIn { pulses } => f64::from(pulses),
        MotorEncoder::None => 0.0,
        MotorEncoder::Incremental | MotorEncoder::Hiperface => {
            return Some("the drive has an encoder at X15");
        }
    };
    if counter.switch == CounterSwitch::InputFunction {
        None
    } else if !tracks.all(|input| input.function == InputFunction::Ipos) {
        Some("their function is not ipos")
    } else if parameters.control_loop() != Loop::Open {
        Some("P700 is no mode without feedback")
    } else if motor_rpm.abs() / 60.0 * pulses > counter.max_hertz {
        Some(TOO_FAST)
    } else {
        None
    }
}
