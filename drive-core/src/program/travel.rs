//! GO0, GOA, GOR and ASTOP.

use vdrive_ipos::keywords::{AxisStop, ReferenceMode, WaitMode};
use vdrive_ipos::{Host, ProgramError, Progress, Target, Var};

use crate::control::Commands;
use crate::drive::Drive;
use crate::parameters::Memory;
use crate::positioning::{self, LOST_MOVE, referencing};
use crate::status;
use crate::variables::H;

/// The next line of the program may ask what the command has changed.
fn until(drive: &mut Drive, is_done: bool) -> Result<Progress, ProgramError> {
    status::refresh_position_bits(drive);
    Ok(if is_done { Progress::Done } else { Progress::Busy })
}

/// Ends the command with a warning that names its line.
fn warn(drive: &mut Drive, cause: &'static str) -> Result<Progress, ProgramError> {
    status::refresh_position_bits(drive);
    Err(ProgramError::Silent(cause))
}

/// `origin` is what the target counts from.
pub(super) fn go(
    drive: &mut Drive,
    (wait_mode, target): (WaitMode, Target),
    origin: i32,
    is_new: bool,
) -> Result<Progress, ProgramError> {
    if is_new {
        let distance = match target {
            Target::Constant(distance) => distance,
            Target::Var(var) => drive.read(var),
            Target::Indirect(var) => {
                drive.read(Var::new(drive.read(var)).ok_or(ProgramError::BAD_VARIABLE)?)
            }
        };
        let taken = positioning::go(drive, origin.wrapping_add(distance));
        // A lost move waits for the end of the reference travel, and is told when it returns.
        let waits_in_vain = taken == Err(LOST_MOVE) && wait_mode != WaitMode::NoWait;
        drive.positioning.awaits_lost_move = waits_in_vain;
        if let Err(cause) = taken
            && !waits_in_vain
        {
            return warn(drive, cause);
        }
    }
    let is_done = wait_mode == WaitMode::NoWait || positioning::is_in_position(drive);
    if is_done && std::mem::take(&mut drive.positioning.awaits_lost_move) {
        return warn(drive, LOST_MOVE);
    }
    until(drive, is_done)
}

pub(super) fn reference(
    drive: &mut Drive,
    how: ReferenceMode,
    is_new: bool,
) -> Result<Progress, ProgramError> {
    use ReferenceMode::*;
    let is_conditional =
        matches!(how, IfNeededWaitPulse | IfNeededPulse | IfNeededWaitCam | IfNeededCam);
    let waits = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededWaitCam | WaitCam);
    let to_pulse = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededPulse | Pulse);
    // Programs give the command in a loop, so a travel that is under way goes on.
    let state = &drive.positioning;
    let starts = is_new && state.travel.is_none() && !(is_conditional && state.is_referenced);
    if how == Reset {
        referencing::cancel(drive);
    } else if starts {
        referencing::start(drive, to_pulse, waits).map_err(ProgramError::Silent)?;
    } else if let Some(travel) = &mut drive.positioning.travel {
        travel.is_awaited |= waits;
    }
    // After F39 the program stays here, though an absolute encoder is referenced again (23.6.1).
    let state = &drive.positioning;
    let is_done = state.is_referenced && (is_new || !state.was_broken_off);
    until(drive, !waits || is_done)
}

pub(super) fn stop(drive: &mut Drive, how: AxisStop) -> Result<Progress, ProgramError> {
    let [rapid, hold] = [Commands::RAPID_STOP, Commands::HOLD].map(|stop| stop.bits() as i32);
    let word = drive.variables.get(H::CONTROL);
    let mut drifts = false;
    let word = match how {
        AxisStop::Rapid => word | rapid,
        AxisStop::Hold => word | hold,
        AxisStop::Enable => word & !(rapid | hold),
        AxisStop::AtPosition if !positioning::is_in_mode(&drive.parameters) => {
            return Err(ProgramError::Silent(
                "nothing is stopped, since P700 is no mode with IPOS",
            ));
        }
        AxisStop::AtPosition if drive.faults.is_locked() => return Ok(Progress::Busy),
        AxisStop::AtPosition => {
            if drive.positioning.travel.is_none() {
                drifts = positioning::stop_by_program(drive);
            }
            word
        }
    };
    drive.variables.set(H::CONTROL, word, Memory::Ram);
    drive.positioning.claims_position = how == AxisStop::Rapid;
    if drifts {
        return warn(
            drive,
            "the loaded axis drifts, since AS_PSTOP is given cyclically; give it once",
        );
    }
    until(drive, true)
}
