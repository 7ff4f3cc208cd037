//! What a drive knows of its axis.

use crate::drive::Drive;
use crate::parameters::choices::PositionSource;
use crate::parameters::{H, P};
use crate::services::Parts;

/// Where a drive stands in its travel. Distances are increments of the shaft from its position, and
/// CW is positive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Travel {
    /// The distances to P921 and P920, while those count.
    pub to_software_limits: Option<[f64; 2]>,
    pub to_target: Option<f64>,
    /// Whether the axis is referenced, or `None` for a drive that is in no mode with IPOS.
    pub is_referenced: Option<bool>,
}

pub fn travel(drive: &Drive) -> Travel {
    let Parts { setup, parameters, .. } = drive.parts();
    let positions = setup.spec().has_encoder && parameters.is_positioning_mode();
    // Only the motor's encoder counts in increments of the shaft.
    let can_measure =
        positions && drive.parts().parameters.position_source() == PositionSource::Motor;
    let sign = if parameters.is_on(P::Reverse) { -1.0 } else { 1.0 };
    let distance_to = |count: i32| sign * f64::from(count.wrapping_sub(drive.position()));
    let limits = [P::SoftwareLimitCcw, P::SoftwareLimitCw].map(|row| parameters.get(row));
    let is_referenced = drive.parts().positioning.is_referenced();
    Travel {
        to_software_limits: (can_measure && is_referenced && limits != [0, 0])
            .then(|| limits.map(distance_to)),
        to_target: (can_measure && !drive.parts().positioning.is_referencing())
            .then(|| distance_to(drive.parts().variables.get(H::TARGET_POSITION))),
        is_referenced: positions.then_some(is_referenced),
    }
}
