//! The header of every packet on port 44818, and the list of items that follows it.

use std::net::SocketAddrV4;

use super::fields::{Reader, Writer};

const HEADER_BYTES: usize = 24;
/// The most data behind a header: the largest explicit connection, with room for its items.
const MAX_DATA_BYTES: usize = 4096;
pub(crate) const VERSION: u16 = 1;
const AF_INET: u16 = 2;

pub(crate) mod command {
    pub(crate) const NOP: u16 = 0x00;
    pub(crate) const LIST_SERVICES: u16 = 0x04;
    pub(crate) const LIST_IDENTITY: u16 = 0x63;
    pub(crate) const LIST_INTERFACES: u16 = 0x64;
    pub(crate) const REGISTER_SESSION: u16 = 0x65;
    pub(crate) const UNREGISTER_SESSION: u16 = 0x66;
    pub(crate) const SEND_RR_DATA: u16 = 0x6F;
    pub(crate) const SEND_UNIT_DATA: u16 = 0x70;

    pub(crate) fn name(command: u16) -> String {
        let name = match command {
            NOP => "NOP",
            LIST_SERVICES => "ListServices",
            LIST_IDENTITY => "ListIdentity",
            LIST_INTERFACES => "ListInterfaces",
            REGISTER_SESSION => "RegisterSession",
            UNREGISTER_SESSION => "UnRegisterSession",
            SEND_RR_DATA => "SendRRData",
            SEND_UNIT_DATA => "SendUnitData",
            _ => return format!("command {command:#06X}"),
        };
        name.to_owned()
    }
}

/// The types of items.
pub(crate) mod item {
    pub(crate) const NULL_ADDRESS: u16 = 0x0000;
    pub(crate) const IDENTITY: u16 = 0x000C;
    pub(crate) const CONNECTED_ADDRESS: u16 = 0x00A1;
    pub(crate) const CONNECTED_DATA: u16 = 0x00B1;
    pub(crate) const UNCONNECTED_DATA: u16 = 0x00B2;
    pub(crate) const SERVICE: u16 = 0x0100;
    pub(crate) const OUTPUT_SOCKET: u16 = 0x8000;
    pub(crate) const INPUT_SOCKET: u16 = 0x8001;
    pub(crate) const SEQUENCED_ADDRESS: u16 = 0x8002;
}

/// The status of a header that refuses a command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum HeaderStatus {
    InvalidCommand = 0x01,
    NoMemory = 0x02,
    IncorrectData = 0x03,
    InvalidSession = 0x64,
    InvalidLength = 0x65,
    UnsupportedVersion = 0x69,
}

/// The length of the packet at the start of a stream, once all of it is there.
pub(crate) fn packet_length(stream: &[u8]) -> Result<Option<usize>, String> {
    let &[_, _, low, high, ..] = stream else { return Ok(None) };
    let length = usize::from(u16::from_le_bytes([low, high]));
    if length > MAX_DATA_BYTES {
        return Err(format!(
            "this is no EtherNet/IP: its header announces {length} bytes, and a card takes at most \
             {MAX_DATA_BYTES}"
        ));
    }
    Ok(Some(HEADER_BYTES + length).filter(|&whole| whole <= stream.len()))
}

/// Whether a stream starts with the header of a session's command, by which EtherNet/IP is told from
/// other bytes. `None` while they are too few to tell.
pub(crate) fn starts_message(stream: &[u8]) -> Option<bool> {
    let mut reader = Reader(stream);
    let command = reader.u16()?;
    if ![command::REGISTER_SESSION, command::SEND_RR_DATA, command::SEND_UNIT_DATA]
        .contains(&command)
    {
        return Some(false);
    }
    let (length, _session, status) = (reader.u16()?, reader.u32()?, reader.u32()?);
    let (_context, options, first) = (reader.bytes(8)?, reader.u32()?, reader.u32()?);
    // A registration starts with its version, and a message with the interface handle 0.
    let expected = if command == command::REGISTER_SESSION { VERSION.into() } else { 0 };
    let fits = (4..=MAX_DATA_BYTES).contains(&length.into());
    Some(fits && status == 0 && options == 0 && first == expected)
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Encapsulated<'a> {
    pub(crate) command: u16,
    pub(crate) session: u32,
    pub(crate) status: u32,
    /// The client's own bytes, which the answer repeats.
    pub(crate) context: [u8; 8],
    pub(crate) options: u32,
    pub(crate) data: &'a [u8],
}

impl<'a> Encapsulated<'a> {
    /// `None` unless `bytes` are exactly one packet.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        if packet_length(bytes) != Ok(Some(bytes.len())) {
            return None;
        }
        let mut reader = Reader(bytes);
        let command = reader.u16()?;
        let _length = reader.u16()?;
        Some(Self {
            command,
            session: reader.u32()?,
            status: reader.u32()?,
            context: reader.array()?,
            options: reader.u32()?,
            data: reader.0,
        })
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        let start = Writer::new().u16(self.command).u16(self.data.len() as u16).u32(self.session);
        start.u32(self.status).bytes(&self.context).u32(self.options).bytes(self.data).0
    }

    pub(crate) fn answer(&self, data: &[u8]) -> Vec<u8> {
        Encapsulated { data, ..*self }.emit()
    }
}

pub(crate) fn emit_items(items: &[(u16, &[u8])]) -> Vec<u8> {
    let count = Writer::new().u16(items.len() as u16);
    items.iter().fold(count, |writer, &(kind, data)| writer.u16(kind).counted_bytes(data)).0
}

/// A socket address, which alone is big-endian.
pub(crate) fn emit_socket(address: SocketAddrV4) -> Vec<u8> {
    let start = Writer::new().bytes(&AF_INET.to_be_bytes()).bytes(&address.port().to_be_bytes());
    start.bytes(&address.ip().octets()).bytes(&[0; 8]).0
}

fn parse_socket(bytes: &[u8]) -> Option<SocketAddrV4> {
    let [_, _, high, low, a, b, c, d, ..] = <[u8; 16]>::try_from(bytes).ok()?;
    Some(SocketAddrV4::new([a, b, c, d].into(), u16::from_be_bytes([high, low])))
}

/// What tells a connected explicit message from an unconnected one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Connected {
    pub(crate) id: u32,
    pub(crate) count: u16,
}

/// The data of SendRRData or SendUnitData: one explicit message or its reply.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Envelope<'a> {
    pub(crate) connected: Option<Connected>,
    pub(crate) message: &'a [u8],
    /// Where the cyclic data of a Forward_Open are to go, in each direction.
    pub(crate) output_socket: Option<SocketAddrV4>,
    pub(crate) input_socket: Option<SocketAddrV4>,
}

impl<'a> Envelope<'a> {
    pub(crate) fn parse(data: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(data);
        let _interface = reader.u32().filter(|&handle| handle == 0)?;
        let _timeout = reader.u16()?;
        let further_items = reader.u16()?.checked_sub(2)?;
        let mut next_item = || Some((reader.u16()?, reader.counted_bytes()?));
        let mut envelope = match (next_item()?, next_item()?) {
            ((item::NULL_ADDRESS, []), (item::UNCONNECTED_DATA, message)) => {
                Self { message, ..Self::default() }
            }
            ((item::CONNECTED_ADDRESS, id), (item::CONNECTED_DATA, data)) => {
                let mut data = Reader(data);
                let id = u32::from_le_bytes(id.try_into().ok()?);
                let connected = Some(Connected { id, count: data.u16()? });
                Self { connected, message: data.0, ..Self::default() }
            }
            _ => return None,
        };
        for _ in 0..further_items {
            match next_item()? {
                (item::OUTPUT_SOCKET, data) => envelope.output_socket = Some(parse_socket(data)?),
                (item::INPUT_SOCKET, data) => envelope.input_socket = Some(parse_socket(data)?),
                _ => {}
            }
        }
        Some(envelope)
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        let mut items = match self.connected {
            None => vec![
                (item::NULL_ADDRESS, Vec::new()),
                (item::UNCONNECTED_DATA, self.message.to_vec()),
            ],
            Some(Connected { id, count }) => vec![
                (item::CONNECTED_ADDRESS, Writer::new().u32(id).0),
                (item::CONNECTED_DATA, Writer::new().u16(count).bytes(self.message).0),
            ],
        };
        items.extend(self.output_socket.map(|it| (item::OUTPUT_SOCKET, emit_socket(it))));
        items.extend(self.input_socket.map(|it| (item::INPUT_SOCKET, emit_socket(it))));
        let items: Vec<_> = items.iter().map(|(kind, data)| (*kind, data.as_slice())).collect();
        // The interface handle and the timeout are 0 for CIP.
        Writer::new().u32(0).u16(0).bytes(&emit_items(&items)).0
    }
}
