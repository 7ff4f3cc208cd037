//! The motor and its load: one inertia with friction, behind an ideal but current-limited loop.

use std::f64::consts::TAU;

/// A motor and what it drives, as seen at the motor shaft.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MotorData {
    pub inertia_kgm2: f64,
    /// Opposes any motion.
    pub load_torque_nm: f64,
    /// The torque at 100 % active current.
    pub rated_torque_nm: f64,
    pub rated_current_a: f64,
    /// The most that the power section gives, whatever P303 says.
    pub current_limit_percent: f64,
    pub magnetising_percent: f64,
    pub brake_torque_nm: f64,
}

impl Default for MotorData {
    fn default() -> Self {
        Self {
            inertia_kgm2: 0.002,
            load_torque_nm: 0.0,
            rated_torque_nm: 10.0,
            rated_current_a: 4.0,
            current_limit_percent: 150.0,
            magnetising_percent: 30.0,
            brake_torque_nm: 20.0,
        }
    }
}

/// What the output stage does with the motor. Currents are in per cent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Feed {
    pub(super) target_rpm: f64,
    pub(super) magnetising: f64,
    pub(super) current_limit: f64,
    pub(super) active_limit: f64,
}

impl Feed {
    pub(super) const NONE: Self =
        Self { target_rpm: 0.0, magnetising: 0.0, current_limit: 0.0, active_limit: 0.0 };

    fn flux(self) -> f64 {
        self.magnetising.min(self.current_limit)
    }

    /// The most torque that the limits leave.
    pub(crate) fn torque_nm(self, data: &MotorData) -> f64 {
        let active = (self.current_limit * self.current_limit - self.flux() * self.flux()).sqrt();
        active.min(self.active_limit) / 100.0 * data.rated_torque_nm
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Motor {
    pub(crate) rpm: f64,
    pub(crate) active_percent: f64,
    pub(crate) current_percent: f64,
    /// The current does not suffice to follow the setpoint.
    pub(crate) saturated: bool,
}

impl Motor {
    pub(super) fn step(&mut self, data: &MotorData, feed: Feed, braked: bool) {
        let rpm_per_nm = 0.001 * 60.0 / TAU / data.inertia_kgm2;
        let friction = data.load_torque_nm + if braked { data.brake_torque_nm } else { 0.0 };
        let (torque_limit, magnetising) = (feed.torque_nm(data), feed.flux());

        let way = if self.rpm == 0.0 { feed.target_rpm } else { self.rpm }.signum();
        let accelerating = (feed.target_rpm - self.rpm) / rpm_per_nm;
        let needed = if feed.target_rpm == 0.0 {
            // Friction stops a shaft but never turns it back.
            -way * (accelerating.abs() - friction).max(0.0)
        } else {
            accelerating + way * friction
        };
        let torque = needed.min(torque_limit).max(-torque_limit);
        self.saturated = torque != needed;
        self.rpm = if self.saturated {
            let rpm = self.rpm + (torque - way * friction) * rpm_per_nm;
            if rpm * way > 0.0 { rpm } else { 0.0 }
        } else {
            feed.target_rpm
        };
        self.active_percent = torque / data.rated_torque_nm * 100.0;
        self.current_percent =
            (self.active_percent * self.active_percent + magnetising * magnetising).sqrt();
    }

    pub(crate) fn is_regenerating(&self) -> bool {
        self.rpm * self.active_percent < 0.0
    }

    pub(super) fn watts(&self, data: &MotorData) -> f64 {
        self.active_percent / 100.0 * data.rated_torque_nm * self.rpm / 60.0 * TAU
    }
}
