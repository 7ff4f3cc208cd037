//! A short summary of a drive. Making it allocates nothing.

use crate::drive::Drive;
use crate::model::Rs485Role;
use crate::types::bus::Bus;
use crate::types::power::Power;
use crate::types::state::State;
use crate::types::thousandths;

/// A bus with no timeout counts as silent after this long.
const SILENT_MS: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DriveSummary {
    pub power: Power,
    pub state: State,
    /// The number of the fault shown, or 0.
    pub fault: u8,
    pub is_output_on: bool,
    pub is_in_safe_stop: bool,
    pub speed_rpm: f64,
    pub position: i32,
    pub current_percent: f64,
}

pub fn summary(drive: &Drive) -> DriveSummary {
    DriveSummary {
        power: drive.power(),
        state: drive.state(),
        fault: drive.fault(),
        is_output_on: drive.parts().motion.is_output_on(),
        is_in_safe_stop: drive.parts().safe_stop,
        speed_rpm: drive.speed_rpm(),
        position: drive.position(),
        current_percent: thousandths::rounded(drive.parts().motion.motor().current_percent),
    }
}

impl DriveSummary {
    /// The seven-segment display, with the three characters that a fault shows in turn side by
    /// side.
    pub fn display(&self) -> String {
        if self.power == Power::Off {
            return String::new();
        } else if self.fault != 0 {
            return format!("F{:02}", self.fault);
        }
        match self.state {
            State::Technology => "A".to_owned(),
            State::Referencing => "c".to_owned(),
            State::FlyingStart => "d".to_owned(),
            State::Waiting => "t".to_owned(),
            State::SafeStop => "U".to_owned(),
            state => (state as u8).to_string(),
        }
    }
}

/// How the PO data come on one bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Health {
    /// No PO data have come since power-on.
    Idle,
    /// The drive will not start until PO data come.
    Waiting,
    Live,
    /// The PO data have stopped, and no timeout has tripped.
    Silent,
    Timeout,
    /// An MQx sends PO data on its line, and gets none.
    Master,
}

impl Health {
    pub fn name(self) -> &'static str {
        ["idle", "waiting", "live", "silent", "timeout", "master"][self as usize]
    }
}

pub fn health(drive: &Drive, bus: Bus) -> Health {
    let parts = drive.parts();
    if bus == Bus::Rs485 && parts.setup.spec().rs485_role == Rs485Role::MasterOnly {
        return Health::Master;
    } else if parts.power == Power::Off {
        return Health::Idle;
    } else if parts.process_data.has_expired(bus) {
        return Health::Timeout;
    } else if parts.awaited() == Some(bus) {
        return Health::Waiting;
    }
    let timeout_ms = bus.timeout_ms(&parts.parameters).map_or(SILENT_MS, u64::from);
    match parts.process_data.mailbox(bus).heard_ms {
        None => Health::Idle,
        Some(ms) if drive.time_ms().saturating_sub(ms) <= timeout_ms => Health::Live,
        Some(_) => Health::Silent,
    }
}
