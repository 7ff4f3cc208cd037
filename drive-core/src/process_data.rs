//! Process data between the buses and the drive, and the watch on each bus's silence.

use std::fmt;

use arrayvec::ArrayVec;
use vdrive_bus::MAX_WORDS;

use crate::backlog::{Backlog, Change};
use crate::control::{Commands, ControlWord};
use crate::event::Warning;
use crate::faults::Fault;
use crate::model::WordLayout;
use crate::parameters::choices::{OutputWord, SetpointSource};
use crate::parameters::{P, Parameters};

/// The words that P870 to P875 give a meaning. The others belong to IPOS.
pub(crate) const DESCRIBED_WORDS: usize = 3;
pub(crate) const STEPS_PER_RPM: f64 = 5.0;
pub(crate) const STEPS_PER_PERCENT: f64 = 10.0;
/// 100 % of P302.
pub(crate) const FULL_SPEED_WORD: f64 = 16384.0;
/// This timeout, like 0, is off.
pub(crate) const ENDLESS_MS: u32 = 650_000;
const SLOW_EXCHANGE_MS: u64 = 5;

/// A port through which a drive can be controlled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bus {
    Sbus,
    Sbus2,
    Rs485,
    Fieldbus,
}

#[derive(Debug)]
pub(crate) struct BusSpec {
    title: &'static str,
    /// Its name as a choice of P100 and P101.
    pub(crate) choice: &'static str,
    /// The rig key that connects it.
    pub(crate) key: &'static str,
    /// It exchanges process data less often than in every cycle.
    is_slow: bool,
    pub(crate) timeout: P,
    pub(crate) fault: Fault,
}

impl Bus {
    pub(crate) const ALL: [Self; 4] = [Self::Sbus, Self::Sbus2, Self::Rs485, Self::Fieldbus];

    #[inline(always)]
    pub(crate) fn spec(self) -> BusSpec {
        let (title, choice, key, is_slow, timeout, fault) = match self {
            Self::Sbus => ("SBus 1", "sbus", "sbus", false, P::SbusTimeout, Fault::SBUS_TIMEOUT),
            Self::Sbus2 => {
                ("SBus 2", "sbus2", "sbus2", false, P::Sbus2Timeout, Fault::SBUS2_TIMEOUT)
            }
            Self::Rs485 => {
                ("RS-485", "rs485", "rs485", true, P::Rs485Timeout, Fault::RS485_TIMEOUT)
            }
            Self::Fieldbus => {
                ("Modbus", "fieldbus", "modbus", true, P::FieldbusTimeout, Fault::FIELDBUS_TIMEOUT)
            }
        };
        BusSpec { title, choice, key, is_slow, timeout, fault }
    }

    /// By its number in a program's structures.
    pub(crate) fn of_type(number: i32) -> Option<Self> {
        match number {
            1 | 2 => Some(Self::Rs485),
            3 => Some(Self::Fieldbus),
            5 => Some(Self::Sbus),
            8 => Some(Self::Sbus2),
            _ => None,
        }
    }

    pub(crate) fn of_control(parameters: &Parameters) -> Option<Self> {
        parameters.digest().control_bus
    }

    pub(crate) fn of_setpoint(parameters: &Parameters) -> Option<Self> {
        parameters.digest().setpoint_bus
    }

    /// `None` while the timeout is off.
    #[inline(always)]
    pub(crate) fn timeout_ms(self, parameters: &Parameters) -> Option<u32> {
        Some(parameters.ms(self.spec().timeout)).filter(|&ms| ms != 0 && ms != ENDLESS_MS)
    }

    fn exchanges_at(self, time_ms: u64) -> bool {
        !self.spec().is_slow || time_ms.is_multiple_of(SLOW_EXCHANGE_MS)
    }
}

impl fmt::Display for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec().title)
    }
}

/// Only cyclic telegrams arm and feed a timeout.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Traffic {
    Acyclic,
    Cyclic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Watch {
    /// No PO data since power-on, or since a timeout was reset.
    #[default]
    Waiting,
    Unarmed,
    Armed,
    Expired,
}

/// PO words, and how many of them have ever been sent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Image {
    pub(crate) words: [u16; MAX_WORDS],
    pub(crate) length: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Mailbox {
    pub(crate) received: Image,
    /// What the drive acts on. It stands still while P876 is off.
    pub(crate) accepted: Image,
    backlog: Backlog<Image>,
    pub(crate) input: [u16; MAX_WORDS],
    /// How many words the last telegram had.
    pub(crate) last_length: usize,
    /// When the drive last took PO data.
    pub(crate) heard_ms: Option<u64>,
    fresh: Option<Traffic>,
    /// PO data were taken in this cycle.
    was_fresh: bool,
    reset_edge: bool,
    watch: Watch,
    silent_ms: u32,
}

type Layout = [OutputWord; DESCRIBED_WORDS];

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

/// Whether it takes control word and setpoint from a master of P750, whatever P870 says.
pub(crate) fn is_slave(parameters: &Parameters) -> bool {
    matches!(
        parameters.digest().setpoint_source,
        SetpointSource::MasterSbus | SetpointSource::MasterRs485
    )
}

/// One that was never sent counts as 0, which stops the drive.
pub(crate) fn control_words(layout: Layout, image: &Image) -> impl Iterator<Item = ControlWord> {
    layout.into_iter().zip(image.words).filter_map(|(meaning, bits)| {
        let is_second = meaning == OutputWord::ControlWord2;
        (is_second || meaning == OutputWord::ControlWord1)
            .then_some(ControlWord { bits, is_second })
    })
}

/// What the PO data of the buses in P100 and P101 ask for.
#[derive(Debug, Clone, Copy, Default)]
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

#[derive(Debug, Clone)]
pub(crate) struct ProcessData {
    word_layout: WordLayout,
    mailboxes: [Mailbox; Bus::ALL.len()],
    /// The meanings in force, which also stand still while P876 is off.
    pub(crate) layout: Layout,
    latest: Option<Bus>,
    /// The buses on which anything has come. The mailboxes of the others need no care.
    used: ArrayVec<Bus, { Bus::ALL.len() }>,
    /// The PI words that the program has set.
    pub(crate) program_input: [u16; MAX_WORDS],
}

impl ProcessData {
    pub(crate) fn new(parameters: &Parameters, word_layout: WordLayout) -> Self {
        Self {
            word_layout,
            mailboxes: Default::default(),
            layout: layout(parameters),
            latest: None,
            used: ArrayVec::new(),
            program_input: [0; MAX_WORDS],
        }
    }

    pub(crate) fn mailbox(&self, bus: Bus) -> &Mailbox {
        &self.mailboxes[bus as usize]
    }

    fn open(&mut self, bus: Bus) -> &mut Mailbox {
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

    /// Takes the words of a telegram, the first of them being number `offset` from 0. The
    /// drive gets each level of a control bit in at least one exchange.
    pub(crate) fn receive(
        &mut self,
        parameters: &Parameters,
        (bus, traffic): (Bus, Traffic),
        offset: usize,
        words: &[u16],
    ) -> Option<Warning> {
        let word_layout = self.word_layout;
        let mailbox = self.open(bus);
        if traffic == Traffic::Cyclic {
            mailbox.silent_ms = 0;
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
        mailbox.fresh = mailbox.fresh.max(Some(traffic));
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
        self.mailboxes.iter_mut().for_each(|mailbox| mailbox.backlog = Backlog::default());
    }

    /// Hands the drive each bus's next PO data out of turn. False if all were the newest.
    pub(crate) fn take_output_early(&mut self, parameters: &Parameters) -> bool {
        let mut had_waiting = false;
        for &bus in &self.used {
            let mailbox = &mut self.mailboxes[bus as usize];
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

    /// Call it once the resets that have come are done.
    pub(crate) fn forget_reset_edges(&mut self) {
        self.mailboxes.iter_mut().for_each(|mailbox| mailbox.reset_edge = false);
    }

    /// Counts traffic that has no PO data against a bus's timeout.
    pub(crate) fn feed(&mut self, bus: Bus) {
        let mailbox = self.open(bus);
        (mailbox.silent_ms, mailbox.fresh) = (0, Some(Traffic::Cyclic));
    }

    /// Switches a bus's timeout off until the next cyclic telegram.
    pub(crate) fn disarm(&mut self, bus: Bus) {
        let mailbox = self.open(bus);
        (mailbox.watch, mailbox.fresh) = (Watch::Unarmed, Some(Traffic::Acyclic));
    }

    pub(crate) fn clear_output(&mut self, bus: Bus) {
        let mailbox = &mut self.mailboxes[bus as usize];
        if mailbox.fresh.is_none() {
            (mailbox.received.words, mailbox.accepted.words, mailbox.backlog) = Default::default();
        }
    }

    /// Hands the drive the PO data of each bus whose turn it is. True if they ask for a reset.
    pub(crate) fn take_output(&mut self, parameters: &Parameters, time_ms: u64) -> bool {
        let enabled = parameters.is_on(P::PoEnable);
        let mut reset = false;
        if enabled {
            self.layout = layout(parameters);
        }
        for &bus in &self.used {
            let mailbox = &mut self.mailboxes[bus as usize];
            if !bus.exchanges_at(time_ms) {
                mailbox.was_fresh = false;
                continue;
            }
            mailbox.was_fresh = mailbox.fresh.is_some();
            if mailbox.was_fresh {
                mailbox.heard_ms = Some(time_ms);
            }
            mailbox.watch = match (mailbox.fresh.take(), mailbox.watch) {
                (Some(Traffic::Cyclic), _) => Watch::Armed,
                (Some(Traffic::Acyclic), Watch::Waiting) => Watch::Unarmed,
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

    /// Hands new PI data to each bus whose turn it is.
    pub(crate) fn give_input(&mut self, words: [u16; DESCRIBED_WORDS], time_ms: u64) {
        let mut input = self.program_input;
        input[..DESCRIBED_WORDS].copy_from_slice(&words);
        for (at, mailbox) in self.mailboxes.iter_mut().enumerate() {
            if Bus::ALL[at].exchanges_at(time_ms) {
                mailbox.input = input;
            }
        }
    }

    pub(crate) fn decode(&self, parameters: &Parameters) -> BusData {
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
        // Backwards, so that of a speed and a speed in per cent the earlier counts too.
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

    /// Counts one cycle of silence.
    pub(crate) fn watch(&mut self, parameters: &Parameters) {
        for &bus in &self.used {
            let mailbox = &mut self.mailboxes[bus as usize];
            match (bus.timeout_ms(parameters), mailbox.watch) {
                (Some(timeout_ms), Watch::Armed) => {
                    mailbox.silent_ms += 1;
                    if mailbox.silent_ms >= timeout_ms {
                        mailbox.watch = Watch::Expired;
                    }
                }
                (Some(_), _) if mailbox.fresh == Some(Traffic::Cyclic) => mailbox.silent_ms += 1,
                (None, Watch::Expired) => mailbox.watch = Watch::Unarmed,
                _ => mailbox.silent_ms = 0,
            }
        }
    }

    pub(crate) fn has_expired(&self, bus: Bus) -> bool {
        self.mailbox(bus).watch == Watch::Expired
    }

    pub(crate) fn expired(&self) -> impl Iterator<Item = Bus> {
        self.used.iter().copied().filter(|&bus| self.has_expired(bus))
    }

    /// After a reset, a bus that had timed out is waited for, and after a restart every bus is. PO
    /// data that came with the reset count as the first.
    pub(crate) fn rearm(&mut self, is_restart: bool) {
        for mailbox in &mut self.mailboxes {
            mailbox.watch = match mailbox.watch {
                Watch::Expired if mailbox.was_fresh => Watch::Unarmed,
                Watch::Expired => Watch::Waiting,
                _ if is_restart && !mailbox.was_fresh => Watch::Waiting,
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
