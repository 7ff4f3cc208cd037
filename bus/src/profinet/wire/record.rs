//! The headers of the services Read and Write, which reach a device's records.

use bytes::BufMut;

use super::block;
use super::ethernet::put_words;
use super::reader::{Reader, Truncated};
use super::rpc::Uuid;

const WRITE_HEADER: u16 = 0x0008;
const READ_HEADER: u16 = 0x0009;
pub(crate) const HEADER_BYTES: usize = 64;

/// The index of a write whose data are several writes.
pub(crate) const MULTIPLE_WRITE: u16 = 0xE040;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct RecordHeader {
    pub(crate) sequence: u16,
    pub(crate) ar: Uuid,
    pub(crate) api: u32,
    pub(crate) slot: u16,
    pub(crate) subslot: u16,
    pub(crate) index: u16,
    /// The length of the data that follow. In a read request, the most that the client takes.
    pub(crate) length: u32,
}

impl RecordHeader {
    pub(crate) fn take(reader: &mut Reader<'_>) -> Result<Self, Truncated> {
        let (_, mut content) = block::take(&mut Reader(reader.take(HEADER_BYTES)?))?;
        let (sequence, ar) = (content.u16()?, Uuid::from_be_bytes(content.array()?));
        let (api, slot, subslot) = (content.u32()?, content.u16()?, content.u16()?);
        let _padding = content.u16()?;
        Ok(Self { sequence, ar, api, slot, subslot, index: content.u16()?, length: content.u32()? })
    }

    /// Takes a header and the data behind it.
    pub(crate) fn take_with_data<'a>(
        reader: &mut Reader<'a>,
    ) -> Result<(Self, &'a [u8]), Truncated> {
        let header = Self::take(reader)?;
        let data = reader.take(header.length as usize)?;
        reader.skip_padding(data.len(), 4);
        Ok((header, data))
    }

    pub(crate) fn read_request(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes, READ_HEADER, 0);
        bytes
    }

    pub(crate) fn write_request(&self, data: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        Self { length: data.len() as u32, ..*self }.put(&mut bytes, WRITE_HEADER, 0);
        bytes.put_slice(data);
        bytes
    }

    pub(crate) fn put_read_response(&self, bytes: &mut Vec<u8>, data: &[u8]) {
        Self { length: data.len() as u32, ..*self }.put(bytes, READ_HEADER | block::RESPONSE, 0);
        bytes.put_slice(data);
    }

    pub(crate) fn put_write_response(&self, bytes: &mut Vec<u8>, status: u32) {
        self.put(bytes, WRITE_HEADER | block::RESPONSE, status);
    }

    /// A request has zeros in the place of the status.
    fn put(&self, bytes: &mut Vec<u8>, kind: u16, status: u32) {
        block::put(bytes, kind, |bytes| {
            bytes.put_u16(self.sequence);
            bytes.put_u128(self.ar);
            bytes.put_u32(self.api);
            put_words(bytes, &[self.slot, self.subslot, 0, self.index]);
            bytes.put_u32(self.length);
            // Two additional values, which are not used.
            bytes.put_u32(0);
            bytes.put_u32(status);
            bytes.put_bytes(0, 16);
        });
    }
}

/// The writes within the data of a MultipleWrite.
pub(crate) fn writes(data: &[u8]) -> Result<Vec<(RecordHeader, &[u8])>, Truncated> {
    let mut reader = Reader(data);
    let mut writes = Vec::new();
    while !reader.is_empty() {
        writes.push(RecordHeader::take_with_data(&mut reader)?);
    }
    Ok(writes)
}
