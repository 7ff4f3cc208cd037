//! This table gives each bus its names, its timeout and its fault.

use vdrive_bus::fieldbus::PROTOCOLS;

use super::fault::Fault;
use crate::parameters::{P, Parameters};
use crate::types::bus::Bus;

/// This timeout switches the monitoring off, as 0 does (Serial Communication manual p. 81).
pub(crate) const ENDLESS_MS: u32 = 650_000;
/// A fieldbus exchanges process data this often, and the SBus in every cycle (IPOSplus manual 8.3
/// and 8.5). RS-485 is assumed to be like the fieldbus.
const SLOW_EXCHANGE_MS: u64 = 5;

#[derive(Debug)]
pub(crate) struct BusSpec {
    /// The bus's name as a choice of P100 and P101.
    pub(crate) choice: &'static str,
    /// The bus exchanges process data less often than in every cycle.
    is_slow: bool,
    pub(crate) timeout: P,
    pub(crate) fault: Fault,
}

impl Bus {
    #[inline(always)]
    pub(crate) fn spec(self) -> BusSpec {
        let (choice, is_slow, timeout, fault) = match self {
            Self::Sbus => ("sbus", false, P::SbusTimeout, Fault::SBUS_TIMEOUT),
            Self::Sbus2 => ("sbus2", false, P::Sbus2Timeout, Fault::SBUS2_TIMEOUT),
            Self::Rs485 => ("rs485", true, P::Rs485Timeout, Fault::RS485_TIMEOUT),
            Self::Fieldbus => ("fieldbus", true, P::FieldbusTimeout, Fault::FIELDBUS_TIMEOUT),
        };
        BusSpec { choice, is_slow, timeout, fault }
    }

    /// The rig keys that connect the bus, each in backticks, for advice.
    pub(crate) fn rig_keys(self) -> String {
        match self {
            Self::Sbus | Self::Sbus2 | Self::Rs485 => format!("`{}`", self.spec().choice),
            Self::Fieldbus => fieldbus_keys(),
        }
    }

    /// The bus that a BusType in a program's structure names (IPOSplus manual 17.3.8).
    pub(crate) fn of_type(number: i32) -> Option<Self> {
        match number {
            1 | 2 => Some(Self::Rs485),
            3 => Some(Self::Fieldbus),
            5 => Some(Self::Sbus),
            8 => Some(Self::Sbus2),
            _ => None,
        }
    }

    pub(crate) fn of_control(parameters: &Parameters) -> Option<Self> {
        parameters.digest().control_bus
    }

    pub(crate) fn of_setpoint(parameters: &Parameters) -> Option<Self> {
        parameters.digest().setpoint_bus
    }

    /// The bus's timeout, or `None` while it is off.
    #[inline(always)]
    pub(crate) fn timeout_ms(self, parameters: &Parameters) -> Option<u32> {
        Some(parameters.ms(self.spec().timeout)).filter(|&ms| ms != 0 && ms != ENDLESS_MS)
    }

    pub(crate) fn is_slow(self) -> bool {
        self.spec().is_slow
    }

    pub(crate) fn exchanges_at(self, time_ms: u64) -> bool {
        !self.is_slow() || time_ms.is_multiple_of(SLOW_EXCHANGE_MS)
    }
}

/// The rig keys that give a drive a fieldbus card, each in backticks, for advice.
pub fn fieldbus_keys() -> String {
    let keys: Vec<_> = PROTOCOLS.iter().map(|protocol| format!("`{}`", protocol.key())).collect();
    match &keys[..] {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => keys.concat(),
    }
}
