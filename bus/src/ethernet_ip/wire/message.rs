//! Explicit messages and their replies, and the two services that carry other messages.

use super::fields::{self, Reader, Writer};

pub(crate) mod service {
    pub(crate) const GET_ALL: u8 = 0x01;
    pub(crate) const RESET: u8 = 0x05;
    pub(crate) const MULTIPLE: u8 = 0x0A;
    pub(crate) const GET: u8 = 0x0E;
    pub(crate) const SET: u8 = 0x10;
    pub(crate) const FORWARD_CLOSE: u8 = 0x4E;
    pub(crate) const UNCONNECTED_SEND: u8 = 0x52;
    pub(crate) const FORWARD_OPEN: u8 = 0x54;
    pub(crate) const LARGE_FORWARD_OPEN: u8 = 0x5B;

    pub(crate) fn name(service: u8) -> String {
        let name = match service {
            GET_ALL => "Get_Attributes_All",
            RESET => "Reset",
            MULTIPLE => "Multiple_Service_Packet",
            GET => "Get_Attribute_Single",
            SET => "Set_Attribute_Single",
            _ => return format!("service {service:#04X}"),
        };
        name.to_owned()
    }
}

const REPLY_BIT: u8 = 0x80;

pub(crate) fn is_reply(message: &[u8]) -> bool {
    message.first().is_some_and(|service| service & REPLY_BIT != 0)
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) service: u8,
    pub(crate) path: &'a [u8],
    pub(crate) data: &'a [u8],
}

impl<'a> Request<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        Some(Self { service: reader.u8()?, path: reader.counted_words()?, data: reader.0 })
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        Writer::new().u8(self.service).counted_words(self.path).bytes(self.data).0
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Reply {
    /// That of the request.
    pub(crate) service: u8,
    pub(crate) status: u8,
    pub(crate) extended: Vec<u16>,
    pub(crate) data: Vec<u8>,
}

impl Reply {
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        let [service, _reserved, status] = reader.array()?;
        let extended = fields::words(reader.counted_words()?).collect();
        Some(Self { service: service & !REPLY_BIT, status, extended, data: reader.0.to_vec() })
    }

    pub(crate) fn emit(&self) -> Vec<u8> {
        let extended: Vec<_> = fields::word_bytes(&self.extended).collect();
        let start = Writer::new().u8(self.service | REPLY_BIT).u8(0).u8(self.status);
        start.counted_words(&extended).bytes(&self.data).0
    }
}

/// The data of an Unconnected_Send.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Routed<'a> {
    pub(crate) message: &'a [u8],
    pub(crate) route: &'a [u8],
}

impl<'a> Routed<'a> {
    pub(crate) fn parse(data: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(data);
        let _timeout = reader.u16()?;
        let message = reader.counted_bytes()?;
        let _pad = reader.bytes(message.len() % 2);
        // Some clients leave out an empty route altogether.
        let Some([words, _reserved]) = reader.array() else {
            return Some(Self { message, route: &[] });
        };
        Some(Self { message, route: reader.bytes(2 * usize::from(words))? })
    }
}

/// The messages in a Multiple_Service_Packet or in its reply.
pub(crate) fn parse_multiple(data: &[u8]) -> Option<Vec<&[u8]>> {
    let mut reader = Reader(data);
    let count = usize::from(reader.u16()?);
    let starts = fields::words(reader.bytes(2 * count)?).map(usize::from);
    let bounds: Vec<_> = starts.chain([data.len()]).collect();
    if *bounds.first()? < data.len() - reader.0.len() {
        return None;
    }
    bounds.array_windows().map(|&[start, end]| data.get(start..end)).collect()
}

pub(crate) fn emit_multiple(messages: &[Vec<u8>]) -> Vec<u8> {
    let mut writer = Writer::new().u16(messages.len() as u16);
    let mut start = 2 + 2 * messages.len();
    for message in messages {
        writer = writer.u16(start as u16);
        start += message.len();
    }
    writer.bytes(&messages.concat()).0
}
