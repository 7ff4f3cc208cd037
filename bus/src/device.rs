//! What a fieldbus adapter stands in front of: a drive or a gateway.

use crate::movilink::parameter::{Refusal, Telegram};

/// What a device calls itself when a client asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identity {
    pub product_code: &'static str,
    pub product_name: &'static str,
    pub model_name: &'static str,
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

/// A device as every fieldbus sees it. Time never passes in these calls.
pub trait Device {
    fn identity(&self) -> Identity;

    /// Whether it passes parameter services on to a [`Target::Behind`].
    fn is_gateway(&self) -> bool;

    /// The PI words. There are as many as PO words.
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

    /// Logs that a client has done something that a real card might not accept.
    fn warn(&mut self, text: &'static str);
}

/// What a device's words and services mean, for the text of a trace.
pub trait Legend {
    /// Puts PI or PO words in words. The first of them is word `first` of the device.
    fn words(&self, direction: Direction, first: usize, words: &[u16]) -> String;

    fn service(&self, target: Target, telegram: &Telegram, is_answer: bool) -> String;
}

/// Which way process data go, named from the master's side as SEW names them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// PI data, from the device.
    Input,
    /// PO data, to the device.
    Output,
}
