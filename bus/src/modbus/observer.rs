//! Follows the Modbus cards and I/O stations in a capture, on any port.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use super::adapter::Area;
use super::wire::{self, Adu, Exception, PROCESS_DATA, Request, Response};
use super::{STANDARD_PORT, io};
use crate::device::{DeviceKind, Target};
use crate::fieldbus::observer::{MAX_FOLLOWED, TOO_MANY, is_sew};
use crate::fieldbus::pending::{Pending, Waiting};
use crate::fieldbus::{CardEvent, CardHint, Ends, Observations, Observer, SeenCard};
use crate::movilink::parameter::Telegram;
use crate::movilink::sbus::MAX_ADDRESS;

/// A gateway has the most process data words.
const MOST_WORDS: usize = 24;
/// A card keeps one parameter result for each of its connections.
const MOST_SERVICES: usize = super::adapter::MAX_CONNECTIONS;
const FOREIGN: &str = "passed over Modbus traffic of a server without a drive's registers";
const UNANSWERED: &str = "a Modbus request has no answer within 1 s, and counts as served";

/// Whether a server is a drive's card, as far as the requests that it has served tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Verdict {
    #[default]
    Unknown,
    /// Its first PI word has been read.
    Likely,
    Card,
    /// It has served what no card has, and so may be an I/O station.
    Foreign,
    /// It has the address of an I/O station of the rig.
    Station,
}

/// A parameter service whose result has not been read yet.
#[derive(Debug, Clone, Copy)]
struct Service {
    connection: u64,
    target: Target,
    request: Telegram,
}

#[derive(Debug, Default)]
struct Server {
    verdict: Verdict,
    /// The connection that has last written PO words.
    controller: Option<u64>,
    services: Vec<Service>,
    has_station_events: bool,
}

#[derive(Debug, Clone)]
struct Asked {
    connection: u64,
    server: SocketAddr,
    function: u8,
    unit: u8,
    /// `None` for a function that no card serves.
    request: Option<Request>,
    /// What it means to an I/O station, if those are looked for.
    for_station: Option<CardEvent>,
}

/// The registers that a request reads, and those that it writes with their values.
#[derive(Debug)]
struct Areas<'a> {
    read: Option<Area>,
    written: Option<(Area, &'a [u16])>,
}

/// `None` if a card does not have the registers.
fn areas(request: &Request) -> Option<Areas<'_>> {
    let area = |address, count| Area::of(address, count, MOST_WORDS);
    let (read, written) = match *request {
        Request::Read { address, count } => (Some(area(address, count.into())?), None),
        Request::Write { address, ref values } => {
            (None, Some((area(address, values.len())?, &values[..])))
        }
        Request::ReadWrite { read_address, count, write_address, ref values } => (
            Some(area(read_address, count.into())?),
            Some((area(write_address, values.len())?, &values[..])),
        ),
        Request::Identify { .. } => (None, None),
    };
    Some(Areas { read, written })
}

impl Asked {
    fn areas(&self) -> Option<Areas<'_>> {
        areas(self.request.as_ref()?)
    }

    fn target(&self) -> Target {
        if (1..=MAX_ADDRESS).contains(&self.unit) { Target::Behind(self.unit) } else { Target::Own }
    }
}

#[derive(Debug)]
pub(super) struct ModbusObserver {
    hinted: Vec<IpAddr>,
    /// The hints that are of I/O stations.
    stations: Vec<CardHint>,
    servers: BTreeMap<SocketAddr, Server>,
    /// By connection and transaction.
    pending: Pending<(u64, u16), Asked>,
}

impl Observer for ModbusObserver {
    fn starts_message(&self, stream: &[u8]) -> Option<bool> {
        wire::starts_message(stream)
    }

    fn message(&mut self, connection: u64, ends: Ends, message: &[u8], out: &mut Observations) {
        let Some(adu) = wire::parse_adu(message) else { return };
        let key = (connection, adu.transaction);
        let is_answer = |asked: &Asked| asked.server == ends.from && adu.answers(asked.function);
        if self.pending.get(&key).is_some_and(is_answer) {
            if let Some(waiting) = self.pending.take(&key) {
                self.answer(&waiting, message, out);
            }
        } else if let Some(server) = self.servers.get_mut(&ends.from) {
            server.pass_over_answer(&adu, out);
        } else if let Some(asked) = self.asked(connection, ends, &adu) {
            self.request(key, ends, asked, out);
        } else {
            out.note("passed over a Modbus message that is no request which a drive's card serves");
        }
    }

    fn gap(&mut self, ends: Ends, out: &mut Observations) {
        let is_followed = |it: &Server| it.verdict == Verdict::Card || it.has_station_events;
        if self.servers.get(&ends.to).is_some_and(is_followed) {
            out.push(&SeenCard::at(ends.to), CardEvent::Lost);
        }
    }

    fn close(&mut self, connection: u64, out: &mut Observations) {
        for (&socket, server) in &mut self.servers {
            if server.controller.take_if(|it| *it == connection).is_some() {
                out.push(&SeenCard::at(socket), CardEvent::Closed);
            }
        }
    }

    fn expire(&mut self, before_us: u64, out: &mut Observations) {
        for waiting in self.pending.expire(before_us) {
            self.without_answer(&waiting, out);
        }
    }
}

impl ModbusObserver {
    pub(super) fn new(hints: &[CardHint]) -> Self {
        // All the servers of a test rig share the loopback address, so that tells nothing.
        let is_station = |hint: &CardHint| matches!(hint.kind, Some(DeviceKind::Io(_)));
        let (stations, cards): (Vec<_>, Vec<_>) = hints.iter().cloned().partition(is_station);
        let hinted =
            cards.iter().filter_map(|hint| hint.ip).filter(|ip| !ip.is_loopback()).collect();
        Self { hinted, stations, servers: BTreeMap::new(), pending: Pending::default() }
    }

    /// `None` unless it is a request that a card or an I/O station serves.
    fn asked(&self, connection: u64, ends: Ends, adu: &Adu) -> Option<Asked> {
        let request = wire::request_of(adu).ok();
        // The answer to function 5 or 6 is the same as its request.
        let is_from_server = ends.from.port() == STANDARD_PORT || self.is_station(ends.from);
        let is_wanted = !self.stations.is_empty() && (request.is_some() || !is_from_server);
        let for_station = if is_wanted { io::event_of(adu) } else { None };
        let (function, unit) = (adu.function(), adu.unit);
        (request.is_some() || for_station.is_some()).then_some(Asked {
            connection,
            server: ends.to,
            function,
            unit,
            request,
            for_station,
        })
    }

    fn is_station(&self, socket: SocketAddr) -> bool {
        self.stations.iter().any(|it| (it.ip, it.port) == (Some(socket.ip()), Some(socket.port())))
    }

    /// `None` if there is no room for it.
    fn server(&mut self, socket: SocketAddr) -> Option<&mut Server> {
        let has_room = self.servers.len() < MAX_FOLLOWED || self.servers.contains_key(&socket);
        let verdict = if self.is_station(socket) { Verdict::Station } else { Verdict::Unknown };
        has_room
            .then(|| self.servers.entry(socket).or_insert(Server { verdict, ..Server::default() }))
    }

    fn request(&mut self, key: (u64, u16), ends: Ends, asked: Asked, out: &mut Observations) {
        // Any other may be an answer, so only its own answer shows which end is the server.
        if asked.request.is_some() {
            let is_card = is_sew(ends.macs.to) || self.hinted.contains(&ends.to.ip());
            let Some(server) = self.server(ends.to) else { return out.note(TOO_MANY) };
            if is_card && server.verdict != Verdict::Station {
                server.verdict = Verdict::Card;
            }
        }
        if let Some(waiting) = self.pending.push(key, out.now, asked) {
            self.without_answer(&waiting, out);
        }
    }

    fn without_answer(&mut self, waiting: &Waiting<Asked>, out: &mut Observations) {
        match self.servers.get_mut(&waiting.request.server) {
            Some(server) if server.verdict == Verdict::Card => {
                out.note(UNANSWERED);
                server.write(waiting, out);
            }
            Some(server) if server.has_station_events => {
                out.note(UNANSWERED);
                server.serve_as_station(waiting, out);
            }
            _ => out.note(FOREIGN),
        }
    }

    fn answer(&mut self, waiting: &Waiting<Asked>, message: &[u8], out: &mut Observations) {
        let asked = &waiting.request;
        let Some(server) = self.server(asked.server) else { return out.note(TOO_MANY) };
        let answer = wire::parse_answer(message, &[]);
        if wire::is_exception(message) {
            return server.refusal(waiting, answer == Some(Err(Exception::NoPath)), out);
        }
        server.judge(asked);
        match server.verdict {
            Verdict::Unknown => return out.note(FOREIGN),
            Verdict::Foreign | Verdict::Station => return server.serve_as_station(waiting, out),
            Verdict::Likely | Verdict::Card => {}
        }
        let Some(Areas { read, .. }) = asked.areas() else {
            return out
                .note("passed over Modbus registers that a card has served and vdrive lacks");
        };
        if !waiting.is_told {
            server.write(waiting, out);
        }
        if let (Some(area), Some(Ok(Response::Registers(registers)))) = (read, answer) {
            server.read(asked, area, registers, out);
        }
    }
}

impl Server {
    /// Learns from a request that it has served.
    fn judge(&mut self, asked: &Asked) {
        let is_telling = matches!(
            asked.request,
            Some(Request::ReadWrite {
                read_address: PROCESS_DATA,
                write_address: PROCESS_DATA,
                ..
            })
        );
        self.verdict = match (self.verdict, asked.areas()) {
            (verdict @ (Verdict::Card | Verdict::Station), _) => verdict,
            (_, None) => Verdict::Foreign,
            (Verdict::Foreign, _) if !is_telling => Verdict::Foreign,
            (_, Some(Areas { written: Some(_), .. })) => Verdict::Card,
            (_, Some(Areas { read: Some(Area::ProcessData(words)), .. })) if words.start == 0 => {
                Verdict::Likely
            }
            (verdict, _) => verdict,
        };
    }

    fn serve_as_station(&mut self, waiting: &Waiting<Asked>, out: &mut Observations) {
        let Some(event) = &waiting.request.for_station else { return out.note(FOREIGN) };
        if !(waiting.is_told && self.has_station_events) {
            let stamp = if waiting.is_told { out.now } else { waiting.stamp };
            out.push_at(stamp, &SeenCard::at(waiting.request.server), event.clone());
        }
        self.has_station_events = true;
    }

    /// Takes an answer that fits no request.
    fn pass_over_answer(&mut self, adu: &Adu, out: &mut Observations) {
        if !matches!(self.verdict, Verdict::Card | Verdict::Station) && adu.has_foreign_function() {
            self.verdict = Verdict::Foreign;
        }
        out.note(match self.verdict {
            Verdict::Card | Verdict::Likely | Verdict::Station => {
                "passed over a Modbus answer without its request"
            }
            Verdict::Unknown | Verdict::Foreign => FOREIGN,
        });
    }

    fn refusal(&mut self, waiting: &Waiting<Asked>, has_no_path: bool, out: &mut Observations) {
        let asked = &waiting.request;
        if has_no_path
            && !matches!(self.verdict, Verdict::Foreign | Verdict::Station)
            && let Some((Area::Channel(_), values)) = asked.areas().and_then(|it| it.written)
            && let (Some(request), target @ Target::Behind(_)) =
                (wire::telegram(values), asked.target())
        {
            let card = &SeenCard::at(asked.server);
            if !waiting.is_told {
                out.push_at(waiting.stamp, card, CardEvent::ParameterRequest { target, request });
            }
            return out.push(card, CardEvent::ParameterAnswer { target, request, answer: None });
        }
        out.note("passed over a Modbus request that its server has refused");
    }

    fn write(&mut self, waiting: &Waiting<Asked>, out: &mut Observations) {
        let asked @ &Asked { connection, .. } = &waiting.request;
        let Some((area, values)) = asked.areas().and_then(|it| it.written) else { return };
        let event = match (area, values, wire::telegram(values)) {
            (Area::ProcessData(words), ..) => {
                self.controller = Some(connection);
                CardEvent::Outputs { first: words.start, words: values.to_vec(), is_running: true }
            }
            (Area::Timeout, &[ms], _) => CardEvent::Opened { timeout_ms: ms.into() },
            (Area::Channel(_), _, Some(request)) => {
                let target = asked.target();
                self.services.retain(|service| service.connection != connection);
                if self.services.len() == MOST_SERVICES {
                    self.services.remove(0);
                }
                self.services.push(Service { connection, target, request });
                CardEvent::ParameterRequest { target, request }
            }
            _ => return out.note("passed over a Modbus write that vdrive's card would refuse"),
        };
        out.push_at(waiting.stamp, &SeenCard::at(asked.server), event);
    }

    fn read(&mut self, asked: &Asked, area: Area, registers: Vec<u16>, out: &mut Observations) {
        let card = &SeenCard::at(asked.server);
        match area {
            Area::ProcessData(words) if words.len() == registers.len() => {
                out.push(card, CardEvent::Inputs { first: words.start, words: registers });
            }
            Area::ProcessData(_) => out.note("passed over a Modbus answer of the wrong length"),
            Area::Channel(_) => match self.result(asked.connection, &registers) {
                Some(event) => out.push(card, event),
                None => out.note(
                    "passed over a read of the Modbus parameter channel that gives no new, whole \
                     result",
                ),
            },
            Area::OutputMirror(_) | Area::Timeout => {
                out.note("passed over a read of the Modbus timeout, or of PO words");
            }
        }
    }

    /// A client may ask on one connection and read on the next. A slow card still shows the result
    /// before, which has another index.
    fn result(&mut self, connection: u64, registers: &[u16]) -> Option<CardEvent> {
        let answer = wire::telegram(registers)?;
        let own = self.services.iter().position(|service| service.connection == connection);
        let number = own.or(self.services.len().checked_sub(1))?;
        let Service { target, request, .. } = *self.services.get(number)?;
        if (answer.index, answer.subindex) != (request.index, request.subindex) {
            return None;
        }
        self.services.remove(number);
        Some(CardEvent::ParameterAnswer { target, request, answer: Some(answer) })
    }
}
