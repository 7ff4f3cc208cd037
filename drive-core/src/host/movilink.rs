//! MOVLNK: one exchange that a program has with its own drive, or with another station (IPOSplus
//! manual 17.3.14).

use arrayvec::ArrayVec;
use vdrive_bus::movilink::parameter::{Refusal, Service, Telegram};
use vdrive_bus::movilink::rs485;
use vdrive_bus::movilink::sbus::{Identifier, Kind, parse_parameter, parse_words};
use vdrive_bus::{Words, can};
use vdrive_ipos::{ProgramError, Progress, Var};

use super::HostState;
use super::diagnosis::{self, Diagnosis};
use super::memory::{read_block, write_block};
use crate::codes::event::Warning;
use crate::parts::rs485::Outcome;
use crate::services::{Parts, channel};
use crate::types::bus::Bus;
use crate::types::seldom::share_default;

const OWN_ADDRESS: i32 = 253;
const FIRST_GROUP: u8 = 100;
/// Parameter services are done in this time slice (IPOSplus manual 8.4).
const SLICE_MS: u64 = 5;
const SBUS_PATIENCE_MS: u64 = 100;
/// How long MOVLNK waits for a station that answers cyclic telegrams, but does not finish their
/// service.
const SERVICE_PATIENCE_MS: u64 = 1000;

/// The offsets of members in the command structure and in the data structure.
const RESULT: usize = 6;
const READ_PARAMETER: usize = 1;
const PI_WORDS: usize = 5;

/// The result for no answer is documented for MOVCOM (IPOSplus manual 17.3.15). That MOVLNK gives
/// it, and the three below, is assumed.
pub(crate) const NO_REPLY: i32 = 0x0500_0002;
const WRONG_TYPE: i32 = 0x0500_0004;
const WRONG_ADDRESS: i32 = 0x0500_000B;
const WRONG_BUS: i32 = 0x0500_0012;

/// The exchange that a command structure asks for.
#[derive(Debug, Clone)]
struct Job {
    structure: Var,
    data: Var,
    /// The request in its RS-485 form, whatever the bus.
    telegram: rs485::Telegram,
}

#[derive(Debug, Clone)]
enum Wait {
    Line {
        /// The service was sent again, since the first answer was that of an earlier one.
        is_repeated: bool,
    },
    /// Waits for the answers to these frames, or for a group's frames to leave.
    Sbus { bus: Bus, open: ArrayVec<Identifier, 2>, parameter: Option<Telegram>, words: Words },
}

#[derive(Debug, Clone)]
struct Exchange {
    job: Job,
    wait: Wait,
    since_ms: u64,
}

/// The state of MOVLNK. A drive has one exchange at a time.
#[derive(Debug, Clone, Default)]
pub(super) struct Links {
    current: Option<Exchange>,
    /// Structures whose exchange has ended, though their task has not seen it yet.
    finished: ArrayVec<Var, 8>,
}

share_default!(Links);

impl Links {
    /// Whether an exchange is under way, or has yet to be seen by its task.
    pub(super) fn is_busy(&self) -> bool {
        self.current.is_some() || !self.finished.is_empty()
    }

    /// Starts an exchange on a bus. It does nothing while another exchange runs.
    fn start(&mut self, parts: &mut Parts, mut job: Job, bus_type: i32) -> Result<(), Failure> {
        let bus = Bus::of_type(bus_type)
            .filter(|&bus| bus != Bus::Fieldbus && bus_type != 1 && parts.setup.model.has_bus(bus));
        let bus =
            bus.ok_or((WRONG_BUS, "BusType names no bus on which this drive can be master"))?;
        if let Some(Exchange { job: running, .. }) = &self.current {
            // Cyclic MOVLNK commands have to be in one task (IPOSplus manual 17.3.14).
            if running.structure != job.structure {
                parts.events.warn(Warning::Text(
                    "two MOVLNK commands overlap: here one waits for the other, but a real drive needs them in one task",
                ));
            }
            return Ok(());
        }
        if bus == Bus::Rs485 && !parts.rs485.is_free(parts.time_ms) {
            return Ok(());
        }
        let address = job.telegram.address();
        let wait = if bus == Bus::Rs485 {
            if job.telegram.is_cyclic() {
                job.telegram.set_handshake(parts.rs485.next_handshake(address));
            }
            parts.rs485.begin(job.telegram.clone(), parts.setup.baud, parts.time_ms);
            Wait::Line { is_repeated: false }
        } else {
            let (kinds, address) = match address.checked_sub(FIRST_GROUP) {
                Some(group) => ([Kind::GroupRequest, Kind::GroupOutput], group),
                None => ([Kind::Request, Kind::Output], address),
            };
            let [Some(request), Some(output)] = kinds.map(|kind| Identifier::new(kind, address))
            else {
                return Err((
                    WRONG_ADDRESS,
                    "an SBus has the addresses 0 to 63, and the groups 100 to 163",
                ));
            };
            let words = Some(job.telegram.words()).filter(|words| !words.is_empty());
            let frames = [
                (request, job.telegram.parameter().and_then(|it| request.parameter_frame(it))),
                (output, words.and_then(|words| output.words_frame(words))),
            ];
            let sent = frames.into_iter().filter_map(|(id, frame)| {
                frame.map(|frame| parts.sbus.post(&parts.parameters, bus, frame)).and(Some(id))
            });
            Wait::Sbus { bus, open: sent.collect(), parameter: None, words: Words::new() }
        };
        self.current = Some(Exchange { job, wait, since_ms: parts.time_ms });
        Ok(())
    }

    /// Takes a frame that may be an answer.
    pub(super) fn hear(&mut self, heard_on: Bus, id: Identifier, frame: &can::Frame) {
        let Some(Exchange { job, wait: Wait::Sbus { bus, open, parameter, words }, .. }) =
            &mut self.current
        else {
            return;
        };
        let index = job.telegram.parameter().map(|request| request.index);
        if *bus != heard_on || id.address() != job.telegram.address() {
            return;
        }
        let asked = match id.kind() {
            Kind::Response
                if let Some(answer) =
                    parse_parameter(frame).filter(|it| Some(it.index) == index) =>
            {
                *parameter = Some(answer);
                Kind::Request
            }
            Kind::Input if let Some(answer) = parse_words(frame) => {
                *words = answer;
                Kind::Output
            }
            _ => return,
        };
        open.retain(|open| *open != id.with_kind(asked));
    }

    /// One cycle, before the tasks.
    pub(super) fn step(&mut self, parts: &mut Parts) {
        let Some(Exchange { job, wait, since_ms }) = &mut self.current else { return };
        let elapsed_ms = parts.time_ms - *since_ms;
        let is_late = elapsed_ms >= SBUS_PATIENCE_MS;
        let concluded = match wait {
            Wait::Line { is_repeated } => match parts.rs485.poll(parts.time_ms) {
                None => None,
                Some(Outcome::Sent) => Some(conclude(parts, job, Ok((None, &[])))),
                Some(Outcome::Silent) => Some(conclude(parts, job, Err(NO_REPLY))),
                Some(Outcome::Answered(answer)) => {
                    let handshake =
                        |telegram: &rs485::Telegram| telegram.parameter().map(Telegram::handshake);
                    let is_done =
                        !answer.is_cyclic() || handshake(&answer) == handshake(&job.telegram);
                    if is_done && !*is_repeated && is_stale(&answer, &job.telegram) {
                        *is_repeated = true;
                        job.telegram
                            .set_handshake(parts.rs485.next_handshake(job.telegram.address()));
                        parts.rs485.begin(job.telegram.clone(), parts.setup.baud, parts.time_ms);
                        None
                    } else if is_done {
                        Some(conclude(
                            parts,
                            job,
                            Ok((answer.parameter().copied(), answer.words())),
                        ))
                    } else if elapsed_ms >= SERVICE_PATIENCE_MS {
                        Some(conclude(parts, job, Err(NO_REPLY)))
                    } else {
                        // The station is still at work on the service.
                        parts.rs485.begin(job.telegram.clone(), parts.setup.baud, parts.time_ms);
                        None
                    }
                }
            },
            Wait::Sbus { bus, open, parameter, words } => {
                let outbox = parts.sbus.outbox(*bus);
                open.retain(|id| !id.kind().is_group() || outbox.holds(id.emit()));
                if open.is_empty() {
                    Some(conclude(parts, job, Ok((*parameter, words))))
                } else if is_late {
                    open.iter().for_each(|id| _ = outbox.take(id.emit()));
                    Some(conclude(parts, job, Err(NO_REPLY)))
                } else {
                    None
                }
            }
        };
        if concluded.is_none() {
            return;
        }
        // The oldest entry is dropped, since it can only belong to a task that was stopped.
        self.finished.truncate(self.finished.capacity() - 1);
        self.finished.insert(0, job.structure);
        self.current = None;
    }
}

type Failure = (i32, &'static str);

fn read_job(parts: &Parts, structure: Var) -> Result<Result<Job, Failure>, ProgramError> {
    let [_, address, format, service, index, pointer, _] = read_block(parts, structure)?;
    let data = Var::new(pointer).ok_or(ProgramError::BAD_VARIABLE)?;
    let Some(kind) = u8::try_from(format).ok().and_then(rs485::Type::parse) else {
        return Ok(Err((WRONG_TYPE, "Format is no frame type")));
    };
    let [value, _] = read_block(parts, data)?;
    let [_, _, words @ .., _, _, _] =
        if kind.words() > 0 { read_block::<8>(parts, data)? } else { [0; 8] };
    let [_, subindex, high, low] = index.to_be_bytes();
    let service = u8::try_from(service).ok().filter(|&service| service < 0x10);
    let (Some(service), Ok(address)) =
        (service.or(Some(0).filter(|_| !kind.has_parameter())), u8::try_from(address))
    else {
        return Ok(Err(match service {
            Some(_) => (WRONG_ADDRESS, "Address is not 0 to 255"),
            None => (Refusal::BadService as i32, "Service is no service"),
        }));
    };
    let parameter = Telegram {
        management: 0x30 | service,
        subindex,
        index: u16::from_be_bytes([high, low]),
        data: value as u32,
    };
    let telegram =
        rs485::Telegram::request(address, kind, parameter, words.map(|word| word as u16));
    Ok(Ok(Job { structure, data, telegram }))
}

/// Writes what was read, and the result.
fn conclude(
    parts: &mut Parts,
    job: &Job,
    answer: Result<(Option<Telegram>, &[u16]), i32>,
) -> Result<(), ProgramError> {
    let (parameter, words) = answer.unwrap_or_default();
    let outcome = parameter.map(|answer| answer.outcome());
    let service = job.telegram.parameter().and_then(|request| request.service().ok());
    if let Some(Ok(value)) =
        outcome.filter(|_| service.is_some_and(|it| it != Service::None && !it.is_write()))
    {
        write_block(parts, job.data, READ_PARAMETER, &[value as i32])?;
    }
    for (at, &word) in words.iter().enumerate().take(job.telegram.words().len()) {
        write_block(parts, job.data, PI_WORDS + at, &[(word as i16).into()])?;
    }
    let refused = outcome.and_then(Result::err).map(|code| code as i32);
    write_block(parts, job.structure, RESULT, &[answer.err().or(refused).unwrap_or(0)])
}

/// Applies the rules of a model that tells in DIAG11 why a command is illegal (IPOSplus
/// manual 11.5).
fn check_strictly(
    parts: &mut Parts,
    is_movcom_on: bool,
    structure: Var,
) -> Result<(), ProgramError> {
    let [bus, address, format, _, _, pointer] = read_block(parts, structure)?;
    let is_own = address == OWN_ADDRESS;
    let reason = if !is_own && is_movcom_on {
        Diagnosis::LinkAfterOn
    } else if !diagnosis::POINTERS.contains(&pointer) {
        Diagnosis::LinkPointer
    } else if !is_own && bus != diagnosis::BUS_TYPE {
        Diagnosis::LinkBus
    } else if !(128..=134).contains(&format) {
        Diagnosis::LinkFormat
    } else {
        return Ok(());
    };
    Err(diagnosis::illegal(&mut parts.variables, reason))
}

pub(super) fn run(
    parts: &mut Parts,
    state: &mut HostState,
    structure: Var,
    waited_ms: u64,
) -> Result<Progress, ProgramError> {
    let links = &mut state.links;
    if let Some(at) = links.finished.iter().position(|&done| done == structure) {
        links.finished.remove(at);
        if waited_ms > 0 {
            let is_unanswered = read_block::<7>(parts, structure)?[RESULT] == NO_REPLY;
            return if is_unanswered {
                Err(ProgramError::Silent("MOVLNK got no answer"))
            } else {
                Ok(Progress::Done)
            };
        }
    }
    if parts.setup.spec().has_program_diagnosis {
        check_strictly(parts, state.movcom.is_on(), structure)?;
    }
    let [bus_type, address] = read_block(parts, structure)?;
    let started = read_job(parts, structure)?.and_then(|job| match address {
        OWN_ADDRESS if job.telegram.parameter().is_none() => {
            Err((WRONG_TYPE, "a drive cannot exchange process data with itself"))
        }
        OWN_ADDRESS => Ok(Some(job)),
        _ => state.links.start(parts, job, bus_type).map(|()| None),
    });
    match started {
        Err((result, cause)) => {
            write_block(parts, structure, RESULT, &[result]).and(Err(ProgramError::Silent(cause)))
        }
        // The 5 ms slice may have come while an interrupt had preempted the task.
        Ok(Some(job)) if parts.time_ms % SLICE_MS <= waited_ms => {
            let answer =
                job.telegram.parameter().map(|request| channel::serve(parts, request).response);
            conclude(parts, &job, Ok((answer, &[])))?;
            let service = job.telegram.parameter().map(|request| request.service());
            if service == Some(Ok(Service::Write)) && answer.is_some_and(|it| it.outcome().is_ok())
            {
                state.eeprom_writes.count(parts.setup.spec(), parts.time_ms)?;
            }
            Ok(Progress::Done)
        }
        Ok(_) => Ok(Progress::Busy),
    }
}

/// Whether a cyclic answer is that of an earlier service. After either station has lost its power,
/// the master's handshake bit may be the one that the slave holds already.
fn is_stale(answer: &rs485::Telegram, request: &rs485::Telegram) -> bool {
    let Some((result, asked)) = answer.parameter().zip(request.parameter()) else { return false };
    let is_write = asked.service().is_ok_and(Service::is_write);
    let has_other_value = is_write && result.outcome().is_ok_and(|value| value != asked.data);
    let is_same = Telegram { data: asked.data, ..result.as_request() } == *asked;
    answer.is_cyclic() && (!is_same || has_other_value)
}
