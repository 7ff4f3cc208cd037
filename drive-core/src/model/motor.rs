//! The motor, as its drive knows it.

/// The nameplate of a motor, and the limit of the power section that feeds it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MotorData {
    /// The torque at 100 % active current.
    pub rated_torque_nm: f64,
    pub rated_current_a: f64,
    /// The most that the power section gives, whatever P303 says.
    pub current_limit_percent: f64,
    pub magnetising_percent: f64,
}

impl Default for MotorData {
    fn default() -> Self {
        Self {
            rated_torque_nm: 10.0,
            rated_current_a: 4.0,
            current_limit_percent: 150.0,
            magnetising_percent: 30.0,
        }
    }
}
