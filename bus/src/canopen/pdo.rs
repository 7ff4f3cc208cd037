//! Process data objects: their mapping, and when each is taken or sent.

use super::abort::Abort;
use super::wire::{CobId, Function};
use crate::MAX_WORDS;
use crate::can::Frame;

/// The number of PDOs each way.
pub(super) const PDOS: u8 = 3;
/// The words that fit a frame.
pub(super) const ENTRIES: u8 = 4;
/// The objects of PO1 and PI1, which the other words follow (assumed).
pub(super) const FIRST_OUTPUT: u16 = 0x3DB8;
pub(super) const FIRST_INPUT: u16 = 0x3E1C;
/// The low half of a mapping entry: subindex 0, and 16 bits.
const WHOLE_WORD: u32 = 0x0010;
/// The words of each PDO after a reset. A real master shows those of the first; the rest is assumed.
const DEFAULT_WORDS: [std::ops::Range<u16>; PDOS as usize] = [0..3, 3..7, 7..10];

pub(super) type Image = [u16; MAX_WORDS];

/// The word that an object holds, where `first` is the object of word 0.
pub(super) fn word_of(index: u16, first: u16) -> Option<usize> {
    index.checked_sub(first).map(usize::from).filter(|&word| word < MAX_WORDS)
}

/// A PDO's transmission type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Transmission(pub(super) u8);

impl Transmission {
    /// At a SYNC, if the data have changed.
    const ACYCLIC: Self = Self(0);
    pub(super) const EVERY_SYNC: Self = Self(1);
    /// The types up to this one are the number of SYNCs between two TPDOs.
    const RAREST: u8 = 240;
    /// Sampled at a SYNC, and sent for a remote frame.
    const SAMPLED_ON_REQUEST: Self = Self(252);
    pub(super) const ON_REQUEST: Self = Self(253);
    /// The maker defines this event, and it is assumed to be that of `ON_EVENT`.
    const ON_OWN_EVENT: Self = Self(254);
    /// A TPDO goes when its data change, and an RPDO counts at once.
    pub(super) const ON_EVENT: Self = Self(255);

    pub(super) fn is_synchronous(self) -> bool {
        self.0 <= Self::RAREST
    }

    pub(super) fn needs_sync(self) -> bool {
        self.is_synchronous() || self == Self::SAMPLED_ON_REQUEST
    }

    fn is_on_event(self) -> bool {
        self == Self::ON_EVENT || self == Self::ON_OWN_EVENT
    }

    pub(super) fn suits_rpdo(self) -> bool {
        self.is_synchronous() || self.is_on_event()
    }

    pub(super) fn suits_tpdo(self) -> bool {
        self.suits_rpdo() || self == Self::ON_REQUEST || self == Self::SAMPLED_ON_REQUEST
    }
}

/// What the master can set of a PDO, whichever way it goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Settings {
    pub(super) cob_id: CobId,
    pub(super) transmission: Transmission,
    /// The object of word 0 in its direction.
    first: u16,
    /// How many of the `entries` count.
    pub(super) count: u8,
    entries: [u32; ENTRIES as usize],
}

impl Settings {
    fn new(id: u16, number: u8, first: u16) -> Self {
        let words = DEFAULT_WORDS.get(usize::from(number)).cloned().unwrap_or_default();
        let mut entries = [0; ENTRIES as usize];
        for (entry, word) in entries.iter_mut().zip(words.clone()) {
            *entry = u32::from(first + word) << 16 | WHOLE_WORD;
        }
        let transmission = Transmission::EVERY_SYNC;
        Self { cob_id: id.into(), transmission, first, count: words.len() as u8, entries }
    }

    fn word_in(&self, entry: u32) -> Option<usize> {
        word_of((entry >> 16) as u16, self.first).filter(|_| entry & 0xFFFF == WHOLE_WORD)
    }

    /// The mapped words, in their order in the frame.
    pub(super) fn words(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().take(self.count.into()).filter_map(|&entry| self.word_in(entry))
    }

    pub(super) fn byte_count(&self) -> u8 {
        2 * self.count
    }

    /// The identifier, if the PDO is switched on and has anything mapped.
    pub(super) fn id(&self) -> Option<u16> {
        self.cob_id.valid_id().filter(|_| self.count > 0)
    }

    pub(super) fn entry(&self, at: u8) -> u32 {
        self.entries.get(usize::from(at)).copied().unwrap_or(0)
    }

    pub(super) fn set_entry(&mut self, at: u8, entry: u32) -> Result<(), Abort> {
        if self.count != 0 {
            return Err(Abort::MappingInUse);
        } else if entry != 0 && self.word_in(entry).is_none() {
            return Err(Abort::NotMappable);
        }
        *self.entries.get_mut(usize::from(at)).ok_or(Abort::NoSubindex)? = entry;
        Ok(())
    }

    pub(super) fn set_count(&mut self, count: u8) -> Result<(), Abort> {
        if self.entries.get(..count.into()).ok_or(Abort::PdoTooLong)?.contains(&0) {
            return Err(Abort::NotMappable);
        }
        self.count = count;
        Ok(())
    }

    /// The frame with the mapped words, each low byte first. `None` while the PDO is off.
    pub(super) fn pack(&self, image: &Image) -> Option<Frame> {
        let mut bytes = [0; 2 * ENTRIES as usize];
        for (pair, word) in bytes.as_chunks_mut().0.iter_mut().zip(self.words()) {
            *pair = image.get(word)?.to_le_bytes();
        }
        Some(Frame::standard(self.id()?, bytes.get(..self.byte_count().into())?))
    }

    /// The number and the value of each mapped word that the data hold.
    pub(super) fn unpack(&self, data: &[u8]) -> impl Iterator<Item = (usize, u16)> {
        self.words().zip(data.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)))
    }
}

/// A PDO that brings PO words.
#[derive(Debug, Clone)]
pub(super) struct Rpdo {
    pub(super) settings: Settings,
    /// The frame that waits for the SYNC.
    pub(super) waiting: Option<Frame>,
    /// The last frame was shorter than the mapping.
    pub(super) was_short: bool,
}

impl Rpdo {
    pub(super) fn new(node: u8, number: u8) -> Self {
        let settings = Settings::new(Function::Rpdo(number).id(node), number, FIRST_OUTPUT);
        Self { settings, waiting: None, was_short: false }
    }
}

/// A PDO that carries PI words.
#[derive(Debug, Clone)]
pub(super) struct Tpdo {
    pub(super) settings: Settings,
    /// The least time between two that events send, in 100 µs.
    pub(super) inhibit_time: u16,
    /// The most time between two that events send, or 0 for no limit.
    pub(super) event_timer_ms: u16,
    /// The frame that was last sent or sampled, and when.
    last: Option<(Frame, u64)>,
    sync_count: u8,
}

/// An inhibit time in whole cycles.
pub(super) fn inhibit_ms(inhibit_time: u16) -> u64 {
    inhibit_time.div_ceil(10).into()
}

impl Tpdo {
    pub(super) fn new(node: u8, number: u8) -> Self {
        let settings = Settings::new(Function::Tpdo(number).id(node), number, FIRST_INPUT);
        Self { settings, inhibit_time: 0, event_timer_ms: 0, last: None, sync_count: 0 }
    }

    /// Forgets what it has sent, so that its data count as changed.
    pub(super) fn restart(&mut self) {
        self.last = None;
        self.sync_count = 0;
    }

    /// The frame that a SYNC sets free.
    pub(super) fn at_sync(&mut self, now_ms: u64, inputs: &Image) -> Option<Frame> {
        let transmission = self.settings.transmission;
        let frame = self.settings.pack(inputs).filter(|_| transmission.needs_sync())?;
        let before = self.last.replace((frame, now_ms));
        if transmission == Transmission::SAMPLED_ON_REQUEST {
            return None;
        } else if transmission == Transmission::ACYCLIC {
            return before.is_none_or(|(old, _)| old != frame).then_some(frame);
        }
        self.sync_count = (self.sync_count + 1) % transmission.0;
        (self.sync_count == 0).then_some(frame)
    }

    pub(super) fn takes_requests(&self) -> bool {
        self.settings.cob_id.0 & CobId::BIT_30 == 0
    }

    /// The answer to a remote frame.
    pub(super) fn on_request(&self, inputs: &Image) -> Option<Frame> {
        match self.last {
            Some((sample, _)) if self.settings.transmission == Transmission::SAMPLED_ON_REQUEST => {
                Some(sample)
            }
            _ => self.settings.pack(inputs),
        }
    }

    pub(super) fn is_on_event(&self) -> bool {
        self.settings.transmission.is_on_event()
    }

    /// When a change or the event timer sends the next frame, if the words stay as they are.
    pub(super) fn next_event_ms(&self, inputs: &Image) -> Option<u64> {
        let frame = self.settings.pack(inputs)?;
        let Some((old, sent_ms)) = self.last else { return Some(0) };
        let wait_ms = if old == frame { self.period_ms()? } else { inhibit_ms(self.inhibit_time) };
        Some(sent_ms + wait_ms)
    }

    /// The frame that a change or the event timer sends in this cycle.
    pub(super) fn on_event(&mut self, now_ms: u64, inputs: &Image) -> Option<Frame> {
        if now_ms < self.next_event_ms(inputs)? {
            return None;
        }
        let frame = self.settings.pack(inputs)?;
        self.last = Some((frame, now_ms));
        Some(frame)
    }

    /// The period at which it goes out with no change and no SYNC.
    pub(super) fn period_ms(&self) -> Option<u64> {
        let period_ms = u64::from(self.event_timer_ms).max(inhibit_ms(self.inhibit_time));
        (self.is_on_event() && self.event_timer_ms != 0).then_some(period_ms)
    }
}
