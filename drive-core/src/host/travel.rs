//! The commands GO0, GOA, GOR and ASTOP (IPOSplus manual 23.6 and 23.9.1).

use vdrive_ipos::keywords::{AxisStop, ReferenceMode, WaitMode};
use vdrive_ipos::{ProgramError, Progress, Target, Var};

use super::memory;
use crate::codes::commands::Commands;
use crate::parameters::{H, Memory};
use crate::parts::positioning::{LOST_MOVE, Positioning};
use crate::services::{Parts, axis, status};

/// Finishes a command, or keeps it waiting. "In position" is updated first, since the next line of
/// the program may ask for it (IPOSplus manual 23.6.2).
fn until(parts: &mut Parts, is_done: bool) -> Result<Progress, ProgramError> {
    status::refresh_position_bits(parts);
    Ok(if is_done { Progress::Done } else { Progress::Busy })
}

/// Ends the command with a warning that names its line.
fn warn(parts: &mut Parts, cause: &'static str) -> Result<Progress, ProgramError> {
    status::refresh_position_bits(parts);
    Err(ProgramError::Silent(cause))
}

/// Executes GOA or GOR. `origin` is what the target counts from: 0, or for GOR the target in H492
/// (IPOSplus manual 23.6.2).
pub(super) fn go(
    parts: &mut Parts,
    wait_mode: WaitMode,
    target: Target,
    origin: i32,
    is_new: bool,
) -> Result<Progress, ProgramError> {
    if is_new {
        let distance = match target {
            Target::Constant(distance) => distance,
            Target::Var(var) => memory::read(parts, var),
            Target::Indirect(var) => memory::read(
                parts,
                Var::new(memory::read(parts, var)).ok_or(ProgramError::BAD_VARIABLE)?,
            ),
        };
        let taken = axis::call(parts, |positioning, context| {
            positioning.go(context, origin.wrapping_add(distance))
        });
        // A lost move with WAIT waits for the end of the reference travel, and gets its warning
        // then.
        let waits_in_vain = taken == Err(LOST_MOVE) && wait_mode != WaitMode::NoWait;
        parts.positioning.set_awaits_lost_move(waits_in_vain);
        if let Err(cause) = taken
            && !waits_in_vain
        {
            return warn(parts, cause);
        }
    }
    let is_done = wait_mode == WaitMode::NoWait || axis::is_in_position(parts);
    if is_done && parts.positioning.awaits_lost_move() {
        parts.positioning.set_awaits_lost_move(false);
        return warn(parts, LOST_MOVE);
    }
    until(parts, is_done)
}

pub(super) fn reference(
    parts: &mut Parts,
    how: ReferenceMode,
    is_new: bool,
) -> Result<Progress, ProgramError> {
    use ReferenceMode::*;
    let is_conditional =
        matches!(how, IfNeededWaitPulse | IfNeededPulse | IfNeededWaitCam | IfNeededCam);
    let waits = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededWaitCam | WaitCam);
    let to_pulse = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededPulse | Pulse);
    // Programs give the command in a loop, so a travel that is under way is assumed to go on.
    let state = &parts.positioning;
    let starts = is_new && state.travel().is_none() && !(is_conditional && state.is_referenced());
    if how == Reset {
        axis::call(parts, Positioning::cancel_reference);
    } else if starts {
        axis::call(parts, |positioning, context| {
            positioning.start_referencing(context, to_pulse, waits)
        })
        .map_err(ProgramError::Silent)?;
    } else if waits {
        parts.positioning.await_travel();
    }
    // After F39 the program stays at this command (IPOSplus manual 23.6.1), although an absolute
    // encoder is referenced again.
    let state = &parts.positioning;
    let is_done = state.is_referenced() && (is_new || !state.was_broken_off());
    until(parts, !waits || is_done)
}

pub(super) fn stop(
    parts: &mut Parts,
    how: AxisStop,
    pull: Option<f64>,
) -> Result<Progress, ProgramError> {
    let [rapid, hold] = [Commands::RAPID_STOP, Commands::HOLD].map(|stop| stop.bits() as i32);
    let word = parts.variables.get(H::CONTROL);
    let mut drifts = false;
    let word = match how {
        AxisStop::Rapid => word | rapid,
        AxisStop::Hold => word | hold,
        AxisStop::Enable => word & !(rapid | hold),
        AxisStop::AtPosition if !parts.parameters.is_positioning_mode() => {
            return Err(ProgramError::Silent(
                "nothing is stopped, since P700 is no mode with IPOS",
            ));
        }
        // AS_PSTOP does not finish during a fault (IPOSplus manual 17.3.1).
        AxisStop::AtPosition if parts.faults.is_locked() => return Ok(Progress::Busy),
        AxisStop::AtPosition => {
            if parts.positioning.travel().is_none() {
                drifts = axis::call(parts, |positioning, context| {
                    positioning.stop_by_program(context, pull)
                });
            }
            word
        }
    };
    parts.variables.set(H::CONTROL, word, Memory::Ram);
    parts.positioning.set_claims_position(how == AxisStop::Rapid);
    if drifts {
        return warn(
            parts,
            "the loaded axis drifts, since AS_PSTOP is given cyclically; give it once",
        );
    }
    until(parts, true)
}
