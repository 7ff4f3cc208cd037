//! What a test has broken in a drive.

use crate::control::Power;
use crate::drive::Drive;
use crate::faults::{Active, Fault};
use crate::model::Setup;
use crate::motion::Loop;
use crate::parameters::P;
use crate::parameters::choices::{Mode, PositionSource, Response};
use crate::{positioning, supervision};

/// By the codes of P941.
pub const ENCODERS: [&str; 3] = ["motor", "external", "absolute"];

/// Everything that is broken at one time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct InjectedFaults {
    pub power: Option<Power>,

    /// The binary inputs that are stuck, and their levels.
    pub stuck: (u16, u16),
    /// Which of the [`ENCODERS`] count no more.
    pub dead_encoders: [bool; 3],
    /// The faults whose cause stands, with a bit for each number.
    pub(crate) fault: Option<[u64; 4]>,
    /// The fault whose cause came last with a subcode, and that subcode.
    subcode: (u8, u16),
    /// What the end of a power loss brings back.
    supply: Option<Power>,
}

impl InjectedFaults {
    /// Lets the cause of one more fault stand. Only the last subcode given is kept.
    pub fn hold(&mut self, number: u8, subcode: u16) {
        self.fault.get_or_insert_default()[usize::from(number / 64)] |= 1 << (number % 64);
        if subcode != 0 {
            self.subcode = (number, subcode);
        }
    }

    pub(crate) fn subcode(&self, number: u8) -> u16 {
        if self.subcode.0 == number { self.subcode.1 } else { 0 }
    }

    fn held(&self) -> impl Iterator<Item = u8> {
        let has = |bits: [u64; 4], n: u8| bits[usize::from(n / 64)] >> (n % 64) & 1 == 1;
        self.fault.into_iter().flat_map(move |bits| (0..=u8::MAX).filter(move |&n| has(bits, n)))
    }
}

/// Replaces what was broken before.
pub fn inflict(drive: &mut Drive, injected: InjectedFaults) {
    let before = std::mem::replace(&mut drive.injected, injected);
    drive.terminals.stuck = injected.stuck;
    let supply = before.supply.unwrap_or(drive.power);
    drive.injected.supply = injected.power.and(Some(supply));
    if injected.power != before.power {
        drive.set_power(injected.power.filter(|_| supply != Power::Off).unwrap_or(supply));
    }
}

/// Raises a fault once, in a drive that has power.
pub fn trip(drive: &mut Drive, number: u8, subcode: u16) {
    if let Some(fault) = Fault::new(drive.setup.model, number).filter(|_| drive.power != Power::Off)
    {
        let response = drive.faults.response(fault, &drive.parameters);
        supervision::show(drive, Active { fault, response, subcode, is_event: true });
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

pub fn has_subcodes(setup: &Setup) -> bool {
    setup.model.has_subcodes()
}

/// `encoder` counts among the [`ENCODERS`].
pub fn has_encoder(setup: &Setup, encoder: usize) -> bool {
    match PositionSource::ALL[encoder] {
        PositionSource::Motor => setup.encoder != crate::MotorEncoder::None,
        PositionSource::External => setup.external_encoder.is_some(),
        PositionSource::Absolute => setup.has_absolute_encoder(),
    }
}

/// The faults that it causes. A drive misses only an encoder that it uses.
pub(crate) fn causes(drive: &Drive) -> [Option<Fault>; 3] {
    let [motor, external, absolute] = drive.injected.dead_encoders;
    let needs_motor = || drive.parameters.choice::<Mode>(P::Mode).control_loop() != Loop::Open;
    let is_missed = motor && needs_motor()
        || external && positioning::source(drive) == PositionSource::External;
    // A drive shows one fault, and obeys the gravest.
    let held = drive.injected.held().filter_map(|number| Fault::new(drive.setup.model, number));
    let gravity = |&fault: &Fault| {
        let response = drive.faults.response(fault, &drive.parameters);
        (response.locks(), response.stop(), response != Response::None)
    };
    [
        held.max_by_key(gravity),
        is_missed.then_some(Fault::ENCODER),
        absolute.then_some(Fault::ABSOLUTE_ENCODER),
    ]
}
