//! The settings in which the IPOSplus manual rules positioning or following out.

use crate::model::Setup;
use crate::parameters::Parameters;
use crate::parameters::choices::RampType;

/// A setting that rules positioning out. While one holds, the axis is assumed to keep its position
/// and take no target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exclusion {
    /// Only P700, of parameter set 1, can give a mode with IPOS (IPOSplus manual 6.2).
    SecondSet,
    /// The electronic cam needs a CFC or servo mode (IPOSplus manual 9.5.1).
    CamInVfc,
    /// Internal synchronous operation does not support a DRS card (IPOSplus manual 9.4.1).
    SynchronousBesideDrs,
}

impl Exclusion {
    pub(crate) fn of(setup: &Setup, parameters: &Parameters) -> Option<Self> {
        let ramp_type = parameters.digest().ramp_type;
        if !parameters.is_positioning_mode() {
            None
        } else if parameters.is_second_set() {
            Some(Self::SecondSet)
        } else if ramp_type == RampType::ElectronicCam && !parameters.mode().controls_current() {
            Some(Self::CamInVfc)
        } else if ramp_type == RampType::Synchronous && setup.has_drs() {
            Some(Self::SynchronousBesideDrs)
        } else {
            None
        }
    }

    pub(crate) fn cause(self) -> &'static str {
        match self {
            Self::SecondSet => "positioning does not run in parameter set 2",
            Self::CamInVfc => "the electronic cam does not run in a VFC mode",
            Self::SynchronousBesideDrs => {
                "internal synchronous operation does not run beside a DRS11"
            }
        }
    }
}
