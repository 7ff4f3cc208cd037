//! The files under `tests/formats`.

use std::path::{Path, PathBuf};

use vdrive_sim::Rig;

/// The same seven drives, as each version of the formats has them.
pub(crate) const PLANTS: [&str; 2] = ["v1/plant", "v2/plant"];

pub(crate) fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats").join(name)
}

/// Checks a rig at power-on against all that the release which made `plant` read from it.
#[track_caller]
pub(crate) fn check_values(rig: &Rig, plant: &str) {
    let text = std::fs::read_to_string(path(plant).join("values.txt")).unwrap();
    let lines: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).collect();
    assert!(lines.len() > 900);
    let holds = |line: &str| rig.condition(line).is_ok_and(|condition| condition.holds(rig));
    let wrong: Vec<_> = lines.into_iter().filter(|line| !holds(line)).collect();
    assert!(wrong.is_empty(), "these stored values have changed or gone: {wrong:#?}");
}

/// Checks that the plant's stored programs run, by what each makes of H5 = -55.
#[track_caller]
pub(crate) fn check_programs(rig: &Rig) {
    let condition = "big.H300 == -165 and head.H300 == -54 and small.H300 > 0 and belt.H1 > 1";
    let condition = rig.condition(condition).unwrap();
    assert!(condition.holds(rig), "{:?}", condition.actual(rig));
}
