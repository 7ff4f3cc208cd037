//! Position detection by two binary inputs, for a drive without an encoder input.

use super::{INCREMENTS_PER_TURN, MotorEncoder};
use crate::drive::Drive;
use crate::event::Warning;
use crate::model::CounterSwitch;
use crate::model::Setup;
use crate::motion::Loop;
use crate::mqx;
use crate::parameters::P;
use crate::parameters::choices::InputFunction;
use vdrive_plant::arithmetic::round;

/// The levels of tracks A and B in each quarter of a pulse, turning CW.
const QUARTERS: [[bool; 2]; 4] = [[false, false], [true, false], [true, true], [false, true]];

#[derive(Debug, Clone, Default)]
pub(crate) struct Counter {
    pub(crate) count: i32,
    quarter: i64,
}

/// The quarters of a pulse from the shaft's place 0 on, if the motor has a built-in encoder.
fn quarters(setup: &Setup, shaft: f64) -> Option<i64> {
    let MotorEncoder::BuiltIn { pulses } = setup.encoder else { return None };
    Some(round(shaft * 4.0 * f64::from(pulses) / INCREMENTS_PER_TURN) as i64)
}

/// The inputs that a built-in encoder drives, and their levels.
pub(crate) fn tracks(setup: &Setup, shaft: f64) -> (u16, u16) {
    let bits = |levels: [bool; 2]| {
        let tracks = setup.spec().counter.inputs.into_iter().zip(levels);
        tracks.fold(0, |bits, (input, level)| bits | u16::from(level) << input)
    };
    let levels = |quarter: i64| bits(QUARTERS[quarter.rem_euclid(4) as usize]);
    quarters(setup, shaft).map_or((0, 0), |quarter| (bits([true; 2]), levels(quarter)))
}

/// What the counter lacks to work.
fn lack(drive: &Drive) -> Option<&'static str> {
    let Drive { setup, parameters, .. } = drive;
    let tracks = drive.terminals.inputs(setup, parameters);
    let mut tracks = tracks.filter(|input| setup.spec().counter.inputs.contains(&input.bit));
    let pulses = match setup.encoder {
        MotorEncoder::BuiltIn { pulses } => f64::from(pulses),
        MotorEncoder::None => 0.0,
        _ => return Some("the drive has an encoder at X15"),
    };
    if setup.spec().counter.switch == CounterSwitch::InputFunction {
        None
    } else if !tracks.all(|input| input.function == InputFunction::Ipos) {
        Some("their function is not ipos")
    } else if parameters.control_loop() != Loop::Open {
        Some("P700 is no mode without feedback")
    } else if drive.motion.motor.rpm.abs() / 60.0 * pulses > setup.spec().counter.max_hertz {
        Some("the pulses come too fast for them")
    } else {
        None
    }
}

/// Without a built-in encoder, whatever else drives the two inputs is decoded.
pub(super) fn step(drive: &mut Drive) {
    let before = drive.encoders.counter.quarter;
    let quarter = quarters(&drive.setup, drive.encoders.position.shaft).unwrap_or_else(|| {
        let [a, b] = drive.setup.spec().counter.inputs;
        let level = |input: u8| drive.terminals.present() >> input & 1;
        // Its place among the `QUARTERS`, which are a Gray code.
        let now = level(b) << 1 | level(a) ^ level(b);
        before + (i64::from(now) - before + 1).rem_euclid(4) - 1
    });
    if quarter == before {
        return;
    }
    drive.encoders.counter.quarter = quarter;
    // Both tracks at once tell no direction.
    let is_lost = match drive.setup.encoder {
        MotorEncoder::None => quarter - before == 2,
        _ => {
            drive.injected.dead_encoders[0]
                || drive.terminals.stuck.0 & tracks(&drive.setup, 0.0).0 != 0
        }
    };
    let is_on = match drive.setup.spec().counter.switch {
        CounterSwitch::InputFunction => mqx::counter_inputs(drive) == 0b11,
        CounterSwitch::Parameter => drive.parameters.is_on(P::CounterInputs),
    };
    if is_on && !is_lost {
        let lack = lack(drive);
        let count = &mut drive.encoders.counter.count;
        match lack {
            Some(lack) => drive.events.warn(Warning::NotCounted(lack)),
            None => *count = count.wrapping_add(quarter.wrapping_sub(before) as i32),
        }
    }
}
