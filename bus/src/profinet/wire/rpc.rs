//! Connectionless DCE RPC, which carries every PROFINET IO service.

use bytes::BufMut;

use super::reader::{Reader, Truncated};

pub(crate) const PORT: u16 = 34964;
/// The port from which a card calls. Any would do.
pub(crate) const CALLER_PORT: u16 = 49153;

/// A UUID, as its text reads.
pub(crate) type Uuid = u128;

pub(crate) const DEVICE_INTERFACE: Uuid = 0xDEA00001_6C97_11D1_8271_00A02442DF7D;
pub(crate) const CONTROLLER_INTERFACE: Uuid = 0xDEA00002_6C97_11D1_8271_00A02442DF7D;
pub(crate) const SUPERVISOR_INTERFACE: Uuid = 0xDEA00003_6C97_11D1_8271_00A02442DF7D;

/// The object that stands for instance 1 of a device.
pub(crate) fn object(vendor_id: u16, device_id: u16) -> Uuid {
    0xDEA00000_6C97_11D1_8271_000100000000 | Uuid::from(device_id) << 16 | Uuid::from(vendor_id)
}

/// The vendor ID and the device ID in an object.
pub(crate) fn identity(object: Uuid) -> (u16, u16) {
    (object as u16, (object >> 16) as u16)
}

// The kinds of packet.
pub(crate) const REQUEST: u8 = 0;
pub(crate) const PING: u8 = 1;
pub(crate) const RESPONSE: u8 = 2;
pub(crate) const FAULT: u8 = 3;
pub(crate) const NO_CALL: u8 = 5;
pub(crate) const REJECT: u8 = 6;
pub(crate) const FRAGMENT_ACK: u8 = 9;

// The flags.
pub(crate) const LAST_FRAGMENT: u8 = 0x02;
pub(crate) const FRAGMENT: u8 = 0x04;
pub(crate) const NO_FRAGMENT_ACK: u8 = 0x08;
pub(crate) const IDEMPOTENT: u8 = 0x20;

// The operations of the PROFINET IO interfaces.
pub(crate) const CONNECT: u16 = 0;
pub(crate) const RELEASE: u16 = 1;
pub(crate) const READ: u16 = 2;
pub(crate) const WRITE: u16 = 3;
pub(crate) const CONTROL: u16 = 4;
pub(crate) const READ_IMPLICIT: u16 = 5;

// Why a call is rejected.
pub(crate) const UNKNOWN_OPERATION: u32 = 0x1C01_0002;
pub(crate) const UNKNOWN_INTERFACE: u32 = 0x1C01_0003;
pub(crate) const PROTOCOL_ERROR: u32 = 0x1C01_000B;

const VERSION: u8 = 4;
const HEADER_BYTES: usize = 80;
/// The body of a packet that fits an Ethernet frame, as a multiple of 8.
const LONGEST_BODY: usize = 1384;
const NO_HINT: u16 = 0xFFFF;

/// The byte order of a packet's header and of its NDR fields. An S7 sends little-endian.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Big = 0x00,
    Little = 0x10,
}

impl Order {
    /// Turns a big-endian number into this order, or back.
    fn turn<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Little {
            bytes.reverse();
        }
        bytes
    }

    /// Only the first three fields of a UUID are numbers.
    fn turn_uuid(self, mut bytes: [u8; 16]) -> [u8; 16] {
        if self == Self::Little {
            bytes[..4].reverse();
            bytes[4..6].reverse();
            bytes[6..8].reverse();
        }
        bytes
    }

    fn u16(self, reader: &mut Reader<'_>) -> Result<u16, Truncated> {
        Ok(u16::from_be_bytes(self.turn(reader.array()?)))
    }

    pub(crate) fn u32(self, reader: &mut Reader<'_>) -> Result<u32, Truncated> {
        Ok(u32::from_be_bytes(self.turn(reader.array()?)))
    }

    fn uuid(self, reader: &mut Reader<'_>) -> Result<Uuid, Truncated> {
        Ok(Uuid::from_be_bytes(self.turn_uuid(reader.array()?)))
    }

    fn put_u16s(self, bytes: &mut Vec<u8>, values: &[u16]) {
        bytes.extend(values.iter().flat_map(|value| self.turn(value.to_be_bytes())));
    }

    pub(crate) fn put_u32s(self, bytes: &mut Vec<u8>, values: &[u32]) {
        bytes.extend(values.iter().flat_map(|value| self.turn(value.to_be_bytes())));
    }

    pub(crate) fn uuid_bytes(self, uuid: Uuid) -> [u8; 16] {
        self.turn_uuid(uuid.to_be_bytes())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) kind: u8,
    pub(crate) flags: u8,
    pub(crate) order: Order,
    pub(crate) object: Uuid,
    pub(crate) interface: Uuid,
    pub(crate) activity: Uuid,
    pub(crate) interface_version: u32,
    pub(crate) sequence: u32,
    pub(crate) operation: u16,
    pub(crate) fragment: u16,
    pub(crate) serial: u16,
}

impl Header {
    /// The header of a call of a PROFINET IO interface.
    pub(crate) fn request(object: Uuid, interface: Uuid, activity: Uuid, operation: u16) -> Self {
        Self {
            kind: REQUEST,
            flags: IDEMPOTENT,
            order: Order::Big,
            object,
            interface,
            activity,
            interface_version: 1,
            sequence: 0,
            operation,
            fragment: 0,
            serial: 0,
        }
    }

    /// Returns the header and the body, or `None` for what is no whole RPC packet.
    pub(crate) fn parse(datagram: &[u8]) -> Option<(Self, &[u8])> {
        Self::read(&mut Reader(datagram.strip_prefix(&[VERSION])?)).ok()
    }

    fn read<'a>(reader: &mut Reader<'a>) -> Result<(Self, &'a [u8]), Truncated> {
        let [kind, flags, _, representation, _, _, serial_high] = reader.array()?;
        let order =
            if representation & Order::Little as u8 == 0 { Order::Big } else { Order::Little };
        let (object, interface) = (order.uuid(reader)?, order.uuid(reader)?);
        let activity = order.uuid(reader)?;
        let _boot_time = reader.u32()?;
        let (interface_version, sequence) = (order.u32(reader)?, order.u32(reader)?);
        let operation = order.u16(reader)?;
        let _hints = reader.u32()?;
        let (length, fragment) = (order.u16(reader)?, order.u16(reader)?);
        let [_authentication, serial_low] = reader.array()?;
        let header = Self {
            kind,
            flags,
            order,
            object,
            interface,
            activity,
            interface_version,
            sequence,
            operation,
            fragment,
            serial: u16::from_be_bytes([serial_high, serial_low]),
        };
        Ok((header, reader.take(length.into())?))
    }

    pub(crate) fn packet(&self, body: &[u8]) -> Vec<u8> {
        let order = self.order;
        let [serial_high, serial_low] = self.serial.to_be_bytes();
        let mut bytes = Vec::with_capacity(HEADER_BYTES + body.len());
        bytes.put_slice(&[VERSION, self.kind, self.flags, 0, order as u8, 0, 0, serial_high]);
        for uuid in [self.object, self.interface, self.activity] {
            bytes.put_slice(&order.uuid_bytes(uuid));
        }
        order.put_u32s(&mut bytes, &[0, self.interface_version, self.sequence]);
        let length = body.len() as u16;
        order.put_u16s(&mut bytes, &[self.operation, NO_HINT, NO_HINT, length, self.fragment]);
        bytes.put_slice(&[0, serial_low]);
        bytes.put_slice(body);
        bytes
    }

    pub(crate) fn is_same_call(&self, other: &Self) -> bool {
        self.activity == other.activity && self.sequence == other.sequence
    }

    /// The header of a packet of this kind that answers the call.
    pub(crate) fn answer(&self, kind: u8) -> Self {
        Self { kind, flags: IDEMPOTENT | NO_FRAGMENT_ACK, fragment: 0, serial: 0, ..*self }
    }

    /// The response to this call: one packet, or several fragments.
    pub(crate) fn response(&self, body: &[u8]) -> Vec<Vec<u8>> {
        let header = self.answer(RESPONSE);
        if body.len() <= LONGEST_BODY {
            return vec![header.packet(body)];
        }
        let last = (body.len() - 1) / LONGEST_BODY;
        let fragment = |(number, part): (usize, &[u8])| {
            let flags = header.flags | FRAGMENT | if number == last { LAST_FRAGMENT } else { 0 };
            Self { flags, fragment: number as u16, serial: number as u16, ..header }.packet(part)
        };
        body.chunks(LONGEST_BODY).enumerate().map(fragment).collect()
    }

    pub(crate) fn reject(&self, reason: u32) -> Vec<u8> {
        self.answer(REJECT).packet(&self.order.turn(reason.to_be_bytes()))
    }

    /// Acknowledges the fragments of this call up to `fragment`.
    pub(crate) fn acknowledge(&self, fragment: u16) -> Vec<u8> {
        const WINDOW: u16 = 2;
        let size = (HEADER_BYTES + LONGEST_BODY) as u32;
        let mut body = vec![0, 0];
        self.order.put_u16s(&mut body, &[WINDOW]);
        self.order.put_u32s(&mut body, &[size, size]);
        self.order.put_u16s(&mut body, &[self.serial, 0]);
        Self { flags: 0, fragment, ..self.answer(FRAGMENT_ACK) }.packet(&body)
    }
}

/// The body of a call or a response: PROFINET's blocks as an NDR array.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arguments<'a> {
    /// In a call, how long the response may be. In a response, its status.
    pub(crate) limit_or_status: u32,
    /// The size of the array, which a response takes from the limit of its call.
    pub(crate) capacity: u32,
    pub(crate) blocks: &'a [u8],
}

impl<'a> Arguments<'a> {
    pub(crate) fn call(blocks: &'a [u8]) -> Self {
        let limit = LONGEST_BODY as u32;
        Self { limit_or_status: limit, capacity: limit, blocks }
    }

    pub(crate) fn parse(order: Order, body: &'a [u8]) -> Result<Self, Truncated> {
        let (arguments, length) = Self::parse_start(order, body)?;
        Ok(Self { blocks: Reader(arguments.blocks).take(length)?, ..arguments })
    }

    /// Reads as much of the blocks as there is, as in the first fragment of a response. Also returns
    /// their whole length.
    pub(crate) fn parse_start(order: Order, body: &'a [u8]) -> Result<(Self, usize), Truncated> {
        let reader = &mut Reader(body);
        let (limit_or_status, length) = (order.u32(reader)?, order.u32(reader)?);
        let capacity = order.u32(reader)?;
        let _offset_and_count: [u8; 8] = reader.array()?;
        Ok((Self { limit_or_status, capacity, blocks: reader.0 }, length as usize))
    }

    pub(crate) fn emit(&self, order: Order) -> Vec<u8> {
        let length = self.blocks.len() as u32;
        let mut body = Vec::with_capacity(5 * size_of::<u32>() + self.blocks.len());
        let fields = [self.limit_or_status, length, self.capacity.max(length), 0, length];
        order.put_u32s(&mut body, &fields);
        body.put_slice(self.blocks);
        body
    }
}
