//! Requests that can only read, for a client of a real drive.

use std::fmt;

use crate::can::Frame;
use crate::movilink::parameter::{Service, Telegram};
use crate::movilink::{rs485, sbus};

/// The services that change nothing: 1 and 4 to 8.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReadService {
    Value,
    Minimum,
    Maximum,
    Default,
    Scaling,
    Attributes,
}

impl ReadService {
    pub(crate) fn service(self) -> Service {
        match self {
            Self::Value => Service::Read,
            Self::Minimum => Service::ReadMinimum,
            Self::Maximum => Service::ReadMaximum,
            Self::Default => Service::ReadDefault,
            Self::Scaling => Service::ReadScaling,
            Self::Attributes => Service::ReadAttributes,
        }
    }
}

impl fmt::Display for ReadService {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Value => "value",
            Self::Minimum => "minimum",
            Self::Maximum => "maximum",
            Self::Default => "default",
            Self::Scaling => "scaling",
            Self::Attributes => "attributes",
        })
    }
}

/// The RS-485 address of one unit, which is never a group's or the broadcast.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct UnitAddress(u8);

impl UnitAddress {
    pub const MAX: u8 = 99;

    pub fn new(address: u8) -> Option<Self> {
        (address <= Self::MAX).then_some(Self(address))
    }
}

/// The two identifiers of one unit's parameter channel on the SBus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SbusChannel {
    request: sbus::Identifier,
    response: sbus::Identifier,
}

impl SbusChannel {
    pub fn first(address: u8) -> Option<Self> {
        let request = sbus::Identifier::new(sbus::Kind::Request, address)?;
        Some(Self { request, response: request.with_kind(sbus::Kind::Response) })
    }

    /// Only a MOVIDRIVE B has it.
    pub fn second(address: u8) -> Option<Self> {
        let request = sbus::Identifier::new(sbus::Kind::SecondRequest, address)?;
        Some(Self { request, response: request.with_kind(sbus::Kind::SecondResponse) })
    }

    pub fn request_id(self) -> u16 {
        self.request.emit()
    }

    pub fn response_id(self) -> u16 {
        self.response.emit()
    }
}

/// A request that has no room for data, for the handshake bit or for a service that writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadRequest {
    service: ReadService,
    index: u16,
    subindex: u8,
}

impl ReadRequest {
    pub fn new(service: ReadService, index: u16, subindex: u8) -> Self {
        Self { service, index, subindex }
    }

    pub(crate) fn service(self) -> ReadService {
        self.service
    }

    pub fn telegram(self) -> Telegram {
        Telegram::request(self.service.service(), self.index, self.subindex, 0)
    }

    /// The acyclic type, which has no process data and does not feed the drive's timeout.
    pub fn rs485_telegram(self, address: UnitAddress) -> rs485::Telegram {
        rs485::Telegram::request(address.0, rs485::Type::ACYCLIC_PARAMETER, self.telegram(), [0; 3])
    }

    pub fn sbus_frame(self, channel: SbusChannel) -> Frame {
        Frame::standard(channel.request_id(), &self.telegram().emit())
    }

    /// The value or the return code, or `None` if the response is to another request.
    pub fn outcome(self, response: &Telegram) -> Option<Result<u32, u32>> {
        let is_answer = (response.index, response.subindex) == (self.index, self.subindex)
            && response.as_request().service() == Ok(self.service.service());
        is_answer.then(|| response.outcome())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The published read of P160 from unit 2, and its reply.
    #[test]
    fn read_on_rs485() {
        let request = ReadRequest::new(ReadService::Value, 8489, 0);
        let bytes = request.rs485_telegram(UnitAddress::new(2).unwrap()).emit();
        assert_eq!(bytes[..], [0x02, 0x02, 0x86, 0x31, 0, 0x21, 0x29, 0, 0, 0, 0, 0xBF]);
        let reply = Telegram::parse([0x31, 0, 0x21, 0x29, 0x00, 0x02, 0x49, 0xF0]);
        assert_eq!(request.outcome(&reply), Some(Ok(150_000)));
        for other in [
            Telegram { management: 0x34, ..reply },
            Telegram { index: 8490, ..reply },
            Telegram { subindex: 1, ..reply },
        ] {
            assert_eq!(request.outcome(&other), None);
        }
    }

    #[test]
    fn groups_have_no_address() {
        assert!((100..=255).all(|address| UnitAddress::new(address).is_none()));
        assert_eq!(SbusChannel::first(64), None);
    }
}
