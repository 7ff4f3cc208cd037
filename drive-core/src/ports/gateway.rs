//! A gateway: one Modbus port for the stations of an SBus.

use arrayvec::ArrayVec;
use vdrive_bus::can::Frame;
use vdrive_bus::medium::Outbox;
use vdrive_bus::modbus::{Exception, PROCESS_DATA, Request, Response};
use vdrive_bus::parameter::{Refusal, Service, Telegram};
use vdrive_bus::sbus::{self, Identifier, Kind};

use super::Rejection;
use super::card::{self, Behind, Card};
use crate::faults::Fault;
use crate::model::Model;
use crate::parameters::{P, Param};
use crate::why::Reason;

pub const MAX_DRIVES: usize = 8;
/// For each drive.
pub const WORDS: usize = 3;
/// Each drive has its turn for this long, and for this many bit times. Its two frames take half.
const TURN_MS: usize = 2;
const TURN_BITS: u32 = 500;
/// A drive that has not answered for this long is gone.
const PATIENCE_MS: u32 = 100;
const ENDLESS_MS: u32 = 650_000;
/// After so many turns, a drive's answers are sure to show what a control word has done.
const SETTLING_TURNS: u8 = 3;

/// What a gateway knows of one drive.
#[derive(Debug, Clone, Copy, Default)]
struct Slave {
    address: u8,
    /// Since its last answer.
    silent_ms: u32,
    /// A client has written any of its words.
    is_written: bool,
    /// The turns for which its PI words may still be older than its control word.
    unsettled_turns: u8,
    /// It has been asked out of turn in this cycle.
    was_asked: bool,
}

/// The watch on the Modbus client's silence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Watch {
    #[default]
    Waiting,
    /// With the time since the last PO data.
    Armed(u32),
    Expired,
}

#[derive(Debug, Clone, Default)]
pub struct Gateway {
    drives: ArrayVec<Slave, MAX_DRIVES>,
    card: Card,
    output: [u16; WORDS * MAX_DRIVES],
    input: [u16; WORDS * MAX_DRIVES],
    timeout_ms: u32,
    watch: Watch,
    turn_ms: usize,
    tick: usize,
    rejection: Option<Rejection>,
    pub outbox: Outbox,
}

/// How a gateway reaches its SBus while it serves a request.
pub trait GatewayBus {
    /// Puts a frame on the bus, and returns the answers that come at once.
    fn ask(&mut self, frame: Frame) -> Vec<Frame>;

    /// Which PO words of the drive at an address are control words.
    fn control_words(&self, address: u8) -> [bool; WORDS];
}

/// A gateway during one request.
struct Serving<'a, S> {
    gateway: &'a mut Gateway,
    unit: u8,
    bus: &'a mut S,
}

impl<S: GatewayBus> Behind for Serving<'_, S> {
    fn identity(&self) -> [&'static str; 3] {
        ["SEW GATEWAY DFE33B", "SEW GATEWAY", "DFE33B"]
    }

    fn input(&self) -> &[u16] {
        &self.gateway.input
    }

    fn output(&self) -> &[u16] {
        &self.gateway.output
    }

    /// A changed control word does not wait for its turn, before which the next write could undo it.
    fn write_output(&mut self, first: usize, words: &[u16]) {
        let Self { gateway, bus, .. } = self;
        let (before, end) = (gateway.output, first + words.len());
        gateway.output[first..end].copy_from_slice(words);
        gateway.watch = Watch::Armed(0);
        let drives = gateway.drives.len();
        for slot in first / WORDS..end.div_ceil(WORDS).min(drives) {
            gateway.drives[slot].is_written = true;
            let changed: [bool; WORDS] = std::array::from_fn(|n| {
                before[slot * WORDS + n] != gateway.output[slot * WORDS + n]
            });
            if !changed.contains(&true) {
                continue;
            }
            let is_control = bus.control_words(gateway.drives[slot].address);
            if (0..WORDS).any(|n| changed[n] && is_control[n]) {
                gateway.drives[slot].unsettled_turns = SETTLING_TURNS;
                gateway.exchange_now(slot, *bus);
            }
        }
        if (first.max(drives * WORDS)..end).any(|n| gateway.output[n] != 0) {
            gateway.rejection = Some(Rejection::SpareWords { drives });
        }
    }

    fn serve(&mut self, request: &Telegram) -> Result<Telegram, Exception> {
        let Some(id) = Identifier::new(Kind::Request, self.unit).filter(|_| self.unit != 0) else {
            let result = self.gateway.serve_own(request);
            let rejection = |refusal| Rejection::GatewayService { index: request.index, refusal };
            self.gateway.rejection = result.err().map(rejection);
            return Ok(request.response(result));
        };
        // On the SBus, the handshake bit would ask for an answer after the next sync.
        let frame = id.parameter_frame(&request.with_handshake(false));
        let answers = frame.map(|frame| self.bus.ask(frame)).unwrap_or_default();
        if request.service().is_ok_and(Service::is_write) {
            // A write may reset or inhibit the drive, and so outdate its PI words.
            for drive in self.gateway.drives.iter_mut().filter(|it| it.address == self.unit) {
                drive.unsettled_turns = SETTLING_TURNS;
                drive.was_asked = false;
            }
        }
        let is_answer =
            |frame: &&Frame| frame.standard_id() == Some(id.with_kind(Kind::Response).emit());
        let answer = answers.iter().find(is_answer).and_then(sbus::parse_parameter);
        answer.map(|answer| answer.with_handshake(request.handshake())).ok_or(Exception::NoPath)
    }

    fn timeout_ms(&self) -> i32 {
        self.gateway.timeout_ms.cast_signed()
    }

    fn set_timeout_ms(&mut self, ms: u16) -> Result<(), Exception> {
        self.gateway.set_timeout(ms.into()).map(drop).map_err(|_| Exception::Failure)
    }
}

impl Gateway {
    /// For the first [`MAX_DRIVES`] of these SBus addresses.
    pub fn new(addresses: &[u8], timeout_ms: u32) -> Self {
        let slave = |&address| Slave { address, ..Slave::default() };
        let drives = addresses.iter().take(MAX_DRIVES).map(slave).collect();
        Self { drives, timeout_ms, turn_ms: TURN_MS, ..Self::default() }
    }

    /// In the order of their words.
    pub fn addresses(&self) -> impl Iterator<Item = u8> {
        self.drives.iter().map(|drive| drive.address)
    }

    /// Tells it the bit rate of its bus.
    pub fn set_kilobits(&mut self, kilobits: u32) {
        (self.turn_ms, self.tick) = (TURN_MS.max(TURN_BITS.div_ceil(kilobits) as usize), 0);
    }

    /// The time from a drive's turn to its next.
    pub fn round_ms(&self) -> usize {
        self.turn_ms * self.drives.len().max(1)
    }

    pub fn serve(
        &mut self,
        connection: u64,
        unit: u8,
        request: &Request,
        bus: &mut impl GatewayBus,
    ) -> Result<Response, Exception> {
        let is_forwarded = unit <= sbus::MAX_ADDRESS && card::is_for_channel(request);
        if !is_forwarded && !matches!(unit, 0 | 1 | 254 | 255) {
            self.rejection = Some(Rejection::GatewayUnit(unit));
            return Err(Exception::NoPath);
        }
        if card::reads_input(request, self.input.len()) {
            self.refresh(bus);
        }
        let mut card = std::mem::take(&mut self.card);
        let answer = card.answer(&mut Serving { gateway: self, unit, bus }, connection, request);
        self.card = card;
        match answer {
            Ok(_) => {}
            Err(Exception::NoPath) => self.rejection = Some(Rejection::Unanswered(unit)),
            Err(exception) => {
                self.rejection = Some(card::rejection(request, exception, self.input.len()));
            }
        }
        answer
    }

    /// What came to nothing in the last request.
    pub fn take_rejection(&mut self) -> Option<Rejection> {
        self.rejection.take()
    }

    /// Asks the drives whose PI words a control word may have outdated.
    fn refresh(&mut self, bus: &mut impl GatewayBus) {
        for slot in 0..self.drives.len() {
            if self.drives[slot].unsettled_turns > 0 && !self.drives[slot].was_asked {
                self.exchange_now(slot, bus);
            }
        }
    }

    fn output_frame(&self, slot: usize) -> Option<Frame> {
        let id = Identifier::new(Kind::Output, self.drives.get(slot)?.address)?;
        id.words_frame(&self.output[slot * WORDS..][..WORDS])
    }

    fn exchange_now(&mut self, slot: usize, bus: &mut impl GatewayBus) {
        let Some(frame) = self.output_frame(slot) else { return };
        // Older words that still wait for the bus must not follow these.
        if let Some(id) = frame.standard_id() {
            self.outbox.take(id);
        }
        self.drives[slot].was_asked = true;
        for answer in bus.ask(frame) {
            self.receive(&answer);
        }
    }

    fn set_timeout(&mut self, raw: i32) -> Result<u32, Refusal> {
        self.timeout_ms =
            Param::from(P::FieldbusTimeout).check(Model::MovidriveB, raw)?.unsigned_abs();
        Ok(self.timeout_ms)
    }

    /// The timeout is its only parameter.
    fn serve_own(&mut self, request: &Telegram) -> Result<u32, Refusal> {
        let service = request.service()?;
        let is_timeout =
            Param::from(P::FieldbusTimeout).index() == Some(request.index) && request.subindex == 0;
        if service == Service::None {
            Ok(request.data)
        } else if !is_timeout {
            Err(Refusal::NoSuchIndex)
        } else if service == Service::Read {
            Ok(self.timeout_ms)
        } else if service.is_write() {
            self.set_timeout(request.data as i32)
        } else {
            Err(Refusal::NotImplemented)
        }
    }

    /// The connection that owns the PO data.
    pub fn controller(&self) -> Option<u64> {
        self.card.controller()
    }

    pub fn close(&mut self, connection: u64) {
        self.card.close(connection);
    }

    pub fn keep_alive_ms(&self) -> u32 {
        card::keep_alive_ms(self.timeout_ms % ENDLESS_MS)
    }

    /// Lets it hear a frame of its bus.
    pub fn receive(&mut self, frame: &Frame) {
        let id =
            frame.standard_id().and_then(Identifier::parse).filter(|id| id.kind() == Kind::Input);
        let Some((id, words)) = id.zip(sbus::parse_words(frame)) else { return };
        for (drive, input) in self.drives.iter_mut().zip(self.input.chunks_mut(WORDS)) {
            if drive.address == id.address() {
                input[..words.len()].copy_from_slice(&words);
                drive.silent_ms = 0;
            }
        }
    }

    /// One millisecond. `warn` is given each thing that has just gone wrong.
    pub fn step(&mut self, mut warn: impl FnMut(String)) {
        if let Watch::Armed(silent_ms) = self.watch {
            let silent_ms = silent_ms.saturating_add(1);
            self.watch = Watch::Armed(silent_ms);
            if !self.timeout_ms.is_multiple_of(ENDLESS_MS) && silent_ms >= self.timeout_ms {
                self.watch = Watch::Expired;
                self.output.fill(0);
                warn("fieldbus timeout: all PO words are 0 until new ones come".to_owned());
            }
        }
        for (drive, input) in self.drives.iter_mut().zip(self.input.chunks_mut(WORDS)) {
            drive.was_asked = false;
            drive.silent_ms = drive.silent_ms.saturating_add(1);
            if drive.silent_ms == PATIENCE_MS {
                input.copy_from_slice(&[Fault::BEHIND_GATEWAY.status_word(), 0, 0]);
                warn(format!(
                    "{}: address {} does not answer",
                    Fault::BEHIND_GATEWAY,
                    drive.address
                ));
            }
        }
        if self.tick.is_multiple_of(self.turn_ms) {
            let slot = self.tick / self.turn_ms;
            if let Some(frame) = self.output_frame(slot) {
                self.outbox.push(frame);
                let turns = &mut self.drives[slot].unsettled_turns;
                *turns = turns.saturating_sub(1);
            }
        }
        self.tick = (self.tick + 1) % self.round_ms();
    }

    /// The addresses of the drives that are gone.
    pub fn silent_addresses(&self) -> impl Iterator<Item = u8> {
        self.drives.iter().filter(|drive| drive.silent_ms >= PATIENCE_MS).map(|drive| drive.address)
    }

    /// Why it sends words of 0: to the drive at `address`, or else to all. `name` is the gateway's.
    pub fn starvation(&self, name: &str, address: Option<u8>) -> Option<Reason> {
        let slot = self.drives.iter().position(|drive| Some(drive.address) == address);
        let first = usize::from(PROCESS_DATA) + slot.unwrap_or(0) * WORDS;
        let count = if slot.is_some() { WORDS } else { self.drives.len() * WORDS };
        let registers = format!("registers {first} to {} of {name}", first + count - 1);
        if self.watch == Watch::Expired {
            Some(Reason {
                cause: format!("the gateway {name} has timed out, so it sends PO words of 0"),
                remedy: format!(
                    "write {registers} more often than every {} ms, or raise its `timeout` in the rig",
                    self.timeout_ms
                ),
            })
        } else if self.watch == Watch::Waiting {
            Some(Reason {
                cause: format!(
                    "no client has written to the gateway {name}, so it sends PO words of 0"
                ),
                remedy: format!("write {registers}"),
            })
        } else if slot.is_some_and(|slot| !self.drives[slot].is_written) {
            Some(Reason {
                cause: format!("only other drives' words have been written to the gateway {name}"),
                remedy: format!("write {registers}"),
            })
        } else {
            None
        }
    }
}
