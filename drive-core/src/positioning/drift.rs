//! The positioning stop of a program, under which a loaded axis drifts if it is given cyclically.
//!
//! At standstill the stop makes the actual position the target, and so keeps whatever the load has
//! gained (IPOSplus manual 17.3.1). Our speed loop is ideal and gives no way, so the rate is assumed.

use super::{count, set_goal, source, stop};
use crate::drive::Drive;
use crate::parameters::P;

/// Stops that are at most this far apart count as cyclic.
const LONGEST_GAP_MS: u64 = 1000;
/// The time in which the load gains one step of the encoder.
const STEP_MS: u64 = 100;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Drift {
    /// `None` once a travel command has followed that stop.
    last_stop_ms: Option<u64>,
    next_step_ms: u64,
}

/// One step of the encoder in the way that the weight pulls, or 0 if friction holds it.
fn pull(drive: &Drive) -> i32 {
    let Some(pull) = drive.encoders.pull else { return 0 };
    let step = drive.encoders.channel(source(drive)).resolution();
    let counts_down = (pull < 0.0) != drive.parameters.is_on(P::Reverse);
    if counts_down { -step } else { step }
}

/// ASTOP TARGET POSITION. True if the axis drifts by it.
pub(crate) fn stop_by_program(drive: &mut Drive) -> bool {
    let (now_ms, pull) = (drive.time_ms(), pull(drive));
    let state = &mut drive.positioning;
    let last_ms = state.drift.last_stop_ms.replace(now_ms);
    let is_cyclic = last_ms.is_some_and(|last_ms| now_ms - last_ms <= LONGEST_GAP_MS);
    if !is_cyclic || !state.is_following || pull == 0 {
        state.drift.next_step_ms = now_ms + STEP_MS;
        stop(drive);
    } else if !state.follower.profile.is_standing() {
        stop(drive);
    } else if now_ms >= state.drift.next_step_ms {
        state.drift.next_step_ms = now_ms + STEP_MS;
        set_goal(drive, count(drive).wrapping_add(pull));
        return true;
    }
    false
}
