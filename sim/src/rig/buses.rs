//! A rig's buses, as clients reach them.

use vdrive_bus::{can, modbus, rs485};
use vdrive_core::ports;

use super::{Rig, find};
use crate::Error;
use crate::cell::log::Subject;
use crate::cell::{Answers, Input};
use crate::traffic::{Tap, Traffic};

/// An SBus of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SbusId(pub(crate) usize);

/// An RS-485 line of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineId(pub(crate) usize);

/// The Modbus port of a drive or a gateway of the rig that gave it out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ModbusId(pub(crate) Subject);

impl Rig {
    pub fn sbus(&self, name: &str) -> Result<SbusId, Error> {
        find("SBus", name, self.sbuses.iter().map(|bus| &bus.name)).map(SbusId)
    }

    pub fn line(&self, name: &str) -> Result<LineId, Error> {
        find("RS-485 line", name, self.lines.iter().map(|bus| &bus.name)).map(LineId)
    }

    /// By the name of its drive or gateway.
    pub fn modbus(&self, name: &str) -> Result<ModbusId, Error> {
        let names = self
            .drives
            .iter()
            .map(|drive| &drive.name)
            .chain(self.gateways.iter().map(|it| &it.name));
        let at = find("drive or gateway", name, names)?;
        Ok(ModbusId(at.checked_sub(self.drives.len()).map_or(Subject::Drive(at), Subject::Gateway)))
    }

    fn apply_at(&self, subject: Subject, input: Input<'_>) -> Answers {
        let cell = self.locate(subject).and_then(|(_, cell)| cell);
        cell.map(|cell| self.apply(&mut self.cells[cell].lock(), input)).unwrap_or_default()
    }

    /// Puts a frame on an SBus, and returns the frames that the drives answer with.
    pub fn send_can(&self, bus: SbusId, frame: can::Frame) -> Vec<can::Frame> {
        self.apply_at(Subject::Sbus(bus.0), Input::Can { bus: bus.0, frame }).frames
    }

    /// Puts a telegram on a line, and returns the answers. More than one would collide.
    pub fn send_rs485(&self, line: LineId, telegram: &rs485::Telegram) -> Vec<rs485::Telegram> {
        self.apply_at(Subject::Line(line.0), Input::Rs485 { line: line.0, telegram }).telegrams
    }

    /// Serves a request at a Modbus port; `None` while its drive is off. `connection` is any
    /// number that tells the clients apart.
    pub fn send_modbus(
        &self,
        card: ModbusId,
        connection: u64,
        unit: u8,
        request: &modbus::Request,
    ) -> Option<Result<modbus::Response, modbus::Exception>> {
        self.apply_at(card.0, Input::Modbus { card, connection, unit, request }).modbus
    }

    /// Ends a Modbus connection, so that another may control the drive.
    pub fn close_modbus(&self, card: ModbusId, connection: u64) {
        self.apply_at(card.0, Input::ModbusClosed { card, connection });
    }

    /// After how much silence a Modbus port probes a connection; `None` while it is off.
    #[doc(hidden)]
    pub fn modbus_keep_alive_ms(&self, card: ModbusId) -> Option<u32> {
        let crew = &mut self.cells[self.locate(card.0)?.1?].lock().crew;
        match card.0 {
            Subject::Gateway(number) => {
                Some(crew.gates[crew.gate(number)?].gateway.keep_alive_ms())
            }
            Subject::Drive(number) => ports::modbus::keep_alive_ms(&crew.station(number)?.drive),
            _ => None,
        }
    }

    /// Each SBus with the share of the last second for which frames held it.
    pub fn loads(&self) -> Vec<(&str, f64)> {
        let load = |(number, cell): (usize, Option<usize>)| {
            let cell = self.cells[cell?].lock();
            cell.sbuses.iter().find(|bus| bus.plan.number == number).map(|bus| bus.load())
        };
        let buses = self.sbuses.iter().enumerate();
        buses
            .map(|(number, bus)| (bus.name.as_str(), load((number, bus.cell)).unwrap_or(0.0)))
            .collect()
    }

    /// Chooses what [`take_traffic`](Self::take_traffic) will tell of.
    pub fn tap(&self, tap: Tap) {
        self.freeze().1.iter_mut().for_each(|cell| cell.log.tap = tap);
    }

    /// What has passed since the last call, in order: the last million messages at most.
    pub fn take_traffic(&self) -> Vec<Traffic> {
        self.traffic.lock().drain(..).collect()
    }
}
