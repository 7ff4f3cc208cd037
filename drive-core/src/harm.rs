//! What a test has broken in a drive.

use crate::control::Power;
use crate::drive::Drive;
use crate::faults::Fault;
use crate::model::Setup;
use crate::motion::Loop;
use crate::parameters::P;
use crate::parameters::choices::{Mode, PositionSource};
use crate::{positioning, supervision};

/// By the codes of P941.
pub const ENCODERS: [&str; 3] = ["motor", "external", "absolute"];

/// Everything that is broken at one time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Harm {
    pub power: Option<Power>,
    pub is_jammed: bool,
    /// The binary inputs that are stuck, and their levels.
    pub stuck: (u16, u16),
    /// Which of the [`ENCODERS`] count no more.
    pub dead_encoders: [bool; 3],
    /// The number of a fault whose cause stands.
    pub fault: Option<u8>,
    /// What the end of a power loss brings back.
    supply: Option<Power>,
}

/// Replaces what was broken before.
pub fn inflict(drive: &mut Drive, harm: Harm) {
    let before = std::mem::replace(&mut drive.harm, harm);
    drive.terminals.stuck = harm.stuck;
    if harm.is_jammed != before.is_jammed {
        drive.machine.is_jammed = harm.is_jammed;
    }
    let supply = before.supply.unwrap_or(drive.power);
    drive.harm.supply = harm.power.and(Some(supply));
    if harm.power != before.power {
        drive.set_power(harm.power.filter(|_| supply != Power::Off).unwrap_or(supply));
    }
}

/// Raises a fault once, in a drive that has power.
pub fn trip(drive: &mut Drive, number: u8) {
    if let Some(fault) = Fault::new(drive.setup.model, number).filter(|_| drive.power != Power::Off)
    {
        supervision::raise(drive, fault, true);
    }
}

/// Resets a fault, if it is the one shown.
pub fn reset(drive: &mut Drive, number: u8) {
    if drive.fault() == number {
        supervision::manual_reset(drive);
    }
}

pub fn has_fault(setup: &Setup, number: u8) -> bool {
    Fault::new(setup.model, number).is_some()
}

/// `encoder` counts among the [`ENCODERS`].
pub fn has_encoder(setup: &Setup, encoder: usize) -> bool {
    match PositionSource::ALL[encoder] {
        PositionSource::Motor => setup.encoder != crate::MotorEncoder::None,
        PositionSource::External => setup.machine.external_encoder.is_some(),
        PositionSource::Absolute => setup.has_absolute_encoder(),
    }
}

/// The faults that it causes. A drive misses only an encoder that it uses.
pub(crate) fn causes(drive: &Drive) -> [Option<Fault>; 3] {
    let [motor, external, absolute] = drive.harm.dead_encoders;
    let needs_motor = || drive.parameters.choice::<Mode>(P::Mode).control_loop() != Loop::Open;
    let is_missed = motor && needs_motor()
        || external && positioning::source(drive) == PositionSource::External;
    [
        drive.harm.fault.and_then(|number| Fault::new(drive.setup.model, number)),
        is_missed.then_some(Fault::ENCODER),
        absolute.then_some(Fault::ABSOLUTE_ENCODER),
    ]
}
