//! What a frame that is not a MOVILINK telegram is to a drive.

use vdrive_bus::scom::Format;

use crate::drive::Drive;
use crate::parameters::H;
use crate::parts::sbus;
use crate::types::bus::Bus;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Object {
    /// The format of the SCOM object that the drive's program has set up.
    pub format: Option<Format>,
    pub is_received: bool,
    pub is_sync: bool,
}

pub fn object(drive: &Drive, bus: Bus, id: u16) -> Object {
    let (format, is_received) = drive.ipos().scom().find(bus, id).unzip();
    Object {
        format,
        is_received: is_received == Some(true),
        is_sync: sbus::is_sync(&drive.parts().parameters, bus, id),
    }
}

/// The format of an object that a drive sends cyclically, and the index of its first variable.
pub fn sent_object(drive: &Drive, bus: Bus, id: u16) -> Option<(Format, u16)> {
    let (format, data) = drive.ipos().scom().find_cyclic(bus, id)?;
    Some((format, H::from(data).index()))
}
