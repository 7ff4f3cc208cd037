//! For each kind of input, a function that takes any bytes and panics if vdrive mishandles them.
//!
//! The seeded tests beside this folder and the fuzzer in `fuzz/` share them.

mod canopen;
mod captures;
mod drive;
mod ethernet_ip;
mod files;
pub(crate) mod mutation;
mod parameters;
mod profinet;
mod programs;
pub(crate) mod rigs;
mod wire;

#[derive(Debug)]
pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) run: fn(&[u8]),
    /// Sound inputs, to start from.
    pub(crate) samples: fn() -> Vec<Vec<u8>>,
}

const fn target(name: &'static str, run: fn(&[u8]), samples: fn() -> Vec<Vec<u8>>) -> Target {
    Target { name, run, samples }
}

pub(crate) const TARGETS: [Target; 23] = [
    target("compiler", programs::compiler, programs::compiler_samples),
    target("assembler", programs::assembler, programs::assembler_samples),
    target("rs485", wire::rs485, wire::rs485_samples),
    target("sbus", wire::sbus, wire::sbus_samples),
    target("canopen", canopen::run, canopen::samples),
    target("socketcand", wire::socketcand, wire::socketcand_samples),
    target("slcan", wire::slcan, wire::slcan_samples),
    target("modbus", wire::modbus, wire::modbus_samples),
    target("ethernet_ip", ethernet_ip::packets, ethernet_ip::packet_samples),
    target("eds", ethernet_ip::eds, ethernet_ip::eds_samples),
    target("profinet", profinet::frames, profinet::frame_samples),
    target("gsdml", profinet::gsdml, profinet::gsdml_samples),
    target("capture_log", captures::run, captures::log_samples),
    target("capture_packets", captures::run, captures::packet_samples),
    target("rig", files::rig, files::rig_samples),
    target("parameter_file", parameters::file, parameters::file_samples),
    target("parameter_list", parameters::list, parameters::list_samples),
    target("scenario", files::scenario, files::scenario_samples),
    target("condition", files::condition, files::condition_samples),
    target("injection", files::injection, files::injection_samples),
    target("state", files::state, files::state_samples),
    target("recording", files::recording, files::recording_samples),
    target("drive", drive::run, drive::samples),
];

pub(crate) fn named(name: &str) -> &'static Target {
    TARGETS.iter().find(|target| target.name == name).expect("there is no such target")
}

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}
