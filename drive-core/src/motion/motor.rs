//! The motor and its load: one inertia with friction, behind an ideal but current-limited loop.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use crate::arithmetic::Bounded;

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

impl MotorData {
    pub const INERTIAS: RangeInclusive<f64> = 1e-6..=1e4;
    pub const TORQUES: RangeInclusive<f64> = 0.0..=1e5;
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
        self.magnetising.at_most(self.current_limit)
    }

    /// The most torque that the limits leave.
    pub(crate) fn torque_nm(self, data: &MotorData) -> f64 {
        let active = (self.current_limit * self.current_limit - self.flux() * self.flux()).sqrt();
        active.at_most(self.active_limit) / 100.0 * data.rated_torque_nm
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
    /// `weight_nm` pulls towards negative speeds.
    pub(super) fn step(&mut self, data: &MotorData, feed: Feed, weight_nm: f64, braked: bool) {
        let rpm_per_nm = 0.001 * 60.0 / TAU / data.inertia_kgm2;
        let friction = data.load_torque_nm + if braked { data.brake_torque_nm } else { 0.0 };
        let torque_limit = feed.torque_nm(data);
        let way_of = |push: f64| if self.rpm == 0.0 { push } else { self.rpm }.signum();

        let accelerating = (feed.target_rpm - self.rpm) / rpm_per_nm + weight_nm;
        let needed = if feed.target_rpm == 0.0 {
            // Friction stops and holds a shaft, but never turns it back.
            (accelerating.abs() - friction).at_least(0.0).copysign(accelerating)
        } else {
            accelerating + way_of(feed.target_rpm) * friction
        };
        let torque = needed.at_most(torque_limit).at_least(-torque_limit);
        self.saturated = torque != needed;
        self.rpm = if self.saturated {
            let way = way_of(torque - weight_nm);
            let rpm = self.rpm + (torque - weight_nm - way * friction) * rpm_per_nm;
            if rpm * way > 0.0 { rpm } else { 0.0 }
        } else {
            feed.target_rpm
        };
        self.carry(data, feed, torque);
    }

    /// The shaft cannot go on in the direction `way`. A speed loop then pushes with all it has.
    pub(super) fn stall(&mut self, data: &MotorData, feed: Feed, way: f64) {
        self.rpm = 0.0;
        if feed.target_rpm * way > 0.0 {
            self.saturated = true;
            self.carry(data, feed, way * feed.torque_nm(data));
        }
    }

    fn carry(&mut self, data: &MotorData, feed: Feed, torque_nm: f64) {
        self.active_percent = torque_nm / data.rated_torque_nm * 100.0;
        self.current_percent =
            (self.active_percent * self.active_percent + feed.flux() * feed.flux()).sqrt();
    }

    pub(crate) fn is_regenerating(&self) -> bool {
        self.rpm * self.active_percent < 0.0
    }

    pub(super) fn watts(&self, data: &MotorData) -> f64 {
        self.active_percent / 100.0 * data.rated_torque_nm * self.rpm / 60.0 * TAU
    }
}
