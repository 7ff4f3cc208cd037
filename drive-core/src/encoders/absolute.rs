//! The faults of the absolute encoder at X62.

use crate::drive::Drive;
use crate::faults::Fault;
use crate::parameters::P;
use crate::parameters::choices::PositionSource;
use crate::supervision::fail;

/// The rate of code 0 in P956. Each further code doubles it.
const LOWEST_BITRATE: i32 = 125_000;

/// One cycle.
pub(super) fn watch(drive: &mut Drive) {
    watch_range(drive);
    if let Some(cause) = mismatch(drive)
        && !drive.faults.is_locked()
        && drive.fault() != Fault::ABSOLUTE_ENCODER.number()
    {
        fail(drive, Fault::ABSOLUTE_ENCODER, cause);
    }
}

/// The setting that does not suit the encoder. That it gives F93 is assumed.
fn mismatch(drive: &Drive) -> Option<&'static str> {
    let (parameters, interface) = (&drive.parameters, drive.setup.absolute_encoder.interface);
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

/// F92, which the modulo function switches off (IPOSplus manual 6.7.1). It comes once, as the
/// encoder leaves its range, so that the axis can be driven back after a reset (assumed).
fn watch_range(drive: &mut Drive) {
    let Some([first, last]) = drive.setup.absolute_encoder.range else { return };
    let count = drive.encoders.channel(PositionSource::Absolute).raw_count();
    let is_outside = !(first..=last).contains(&count) && !drive.parameters.is_on(P::Modulo);
    let was_outside = std::mem::replace(&mut drive.encoders.is_out_of_range, is_outside);
    if is_outside && !was_outside {
        fail(drive, Fault::ABSOLUTE_RANGE, "the absolute encoder has left its operating range");
    }
}
