//! MOVCOM: an MQx's cyclic exchange with the stations on its line. With no program, it passes the
//! fieldbus's words through.

use arrayvec::ArrayVec;
use vdrive_bus::parameter;
use vdrive_bus::rs485::{Telegram, Type};
use vdrive_ipos::{ProgramError, Var};

use super::host::{read_block, write_block};
use super::link_backlog::LinkBacklog;
use super::movilink::NO_REPLY;
use crate::drive::Drive;
use crate::event::Warning;
use crate::faults::Fault;
use crate::mqx::{self, Diagnosis};
use crate::ports::rs485::{self as line, Outcome};
use crate::process_data::Bus;

const MOST_LINKS: usize = 8;
const WORDS: usize = 3;
const MOST_PASSED: usize = vdrive_bus::MAX_WORDS / WORDS;
/// Places in the structure of the parameter data.
const START: usize = 1;
const NOT_IMPLEMENTED: i32 = parameter::Refusal::NotImplemented as i32;

#[derive(Debug, Clone, Copy)]
enum Data {
    Variables {
        words: Var,
        parameters: Var,
    },
    /// From this word of the fieldbus on.
    Fieldbus(usize),
}

#[derive(Debug, Clone, Copy)]
struct Link {
    address: u8,
    kind: Type,
    data: Data,
    is_silent: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Movcom {
    links: ArrayVec<Link, MOST_LINKS>,
    is_on: bool,
    /// The link whose turn it is, and whether its telegram is under way.
    turn: usize,
    is_waiting: bool,
    backlog: LinkBacklog,
    /// The output stage of the first link's station is on.
    pub(crate) is_first_enabled: bool,
}

impl Movcom {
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
}

/// Gives each station of the line three words of the fieldbus, as far as they go.
pub(super) fn pass_through(drive: &mut Drive) {
    let addresses = &drive.setup.line_stations;
    let link = |(n, &address)| Link {
        address,
        kind: Type::THREE_WORDS,
        data: Data::Fieldbus(n * WORDS),
        is_silent: false,
    };
    let links = addresses.iter().take(MOST_PASSED).enumerate().map(link).collect();
    drive.ipos.movcom = Movcom { links, is_on: true, ..Movcom::default() };
    if addresses.len() > MOST_PASSED {
        drive.events.warn(Warning::Idle(
            "with no program, only the three MOVIMOTs with the lowest addresses get process data",
        ));
    }
}

pub(super) fn define(drive: &mut Drive, first: Var) -> Result<(), ProgramError> {
    let [bus, address, format, words, parameters] = read_block(drive, first)?;
    let pointer = |number| Var::new(number).filter(|_| mqx::POINTERS.contains(&number));
    let kind = u8::try_from(format).ok().filter(|&format| format < 128).and_then(Type::parse);
    let address = u8::try_from(address).ok().filter(|address| !matches!(address, 253 | 254));
    let movcom = &mut drive.ipos.movcom;
    let diagnosis = match (address, kind, pointer(words).zip(pointer(parameters))) {
        _ if movcom.is_on => Diagnosis::DefinitionAfterOn,
        _ if movcom.links.is_full() => Diagnosis::NinthLink,
        _ if bus != mqx::BUS_TYPE => Diagnosis::Bus,
        (None, ..) => Diagnosis::Address,
        (_, None, _) => Diagnosis::Format,
        (.., None) => Diagnosis::Pointer,
        (_, Some(kind), _) if !kind.suits_movimot() => Diagnosis::Unsupported,
        (Some(address), Some(kind), Some((words, parameters))) => {
            movcom.links.push(Link {
                address,
                kind,
                data: Data::Variables { words, parameters },
                is_silent: false,
            });
            return Ok(());
        }
    };
    Err(mqx::illegal(drive, diagnosis))
}

fn output(drive: &Drive, data: Data) -> [u16; WORDS] {
    match data {
        // A fault of the module stops its drives.
        _ if drive.faults.stop().is_some() => [0; WORDS],
        Data::Variables { words, .. } => {
            let [_, first, _, second, _, third] = read_block(drive, words).unwrap_or_default();
            [first, second, third].map(|word| word as u16)
        }
        Data::Fieldbus(first) => std::array::from_fn(|n| {
            drive.process_data.mailbox(Bus::Fieldbus).accepted.words[first + n]
        }),
    }
}

/// `None` is no answer.
fn take_input(drive: &mut Drive, data: Data, input: Option<&[u16]>) -> Result<(), ProgramError> {
    match data {
        Data::Variables { words, parameters } => {
            for (n, &word) in input.unwrap_or_default().iter().enumerate() {
                write_block(drive, words, 2 + 2 * n, &[(word as i16).into()])?;
            }
            if read_block::<2>(drive, parameters)?[START] != 0 && parameters != Var::FIRST {
                write_block(drive, parameters, 0, &[NOT_IMPLEMENTED, 0])?;
            }
            write_block(drive, words, 0, &[input.map_or(NO_REPLY, |_| 0)])
        }
        Data::Fieldbus(first) => {
            let gone = [Fault::STATION_GONE.status_word(), 0, 0];
            let words = drive.process_data.program_input[first..].iter_mut();
            words.zip(input.unwrap_or(&gone)).for_each(|(word, &answer)| *word = answer);
            Ok(())
        }
    }
}

/// Keeps what the links would send whenever the fieldbus's words change, so that a pulse which the
/// fieldbus has acknowledged reaches its station. A program's own pulse can be too short.
fn note_fieldbus(drive: &mut Drive) {
    let accepted = drive.process_data.mailbox(Bus::Fieldbus).accepted.words;
    let has_changed = drive.ipos.movcom.backlog.has_changed(accepted);
    if drive.faults.stop().is_some() {
        drive.ipos.movcom.backlog.clear();
    } else if has_changed {
        for at in 0..drive.ipos.movcom.links.len() {
            let words = output(drive, drive.ipos.movcom.links[at].data);
            drive.ipos.movcom.backlog.note(at, words, &mut drive.events);
        }
    }
}

/// One cycle.
pub(super) fn step(drive: &mut Drive) {
    let movcom = &drive.ipos.movcom;
    let Some(&link) = movcom.links.get(movcom.turn).filter(|_| movcom.is_on) else { return };
    note_fieldbus(drive);
    if !drive.ipos.movcom.is_waiting {
        if line::is_free(drive) {
            let words = output(drive, link.data);
            let movcom = &mut drive.ipos.movcom;
            let words = movcom.backlog.next(movcom.turn, words, &mut drive.events);
            line::begin(
                drive,
                Telegram::request(link.address, link.kind, Default::default(), words),
            );
            drive.ipos.movcom.is_waiting = true;
        }
        return;
    }
    let Some(outcome) = line::poll(drive) else { return };
    let input = match &outcome {
        Outcome::Answered(answer) => Some(answer.words()),
        Outcome::Sent => Some(&[][..]),
        Outcome::Silent => None,
    };
    // The pointers were checked when the link was defined.
    let _ = take_input(drive, link.data, input);
    let movcom = &mut drive.ipos.movcom;
    movcom.links[movcom.turn].is_silent = input.is_none();
    if movcom.turn == 0 {
        movcom.is_first_enabled =
            input.and_then(<[u16]>::first).is_some_and(|status| status & 1 == 1);
    }
    (movcom.turn, movcom.is_waiting) = ((movcom.turn + 1) % movcom.links.len(), false);
    step(drive);
}
