//! What starts and ends a reference travel, and what it leaves behind.

use super::follower::plain_limits;
use super::reference::{Next, Travel, View};
use super::{count, factor, fail, follow, is_in_mode, source, stop};
use crate::control::{Commands, Power};
use crate::drive::Drive;
use crate::encoders;
use crate::faults::Fault;
use crate::motion::{Guide, Order};
use crate::parameters::{Memory, P};

/// False if the operating mode allows none.
pub(crate) fn start(drive: &mut Drive, to_pulse: bool, is_awaited: bool) -> bool {
    let travel = Travel::new(drive.parameters.get(P::ReferenceType), to_pulse, is_awaited);
    let is_allowed = !travel.needs_enable() || is_in_mode(&drive.parameters);
    let state = &mut drive.positioning;
    state.was_asked_in_vain = !is_allowed;
    if is_allowed {
        (state.travel, state.is_referenced) = (Some(travel), false);
        (state.claims_position, state.is_clearing) = (false, false);
    }
    is_allowed
}

/// GO0 RESET.
pub(crate) fn cancel(drive: &mut Drive) {
    if drive.positioning.travel.take().is_some() {
        stop(drive);
    }
    (drive.positioning.is_referenced, drive.positioning.claims_position) = (false, true);
}

/// Watches the input that starts a travel, and the enable.
pub(super) fn watch(drive: &mut Drive, is_enabled: bool) {
    let level = drive.commands.contains(Commands::START_REFERENCING);
    if level & !std::mem::replace(&mut drive.positioning.start_level, level) {
        let kind = drive.parameters.get(P::ReferenceType);
        if is_enabled || !Travel::new(kind, false, false).needs_enable() {
            start(drive, drive.parameters.is_on(P::ReferenceToZeroPulse), false);
        }
    }
    let Some(mut travel) = drive.positioning.travel.take_if(|_| !is_enabled) else { return };
    let is_inhibited = drive.commands.contains(Commands::INHIBIT)
        || drive.safe_stop
        || drive.power != Power::Mains;
    if !travel.needs_enable() {
        take_point(drive, count(drive));
        drive.positioning.is_referenced = true;
    } else if !(travel.is_under_way() && is_inhibited) {
        travel.pause();
        drive.positioning.travel = Some(travel);
    } else if travel.is_awaited {
        fail(drive, Fault::REFERENCE_TRAVEL, "controller inhibit cut into a waiting GO0");
    }
    stop(drive);
}

/// One cycle of a travel, with the drive enabled.
pub(super) fn guide(drive: &mut Drive, mut travel: Travel, order: &Order) -> Guide {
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
    let search = |drive: &mut Drive, rpm: f64, way: f64| {
        (drive.positioning.is_following, drive.positioning.goal) = (false, None);
        Guide::Search(rpm.min(order.max_rpm) * way)
    };
    match next {
        Next::Fast(way) => return search(drive, fast, way),
        Next::Slow(way) => return search(drive, slow, way),
        Next::Failed(cause) => {
            drive.positioning.travel = None;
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
    let counts = [point.wrapping_add(shifted), count(drive)];
    drive.positioning.modulo.reference(&mut drive.variables, offset, counts);
    super::set_goal(drive, counts[0]);
}
