//! SEW's parameter channel: the 12 bytes in attribute 4 of the Register object (MOVIPRO p. 78,
//! DFD11B p. 62).

use super::fields::{Reader, Writer};
use super::message::service;
use crate::device::Target;
use crate::movilink::parameter::Telegram;

pub(crate) const ATTRIBUTE: u32 = 4;
pub(crate) const BYTES: usize = 12;
/// The index and the value alone will do (DFD11B p. 62).
const LEAST_BYTES: usize = 6;
/// The instance is the number of the MOVILINK service (DFD11B p. 60).
pub(crate) const READ: u32 = 1;
pub(crate) const WRITE: u32 = 2;
const WRITE_VOLATILE: u32 = 3;
pub(crate) const LAST_INSTANCE: u32 = 9;
/// The management byte's bits for a value of four bytes.
const FOUR_BYTES: u8 = 0x30;
/// The SBus of a gateway is subchannel 2 (DFD11B p. 62). Controllers number it 3 (DHR41B p. 44).
const SBUS_SUBCHANNELS: [u8; 2] = [2, 3];

pub(crate) fn is_for_writing(instance: u32) -> bool {
    matches!(instance, WRITE | WRITE_VOLATILE)
}

/// The MOVILINK service that a CIP service on this instance stands for.
pub(crate) fn movilink_service(cip_service: u8, instance: u32) -> Option<u32> {
    match (cip_service, is_for_writing(instance)) {
        (service::GET, true) => Some(READ),
        (service::GET, false) | (service::SET, true) => Some(instance),
        _ => None,
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel {
    pub(crate) index: u16,
    pub(crate) value: u32,
    pub(crate) subindex: u8,
    /// Subaddress 1, subchannel 1, subaddress 2 and subchannel 2.
    pub(crate) route: [u8; 4],
}

impl Channel {
    pub(crate) fn new(target: Target, request: &Telegram) -> Self {
        let route = match target {
            Target::Own => [0; 4],
            Target::Behind(address) => [address, SBUS_SUBCHANNELS[0], 0, 0],
        };
        Self { index: request.index, value: request.data, subindex: request.subindex, route }
    }

    /// The channel that instances 1 to 4 of the Parameter object make. They are taken to be its
    /// bytes, in their order (assumed).
    pub(crate) fn addressed([index, subindex, first, second]: [u16; 4], value: u32) -> Self {
        let ([subindex, _], [a, b], [c, d]) =
            (subindex.to_le_bytes(), first.to_le_bytes(), second.to_le_bytes());
        Self { index, value, subindex, route: [a, b, c, d] }
    }

    /// Missing bytes count as 0. Spare ones are ignored, since some clients append an empty route.
    pub(crate) fn parse(data: &[u8]) -> Option<Self> {
        data.get(..LEAST_BYTES)?;
        let padded = [data, &[0; BYTES]].concat();
        let mut reader = Reader(&padded);
        let (index, value) = (reader.u16()?, reader.u32()?);
        let [subindex, _reserved] = reader.array()?;
        Some(Self { index, value, subindex, route: reader.array()? })
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        Writer::new().u16(self.index).u32(self.value).u8(self.subindex).u8(0).bytes(&self.route).0
    }

    pub(crate) fn target(&self) -> Option<Target> {
        match self.route {
            [0, 0, 0, 0] => Some(Target::Own),
            [address, subchannel, 0, 0] if SBUS_SUBCHANNELS.contains(&subchannel) => {
                Some(Target::Behind(address))
            }
            _ => None,
        }
    }

    pub(crate) fn telegram(&self, movilink_service: u32) -> Telegram {
        let management = FOUR_BYTES | movilink_service as u8;
        Telegram { management, subindex: self.subindex, index: self.index, data: self.value }
    }
}

/// The extended status for a MOVILINK return code: its class and the low byte of its additional
/// code (MOVIPRO pp. 85 and 87).
pub(crate) fn extended_status(return_code: u32) -> u16 {
    let [class, _, _, additional] = return_code.to_be_bytes();
    u16::from_be_bytes([class, additional])
}

/// The return code for an extended status, as far as that holds it.
pub(crate) fn return_code(extended_status: u16) -> u32 {
    let [class, additional] = extended_status.to_be_bytes();
    u32::from_be_bytes([class, 0, 0, additional])
}
