//! A cell: the devices that share a bus, a wire or a machine, and so must step together.
//!
//! A cell is plain data. It knows nothing of the rig that it is in, or of any other cell.

mod address;
mod delayed;
mod events;
mod fieldbus;
mod gateway;
mod injector;
mod line;
mod node;
mod partition;
mod rejections;
#[cfg(feature = "daemon")]
pub(crate) mod requests;
mod sbus;
mod signals;
mod stations;
mod transit;
pub(crate) mod why;
mod wire;
mod wiring;

use vdrive_bus::can;
use vdrive_bus::device::Device;
use vdrive_bus::fieldbus::Peer;
use vdrive_bus::movilink::rs485;
use vdrive_core::ports::MovilinkRejection;
use vdrive_core::program::{self, Action, ActionError};
use vdrive_core::signal::{SignalError, Value};
use vdrive_core::{Drive, EventKind, Power, injected, stored};
use vdrive_plant::Machine;
use vdrive_plant::conveyor::{Micrometres, PartName, PartSize};

pub(crate) use address::{Address, CONVEYOR_SIGNALS, ConveyorSignal, IoSignal, Owner};
pub(crate) use fieldbus::{Adapters, Connection};
pub use fieldbus::{CardExchange, Served};
pub(crate) use injector::{
    CanErrors, DriveDefect, Effect, FaultId, Filter, Forcible, InjectedFault,
};
pub(crate) use node::{BusConfig, Node};
pub(crate) use partition::partition;
pub use sbus::CanExchange;
pub(crate) use stations::{
    BusLink, DriveStation, GantryStation, GatewayStation, IoStation, Stations,
};
pub(crate) use wire::{Fit, Insistence, Wire};

use crate::expression::is_true;
use crate::ids::{DeviceId, LineId, Medium, SbusId};
use crate::log::{Log, LogBody, Timing};
use crate::traffic::BusMessage;
use delayed::Delayed;
use fieldbus::{Cards, Devices};
use line::Line;
use sbus::Sbus;
use transit::Sending;

/// After an input, a wire's write or a part's coming or going, the buses, I/O stations and conveyors
/// have taken it in within so many cycles.
const SETTLING_CYCLES: u8 = 2;

/// Everything that can come from outside. A `station` is a position in the cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Can { bus: SbusId, connection: u64, frame: can::Frame },
    Rs485 { line: LineId, telegram: &'a rs485::Telegram },
    Rs485Junk { line: LineId, error: rs485::ParseError },
    Packet { device: DeviceId, from: Peer, bytes: &'a [u8] },
    Close(Connection),
    Set { address: &'a Address, value: &'a Value },
    Put { conveyor: usize, name: Option<&'a str>, size: PartSize, front: Micrometres },
    Take { part: &'a str },
    Program { station: usize, action: &'a Action },
    BeginFault { id: FaultId, fault: &'a InjectedFault },
    EndFault { id: FaultId },
}

/// What the devices have answered to an input. Each kind of input fills its own field.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    pub(crate) can: CanExchange,
    pub(crate) telegrams: Vec<rs485::Telegram>,
    pub(crate) packet: CardExchange,
    pub(crate) action_error: Option<ActionError>,
    /// The name of a part that has been put on.
    pub(crate) part: Option<PartName>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    pub(crate) stations: Stations,
    sbuses: Vec<Sbus>,
    lines: Vec<Line>,
    pub(crate) cards: Cards,
    pub(crate) log: Log,
    /// How many more cycles have to run before any is skipped.
    settling_cycles: u8,
    /// It has one drive, and no bus, wire or conveyor.
    is_lone_drive: bool,
}

impl Cell {
    /// Powers the drives on. Of their events, only the warnings are logged.
    pub(crate) fn start(&mut self) {
        self.settling_cycles = SETTLING_CYCLES;
        self.is_lone_drive =
            self.stations.is_lone_drive() && self.sbuses.is_empty() && self.lines.is_empty();
        self.stations.feed_encoders();
        self.stations.conveyors.load_machines(&mut self.stations.drives);
        self.stations.settle_wires();
        for DriveStation { drive, machine, .. } in &mut self.stations.drives {
            // What the rig gives a drive is nothing that the drive has stored.
            stored::take_changed(drive);
            drive.start(&machine.feedback());
        }
        self.stations.report(&mut self.log);
        self.log.entries.retain(|entry| match &entry.body {
            LogBody::Drive(event) => event.kind() == EventKind::Warning,
            LogBody::Rig(..) => true,
        });
    }

    /// Runs so many cycles, and skips those that are idle.
    pub(crate) fn step(&mut self, mut cycles: u64) {
        while cycles > 0 {
            let idle_ms = self.idle_ms().min(cycles);
            if idle_ms > 0 {
                self.skip(idle_ms);
                cycles -= idle_ms;
            } else if self.is_lone_drive && cycles > 1 && self.ports_idle_ms() > 0 {
                cycles -= self.run_lone_drive(cycles.min(self.ports_idle_ms()));
            } else {
                self.run_cycle();
                cycles -= 1;
            }
        }
    }

    /// Runs the only drive for up to `most` cycles, until it has news or rests. Returns how many.
    fn run_lone_drive(&mut self, most: u64) -> u64 {
        let cycles = self.stations.drives.first_mut().map_or(most, |station| station.run(most));
        self.log.time_ms += cycles;
        self.settling_cycles = self.settling_cycles.saturating_sub(1);
        self.stations.report(&mut self.log);
        cycles
    }

    /// For how many cycles no card is due, and no delayed message.
    fn ports_idle_ms(&self) -> u64 {
        let due_ms = self.stations.injector.delayed.next_due_ms().unwrap_or(u64::MAX);
        due_ms.saturating_sub(self.log.time_ms + 1).min(self.cards.idle_ms(&self.log))
    }

    /// For how many cycles nothing happens in the cell, unless an input comes.
    #[inline(always)]
    pub(crate) fn idle_ms(&self) -> u64 {
        match self.stations.rest_ms() {
            0 => 0,
            rest_ms => self.idle_ms_within(rest_ms),
        }
    }

    /// How many of the cycles for which the drives rest are idle.
    fn idle_ms_within(&self, rest_ms: u64) -> u64 {
        let Self { stations, sbuses, lines, log, .. } = self;
        if self.settling_cycles > 0 {
            return 0;
        }
        let limits = [rest_ms, stations.others_idle_ms(), self.ports_idle_ms()].into_iter();
        let sbuses_ms = sbuses.iter().map(|sbus| sbus.idle_ms(stations));
        let buses_ms = sbuses_ms.chain(lines.iter().map(Line::idle_ms));
        let ms = limits.chain(buses_ms).fold(u64::MAX, u64::min);
        if ms > 0 && stations.are_wires_idle(log.time_ms) { ms } else { 0 }
    }

    fn skip(&mut self, ms: u64) {
        self.log.time_ms += ms;
        self.stations.skip(ms);
        self.sbuses.iter_mut().for_each(|sbus| sbus.skip(ms));
    }

    /// The wires come before the devices and the buses after them, so that a signal and a frame both
    /// act in the cycle after they were made.
    fn run_cycle(&mut self) {
        self.settling_cycles = self.settling_cycles.saturating_sub(1);
        if !self.stations.wires.is_empty() {
            self.run_wires();
        }
        let Self { stations, sbuses, lines, cards, log, .. } = self;
        log.time_ms += 1;
        stations.step(log);
        sbuses.iter_mut().for_each(|sbus| sbus.step(stations, log));
        lines.iter_mut().for_each(|line| line.step(stations, log));
        if cards.is_due(log) {
            cards.step(&mut Devices { stations, sbuses, log });
        }
        while let Some(delayed) = self.stations.injector.delayed.take_due(self.log.time_ms) {
            self.deliver_late(delayed);
        }
        if self.stations.conveyors.has_events() {
            self.settling_cycles = SETTLING_CYCLES;
        }
        self.stations.report(&mut self.log);
    }

    fn run_wires(&mut self) {
        if !self.stations.read_wires(self.log.time_ms) {
            return;
        }
        self.settling_cycles = SETTLING_CYCLES;
        for at in 0..self.stations.wires.len() {
            let Some(value) = self.stations.wires[at].state.due.take() else { continue };
            let target = self.stations.wires[at].target.clone();
            let refusal =
                self.write(&target, &value, Stations::drive).err().map(|error| error.to_string());
            if let Some((subject, warning)) = self.stations.note_write(at, value, refusal) {
                self.log.warn(subject, warning);
            }
        }
    }

    /// Writes a signal. `write_word` does that for one which is not a drive's.
    fn write(
        &mut self,
        address: &Address,
        value: &Value,
        write_word: fn(&mut Stations, &Address, u16),
    ) -> Result<(), SignalError> {
        if let Address::Drive(at, signal) = *address {
            return self.change(at, |drive, machine| signal.set(drive, machine, value));
        }
        let word = self.stations.word_for(address, value)?;
        write_word(&mut self.stations, address, word);
        Ok(())
    }

    /// Delivers a message whose injected delay is over.
    fn deliver_late(&mut self, Delayed { from, connection, message }: Delayed) {
        let Self { stations, sbuses, lines, log, .. } = self;
        let mut trace = |is_for_ports| {
            let sending = Sending { from, connection, timing: Timing::now(is_for_ports) };
            transit::trace(stations, log, sending, || message.clone());
        };
        match message {
            BusMessage::Can(bus, frame) => {
                if let Some(sbus) = sbuses.iter_mut().find(|sbus| sbus.id() == bus) {
                    trace(sbus.config.has_ports);
                    sbus.deliver(stations, log, from, &frame, sbus::queue);
                }
            }
            BusMessage::Rs485(line, ref telegram) => {
                if let Some(line) = lines.iter_mut().find(|it| it.id() == line) {
                    // The clients of a line do not hear each other.
                    trace(line.config.has_ports && from.is_some());
                    line.deliver(stations, log, from, telegram);
                }
            }
            BusMessage::Packet(..) | BusMessage::Cut(_) => trace(true),
        }
    }

    /// The one way in from outside.
    pub(crate) fn apply(&mut self, input: Input<'_>) -> Answers {
        let mut answers = Answers::default();
        self.settling_cycles = SETTLING_CYCLES;
        let Self { stations, sbuses, lines, cards, log, .. } = self;
        match input {
            Input::Can { bus, connection, frame } => {
                if let Some(sbus) = sbuses.iter_mut().find(|sbus| sbus.id() == bus) {
                    answers.can = sbus.send(stations, log, None, connection, frame);
                }
            }
            Input::Rs485 { line, telegram } => {
                if let Some(line) = lines.iter().find(|it| it.id() == line) {
                    answers.telegrams = line.send(stations, log, telegram);
                }
            }
            Input::Rs485Junk { line, error } => {
                stations.reject(log, Medium::from(line), MovilinkRejection::Junk(error));
            }
            Input::Packet { device, from, bytes } => {
                let devices = &mut Devices { stations, sbuses, log };
                answers.packet = cards.serve(devices, device, from, bytes);
            }
            Input::Close(connection) => cards.close(|open| *open == connection),
            // The rig has tried the write on a copy, so it cannot fail.
            Input::Set { address, value } => _ = self.write(address, value, Stations::set_word),
            // The rig has checked that the part has room.
            Input::Put { conveyor, name, size, front } => {
                answers.part = stations.conveyors.put(conveyor, name, size, front).ok();
                stations.conveyors.load_machines(&mut stations.drives);
            }
            Input::Take { part } => {
                stations.conveyors.take(part);
                stations.conveyors.load_machines(&mut stations.drives);
            }
            Input::Program { station, action } => {
                answers.action_error = self.act_on_program(station, action).err();
            }
            Input::BeginFault { id, fault } => {
                stations.injector.begin(id, fault);
                self.switch_fault(fault, true);
            }
            Input::EndFault { id } => {
                if let Some(fault) = stations.injector.end(id) {
                    self.switch_fault(&fault, false);
                }
            }
        }
        self.stations.report(&mut self.log);
        answers
    }

    fn act_on_program(&mut self, at: usize, action: &Action) -> Result<(), ActionError> {
        let station = &mut self.stations.drives[at];
        program::act(&mut station.drive, action)?;
        if matches!(action, Action::Load(_)) {
            station.module = None;
            station.has_own_program = true;
            station.is_unsaved = true;
            self.log.has_stored = true;
        }
        Ok(())
    }

    /// Changes a drive or its machine. The drive's fieldbus card goes off with it.
    fn change<T>(&mut self, at: usize, change: impl FnOnce(&mut Drive, &mut Machine) -> T) -> T {
        let station = &mut self.stations.drives[at];
        let had_power = station.drive.power() != Power::Off;
        let result = change(&mut station.drive, &mut station.machine);
        if had_power && station.drive.power() == Power::Off {
            let device = station.id();
            self.cards.switch_off(&self.stations, &mut self.log, device);
        }
        result
    }

    /// Gives the begin or the end of an injected fault its effect on a device.
    fn switch_fault(&mut self, fault: &InjectedFault, is_on: bool) {
        match *fault {
            InjectedFault::Drive(number, defect) => self.switch_defect(number, defect, is_on),
            InjectedFault::Forced(forcible, _) => {
                let value = self.stations.injector.forced(forcible).cloned();
                match forcible {
                    Forcible::Wire(at) => self.stations.wires[at].state.forced = value,
                    Forcible::Sensor { conveyor, sensor } => {
                        let level = value.as_ref().map(is_true);
                        self.stations.conveyors.stick_sensor(conveyor, sensor, level);
                    }
                }
            }
            InjectedFault::Cut(device) if is_on => {
                self.cards.cut(&self.stations, &mut self.log, device);
            }
            InjectedFault::PlcStop(_) => {}
            InjectedFault::CanErrors(_) => {}
            InjectedFault::Cut(_) | InjectedFault::Unplugged(..) | InjectedFault::Messages(_) => {}
        }
    }

    fn switch_defect(&mut self, number: usize, defect: DriveDefect, is_on: bool) {
        let Some(at) = self.stations.position(number) else { return };
        let all = self.stations.injector.injected(number);
        let is_jammed = self.stations.injector.is_jammed(number);
        let brake_defects = self.stations.injector.brake_defects(number);
        self.change(at, |drive, machine| match defect {
            DriveDefect::Trip { fault, subcode } if is_on => injected::trip(drive, fault, subcode),
            DriveDefect::Trip { fault, .. } => injected::reset(drive, fault),
            DriveDefect::Jam => machine.inject_jam(is_jammed),
            DriveDefect::BrakeWear(_) | DriveDefect::BrakeSeized => {
                machine.inject_brake_defects(brake_defects);
            }
            DriveDefect::Cause { .. }
            | DriveDefect::Resistor
            | DriveDefect::Power(_)
            | DriveDefect::Stuck { .. }
            | DriveDefect::Encoder(_) => injected::inflict(drive, all),
        });
    }

    /// Whether an injection that has begun has nothing more to do.
    pub(crate) fn is_spent(&self, id: FaultId) -> bool {
        let Stations { injector, drives, .. } = &self.stations;
        match injector.fault(id) {
            Some(InjectedFault::Messages(_)) => injector.is_count_used_up(id),
            Some(&InjectedFault::Drive(number, DriveDefect::Trip { fault, .. })) => {
                self.stations.position(number).is_none_or(|at| drives[at].drive.fault() != fault)
            }
            Some(_) => false,
            None => true,
        }
    }

    /// Logs that messages were lost because too many are delayed.
    #[inline]
    pub(crate) fn report_lost_delays(&mut self) {
        self.stations.injector.delayed.report(&mut self.log);
    }

    /// The memory that its delayed messages take.
    pub(crate) fn delayed_bytes(&self) -> usize {
        self.stations.injector.delayed.bytes()
    }

    pub(crate) fn set_share_of_delays(&mut self, max_bytes: usize) {
        self.stations.injector.delayed.set_share(max_bytes, &mut self.log);
    }

    pub(crate) fn sbus(&self, id: SbusId) -> Option<&Sbus> {
        self.sbuses.iter().find(|sbus| sbus.id() == id)
    }

    /// Lends out a device as its fieldbus card sees it, to be looked at.
    pub(crate) fn lend<T>(
        &mut self,
        device: DeviceId,
        look: impl FnOnce(&mut dyn Device) -> T,
    ) -> Option<T> {
        let Self { stations, sbuses, log, .. } = self;
        let node = stations.fieldbus_node(device)?;
        Devices { stations, sbuses, log }.lend(node, look)
    }

    /// Whether no injection stands between a device's card and its clients.
    pub(crate) fn is_heard_at_once(&self, device: DeviceId) -> bool {
        self.cards.reachable(&self.stations, device).is_some()
            && !self.stations.injector.holds_back_answers(device)
    }

    /// After how much silence a device's card probes a connection; `None` while it takes none.
    pub(crate) fn keep_alive_ms(&self, device: DeviceId) -> Option<u32> {
        self.cards.keep_alive_ms(&self.stations, device)
    }

    /// Gives a snapshot's cell the fieldbus clients of the `present` one.
    pub(crate) fn keep_clients(&mut self, present: &Self) {
        self.cards.keep_clients(&self.stations, &mut self.log, (&present.cards, &present.log));
    }
}
