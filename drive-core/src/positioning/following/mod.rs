//! Following a setpoint that moves by itself: from a bus, from a master's encoder, or by a curve.

mod curve;
pub(crate) mod drs;

pub use curve::Curve;
pub(crate) use curve::{LAST_POINT, MOST_KNOTS};

use super::follower::{self, plain_limits};
use super::profile::Profile;
use super::{Exclusion, factor, fail, is_in_mode, source};
use crate::drive::Drive;
use crate::encoders::Channel;
use crate::event::Warning;
use crate::faults::Fault;
use crate::motion::{self, INCREMENTS_PER_RPM_MS, MotionCommand, PositionDemand};
use crate::parameters::choices::{OutputWord, PositionSource, RampMode, RampType};
use crate::parameters::{Memory, P};
use crate::process_data::{Bus, STEPS_PER_RPM};
use crate::variables::H;
use drs::Drs;

/// H508 and the 16-bit setpoint have this many steps for an increment.
const FINE: i32 = 16;
/// P220 at its default acts like P910 at its own.
const DRS_GAIN: f64 = 0.05;

/// How a drive is tied to a master. SEW's manual leaves out the variables that would say so.
#[derive(Debug, Clone, PartialEq)]
pub struct Coupling {
    /// Another drive's encoder is wired to this one.
    pub is_wired: bool,
    /// The variable with the master's position.
    pub master: u16,
    /// The slave's increments for one of the master.
    pub ratio: f64,
    /// Cam 0.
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

/// What is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lead {
    Ramp(RampType),
    Drs,
}

/// A count that does not wrap.
#[derive(Debug, Clone, Copy, Default)]
struct Odometer {
    count: i32,
    total: i64,
}

impl Odometer {
    fn read(&mut self, count: i32) -> f64 {
        self.total += i64::from(count.wrapping_sub(std::mem::replace(&mut self.count, count)));
        self.total as f64
    }
}

/// From one value of a bus to the next.
#[derive(Debug, Clone, Copy, Default)]
struct Interpolation {
    value: f64,
    step: f64,
    left_ms: u32,
    sampled: Option<f64>,
}

impl Interpolation {
    /// Takes `sample` with each sync, or when the last one is used up. Returns the new value.
    fn step(&mut self, sample: f64, period_ms: u32, is_sync: bool, looks_ahead: bool) -> f64 {
        if is_sync || self.left_ms == 0 {
            let change = sample - self.sampled.replace(sample).unwrap_or(sample);
            let goal = if looks_ahead { sample + change } else { sample };
            (self.step, self.left_ms) = ((goal - self.value) / f64::from(period_ms), period_ms);
        }
        self.left_ms -= 1;
        self.value += self.step;
        self.value
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Following {
    pub(crate) lead: Option<Lead>,
    pub(crate) has_sync: bool,
    pub(crate) drs: Drs,
    /// What a program has made of the rig's curve.
    pub(crate) curve: Option<Curve>,
    /// The cams 1 to 5.
    other_curves: [Option<Curve>; Curve::COUNT - 1],
    slave: Odometer,
    master: Odometer,
    /// The master's place in the last cycle, and when the slave took hold of it.
    master_places: [f64; 2],
    /// Where the slave should be, as its odometer counts.
    wanted: f64,
    /// Closes what lies between that and the setpoint.
    catch_up: Profile,
    interpolation: Interpolation,
    virtual_fraction: f64,
}

impl Following {
    pub(super) fn setpoint(&self) -> Option<i32> {
        let ahead = (self.wanted - self.catch_up.ahead()).round() as i64;
        self.lead
            .map(|_| self.slave.count.wrapping_add(ahead.wrapping_sub(self.slave.total) as i32))
    }

    /// Follows a change of the encoder's count that was no movement.
    pub(super) fn rebase(&mut self, by: i32) {
        self.slave.count = self.slave.count.wrapping_add(by);
    }
}

/// What the drive follows while it is enabled.
pub(crate) fn lead(drive: &Drive) -> Option<Lead> {
    use RampType::*;
    if drive.parameters.mode().is_synchronous() {
        return (!drs::runs_free(drive)).then_some(Lead::Drs);
    }
    match drive.parameters.digest().ramp_type {
        Linear | Sine | Squared | JerkLimited => None,
        kind => (is_in_mode(&drive.parameters) && Exclusion::of(drive).is_none())
            .then_some(Lead::Ramp(kind)),
    }
}

/// The number of the cam that is to be followed.
pub(crate) fn curve_number(drive: &Drive) -> i32 {
    let variable = drive.setup.coupling.curve_number.and_then(H::new);
    variable.map_or(0, |variable| drive.variables.get(variable))
}

/// `None` for a cam that nothing has filled, or that does not exist.
pub(crate) fn curve(drive: &Drive, number: i32) -> Option<&Curve> {
    let state = &drive.positioning.following;
    match usize::try_from(number).ok()? {
        0 => state.curve.as_ref().or(drive.setup.coupling.curve.as_ref()),
        number => state.other_curves.get(number - 1)?.as_ref(),
    }
}

/// Keeps a cam that a program has made. False if there is none of that number.
pub(crate) fn set_curve(drive: &mut Drive, number: i32, curve: Curve) -> bool {
    let state = &mut drive.positioning.following;
    let slot = match usize::try_from(number) {
        Ok(0) => Some(&mut state.curve),
        Ok(number) => state.other_curves.get_mut(number - 1),
        Err(_) => None,
    };
    slot.map(|slot| *slot = Some(curve)).is_some()
}

/// The encoder of the slave, and its counts for an increment. The DRS11 knows only the motor's.
fn slave(drive: &Drive, lead: Lead) -> (Channel, f64) {
    match lead {
        Lead::Drs => (*drive.encoders.channel(PositionSource::Motor), 1.0),
        Lead::Ramp(_) => (*drive.encoders.channel(source(drive)), factor(drive)),
    }
}

/// What goes on in every cycle, enabled or not.
pub(super) fn watch(drive: &mut Drive) {
    if let Some(variable) = drive.setup.coupling.virtual_speed.and_then(H::new) {
        let fraction = &mut drive.positioning.following.virtual_fraction;
        let exact =
            *fraction + f64::from(drive.variables.get(variable)) / 10.0 * INCREMENTS_PER_RPM_MS;
        *fraction = exact - exact.round();
        let count = drive.variables.get(H::VIRTUAL_ENCODER).wrapping_add(exact.round() as i32);
        drive.variables.set(H::VIRTUAL_ENCODER, count, Memory::Ram);
    }
    if drive.setup.has_drs() {
        let is_engaged = drive.positioning.following.lead == Some(Lead::Drs);
        let jump = drs::count(drive, is_engaged);
        if is_engaged && jump != 0.0 {
            drive.positioning.following.catch_up.shift(jump);
        }
    }
    if drive.positioning.following.has_sync && drive.parameters.is_on(P::DpramSync) {
        drive.events.warn(Warning::Idle(
            "a sync telegram came while P970 is on; a drive must be synchronised by one interface only",
        ));
    }
}

pub(super) fn publish(drive: &mut Drive) {
    if drive.parameters.digest().ramp_type == RampType::Interpolation16Bit {
        let motor = drive.encoders.channel(PositionSource::Motor);
        let fine = motor
            .count
            .wrapping_mul(FINE)
            .wrapping_add((motor.fraction() * f64::from(FINE)).round() as i32);
        drive.variables.set(H::FINE_POSITION, fine, Memory::Ram);
    }
}

fn master_place(drive: &mut Drive) -> f64 {
    let variable = H::new(drive.setup.coupling.master).unwrap_or(H::EXTERNAL_POSITION);
    let fraction = match variable {
        H::EXTERNAL_POSITION => drive.encoders.channel(PositionSource::External).fraction(),
        H::VIRTUAL_ENCODER => drive.positioning.following.virtual_fraction,
        _ => 0.0,
    };
    drive.positioning.following.master.read(drive.variables.get(variable)) + fraction
}

/// How far a slave of the internal functions goes in this cycle.
fn geared_step(drive: &mut Drive, kind: RampType, is_new: bool) -> f64 {
    let place = master_place(drive);
    let state = &mut drive.positioning.following;
    let [before, origin] = if is_new { [place; 2] } else { state.master_places };
    state.master_places = [place, origin];
    let coupling = &drive.setup.coupling;
    if kind == RampType::Synchronous {
        return (place - before) * coupling.ratio;
    }
    let Some(curve) = curve(drive, curve_number(drive)) else { return 0.0 };
    curve.at((place - origin) / coupling.cycle) - curve.at((before - origin) / coupling.cycle)
}

/// The variable of P918.
fn bus_setpoint(drive: &Drive) -> i32 {
    H::new(drive.parameters.get(P::BusSetpointVariable) as u16)
        .map_or(0, |it| drive.variables.get(it))
}

/// Whether a sync comes in this cycle: from the SBus, or with P970 from the option card (IPOSplus
/// manual 12.8). Assumed: the card's comes at each multiple of P888, and P971 later.
fn is_sync_due(drive: &Drive, period_ms: u32) -> bool {
    if !drive.parameters.is_on(P::DpramSync) {
        return drive.positioning.following.has_sync;
    }
    let phase_ms = (f64::from(drive.parameters.get(P::SyncPhase)) / 1000.0).round() as i64;
    (drive.time_ms() as i64 - phase_ms) % i64::from(period_ms) == 0
}

fn interpolate(drive: &mut Drive, sample: f64, looks_ahead: bool) -> f64 {
    let period_ms = drive.parameters.ms(P::SyncTime).max(1);
    let is_sync = is_sync_due(drive, period_ms);
    drive.positioning.following.interpolation.step(sample, period_ms, is_sync, looks_ahead)
}

/// One cycle, with the drive enabled.
pub(super) fn guide(drive: &mut Drive, lead: Lead, command: &MotionCommand) -> PositionDemand {
    let (channel, factor) = slave(drive, lead);
    let (own_rpm, state) = (drive.motion.ramp_rpm(), &mut drive.positioning.following);
    let odometer = if lead == Lead::Drs { &mut state.drs.slave } else { &mut state.slave };
    let whole = odometer.read(channel.count);
    let actual = whole + channel.fraction();
    let is_new = state.lead.replace(lead) != Some(lead);
    if is_new {
        let is_speed = lead == Lead::Ramp(RampType::SpeedInterpolation);
        state.interpolation = Interpolation {
            value: if is_speed { own_rpm } else { actual },
            ..Interpolation::default()
        };
        state.wanted = actual;
    }
    let (before, to_speed) = (state.wanted, INCREMENTS_PER_RPM_MS * factor);
    let (wanted, speed) = match lead {
        Lead::Drs => (state.drs.place + state.drs.offset, state.drs.speed),
        Lead::Ramp(kind @ (RampType::Synchronous | RampType::ElectronicCam)) => {
            (before, geared_step(drive, kind, is_new))
        }
        Lead::Ramp(RampType::SpeedInterpolation) => {
            let is_in_words = Bus::of_setpoint(&drive.parameters).is_some()
                && drive.process_data.layout.contains(&OutputWord::Speed);
            let rpm = if is_in_words {
                drive.bus_data.speed_rpm
            } else {
                f64::from(bus_setpoint(drive)) / STEPS_PER_RPM
            };
            (actual, interpolate(drive, rpm, false) * to_speed)
        }
        Lead::Ramp(kind) => {
            let steps = if kind == RampType::Interpolation16Bit { FINE } else { 1 };
            let ahead = bus_setpoint(drive).wrapping_sub(channel.count.wrapping_mul(steps));
            let looks_ahead = kind != RampType::BusRamp
                && drive.parameters.choice::<RampMode>(P::RampMode) == RampMode::Mode2;
            (
                before,
                interpolate(drive, whole + f64::from(ahead) / f64::from(steps), looks_ahead)
                    - before,
            )
        }
    };

    let parameters = &drive.parameters;
    let (top_rpm, ramp_ms, gain) = match lead {
        Lead::Drs => (
            parameters.number(P::SyncSpeed),
            parameters.ms(P::SyncRamp),
            DRS_GAIN * parameters.number(P::DrsGain),
        ),
        Lead::Ramp(_) => {
            (command.max_rpm, parameters.ms(P::PositionRamp), parameters.number(P::PositionGain))
        }
    };
    let spare =
        |direction: f64| (top_rpm.min(command.max_rpm) - direction * speed / to_speed).max(0.0);
    let limits = plain_limits(factor, [spare(1.0), spare(-1.0)], ramp_ms);
    let state = &mut drive.positioning.following;
    if is_new {
        let has_master =
            matches!(lead, Lead::Drs | Lead::Ramp(RampType::Synchronous | RampType::ElectronicCam));
        state.catch_up.start(
            wanted - actual,
            if has_master { own_rpm * to_speed - speed } else { 0.0 },
            limits,
        );
    }
    let lag = wanted - state.catch_up.ahead() - actual;
    state.catch_up.step(limits);
    state.wanted = wanted + speed;
    let profile_rpm = (speed + state.catch_up.speed()) / to_speed;
    let is_there = profile_rpm == 0.0 && lag.abs() < f64::from(channel.resolution()) / 2.0;
    let correction = if is_there { 0.0 } else { motion::correction(gain, lag / factor) };
    if lead != Lead::Drs && follower::is_lag_error(parameters, lag.abs().round()) {
        fail(drive, Fault::LAG, follower::LAG_ERROR);
    }
    PositionDemand::Profile { profile_rpm, rpm: profile_rpm + correction }
}
