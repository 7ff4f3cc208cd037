//! The cam controllers: the standard one, which GETSYS runs once, and the expanded one, which then
//! runs in every cycle.

use arrayvec::ArrayVec;
use vdrive_ipos::{Host, ProgramError, Var};

use super::host::read_block;
use crate::drive::Drive;
use crate::parameters::choices::PositionSource;
use crate::positioning::{self, Gear};
use crate::variables::H;

const WINDOWS: i32 = 4;
const OUTPUTS: usize = 8;
const FAST_OUTPUTS: usize = 4;
const SLOW_CYCLE_MS: u64 = 4;
const LONGEST_DEAD_TIME_MS: i32 = 500;

/// The low bits of the first variable of the expanded controller.
const FROZEN: i32 = 0;
const ALL_OFF: i32 = 1;
const IF_REFERENCED: i32 = 2;

#[derive(Debug, Clone, Default)]
pub(super) struct Cams {
    /// The structure of the expanded controller, while it runs.
    expanded: Option<Var>,
    /// Its outputs before forcing and shifting.
    levels: u8,
    /// The sources that are no encoder, each with its last value and its change in a cycle.
    watched: ArrayVec<(Var, i32, i32), OUTPUTS>,
}

fn var(number: i32) -> Result<Var, ProgramError> {
    Var::new(number).ok_or(ProgramError::BAD_VARIABLE)
}

/// What a variable will be after `ms` at its present rate.
fn foresee(drive: &mut Drive, source: Var, ms: f64) -> f64 {
    let value = drive.read(source);
    let speed = |encoder| drive.encoders.channel(encoder).speed();
    let encoder = PositionSource::ALL.into_iter().find(|it| it.variable() == source.into());
    let gear = Gear::of(&drive.parameters).filter(|_| H::MODULO_POSITION == source.into());
    let rate = match (encoder, gear) {
        _ if ms == 0.0 => 0.0,
        (Some(encoder), _) if drive.setup.encoder.gives_feedback() => speed(encoder),
        (_, Some(gear)) => {
            let rate =
                speed(positioning::source(drive)) * gear.units_per_increment(&drive.variables);
            return (f64::from(value) + rate * ms).rem_euclid(gear.units(&drive.variables) as f64);
        }
        _ => {
            let watched = &mut drive.ipos.cams.watched;
            let known = watched.iter().find(|known| known.0 == source).map(|known| known.2);
            if known.is_none() {
                watched.truncate(OUTPUTS - 1);
                watched.insert(0, (source, value, 0));
            }
            known.unwrap_or(0).into()
        }
    };
    f64::from(value) + rate * ms
}

fn is_in_window(value: f64, count: i32, limits: &[i32]) -> bool {
    let mut windows = limits.as_chunks().0.iter().take(count.clamp(0, WINDOWS) as usize);
    windows.any(|&[left, right]| (f64::from(left)..=f64::from(right)).contains(&value.round()))
}

/// A window has its CCW limit first, so one across the end of a modulo turn needs two (6.8.1).
fn check_windows(count: i32, limits: &[i32]) -> Result<(), ProgramError> {
    let mut windows = limits.as_chunks().0.iter().take(count.clamp(0, WINDOWS) as usize);
    if count > WINDOWS {
        Err(ProgramError::Silent("a cam has four windows at most, and the others are ignored"))
    } else if windows.any(|&[left, right]| left > right) {
        Err(ProgramError::Silent(
            "a cam's window never switches, since its left limit is above its right",
        ))
    } else {
        Ok(())
    }
}

fn check_expanded(drive: &Drive, first: Var) -> Result<(), ProgramError> {
    let [control, _, _, _, _, _, _, outputs, channels @ ..] = read_block::<16>(drive, first)?;
    if control & 0b11 == FROZEN {
        return Ok(());
    }
    for &channel in channels.iter().take(outputs.max(0) as usize) {
        let [_, count, limits @ ..] = read_block::<10>(drive, var(channel)?)?;
        check_windows(count, &limits)?;
    }
    Ok(())
}

fn write_bits(drive: &mut Drive, target: Var, mask: i32, bits: i32) {
    drive.write(target, drive.read(target) & !mask | bits & mask);
}

/// GETSYS CAM.
pub(super) fn command(drive: &mut Drive, first: Var) -> Result<(), ProgramError> {
    if drive.read(first) < 0 {
        if !drive.parameters.mode().controls_current() {
            return Err(ProgramError::Silent(
                "the expanded cam controller needs a CFC or servo mode",
            ));
        }
        drive.ipos.cams.expanded = Some(first);
        run_expanded(drive, first, OUTPUTS)?;
        return check_expanded(drive, first);
    } else if drive.ipos.cams.expanded.take_if(|running| *running == first).is_some() {
        return Ok(());
    }
    let [source, tenths_ms, target, bit, inverts, count, limits @ ..] =
        read_block::<14>(drive, first)?;
    let value = foresee(drive, var(source)?, f64::from(tenths_ms) / 10.0);
    let mask =
        1_i32.checked_shl(bit as u32).ok_or(ProgramError::Illegal("BitPosition is not 0 to 31"))?;
    let level = is_in_window(value, count, &limits) == (inverts == 0);
    write_bits(drive, var(target)?, mask, -i32::from(level));
    check_windows(count, &limits)
}

/// Works out the first `fresh` outputs anew, and writes them all.
fn run_expanded(drive: &mut Drive, first: Var, fresh: usize) -> Result<(), ProgramError> {
    let [control, _, shift, on, off, source, target, outputs, channels @ ..] =
        read_block::<16>(drive, first)?;
    let state = control & 0b11;
    if control >= 0 || state == FROZEN {
        return Ok(());
    }
    let source = match source {
        ..0 => var(source & i32::MAX)?,
        0..3 => var(PositionSource::ALL[source as usize].variable().number().into())?,
        3 => var(H::VIRTUAL_ENCODER.number().into())?,
        _ => return Err(ProgramError::Illegal("CamSource names no encoder")),
    };
    let outputs = outputs.clamp(0, OUTPUTS as i32) as usize;
    for (n, &channel) in channels.iter().enumerate().take(outputs.min(fresh)) {
        let [dead_ms, count, limits @ ..] = read_block::<10>(drive, var(channel)?)?;
        let dead_ms = dead_ms.clamp(-LONGEST_DEAD_TIME_MS, LONGEST_DEAD_TIME_MS);
        let level = is_in_window(foresee(drive, source, dead_ms.into()), count, &limits);
        drive.ipos.cams.levels = drive.ipos.cams.levels & !(1 << n) | u8::from(level) << n;
    }
    let levels = match state {
        ALL_OFF => 0,
        IF_REFERENCED if !drive.positioning.is_referenced => on & !off,
        _ => (i32::from(drive.ipos.cams.levels) | on) & !off,
    };
    let shifted = |bits: i32| bits.unbounded_shl(shift as u32) & 0xFF;
    write_bits(drive, var(target)?, shifted((1 << outputs) - 1), shifted(levels));
    Ok(())
}

/// One cycle, before the tasks.
pub(super) fn step(drive: &mut Drive) {
    for (source, last, change) in &mut drive.ipos.cams.watched {
        let value = drive.variables.get((*source).into());
        *change = value.wrapping_sub(std::mem::replace(last, value));
    }
    let Some(first) = drive.ipos.cams.expanded else { return };
    let fresh = if drive.time_ms().is_multiple_of(SLOW_CYCLE_MS) { OUTPUTS } else { FAST_OUTPUTS };
    if let Err(error) = run_expanded(drive, first, fresh) {
        drive.ipos.cams.expanded = None;
        drive.report(error, None);
    }
}
