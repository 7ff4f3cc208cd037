//! A gateway: one Modbus port for the stations of an SBus, of which it knows only the addresses.

use arrayvec::ArrayVec;
use vdrive_bus::can::Frame;
use vdrive_bus::medium::Outbox;
use vdrive_bus::modbus::{Exception, Request, Response};
use vdrive_bus::parameter::{Refusal, Service, Telegram};
use vdrive_bus::sbus::{self, Identifier, Kind};

use super::card::{self, Behind, Card};
use crate::faults::Fault;
use crate::model::Model;
use crate::parameters::{P, Param};

pub const MAX_DRIVES: usize = 8;
/// For each drive.
pub const WORDS: usize = 3;
/// Each drive has its turn for this long, and for this many bit times. Its two frames take half.
const TURN_MS: usize = 2;
const TURN_BITS: u32 = 500;
/// A drive that has not answered for this long is gone.
const PATIENCE_MS: u32 = 100;
const ENDLESS_MS: u32 = 650_000;

/// The state of a gateway that its card reaches.
#[derive(Debug, Clone, Default)]
struct Images {
    output: [u16; WORDS * MAX_DRIVES],
    input: [u16; WORDS * MAX_DRIVES],
    timeout_ms: u32,
    /// Since the last PO data, once there have been any.
    silent_ms: Option<u32>,
}

#[derive(Debug, Clone)]
pub struct Gateway {
    /// Each with the time since its last answer.
    drives: ArrayVec<(u8, u32), MAX_DRIVES>,
    card: Card,
    images: Images,
    turn_ms: usize,
    tick: usize,
    pub outbox: Outbox,
}

/// A gateway during one request.
struct Serving<'a, F> {
    images: &'a mut Images,
    unit: u8,
    ask: F,
}

impl<F: FnMut(Frame) -> Vec<Frame>> Behind for Serving<'_, F> {
    fn identity(&self) -> [&'static str; 3] {
        ["SEW GATEWAY DFE33B", "SEW GATEWAY", "DFE33B"]
    }

    fn input(&self) -> &[u16] {
        &self.images.input
    }

    fn output(&self) -> &[u16] {
        &self.images.output
    }

    fn write_output(&mut self, first: usize, words: &[u16]) {
        self.images.output[first..first + words.len()].copy_from_slice(words);
        self.images.silent_ms = Some(0);
    }

    fn serve(&mut self, request: &Telegram) -> Result<Telegram, Exception> {
        let Some(id) = Identifier::new(Kind::Request, self.unit).filter(|_| self.unit != 0) else {
            return Ok(request.response(self.images.serve(request)));
        };
        // On the SBus, the handshake bit would ask for an answer after the next sync.
        let answers = id
            .parameter_frame(&request.with_handshake(false))
            .map(&mut self.ask)
            .unwrap_or_default();
        let is_answer =
            |frame: &&Frame| frame.standard_id() == Some(id.with_kind(Kind::Response).emit());
        let answer = answers.iter().find(is_answer).and_then(sbus::parse_parameter);
        answer.map(|answer| answer.with_handshake(request.handshake())).ok_or(Exception::NoPath)
    }

    fn timeout_ms(&self) -> i32 {
        self.images.timeout_ms.cast_signed()
    }

    fn set_timeout_ms(&mut self, ms: u16) -> Result<(), Exception> {
        self.images.set_timeout(ms.into()).map(drop).map_err(|_| Exception::Failure)
    }
}

impl Images {
    fn set_timeout(&mut self, raw: i32) -> Result<u32, Refusal> {
        self.timeout_ms =
            Param::from(P::FieldbusTimeout).check(Model::MovidriveB, raw)?.unsigned_abs();
        Ok(self.timeout_ms)
    }

    /// The timeout is its only parameter.
    fn serve(&mut self, request: &Telegram) -> Result<u32, Refusal> {
        match request.service()? {
            Service::None => Ok(request.data),
            _ if Param::from(P::FieldbusTimeout).index() != Some(request.index) => {
                Err(Refusal::NoSuchIndex)
            }
            Service::Read => Ok(self.timeout_ms),
            service if service.is_write() => self.set_timeout(request.data as i32),
            _ => Err(Refusal::NotImplemented),
        }
    }
}

impl Gateway {
    /// For the first [`MAX_DRIVES`] of these SBus addresses.
    pub fn new(addresses: &[u8], timeout_ms: u32) -> Self {
        let drives = addresses.iter().take(MAX_DRIVES).map(|&address| (address, 0)).collect();
        let images = Images { timeout_ms, ..Images::default() };
        let (card, outbox) = Default::default();
        Self { drives, card, images, turn_ms: TURN_MS, tick: 0, outbox }
    }

    /// In the order of their words.
    pub fn addresses(&self) -> impl Iterator<Item = u8> {
        self.drives.iter().map(|drive| drive.0)
    }

    /// Tells it the bit rate of its bus.
    pub fn set_kilobits(&mut self, kilobits: u32) {
        (self.turn_ms, self.tick) = (TURN_MS.max(TURN_BITS.div_ceil(kilobits) as usize), 0);
    }

    /// `ask` puts a frame on the bus, and returns the answers that come at once.
    pub fn serve(
        &mut self,
        connection: u64,
        unit: u8,
        request: &Request,
        ask: impl FnMut(Frame) -> Vec<Frame>,
    ) -> Result<Response, Exception> {
        let is_forwarded = unit <= sbus::MAX_ADDRESS && card::is_for_channel(request);
        if !is_forwarded && !matches!(unit, 0 | 1 | 254 | 255) {
            return Err(Exception::NoPath);
        }
        self.card.answer(&mut Serving { images: &mut self.images, unit, ask }, connection, request)
    }

    pub fn close(&mut self, connection: u64) {
        self.card.close(connection);
    }

    pub fn keep_alive_ms(&self) -> u32 {
        card::keep_alive_ms(self.images.timeout_ms % ENDLESS_MS)
    }

    /// Lets it hear a frame of its bus.
    pub fn receive(&mut self, frame: &Frame) {
        let id =
            frame.standard_id().and_then(Identifier::parse).filter(|id| id.kind() == Kind::Input);
        let Some((id, words)) = id.zip(sbus::parse_words(frame)) else { return };
        let drives = self.drives.iter_mut().zip(self.images.input.chunks_mut(WORDS));
        for ((_, silent_ms), input) in drives.filter(|(drive, _)| drive.0 == id.address()) {
            input[..words.len()].copy_from_slice(&words);
            *silent_ms = 0;
        }
    }

    /// One millisecond. Returns what has just gone wrong, if anything.
    pub fn step(&mut self) -> Option<String> {
        let Images { output, input, timeout_ms, silent_ms } = &mut self.images;
        let mut news = None;
        *silent_ms = silent_ms.map(|ms| ms.saturating_add(1));
        if silent_ms
            .take_if(|ms| !timeout_ms.is_multiple_of(ENDLESS_MS) && ms >= timeout_ms)
            .is_some()
        {
            output.fill(0);
            news = Some("fieldbus timeout: all PO words are 0 until new ones come".to_owned());
        }
        for ((address, silent_ms), input) in self.drives.iter_mut().zip(input.chunks_mut(WORDS)) {
            *silent_ms = silent_ms.saturating_add(1);
            if *silent_ms == PATIENCE_MS {
                input.copy_from_slice(&[Fault::BEHIND_GATEWAY.status_word(), 0, 0]);
                news =
                    Some(format!("{}: address {address} does not answer", Fault::BEHIND_GATEWAY));
            }
        }
        let turn = self.drives.iter().zip(output.chunks(WORDS)).nth(self.tick / self.turn_ms);
        if let Some((&(address, _), words)) =
            turn.filter(|_| self.tick.is_multiple_of(self.turn_ms))
        {
            let frame = Identifier::new(Kind::Output, address).and_then(|id| id.words_frame(words));
            frame.into_iter().for_each(|frame| self.outbox.push(frame));
        }
        self.tick = (self.tick + 1) % (self.turn_ms * self.drives.len().max(1));
        news
    }
}
