//! What each operating mode of P700 is.

use super::choices::Mode;
use crate::types::state::Loop;

impl Mode {
    pub(crate) fn control_loop(self) -> Loop {
        match self {
            Self::VfcN | Self::VfcNGroup | Self::VfcNHoist | Self::Cfc | Self::Servo => Loop::Speed,
            Self::VfcNSync | Self::CfcSync | Self::ServoSync => Loop::Speed,
            Self::CfcTorque | Self::ServoTorque => Loop::Torque,
            Self::VfcNIpos | Self::CfcIpos | Self::ServoIpos => Loop::Position,
            _ => Loop::Open,
        }
    }

    /// Whether this is a mode of the DRS11.
    pub(crate) fn is_synchronous(self) -> bool {
        matches!(self, Self::VfcNSync | Self::CfcSync | Self::ServoSync)
    }

    pub(crate) fn is_servo(self) -> bool {
        matches!(self, Self::Servo | Self::ServoTorque | Self::ServoIpos | Self::ServoSync)
    }

    /// Whether this is a CFC or servo mode, in which P304 applies and P138 does not.
    pub(crate) fn controls_current(self) -> bool {
        self.is_servo()
            || matches!(self, Self::Cfc | Self::CfcTorque | Self::CfcIpos | Self::CfcSync)
    }
}
