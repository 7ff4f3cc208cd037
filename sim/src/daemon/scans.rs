//! What the scan clock needs to know of a rig and of its clients' messages.

use vdrive_core::ports;

use crate::cell::Connection;
use crate::cell::requests::Request;
use crate::error::Error;
use crate::ids::{BusId, DeviceId, FieldbusId, Medium};
use crate::rig::Rig;

/// A drive, a gateway or an I/O station that a master can write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StationId(DeviceId);

/// Where a client's message goes: to a station's fieldbus port, or onto a shared bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Destination(BusId);

impl From<FieldbusId> for Destination {
    fn from(port: FieldbusId) -> Self {
        Self(port.into())
    }
}

impl From<StationId> for Destination {
    /// The station's fieldbus port.
    fn from(station: StationId) -> Self {
        Self(BusId::Fieldbus(station.0))
    }
}

impl From<Request<'_>> for Destination {
    fn from(request: Request<'_>) -> Self {
        Self(request.bus())
    }
}

#[doc(hidden)]
impl Rig {
    /// The station of this name. Fails unless some port lets a master write it.
    pub fn writable_station(&self, name: &str) -> Result<StationId, Error> {
        let directory = self.directory();
        let device = directory.device(name)?;
        let drive = directory.find_drive(name);
        let is_rs485_slave =
            drive.is_some_and(|it| self.runtime.visit(it, |it| ports::rs485::is_slave(&it.drive)));
        let has_ports = |bus| self.runtime.cell_of(device).is_some_and(|it| it.has_ports(bus));
        let is_written = |bus| match bus {
            BusId::Fieldbus(_) => true,
            BusId::Shared(bus @ Medium::Sbus(_)) => drive.is_some() && has_ports(bus),
            BusId::Shared(bus @ Medium::Line(_)) => is_rs485_slave && has_ports(bus),
        };
        if directory.buses_of(device).into_iter().any(is_written) {
            return Ok(StationId(device));
        }
        Err(Error::Unknown(format!(
            "no master can write {name}, since no port leads to it; name a station that the PLC \
             writes, such as the gateway in front of a drive"
        )))
    }

    /// `Some` for a master's cyclic write, to any station or to the `only` one. The number tells the
    /// writes to one [`Destination`] apart.
    pub fn written_area(&self, request: Request<'_>, only: Option<StationId>) -> Option<u32> {
        self.runtime.cell_of(request.bus())?.written_area(request, only.map(|station| station.0))
    }

    /// Whether a sound drive on an SBus or an RS-485 line would answer the message.
    pub fn owes_answer(&self, request: Request<'_>) -> bool {
        self.runtime.cell_of(request.bus()).is_some_and(|cell| cell.owes_answer(request))
    }

    /// How many cycles have to run before a request that an injection has delayed, or its answer,
    /// gets any further. `None` once nothing of it is under way.
    pub fn held_back_ms(&self, request: Request<'_>) -> Option<u64> {
        self.runtime.cell_of(request.bus())?.held_back_ms(request)
    }

    pub fn is_recording(&self) -> bool {
        self.is_recording
    }

    /// Whether a TCP connection has reached its card with a packet, and has not ended since.
    pub fn has_connection(&self, port: FieldbusId, number: u64) -> bool {
        let connection = Connection { device: port.0, number };
        self.runtime.cell_of(port.0).is_some_and(|cell| cell.cards.is_open(connection))
    }
}
