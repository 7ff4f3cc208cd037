//! The DRS11 card: it counts how far the slave is from where its master wants it.

use crate::control::Commands;
use crate::drive::Drive;
use crate::faults::Fault;
use crate::parameters::{Memory, P};
use crate::status::Signals;
use crate::supervision;
use crate::variables::H;

/// The bits of H476. Its outputs are wired to the inputs for free running and for offset 1.
const FREE_RUN: i32 = 1;
const OFFSET: i32 = 1 << 1;
const HARDWARE_FAULT: i32 = 1 << 15;
const MASTER_STANDS: i32 = 1 << 5;

#[derive(Debug, Clone, Default)]
pub(crate) struct Drs {
    /// Where the slave should be, without the offset, as its odometer counts.
    pub(super) place: f64,
    pub(super) offset: f64,
    /// What the master added in this cycle.
    pub(super) speed: f64,
    master: Option<f64>,
    lagging_ms: u32,
    /// The part of that in synchronous operation, so that a slave that engages has time to catch up.
    failing_ms: u32,
    near_ms: u32,
    pub(crate) signals: Signals,
}

pub(crate) fn runs_free(drive: &Drive) -> bool {
    drive.variables.get(H::DRS_CONTROL) & FREE_RUN != 0
        || drive.commands.contains(Commands::FREE_RUN)
}

/// One cycle. Returns by how much the place that is wanted has jumped.
pub(super) fn count(drive: &mut Drive, actual: f64, is_engaged: bool) -> f64 {
    let Drive { positioning, parameters, variables, encoders, .. } = drive;
    let (drs, control) = (&mut positioning.following.drs, variables.get(H::DRS_CONTROL));
    let before = drs.master.replace(encoders.fed);
    let moved = encoders.fed - before.unwrap_or(encoders.fed);
    drs.place += drs.speed;
    drs.speed = moved * parameters.number(P::DrsMaster) / parameters.number(P::DrsSlave);
    let wanted = drs.place + drs.offset;
    drs.offset = if control & OFFSET == 0 { 0.0 } else { parameters.number(P::DrsOffset) };
    if before.is_none() || drive.commands.contains(Commands::DRS_ZERO) {
        drs.place = actual - drs.offset;
    }
    let difference = (drs.place + drs.offset - actual).abs();
    let count = |ms: &mut u32, holds: bool| *ms = if holds { ms.saturating_add(1) } else { 0 };
    count(&mut drs.lagging_ms, difference > parameters.number(P::DrsLagLimit));
    count(&mut drs.failing_ms, is_engaged && drs.lagging_ms > 0);
    count(&mut drs.near_ms, difference <= parameters.number(P::DrsTolerance));
    let lags = drs.lagging_ms > parameters.ms(P::DrsLagDelay);
    let fails = drs.failing_ms > parameters.ms(P::DrsLagDelay);
    drs.signals = Signals::empty();
    drs.signals.set(Signals::NO_DRS_PREWARNING, difference <= parameters.number(P::DrsPrewarning));
    drs.signals.set(Signals::NO_DRS_LAG, !lags);
    drs.signals.set(Signals::DRS_IN_POSITION, drs.near_ms > parameters.ms(P::DrsInPositionDelay));
    // H477 has the three signals at bits 2 to 4.
    let status = (drs.signals.bits() >> 14) as i32 | if moved == 0.0 { MASTER_STANDS } else { 0 };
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
