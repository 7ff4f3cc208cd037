//! The parameters that real drives have and vdrive has not, so that they can be told from typing
//! errors. No parameter list of the B series was at hand, so all of this is assumed.

use super::catalog::{Catalog, Models};

const MDX: Models = Models::MDX;
const MC07: Models = Models::MC07;
const BOTH: Models = Models::INVERTERS;

/// The first and the last number of a group, its models, and what it is for.
const LACKING: &[(u16, u16, Models, &str)] = &[
    (18, 19, MDX, "KTY utilisation"),
    (37, 37, MDX, "Level of DI07"),
    (54, 55, MDX, "Levels of DO04 and DO05"),
    (59, 59, BOTH, "Output levels"),
    (77, 77, MC07, "Firmware of the keypad"),
    (78, 79, MDX, "Technology function and unit variant"),
    (102, 102, BOTH, "Frequency scaling"),
    (103, 104, MC07, "Reference of the frequency and analog inputs"),
    (105, 105, BOTH, "Response to a broken wire at AI1"),
    (106, 109, MC07, "Characteristic of FI1"),
    (116, 119, MC07, "Characteristic of AI1"),
    (121, 122, MC07, "Setpoint control of the keypad"),
    (126, 129, MC07, "Characteristic of AI2"),
    (139, 139, BOTH, "Ramp monitoring, set 1"),
    (149, 149, BOTH, "Ramp monitoring, set 2"),
    (163, 165, MC07, "Fixed setpoints of the PI controller, set 1"),
    (173, 175, MC07, "Fixed setpoints of the PI controller, set 2"),
    (233, 234, MDX, "DRS encoder pulses"),
    (250, 255, MC07, "PI controller"),
    (261, 262, MDX, "PID cycle time and interruption"),
    (273, 273, MDX, "PID setpoint time constant"),
    (305, 305, MDX, "Maximum rated current"),
    (325, 325, MC07, "No-load damping"),
    (344, 344, MDX, "Interval for motor protection"),
    (345, 346, BOTH, "Rated current for UL monitoring"),
    (347, 347, MDX, "Motor cable length"),
    (450, 451, MC07, "Reference signal of the PI controller"),
    (504, 505, MDX, "Encoder monitoring"),
    (516, 516, MDX, "DRS encoder monitoring"),
    (522, 522, MDX, "Phase failure monitoring"),
    (530, 531, MDX, "Type of the motor's temperature sensor"),
    (540, 545, BOTH, "Responses to gear unit and motor monitoring"),
    (549, 549, BOTH, "Response to brake wear"),
    (550, 557, MDX, "DCS safety monitor"),
    (560, 567, BOTH, "Current limit of an Ex-e motor"),
    (646, 649, MC07, "Characteristic of AO1"),
    (702, 702, MDX, "Motor category"),
    (703, 703, MC07, "Control dynamics"),
    (760, 760, BOTH, "Lock of the RUN and STOP keys"),
    (770, 770, BOTH, "Energy saving"),
    (780, 785, MDX, "Ethernet settings"),
    (800, 801, BOTH, "Menu and language of the keypad"),
    (805, 805, MC07, "Rated mains voltage"),
    (806, 807, MC07, "Copy by the keypad"),
    (808, 809, MC07, "24 V output and IPOS enable"),
    (852, 852, BOTH, "Unit of the user display"),
    (853, 853, MC07, "User display on the keypad"),
    (864, 864, MDX, "PWM frequency in CFC and servo modes"),
    (877, 877, MDX, "Process data layout on DeviceNet"),
    (886, 886, MC07, "CANopen node"),
    (887, 887, MDX, "Synchronisation with an external controller"),
    (889, 889, MDX, "SBus 1 parameter channel 2"),
    (899, 899, MDX, "SBus 2 parameter channel 2"),
    (938, 939, MC07, "Task speeds"),
];

fn group(number: u16) -> Option<(Models, &'static str)> {
    let found = LACKING.iter().find(|group| (group.0..=group.1).contains(&number));
    found.map(|&(_, _, models, name)| (models, name))
}

/// What the parameter is for, on whichever model has it.
pub(crate) fn name(number: u16) -> Option<&'static str> {
    group(number).map(|(_, name)| name)
}

pub(crate) fn name_on(catalog: &Catalog, number: u16) -> Option<&'static str> {
    group(number).filter(|&(models, _)| catalog.is_in(models)).map(|(_, name)| name)
}
