//! From commands to what the motor is asked to do, and the state that the unit shows.

mod commands;
mod state;

use std::fmt;

pub(crate) use commands::{Commands, ControlWord};
pub use state::State;
pub(crate) use state::{Conditions, Demand, Stop, decide};

/// What supplies a drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Power {
    Mains = 2,
    /// Only the electronics: buses and terminals work, the motor does not.
    Backup = 1,
    Off = 0,
}

impl Power {
    pub(crate) const ALL: [Self; 3] = [Self::Mains, Self::Backup, Self::Off];

    pub fn name(self) -> &'static str {
        match self {
            Self::Mains => "mains",
            Self::Backup => "24v",
            Self::Off => "off",
        }
    }
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
