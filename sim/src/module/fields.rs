//! The process data of the ready programs by their meaning, as signals and in `send`.

use vdrive_bus::device::Direction::{Input, Output};
use vdrive_core::Drive;
use vdrive_core::signal::Coding::{Long, Signed, Unsigned};
use vdrive_core::signal::{Definition, Field};
use vdrive_plant::Transmission;

use super::{Kind, Module, read};
use crate::units::Wanted;

const USER_UNITS: &str = "user units";
const CENTIDEGREES: &str = "0.01 deg";

// P870 and P873 give the control word and the status word. Each program has a `target` and a
// `position` that can be compared, beside the names that a trace shows.
static POSITIONING: [Definition; 8] = [
    Definition::of_program("target", (Output, 2), Long, USER_UNITS),
    Definition::of_program("speed", (Output, 4), Signed, "rpm"),
    Definition::of_program("ramp_up", (Output, 5), Unsigned, "ms"),
    Definition::of_program("ramp_down", (Output, 6), Unsigned, "ms"),
    Definition::of_program("position", (Input, 2), Long, USER_UNITS),
    Definition::of_program("speed", (Input, 4), Signed, "rpm"),
    Definition::of_program("active_current", (Input, 5), Signed, "%"),
    Definition::of_program("unit_load", (Input, 6), Signed, "%"),
];

static TABLE: [Definition; 6] = [
    Definition::of_program("entry", (Output, 2), Unsigned, ""),
    Definition::of_program("target", (Output, 2), Unsigned, ""),
    Definition::of_program("speed", (Output, 3), Signed, "rpm"),
    Definition::of_program("entry_reached", (Input, 2), Unsigned, ""),
    Definition::of_program("position", (Input, 2), Unsigned, ""),
    Definition::of_program("speed", (Input, 3), Signed, "rpm"),
];

static MODULO: [Definition; 5] = [
    Definition::of_program("target", (Output, 2), Unsigned, CENTIDEGREES),
    Definition::of_program("speed", (Output, 3), Signed, "rpm"),
    Definition::of_program("angle", (Input, 2), Unsigned, CENTIDEGREES),
    Definition::of_program("position", (Input, 2), Unsigned, CENTIDEGREES),
    Definition::of_program("speed", (Input, 3), Signed, "rpm"),
];

impl Module {
    pub(crate) fn fields(&self) -> &'static [Definition] {
        match self.kind {
            Kind::Positioning => &POSITIONING,
            Kind::Table => &TABLE,
            Kind::Modulo => &MODULO,
        }
    }
}

/// The unit in which a field counts. `is_corrected` is that of the drive's module.
pub(crate) fn unit_of(field: Field, drive: &Drive, is_corrected: bool) -> Wanted {
    let transmission = drive.setup().transmission.unwrap_or(Transmission::DIRECT);
    match field.unit() {
        USER_UNITS => user_unit(drive, is_corrected).unwrap_or("".into()),
        CENTIDEGREES => Wanted::from("deg").in_steps_of(0.01),
        symbol => Wanted::of_machine(symbol, transmission).counted(drive.counts_per_increment()),
    }
}

/// `None` without a machine that has real units, and while H0 or H1 gives no scale.
fn user_unit(drive: &Drive, is_corrected: bool) -> Option<Wanted> {
    let transmission = drive.setup().transmission?;
    let [counts, units, one_in] = ["H0", "H1", "H2"].map(|name| read(drive, name) as f64);
    let correction = if is_corrected && one_in != 0.0 { 1.0 + 1.0 / one_in } else { 1.0 };
    let mut size =
        transmission.to_units(counts / units * correction / drive.counts_per_increment());
    if is_corrected {
        // H0 to H2 only come near the rig's `user_unit`, which is a round number.
        size = format!("{size:.5e}").parse().ok()?;
    }
    (size.is_finite() && size > 0.0).then(|| Wanted::from(transmission.unit()).in_steps_of(size))
}
