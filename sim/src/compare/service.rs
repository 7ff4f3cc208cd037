//! A drive's answer to a parameter service, on any bus.

use vdrive_bus::can::{Frame, Id};
use vdrive_bus::canopen::{self, Function};
use vdrive_bus::device::{Legend, Target};
use vdrive_bus::movilink::parameter::{Service, Telegram};

use super::assumptions::{self, Assumption};

/// The top bits of an SDO response's first byte, and their values (CiA 301).
const SDO_COMMAND: u8 = 0xE0;
const SDO_UPLOAD: u8 = 0x40;
const SDO_DOWNLOAD: u8 = 0x60;
const SDO_ABORT: u8 = 0x80;
const SDO_EXPEDITED: u8 = 0x02;
/// The objects PI1 to PI10.
const SDO_INPUTS: std::ops::RangeInclusive<u16> = 0x3E1C..=0x3E25;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Movilink(Telegram),
    /// It is part of a cyclic RS-485 telegram, and so comes again until the next service.
    Repeated(Telegram),
    /// A card has found no drive for this request.
    NoRoute(Telegram),
    Sdo([u8; 8]),
}

/// What an answer has in common with any other to the same request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Subject {
    service: Option<Service>,
    pub(super) index: u16,
    subindex: u8,
}

impl Answer {
    pub(super) fn subject(&self) -> Subject {
        match *self {
            Self::Movilink(it) | Self::Repeated(it) | Self::NoRoute(it) => Subject {
                service: it.as_request().service().ok(),
                index: it.index,
                subindex: it.subindex,
            },
            Self::Sdo([command, low, high, subindex, ..]) => {
                let is_segment =
                    ![SDO_UPLOAD, SDO_DOWNLOAD, SDO_ABORT].contains(&(command & SDO_COMMAND));
                let (index, subindex) =
                    if is_segment { (0, 0) } else { (u16::from_le_bytes([low, high]), subindex) };
                Subject { service: None, index, subindex }
            }
        }
    }

    /// The value that a read has given.
    pub(super) fn value_read(&self) -> Option<i32> {
        match *self {
            Self::Movilink(it) | Self::Repeated(it) if it.service() == Ok(Service::Read) => {
                Some(it.data.cast_signed())
            }
            Self::Sdo([command, _, _, _, data @ ..]) => {
                let is_read = command & (SDO_COMMAND | SDO_EXPEDITED) == SDO_UPLOAD | SDO_EXPEDITED;
                is_read.then(|| i32::from_le_bytes(data))
            }
            _ => None,
        }
    }

    /// Whether it is a read of a PI word by SDO, which has no history to be compared with.
    pub(super) fn is_input_object(&self) -> bool {
        matches!(self, Self::Sdo(_)) && SDO_INPUTS.contains(&self.subject().index)
    }

    /// The request behind a write that has succeeded.
    pub(super) fn written(&self) -> Option<Telegram> {
        let (Self::Movilink(it) | Self::Repeated(it)) = *self else { return None };
        it.service().is_ok_and(Service::is_write).then(|| it.with_handshake(false))
    }

    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        match (*self, *other) {
            (
                Self::Movilink(one) | Self::Repeated(one),
                Self::Movilink(other) | Self::Repeated(other),
            ) => one.outcome() == other.outcome(),
            (Self::NoRoute(_), Self::NoRoute(_)) => true,
            _ => self == other,
        }
    }

    pub(super) fn text(&self, legend: &dyn Legend) -> String {
        match self {
            Self::Movilink(it) | Self::Repeated(it) => legend.service(Target::Own, it, true),
            Self::NoRoute(it) => format!("{}: no answer", legend.service(Target::Own, it, false)),
            Self::Sdo(bytes) => {
                let function = Function::SdoResponse;
                let frame = Frame::new(Id::Standard(function.id(1)), bytes);
                frame.map_or(String::new(), |it| canopen::describe_foreign(function, &it, legend))
            }
        }
    }

    /// The entry that may explain why the rig gives another answer.
    pub(super) fn assumption(&self, simulated: &Self) -> &'static Assumption {
        let is_write = self.subject().service.is_some_and(Service::is_write);
        match (self.written(), simulated.written()) {
            (Some(_), Some(_)) => &assumptions::WRITE,
            (None, None) if is_write => &assumptions::REFUSALS,
            _ if matches!(self, Self::Sdo(_)) => &assumptions::DICTIONARY,
            _ => &assumptions::PARAMETERS,
        }
    }
}
