//! The PI data that a drive has published. Their words are made when a bus asks for them.

use std::sync::OnceLock;

use vdrive_bus::MAX_WORDS;
use vdrive_plant::arithmetic::round_both;

use crate::parameters::choices::InputWord;
use crate::types::bus::{Bus, DESCRIBED_WORDS, FULL_SPEED_WORD, STEPS_PER_PERCENT, STEPS_PER_RPM};

/// The sources of the words that may change in every cycle.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct ActualValues {
    pub(crate) rpm: f64,
    pub(crate) active_percent: f64,
    pub(crate) current_percent: f64,
    pub(crate) position: i32,
}

/// The other sources of the words.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct InputSources {
    /// P873 to P875.
    pub(crate) meanings: [InputWord; DESCRIBED_WORDS],
    pub(crate) status_words: [u16; 3],
    pub(crate) by_program: [u16; MAX_WORDS],
    pub(crate) max_rpm: f64,
}

/// All that the words are made of.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Image {
    actual: ActualValues,
    /// `None` until the drive has published anything, and all words are 0.
    sources: Option<InputSources>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct InputData {
    newest: Image,
    /// What the slow buses took at their last turn.
    slow: Image,
    slow_words: OnceLock<[u16; MAX_WORDS]>,
}

impl PartialEq for InputData {
    fn eq(&self, other: &Self) -> bool {
        (self.newest, self.slow) == (other.newest, other.slow)
    }
}

impl InputData {
    pub(crate) fn set_sources(&mut self, sources: InputSources) {
        self.newest.sources = Some(sources);
    }

    /// Takes the values at `time_ms`.
    #[inline]
    pub(crate) fn publish(&mut self, actual: ActualValues, time_ms: u64) {
        self.newest.actual = actual;
        if Bus::Fieldbus.exchanges_at(time_ms) {
            self.slow = self.newest;
            self.slow_words = OnceLock::new();
        }
    }

    pub(crate) fn words(&self, bus: Bus) -> [u16; MAX_WORDS] {
        if bus.is_slow() { *self.slow_words() } else { self.newest.words() }
    }

    /// The words of the fieldbus and of RS-485.
    pub(crate) fn slow_words(&self) -> &[u16; MAX_WORDS] {
        self.slow_words.get_or_init(|| self.slow.words())
    }
}

impl Image {
    fn words(&self) -> [u16; MAX_WORDS] {
        let Some(sources) = &self.sources else { return [0; MAX_WORDS] };
        let ActualValues { rpm, active_percent, current_percent, position } = self.actual;
        let word = |value: f64| round_both(value).1.clamp(i16::MIN.into(), i16::MAX.into()) as u16;
        let mut words = sources.by_program;
        for (slot, meaning) in words.iter_mut().zip(sources.meanings) {
            *slot = match meaning {
                InputWord::None | InputWord::Reserved => 0,
                InputWord::Ipos => *slot,
                InputWord::Speed => word(rpm * STEPS_PER_RPM),
                InputWord::SpeedPercent => word(rpm / sources.max_rpm * FULL_SPEED_WORD),
                InputWord::OutputCurrent => word(current_percent * STEPS_PER_PERCENT),
                InputWord::ActiveCurrent => word(active_percent * STEPS_PER_PERCENT),
                InputWord::PositionLow => position as u16,
                InputWord::PositionHigh => (position >> 16) as u16,
                InputWord::StatusWord1 => sources.status_words[0],
                InputWord::StatusWord2 => sources.status_words[1],
                InputWord::StatusWord3 => sources.status_words[2],
            };
        }
        words
    }
}
