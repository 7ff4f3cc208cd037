//! Where in a cell a signal is.

use std::sync::Arc;

use crate::io::Point;
use crate::signal::Signal;

/// What has signals, by its position among its kind.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    Drive(usize),
    Io(usize),
    Gantry(usize),
    Conveyor(usize),
    /// A part, by its name in lower case, since parts come and go.
    Part(Arc<str>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Address {
    Drive(usize, Signal),
    Io(usize, IoSignal),
    Gantry(usize, GantrySignal),
    Conveyor(usize, ConveyorSignal),
    Part(Arc<str>, PartSignal),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum IoSignal {
    Point(Point),
    TimedOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum GantrySignal {
    Skew,
    Force,
    Position,
    Skews,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ConveyorSignal {
    Sensor(usize),
    Parts,
    Payload,
    Speed,
    LinedUp,
    Feeding,
    Delivered,
    Falls,
    Shears,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PartSignal {
    On,
    Front,
}

/// The built-in signals of one kind of owner, each with its released name and its unit.
pub(crate) type SignalTable<S> = &'static [(S, &'static str, &'static str)];

pub(crate) const GANTRY_SIGNALS: SignalTable<GantrySignal> = &[
    (GantrySignal::Skew, "skew_mm", "mm"),
    (GantrySignal::Force, "force", "N"),
    (GantrySignal::Position, "position_mm", "mm"),
    (GantrySignal::Skews, "skews", ""),
];

pub(crate) const CONVEYOR_SIGNALS: SignalTable<ConveyorSignal> = &[
    (ConveyorSignal::Parts, "parts", ""),
    (ConveyorSignal::Payload, "payload", "kg"),
    (ConveyorSignal::Speed, "speed_mm_s", "mm/s"),
    (ConveyorSignal::LinedUp, "lined_up", ""),
    (ConveyorSignal::Feeding, "feeding", ""),
    (ConveyorSignal::Delivered, "delivered", ""),
    (ConveyorSignal::Falls, "falls", ""),
    (ConveyorSignal::Shears, "shears", ""),
];

pub(crate) const PART_SIGNALS: SignalTable<PartSignal> =
    &[(PartSignal::On, "on", ""), (PartSignal::Front, "front_mm", "mm")];

impl Address {
    pub(crate) fn owner(&self) -> Owner {
        match *self {
            Self::Drive(at, _) => Owner::Drive(at),
            Self::Io(at, _) => Owner::Io(at),
            Self::Gantry(at, _) => Owner::Gantry(at),
            Self::Conveyor(at, _) => Owner::Conveyor(at),
            Self::Part(ref key, _) => Owner::Part(key.clone()),
        }
    }
}
