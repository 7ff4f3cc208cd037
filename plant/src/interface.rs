//! All that passes between a drive and its machine.

pub use crate::switches::{Edge, Switches};

/// The increments in one turn of the motor shaft (IPOSplus manual 3.5.1).
pub const INCREMENTS_PER_TURN: f64 = 4096.0;
/// How far the shaft turns in one cycle at 1 rpm.
pub const INCREMENTS_PER_RPM_MS: f64 = INCREMENTS_PER_TURN / 60_000.0;

/// What a drive does to its motor for one cycle. Its speed loop is ideal, within the torque limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    /// The drive counts CCW as positive, in this effort and in the [`MotorFeedback`] for it.
    pub is_reversed: bool,
    /// The speed to reach by the end of the cycle.
    pub target_rpm: f64,
    /// The most torque that the motor may give in either direction. At 0 it coasts.
    pub torque_limit_nm: f64,
    pub is_braked: bool,
}

impl Effort {
    /// Whether both are the same, even in the sign of a zero.
    #[inline]
    pub(crate) fn is_identical(self, other: Self) -> bool {
        self.target_rpm.to_bits() == other.target_rpm.to_bits() && self == other
    }
}

/// What a drive can measure of its machine after a cycle.
#[derive(Debug, Clone, Copy)]
pub struct Feedback<'a> {
    pub motor: MotorFeedback,
    pub position: Position,
    /// The direction in which the weight would move the load against its friction: 1 or -1.
    pub pull: Option<f64>,
    /// The levels of the switches, and the times of their edges within the cycle.
    pub switches: Switches<'a>,
}

/// What the motor made of an [`Effort`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct MotorFeedback {
    pub rpm: f64,
    pub torque_nm: f64,
    /// The torque limit kept the motor from its target speed.
    pub is_saturated: bool,
    /// How far the shaft turned in the cycle.
    pub increments: f64,
}

/// Where a machine is. Slip moves the shaft and the load apart.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Position {
    pub shaft: f64,
    pub load: f64,
}

/// The forces that a machine puts up against its motor. Only `why` asks for them, since no drive
/// can measure them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resistance {
    pub friction_nm: f64,
    /// A positive weight pulls CCW.
    pub weight_nm: f64,
    pub jam: Option<Jam>,
    /// The hard stop that the load rests against: 1 for CW, and -1 for CCW.
    pub hard_stop: Option<f64>,
}

/// What has jammed a machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Jam {
    BySignal,
    Injected,
}
