//! Random rigs. `d1` is a MOVIDRIVE B, `d2` any drive that runs programs, and `d3` anything.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::any_of;

/// All that a rig may have signals or reasons of.
pub(super) const OWNERS: [&str; 11] =
    ["d1", "d2", "d3", "d4", "gw", "cab", "bridge", "belt", "pallet", "can", "line"];

const COMMON: &str = "
[[sbus]]
name = 'can'
[[rs485]]
name = 'line'
[[io]]
name = 'cab'
modbus = 0
inputs = ['late', 'warm']
outputs = ['contactor']
input_words = ['height']
initial = { contactor = 1 }
watchdog = '3 s'
";

const MOVIDRIVES: [&str; 5] = [
    "options = \\['dio11b'\\]\nparameters = \\{ P640 = 'unit-load', P710 = (0|0|50), P938 = [0-4] \\}",
    "parameters = \\{ P700 = 'cfc-ipos', P916 = '(linear|sine|jerk-limited)', P939 = [0-4] \\}",
    "parameters = \\{ P700 = 'cfc', P100 = 'ipos', P301 = 0, P730 = '(on|off)', P841 = 'on', P842 = [1-3] \\}",
    "parameters = \\{ P100 = 'fieldbus', P101 = 'fieldbus', P819 = (0|0\\.5|4), P831 = [0-7] \\}",
    "parameters = \\{ P100 = 'motor-pot', P603 = 'motor-pot-up', P604 = '(motor-pot-down|mains-on)', P520 = 2 \\}",
];

const SECOND_DRIVES: [&str; 5] = [
    "model = 'movidrive-b'\nparameters = \\{ P100 = 'sbus', P101 = 'sbus', P883 = (0|0\\.3|5), P836 = [0-7] \\}",
    "model = 'movidrive-b'\ntask3_rate = (1|3|7|20)\nparameters = \\{ P700 = 'cfc-ipos' \\}",
    "model = 'movidrive-b'\nmodule = '(positioning|table|modulo)'\nparameters = \\{ P819 = (0|6), P903 = 5 \\}",
    "model = 'movitrac-b'\nparameters = \\{ P100 = '(unipolar|sbus|motor-pot)', P115 = 0\\.(0|1) \\}",
    "model = 'movitrac-b'\npower = '(mains|24v|off)'",
];

const THIRD_DRIVES: [&str; 8] = [
    "model = 'movitrac-b'",
    "model = 'movitrac-b'\nrs485 = { bus = 'line', address = 3 }\ninputs = { DI01 = 1, DI03 = 1 }
     parameters = { P100 = 'rs485', P101 = 'rs485', P812 = 2.5 }",
    "model = 'movimot'\nrs485 = { bus = 'line', address = 3 }",
    "model = 'mqx'\nmodbus = 0\nrs485 = { bus = 'line' }
     [[drive]]\nname = 'd4'\nmodel = 'movimot'\nrs485 = { bus = 'line', address = 1 }",
    "model = 'movitrac-b'\nsbus = { bus = 'can', address = 3 }\ninputs = { DI01 = 1, DI03 = 1 }
     parameters = { P100 = 'sbus', P101 = 'sbus' }
     [[gateway]]\nname = 'gw'\nmodbus = 0\nsbus = 'can'\ndrives = ['d3']",
    "model = 'movidrive-b'\nsbus = { bus = 'can', address = 3 }\ninputs = { DI00 = 1, DI01 = 1, DI03 = 1 }
     parameters = { P880 = 'canopen', P886 = 3, P100 = 'sbus', P101 = 'sbus', P883 = 3 }",
    "model = 'movidrive-b'\nprofinet = 'eth1'",
    "model = 'movidrive-b'\nencoder_from = 'd1'\ninputs = { DI00 = 1, DI01 = 1, DI03 = 1 }
     options = ['drs11b']\nparameters = { P700 = 'cfc-sync' }",
];

const AXIS: &str = "machine = { gear = 10, wheel = '100 mm', friction = 0.05 }";
const HOIST: &str = "motor = { power = '3 kW', brake_release_time = 0.3, brake_closing_time = 0.05 }
    machine = { gear = 20, wheel = '0.2 m', mass = '100 kg', incline = '90 deg', travel = ['-1 m', '9 m'] }";
const GANTRY: &str =
    "[[gantry]]\nname = 'bridge'\ndrives = ['d1', 'd2']\nstiffness = 300\nmass = 50";
const CONVEYOR: &str = "[[conveyor]]\nname = 'belt'\ndrive = 'd1'\nlength = '2 m'\nat_end = 'sink'
    sensors = { end = '1.5 m' }\nsource = { length = '0.3 m', mass = 5, every = '4 s' }
    [[part]]\nname = 'pallet'\non = 'belt'\nfront = '1.4 m'\nlength = '0.5 m'";

/// The keys of `d1`, those of `d2`, and further tables.
const MACHINES: [[&str; 3]; 8] = [
    ["", "", ""],
    ["", "", ""],
    ["motor = { load_torque = 2, inertia = 0.02 }", "motor = { brake_torque = 0 }", ""],
    ["dc_link = { capacitance = '1 mF' }", "dc_link = { capacitance = '300 uF' }", ""],
    ["machine = { weight = 3, sensors = [{ input = 'DI02', from = 900, to = 9000 }] }", "", ""],
    [HOIST, "", ""],
    [AXIS, AXIS, GANTRY],
    [AXIS, "", CONVEYOR],
];

const WIRES: [&str; 9] = [
    "'d1.H1' = 'd2.H2'",
    "'d2.H3' = 'd1.H487 & 0x800'",
    "'d1.H4' = 'd1.H488 > 0'",
    "'d2.DI04' = 'd1.DO03'",
    "'d1.DI05' = 'time > 3456 ms'",
    "'d2.AI1' = 'd1.P014 - 25 + d1.P006'",
    "'d2.mains' = 'cab.contactor'",
    "'cab.height' = 'd1.speed'",
    "'cab.warm' = 'd1.P014 > 26 or d2.P008 < 500'",
];

/// A drive's inputs, and whether it is on the SBus.
fn connections(number: u8) -> impl Strategy<Value = String> {
    let inputs = any_of(&["DI00 = [01], DI01 = 1, DI03 = [01]", "DI00 = 1, DI01 = 1, DI03 = 1"]);
    (inputs, any::<bool>()).prop_map(move |(inputs, is_on_sbus)| {
        let sbus = format!("sbus = {{ bus = 'can', address = {number} }}");
        format!("modbus = 0\ninputs = {{ {inputs} }}\n{}", if is_on_sbus { &sbus } else { "" })
    })
}

pub(super) fn rig() -> impl Strategy<Value = String> {
    let drives = (any_of(&MOVIDRIVES), any_of(&SECOND_DRIVES), select(&THIRD_DRIVES[..]));
    let wires = prop_oneof![Just(Vec::new()), subsequence(&WIRES[..], 1..4)];
    (drives, [1, 2].map(connections), select(&MACHINES[..]), wires).prop_map(
        |((d1, d2, d3), [ports1, ports2], [machine1, machine2, tables], wires)| {
            format!(
                "{COMMON}\
                 [[drive]]\nname = 'd1'\nmodel = 'movidrive-b'\n{d1}\n{ports1}\n{machine1}\n\
                 [[drive]]\nname = 'd2'\n{d2}\n{ports2}\n{machine2}\n\
                 [[drive]]\nname = 'd3'\n{d3}\n{tables}\n[wires]\n{}\n",
                wires.join("\n")
            )
        },
    )
}
