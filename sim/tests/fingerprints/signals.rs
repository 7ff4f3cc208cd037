//! Finds every signal of a rig, by trying each name that could be one.

use vdrive_sim::Rig;

/// The names that a drive had when `hashes.txt` was stored.
pub(crate) fn of_drives() -> Vec<String> {
    let words = "speed position current state fault power safe_stop machine_position jam \
        load_torque weight inertia slip pulse_rate s14 new_encoder inp4 inp5 led_green led_red \
        R L F2 DB00";
    let mut names: Vec<_> = words.split(' ').map(String::from).collect();
    let numbered = [("H", 1024), ("P", 1000), ("task", 4), ("PO", 11), ("PI", 11)];
    let terminals = [("DI", 28), ("DO", 28), ("AI", 3), ("AO", 3)];
    for (letters, count) in numbered.into_iter().chain(terminals) {
        names.extend((0..count).map(|number| format!("{letters}{number}")));
    }
    // The indices of the displays, which have no parameter number.
    names.extend((8300..8360).map(|index| index.to_string()));
    names.retain(|name| !["P886", "P896"].contains(&name.as_str()));
    names
}

/// The names of drives, machines, gantries, conveyors and parts, and those that the rigs here give
/// to sensors and to the points of I/O stations.
pub(crate) fn all() -> Vec<String> {
    let words = "P886 P896 mains position_mm position_deg speed_mm_s speed_deg_s mass payload \
        torque brake brake_torque brake_slips hard_stops skew_mm force skews parts lined_up \
        feeding delivered falls shears on front_mm timed_out \
        end estop_ok barrier late warm contactor lamp height recipe";
    of_drives().into_iter().chain(words.split(' ').map(String::from)).collect()
}

/// Leaves out the variables that only a program would change, which take most of the time to read.
pub(crate) fn without_programs() -> Vec<String> {
    let number = |name: &str| name.strip_prefix('H')?.parse::<u16>().ok();
    all().into_iter().filter(|name| !matches!(number(name), Some(3..473 | 561..))).collect()
}

/// The full names of those signals that `owner` has.
pub(crate) fn known(rig: &Rig, owner: &str, names: &[String]) -> Vec<String> {
    let names = names.iter().map(|name| format!("{owner}.{name}"));
    names.filter(|name| rig.select(&[name]).is_ok()).collect()
}
