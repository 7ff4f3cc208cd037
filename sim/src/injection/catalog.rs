//! The injections that a target can have without a value that someone has to choose.

use vdrive_core::{injected, view};

use super::kinds::bus_title;
use super::parse;
use crate::runtime::Runtime;

const OF_DRIVES: [&str; 6] =
    ["power-loss", "power-loss 24v", "jam", "brake-failure", "brake-seized", "resistor-failure"];
const OF_DEVICES: [&str; 3] = ["cut", "mute", "plc-stop"];
const OF_BUSES: [&str; 5] = ["drop", "duplicate", "corrupt", "error-passive", "bus-off"];
const OF_SIGNALS: [&str; 2] = ["broken", "stuck 1"];

/// `fault N` for each fault of the drive with this name.
pub(crate) fn faults(runtime: &Runtime, name: &str) -> Vec<String> {
    let model = runtime.directory.find_drive(name).map(|drive| drive.setup.model);
    let faults = model.into_iter().flat_map(view::possible_faults);
    faults.map(|(number, _)| format!("fault {number}")).collect()
}

/// An `unplug` for each bus of the device with this name.
pub(crate) fn unplugs(runtime: &Runtime, name: &str) -> Vec<String> {
    let directory = &runtime.directory;
    let buses = directory.find_device(name).map(|it| directory.buses_of(it)).unwrap_or_default();
    if buses.len() == 1 {
        return vec!["unplug".to_owned()];
    }
    buses.into_iter().map(|bus| format!("unplug {}", bus_title(directory, bus))).collect()
}

/// Every kind that the drive, gateway, I/O station, bus or signal with this name takes.
pub(crate) fn kinds(runtime: &Runtime, name: &str) -> Vec<String> {
    let mut kinds = faults(runtime, name);
    kinds.extend(OF_DRIVES.map(String::from));
    kinds.extend(injected::ENCODERS.map(|encoder| format!("encoder-failure {encoder}")));
    kinds.extend(unplugs(runtime, name));
    kinds.extend(OF_DEVICES.into_iter().chain(OF_BUSES).chain(OF_SIGNALS).map(String::from));
    kinds.retain(|kind| parse(runtime, &format!("{name} {kind}")).is_ok());
    kinds
}
