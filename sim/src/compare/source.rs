//! Where a drive shows something that can be compared, and what the rig shows there.

use vdrive_bus::MAX_WORDS;
use vdrive_bus::can::Frame;
use vdrive_bus::scom::Format;
use vdrive_core::{Bus, Drive, ports, view};

use crate::cell::Stations;
use crate::gateway::WORDS_PER_DRIVE;

pub(super) type Image = [u16; MAX_WORDS];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    /// The PI words at one of the drive's ports.
    Inputs(Bus),
    /// The drive's PI words in the gateway with this number.
    Gateway { number: usize, slot: usize },
    /// The SCOM object with this identifier. Each of its variables takes two words.
    Object(Bus, u16),
    /// The state of its CANopen node.
    Node(Bus),
    /// The display or variable with this index, in two words.
    Display(u16),
}

/// Some of the words of a source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Sample {
    pub(super) words: Image,
    /// A bit for each word that is there.
    mask: u16,
}

impl Sample {
    pub(super) const EMPTY: Self = Self { words: [0; MAX_WORDS], mask: 0 };

    pub(super) fn of(first: usize, words: &[u16]) -> Self {
        let mut sample = Self::EMPTY;
        sample.add(first, words);
        sample
    }

    pub(super) fn add(&mut self, first: usize, words: &[u16]) {
        for (at, &word) in (first..MAX_WORDS).zip(words) {
            self.words[at] = word;
            self.mask |= 1 << at;
        }
    }

    /// Each value as its high word and its low word.
    pub(super) fn of_values(values: &[i32]) -> Self {
        let mut sample = Self::EMPTY;
        for (at, &value) in values.iter().enumerate() {
            sample.add(2 * at, &[(value >> 16) as u16, value as u16]);
        }
        sample
    }

    pub(super) fn of_object(format: Format, frame: &Frame) -> Option<Self> {
        Some(Self::of_values(format.values(frame)?.get(..format.variables())?))
    }

    /// The same words of another image.
    pub(super) fn with(&self, words: Image) -> Self {
        Self { words, ..*self }
    }

    pub(super) fn has(&self, word: usize) -> bool {
        self.mask >> word & 1 == 1
    }

    pub(super) fn is_empty(&self) -> bool {
        self.mask == 0
    }
}

/// The object that a drive would send now.
fn object(drive: &Drive, port: Bus, id: u16) -> Option<Sample> {
    let (format, index) = view::sent_object(drive, port, id)?;
    let values = [index, index + 1].map(|index| view::display_value(drive, index));
    Sample::of_object(format, &format.emit(id, values)?)
}

impl Source {
    /// `stations` are those of the drive's cell.
    pub(super) fn read(self, stations: &Stations, drive: &Drive) -> Image {
        let sample = match self {
            Self::Inputs(port) => return view::input_words(drive, port),
            Self::Gateway { number, slot } => {
                let station = stations.gateways.iter().find(|it| it.number == number);
                let words =
                    station.and_then(|it| it.gateway.inputs().chunks(WORDS_PER_DRIVE).nth(slot));
                words.map(|words| Sample::of(0, words))
            }
            Self::Object(port, id) => object(drive, port, id),
            Self::Node(port) => {
                ports::canopen::node(drive, port).map(|it| Sample::of(0, &[it.state() as u16]))
            }
            Self::Display(index) => Some(Sample::of_values(&[view::display_value(drive, index)])),
        };
        sample.unwrap_or(Sample::EMPTY).words
    }

    pub(super) fn is_process_data(self) -> bool {
        matches!(self, Self::Inputs(_) | Self::Gateway { .. })
    }

    pub(super) fn title(self, drive: &Drive) -> String {
        match self {
            Self::Inputs(Bus::Fieldbus) => "PI data on the fieldbus".to_owned(),
            Self::Inputs(port) => format!("PI data on {}", drive.setup().bus_title(port)),
            Self::Gateway { .. } => "PI data in the gateway".to_owned(),
            Self::Object(..) => "SCOM".to_owned(),
            Self::Node(_) => "CANopen".to_owned(),
            Self::Display(_) => "parameter reads".to_owned(),
        }
    }
}
