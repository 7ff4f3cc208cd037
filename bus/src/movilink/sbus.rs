//! MOVILINK on the SBus: which CAN identifier means what (Serial Communication manual p. 37-41,
//! IPOSplus manual 17.3.18).

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};
use crate::movilink::parameter;
use crate::{Words, words};

/// The highest unit or group address.
pub const MAX_ADDRESS: u8 = 63;

/// A kind of telegram. The value is its identifier for address 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u16)]
pub enum Kind {
    Output = 3,
    Input = 4,
    SyncOutput = 5,
    GroupOutput = 6,
    Request = 515,
    Response = 516,
    /// A MOVIDRIVE B's second parameter channel (Fieldbus Unit Profile manual p. 40). That 517 is
    /// the request and 519 the response is assumed.
    SecondRequest = 517,
    GroupRequest = 518,
    SecondResponse = 519,
}

impl Kind {
    const ALL: [Self; 9] = [
        Self::Output,
        Self::Input,
        Self::SyncOutput,
        Self::GroupOutput,
        Self::Request,
        Self::Response,
        Self::SecondRequest,
        Self::GroupRequest,
        Self::SecondResponse,
    ];

    pub fn is_answer(self) -> bool {
        matches!(self, Self::Input | Self::Response | Self::SecondResponse)
    }

    /// Whether the address is a group's, not a unit's.
    pub fn is_group(self) -> bool {
        matches!(self, Self::GroupOutput | Self::GroupRequest)
    }
}

/// A CAN identifier that MOVILINK uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identifier {
    kind: Kind,
    address: u8,
}

impl Identifier {
    const ADDRESS_BITS: u16 = (MAX_ADDRESS as u16) << 3;

    /// Makes an identifier. Returns `None` for an address that is too high.
    pub fn new(kind: Kind, address: u8) -> Option<Self> {
        (address <= MAX_ADDRESS).then_some(Self { kind, address })
    }

    /// Decodes a CAN identifier. Returns `None` for one that MOVILINK leaves free.
    #[inline]
    pub fn parse(id: u16) -> Option<Self> {
        let kind = Kind::ALL.into_iter().find(|&kind| kind as u16 == id & !Self::ADDRESS_BITS)?;
        Some(Self { kind, address: ((id & Self::ADDRESS_BITS) >> 3) as u8 })
    }

    pub fn emit(self) -> u16 {
        8 * u16::from(self.address) + self.kind as u16
    }

    pub fn kind(self) -> Kind {
        self.kind
    }

    pub fn address(self) -> u8 {
        self.address
    }

    /// Another kind of telegram for the same address.
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Makes a process data frame. Returns `None` for more than four words.
    pub fn words_frame(self, data: &[u16]) -> Option<Frame> {
        let bytes: ArrayVec<u8, 9> = words::emit(data).take(9).collect();
        Frame::new(Id::Standard(self.emit()), &bytes)
    }

    pub fn parameter_frame(self, telegram: &parameter::Telegram) -> Option<Frame> {
        Frame::new(Id::Standard(self.emit()), &telegram.emit())
    }
}

/// The one to three words of a process data frame. Accepting fewer than three is assumed.
pub fn parse_words(frame: &Frame) -> Option<Words> {
    matches!(frame.data().len(), 2 | 4 | 6).then(|| words::parse(frame.data()))
}

/// The parameter telegram in a frame of eight bytes.
pub fn parse_parameter(frame: &Frame) -> Option<parameter::Telegram> {
    frame.data().try_into().ok().map(parameter::Telegram::parse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_check_values() {
        let kinds = [Kind::Output, Kind::Input, Kind::SyncOutput, Kind::Request, Kind::Response];
        for (address, ids) in [(33, [267, 268, 269, 779, 780]), (7, [59, 60, 61, 571, 572])] {
            for (kind, id) in kinds.into_iter().zip(ids) {
                assert_eq!(Identifier::parse(id), Some(Identifier { kind, address }));
                assert_eq!(Identifier { kind, address }.emit(), id);
            }
        }
    }

    #[test]
    fn free_identifiers_are_not_movilink() {
        for id in [0, 1, 2, 7, 512, 514, 1024 + 3, 2047] {
            assert_eq!(Identifier::parse(id), None, "{id}");
        }
    }

    #[test]
    fn words_go_high_byte_first() {
        let frame = Frame::new(Id::Standard(11), &[0x00, 0x06, 0xF1, 0x5A]).unwrap();
        assert_eq!(parse_words(&frame).unwrap().as_slice(), [0x0006, 0xF15A]);
        assert_eq!(Identifier::parse(11).unwrap().words_frame(&[0x0006, 0xF15A]), Some(frame));
    }
}
