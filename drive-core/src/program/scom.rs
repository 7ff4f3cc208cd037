//! SCOM: the objects that a program sends and receives on the SBuses.

use arrayvec::ArrayVec;
use vdrive_bus::can::{Frame, Id};
use vdrive_bus::medium::most_bits;
use vdrive_bus::scom::Format;
use vdrive_ipos::keywords::{ScomObject, ScomState};
use vdrive_ipos::{Host, ProgramError, Progress, Var};

use super::host::{read_block, write_block};
use crate::cache::fetch_start;
use crate::drive::Drive;
use crate::event::Warning;
use crate::model::ScomClass;
use crate::parameters::Memory;
use crate::ports::sbus;
use crate::process_data::Bus;
use crate::variables::H;

const ON_SBUS_2: i32 = 1 << 24;
const MOST_CYCLIC: usize = 16;
const MOST_RECEIVED: usize = 32;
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

#[derive(Debug, Clone, Copy)]
struct Object {
    bus: Bus,
    id: u16,
    format: Format,
    data: Var,
}

#[derive(Debug, Clone, Copy)]
struct Cyclic {
    object: Object,
    class: u8,
    period_ms: u16,
    offset_ms: u16,
    due_in_ms: u16,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Scom {
    cyclic: ArrayVec<Cyclic, MOST_CYCLIC>,
    received: ArrayVec<Object, MOST_RECEIVED>,
    /// By SBus: `None` until it is started, after which it takes no more objects.
    is_running: [Option<bool>; 2],
    /// The receive objects for which a frame has ever come, as bits.
    heard: u32,
    /// The last object that was refused, as the program numbers it.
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

pub(crate) fn problems(drive: &Drive) -> Vec<ScomProblem> {
    let scom = &drive.ipos.scom;
    let refused = scom.refused.map(|(number, cause)| ScomProblem::Refused { number, cause });
    let of_bus = |bus: Bus| match scom.is_running[sbus::port(bus)] {
        _ if scom.objects().all(|object| object.bus != bus) => None,
        _ if !drive.setup.buses.contains(&bus) => Some(ScomProblem::Unconnected(bus)),
        None => Some(ScomProblem::NotStarted(bus)),
        Some(false) => Some(ScomProblem::Stopped(bus)),
        Some(true) => {
            let mut own = scom.received.iter().enumerate().filter(|(_, object)| object.bus == bus);
            let (_, object) = own.find(|(at, _)| scom.heard >> at & 1 == 0)?;
            Some(ScomProblem::Unheard { bus, id: object.id })
        }
    };
    [refused, of_bus(Bus::Sbus), of_bus(Bus::Sbus2)].into_iter().flatten().collect()
}

/// The format of the object with this identifier, and whether the drive receives it.
pub(crate) fn find(drive: &Drive, bus: Bus, id: u16) -> Option<(Format, bool)> {
    let (scom, is_it) = (&drive.ipos.scom, |object: &&Object| (object.bus, object.id) == (bus, id));
    let received = scom.received.iter().find(is_it);
    Some((received.or(scom.objects().find(is_it))?.format, received.is_some()))
}

impl Scom {
    pub(super) fn prefetch(&self) {
        fetch_start(&self.cyclic);
        fetch_start(&self.received);
        fetch_start(&self.is_running);
    }

    fn objects(&self) -> impl Iterator<Item = &Object> {
        self.cyclic.iter().map(|cyclic| &cyclic.object).chain(&self.received)
    }

    fn runs(&self, bus: Bus) -> bool {
        self.is_running[sbus::port(bus)] == Some(true)
    }

    /// The share of a bus that the cyclic objects may take.
    fn load(&self, drive: &Drive, bus: Bus) -> f64 {
        let own = self.cyclic.iter().filter(|cyclic| cyclic.object.bus == bus);
        own.map(|cyclic| share(drive, cyclic)).sum()
    }
}

fn share(drive: &Drive, cyclic: &Cyclic) -> f64 {
    let Cyclic { object, period_ms, .. } = cyclic;
    let bits = f64::from(most_bits(object.format.length().into()));
    bits / f64::from(*period_ms) / f64::from(sbus::kilobits(drive, object.bus))
}

type Refusal = (i32, &'static str);

fn bus_of(number: i32) -> Bus {
    if number & ON_SBUS_2 == 0 { Bus::Sbus } else { Bus::Sbus2 }
}

fn object(
    drive: &Drive,
    [number, format, pointer]: [i32; 3],
) -> Result<Result<Object, Refusal>, ProgramError> {
    let bus = bus_of(number);
    let is_free = |&id: &u16| {
        id <= Id::STANDARD_MAX
            && drive.setup.model.has_bus(bus)
            && !sbus::is_reserved(drive, bus, id)
            && drive.ipos.scom.objects().all(|other| (other.bus, other.id) != (bus, id))
    };
    let Some(id) = u16::try_from(number & !ON_SBUS_2).ok().filter(is_free) else {
        return Ok(Err(WRONG_NUMBER));
    };
    let Some(format) = Format::parse(format) else { return Ok(Err(WRONG_LENGTH)) };
    let data = Var::new(pointer).filter(|data| format.variables() < 2 || data.offset(1).is_some());
    Ok(Ok(Object { bus, id, format, data: data.ok_or(ProgramError::BAD_VARIABLE)? }))
}

fn post(drive: &mut Drive, Object { bus, id, format, data }: Object) {
    let values = [0, 1].map(|at| data.offset(at).map_or(0, |var| drive.read(var)));
    if let Some(frame) = format.emit(id, values) {
        sbus::post(drive, bus, frame);
    }
}

/// SCOM, with its structure.
pub(super) fn define(
    drive: &mut Drive,
    kind: ScomObject,
    first: Var,
    waited_ms: u64,
) -> Result<Progress, ProgramError> {
    let number = drive.read(first);
    let bus = bus_of(number);
    let refusal = match kind {
        ScomObject::Acyclic => return send_once(drive, first, waited_ms),
        _ if drive.ipos.scom.is_running[sbus::port(bus)].is_some() => {
            return Err(ProgramError::Silent(
                "the object is ignored, since its SBus has been started already",
            ));
        }
        ScomObject::Receive => {
            let object = object(drive, read_block(drive, first)?)?;
            let received = &mut drive.ipos.scom.received;
            object.and_then(|object| received.try_push(object).map_err(|_| TOO_MANY)).err()
        }
        ScomObject::Cyclic => {
            let [number, period, offset, format, pointer, _] = read_block(drive, first)?;
            let added = object(drive, [number, format, pointer])?
                .and_then(|object| add_cyclic(drive, object, period, offset));
            write_block(drive, first, 5, &[added.unwrap_or_else(|(code, _)| code)])?;
            added.err()
        }
    };
    match refusal {
        Some((_, cause)) => {
            drive.ipos.scom.refused = Some((number & !ON_SBUS_2, cause));
            Err(ProgramError::Silent(cause))
        }
        // SEW reserves this number too, but also has a master send its slaves' sync by SCOM.
        None if sbus::is_sync(drive, bus, number as u16) => Err(ProgramError::Silent(
            "the object has the drive's own sync identifier (P885 or P895), which a real drive may refuse",
        )),
        None => Ok(Progress::Done),
    }
}

/// Returns the per cent of the bus that are still free.
fn add_cyclic(drive: &mut Drive, object: Object, period: i32, offset: i32) -> Result<i32, Refusal> {
    let ScomClass { number: class, max_objects } =
        (drive.setup.spec().scom.class)(period, offset).ok_or(WRONG_TIME)?;
    let cyclic =
        Cyclic { object, class, period_ms: period as u16, offset_ms: offset as u16, due_in_ms: 0 };
    let scom = &drive.ipos.scom;
    let free = 1.0 - scom.load(drive, object.bus) - share(drive, &cyclic);
    // IPOSplus manual 17.3.18 and 23.5.4.
    let clashes =
        |other: &Cyclic| other.offset_ms >= cyclic.period_ms || cyclic.offset_ms >= other.period_ms;
    if scom.cyclic.iter().any(clashes) {
        return Err(LONG_OFFSET);
    } else if scom.cyclic.iter().filter(|other| other.class == class).count() >= max_objects {
        return Err(TOO_MANY);
    } else if free < 0.0 {
        return Err(OVERLOAD);
    }
    drive.ipos.scom.cyclic.try_push(cyclic).map_err(|_| TOO_MANY)?;
    if 1.0 - free > ADVISED_LOAD {
        drive.events.warn(Warning::Idle(
            "the program's cyclic SCOM objects take more than 70 % of their SBus, which SEW advises against",
        ));
    }
    Ok((100.0 * free + 1e-9) as i32)
}

fn send_once(drive: &mut Drive, first: Var, waited_ms: u64) -> Result<Progress, ProgramError> {
    let [number, format, pointer, _] = read_block(drive, first)?;
    let (status, progress) = match object(drive, [number, format, pointer])? {
        Err((_, cause)) => (NOT_SENT, Err(ProgramError::Silent(cause))),
        Ok(object) if !drive.ipos.scom.runs(object.bus) => (
            NOT_SENT,
            Err(ProgramError::Silent("nothing is sent, since the SBus has not been started")),
        ),
        Ok(object) if waited_ms == 0 => {
            post(drive, object);
            (SENDING, Ok(Progress::Busy))
        }
        Ok(Object { bus, id, .. }) if !sbus::outbox(drive, bus).holds(id) => {
            (SENT, Ok(Progress::Done))
        }
        Ok(Object { bus, id, .. }) if waited_ms >= drive.setup.spec().scom.patience_ms => {
            sbus::outbox(drive, bus).take(id);
            (
                NOT_SENT,
                Err(ProgramError::Silent(
                    "nothing was sent: the bus is full, or no other station is on it",
                )),
            )
        }
        Ok(_) => (SENDING, Ok(Progress::Busy)),
    };
    write_block(drive, first, 3, &[status])?;
    progress
}

/// SCOMST and SCOMON.
pub(super) fn switch(drive: &mut Drive, asked: ScomState) -> Result<(), ProgramError> {
    let state = if drive.setup.spec().scom.can_stop { asked } else { ScomState::Start1 };
    let (ports, runs) = match state {
        ScomState::StartAll => (0..2, true),
        ScomState::StopAll => (0..2, false),
        ScomState::Start1 => (0..1, true),
        ScomState::Stop1 => (0..1, false),
        ScomState::Start2 => (1..2, true),
        ScomState::Stop2 => (1..2, false),
    };
    let Scom { cyclic, is_running, .. } = &mut drive.ipos.scom;
    for port in ports {
        if is_running[port].unwrap_or(false) != runs {
            is_running[port] = Some(runs);
            let own = cyclic.iter_mut().filter(|cyclic| sbus::port(cyclic.object.bus) == port);
            own.for_each(|cyclic| cyclic.due_in_ms = cyclic.offset_ms);
        }
    }
    if state != asked && asked != ScomState::StartAll {
        return Err(ProgramError::Silent(
            "this drive starts SBus 1, whatever the command asks for",
        ));
    }
    Ok(())
}

/// One cycle, after the tasks.
pub(super) fn step(drive: &mut Drive) {
    for n in 0..drive.ipos.scom.cyclic.len() {
        let scom = &mut drive.ipos.scom;
        let Cyclic { object, period_ms, due_in_ms, .. } = scom.cyclic[n];
        if scom.runs(object.bus) {
            scom.cyclic[n].due_in_ms = due_in_ms.checked_sub(1).unwrap_or(period_ms - 1);
            if due_in_ms == 0 {
                post(drive, object);
            }
        }
    }
}

#[inline]
pub(crate) fn awaits(drive: &Drive, id: u16) -> bool {
    drive.ipos.scom.received.iter().any(|object| object.id == id)
}

/// Stores a frame if a receive object waits for it.
pub(crate) fn receive(drive: &mut Drive, bus: Bus, id: u16, frame: &Frame) {
    let scom = &drive.ipos.scom;
    let is_for = |object: &Object| (object.bus, object.id) == (bus, id);
    let Some(at) = scom.received.iter().position(is_for).filter(|_| scom.runs(bus)) else { return };
    let object = scom.received[at];
    // Each bus counts its own objects.
    let bit = scom.received[..at].iter().filter(|object| object.bus == bus).count();
    let Some(values) = object.format.values(frame) else {
        return drive.events.warn(Warning::WrongLength { id, length: frame.dlc() });
    };
    for (var, value) in
        (0..object.format.variables()).filter_map(|at| object.data.offset(at)).zip(values)
    {
        drive.write(var, value);
    }
    let status = H::RECEIVED[sbus::port(bus)];
    drive.variables.set(status, drive.variables.get(status) | 1 << bit, Memory::Ram);
    drive.ipos.scom.heard |= 1 << at;
    drive.process_data.feed(bus);
}
