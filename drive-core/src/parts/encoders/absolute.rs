//! The settings that the absolute encoder at X62 needs.

use crate::model::LoadEncoder;
use crate::parameters::{P, Parameters};

/// The bit rate for code 0 in P956. Each further code doubles it (IPOSplus manual 12.6.7).
const LOWEST_BITRATE: i32 = 125_000;

/// Names the setting that does not suit the encoder, if there is one. That it gives F93 is assumed.
pub(crate) fn mismatch(encoder: &LoadEncoder, parameters: &Parameters) -> Option<&'static str> {
    let interface = encoder.interface;
    let bitrate = f64::from(LOWEST_BITRATE << parameters.get(P::CanEncoderRate));
    if interface.kind.is_some_and(|kind| kind != parameters.number(P::AbsoluteKind)) {
        Some("P950 is not the `type` of the rig's absolute encoder")
    } else if interface
        .max_clock_percent
        .is_some_and(|max| parameters.number(P::AbsoluteClock) > max)
    {
        Some("P952 is above the `max_clock` of the rig's absolute encoder")
    } else if interface.bitrate.is_some_and(|own| own != bitrate) {
        Some("P956 is not the `bitrate` of the rig's absolute encoder")
    } else {
        None
    }
}
