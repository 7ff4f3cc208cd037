//! The DRS11 card: it counts how far the slave is from where its master wants it.

use super::Odometer;
use crate::control::Commands;
use crate::drive::Drive;
use crate::event::Warning;
use crate::faults::Fault;
use crate::parameters::choices::{InputFunction, PositionSource};
use crate::parameters::{Memory, P, Param};
use crate::status::Signals;
use crate::supervision;
use crate::variables::H;

/// The bits of H476. Its outputs are wired to the inputs for free running and for offset 1.
const FREE_RUN: i32 = 1;
const OFFSET: i32 = 1 << 1;
const HARDWARE_FAULT: i32 = 1 << 15;
const MASTER_STANDS: i32 = 1 << 5;
/// How long the card needs "set zero point" (IPOSplus manual 9.3.2).
const ZERO_POINT_MS: u32 = 15;

#[derive(Debug, Clone, Default)]
pub(crate) struct Drs {
    /// Where the slave should be, without the offset, as its odometer counts.
    pub(super) place: f64,
    pub(super) offset: f64,
    /// What the master added in this cycle.
    pub(super) speed: f64,
    master: Option<f64>,
    /// The motor's encoder, whatever P941 says.
    pub(super) slave: Odometer,
    /// For how long "set zero point" has been given.
    zeroing_ms: u32,
    /// The green LED: the difference is beyond P514 (9.3.2).
    pub(crate) is_green_lit: bool,
    lagging_ms: u32,
    /// The part of that in synchronous operation, so that a slave that engages has time to catch up.
    failing_ms: u32,
    near_ms: u32,
    pub(crate) signals: Signals,
}

impl Drs {
    /// Follows a change of H511 that was no movement.
    pub(in crate::positioning) fn rebase(&mut self, by: i32) {
        self.slave.count = self.slave.count.wrapping_add(by);
    }
}

/// Assumed: a slave that has an input for its start stands until that or H484.23 is set.
pub(crate) fn awaits_start(drive: &Drive) -> bool {
    let mut inputs = drive.terminals.inputs(&drive.setup, &drive.parameters);
    !drive.commands.contains(Commands::DRS_START)
        && inputs.any(|input| input.function == InputFunction::DrsStart)
}

pub(crate) fn runs_free(drive: &Drive) -> bool {
    drive.variables.get(H::DRS_CONTROL) & FREE_RUN != 0
        || drive.commands.contains(Commands::FREE_RUN)
}

/// One cycle. Returns by how much the place that is wanted has jumped.
pub(super) fn count(drive: &mut Drive, is_engaged: bool) -> f64 {
    let Drive { positioning, parameters, variables, encoders, terminals, events, .. } = drive;
    let (drs, control) = (&mut positioning.following.drs, variables.get(H::DRS_CONTROL));
    let motor = encoders.channel(PositionSource::Motor);
    let actual = drs.slave.read(motor.count) + motor.fraction();
    let before = drs.master.replace(encoders.fed);
    let moved = encoders.fed - before.unwrap_or(encoders.fed);
    drs.place += drs.speed;
    drs.speed = moved * parameters.number(P::DrsMaster) / parameters.number(P::DrsSlave);
    let wanted = drs.place + drs.offset;
    drs.offset = if control & OFFSET == 0 { 0.0 } else { parameters.number(P::DrsOffset) };
    let is_zeroing = drive.commands.contains(Commands::DRS_ZERO);
    if is_zeroing {
        drs.place = actual - drs.offset;
    } else if before.is_none() {
        drs.place = actual;
    } else if (1..ZERO_POINT_MS).contains(&drs.zeroing_ms) {
        events.warn(Warning::Idle(
            "a real DRS11 needs \"set zero point\" for 15 ms, and may miss this one",
        ));
    }
    let behind = drs.place + drs.offset - actual;
    if drive.commands.contains(Commands::DRS_TEACH) {
        // Assumed: teach-in makes the difference the slave counter.
        let range = Param::from(P::DrsCounter).definition();
        let counter = (behind.round() as i32).clamp(range.min, range.max);
        parameters.set(P::DrsCounter.into(), counter, Memory::Ram);
    }
    let difference = behind.abs();
    drs.is_green_lit = difference > parameters.number(P::DrsLed);
    let count = |ms: &mut u32, holds: bool| *ms = if holds { ms.saturating_add(1) } else { 0 };
    count(&mut drs.zeroing_ms, is_zeroing);
    count(&mut drs.lagging_ms, difference > parameters.number(P::DrsLagLimit));
    count(&mut drs.failing_ms, is_engaged && drs.lagging_ms > 0);
    count(&mut drs.near_ms, difference <= parameters.number(P::DrsTolerance));
    let lags = drs.lagging_ms > parameters.ms(P::DrsLagDelay);
    let fails = drs.failing_ms > parameters.ms(P::DrsLagDelay);
    drs.signals = Signals::empty();
    drs.signals.set(Signals::NO_DRS_PREWARNING, difference <= parameters.number(P::DrsPrewarning));
    drs.signals.set(Signals::NO_DRS_LAG, !lags);
    drs.signals.set(Signals::DRS_IN_POSITION, drs.near_ms > parameters.ms(P::DrsInPositionDelay));
    // H477 has the free inputs at bits 0 and 1, and the three signals at bits 2 to 4.
    let [inp4, inp5] = terminals.drs_inputs.map(i32::from);
    let master = if moved == 0.0 { MASTER_STANDS } else { 0 };
    let status = inp4 | inp5 << 1 | (drs.signals.bits() >> 14) as i32 | master;
    variables.set(H::DRS_STATUS, status, Memory::Ram);
    let jump = drs.place + drs.offset - wanted;
    for (fault, stands) in
        [(Fault::LAG, fails), (Fault::DRS_HARDWARE, control & HARDWARE_FAULT != 0)]
    {
        if stands && drive.fault() != fault.number() {
            supervision::raise(drive, fault, true);
        }
    }
    jump
}
