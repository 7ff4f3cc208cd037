//! Which ramp a drive follows.

use std::fmt;

use crate::codes::commands::Commands;
use crate::drive::Drive;
use crate::parameters::{P, Param};
use crate::types::state::{Demand, State, Stop};

/// A ramp, as its time for 3000 rpm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ramp {
    /// `None` for the ramp in the process data.
    param: Option<Param>,
    pub ms: u32,
    /// It shapes a travel to a position.
    pub is_positioning: bool,
}

/// Prints like `P130 (Ramp t11 up CW, set 1)`.
impl fmt::Display for Ramp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.param {
            Some(param) => write!(f, "{param} ({})", param.name()),
            None => f.write_str("the ramp in the PO data"),
        }
    }
}

/// The ramp on which the speed moves away from 0, or else towards it. It follows the choice of
/// `Motion::follow_ramp`, and is `None` while no ramp leads the motor.
pub fn ramp_in_force(drive: &Drive, is_speeding_up: bool) -> Option<Ramp> {
    let parts = drive.parts();
    let (parameters, command) = (&parts.parameters, &parts.motion_command);
    if !parts.motion.is_driving() || drive.state() == State::TorqueControl {
        return None;
    }
    let is_positioning = drive.state() == State::Technology && command.demand == Demand::Run;
    let row = match command.demand {
        Demand::Stop(Stop::Immediate) => return None,
        Demand::Stop(Stop::Rapid) => P::StopRamp,
        Demand::Stop(Stop::Emergency) => P::EmergencyRamp,
        _ if drive.state() == State::Referencing => P::StopRamp,
        _ if is_positioning => P::PositionRamp,
        _ => {
            if let Some(ms) = command.ramp_ms {
                return Some(Ramp { param: None, ms: ms.into(), is_positioning });
            }
            speed_ramp(command.commands, parts.motion.ramp_rpm(), is_speeding_up)
        }
    };
    // Only a linear travel brakes on P912.
    let is_braking = is_positioning && !is_speeding_up && parameters.get(P::RampType) == 0;
    let param = if is_braking { row.at(1) } else { parameters.active(row) };
    Some(Ramp { param: Some(param), ms: parameters.raw(param).unsigned_abs(), is_positioning })
}

fn speed_ramp(commands: Commands, rpm: f64, is_speeding_up: bool) -> P {
    if commands.contains(Commands::RAMP_SET) {
        return P::SecondRamp;
    }
    match (rpm >= 0.0, is_speeding_up) {
        (true, true) => P::RampUpCw,
        (true, false) => P::RampDownCw,
        (false, true) => P::RampUpCcw,
        (false, false) => P::RampDownCcw,
    }
}
