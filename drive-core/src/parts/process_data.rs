//! The process data between the buses and the drive, and each bus's timeout.

use arrayvec::ArrayVec;
use vdrive_bus::MAX_WORDS;

use crate::codes::commands::{Commands, ControlWord};
use crate::codes::event::Warning;
use crate::model::WordLayout;
use crate::parameters::choices::{OutputWord, SetpointSource};
use crate::parameters::{P, Parameters};
use crate::parts::backlog::{Backlog, Change};
use crate::parts::movimot_words;
use crate::types::bus::{Bus, DESCRIBED_WORDS, FULL_SPEED_WORD, STEPS_PER_PERCENT, STEPS_PER_RPM};
use crate::types::seldom::{Seldom, share_default};

/// The kind of a telegram. Only cyclic ones arm and feed a timeout, as on MOVIDRIVE A (Serial
/// Communication manual p. 23).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TelegramKind {
    Acyclic,
    Cyclic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Watch {
    /// No PO data have come since power-on, or since a timeout was reset.
    #[default]
    Waiting,
    Unarmed,
    Armed,
    Expired,
}

/// PO words, and how many of them have ever been sent.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Image {
    pub(crate) words: [u16; MAX_WORDS],
    pub(crate) length: usize,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Mailbox {
    pub(crate) received: Image,
    /// The PO words that the drive acts on. They are assumed to stay as they are while P876 is off.
    pub(crate) accepted: Image,
    backlog: Backlog<Image>,
    /// How many words the last telegram had.
    pub(crate) last_length: usize,
    /// When the drive last took PO data.
    pub(crate) heard_ms: Option<u64>,
    fresh: Option<TelegramKind>,
    /// PO data were taken in this cycle.
    was_fresh: bool,
    reset_edge: bool,
    watch: Watch,
    /// The cycle from which its timeout counts.
    silent_since_ms: Option<u64>,
    /// A CANopen node misses its guarding requests or heartbeats, which counts as a timeout.
    is_master_lost: bool,
}

share_default!(Mailbox);

pub(crate) type Layout = [OutputWord; DESCRIBED_WORDS];

pub(crate) fn layout(parameters: &Parameters) -> Layout {
    parameters.digest().output_words
}

/// The bits that give commands: those of the control words, and of a program's first word. An MQx
/// has a control word for each of three MOVIMOTs.
fn control_bits(word_layout: WordLayout, layout: Layout, image: &Image) -> u64 {
    let mut bits = 0;
    for (at, meaning) in layout.into_iter().enumerate() {
        let is_control = matches!(meaning, OutputWord::ControlWord1 | OutputWord::ControlWord2);
        if word_layout == WordLayout::PassThrough {
            bits |= u64::from(image.words[at * DESCRIBED_WORDS]) << (16 * at);
        } else if is_control || at == 0 && meaning == OutputWord::Ipos {
            bits |= u64::from(image.words[at]) << (16 * at);
        }
    }
    bits
}

/// Whether the drive takes control word and setpoint from a master of P750, whatever P870 says
/// (assumed).
pub(crate) fn is_slave(parameters: &Parameters) -> bool {
    matches!(
        parameters.digest().setpoint_source,
        SetpointSource::MasterSbus | SetpointSource::MasterRs485
    )
}

/// The control words among the PO words. One that was never sent is assumed to count as 0, which
/// stops the drive.
pub(crate) fn control_words(layout: Layout, image: &Image) -> impl Iterator<Item = ControlWord> {
    layout.into_iter().zip(image.words).filter_map(|(meaning, bits)| {
        let is_second = meaning == OutputWord::ControlWord2;
        (is_second || meaning == OutputWord::ControlWord1)
            .then_some(ControlWord { bits, is_second })
    })
}

/// What the PO data of the buses in P100 and P101 ask for.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct BusData {
    pub(crate) commands: Commands,
    pub(crate) virtual_inputs: Option<u8>,
    pub(crate) speed_rpm: f64,
    pub(crate) current_percent: f64,
    pub(crate) max_speed_rpm: Option<f64>,
    pub(crate) max_current_percent: Option<f64>,
    pub(crate) ramp_ms: Option<u16>,
    pub(crate) position: Option<i32>,
}

#[derive(Debug, Clone, PartialEq)]
#[repr(C)]
pub(crate) struct ProcessData {
    /// The cycle in which the first timeout may expire.
    expiry_ms: u64,
    /// A telegram has come since the cycle before the last.
    has_traffic: bool,
    word_layout: WordLayout,
    mailboxes: [Seldom<Mailbox>; Bus::ALL.len()],
    /// The meanings of the PO words in force, which also stay as they are while P876 is off.
    layout: Layout,
    latest: Option<Bus>,
    /// The buses on which anything has come. A cycle skips the others.
    used: ArrayVec<Bus, { Bus::ALL.len() }>,
    /// The PI words that the program has set.
    program_input: [u16; MAX_WORDS],
    /// What the accepted PO data asked for when they were last decoded.
    bus_data: BusData,
    /// P819 comes from the PLC's cyclic connection, and is nothing that a user has set.
    pub(crate) has_connection_timeout: bool,
}

impl ProcessData {
    pub(crate) fn new(parameters: &Parameters, word_layout: WordLayout) -> Self {
        Self {
            expiry_ms: u64::MAX,
            has_traffic: false,
            word_layout,
            mailboxes: Default::default(),
            layout: layout(parameters),
            latest: None,
            used: ArrayVec::new(),
            program_input: [0; MAX_WORDS],
            bus_data: BusData::default(),
            has_connection_timeout: false,
        }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(crate) fn program_input(&self) -> &[u16; MAX_WORDS] {
        &self.program_input
    }

    pub(crate) fn bus_data(&self) -> &BusData {
        &self.bus_data
    }

    pub(crate) fn mailbox(&self, bus: Bus) -> &Mailbox {
        &self.mailboxes[bus as usize]
    }

    fn used_mailboxes(&mut self) -> impl Iterator<Item = &mut Mailbox> {
        self.mailboxes.iter_mut().filter_map(Seldom::used_mut)
    }

    fn open(&mut self, bus: Bus) -> &mut Mailbox {
        self.has_traffic = true;
        if !self.used.contains(&bus) {
            self.used.push(bus);
            self.used.sort_by_key(|&bus| bus as usize);
        }
        &mut self.mailboxes[bus as usize]
    }

    /// The bus whose words the PO and PI signals and P094 to P099 show.
    pub(crate) fn monitored(&self, parameters: &Parameters) -> Bus {
        let source = Bus::of_control(parameters).or(Bus::of_setpoint(parameters));
        source.or(self.latest).unwrap_or(Bus::Fieldbus)
    }

    pub(crate) fn expiry_ms(&self) -> u64 {
        self.expiry_ms
    }

    pub(crate) fn has_traffic(&self) -> bool {
        self.has_traffic
    }

    /// Whether a telegram would do no more than feed the timeout of its bus. `words` are those from
    /// number `offset` on.
    pub(crate) fn is_repeat(&self, bus: Bus, offset: usize, words: &[u16]) -> bool {
        let Mailbox { received, last_length, .. } = self.mailbox(bus);
        self.is_armed(bus)
            && words.len() == *last_length
            && offset + words.len() <= received.length
            && received.words.get(offset..offset + words.len()) == Some(words)
    }

    /// Whether cyclic telegrams come in time on a bus.
    pub(crate) fn is_armed(&self, bus: Bus) -> bool {
        self.mailbox(bus).watch == Watch::Armed
    }

    /// Whether the drive has taken all that has come, and no bus has timed out.
    pub(crate) fn is_taken(&self, parameters: &Parameters) -> bool {
        self.used.iter().all(|&bus| {
            let mailbox = self.mailbox(bus);
            let bits = control_bits(self.word_layout, layout(parameters), &mailbox.received);
            mailbox.backlog.has_seen(bits)
                && (mailbox.accepted == mailbox.received || !parameters.is_on(P::PoEnable))
                && (mailbox.fresh.is_none() || mailbox.watch == Watch::Armed)
                && !mailbox.reset_edge
                && !self.has_expired(bus)
        })
    }

    /// Takes the words of a telegram, the first of them being number `offset` from 0. The drive
    /// sees each level of a control bit in at least one exchange.
    pub(crate) fn receive(
        &mut self,
        parameters: &Parameters,
        bus: Bus,
        kind: TelegramKind,
        offset: usize,
        words: &[u16],
    ) -> Option<Warning> {
        let word_layout = self.word_layout;
        let mailbox = self.open(bus);
        if kind == TelegramKind::Cyclic {
            mailbox.silent_since_ms = None;
        }
        if words.is_empty() {
            return None;
        }
        let replaced = mailbox.received;
        let resets = |image: &Image| control_words(layout(parameters), image).any(|w| w.resets());
        let was_resetting = resets(&mailbox.received);
        for (slot, &word) in mailbox.received.words.iter_mut().skip(offset).zip(words) {
            *slot = word;
        }
        mailbox.received.length = mailbox.received.length.max(offset + words.len());
        mailbox.last_length = words.len();
        mailbox.reset_edge |= !was_resetting && resets(&mailbox.received);
        mailbox.fresh = mailbox.fresh.max(Some(kind));
        let change = Change {
            before: control_bits(word_layout, layout(parameters), &replaced),
            after: control_bits(word_layout, layout(parameters), &mailbox.received),
        };
        let warning = mailbox.backlog.note_write("the control word", replaced, change);
        self.latest = Some(bus);
        warning
    }

    /// Lets the next exchange bring the newest PO data.
    pub(crate) fn skip_backlog(&mut self) {
        self.used_mailboxes().for_each(|mailbox| mailbox.backlog = Backlog::default());
    }

    /// Hands the drive each bus's next PO data out of turn. Returns false if all were the newest.
    pub(crate) fn take_output_early(&mut self, parameters: &Parameters) -> bool {
        let mut had_waiting = false;
        for &bus in &self.used {
            let mailbox = &mut *self.mailboxes[bus as usize];
            let waiting = mailbox.backlog.take_waiting();
            had_waiting |= waiting.is_some();
            mailbox.was_fresh |= mailbox.fresh.is_some();
            if parameters.is_on(P::PoEnable) {
                self.layout = layout(parameters);
                mailbox.accepted = waiting.unwrap_or(mailbox.received);
            }
        }
        had_waiting
    }

    /// Forgets the reset edges that have come, once those resets are done.
    pub(crate) fn forget_reset_edges(&mut self) {
        self.used_mailboxes().for_each(|mailbox| mailbox.reset_edge = false);
    }

    /// Feeds a bus's timeout with traffic that has no PO data.
    pub(crate) fn feed(&mut self, bus: Bus) {
        let mailbox = self.open(bus);
        mailbox.silent_since_ms = None;
        mailbox.fresh = Some(TelegramKind::Cyclic);
    }

    /// Switches a bus's timeout off until the next cyclic telegram, as an acyclic one does in a
    /// MOVIMOT (IPOSplus manual 17.3.14).
    pub(crate) fn disarm(&mut self, bus: Bus) {
        let mailbox = self.open(bus);
        mailbox.watch = Watch::Unarmed;
        mailbox.fresh = Some(TelegramKind::Acyclic);
    }

    pub(crate) fn set_master_lost(&mut self, bus: Bus, is_lost: bool) {
        self.open(bus).is_master_lost = is_lost;
    }

    /// Leaves a bus as if no PO data had come since power-on.
    pub(crate) fn forget_output(&mut self, bus: Bus) {
        *self.open(bus) = Mailbox::default();
    }

    /// Makes the PO words of a bus 0 while it has timed out.
    pub(crate) fn clear_expired_output(&mut self, bus: Bus) {
        if let Some(mailbox) = self.mailboxes[bus as usize].used_mut()
            && mailbox.watch == Watch::Expired
            && mailbox.fresh.is_none()
        {
            mailbox.received.words = Default::default();
            mailbox.accepted.words = Default::default();
            mailbox.backlog = Backlog::default();
        }
    }

    /// Hands the drive the PO data of each bus whose turn it is. Returns true if they ask for a
    /// reset.
    pub(crate) fn take_output(&mut self, parameters: &Parameters, time_ms: u64) -> bool {
        let enabled = parameters.is_on(P::PoEnable);
        let mut reset = false;
        if enabled {
            self.layout = layout(parameters);
        }
        for &bus in &self.used {
            let mailbox = &mut *self.mailboxes[bus as usize];
            if !bus.exchanges_at(time_ms) {
                mailbox.was_fresh = false;
                continue;
            }
            mailbox.was_fresh = mailbox.fresh.is_some();
            if mailbox.was_fresh {
                mailbox.heard_ms = Some(time_ms);
            }
            mailbox.watch = match (mailbox.fresh.take(), mailbox.watch) {
                (Some(TelegramKind::Cyclic), _) => Watch::Armed,
                (Some(TelegramKind::Acyclic), Watch::Waiting) => Watch::Unarmed,
                (_, watch) => watch,
            };
            let edge = std::mem::take(&mut mailbox.reset_edge);
            let oldest = mailbox.backlog.take(control_bits(
                self.word_layout,
                layout(parameters),
                &mailbox.received,
            ));
            if enabled {
                mailbox.accepted = oldest.unwrap_or(mailbox.received);
                reset |= edge && Bus::of_control(parameters) == Some(bus);
            }
        }
        reset
    }

    /// Sets PI words of the program, from word `first` on. Returns true if one has changed.
    pub(crate) fn set_program_input(&mut self, first: usize, words: &[u16]) -> bool {
        let mut has_changed = false;
        for (slot, &word) in self.program_input.iter_mut().skip(first).zip(words) {
            has_changed |= std::mem::replace(slot, word) != word;
        }
        has_changed
    }

    pub(crate) fn clear_program_input(&mut self) {
        self.program_input = Default::default();
    }

    /// Renews the [`bus_data`](Self::bus_data), without the commands that the model has `reserved`.
    /// A MOVIMOT runs only in a direction whose terminal is high among the `terminal_levels`.
    #[inline]
    pub(crate) fn decode(
        &mut self,
        parameters: &Parameters,
        reserved: Commands,
        terminal_levels: u16,
    ) {
        self.bus_data = self.decode_by_profile(parameters);
        self.bus_data.commands -= reserved;
        if self.word_layout == WordLayout::Movimot {
            self.decode_for_movimot(terminal_levels);
        }
    }

    fn decode_for_movimot(&mut self, terminal_levels: u16) {
        let mailbox = self.mailbox(Bus::Rs485);
        let may_run =
            movimot_words::barring_terminal(terminal_levels, self.bus_data.speed_rpm).is_none();
        let is_silent = self.has_expired(Bus::Rs485);
        let commands = movimot_words::commands(mailbox.accepted.words[0], may_run, is_silent);
        let has_ramp = mailbox.last_length == DESCRIBED_WORDS;
        let ramp_ms = self.bus_data.ramp_ms.filter(|_| has_ramp).map(movimot_words::ramp_ms);
        self.bus_data = BusData { commands, ramp_ms, ..self.bus_data };
    }

    fn decode_by_profile(&self, parameters: &Parameters) -> BusData {
        let mut data = BusData::default();
        let control = Bus::of_control(parameters);
        if let Some(bus) = control {
            for word in control_words(self.layout, &self.mailbox(bus).accepted) {
                data.commands |= word.commands();
                data.virtual_inputs = data.virtual_inputs.or(word.virtual_inputs());
            }
        }
        let Some(bus) = Bus::of_setpoint(parameters).or(control) else { return data };
        let image = &self.mailbox(bus).accepted;
        if is_slave(parameters) {
            let [bits, word, ..] = image.words;
            let setpoint = f64::from(word as i16) * parameters.number(P::SlaveScaling);
            data.commands |= ControlWord { bits, is_second: false }.commands();
            return BusData {
                speed_rpm: setpoint / STEPS_PER_RPM,
                current_percent: setpoint / STEPS_PER_PERCENT,
                ..data
            };
        }
        let (mut high, mut low) = (None, None);
        // The words are read backwards, so that of a speed and a speed in per cent the earlier
        // counts too.
        for (meaning, word) in self.layout.into_iter().zip(image.words).take(image.length).rev() {
            let signed = f64::from(word as i16);
            match meaning {
                OutputWord::Speed => data.speed_rpm = signed / STEPS_PER_RPM,
                OutputWord::SpeedPercent => {
                    data.speed_rpm = signed / FULL_SPEED_WORD * parameters.number(P::MaxSpeed);
                }
                OutputWord::Current => data.current_percent = signed / STEPS_PER_PERCENT,
                OutputWord::MaxSpeed => data.max_speed_rpm = Some(signed.abs() / STEPS_PER_RPM),
                OutputWord::MaxCurrent => {
                    data.max_current_percent = Some(signed.abs() / STEPS_PER_PERCENT);
                }
                OutputWord::Ramp => data.ramp_ms = Some(word),
                OutputWord::PositionHigh => high = Some(i32::from(word)),
                OutputWord::PositionLow => low = Some(i32::from(word)),
                _ => {}
            }
        }
        data.position = high.zip(low).map(|(high, low)| high << 16 | low);
        data
    }

    /// Counts the cycle at `time_ms` towards each bus's timeout. It need not be called again before
    /// the [`expiry_ms`](Self::expiry_ms), while there is no [traffic](Self::has_traffic) and no
    /// parameter changes.
    pub(crate) fn watch(&mut self, parameters: &Parameters, time_ms: u64) {
        (self.expiry_ms, self.has_traffic) = (u64::MAX, false);
        for &bus in &self.used {
            let mailbox = &mut *self.mailboxes[bus as usize];
            self.has_traffic |= mailbox.fresh.is_some() || mailbox.was_fresh;
            match (bus.timeout_ms(parameters), mailbox.watch) {
                (Some(timeout_ms), Watch::Armed) => {
                    let since_ms = *mailbox.silent_since_ms.get_or_insert(time_ms);
                    let expiry_ms = since_ms + u64::from(timeout_ms) - 1;
                    if time_ms >= expiry_ms {
                        mailbox.watch = Watch::Expired;
                    } else {
                        self.expiry_ms = self.expiry_ms.min(expiry_ms);
                    }
                }
                (Some(_), _) if mailbox.fresh == Some(TelegramKind::Cyclic) => {
                    mailbox.silent_since_ms.get_or_insert(time_ms);
                }
                (None, Watch::Expired) => mailbox.watch = Watch::Unarmed,
                _ => mailbox.silent_since_ms = None,
            }
        }
    }

    pub(crate) fn has_expired(&self, bus: Bus) -> bool {
        let mailbox = self.mailbox(bus);
        mailbox.watch == Watch::Expired || mailbox.is_master_lost
    }

    pub(crate) fn expired(&self) -> impl Iterator<Item = Bus> {
        self.used.iter().copied().filter(|&bus| self.has_expired(bus))
    }

    /// Makes the drive wait for a bus that had timed out, and after a restart for every bus (Serial
    /// Communication manual p. 27). PO data that came with the reset count as the first.
    pub(crate) fn rearm(&mut self, is_restart: bool) {
        for mailbox in self.used_mailboxes() {
            mailbox.watch = match mailbox.watch {
                Watch::Expired if mailbox.was_fresh => Watch::Unarmed,
                Watch::Expired => Watch::Waiting,
                Watch::Unarmed | Watch::Armed if is_restart && !mailbox.was_fresh => Watch::Waiting,
                watch => watch,
            };
        }
    }

    /// The bus that keeps the drive in state "t".
    pub(crate) fn awaited(&self, parameters: &Parameters) -> Option<Bus> {
        let is_awaited = |&bus: &Bus| {
            self.mailbox(bus).watch == Watch::Waiting && bus.timeout_ms(parameters).is_some()
        };
        let control = Bus::of_control(parameters).filter(is_awaited);
        control.or_else(|| Bus::of_setpoint(parameters).filter(is_awaited))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::parameters::Memory;
    use crate::parameters::choices::ControlSource;

    fn controlled_by_sbus() -> (Parameters, ProcessData) {
        let mut parameters = Parameters::commissioned(Model::MovidriveB.catalog());
        parameters.set(P::ControlSource.into(), ControlSource::Sbus as i32, Memory::Ram);
        parameters.set(P::SbusTimeout.into(), 100, Memory::Ram);
        let process_data = ProcessData::new(&parameters, WordLayout::Movilink);
        (parameters, process_data)
    }

    /// A speed word counts in steps of 0.2 rpm, and control word 6 is the enable.
    #[test]
    fn the_default_words_are_a_control_word_and_a_speed() {
        let (parameters, mut process_data) = controlled_by_sbus();
        process_data.receive(
            &parameters,
            Bus::Sbus,
            TelegramKind::Cyclic,
            0,
            &[6, -3750_i16 as u16],
        );
        process_data.take_output(&parameters, 0);
        process_data.decode(&parameters, Commands::empty(), 0);
        let data = process_data.bus_data();
        assert_eq!((data.commands, data.speed_rpm), (Commands::empty(), -750.0));
    }

    #[test]
    fn a_bus_expires_after_exactly_its_timeout() {
        let (parameters, mut process_data) = controlled_by_sbus();
        process_data.receive(&parameters, Bus::Sbus, TelegramKind::Cyclic, 0, &[6]);
        let expired_after_ms = (1..1000).find(|&time_ms| {
            process_data.take_output(&parameters, time_ms);
            process_data.watch(&parameters, time_ms);
            process_data.has_expired(Bus::Sbus)
        });
        assert_eq!(expired_after_ms, Some(100));
    }
}
