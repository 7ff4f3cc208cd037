//! A cell: the devices that share a bus or an encoder, and so must step together.
//!
//! A cell is plain data. It knows nothing of the rig that it is in, or of any other cell.

mod delayed;
mod fieldbus;
mod gateway;
mod injector;
mod line;
mod node;
mod partition;
mod rejections;
mod sbus;
mod stations;
mod transit;
pub(crate) mod why;

use vdrive_bus::can;
use vdrive_bus::movilink::rs485;
use vdrive_core::ports::MovilinkRejection;
use vdrive_core::program::{self, Action, ActionError};
use vdrive_core::signal::Value;
use vdrive_core::{Drive, EventKind, Power, injected, stored};
use vdrive_plant::Machine;

pub(crate) use fieldbus::Connection;
pub use fieldbus::Served;
pub(crate) use injector::{DriveDefect, Effect, Filter, InjectedFault};
pub(crate) use node::{BusConfig, Node};
pub(crate) use partition::partition;
pub use sbus::CanExchange;
pub(crate) use stations::{BusLink, DriveStation, GatewayStation, Stations};

use crate::ids::{DeviceId, LineId, Medium, SbusId};
use crate::log::{Log, LogBody, Timing};
use crate::signal::Signal;
use crate::traffic::BusMessage;
use delayed::Delayed;
use fieldbus::{Cards, Devices};
use line::Line;
use sbus::Sbus;
use transit::Sending;

/// Everything that can come from outside. A `station` is a position in the cell.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Can { bus: SbusId, connection: u64, frame: can::Frame },
    Rs485 { line: LineId, telegram: &'a rs485::Telegram },
    Rs485Junk { line: LineId, error: rs485::ParseError },
    Packet { connection: Connection, bytes: &'a [u8] },
    Close(Connection),
    Set { station: usize, signal: Signal, value: &'a Value },
    Program { station: usize, action: &'a Action },
    BeginFault { id: u32, fault: &'a InjectedFault },
    EndFault { id: u32 },
}

/// What the devices have answered to an input. Each kind of input fills its own field.
#[derive(Debug, Default)]
pub(crate) struct Answers {
    pub(crate) can: CanExchange,
    pub(crate) telegrams: Vec<rs485::Telegram>,
    pub(crate) packet: Served,
    pub(crate) action_error: Option<ActionError>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    pub(crate) stations: Stations,
    sbuses: Vec<Sbus>,
    lines: Vec<Line>,
    cards: Cards,
    pub(crate) log: Log,
}

impl Cell {
    /// Powers the drives on. Of their events, only the warnings are logged.
    pub(crate) fn start(&mut self) {
        self.stations.feed_encoders();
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

    /// The devices step before the buses, so that a frame acts in the cycle after it was made.
    pub(crate) fn step(&mut self, cycles: u64) {
        for cycle in 0..cycles {
            let Self { stations, sbuses, lines, cards, log } = self;
            log.time_ms += 1;
            stations.step(log, cycle == 0);
            sbuses.iter_mut().for_each(|sbus| sbus.step(stations, log));
            lines.iter_mut().for_each(|line| line.step(stations, log));
            if cards.is_due(log.time_ms) {
                cards.step(&mut Devices { stations, sbuses, log });
            }
            while let Some(delayed) = self.stations.injector.delayed.take_due(self.log.time_ms) {
                self.deliver_late(delayed);
            }
            self.stations.report(&mut self.log);
        }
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
        let Self { stations, sbuses, lines, cards, log } = self;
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
            Input::Packet { connection, bytes } => {
                let devices = &mut Devices { stations, sbuses, log };
                answers.packet = cards.serve(devices, connection, bytes);
            }
            Input::Close(connection) => cards.close(|open| *open == connection),
            // The rig has tried the write on a copy, so it cannot fail.
            Input::Set { station, signal, value } => {
                self.change(station, |drive, machine| _ = signal.set(drive, machine, value));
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
    fn change(&mut self, at: usize, change: impl FnOnce(&mut Drive, &mut Machine)) {
        let station = &mut self.stations.drives[at];
        let had_power = station.drive.power() != Power::Off;
        change(&mut station.drive, &mut station.machine);
        if had_power && station.drive.power() == Power::Off {
            let device = station.id();
            self.cards.switch_off(&self.stations, &mut self.log, device);
        }
    }

    /// Gives the begin or the end of an injected fault its effect on a device.
    fn switch_fault(&mut self, fault: &InjectedFault, is_on: bool) {
        match *fault {
            InjectedFault::Drive(number, defect) => self.switch_defect(number, defect, is_on),
            InjectedFault::Cut(device) if is_on => {
                self.cards.cut(&self.stations, &mut self.log, device);
            }
            InjectedFault::Cut(_) | InjectedFault::Unplugged(..) | InjectedFault::Messages(_) => {}
        }
    }

    fn switch_defect(&mut self, number: usize, defect: DriveDefect, is_on: bool) {
        let Some(at) = self.stations.position(number) else { return };
        let all = self.stations.injector.injected(number);
        let is_jammed = self.stations.injector.is_jammed(number);
        self.change(at, |drive, machine| match defect {
            DriveDefect::Trip { fault, subcode } if is_on => injected::trip(drive, fault, subcode),
            DriveDefect::Trip { fault, .. } => injected::reset(drive, fault),
            DriveDefect::Jam => machine.inject_jam(is_jammed),
            DriveDefect::Cause { .. }
            | DriveDefect::Power(_)
            | DriveDefect::Stuck { .. }
            | DriveDefect::Encoder(_) => injected::inflict(drive, all),
        });
    }

    /// Whether an injection that has begun has nothing more to do.
    pub(crate) fn is_spent(&self, id: u32) -> bool {
        let Stations { injector, drives, .. } = &self.stations;
        match injector.fault(id) {
            Some(InjectedFault::Messages(_)) => injector.is_count_used_up(id),
            Some(&InjectedFault::Drive(number, DriveDefect::Trip { fault, .. })) => {
                self.stations.position(number).is_none_or(|at| drives[at].drive.fault() != fault)
            }
            Some(
                InjectedFault::Drive(..) | InjectedFault::Unplugged(..) | InjectedFault::Cut(_),
            ) => false,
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

    /// The connection that owns a device's PO data.
    pub(crate) fn controller(&self, device: DeviceId) -> Option<u64> {
        self.cards.controller(device)
    }

    /// After how much silence a device's card probes a connection; `None` while it takes none.
    pub(crate) fn keep_alive_ms(&self, device: DeviceId) -> Option<u32> {
        self.cards.keep_alive_ms(&self.stations, device)
    }

    pub(crate) fn connections(&self) -> &[Connection] {
        self.cards.connections()
    }

    /// Makes these the open fieldbus connections, as far as their cards take any.
    pub(crate) fn keep_connections(&mut self, open: &[Connection]) {
        self.cards.keep_connections(&self.stations, &mut self.log, open);
    }
}
