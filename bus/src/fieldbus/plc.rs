//! A PLC that does to a card what the master of a capture has done.

use std::fmt::Debug;

use super::adapter::Ask;
use super::event::{CardEvent, Points};
use crate::device::{DeviceKind, Target};
use crate::movilink::parameter::Telegram;

const WHOLE_IMAGES: &str = "its connection carries only whole images";

/// What a [`Plc`] starts with.
#[derive(Debug, Clone, Copy)]
pub struct PlcSetup {
    pub kind: DeviceKind,
    /// The timeout to ask for until an [`Opened`](CardEvent::Opened) gives one. `None` for the
    /// longest that the protocol has.
    pub timeout_ms: Option<u32>,
    /// The number for its TCP connection.
    pub connection: u64,
}

/// The master of one card: plain data, with no I/O and no clock. Errors name the card's refusal.
///
/// `now_ms` is the rig's time. From it the PLC knows when its cyclic connection has timed out.
pub trait Plc: Debug + Send + Sync {
    /// Sets the timeout. A cyclic connection opens with the first outputs, which tell its size.
    fn open(&mut self, now_ms: u64, timeout_ms: u32, ask: Ask<'_>) -> Result<(), String>;

    /// Sends PO words, after connecting if need be. Returns as many PI words where the card answers
    /// with them. A card with cyclic connections does not: it sends `Device::inputs` by itself.
    fn write(
        &mut self,
        now_ms: u64,
        outputs: Outputs<'_>,
        ask: Ask<'_>,
    ) -> Result<Option<Vec<u16>>, String>;

    /// Writes some outputs of an I/O station. A cyclic connection cannot.
    fn write_points(&mut self, _: &Points, _: Ask<'_>) -> Result<(), String> {
        Err(WHOLE_IMAGES.to_owned())
    }

    /// Reads from an I/O station. A cyclic connection cannot.
    fn poll(&mut self, _: Ask<'_>) -> Result<(), String> {
        Err(WHOLE_IMAGES.to_owned())
    }

    fn close(&mut self, now_ms: u64, ask: Ask<'_>) -> Result<(), String>;

    /// Runs a parameter service. `None` where no drive answers. The answer holds as much as the
    /// protocol carries, and so compares with that of a capture.
    fn parameter(
        &mut self,
        now_ms: u64,
        target: Target,
        request: Telegram,
        ask: Ask<'_>,
    ) -> Result<Option<Telegram>, String>;

    /// Plays an event of the master, and returns the `Inputs` or the `ParameterAnswer` that comes
    /// back at once. The card's own events and `Lost` do nothing.
    fn play(
        &mut self,
        now_ms: u64,
        event: &CardEvent,
        ask: Ask<'_>,
    ) -> Result<Option<CardEvent>, String> {
        match *event {
            CardEvent::Opened { timeout_ms } => self.open(now_ms, timeout_ms, ask).map(|()| None),
            CardEvent::Outputs { first, ref words, is_running } => {
                let inputs = self.write(now_ms, Outputs { first, words, is_running }, ask)?;
                Ok(inputs.map(|words| CardEvent::Inputs { first, words }))
            }
            CardEvent::Points(ref points) => self.write_points(points, ask).map(|()| None),
            CardEvent::Polled => self.poll(ask).map(|()| None),
            CardEvent::Closed => self.close(now_ms, ask).map(|()| None),
            CardEvent::ParameterRequest { target, request } => {
                let answer = self.parameter(now_ms, target, request, ask)?;
                Ok(Some(CardEvent::ParameterAnswer { target, request, answer }))
            }
            CardEvent::Inputs { .. } | CardEvent::ParameterAnswer { .. } | CardEvent::Lost => {
                Ok(None)
            }
        }
    }
}

/// The fields of [`CardEvent::Outputs`].
#[derive(Debug, Clone, Copy)]
pub struct Outputs<'a> {
    pub first: usize,
    pub words: &'a [u16],
    pub is_running: bool,
}

/// More words than any frame holds.
const MAX_IMAGE_WORDS: usize = 1024;

impl Outputs<'_> {
    /// Puts the words into the image that a cyclic connection carries whole. Words from the first
    /// on are a whole image, and so set its length.
    pub(crate) fn put_into(self, image: &mut Vec<u16>) -> Result<(), String> {
        let end = self.first.saturating_add(self.words.len());
        if end > MAX_IMAGE_WORDS {
            return Err(format!("no connection has {end} words"));
        }
        image.resize(if self.first == 0 { end } else { end.max(image.len()) }, 0);
        image[self.first..end].copy_from_slice(self.words);
        Ok(())
    }
}
