//! The states of a drive, and what it can ask of its motor.

use std::fmt;

/// The unit state, which the seven-segment display shows. Its value is the high byte of status word
/// 1 (MOVITRAC B manual, status word 1). The numbers 6, 9 and 12 are assumed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum State {
    NoMains = 0,
    Inhibit = 1,
    NoEnable = 2,
    StandstillCurrent = 3,
    Enabled = 4,
    SpeedControl = 5,
    TorqueControl = 6,
    Hold = 7,
    FactoryReset = 8,
    LimitSwitch = 9,
    Technology = 10,
    Referencing = 12,
    FlyingStart = 13,
    Waiting = 16,
    SafeStop = 17,
}

impl State {
    pub(crate) fn of_code(code: u8) -> Option<Self> {
        use State::*;
        let all = [
            NoMains,
            Inhibit,
            NoEnable,
            StandstillCurrent,
            Enabled,
            SpeedControl,
            TorqueControl,
            Hold,
            FactoryReset,
            LimitSwitch,
            Technology,
            Referencing,
            FlyingStart,
            Waiting,
            SafeStop,
        ];
        all.into_iter().find(|&state| state as u8 == code)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::NoMains => "no mains",
            Self::Inhibit => "controller inhibit",
            Self::NoEnable => "no enable",
            Self::StandstillCurrent => "standstill current",
            Self::Enabled => "enabled",
            Self::SpeedControl => "speed control",
            Self::TorqueControl => "torque control",
            Self::Hold => "hold control",
            Self::FactoryReset => "factory reset",
            Self::LimitSwitch => "limit switch",
            Self::Technology => "IPOS positioning",
            Self::Referencing => "reference travel",
            Self::FlyingStart => "flying start",
            Self::Waiting => "waiting for bus data",
            Self::SafeStop => "safe stop",
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", *self as u8, self.name())
    }
}

/// A way to stop, from the gentlest to the hardest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stop {
    Normal,
    Rapid,
    Emergency,
    /// The output stage goes off and the brake applies.
    Immediate,
}

/// What the motor is asked to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demand {
    Stop(Stop),
    Hold,
    Run,
}

/// What an operating mode controls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loop {
    Open,
    Speed,
    Torque,
    Position,
}
