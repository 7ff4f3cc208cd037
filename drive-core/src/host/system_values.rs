//! GETSYS and SETSYS (IPOSplus manual 17.3.8 and 17.3.22).

use arrayvec::ArrayVec;
use vdrive_bus::MAX_WORDS;
use vdrive_ipos::keywords::{Reading, Setting};
use vdrive_ipos::{ProgramError, Var};
use vdrive_plant::arithmetic::round_both;

use super::cams::Cams;
use super::memory::{self, read_block, write_block};
use crate::model::{Curve, LAST_POINT, MAX_KNOTS};
use crate::parameters::choices::{Choices, InputWord, Mode, PositionSource};
use crate::parameters::{H, Memory, P, Param};
use crate::parts::encoders::LONGEST_TIME_BASE_MS;
use crate::services::item::Item;
use crate::services::{Parts, access, axis, readout, status};
use crate::types::bus::{Bus, DESCRIBED_WORDS};
use crate::types::thousandths;

/// The raw parameter units in 0.1 rpm or in 0.1 %.
const TENTH: i32 = 100;
const SHORTEST_TIME_BASE_MS: i32 = 5;
/// `GS_BT_S0`: the RS-485 socket XT, which only a MOVIDRIVE B has (IPOSplus manual 17.3.8).
const BUS_TYPE_XT: i32 = 1;

fn tenths(value: f64) -> i32 {
    round_both(value * 10.0).0 as i32
}

/// Whether a value can be read in this mode. The two torques exist only in some (IPOSplus
/// manual 17.3.8).
fn is_available(reading: Reading, mode: Mode) -> bool {
    let is_plain_vfc =
        matches!(mode, Mode::Vfc | Mode::VfcHoist | Mode::VfcDcBrake | Mode::VfcFlyingStart);
    match reading {
        Reading::Torque => mode.controls_current(),
        Reading::TorqueVfc => mode.controls_current() || is_plain_vfc,
        _ => true,
    }
}

/// The result of a GETSYS that only reads one value, and cannot fail.
#[inline(always)]
pub(super) fn value(parts: &Parts, reading: Reading) -> Option<i32> {
    let Parts { motion, variables, .. } = parts;
    Some(match reading {
        Reading::ActiveCurrent => tenths(motion.motor().active_percent),
        Reading::Speed => tenths(motion.motor().rpm),
        Reading::SpeedSetpoint => tenths(motion.ramp_rpm()),
        Reading::Fault => parts.faults.number().into(),
        Reading::State => parts.control.state() as i32,
        Reading::StatusWord => parts.status.words()[0].into(),
        Reading::Position => parts.actual_position(),
        Reading::PositionSetpoint => variables.get(H::POSITION_SETPOINT),
        Reading::TargetPosition => variables.get(H::TARGET_POSITION),
        Reading::Inputs => variables.get(H::INPUT_LEVELS),
        Reading::Outputs => variables.get(H::OUTPUT_LEVELS),
        Reading::Timer0 => variables.get(H::TIMER_0),
        Reading::Timer1 => variables.get(H::TIMER_1),
        Reading::UnitLoad => tenths(parts.thermal.unit_percent()),
        Reading::SpeedMonitor => parts.supervision.at_limit_ms().try_into().unwrap_or(i32::MAX),
        _ => return None,
    })
}

pub(super) fn get(
    parts: &mut Parts,
    cams: &mut Cams,
    first: Var,
    reading: Reading,
) -> Result<(), ProgramError> {
    if !is_available(reading, parts.parameters.mode()) {
        write_block(parts, first, 0, &[0])?;
        return Err(ProgramError::Silent(
            "this torque reads 0, since the mode in P700 does not have it",
        ));
    }
    let millivolts = |input: usize| thousandths::of(parts.analog.input_volts()[input]);
    let value = match reading {
        Reading::Torque | Reading::TorqueVfc => tenths(parts.motion.motor().active_percent),
        Reading::DcLink => readout::read(parts, P::DcLink.into()) / 1000,
        // On a MOVITRAC B, the second value is the keypad's potentiometer (IPOSplus manual 17.3.8).
        Reading::AnalogInputs if parts.setup.spec().has_keypad_potentiometer => {
            return write_block(parts, first, 0, &[millivolts(0), 0]);
        }
        Reading::AnalogInputs => return write_block(parts, first, 0, &[0, 1].map(millivolts)),
        Reading::ThreeAnalogInputs => {
            return write_block(parts, first, 0, &[millivolts(0), 0, millivolts(1)]);
        }
        Reading::AnalogOutputs => {
            let fitted = parts.setup.extra(|card| card.analog_outputs);
            let volts =
                [0, 1].map(|n| if n < fitted { parts.analog.output_volts()[n] } else { 0.0 });
            return write_block(parts, first, 0, &volts.map(thousandths::of));
        }
        Reading::OutputData => return output_data(parts, first),
        Reading::Cam => return cams.command(parts, first),
        Reading::ExternalSpeed => return external_speed(parts, first),
        _ => value(parts, reading).ok_or(ProgramError::LACKING)?,
    };
    write_block(parts, first, 0, &[value])
}

fn external_speed(parts: &mut Parts, first: Var) -> Result<(), ProgramError> {
    let [time_base, encoder, numerator, denominator, pointer] = read_block(parts, first)?;
    if !(SHORTEST_TIME_BASE_MS..=LONGEST_TIME_BASE_MS as i32).contains(&time_base) {
        return Err(ProgramError::Illegal("TimeBase is not 5 to 31"));
    } else if i16::try_from(numerator).is_err() {
        return Err(ProgramError::Illegal("Numerator is not -32768 to 32767"));
    } else if !(1..=i16::MAX.into()).contains(&denominator) {
        return Err(ProgramError::Illegal("Denominator is not 1 to 32767"));
    }
    let source = match encoder {
        0 => PositionSource::External,
        1 => PositionSource::Absolute,
        _ => return Err(ProgramError::Illegal("EncType is not 0 or 1")),
    };
    let counts = parts.encoders.recent_counts(source, parts.time_ms, time_base as u64);
    let speed = i64::from(counts) * i64::from(numerator) / i64::from(denominator);
    write_block(parts, Var::new(pointer).ok_or(ProgramError::BAD_VARIABLE)?, 0, &[speed as i32])
}

fn output_data(parts: &mut Parts, first: Var) -> Result<(), ProgramError> {
    let [bus_type, length] = read_block(parts, first)?;
    let model = parts.setup.model;
    let has_port = bus_type != BUS_TYPE_XT || model.spec().has_xt_socket;
    let bus = Bus::of_type(bus_type).filter(|&bus| has_port && model.has_bus(bus));
    let bus = bus.ok_or(ProgramError::Silent(
        "no PO data are read, since BusType names no bus of this drive",
    ))?;
    let words = parts.process_data.mailbox(bus).accepted.words.map(|word| i32::from(word as i16));
    let count = if length > DESCRIBED_WORDS as i32 { MAX_WORDS } else { DESCRIBED_WORDS };
    write_block(parts, first, 2, &words[..count])
}

fn input_data(parts: &mut Parts, first: Var, length: i32) -> Result<(), ProgramError> {
    // PI data count only while P101 names a bus (IPOSplus manual 17.3.22, footnote).
    if Bus::of_control(&parts.parameters).is_none() {
        return Err(ProgramError::Silent("no PI data are written, since P101 names no bus"));
    }
    let count = usize::try_from(length).ok().filter(|count| (1..=MAX_WORDS).contains(count));
    let count =
        count.ok_or(ProgramError::Silent("no PI data are written, since Len is not 1 to 10"))?;
    let variables = parts.setup.model.dialect().variables;
    let mut words = ArrayVec::<u16, MAX_WORDS>::new();
    for var in (1..=count).map_while(|n| first.offset(n).filter(|it| it.number() < variables)) {
        words.push(memory::read(parts, var) as u16);
    }
    status::set_program_input(parts, 0, &words);
    parts
        .setup
        .model
        .dialect()
        .variable(usize::from(first.number()) + (words.len() + 1).min(count))?;
    let meanings = parts.parameters.digest().input_words.get(..count);
    if meanings.is_some_and(|meanings| !meanings.contains(&InputWord::Ipos)) {
        return Err(ProgramError::Silent(
            "none of these PI words is sent, since P873 to P875 do not give them to IPOS",
        ));
    }
    Ok(())
}

fn spline(parts: &mut Parts, first: Var) -> Result<(), ProgramError> {
    const SECTIONED: i32 = 1 << 7;
    let [mode, _, destination, count] = read_block(parts, first)?;
    if !matches!(mode, 1 | 2) {
        return Ok(());
    }
    let mut knots = ArrayVec::<(f64, f64), MAX_KNOTS>::new();
    let length = usize::try_from(count & !SECTIONED).ok().filter(|it| (2..=MAX_KNOTS).contains(it));
    for n in 0..length.ok_or(ProgramError::Illegal("a spline has 2 to 20 points"))? {
        let [x, y] = read_block(parts, first.offset(4 + 2 * n).ok_or(ProgramError::BAD_VARIABLE)?)?;
        if !(0..=LAST_POINT).contains(&x) || knots.last().is_some_and(|last| last.0 >= x.into()) {
            return Err(ProgramError::Illegal(
                "the x of a spline's points must rise, within 0 to 512",
            ));
        }
        knots.push((x.into(), y.into()));
    }
    let old = parts.positioning.following().curve(&parts.setup.coupling, destination);
    let curve = Curve::with_spline(old, &knots, count & SECTIONED != 0, mode == 2);
    if !parts.positioning.set_curve(destination, curve) {
        return Err(ProgramError::Illegal("SplineDest is not 0 to 5"));
    }
    write_block(parts, first, 0, &[0])
}

/// Writes a parameter in RAM. SETSYS is assumed to be free of the parameter lock and the need for
/// controller inhibit.
fn write(parts: &mut Parts, param: Param, raw: i32) -> Result<(), ProgramError> {
    let stored = !param.is_uncoded(raw)
        && access::store(parts, Item::Parameter(param), raw, Memory::Ram).is_ok();
    if stored {
        Ok(())
    } else {
        Err(ProgramError::Silent("the value is ignored, since its parameter does not take it"))
    }
}

pub(super) fn set(parts: &mut Parts, setting: Setting, first: Var) -> Result<(), ProgramError> {
    let [value] = read_block(parts, first)?;
    match setting {
        Setting::N11 | Setting::N12 | Setting::N13 | Setting::N21 | Setting::N22 | Setting::N23 => {
            let n = setting as usize - Setting::N11 as usize;
            // A value that is too large changes its sign (IPOSplus manual 17.3.22). The drive is
            // assumed to keep 16 bits of 0.2 rpm.
            let wrapped = value << 15 >> 15;
            parts.parameters.set(
                [P::FixedSet1, P::FixedSet2][n / 3].at(n % 3),
                wrapped * TENTH,
                Memory::Ram,
            );
            if wrapped != value {
                return Err(ProgramError::Silent(
                    "the fixed setpoint is out of range, so it wraps round and may change its sign",
                ));
            }
            Ok(())
        }
        Setting::InputData => input_data(parts, first, value),
        Setting::Mode => {
            // The mode can change only within CFC or within SERVO (IPOSplus manual 23.8.4).
            let (old, new) = (parts.parameters.mode(), Mode::from_code(value));
            if !old.controls_current()
                || !new.controls_current()
                || old.is_servo() != new.is_servo()
            {
                return Err(ProgramError::Silent(
                    "the mode is ignored, since a program can change it only within CFC or within SERVO",
                ));
            }
            write(parts, parts.parameters.active(P::Mode), value)
        }
        Setting::TorqueLimit => {
            let (limit, raw) = (Param::from(P::TorqueLimit), value.saturating_mul(TENTH));
            if !limit.exists_on(parts.setup.model.catalog()) {
                return write(parts, P::CurrentLimit.at(0), raw);
            }
            write(parts, limit, raw)?;
            if !parts.parameters.mode().controls_current() {
                return Err(ProgramError::Silent(
                    "this sets P304, which limits the torque only in a CFC or servo mode",
                ));
            }
            Ok(())
        }
        Setting::PositionRamp => {
            let [up, down] = read_block(parts, first)?;
            write(parts, P::PositionRamp.at(0), up).and(write(parts, P::PositionRamp.at(1), down))
        }
        Setting::PositionSpeed => {
            let [cw, ccw] = read_block(parts, first)?.map(|speed| speed.saturating_mul(TENTH));
            write(parts, P::TravelSpeedCw.into(), cw).and(write(
                parts,
                P::TravelSpeedCcw.into(),
                ccw,
            ))
        }
        Setting::Override => write(parts, P::Override.into(), value),
        Setting::BrakeFunction => write(parts, parts.parameters.active(P::BrakeFunction), value),
        Setting::RampType => write(parts, P::RampType.into(), value),
        Setting::Reset if parts.faults.number() == 0 => Ok(()),
        Setting::Reset if value == parts.faults.number().into() => {
            write(parts, P::ManualReset.into(), 1)
        }
        Setting::Reset => Err(ProgramError::Silent(
            "nothing is reset, since the variable holds another fault's number",
        )),
        Setting::Position => {
            axis::call(parts, |positioning, context| {
                positioning.set_motor_position(context, value)
            });
            Ok(())
        }
        Setting::Spline => spline(parts, first),
        Setting::MultiAxis => Err(ProgramError::LACKING),
    }
}
