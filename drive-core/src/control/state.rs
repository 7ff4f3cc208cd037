//! The order of precedence among everything that can stop a drive.

use std::fmt;

use super::Commands;
use crate::motion::Loop;

/// What the seven-segment display shows. The value is the high byte of status word 1.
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
    /// Output stage off and brake applied.
    Immediate,
}

/// What the motor is asked to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demand {
    Stop(Stop),
    Hold,
    Run,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub(crate) mains: bool,
    pub(crate) safe_stop: bool,
    pub(crate) factory_reset: bool,
    /// What a fault, or the mains-off input, asks for.
    pub(crate) forced: Option<Stop>,
    /// Terminals and H484.
    pub(crate) local: Commands,
    pub(crate) bus: Commands,
    /// A bus that controls the drive has sent nothing yet.
    pub(crate) waiting: bool,
    /// The setpoint is below P721.
    pub(crate) setpoint_stop: bool,
    pub(crate) control_loop: Loop,
}

fn stop_of(commands: Commands) -> Option<Stop> {
    match commands {
        _ if commands.contains(Commands::INHIBIT) => Some(Stop::Immediate),
        _ if commands.contains(Commands::RAPID_STOP) => Some(Stop::Rapid),
        _ => commands.contains(Commands::STOP).then_some(Stop::Normal),
    }
}

pub(crate) fn decide(now: Conditions) -> (Demand, State) {
    let off = Demand::Stop(Stop::Immediate);
    if !now.mains {
        return (off, State::NoMains);
    } else if now.safe_stop {
        return (off, State::SafeStop);
    } else if now.factory_reset {
        return (off, State::FactoryReset);
    }
    let commands = now.local | now.bus;
    let local_stop = stop_of(now.local).max(now.forced);
    let setpoint_stop =
        (now.setpoint_stop && now.control_loop != Loop::Position).then_some(Stop::Normal);
    match local_stop.max(stop_of(now.bus)).max(setpoint_stop) {
        Some(Stop::Immediate) => (off, State::Inhibit),
        _ if now.waiting && local_stop.is_none() => (Demand::Stop(Stop::Rapid), State::Waiting),
        Some(stop) => (Demand::Stop(stop), State::NoEnable),
        None if commands.contains(Commands::HOLD) => (Demand::Hold, State::Hold),
        None if commands.intersects(Commands::LIMIT_CW | Commands::LIMIT_CCW) => {
            (Demand::Run, State::LimitSwitch)
        }
        None => match now.control_loop {
            Loop::Open => (Demand::Run, State::Enabled),
            Loop::Speed => (Demand::Run, State::SpeedControl),
            Loop::Torque => (Demand::Run, State::TorqueControl),
            Loop::Position => (Demand::Run, State::Technology),
        },
    }
}
