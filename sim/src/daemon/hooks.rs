//! The methods that the `vdrive` binary needs on the library's types.

use std::collections::BTreeSet;
use std::sync::Arc;

use vdrive_bus::can;
use vdrive_bus::fieldbus::{Adapter, Peer, Protocol};
use vdrive_bus::movilink::rs485;
use vdrive_core::view::Word;
use vdrive_core::view::manual::{Command, Writes};
use vdrive_core::{Drive, Model};
use vdrive_ipos::{Files, Message, Program, Project};

use super::machine_view::{self, MachineLayout, MachineState};
use super::manual::{self, Manual};
use super::overview::{self, BusOverview, DriveOverview};
use crate::cell::{CanExchange, CardExchange, Input, Served};
use crate::condition::Condition;
use crate::directory::Selection;
use crate::error::Error;
use crate::file::RigFile;
use crate::ids::{BusId, FieldbusId, LineId, SbusId};
use crate::injection::Injection;
use crate::log::{Accident, LogKind};
use crate::machine::Axis;
use crate::replay::Replay;
use crate::rig::probes::Probe;
use crate::rig::{self, Rig, buses, programs};
use crate::runtime::{Event, MAX_TRAFFIC};
use crate::trace::Decoded;
use crate::traffic::{BusMessage, Tap, TraceEntry};

/// More messages than a bus carries in a cycle, since the shortest CAN frame takes 47 bits at up to
/// 1 Mbit/s.
const MAX_MESSAGES_PER_CYCLE: usize = 24;

/// How often a drive has raised one fault.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FaultCount<'a> {
    pub drive: &'a str,
    pub fault: u16,
    pub count: u64,
}

/// How often a drive, a conveyor or a gantry has had one accident.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AccidentCount<'a> {
    pub name: &'a str,
    pub accident: Accident,
    pub count: u64,
}

#[doc(hidden)]
impl Rig {
    // Time.

    /// Runs up to `ms` cycles, but none while `until` holds. Returns how many it ran.
    pub fn run(&self, ms: u64, until: Option<&Condition>) -> u64 {
        self.boundary.lock().run(&self.runtime, ms, until)
    }

    /// How many of `wanted` cycles to run at once: `usual`, or as many as are idle.
    pub fn longest_run_ms(&self, wanted: u64, usual: u64) -> u64 {
        self.runtime.longest_run_ms(wanted, usual)
    }

    /// The error for a condition that did not come true.
    pub fn unmet(&self, condition: &Condition, limit_ms: u64) -> Error {
        rig::unmet(self, condition, limit_ms)
    }

    /// How often the rig has gone back to a snapshot or to power-on.
    pub fn restore_count(&self) -> u64 {
        self.runtime.restore_count()
    }

    // Ports.

    /// Puts the frame of a connection on an SBus.
    pub fn exchange_can(&self, bus: SbusId, connection: u64, frame: can::Frame) -> CanExchange {
        buses::exchange_can(self, bus, connection, frame)
    }

    /// The bit rate at which an SBus runs now. `None` if no drive is on it.
    pub fn sbus_bit_rate(&self, bus: SbusId) -> Option<u32> {
        Some(self.runtime.cell_of(BusId::from(bus))?.sbus(bus)?.config.rate)
    }

    /// Tells [`why`](Self::why) of bytes on a line that make no telegram.
    pub fn note_rs485_junk(&self, line: LineId, error: rs485::ParseError) {
        buses::apply(self, line.into(), Input::Rs485Junk { line, error });
    }

    /// The protocol of a fieldbus port, or `None` for a port of another rig.
    pub fn protocol(&self, port: FieldbusId) -> Option<&'static dyn Protocol> {
        self.directory().protocol(port.0)
    }

    /// Serves a packet at a fieldbus port. The packet may hold any bytes.
    pub fn exchange_with(&self, port: FieldbusId, from: Peer, bytes: &[u8]) -> CardExchange {
        buses::exchange_packet(self, port, from, bytes)
    }

    /// Serves a packet of a protocol that only answers, and only on TCP.
    pub fn exchange_packet(&self, port: FieldbusId, connection: u64, bytes: &[u8]) -> Served {
        self.exchange_with(port, Peer::stream(connection), bytes).served
    }

    /// Looks at the card of a fieldbus port.
    pub fn card<T>(&self, port: FieldbusId, look: impl FnOnce(&dyn Adapter) -> T) -> Option<T> {
        self.runtime.cell_of(port.0)?.cards.adapter(port.0).map(look)
    }

    /// Whether a card is on and plugged in, and still sends the series with this id.
    pub fn is_producing(&self, port: FieldbusId, id: u32) -> bool {
        self.runtime.cell_of(port.0).is_some_and(|cell| {
            cell.cards.reachable(&cell.stations, port.0).is_some_and(|card| card.is_producing(id))
        })
    }

    pub fn close_connection(&self, port: FieldbusId, connection: u64) {
        buses::close_connection(self, port, connection);
    }

    /// The silence after which a fieldbus port probes a connection, or `None` while it accepts no
    /// connections.
    pub fn keep_alive_ms(&self, port: FieldbusId) -> Option<u32> {
        self.runtime.cell_of(port.0)?.keep_alive_ms(port.0)
    }

    // Traces.

    /// Like [`take_traffic`](Self::take_traffic), with every fieldbus message as a packet.
    pub fn take_trace(&self) -> Vec<TraceEntry> {
        self.runtime.history.take_traffic()
    }

    pub fn decode_entry(&self, entry: &TraceEntry) -> Decoded {
        rig::decode(self, entry)
    }

    /// The name of the bus that a message was on.
    pub fn bus_name(&self, message: &BusMessage) -> &str {
        self.directory().name_of(message.bus())
    }

    /// Keeps all traffic in the cells of these buses, and in the others only what the ports need.
    pub fn tap_only(&self, buses: &[&str]) {
        let directory = self.directory();
        let subjects = buses.iter().flat_map(|name| directory.subjects_named(name));
        let wanted: BTreeSet<_> = subjects.filter_map(|it| directory.cell_of(it)).collect();
        for (at, cell) in self.runtime.cells.iter().enumerate() {
            cell.lock().log.tap = if wanted.contains(&at) { Tap::All } else { Tap::Ports };
        }
    }

    /// The number of cycles that fill a quarter of the room for traffic, if every bus is as busy as
    /// it can be.
    pub fn longest_traced_run(&self) -> u64 {
        let buses = self.directory().sbuses.len() + self.directory().lines.len();
        (MAX_TRAFFIC / 4 / (buses * MAX_MESSAGES_PER_CYCLE).max(1)).max(1) as u64
    }

    /// Fails unless a drive, a gateway or a bus has this name.
    pub fn check_name(&self, name: &str) -> Result<(), Error> {
        self.runtime.check_name(name)
    }

    /// Fails unless a bus or a fieldbus port has this name, since nothing else has traffic.
    pub fn check_traceable(&self, name: &str) -> Result<(), Error> {
        let directory = self.directory();
        self.runtime.check_name(name)?;
        if directory.find_bus(name).is_some() {
            return Ok(());
        }
        let device = directory.device(name)?;
        let buses = directory.buses_of(device);
        if buses.contains(&BusId::Fieldbus(device)) {
            return Ok(());
        }
        let buses: Vec<_> = buses.into_iter().map(|bus| directory.name_of(bus)).collect();
        let remedy = if buses.is_empty() {
            "it is on no bus either".to_owned()
        } else {
            format!("trace its bus: {}", buses.join(", "))
        };
        let title = directory.protocol(device).map_or("fieldbus", |it| it.title());
        Err(Error::Unknown(format!("{name} has no {title} port; {remedy}")))
    }

    // Events.

    /// The events since the last call, even if they are more than 10,000.
    pub fn take_events(&self) -> Vec<Event> {
        self.runtime.history.journal().take(self.directory())
    }

    /// The events of any drive that are still kept from number `sequence` on, and how many earlier
    /// ones about `names` are gone. An empty `names` stands for all.
    pub fn past_events(&self, sequence: u64, names: &BTreeSet<String>) -> (Vec<Event>, u64) {
        let subjects: BTreeSet<_> =
            names.iter().flat_map(|name| self.directory().subjects_named(name)).collect();
        let journal = self.runtime.history.journal();
        let forgotten = journal.forgotten_since(sequence, (!names.is_empty()).then_some(&subjects));
        (journal.since(sequence, self.directory()), forgotten)
    }

    /// Counts every fault since the start, whether its event is still kept or not.
    pub fn fault_counts(&self) -> Vec<FaultCount<'_>> {
        let journal = self.runtime.history.journal();
        let count = |(&(drive, fault), &count)| FaultCount {
            drive: self.directory().name_of(drive),
            fault,
            count,
        };
        journal.fault_counts().iter().map(count).collect()
    }

    /// Counts every accident since the start, whether its event is still kept or not.
    pub fn accident_counts(&self) -> Vec<AccidentCount<'_>> {
        let journal = self.runtime.history.journal();
        let count = |(&(subject, accident), &count)| AccidentCount {
            name: self.directory().name_of(subject),
            accident,
            count,
        };
        journal.accident_counts().iter().map(count).collect()
    }

    // The console.

    pub fn models(&self) -> impl Iterator<Item = (&str, Model)> {
        self.directory().drives.iter().map(|drive| (drive.name.as_str(), drive.setup.model))
    }

    pub fn drive_overviews(&self) -> Vec<DriveOverview<'_>> {
        overview::drives(&self.runtime)
    }

    pub fn bus_overviews(&self) -> Vec<BusOverview<'_>> {
        overview::buses(self.directory())
    }

    /// A copy of a drive, to be looked at without a lock.
    pub fn copy_of(&self, drive: &str) -> Result<(DriveOverview<'_>, Drive), Error> {
        let entry = self.directory().drive(drive)?;
        let directory = self.directory();
        Ok(self.runtime.visit(entry, |it| (DriveOverview::new(directory, it), it.drive.clone())))
    }

    /// A drive's PO and PI words.
    pub fn process_data(&self, drive: &str) -> Result<[Vec<Word>; 2], Error> {
        Ok(self.runtime.visit(self.directory().drive(drive)?, |it| manual::process_data(it)))
    }

    pub fn machine_layout(&self) -> MachineLayout {
        machine_view::layout(&self.runtime)
    }

    pub fn machine_state(&self) -> MachineState<'_> {
        machine_view::state(&self.runtime)
    }

    /// The last accidents among the events that are kept, the oldest first.
    pub fn latest_accidents(&self, most: usize) -> Vec<Event> {
        self.runtime.history.journal().latest_accidents(most, self.directory())
    }

    /// A drive's machine on its travel.
    pub fn axis(&self, drive: &str) -> Result<Axis, Error> {
        let entry = self.directory().drive(drive)?;
        Ok(self.runtime.visit(entry, |station| Axis::of(&station.drive, &station.machine)))
    }

    /// The injections that stand or wait, on a drive and on its buses.
    pub fn injections_about(&self, drive: &str) -> Result<Vec<Injection>, Error> {
        let subject = self.directory().drive(drive)?.id().into();
        Ok(self.boundary.lock().injections(&self.runtime).list_about(subject))
    }

    pub fn manual(&self, drive: &str) -> Result<Manual, Error> {
        Ok(self.runtime.visit(self.directory().drive(drive)?, |station| Manual::of(station)))
    }

    /// Sets the signals that a command takes, and returns them.
    pub fn operate(&self, drive: &str, command: Command) -> Result<Writes, Error> {
        manual::operate(self, drive, command)
    }

    /// Reads signals after every cycle from now on, starting with their present values.
    pub fn probe(&self, selection: &Selection) -> Probe {
        self.boundary.lock().probes.attach(&self.runtime, selection)
    }

    pub fn program_of(&self, drive: &str) -> Result<Option<Arc<Program>>, Error> {
        Ok(programs::loaded(&self.runtime, self.directory().drive(drive)?))
    }

    /// What loading this program into the drive would report.
    pub fn check_program(
        &self,
        drive: &str,
        project: &Project,
        files: &dyn Files,
    ) -> Result<Vec<Message>, Error> {
        let dialect = self.directory().drive(drive)?.setup.model.dialect();
        Ok(vdrive_ipos::build(project, files, dialect).messages)
    }
}

#[doc(hidden)]
impl Selection {
    /// About the memory that its expressions take, once they are parsed.
    pub fn expression_bytes(&self) -> usize {
        const BYTES_PER_CHARACTER: usize = 64;
        let expressions = self.columns.iter().filter_map(|column| column.expression.as_ref());
        expressions.map(|it| it.to_string().len() * BYTES_PER_CHARACTER).sum()
    }
}

/// The steps of a [`Replay`] that its documented methods put together.
pub trait ReplayHooks {
    /// Takes one line or runs a few cycles. False once `run_to` would be done.
    fn run_toward(&mut self, last: u64) -> Result<bool, Error>;

    /// From here on the rig gets the recording's inputs, and nothing is compared.
    fn stop_comparing(&mut self);

    /// Whether the replay has come to where its file breaks off, as that of a killed daemon does.
    fn is_cut(&self) -> bool;

    /// A sentence for each stored value of the recording that its drive does not take.
    fn refused_values(&self) -> Vec<String>;

    /// The rig as it is, to go on with, and its file.
    fn into_rig(self) -> Result<(Rig, RigFile), Error>;
}

impl ReplayHooks for Replay {
    fn run_toward(&mut self, last: u64) -> Result<bool, Error> {
        Replay::run_toward(self, last)
    }

    fn stop_comparing(&mut self) {
        Replay::stop_comparing(self);
    }

    fn is_cut(&self) -> bool {
        Replay::is_cut(self)
    }

    fn refused_values(&self) -> Vec<String> {
        self.rig().origin.refused_values()
    }

    fn into_rig(self) -> Result<(Rig, RigFile), Error> {
        Replay::into_rig(self)
    }
}

/// The kind of an event, of which [`Event::kind`] is the name.
pub fn kind_of(event: &Event) -> LogKind {
    event.log_kind
}
