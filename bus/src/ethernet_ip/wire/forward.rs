//! The Connection Manager's services, which open and close connections.

use super::fields::{Reader, Writer};

/// One tick of 1024 ms, 5 ticks: how long a router may hold the request.
const ROUTING_TIMEOUT: [u8; 2] = [0x0A, 0x05];
pub(crate) const MAX_MULTIPLIER: u8 = 7;

/// What names a connection: the originator's numbers for it and for itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Triad {
    pub(crate) connection_serial: u16,
    pub(crate) vendor: u16,
    pub(crate) originator_serial: u32,
}

impl Triad {
    pub(crate) fn parse(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            connection_serial: reader.u16()?,
            vendor: reader.u16()?,
            originator_serial: reader.u32()?,
        })
    }

    fn emit(self) -> Vec<u8> {
        Writer::new().u16(self.connection_serial).u16(self.vendor).u32(self.originator_serial).0
    }

    /// The data of a refusal, and of the reply to a Forward_Close.
    pub(crate) fn emit_reply(self) -> Vec<u8> {
        Writer(self.emit()).u16(0).0
    }

    pub(crate) fn parse_close(data: &[u8]) -> Option<Self> {
        Self::parse(&mut Reader(data.get(ROUTING_TIMEOUT.len()..)?))
    }

    pub(crate) fn path_of_close(data: &[u8]) -> Option<&[u8]> {
        let mut reader = Reader(data.get(ROUTING_TIMEOUT.len()..)?);
        Self::parse(&mut reader)?;
        let [words, _reserved] = reader.array()?;
        reader.bytes(2 * usize::from(words))
    }

    pub(crate) fn emit_close(self, path: &[u8]) -> Vec<u8> {
        let start = Writer::new().bytes(&ROUTING_TIMEOUT).bytes(&self.emit());
        start.u8((path.len() / 2) as u8).u8(0).bytes(path).0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ConnectionType {
    Null = 0,
    Multicast = 1,
    PointToPoint = 2,
    Reserved = 3,
}

/// One direction of a connection.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Leg {
    pub(crate) id: u32,
    pub(crate) rpi_us: u32,
    pub(crate) size: u16,
    pub(crate) kind: ConnectionType,
    pub(crate) is_variable: bool,
    pub(crate) has_redundant_owner: bool,
}

impl Leg {
    const SIZE_BITS: u16 = 0x01FF;
    const VARIABLE: u16 = 0x0200;
    const TYPE_SHIFT: u16 = 13;
    const REDUNDANT_OWNER: u16 = 0x8000;

    fn parse(reader: &mut Reader<'_>, id: u32, is_large: bool) -> Option<Self> {
        use ConnectionType::*;
        let rpi_us = reader.u32()?;
        let first = reader.u16()?;
        let size = if is_large { first } else { first & Self::SIZE_BITS };
        let flags = if is_large { reader.u16()? } else { first };
        let kind = match flags >> Self::TYPE_SHIFT & 3 {
            0 => Null,
            1 => Multicast,
            2 => PointToPoint,
            _ => Reserved,
        };
        let is_variable = flags & Self::VARIABLE != 0;
        let has_redundant_owner = flags & Self::REDUNDANT_OWNER != 0;
        Some(Self { id, rpi_us, size, kind, is_variable, has_redundant_owner })
    }

    /// A point-to-point leg of a fixed size.
    pub(crate) fn fixed(id: u32, rpi_us: u32, size: usize) -> Self {
        let (size, kind) = (size as u16, ConnectionType::PointToPoint);
        Self { id, rpi_us, size, kind, is_variable: false, has_redundant_owner: false }
    }

    fn emit(self, is_large: bool) -> Vec<u8> {
        let start = Writer::new().u32(self.rpi_us);
        let flags = (self.kind as u16) << Self::TYPE_SHIFT;
        if is_large { start.u16(self.size).u16(flags).0 } else { start.u16(self.size | flags).0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ForwardOpen<'a> {
    pub(crate) triad: Triad,
    /// The timeout is the output RPI times 4, doubled so many times.
    pub(crate) multiplier: u8,
    /// From the originator to the card (O->T).
    pub(crate) output: Leg,
    /// From the card to the originator (T->O).
    pub(crate) input: Leg,
    /// The class in bits 0-3, the trigger in bits 4-6, and whether the card is a server in bit 7.
    pub(crate) transport: u8,
    pub(crate) path: &'a [u8],
}

impl<'a> ForwardOpen<'a> {
    pub(crate) const CYCLIC_CLASS: u8 = 1;
    pub(crate) const EXPLICIT_CLASS: u8 = 3;

    /// Also returns the bytes behind the path.
    pub(crate) fn parse(data: &'a [u8], is_large: bool) -> Option<(Self, &'a [u8])> {
        let mut reader = Reader(data.get(ROUTING_TIMEOUT.len()..)?);
        let (output_id, input_id) = (reader.u32()?, reader.u32()?);
        let triad = Triad::parse(&mut reader)?;
        let [multiplier, _, _, _] = reader.array()?;
        let output = Leg::parse(&mut reader, output_id, is_large)?;
        let input = Leg::parse(&mut reader, input_id, is_large)?;
        let (transport, path) = (reader.u8()?, reader.counted_words()?);
        Some((Self { triad, multiplier, output, input, transport, path }, reader.0))
    }

    /// Whether its sizes need a Large_Forward_Open.
    pub(crate) fn is_large(&self) -> bool {
        self.output.size.max(self.input.size) > Leg::SIZE_BITS
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        let ids = Writer::new().bytes(&ROUTING_TIMEOUT).u32(self.output.id).u32(self.input.id);
        let start = ids.bytes(&self.triad.emit()).u32(self.multiplier.into());
        let legs = [self.output, self.input].map(|leg| leg.emit(self.is_large())).concat();
        start.bytes(&legs).u8(self.transport).counted_words(self.path).0
    }

    /// The data of the reply, once the ids and the intervals are those that the card has chosen.
    pub(crate) fn emit_reply(&self) -> Vec<u8> {
        let ids = Writer::new().u32(self.output.id).u32(self.input.id);
        ids.bytes(&self.triad.emit()).u32(self.output.rpi_us).u32(self.input.rpi_us).u16(0).0
    }

    pub(crate) fn class(&self) -> u8 {
        self.transport & 0x0F
    }

    pub(crate) fn has_cyclic_trigger(&self) -> bool {
        self.transport & 0x70 == 0
    }

    pub(crate) fn is_to_server(&self) -> bool {
        self.transport & 0x80 != 0
    }

    /// A null Forward_Open opens nothing: it looks for the device, or configures it.
    pub(crate) fn is_null(&self) -> bool {
        self.output.kind == ConnectionType::Null && self.input.kind == ConnectionType::Null
    }

    /// Rounded up to whole cycles.
    pub(crate) fn timeout_ms(&self) -> u32 {
        let factor = 4 << self.multiplier.min(MAX_MULTIPLIER);
        let ms = (u64::from(self.output.rpi_us) * factor).div_ceil(1000);
        u32::try_from(ms).unwrap_or(u32::MAX)
    }
}
