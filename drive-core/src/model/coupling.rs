//! How a drive follows a master.

use super::curve::Curve;
use crate::parameters::H;

/// How a drive is tied to a master. The rig says so, since the IPOSplus manual leaves out the
/// variables that a real drive uses for it.
#[derive(Debug, Clone, PartialEq)]
pub struct Coupling {
    /// Another drive's encoder is wired to this one.
    pub is_wired: bool,
    /// The variable with the master's position.
    pub master: u16,
    /// The slave's increments for one of the master.
    pub ratio: f64,
    /// The curve of cam 0.
    pub curve: Option<Curve>,
    /// The variable with the number of the cam to follow.
    pub curve_number: Option<u16>,
    /// The master's increments for one pass of the curve.
    pub cycle: f64,
    /// The variable with the speed of the virtual encoder, in 0.1 rpm.
    pub virtual_speed: Option<u16>,
}

impl Default for Coupling {
    fn default() -> Self {
        let master = H::EXTERNAL_POSITION.number();
        Self {
            is_wired: false,
            master,
            ratio: 1.0,
            curve: None,
            curve_number: None,
            cycle: 4096.0,
            virtual_speed: None,
        }
    }
}
