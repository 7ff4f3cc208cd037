//! What pcap and pcapng share: packets, interfaces, and reading records of a bounded length.

use std::io::Read;
use std::sync::Arc;

use pcap_file::{DataLink, Endianness};

use crate::notes::Notes;
use crate::{Error, Place};

/// libpcap's longest snap length. A longer packet shows a damaged file.
pub(super) const MAX_PACKET_BYTES: usize = 262_144;

#[derive(Debug)]
pub(super) struct Interface {
    pub(super) link: DataLink,
    /// Empty where the file has none.
    pub(super) name: Arc<str>,
    /// That of the file, and so of the computer that has captured.
    pub(super) order: Endianness,
}

#[derive(Debug)]
pub(super) struct Packet {
    pub(super) number: u64,
    pub(super) time_us: u64,
    pub(super) interface: Arc<Interface>,
    pub(super) bytes: Vec<u8>,
    pub(super) is_cut: bool,
}

/// The number at `at`, or `None` beyond the end.
pub(super) fn u32_at(bytes: &[u8], at: usize, order: Endianness) -> Option<u32> {
    let field = *bytes.get(at..)?.first_chunk()?;
    Some(if order == Endianness::Big {
        u32::from_be_bytes(field)
    } else {
        u32::from_le_bytes(field)
    })
}

pub(super) fn u16_at(bytes: &[u8], at: usize, order: Endianness) -> Option<u16> {
    let field = *bytes.get(at..)?.first_chunk()?;
    Some(if order == Endianness::Big {
        u16::from_be_bytes(field)
    } else {
        u16::from_le_bytes(field)
    })
}

/// A file that is read one record at a time.
#[derive(Debug)]
pub(super) struct Input<R> {
    input: R,
    /// As much of the present record as has been read.
    pub(super) record: Vec<u8>,
    /// Where that record starts.
    offset: u64,
    /// How many packets have come before it.
    pub(super) packets: u64,
}

impl<R: Read> Input<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, record: Vec::new(), offset: 0, packets: 0 }
    }

    pub(super) fn start_record(&mut self) {
        self.offset += self.record.len() as u64;
        self.record.clear();
    }

    /// Reads on until the record has this length. Returns whether the file has held as much.
    pub(super) fn fill(&mut self, length: usize) -> Result<bool, Error> {
        let missing = length.saturating_sub(self.record.len());
        self.input.by_ref().take(missing as u64).read_to_end(&mut self.record)?;
        Ok(self.record.len() >= length)
    }

    /// Tells of a record within which the file has ended.
    pub(super) fn note_end(&self, notes: &mut Notes) {
        if !self.record.is_empty() {
            let text = format!(
                "the file ends within its last record, as when a capture is killed; {} bytes from \
                 byte {} on are passed over",
                self.record.len(),
                self.offset
            );
            notes.add(self.place(), &text);
        }
    }

    pub(super) fn place(&self) -> Place {
        Place::Packet(self.packets + 1)
    }

    pub(super) fn damage(&self, cause: impl Into<String>) -> Error {
        let remedy = match self.packets {
            0 => "the file is damaged; copy or capture it again".to_owned(),
            count => format!(
                "the file is damaged; keep its sound part with `editcap -r IN OUT 1-{count}`"
            ),
        };
        Error::Damaged {
            place: self.place(),
            offset: Some(self.offset),
            cause: cause.into(),
            remedy,
        }
    }
}
