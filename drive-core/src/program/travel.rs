//! GO0, GOA, GOR and ASTOP.

use vdrive_ipos::keywords::{AxisStop, Patience, Referencing};
use vdrive_ipos::{Mishap, Progress, Target, Unit, Var};

use crate::control::Commands;
use crate::drive::Drive;
use crate::parameters::Memory;
use crate::positioning::{self, NEEDS_MODE, referencing};
use crate::status;
use crate::variables::H;

/// The next line of the program may ask what the command has changed.
fn until(drive: &mut Drive, is_done: bool) -> Result<Progress, Mishap> {
    status::refresh_position_bits(drive);
    Ok(if is_done { Progress::Done } else { Progress::Busy })
}

/// `origin` is what the target counts from.
pub(super) fn go(
    drive: &mut Drive,
    (patience, target): (Patience, Target),
    origin: i32,
    is_new: bool,
) -> Result<Progress, Mishap> {
    if is_new {
        let distance = match target {
            Target::Constant(distance) => distance,
            Target::Var(var) => drive.read(var),
            Target::Indirect(var) => {
                drive.read(Var::new(drive.read(var)).ok_or(Mishap::BAD_VARIABLE)?)
            }
        };
        if !positioning::go(drive, origin.wrapping_add(distance)) {
            return Err(Mishap::Silent(NEEDS_MODE));
        }
    }
    until(drive, patience == Patience::NoWait || positioning::is_in_position(drive))
}

pub(super) fn reference(
    drive: &mut Drive,
    how: Referencing,
    is_new: bool,
) -> Result<Progress, Mishap> {
    use Referencing::*;
    let is_conditional =
        matches!(how, IfNeededWaitPulse | IfNeededPulse | IfNeededWaitCam | IfNeededCam);
    let waits = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededWaitCam | WaitCam);
    let to_pulse = matches!(how, IfNeededWaitPulse | WaitPulse | IfNeededPulse | Pulse);
    // Programs give the command in a loop, so a travel that is under way goes on.
    let state = &drive.positioning;
    let starts = is_new && state.travel.is_none() && !(is_conditional && state.is_referenced);
    if how == Reset {
        referencing::cancel(drive);
    } else if starts && !referencing::start(drive, to_pulse, waits) {
        return Err(Mishap::Silent(NEEDS_MODE));
    }
    until(drive, !waits || drive.positioning.is_referenced)
}

pub(super) fn stop(drive: &mut Drive, how: AxisStop) -> Result<Progress, Mishap> {
    let [rapid, hold] = [Commands::RAPID_STOP, Commands::HOLD].map(|stop| stop.bits() as i32);
    let word = drive.variables.get(H::CONTROL);
    let word = match how {
        AxisStop::Rapid => word | rapid,
        AxisStop::Hold => word | hold,
        AxisStop::Enable => word & !(rapid | hold),
        AxisStop::AtPosition if !positioning::is_in_mode(&drive.parameters) => {
            return Err(Mishap::Silent("nothing is stopped, since P700 is no mode with IPOS"));
        }
        AxisStop::AtPosition if drive.faults.is_locked() => return Ok(Progress::Busy),
        AxisStop::AtPosition => {
            if drive.positioning.travel.is_none() {
                positioning::stop(drive);
            }
            word
        }
    };
    drive.variables.set(H::CONTROL, word, Memory::Ram);
    drive.positioning.claims_position = how == AxisStop::Rapid;
    until(drive, true)
}
