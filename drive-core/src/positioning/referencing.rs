//! What starts and ends a reference travel, and what it leaves behind.

use super::follower::plain_limits;
use super::reference::{Next, Travel, View};
use super::{Exclusion, NEEDS_MODE, count, factor, fail, follow, is_in_mode, source, stop};
use crate::control::{Commands, Power};
use crate::drive::Drive;
use crate::encoders;
use crate::event::Warning;
use crate::faults::Fault;
use crate::motion::{MotionCommand, PositionDemand};
use crate::parameters::choices::PositionSource;
use crate::parameters::{Memory, P, Param};

/// An error says why the drive ignores it.
pub(crate) fn start(
    drive: &mut Drive,
    to_pulse: bool,
    is_awaited: bool,
) -> Result<(), &'static str> {
    let travel = Travel::new(drive.parameters.get(P::ReferenceType), to_pulse, is_awaited);
    let state = &mut drive.positioning;
    state.was_asked_in_vain = travel.needs_enable() && !is_in_mode(&drive.parameters);
    if state.was_asked_in_vain {
        return Err(NEEDS_MODE);
    } else if travel.needs_enable() && drive.parameters.second_set {
        return Err(Exclusion::SecondSet.cause());
    }
    state.travel = Some(travel);
    state.is_referenced = false;
    state.was_broken_off = false;
    state.claims_position = false;
    state.is_clearing = false;
    Ok(())
}

/// Whether the encoder of P941 is referenced with no travel: an absolute one (IPOSplus manual 6.6),
/// unless P948 has found a new Hiperface encoder (12.5.8).
pub(super) fn encoder_keeps_reference(drive: &Drive) -> bool {
    let source = source(drive);
    let is_new = source != PositionSource::Absolute
        && drive.encoders.is_hiperface_new
        && drive.parameters.is_on(P::ReplacementDetection);
    source.is_absolute(&drive.setup, &drive.parameters) && !is_new
}

/// Ends a travel, if there is one, short of its point. An absolute encoder is unreferenced only
/// during a travel (IPOSplus manual 6.6).
pub(super) fn break_off(drive: &mut Drive) {
    if drive.positioning.travel.take().is_none() {
        return;
    }
    drive.positioning.was_broken_off = true;
    drive.positioning.is_referenced = encoder_keeps_reference(drive);
    if drive.positioning.is_referenced {
        drive.events.warn(Warning::Idle(
            "the reference travel was broken off, and the absolute encoder shows \"referenced\" again",
        ));
    }
}

/// Follows a parameter that a write has changed.
pub(crate) fn note_parameter(drive: &mut Drive, param: Param) {
    match param.row {
        // Off and on again, it forgets the encoder (IPOSplus manual 12.5.8).
        P::ReplacementDetection if drive.parameters.is_on(param.row) => {
            drive.encoders.is_hiperface_new = true;
        }
        P::ReplacementDetection if drive.positioning.travel.is_none() => {
            drive.positioning.is_referenced |= encoder_keeps_reference(drive);
        }
        P::Reverse if drive.positioning.is_referenced => drive.events.warn(Warning::Idle(
            "the direction of rotation has changed, so the axis has to be referenced again",
        )),
        // The position follows an offset at once (12.1.6).
        P::MotorEncoderOffset
        | P::ExternalOffset
        | P::AbsolutePositionOffset
        | P::AbsoluteZeroOffset => encoders::apply_offsets(drive),
        _ => {}
    }
}

/// GO0 RESET, which takes the reference from an absolute encoder too (IPOSplus manual 17.3.9).
pub(crate) fn cancel(drive: &mut Drive) {
    if drive.positioning.travel.take().is_some() {
        stop(drive);
    }
    (drive.positioning.is_referenced, drive.positioning.claims_position) = (false, true);
}

/// Watches the input that starts a travel, the encoder, P903 and the enable.
pub(super) fn watch(drive: &mut Drive, is_enabled: bool) {
    watch_start_input(drive, is_enabled);
    watch_type(drive);
    if !is_enabled {
        watch_disabled(drive);
    }
    // A fault of the measuring system clears "referenced" (IPOSplus manual 6.6).
    if drive.positioning.is_referenced && drive.faults.active().is_some() {
        let dead = drive.injected.dead_encoders[source(drive) as usize];
        if dead || drive.fault() == Fault::ENCODER.number() {
            drive.positioning.is_referenced = encoder_keeps_reference(drive);
        }
    }
}

fn watch_start_input(drive: &mut Drive, is_enabled: bool) {
    let level = drive.commands.contains(Commands::START_REFERENCING);
    let was_high = std::mem::replace(&mut drive.positioning.start_level, level);
    if !level || was_high {
        return;
    }
    let needs_enable =
        Travel::new(drive.parameters.get(P::ReferenceType), false, false).needs_enable();
    let started = if needs_enable && !is_enabled && is_in_mode(&drive.parameters) {
        Err("the start of a reference travel is ignored, since the drive is not enabled")
    } else {
        start(drive, drive.parameters.is_on(P::ReferenceToZeroPulse), false)
    };
    if let Err(cause) = started {
        drive.events.warn(Warning::Idle(cause));
    }
}

/// A travel that waits takes a new P903. One that runs is F39.
fn watch_type(drive: &mut Drive) {
    let Some(travel) = &mut drive.positioning.travel else { return };
    let kind = drive.parameters.get(P::ReferenceType);
    if !travel.is_under_way() {
        travel.kind = kind;
    } else if travel.kind != kind {
        break_off(drive);
        stop(drive);
        fail(drive, Fault::REFERENCE_TRAVEL, "P903 was changed during the travel");
    }
}

fn watch_disabled(drive: &mut Drive) {
    let Some(travel) = &mut drive.positioning.travel else { return };
    let is_inhibited = drive.commands.contains(Commands::INHIBIT)
        || drive.safe_stop
        || drive.power != Power::Mains;
    if !travel.needs_enable() {
        take_point(drive, count(drive));
        drive.positioning.travel = None;
        drive.positioning.is_referenced = true;
    } else if travel.is_under_way() && is_inhibited {
        if travel.is_awaited {
            fail(drive, Fault::REFERENCE_TRAVEL, "controller inhibit cut into a waiting GO0");
        }
        break_off(drive);
    } else {
        travel.pause();
    }
    stop(drive);
}

/// One cycle of a travel, with the drive enabled.
pub(super) fn guide(
    drive: &mut Drive,
    mut travel: Travel,
    command: &MotionCommand,
) -> PositionDemand {
    let source = source(drive);
    let next = if travel.needs_pulse() && !source.has_zero_pulse(&drive.setup) {
        Next::Failed("the encoder of P941 has no zero pulse that it could use")
    } else {
        travel.step(View {
            commands: drive.commands,
            rpm: drive.motion.motor.rpm,
            count: count(drive),
            pulse: drive.encoders.zero_pulse(source, &drive.setup),
        })
    };
    drive.positioning.travel = Some(travel);
    let [fast, slow] = [0, 1].map(|n| drive.parameters.number_at(P::ReferenceSpeed.at(n)));
    let search = |drive: &mut Drive, rpm: f64, direction: f64| {
        (drive.positioning.is_following, drive.positioning.goal) = (false, None);
        PositionDemand::Search(rpm.min(command.max_rpm) * direction)
    };
    match next {
        Next::Fast(direction) => return search(drive, fast, direction),
        Next::Slow(direction) => return search(drive, slow, direction),
        Next::Failed(cause) => {
            break_off(drive);
            fail(drive, Fault::REFERENCE_TRAVEL, cause);
            return search(drive, 0.0, 1.0);
        }
        Next::Found { count, cam_distance } => {
            take_point(drive, count);
            drive.positioning.is_following = false;
            if let Some(distance) = cam_distance {
                drive.parameters.set(P::CamDistance.into(), distance, Memory::Ram);
            }
        }
        Next::Return => {}
    }
    let limits = plain_limits(factor(drive), [slow; 2], drive.parameters.ms(P::StopRamp));
    let guide = follow(drive, limits);
    if drive.positioning.follower.profile.has_arrived() && super::is_within_window(drive) {
        (drive.positioning.travel, drive.positioning.is_referenced) = (None, true);
    }
    guide
}

/// Gives the place at which the count was `point` the position P900, and makes it the target.
fn take_point(drive: &mut Drive, point: i32) {
    let (source, offset) = (source(drive), drive.parameters.get(P::ReferenceOffset));
    let wanted = match drive.positioning.modulo.count_of(&drive.variables, offset) {
        None => offset,
        // Only in the encoder's offset does the reference outlast a loss of power.
        Some(count) if source.is_absolute(&drive.setup, &drive.parameters) => count,
        Some(_) => point,
    };
    let shifted = encoders::shift(drive, source, wanted.wrapping_sub(point), Memory::RamAndEeprom);
    if source == PositionSource::Motor {
        drive.positioning.following.drs.rebase(shifted);
    }
    if source != PositionSource::Absolute && source.is_absolute(&drive.setup, &drive.parameters) {
        drive.encoders.is_hiperface_new = false;
    }
    let counts = [point.wrapping_add(shifted), count(drive)];
    drive.positioning.modulo.reference(&mut drive.variables, offset, counts);
    super::set_goal(drive, counts[0]);
}
