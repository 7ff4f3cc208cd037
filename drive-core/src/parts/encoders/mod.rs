//! The encoders at X15, X14 and X62, and what the drive makes of their counts (IPOSplus
//! manual 6.1).

pub(crate) mod absolute;
mod channel;
mod counter;
mod pulses;
mod source;

use vdrive_plant::interface::{Feedback, Position, Switches};

use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::model::Setup;
use crate::parameters::choices::PositionSource as Source;
use crate::parameters::{H, Memory, P, Parameters, Variables};
use crate::parts::reports::Reports;
use crate::parts::terminals::Terminals;
use crate::types::seldom::{Seldom, share_default};
use counter::Counter;
use pulses::Pulses;

pub(crate) use channel::Channel;

/// The longest time base for measuring an encoder's speed (IPOSplus manual 17.3.8, GS_ACTSPEEDEXT).
pub(crate) const LONGEST_TIME_BASE_MS: usize = 31;
/// The input that S14 switches over to counting. The IPOSplus manual does not name it, so DI04 is
/// assumed.
const FREQUENCY_INPUT: u8 = 4;

/// What the encoders need besides the machine.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EncoderInputs<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) parameters: &'a Parameters,
    /// The binary inputs, at which a built-in encoder is counted.
    pub(crate) terminals: &'a Terminals,
    pub(crate) motor_rpm: f64,
}

/// The fields that every cycle uses come first, to share a few cache lines.
#[derive(Debug, Clone, PartialEq, Default)]
#[repr(C)]
pub(crate) struct Encoders {
    /// Where the machine was last seen.
    position: Position,
    /// The encoders that have stopped counting.
    dead: [bool; 3],
    /// The DIP switch S14, which makes a MOVIDRIVE B's frequency input count.
    is_s14_on: bool,
    channels: [Channel; 3],
    counter: Counter,
    pulses: Pulses,
    /// The position of the shaft whose encoder is wired to this drive.
    fed: f64,
    /// How often the machine raised the frequency input in its last cycle.
    frequency_passes: Option<u32>,
    /// The Hiperface encoder has been exchanged, and the drive not yet referenced with it (IPOSplus
    /// manual 12.5.8). This outlasts a restart.
    is_hiperface_new: bool,
    /// The encoder at X62 was outside its range in the last cycle.
    is_out_of_range: bool,
    /// The recent counts at X14 and X62, as ring buffers indexed by time.
    history: Seldom<History>,
}

type History = [[i32; LONGEST_TIME_BASE_MS + 1]; 2];
share_default!(History);

impl Encoders {
    pub(crate) fn fed(&self) -> f64 {
        self.fed
    }

    pub(crate) fn is_s14_on(&self) -> bool {
        self.is_s14_on
    }

    pub(crate) fn is_hiperface_new(&self) -> bool {
        self.is_hiperface_new
    }

    pub(crate) fn channel(&self, source: Source) -> &Channel {
        &self.channels[source as usize]
    }

    /// The count of the counter inputs.
    pub(crate) fn counter_count(&self) -> i32 {
        self.counter.count()
    }

    pub(crate) fn is_dead(&self, source: Source) -> bool {
        self.dead[source as usize]
    }

    /// The rate of a pulse generator at the input that counts.
    pub(crate) fn pulse_hertz(&self) -> u32 {
        self.pulses.generator_hertz()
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

    /// Notes where the machine is. The next cycle counts the movement.
    #[inline]
    pub(crate) fn locate(&mut self, machine: &Feedback<'_>) {
        self.position = machine.position;
    }

    /// Notes how often the machine's switches have raised the frequency input.
    pub(crate) fn note_passes(&mut self, switches: &Switches<'_>) {
        self.frequency_passes = switches.passes(FREQUENCY_INPUT);
    }

    pub(crate) fn feed(&mut self, shaft: f64) {
        self.fed = shaft;
    }

    pub(crate) fn set_dead(&mut self, dead: [bool; 3]) {
        self.dead = dead;
    }

    pub(crate) fn set_hiperface_new(&mut self, is_new: bool) {
        self.is_hiperface_new = is_new;
    }

    pub(crate) fn set_pulse_hertz(&mut self, hertz: u32) {
        self.pulses.set_generator_hertz(hertz);
    }

    /// Sets the switch S14. The frequency input counts from the `levels` that the inputs have as it
    /// is switched on.
    pub(crate) fn set_s14(&mut self, is_on: bool, levels: u16) {
        if !self.is_s14_on {
            self.pulses.restart(levels);
        }
        self.is_s14_on = is_on;
    }

    /// The levels that a built-in encoder puts on its inputs.
    pub(crate) fn track_levels(&self, setup: &Setup) -> u16 {
        if self.is_dead(Source::Motor) {
            0
        } else {
            counter::track_levels(setup, self.position.shaft)
        }
    }

    /// Restarts the encoders at power-on or at the reset of a fault. An incremental encoder starts
    /// at 0 (IPOSplus manual 6.4.1).
    pub(crate) fn restart(
        &mut self,
        inputs: EncoderInputs<'_>,
        variables: &mut Variables,
    ) -> Option<Warning> {
        let at =
            |source: Source| source.exact(inputs.setup, self.position, self.fed).map(Channel::at);
        self.channels = Source::ALL.map(|source| at(source).unwrap_or_default());
        self.count_load(inputs, 0);
        let warning = self.count_tracks(inputs);
        self.count_motor(inputs, variables);
        self.show(inputs.setup, variables);
        self.counter.clear();
        self.pulses.restart(inputs.terminals.present());
        let histories = self.history.used_mut().into_iter().flatten();
        for (history, channel) in histories.zip(&self.channels[1..]) {
            history.fill(channel.count());
        }
        warning
    }

    /// Reads the encoders at X14 and X62. The machine has already moved to where it is at `time_ms`.
    pub(crate) fn count_load(&mut self, inputs: EncoderInputs<'_>, time_ms: u64) {
        self.read(inputs, Source::External, time_ms);
        self.read(inputs, Source::Absolute, time_ms);
    }

    /// Counts the edges at the counter inputs.
    pub(crate) fn count_tracks(&mut self, inputs: EncoderInputs<'_>) -> Option<Warning> {
        let lack = self.counter.step(inputs, self.position.shaft, self.is_dead(Source::Motor));
        lack.map(Warning::NotCounted)
    }

    /// Reads the motor's encoder, after the others. Of the variables, it updates only H511 for an
    /// encoder at X15, and the counts of zero pulses.
    #[inline(always)]
    pub(crate) fn count_motor(&mut self, inputs: EncoderInputs<'_>, variables: &mut Variables) {
        self.read(inputs, Source::Motor, 0);
        if inputs.setup.encoder.gives_feedback() {
            variables.set(H::MOTOR_POSITION, self.channel(Source::Motor).count(), Memory::Ram);
            if H::ZERO_PULSE_COUNTERS.iter().any(|&(is_on, _)| variables.get(is_on) != 0) {
                self.count_zero_pulses(inputs.setup, variables);
            }
        }
    }

    /// Whether they stay as they are, while the machine does.
    pub(crate) fn are_at_rest(&self) -> bool {
        self.history
            .used()
            .into_iter()
            .flatten()
            .all(|counts| counts.iter().all(|&count| count == counts[0]))
    }

    #[inline(always)]
    fn read(&mut self, inputs: EncoderInputs<'_>, source: Source, time_ms: u64) {
        let EncoderInputs { setup, parameters, .. } = inputs;
        let Some(exact) = source.exact(setup, self.position, self.fed) else { return };
        let channel = &mut self.channels[source as usize];
        if self.dead[source as usize] {
            channel.miss(exact);
        } else {
            channel.follow(exact, source.gain(parameters), source.offset(setup, parameters));
        }
        if source != Source::Motor {
            let history = &mut self.history[usize::from(source == Source::Absolute)];
            history[time_ms as usize % history.len()] = channel.count();
        }
    }

    #[cold]
    fn count_zero_pulses(&self, setup: &Setup, variables: &mut Variables) {
        for (source, (is_on, count)) in Source::ALL.into_iter().zip(H::ZERO_PULSE_COUNTERS) {
            if variables.get(is_on) != 0
                && let Some((pulses, _)) = self.channel(source).pulses(source.pulse_giver(setup).1)
            {
                let old = variables.get(count);
                let low_word = old.wrapping_add(pulses as i32) & 0xFFFF;
                variables.set(count, old & !0xFFFF | low_word, Memory::Ram);
            }
        }
    }

    /// Counts H508 for one cycle, while the DIP switch S14 is on (IPOSplus manual 4.2).
    #[inline]
    pub(crate) fn count_frequency_input(
        &mut self,
        terminals: &Terminals,
        variables: &mut Variables,
    ) {
        if self.is_s14_on {
            let edges = self.pulses.rising_edges(terminals, FREQUENCY_INPUT, self.frequency_passes);
            let count = variables.get(H::FINE_POSITION).wrapping_add_unsigned(edges);
            variables.set(H::FINE_POSITION, count, Memory::Ram);
        }
    }

    /// Runs one cycle of counter inputs that their input function switches on, as those of an MQx
    /// (IPOSplus manual 7.5). Both tracks together are counted by [`count_tracks`](Self::count_tracks).
    /// `is_turning` says that they ought to change.
    pub(crate) fn watch_counter_inputs(
        &mut self,
        inputs: EncoderInputs<'_>,
        switches: &Switches<'_>,
        is_turning: bool,
        reports: &mut Reports,
    ) {
        let EncoderInputs { setup, parameters, terminals, .. } = inputs;
        let assigned = counter::assigned_inputs(inputs);
        if assigned.count_ones() == 1 {
            // Counts the edges at DI0 or DI1, up to 4 kHz (IPOSplus manual 7.5.6).
            let input = assigned.trailing_zeros() as u8;
            let edges = self.pulses.rising_edges(terminals, input, switches.passes(input));
            if f64::from(self.pulse_hertz()) > setup.spec().counter.max_hertz {
                reports.warn(Warning::NotCounted(counter::TOO_FAST));
            } else {
                self.counter.add(edges.cast_signed());
            }
        } else {
            self.pulses.restart(terminals.present());
        }
        let has_tracks = assigned == counter::BOTH_TRACKS;
        if has_tracks && setup.line_stations.len() > 1 {
            // An encoder needs its MOVIMOT to be the only one on the line (IPOSplus manual 7.5.1).
            reports.warn(Warning::Text(
                "a real MQx evaluates an encoder only with one MOVIMOT on its line",
            ));
        }
        let is_watched = has_tracks && parameters.is_on(P::EncoderMonitoring) && is_turning;
        if self.counter.has_wire_break(terminals.present(), is_watched) {
            self.counter.clear();
            reports
                .fail(Fault::ENCODER, "a track stood still for 1 s while the MOVIMOT was enabled");
        }
    }

    /// Whether F92 is due, which the modulo function switches off (IPOSplus manual 6.7.1). The
    /// fault is assumed to come once, as the encoder leaves its range, so that the axis can be
    /// driven back after a reset.
    pub(crate) fn has_left_range(&mut self, setup: &Setup, parameters: &Parameters) -> bool {
        let Some([first, last]) = setup.absolute_encoder.range else { return false };
        let count = self.channel(Source::Absolute).raw_count();
        let is_outside = !(first..=last).contains(&count) && !parameters.is_on(P::Modulo);
        let was_outside = std::mem::replace(&mut self.is_out_of_range, is_outside);
        is_outside && !was_outside
    }

    /// Applies the offsets that are now in force to the absolute encoders, which acts at once
    /// (IPOSplus manual 12.1.6).
    pub(crate) fn apply_offsets(
        &mut self,
        setup: &Setup,
        parameters: &Parameters,
        variables: &mut Variables,
    ) {
        for source in Source::ALL {
            if let Some(offset) = source.offset(setup, parameters)
                && source.exact(setup, self.position, self.fed).is_some()
                && !self.is_dead(source)
            {
                self.channels[source as usize].apply_offset(offset);
            }
        }
        self.show(setup, variables);
    }

    /// Updates H509 to H511.
    #[inline]
    pub(crate) fn show(&self, setup: &Setup, variables: &mut Variables) {
        let [motor, external, absolute] = &self.channels;
        let motor =
            if setup.encoder.gives_feedback() { motor.count() } else { self.counter.count() };
        variables.set(H::MOTOR_POSITION, motor, Memory::Ram);
        variables.set(H::EXTERNAL_POSITION, external.count(), Memory::Ram);
        variables.set(H::ABSOLUTE_POSITION, absolute.count(), Memory::Ram);
    }

    /// Raises an encoder's count by `by`, or as nearly as the steps of its offset allow, and
    /// returns by how much it did. The offset of an absolute encoder goes to `memory`.
    pub(crate) fn shift(
        &mut self,
        setup: &Setup,
        parameters: &mut Parameters,
        source: Source,
        by: i32,
        memory: Memory,
    ) -> i32 {
        let mut shifted = by;
        if let Some((row, step)) = source.offset_parameter(setup, parameters) {
            parameters.set(row.into(), parameters.get(row).wrapping_sub(by / step), memory);
            shifted -= by % step;
        }
        if source == Source::Motor && !setup.encoder.gives_feedback() {
            self.counter.add(shifted);
        } else {
            self.channels[source as usize].add(shifted);
        }
        if source != Source::Motor {
            let history = &mut self.history[usize::from(source == Source::Absolute)];
            history.iter_mut().for_each(|count| *count = count.wrapping_add(shifted));
        }
        shifted
    }
}
