//! Every fault number, with its name and response. The list for MOVIDRIVE B is second-hand, and
//! most of that for MOVITRAC B is assumed.

use std::fmt;

use crate::parameters::choices::Response::{self, *};
use crate::parameters::{Catalog, Models, P};

/// A fault number that is in the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fault(u8);

impl Fault {
    pub(crate) const OVERVOLTAGE: Self = Self(7);
    pub(crate) const SPEED_MONITORING: Self = Self(8);
    pub(crate) const IPOS_ILLEGAL: Self = Self(10);
    pub(crate) const CONTROL_SOURCE: Self = Self(13);
    pub(crate) const ENCODER: Self = Self(14);
    pub(crate) const EXTERNAL: Self = Self(26);
    pub(crate) const LIMITS_MISSING: Self = Self(27);
    pub(crate) const FIELDBUS_TIMEOUT: Self = Self(28);
    pub(crate) const LIMIT_HIT: Self = Self(29);
    pub(crate) const EMERGENCY_STOP_TIMEOUT: Self = Self(30);
    pub(crate) const THERMISTOR: Self = Self(31);
    pub(crate) const IPOS_INDEX: Self = Self(32);
    pub(crate) const SETPOINT_SOURCE: Self = Self(33);
    pub(crate) const RAMP_TIMEOUT: Self = Self(34);
    pub(crate) const REFERENCE_TRAVEL: Self = Self(39);
    pub(crate) const LAG: Self = Self(42);
    pub(crate) const RS485_TIMEOUT: Self = Self(43);
    pub(crate) const WATCHDOG: Self = Self(41);
    pub(crate) const UNIT_OVERLOAD: Self = Self(44);
    pub(crate) const SBUS2_TIMEOUT: Self = Self(46);
    pub(crate) const SBUS_TIMEOUT: Self = Self(47);
    pub(crate) const DRS_HARDWARE: Self = Self(48);
    pub(crate) const IPOS_CONTROL_WORD: Self = Self(77);
    pub(crate) const SOFTWARE_LIMIT: Self = Self(78);
    pub(crate) const MOTOR_OVERLOAD: Self = Self(84);
    pub(crate) const STATION_GONE: Self = Self(91);
    pub(crate) const ABSOLUTE_RANGE: Self = Self(92);
    pub(crate) const ABSOLUTE_ENCODER: Self = Self(93);
    pub(crate) const RAMP_CALCULATION: Self = Self(99);
    pub(crate) const VIBRATION_WARNING: Self = Self(100);
    pub(crate) const VIBRATION_FAULT: Self = Self(101);
    pub(crate) const OIL_WARNING: Self = Self(102);
    pub(crate) const OIL_FAULT: Self = Self(103);
    pub(crate) const OIL_TEMPERATURE: Self = Self(104);
    pub(crate) const OIL_NOT_READY: Self = Self(105);
    pub(crate) const BRAKE_WEAR: Self = Self(106);
    pub(crate) const BEHIND_GATEWAY: Self = Self(111);
    pub(crate) const INTERRUPTED: Self = Self(123);
}

/// What decides the response to a fault.
#[derive(Debug, Clone, Copy)]
pub(crate) enum ResponseSource {
    Always(Response),
    /// The response holds until a program sets another with SETFR (IPOSplus manual 23.8.3).
    Initially(Response),
    SetBy(P),
}

use ResponseSource::{Always, Initially, SetBy};

const INVERTERS: Models = Models::INVERTERS;
/// The fault exists only on the models that list it as their own.
const OTHERS: Models = Models::empty();
const MDX: Models = Models::MDX;
const OFF: ResponseSource = Always(ImmediateFault);
const EMERGENCY: ResponseSource = Always(EmergencyFault);

const LIST: &[(u8, &str, ResponseSource, Models)] = &[
    (1, "overcurrent", OFF, INVERTERS),
    (3, "earth fault", OFF, INVERTERS),
    (4, "brake chopper", OFF, INVERTERS),
    (6, "mains phase failure", OFF, INVERTERS),
    (7, "DC link overvoltage", OFF, INVERTERS),
    (8, "speed monitoring", Initially(ImmediateFault), INVERTERS),
    (9, "not commissioned", OFF, INVERTERS),
    (10, "illegal IPOS command", EMERGENCY, INVERTERS),
    (11, "overtemperature", Initially(EmergencyFault), INVERTERS),
    (13, "control source", OFF, MDX),
    (14, "encoder", OFF, MDX),
    (17, "CPU", OFF, INVERTERS),
    (18, "CPU", OFF, INVERTERS),
    (19, "CPU", OFF, INVERTERS),
    (20, "CPU", OFF, INVERTERS),
    (21, "CPU", OFF, INVERTERS),
    (22, "CPU", OFF, INVERTERS),
    (23, "CPU", OFF, INVERTERS),
    (24, "CPU", OFF, INVERTERS),
    (25, "EEPROM", Always(RapidFault), INVERTERS),
    (26, "external fault", SetBy(P::ExternalResponse), INVERTERS),
    (27, "limit switches missing", EMERGENCY, MDX),
    // A MOVITRAC B with a fieldbus card needs this fault too.
    (28, "fieldbus timeout", SetBy(P::FieldbusResponse), INVERTERS),
    (29, "limit switch hit", EMERGENCY, MDX),
    (30, "emergency stop timeout", OFF, MDX),
    (31, "TF/TH tripped", SetBy(P::ThermistorResponse), INVERTERS),
    (32, "IPOS index overflow", EMERGENCY, INVERTERS),
    (33, "setpoint source", OFF, MDX),
    (34, "ramp timeout", OFF, INVERTERS),
    (35, "operating mode", OFF, MDX),
    (36, "option missing", OFF, INVERTERS),
    (37, "system watchdog", OFF, INVERTERS),
    (38, "system software", OFF, INVERTERS),
    (39, "reference travel", Initially(ImmediateFault), MDX),
    (40, "boot synchronisation", OFF, MDX),
    (41, "option or IPOS watchdog", OFF, INVERTERS),
    (42, "lag error", SetBy(P::LagResponse), MDX),
    (43, "RS-485 timeout", SetBy(P::Rs485Response), INVERTERS),
    (44, "unit overload", OFF, INVERTERS),
    (45, "initialisation", OFF, INVERTERS),
    (46, "SBus 2 timeout", SetBy(P::Sbus2Response), MDX),
    (47, "SBus 1 timeout", SetBy(P::SbusResponse), INVERTERS),
    (48, "DRS hardware", OFF, MDX),
    (77, "IPOS control word", Initially(None), INVERTERS),
    (78, "software limit switch", SetBy(P::SoftwareLimitResponse), MDX),
    (79, "hardware configuration", OFF, MDX),
    (80, "RAM", OFF, INVERTERS),
    (81, "start condition", OFF, INVERTERS),
    (82, "output open", OFF, INVERTERS),
    (84, "motor protection", SetBy(P::OverloadResponse), INVERTERS),
    (86, "memory card", OFF, MDX),
    (87, "technology function", OFF, MDX),
    (88, "flying start", OFF, MDX),
    (89, "brake overload", OFF, OTHERS),
    (91, "a station does not answer", Always(Display), OTHERS),
    (92, "DIP encoder", Initially(Display), MDX),
    (93, "absolute encoder", Initially(EmergencyFault), MDX),
    (94, "EEPROM checksum", OFF, INVERTERS),
    (95, "DIP plausibility", Initially(EmergencyFault), MDX),
    (97, "copy", OFF, INVERTERS),
    (98, "flash checksum", OFF, INVERTERS),
    (99, "IPOS ramp calculation", OFF, MDX),
    (100, "vibration warning", Initially(Display), INVERTERS),
    (101, "vibration fault", Initially(RapidFault), INVERTERS),
    (102, "oil ageing warning", Initially(Display), INVERTERS),
    (103, "oil ageing fault", Initially(Display), INVERTERS),
    (104, "oil overtemperature", Initially(Display), INVERTERS),
    (105, "oil sensor not ready", Initially(Display), INVERTERS),
    (106, "brake wear", Initially(Display), INVERTERS),
    (107, "mains components", OFF, MDX),
    (108, "DCS fault", Initially(ImmediateFault), MDX),
    (109, "DCS alarm", Initially(RapidWarning), MDX),
    (110, "Ex-e protection", EMERGENCY, INVERTERS),
    (111, "a drive behind the gateway is gone", OFF, OTHERS),
    (113, "AI1 wire break", Initially(None), INVERTERS),
    (116, "MOVI-PLC timeout", Always(RapidWarning), INVERTERS),
    (123, "positioning interrupted", SetBy(P::InterruptionResponse), MDX),
    (124, "ambient temperature", Initially(EmergencyFault), MDX),
    (196, "power section", OFF, MDX),
    (197, "mains", OFF, MDX),
    (199, "DC link charging", OFF, MDX),
];

fn row(number: u8) -> Option<&'static (u8, &'static str, ResponseSource, Models)> {
    LIST.iter().find(|row| row.0 == number)
}

/// The name of a fault number. It is empty for 0.
pub fn fault_name(number: u8) -> &'static str {
    row(number).map_or("", |row| row.1)
}

impl Fault {
    /// Returns `None` unless the list has the number in a model's column, or the number is among
    /// the model's `own`.
    pub(crate) fn new(catalog: &Catalog, own: &[u8], number: u8) -> Option<Self> {
        row(number)
            .filter(|row| catalog.is_in(row.3) || own.contains(&number))
            .map(|_| Self(number))
    }

    pub(crate) fn number(self) -> u8 {
        self.0
    }

    pub(crate) fn is_bus_timeout(self) -> bool {
        matches!(
            self,
            Self::FIELDBUS_TIMEOUT | Self::RS485_TIMEOUT | Self::SBUS_TIMEOUT | Self::SBUS2_TIMEOUT
        )
    }

    /// The status word 1 that stands in for a drive with this fault.
    pub(crate) fn status_word(self) -> u16 {
        u16::from_be_bytes([self.0, 0x20])
    }

    pub(crate) fn response_source(self) -> ResponseSource {
        row(self.0).map_or(OFF, |row| row.2)
    }

    /// Whether a program may set the fault's response with SETFR (IPOSplus manual 23.8.3).
    pub(crate) fn is_programmable(self) -> bool {
        !matches!(self.response_source(), Always(_))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "F{:02} ({})", self.0, fault_name(self.0))
    }
}
