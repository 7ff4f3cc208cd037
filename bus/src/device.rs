//! What a fieldbus adapter stands in front of: a drive, a gateway or an I/O station.

use crate::movilink::parameter::{Refusal, Telegram};

/// What a device calls itself when a client asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identity {
    pub product_code: &'static str,
    pub product_name: &'static str,
    pub model_name: &'static str,
}

/// What stands behind a card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeviceKind {
    Movidrive,
    Movitrac,
    /// A fieldbus interface for MOVIMOTs.
    Mqx,
    Gateway,
    Io(IoLayout),
}

/// Whom a parameter service is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// The device itself.
    Own,
    /// The drive at this SBus address behind a gateway.
    Behind(u8),
}

/// No drive has answered a parameter service that a gateway passed on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NoRoute;

/// One direction of an I/O station. In the image the bits come first, packed 16 to a word from
/// bit 0 on, then the words.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct IoImage {
    pub bits: usize,
    pub words: usize,
}

impl IoImage {
    /// How many words of the image hold its bits.
    pub fn bit_words(self) -> usize {
        self.bits.div_ceil(u16::BITS as usize)
    }

    /// Whether it has all the points of `other`.
    pub fn holds(self, other: Self) -> bool {
        self.bits >= other.bits && self.words >= other.words
    }

    /// The length of the whole image.
    pub fn word_count(self) -> usize {
        self.bit_words() + self.words
    }
}

/// How many points an I/O station has, of each kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct IoLayout {
    pub inputs: IoImage,
    pub outputs: IoImage,
}

impl IoLayout {
    pub fn image(self, direction: Direction) -> IoImage {
        match direction {
            Direction::Input => self.inputs,
            Direction::Output => self.outputs,
        }
    }
}

/// A device as every fieldbus sees it. Time never passes in these calls.
pub trait Device {
    fn identity(&self) -> Identity;

    /// Whether it passes parameter services on to a [`Target::Behind`].
    fn is_gateway(&self) -> bool;

    /// `Some` for an I/O station. `inputs` and `outputs` are then its images, each of its
    /// [`IoImage::word_count`], so they may differ in length or be empty.
    fn io_layout(&self) -> Option<IoLayout> {
        None
    }

    /// Feeds the watchdog of an I/O station. An adapter calls this for each request that it serves,
    /// before it reads or writes an image, and not for a request that it refuses.
    fn note_request(&mut self) {}

    /// The PI words. A drive or a gateway has as many as PO words.
    fn inputs(&self) -> &[u16];

    /// Brings up to date the PI words that a write may have outdated. An adapter calls this before
    /// it serves a request that reads them.
    fn refresh_inputs(&mut self) {}

    /// The PO words as they were last written.
    fn outputs(&self) -> &[u16];

    /// How many PO words, from the first on, reach a drive.
    fn used_outputs(&self) -> usize {
        self.outputs().len()
    }

    /// Takes PO words from word `first` on. The adapter has checked that they lie within `outputs`.
    fn write_outputs(&mut self, first: usize, words: &[u16]);

    /// Runs a parameter service. A refusal is an answer too, with the error bit.
    fn parameter(&mut self, target: Target, request: &Telegram) -> Result<Telegram, NoRoute>;

    /// The fieldbus timeout, as P819 holds it.
    fn timeout_ms(&self) -> u32;

    fn set_timeout_ms(&mut self, ms: u32) -> Result<(), Refusal>;

    /// Gives the device the timeout of a cyclic connection, unrounded and not stored. An adapter calls
    /// this as the connection opens and before each write. Only writes feed the timeout, which runs
    /// on after the connection has ended.
    fn set_connection_timeout_ms(&mut self, ms: u32);

    /// The number of the fault or warning that a drive or a gateway shows, or 0.
    fn fault(&self) -> u8 {
        0
    }

    /// Ends a fieldbus timeout as the reset bit does, for a bus that has a service for that.
    fn reset_timeout(&mut self) {}

    /// Logs that a client has done something that a real card might not accept.
    fn warn(&mut self, text: &'static str);
}

/// What a device's words and services mean, for the text of a trace.
pub trait Legend {
    /// Puts PI or PO words in words. The first of them is word `first` of the device.
    fn words(&self, direction: Direction, first: usize, words: &[u16]) -> String;

    fn service(&self, target: Target, telegram: &Telegram, is_answer: bool) -> String;

    /// `Some` for an I/O station.
    fn io_layout(&self) -> Option<IoLayout> {
        None
    }

    /// The number and the name of each fault that the device can show.
    fn faults(&self) -> Vec<(u8, String)> {
        Vec::new()
    }

    /// The name of a point of an I/O station. Its bits count first, then its words.
    fn point(&self, _direction: Direction, _number: usize) -> Option<&str> {
        None
    }
}

/// Which way process data go, named from the master's side as SEW names them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// PI data, from the device.
    Input,
    /// PO data, to the device.
    Output,
}
