//! MOVCOM: an MQx's cyclic exchange with the stations on its line (IPOSplus manual 17.3.15). With
//! no program, it is assumed to pass the fieldbus's words through.

use arrayvec::ArrayVec;
use vdrive_bus::movilink::parameter;
use vdrive_bus::movilink::rs485::{Telegram, Type};
use vdrive_ipos::{ProgramError, Var};

use super::diagnosis::{self, Diagnosis};
use super::link_backlog::LinkBacklog;
use super::memory::{read_block, write_block};
use super::movilink::NO_REPLY;
use crate::codes::event::Warning;
use crate::codes::fault::Fault;
use crate::parts::rs485::Outcome;
use crate::services::{Parts, status};
use crate::types::bus::Bus;
use crate::types::seldom::share_default;

const MAX_LINKS: usize = 8;
const WORDS: usize = 3;
const MAX_PASSED: usize = vdrive_bus::MAX_WORDS / WORDS;
/// The offset of StartPar in the structure of the parameter data.
const START: usize = 1;
const NOT_IMPLEMENTED: i32 = parameter::Refusal::NotImplemented as i32;

#[derive(Debug, Clone, Copy)]
enum Data {
    Variables {
        words: Var,
        parameters: Var,
    },
    /// The link's words are the fieldbus's, from this word on.
    Fieldbus(usize),
}

#[derive(Debug, Clone, Copy)]
struct Connection {
    address: u8,
    kind: Type,
    data: Data,
    is_silent: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Movcom {
    links: ArrayVec<Connection, MAX_LINKS>,
    is_on: bool,
    /// The link whose turn it is, and whether its telegram is under way.
    turn: usize,
    is_waiting: bool,
    backlog: LinkBacklog,
    /// The output stage of the first link's station is on.
    is_first_enabled: bool,
}

share_default!(Movcom);

impl Movcom {
    pub(crate) fn is_first_enabled(&self) -> bool {
        self.is_first_enabled
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on
    }

    pub(super) fn switch_on(&mut self) {
        self.is_on = true;
    }

    /// The address of a station that does not answer.
    pub(crate) fn silent(&self) -> Option<u8> {
        self.links.iter().find(|link| link.is_silent).map(|link| link.address)
    }

    /// Whether links have been set up, and wait for MOVON.
    pub(crate) fn is_unstarted(&self) -> bool {
        !self.is_on && !self.links.is_empty()
    }

    /// Gives each station of the line three words of the fieldbus, as far as they go.
    pub(super) fn pass_through(&mut self, parts: &mut Parts) {
        let addresses = &parts.setup.line_stations;
        let link = |(n, &address)| Connection {
            address,
            kind: Type::THREE_WORDS,
            data: Data::Fieldbus(n * WORDS),
            is_silent: false,
        };
        let links = addresses.iter().take(MAX_PASSED).enumerate().map(link).collect();
        *self = Self { links, is_on: true, ..Movcom::default() };
        if addresses.len() > MAX_PASSED {
            parts.events.warn(Warning::Text(
                "with no program, only the three MOVIMOTs with the lowest addresses get process data",
            ));
        }
    }

    pub(super) fn define(&mut self, parts: &mut Parts, first: Var) -> Result<(), ProgramError> {
        let [bus, address, format, words, parameters] = read_block(parts, first)?;
        let pointer = |number| Var::new(number).filter(|_| diagnosis::POINTERS.contains(&number));
        let kind = u8::try_from(format).ok().filter(|&format| format < 128).and_then(Type::parse);
        let address = u8::try_from(address).ok().filter(|address| !matches!(address, 253 | 254));
        let link = || {
            let address = address.ok_or(Diagnosis::Address)?;
            let kind = kind.ok_or(Diagnosis::Format)?;
            let (words, parameters) =
                pointer(words).zip(pointer(parameters)).ok_or(Diagnosis::Pointer)?;
            if !kind.suits_movimot() {
                return Err(Diagnosis::Unsupported);
            }
            Ok(Connection {
                address,
                kind,
                data: Data::Variables { words, parameters },
                is_silent: false,
            })
        };
        let checked = if self.is_on {
            Err(Diagnosis::DefinitionAfterOn)
        } else if self.links.is_full() {
            Err(Diagnosis::NinthLink)
        } else if bus != diagnosis::BUS_TYPE {
            Err(Diagnosis::Bus)
        } else {
            link()
        };
        self.links
            .push(checked.map_err(|reason| diagnosis::illegal(&mut parts.variables, reason))?);
        Ok(())
    }

    /// Queues what the links would send whenever the fieldbus's words change, so that a pulse which
    /// the fieldbus has acknowledged reaches its station. A program's own pulse can still be too
    /// short.
    fn note_fieldbus(&mut self, parts: &mut Parts) {
        let accepted = parts.process_data.mailbox(Bus::Fieldbus).accepted.words;
        let has_changed = self.backlog.has_changed(accepted);
        if parts.faults.stop().is_some() {
            self.backlog.clear();
        } else if has_changed {
            for at in 0..self.links.len() {
                let words = output(parts, self.links[at].data);
                self.backlog.note(at, words, &mut parts.events);
            }
        }
    }

    /// Runs one cycle of the cyclic exchange.
    pub(super) fn step(&mut self, parts: &mut Parts) {
        let Some(&link) = self.links.get(self.turn).filter(|_| self.is_on) else { return };
        self.note_fieldbus(parts);
        if !self.is_waiting {
            if parts.rs485.is_free(parts.time_ms) {
                let words = output(parts, link.data);
                let words = self.backlog.next(self.turn, words, &mut parts.events);
                let request = Telegram::request(link.address, link.kind, Default::default(), words);
                parts.rs485.begin(request, parts.setup.baud, parts.time_ms);
                self.is_waiting = true;
            }
            return;
        }
        let Some(outcome) = parts.rs485.poll(parts.time_ms) else { return };
        let input = match &outcome {
            Outcome::Answered(answer) => Some(answer.words()),
            Outcome::Sent => Some(&[][..]),
            Outcome::Silent => None,
        };
        // The pointers were checked when the link was defined.
        let _ = take_input(parts, link.data, input);
        if self.links[self.turn].is_silent != input.is_none() {
            self.links[self.turn].is_silent = input.is_none();
            parts.outdate();
        }
        if self.turn == 0 {
            self.is_first_enabled =
                input.and_then(<[u16]>::first).is_some_and(|status| status & 1 == 1);
        }
        self.turn = (self.turn + 1) % self.links.len();
        self.is_waiting = false;
        self.step(parts);
    }
}

fn output(parts: &Parts, data: Data) -> [u16; WORDS] {
    // A fault of the MQx is assumed to stop its drives.
    if parts.faults.stop().is_some() {
        return [0; WORDS];
    }
    match data {
        Data::Variables { words, .. } => {
            let [_, first, _, second, _, third] = read_block(parts, words).unwrap_or_default();
            [first, second, third].map(|word| word as u16)
        }
        Data::Fieldbus(first) => std::array::from_fn(|n| {
            parts.process_data.mailbox(Bus::Fieldbus).accepted.words[first + n]
        }),
    }
}

/// Stores a link's PI words, or the result for no answer if `input` is `None`.
fn take_input(parts: &mut Parts, data: Data, input: Option<&[u16]>) -> Result<(), ProgramError> {
    match data {
        Data::Variables { words, parameters } => {
            for (n, &word) in input.unwrap_or_default().iter().enumerate() {
                write_block(parts, words, 2 + 2 * n, &[(word as i16).into()])?;
            }
            if read_block::<2>(parts, parameters)?[START] != 0 && parameters != Var::FIRST {
                write_block(parts, parameters, 0, &[NOT_IMPLEMENTED, 0])?;
            }
            write_block(parts, words, 0, &[input.map_or(NO_REPLY, |_| 0)])
        }
        Data::Fieldbus(first) => {
            let gone = [Fault::STATION_GONE.status_word(), 0, 0];
            status::set_program_input(parts, first, input.unwrap_or(&gone));
            Ok(())
        }
    }
}
