//! SCOM: the objects that a program sends and receives on the SBuses (IPOSplus manual 17.3.18 and
//! 23.5.4).

use vdrive_bus::can::medium::most_bits;
use vdrive_bus::can::{Frame, Id};
use vdrive_bus::scom::Format;
use vdrive_ipos::keywords::{ScomObject, ScomState};
use vdrive_ipos::{ProgramError, Progress, Var};

use super::memory::{self, read_block, write_block};
use crate::codes::event::Warning;
use crate::model::ScomClass;
use crate::parameters::{H, Memory};
use crate::parts::sbus;
use crate::services::Parts;
use crate::types::bus::Bus;

const ON_SBUS_2: i32 = 1 << 24;
const MAX_CYCLIC: usize = 16;
const MAX_RECEIVED: usize = 32;
/// The share of a bus that cyclic objects should not exceed (IPOSplus manual 17.3.18).
const ADVISED_LOAD: f64 = 0.7;

const WRONG_TIME: (i32, &str) =
    (-1, "the object is refused (-1): this drive has no such cycle time or offset");
const LONG_OFFSET: (i32, &str) = (
    -1,
    "the object is refused (-1): every cycle time must exceed the longest offset of all objects",
);
const TOO_MANY: (i32, &str) = (-2, "the object is refused (-2): there are too many");
const OVERLOAD: (i32, &str) = (-3, "the object is refused (-3): the bus could not carry it");
const WRONG_NUMBER: (i32, &str) =
    (-5, "the object is refused (-5): its number is no identifier, or the drive uses it already");
const WRONG_LENGTH: (i32, &str) =
    (-6, "the object is refused (-6): its format is not 0 to 8 bytes, with 0x100 for Intel");

const SENDING: i32 = 1;
const SENT: i32 = 2;
const NOT_SENT: i32 = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Object {
    bus: Bus,
    id: u16,
    format: Format,
    data: Var,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Cyclic {
    object: Object,
    class: u8,
    period_ms: u16,
    offset_ms: u16,
    due_in_ms: u16,
    /// Its bus has been started.
    is_running: bool,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Scom {
    cyclic: Vec<Cyclic>,
    received: Vec<Object>,
    /// Whether each SBus runs. It is `None` until the first start, after which the bus takes no
    /// more objects (IPOSplus manual 23.5.4).
    is_running: [Option<bool>; 2],
    /// The receive objects for which a frame has ever come, as bits.
    heard: u32,
    /// The last object that was refused, by the program's number for it, with the cause.
    refused: Option<(i32, &'static str)>,
}

/// Why a program's objects carry no data.
#[derive(Debug, Clone, Copy)]
pub(crate) enum ScomProblem {
    Refused { number: i32, cause: &'static str },
    Unconnected(Bus),
    NotStarted(Bus),
    Stopped(Bus),
    Unheard { bus: Bus, id: u16 },
}

impl Scom {
    fn objects(&self) -> impl Iterator<Item = &Object> {
        self.cyclic.iter().map(|cyclic| &cyclic.object).chain(&self.received)
    }

    fn runs(&self, bus: Bus) -> bool {
        self.is_running[sbus::port(bus)] == Some(true)
    }

    /// The share of a bus that the cyclic objects may take.
    fn load(&self, parts: &Parts, bus: Bus) -> f64 {
        let own = self.cyclic.iter().filter(|cyclic| cyclic.object.bus == bus);
        own.map(|cyclic| share(parts, cyclic)).sum()
    }

    pub(crate) fn problems(&self, connected: &[Bus]) -> Vec<ScomProblem> {
        let refused = self.refused.map(|(number, cause)| ScomProblem::Refused { number, cause });
        let of_bus = |bus: Bus| {
            if self.objects().all(|object| object.bus != bus) {
                return None;
            } else if !connected.contains(&bus) {
                return Some(ScomProblem::Unconnected(bus));
            }
            match self.is_running[sbus::port(bus)] {
                None => Some(ScomProblem::NotStarted(bus)),
                Some(false) => Some(ScomProblem::Stopped(bus)),
                Some(true) => {
                    let mut own =
                        self.received.iter().enumerate().filter(|(_, object)| object.bus == bus);
                    let (_, object) = own.find(|(at, _)| self.heard >> at & 1 == 0)?;
                    Some(ScomProblem::Unheard { bus, id: object.id })
                }
            }
        };
        [refused, of_bus(Bus::Sbus), of_bus(Bus::Sbus2)].into_iter().flatten().collect()
    }

    /// The format and the first variable of the cyclic object with this identifier.
    pub(crate) fn find_cyclic(&self, bus: Bus, id: u16) -> Option<(Format, Var)> {
        let mut objects = self.cyclic.iter().map(|cyclic| cyclic.object);
        objects.find(|it| (it.bus, it.id) == (bus, id)).map(|it| (it.format, it.data))
    }

    /// The format of the object with this identifier, and whether the drive receives it.
    pub(crate) fn find(&self, bus: Bus, id: u16) -> Option<(Format, bool)> {
        let is_it = |object: &&Object| (object.bus, object.id) == (bus, id);
        let received = self.received.iter().find(is_it);
        Some((received.or(self.objects().find(is_it))?.format, received.is_some()))
    }

    fn object(
        &self,
        parts: &Parts,
        [number, format, pointer]: [i32; 3],
    ) -> Result<Result<Object, Refusal>, ProgramError> {
        let bus = bus_of(number);
        let is_free = |&id: &u16| {
            id <= Id::STANDARD_MAX
                && parts.setup.model.has_bus(bus)
                && !sbus::is_reserved(parts.setup.spec(), &parts.parameters, bus, id)
                && self.objects().all(|other| (other.bus, other.id) != (bus, id))
        };
        let Some(id) = u16::try_from(number & !ON_SBUS_2).ok().filter(is_free) else {
            return Ok(Err(WRONG_NUMBER));
        };
        let Some(format) = Format::parse(format) else { return Ok(Err(WRONG_LENGTH)) };
        let data =
            Var::new(pointer).filter(|data| format.variables() < 2 || data.offset(1).is_some());
        Ok(Ok(Object { bus, id, format, data: data.ok_or(ProgramError::BAD_VARIABLE)? }))
    }

    /// Executes SCOM with the structure at `first`.
    pub(super) fn define(
        &mut self,
        parts: &mut Parts,
        kind: ScomObject,
        first: Var,
        waited_ms: u64,
    ) -> Result<Progress, ProgramError> {
        let number = memory::read(parts, first);
        let bus = bus_of(number);
        let is_started = self.is_running[sbus::port(bus)].is_some();
        let refusal = match kind {
            ScomObject::Acyclic => return self.send_once(parts, first, waited_ms),
            ScomObject::Receive | ScomObject::Cyclic if is_started => {
                return Err(ProgramError::Silent(
                    "the object is ignored, since its SBus has been started already",
                ));
            }
            ScomObject::Receive => {
                let object = self.object(parts, read_block(parts, first)?)?;
                object.and_then(|object| add(&mut self.received, object, MAX_RECEIVED)).err()
            }
            ScomObject::Cyclic => {
                let [number, period, offset, format, pointer, _] = read_block(parts, first)?;
                let added = self
                    .object(parts, [number, format, pointer])?
                    .and_then(|object| self.add_cyclic(parts, object, period, offset));
                write_block(parts, first, 5, &[added.unwrap_or_else(|(code, _)| code)])?;
                added.err()
            }
        };
        match refusal {
            Some((_, cause)) => {
                self.refused = Some((number & !ON_SBUS_2, cause));
                Err(ProgramError::Silent(cause))
            }
            // SEW reserves the sync identifier too (IPOSplus manual 17.3.18), but also has a master
            // send its slaves' sync by SCOM (23.5.4). So it only gets a warning.
            None if sbus::is_sync(&parts.parameters, bus, number as u16) => {
                Err(ProgramError::Silent(
                    "the object has the drive's own sync identifier (P885 or P895), which a real drive may refuse",
                ))
            }
            None => Ok(Progress::Done),
        }
    }

    /// Adds a cyclic object. Returns the per cent of the bus that are still free.
    fn add_cyclic(
        &mut self,
        parts: &mut Parts,
        object: Object,
        period: i32,
        offset: i32,
    ) -> Result<i32, Refusal> {
        let ScomClass { number: class, max_objects } =
            (parts.setup.spec().scom.class)(period, offset).ok_or(WRONG_TIME)?;
        let cyclic = Cyclic {
            object,
            class,
            period_ms: period as u16,
            offset_ms: offset as u16,
            due_in_ms: 0,
            is_running: false,
        };
        let free = 1.0 - self.load(parts, object.bus) - share(parts, &cyclic);
        // Every cycle time must exceed the longest offset (IPOSplus manual 17.3.18 and 23.5.4).
        let clashes = |other: &Cyclic| {
            other.offset_ms >= cyclic.period_ms || cyclic.offset_ms >= other.period_ms
        };
        if self.cyclic.iter().any(clashes) {
            return Err(LONG_OFFSET);
        } else if self.cyclic.iter().filter(|other| other.class == class).count() >= max_objects {
            return Err(TOO_MANY);
        } else if free < 0.0 {
            return Err(OVERLOAD);
        }
        add(&mut self.cyclic, cyclic, MAX_CYCLIC)?;
        if 1.0 - free > ADVISED_LOAD {
            parts.events.warn(Warning::Text(
                "the program's cyclic SCOM objects take more than 70 % of their SBus, which SEW advises against",
            ));
        }
        Ok((100.0 * free + 1e-9) as i32)
    }

    fn send_once(
        &mut self,
        parts: &mut Parts,
        first: Var,
        waited_ms: u64,
    ) -> Result<Progress, ProgramError> {
        let [number, format, pointer, _] = read_block(parts, first)?;
        let (status, progress) = match self.object(parts, [number, format, pointer])? {
            Err((_, cause)) => (NOT_SENT, Err(ProgramError::Silent(cause))),
            Ok(object) if !self.runs(object.bus) => (
                NOT_SENT,
                Err(ProgramError::Silent("nothing is sent, since the SBus has not been started")),
            ),
            Ok(object) if waited_ms == 0 => {
                post(parts, object);
                (SENDING, Ok(Progress::Busy))
            }
            Ok(Object { bus, id, .. }) if !parts.sbus.outbox(bus).holds(id) => {
                (SENT, Ok(Progress::Done))
            }
            Ok(Object { bus, id, .. }) if waited_ms >= parts.setup.spec().scom.send_timeout_ms => {
                parts.sbus.outbox(bus).take(id);
                (
                    NOT_SENT,
                    Err(ProgramError::Silent(
                        "nothing was sent: the bus is full, or no other station is on it",
                    )),
                )
            }
            Ok(_) => (SENDING, Ok(Progress::Busy)),
        };
        write_block(parts, first, 3, &[status])?;
        progress
    }

    /// Executes SCOMST or SCOMON.
    pub(super) fn switch(&mut self, parts: &Parts, asked: ScomState) -> Result<(), ProgramError> {
        let state = if parts.setup.spec().scom.can_stop { asked } else { ScomState::Start1 };
        let (ports, runs) = match state {
            ScomState::StartAll => (0..2, true),
            ScomState::StopAll => (0..2, false),
            ScomState::Start1 => (0..1, true),
            ScomState::Stop1 => (0..1, false),
            ScomState::Start2 => (1..2, true),
            ScomState::Stop2 => (1..2, false),
        };
        let Self { cyclic, is_running, .. } = self;
        for port in ports {
            if is_running[port].unwrap_or(false) != runs {
                is_running[port] = Some(runs);
                let own = cyclic.iter_mut().filter(|cyclic| sbus::port(cyclic.object.bus) == port);
                own.for_each(|cyclic| {
                    (cyclic.due_in_ms, cyclic.is_running) = (cyclic.offset_ms, runs)
                });
            }
        }
        if state != asked && asked != ScomState::StartAll {
            return Err(ProgramError::Silent(
                "this drive starts SBus 1, whatever the command asks for",
            ));
        }
        Ok(())
    }

    /// The cyclic objects whose bus has been started.
    #[inline]
    fn running(&mut self) -> impl Iterator<Item = &mut Cyclic> {
        self.cyclic.iter_mut().filter(|cyclic| cyclic.is_running)
    }

    /// Sends the cyclic objects that are due. It runs after the tasks.
    #[inline]
    pub(super) fn step(&mut self, parts: &mut Parts) {
        for cyclic in self.running() {
            if cyclic.due_in_ms == 0 {
                cyclic.due_in_ms = cyclic.period_ms;
                post(parts, cyclic.object);
            }
            cyclic.due_in_ms -= 1;
        }
    }

    /// For how many cycles no object is sent.
    pub(super) fn idle_ms(&self) -> u64 {
        let running = self.cyclic.iter().filter(|cyclic| cyclic.is_running);
        running.map(|cyclic| cyclic.due_in_ms.into()).min().unwrap_or(u64::MAX)
    }

    /// Lets so many of the [`idle_ms`](Self::idle_ms) pass.
    #[inline]
    pub(super) fn skip(&mut self, ms: u64) {
        self.running().for_each(|cyclic| cyclic.due_in_ms -= ms as u16);
    }

    /// Whether this is `earlier` after so many idle cycles.
    pub(super) fn is_later(&self, earlier: &Self, ms: u64) -> bool {
        let mut skipped = earlier.clone();
        skipped.skip(ms);
        *self == skipped
    }

    /// The identifiers of the receive objects, on either bus.
    pub(crate) fn awaited(&self) -> impl Iterator<Item = u16> {
        self.received.iter().map(|object| object.id)
    }

    #[inline]
    pub(crate) fn awaits(&self, id: u16) -> bool {
        self.received.iter().any(|object| object.id == id)
    }

    /// Stores a frame if a receive object waits for it.
    pub(super) fn receive(&mut self, parts: &mut Parts, bus: Bus, id: u16, frame: &Frame) {
        let is_for = |object: &Object| (object.bus, object.id) == (bus, id);
        let Some(at) = self.received.iter().position(is_for).filter(|_| self.runs(bus)) else {
            return;
        };
        let object = self.received[at];
        // Each bus numbers its own receive objects, in H522 or H523 (IPOSplus manual 4.2).
        let bit = self.received[..at].iter().filter(|object| object.bus == bus).count();
        let Some(values) = object.format.values(frame) else {
            return parts.events.warn(Warning::WrongLength { id, length: frame.dlc() });
        };
        for (var, value) in
            (0..object.format.variables()).filter_map(|at| object.data.offset(at)).zip(values)
        {
            memory::write(parts, var, value);
        }
        let status = H::RECEIVED[sbus::port(bus)];
        parts.variables.set(status, parts.variables.get(status) | 1 << bit, Memory::Ram);
        self.heard |= 1 << at;
        if !parts.process_data.is_armed(bus) {
            parts.outdate();
        }
        parts.process_data.feed(bus);
    }
}

fn share(parts: &Parts, cyclic: &Cyclic) -> f64 {
    let Cyclic { object, period_ms, .. } = cyclic;
    let bits = f64::from(most_bits(object.format.length().into()));
    bits / f64::from(*period_ms) / f64::from(sbus::kilobits(&parts.parameters, object.bus))
}

type Refusal = (i32, &'static str);

fn add<T>(objects: &mut Vec<T>, object: T, most: usize) -> Result<(), Refusal> {
    if objects.len() >= most {
        return Err(TOO_MANY);
    }
    objects.reserve_exact(1);
    objects.push(object);
    Ok(())
}

fn bus_of(number: i32) -> Bus {
    if number & ON_SBUS_2 == 0 { Bus::Sbus } else { Bus::Sbus2 }
}

fn post(parts: &mut Parts, Object { bus, id, format, data }: Object) {
    let values = [0, 1].map(|at| data.offset(at).map_or(0, |var| memory::read(parts, var)));
    if let Some(frame) = format.emit(id, values) {
        parts.sbus.post(&parts.parameters, bus, frame);
    }
}
