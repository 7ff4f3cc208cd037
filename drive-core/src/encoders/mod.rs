//! The encoders at X15, X14 and X62, and what the drive makes of their counts.

mod absolute;
mod channel;
pub(crate) mod counter;
pub(crate) mod pulses;

pub(crate) use channel::Channel;

use crate::cache::fetch;
use crate::drive::Drive;
use crate::model::{LoadEncoder, Setup};
use crate::parameters::choices::{EncoderKind, PositionSource as Source};
use crate::parameters::{Memory, P, Parameters};
use crate::variables::H;
use counter::Counter;
use pulses::Pulses;
use vdrive_plant::interface::{INCREMENTS_PER_TURN, Position};

/// The longest time base of a measured speed.
pub(crate) const LONGEST_TIME_BASE_MS: usize = 31;
/// From 5000 pulses a turn on, each counted four times, a zero pulse is too short to reference to.
const MOST_COUNTS_WITH_PULSE: u32 = 4 * 5000 - 1;

/// What measures the motor's position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MotorEncoder {
    None,
    Incremental,
    /// Absolute over many turns.
    Hiperface,
    /// Two tracks at binary inputs.
    BuiltIn {
        pulses: u8,
    },
}

impl MotorEncoder {
    /// Whether it is at X15, where the drive can control by it.
    pub fn gives_feedback(self) -> bool {
        matches!(self, Self::Incremental | Self::Hiperface)
    }
}

impl Source {
    pub(crate) const ALL: [Self; 3] = [Self::Motor, Self::External, Self::Absolute];

    pub(crate) fn variable(self) -> H {
        [H::MOTOR_POSITION, H::EXTERNAL_POSITION, H::ABSOLUTE_POSITION][self as usize]
    }

    /// The raw count with its fraction; `None` if there is no such encoder.
    #[inline(always)]
    fn exact(self, setup: &Setup, position: Position, fed: f64) -> Option<f64> {
        let on_load = |encoder: LoadEncoder| position.load * encoder.ratio + encoder.offset;
        match self {
            Self::Motor => Some(position.shaft - setup.zero_pulse),
            Self::External if setup.coupling.is_wired && !setup.has_drs() => Some(fed),
            Self::External => setup.external_encoder.map(on_load),
            Self::Absolute => setup.has_absolute_encoder().then(|| on_load(setup.absolute_encoder)),
        }
    }

    fn scaling(self, parameters: &Parameters) -> i32 {
        match self {
            Self::Motor => 1,
            Self::External => 1 << parameters.get(P::ExternalScaling),
            Self::Absolute => 1 << parameters.get(P::AbsoluteScaling),
        }
    }

    #[inline(always)]
    fn gain(self, parameters: &Parameters) -> i32 {
        let direction = [P::Reverse, P::ExternalDirection, P::AbsoluteDirection][self as usize];
        self.scaling(parameters) * if parameters.is_on(direction) { -1 } else { 1 }
    }

    /// The parameter that keeps an absolute encoder's reference, and the counts in one of its steps.
    fn offset_parameter(self, setup: &Setup, parameters: &Parameters) -> Option<(P, i32)> {
        match self {
            Self::Motor => {
                (setup.encoder == MotorEncoder::Hiperface).then_some((P::MotorEncoderOffset, 1))
            }
            Self::External => (parameters.choice::<EncoderKind>(P::ExternalKind)
                == EncoderKind::Hiperface)
                .then_some((P::ExternalOffset, 1)),
            Self::Absolute => Some((P::AbsolutePositionOffset, self.scaling(parameters))),
        }
    }

    #[inline(always)]
    fn offset(self, setup: &Setup, parameters: &Parameters) -> Option<i32> {
        let (row, step) = self.offset_parameter(setup, parameters)?;
        let zero = if self == Self::Absolute { parameters.get(P::AbsoluteZeroOffset) } else { 0 };
        Some(parameters.get(row).wrapping_mul(step).wrapping_add(zero))
    }

    pub(crate) fn is_absolute(self, setup: &Setup, parameters: &Parameters) -> bool {
        self.offset_parameter(setup, parameters).is_some()
    }

    /// Its counts for one increment of the motor, as P942 and P943 tell.
    pub(crate) fn factor(self, parameters: &Parameters) -> f64 {
        match self {
            Self::Motor => 1.0,
            _ => parameters.number(P::EncoderDenominator) / parameters.number(P::EncoderNumerator),
        }
    }

    /// The counts that it really makes for one increment of the motor, with no slip. `None` if it is
    /// not on this drive's machine.
    pub(crate) fn true_factor(self, setup: &Setup, parameters: &Parameters) -> Option<f64> {
        let ratio = match self {
            Self::Motor => 1.0,
            Self::External if setup.coupling.is_wired && !setup.has_drs() => return None,
            Self::External => setup.external_encoder?.ratio,
            Self::Absolute => setup.absolute_encoder.ratio,
        };
        Some(ratio * f64::from(self.gain(parameters) * Self::Motor.gain(parameters)))
    }

    /// The encoder whose zero pulse serves for this one, and the raw counts between two.
    fn pulse_giver(self, setup: &Setup) -> (Self, u32) {
        match self {
            Self::External => (self, setup.external_encoder.map_or(0, |it| it.per_turn)),
            _ => (Self::Motor, INCREMENTS_PER_TURN as u32),
        }
    }

    pub(crate) fn has_zero_pulse(self, setup: &Setup) -> bool {
        (1..=MOST_COUNTS_WITH_PULSE).contains(&self.pulse_giver(setup).1)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Encoders {
    channels: [Channel; 3],
    pub(crate) counter: Counter,
    pub(crate) pulses: Pulses,
    /// The drive has not been referenced with its Hiperface encoder. It outlasts a restart.
    pub(crate) is_hiperface_new: bool,
    /// The encoder at X62 was outside its range in the last cycle.
    is_out_of_range: bool,
    /// The place of the shaft whose encoder is wired to this drive.
    pub(crate) fed: f64,
    pub(crate) position: Position,
    pub(crate) pull: Option<f64>,
    /// How often the machine raised the frequency input in its last cycle.
    pub(crate) frequency_passes: Option<u32>,
    /// The rate of a pulse generator at the input that counts.
    pub(crate) pulse_hertz: u32,
    /// The DIP switch that makes a MOVIDRIVE B's frequency input count.
    pub(crate) is_s14_on: bool,
    /// The recent counts at X14 and X62, by time.
    history: [[i32; LONGEST_TIME_BASE_MS + 1]; 2],
}

impl Encoders {
    pub(crate) fn prefetch(&self) {
        fetch(&self.channels);
        fetch(&self.counter);
    }

    pub(crate) fn channel(&self, source: Source) -> &Channel {
        &self.channels[source as usize]
    }

    /// The count of `source` at a zero pulse of the last cycle.
    pub(crate) fn zero_pulse(&self, source: Source, setup: &Setup) -> Option<i32> {
        let (giver, per_turn) = source.pulse_giver(setup);
        let (_, share) = self.channel(giver).pulses(per_turn)?;
        Some(self.channel(source).count_at(share))
    }

    /// How far the encoder at X14 or X62 has counted in the last `ms`.
    pub(crate) fn recent_counts(&self, source: Source, time_ms: u64, ms: u64) -> i32 {
        let history = &self.history[usize::from(source == Source::Absolute)];
        let at = |time_ms: u64| history[time_ms as usize % history.len()];
        at(time_ms).wrapping_sub(at(time_ms.wrapping_sub(ms)))
    }
}

/// Power-on, or the reset of a fault: an incremental encoder starts at 0.
pub(crate) fn restart(drive: &mut Drive) {
    let at = |source: Source| {
        source.exact(&drive.setup, drive.encoders.position, drive.encoders.fed).map(Channel::at)
    };
    drive.encoders.channels = Source::ALL.map(|source| at(source).unwrap_or_default());
    step(drive, 0);
    drive.encoders.counter.count = 0;
    drive.encoders.pulses = Pulses::at(drive.terminals.present());
    for (history, channel) in drive.encoders.history.iter_mut().zip(&drive.encoders.channels[1..]) {
        history.fill(channel.count);
    }
}

/// Reads the machine, which is as it will be at `time_ms`.
pub(crate) fn step(drive: &mut Drive, time_ms: u64) {
    read(drive, Source::Motor, time_ms);
    read(drive, Source::External, time_ms);
    read(drive, Source::Absolute, time_ms);
    for (&source, &(is_on, count)) in Source::ALL.iter().zip(&H::ZERO_PULSE_COUNTERS) {
        if drive.variables.get(is_on) != 0 && drive.setup.encoder.gives_feedback() {
            count_pulses(drive, source, count);
        }
    }
    counter::step(drive);
    show(drive);
}

#[inline(always)]
fn read(drive: &mut Drive, source: Source, time_ms: u64) {
    let Drive { setup, parameters, encoders, injected, .. } = drive;
    let channel = &mut encoders.channels[source as usize];
    match source.exact(setup, encoders.position, encoders.fed) {
        Some(exact) if injected.dead_encoders[source as usize] => channel.miss(exact),
        Some(exact) => {
            channel.follow(exact, source.gain(parameters), source.offset(setup, parameters))
        }
        None => return,
    }
    if source != Source::Motor {
        let history = &mut encoders.history[usize::from(source == Source::Absolute)];
        history[time_ms as usize % history.len()] = channel.count;
    }
}

#[cold]
fn count_pulses(drive: &mut Drive, source: Source, count: H) {
    let per_turn = source.pulse_giver(&drive.setup).1;
    if let Some((pulses, _)) = drive.encoders.channel(source).pulses(per_turn) {
        let old = drive.variables.get(count);
        let low_word = old.wrapping_add(pulses as i32) & 0xFFFF;
        drive.variables.set(count, old & !0xFFFF | low_word, Memory::Ram);
    }
}

/// One cycle of what only a drive with encoder inputs does.
pub(crate) fn watch(drive: &mut Drive) {
    if drive.encoders.is_s14_on {
        pulses::count_frequency_input(drive);
    }
    if drive.setup.has_absolute_encoder() {
        absolute::watch(drive);
    }
}

/// Shows the absolute encoders with the offsets that are now in force.
pub(crate) fn apply_offsets(drive: &mut Drive) {
    for source in Source::ALL {
        if let Some(offset) = source.offset(&drive.setup, &drive.parameters)
            && source.exact(&drive.setup, drive.encoders.position, drive.encoders.fed).is_some()
            && !drive.injected.dead_encoders[source as usize]
        {
            drive.encoders.channels[source as usize].apply_offset(offset);
        }
    }
    show(drive);
}

/// Updates H509 to H511.
#[inline]
pub(crate) fn show(drive: &mut Drive) {
    let Drive { setup, encoders: Encoders { channels, counter, .. }, variables, .. } = drive;
    let [motor, external, absolute] = channels;
    let motor = if setup.encoder.gives_feedback() { motor.count } else { counter.count };
    variables.set(H::MOTOR_POSITION, motor, Memory::Ram);
    variables.set(H::EXTERNAL_POSITION, external.count, Memory::Ram);
    variables.set(H::ABSOLUTE_POSITION, absolute.count, Memory::Ram);
}

/// Raises an encoder's count, by as nearly `by` as its offset allows, and returns by how much.
pub(crate) fn shift(drive: &mut Drive, source: Source, by: i32, memory: Memory) -> i32 {
    let Drive { setup, parameters, encoders, .. } = drive;
    let mut shifted = by;
    if let Some((row, step)) = source.offset_parameter(setup, parameters) {
        parameters.set(row.into(), parameters.get(row).wrapping_sub(by / step), memory);
        shifted -= by % step;
    }
    let count = match source {
        Source::Motor if !setup.encoder.gives_feedback() => &mut encoders.counter.count,
        _ => &mut encoders.channels[source as usize].count,
    };
    *count = count.wrapping_add(shifted);
    if source != Source::Motor {
        let history = &mut encoders.history[usize::from(source == Source::Absolute)];
        history.iter_mut().for_each(|count| *count = count.wrapping_add(shifted));
    }
    show(drive);
    shifted
}
