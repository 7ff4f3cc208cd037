//! Acts as a PLC with an owner connection, for a scenario or a capture.

use std::net::{Ipv4Addr, SocketAddrV4};

use super::card::Card;
use super::config::{Config, Instances, MAX_RPI_US};
use super::offer::{Offer, Role};
use super::refusal::{Status, status_text};
use super::session::REGISTRATION;
use super::wire::encapsulation::{Encapsulated, Envelope, command};
use super::wire::fields::Reader;
use super::wire::forward::{ForwardOpen, Leg, MAX_MULTIPLIER, Triad};
use super::wire::message::{Reply, Request, service};
use super::wire::path::{self, class};
use super::wire::{CYCLIC_PORT, cyclic, register};
use super::{admission, image, trace};
use crate::device::{DeviceKind, Direction};
use crate::fieldbus::{Ask, Exchanged, MasterJob, Peer, Route};
use crate::movilink::parameter::Telegram;

/// A scenario has no network. These addresses are for its traces and recordings.
const PLC: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 1);
const CARD: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);
const TRIAD: Triad = Triad {
    connection_serial: 1,
    vendor: u16::MAX,
    originator_serial: u32::from_le_bytes(*b"send"),
};

/// The PLC's side of its connection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub(super) id: u32,
    pub(super) bytes: u16,
    pub(super) sequence: u32,
}

impl Link {
    pub(super) fn next_packet(&mut self, has_header: bool, words: &[u16]) -> Vec<u8> {
        self.sequence = self.sequence.wrapping_add(1);
        cyclic::emit(self.id, self.sequence, has_header, self.bytes.into(), words)
    }
}

pub(super) fn cyclic_peer() -> Peer {
    let [card, plc] = [CARD, PLC].map(|address| SocketAddrV4::new(address, CYCLIC_PORT));
    Peer::udp(card, plc)
}

pub(super) fn play(card: &Card, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
    let config = &*card.config;
    let needed = match job.kind {
        DeviceKind::Io(_) => image::whole_bytes(job.kind, Direction::Output),
        _ => u16::try_from(2 * job.values.len()).unwrap_or(u16::MAX),
    };
    let (offer, bytes) = choose_offer(config, needed)?;
    let open = forward_open(config, job.timeout_ms, offer, bytes);
    let known = card.connections.by_triad(TRIAD);
    let link = known.filter(|it| it.timeout_ms == open.timeout_ms()).and_then(|connection| {
        let state = connection.cyclic()?;
        let bytes = state.size.checked_sub(admission::overhead(config, Direction::Output))?;
        Some(Link { id: connection.id, bytes, sequence: state.sequence.unwrap_or(0) })
    });
    let mut link = match link.filter(|link| link.bytes >= needed) {
        Some(link) => link,
        None => {
            let Some(mut client) = Client::new(ask, job.connection, card.session(job.connection))?
            else {
                return Ok(Exchanged::Silence);
            };
            if known.is_some() && client.close(offer)?.is_none() {
                return Ok(Exchanged::Silence);
            }
            let Some(id) = client.open(offer, open)? else { return Ok(Exchanged::Silence) };
            Link { id, bytes, sequence: 0 }
        }
    };
    ask(cyclic_peer(), &link.next_packet(config.headers.on_outputs, job.outputs));
    Ok(Exchanged::Cyclic)
}

/// The shortest owner connection that carries the `needed` bytes, and its length.
pub(super) fn choose_offer(config: &Config, needed: u16) -> Result<(&Offer, u16), String> {
    let owners = config.offers.iter().filter(|offer| offer.role == Role::Owner);
    let with_length = |offer| {
        let lengths = config.lengths(offer, Direction::Output)?;
        (needed <= lengths.max).then_some((offer, needed.max(lengths.min)))
    };
    let shortest = owners.filter_map(with_length).min_by_key(|&(_, bytes)| bytes);
    shortest.ok_or_else(|| format!("the card has no connection for {needed} bytes of outputs"))
}

/// The request without its path.
pub(super) fn forward_open(
    config: &Config,
    timeout_ms: Option<u32>,
    offer: &Offer,
    bytes: u16,
) -> ForwardOpen<'static> {
    let timeout_us = timeout_ms.map_or(u64::MAX, |ms| 1000 * u64::from(ms));
    let rpi_us = |multiplier: u8| timeout_us / (4 << multiplier);
    let fits = |&multiplier: &u8| rpi_us(multiplier) <= MAX_RPI_US.into();
    let multiplier = (0..MAX_MULTIPLIER).find(fits).unwrap_or(MAX_MULTIPLIER);
    let rpi_us = rpi_us(multiplier).clamp(config.min_rpi_us.into(), MAX_RPI_US.into()) as u32;
    let wanted = match config.kind {
        DeviceKind::Io(_) => image::whole_bytes(config.kind, Direction::Input),
        _ => bytes,
    };
    let lengths = config.lengths(offer, Direction::Input);
    let input_bytes = lengths.map_or(wanted, |it| wanted.clamp(it.min, it.max));
    let leg = |id, direction, bytes: u16| {
        Leg::fixed(id, rpi_us, usize::from(bytes + admission::overhead(config, direction)))
    };
    ForwardOpen {
        triad: TRIAD,
        multiplier,
        output: leg(0, Direction::Output, bytes),
        input: leg(config.serial_number, Direction::Input, input_bytes),
        transport: ForwardOpen::CYCLIC_CLASS,
        path: &[],
    }
}

/// The answer of a drive in the reply to a parameter access, whose `value` the caller has read.
/// `None` where the card has found no drive, and an error where it has refused the access itself.
pub(super) fn parameter_answer(
    request: Telegram,
    reply: &Reply,
    value: Option<u32>,
) -> Result<Option<Telegram>, String> {
    const NO_DRIVE: [u8; 2] = [Status::ResourceUnavailable as u8, Status::AttributeValue as u8];
    // The Parameter object confirms a write without a value, so that of no write counts.
    let is_write = request.service().is_ok_and(|service| service.is_write());
    match (reply.status, &reply.extended[..]) {
        (0, _) if is_write => Ok(Some(request)),
        (0, _) => {
            let value = value.ok_or("a reply without the parameter's value")?;
            Ok(Some(request.response(Ok(value))))
        }
        (status, &[code, ..]) if status == Status::Vendor as u8 => {
            Ok(Some(request.refusal(register::return_code(code))))
        }
        (status, _) if NO_DRIVE.contains(&status) => Ok(None),
        (status, extended) => Err(status_text(status, extended)),
    }
}

fn connection_path(offer: &Offer) -> Vec<u8> {
    let Instances { configuration, output, input } = Instances::of(offer);
    path::emit_connection(configuration, output, input)
}

/// The PLC in its session. Each call gives `None` if no answer comes at once.
pub(super) struct Client<'a> {
    ask: Ask<'a>,
    connection: u64,
    pub(super) session: u32,
}

impl<'a> Client<'a> {
    /// Registers a session unless it is given one.
    pub(super) fn new(
        ask: Ask<'a>,
        connection: u64,
        session: Option<u32>,
    ) -> Result<Option<Self>, String> {
        let mut client = Self { ask, connection, session: session.unwrap_or(0) };
        let has_session = session.is_some()
            || client.command(command::REGISTER_SESSION, &REGISTRATION)?.is_some();
        Ok(has_session.then_some(client))
    }

    /// Returns the id for its outputs.
    pub(super) fn open(
        &mut self,
        offer: &Offer,
        open: ForwardOpen<'_>,
    ) -> Result<Option<u32>, String> {
        let path = &connection_path(offer);
        let service =
            if open.is_large() { service::LARGE_FORWARD_OPEN } else { service::FORWARD_OPEN };
        let reply = self.call(service, &ForwardOpen { path, ..open }.emit())?;
        Ok(reply.and_then(|reply| Reader(&reply.data).u32()))
    }

    pub(super) fn close(&mut self, offer: &Offer) -> Result<Option<Reply>, String> {
        self.call(service::FORWARD_CLOSE, &TRIAD.emit_close(&connection_path(offer)))
    }

    /// Runs a service of the Connection Manager.
    fn call(&mut self, service: u8, data: &[u8]) -> Result<Option<Reply>, String> {
        let path = &path::emit_instance(class::CONNECTION_MANAGER, 1);
        match self.ask(Request { service, path, data })? {
            Some(reply) if reply.status != 0 => Err(status_text(reply.status, &reply.extended)),
            reply => Ok(reply),
        }
    }

    /// Sends an unconnected message. Its reply may be a refusal.
    pub(super) fn ask(&mut self, request: Request<'_>) -> Result<Option<Reply>, String> {
        let envelope = Envelope { message: &request.emit(), ..Envelope::default() }.emit();
        let answer = self.command(command::SEND_RR_DATA, &envelope)?.unwrap_or_default();
        let message = Encapsulated::parse(&answer).and_then(|it| trace::message_in(&it));
        Ok(message.and_then(Reply::parse))
    }

    fn command(&mut self, command: u16, data: &[u8]) -> Result<Option<Vec<u8>>, String> {
        let request = Encapsulated { command, session: self.session, data, ..Default::default() };
        let route = Route::Tcp { card: CARD, client: PLC };
        let packets = (self.ask)(Peer { connection: self.connection, route }, &request.emit());
        let Some(answer) = packets.iter().find_map(|packet| Encapsulated::parse(&packet.bytes))
        else {
            return Ok(None);
        };
        if answer.status != 0 {
            return Err(format!("status {:#06X} to {}", answer.status, command::name(command)));
        }
        self.session = answer.session;
        Ok(Some(answer.emit()))
    }
}
