//! The classic format of libpcap.

use std::io::Read;
use std::sync::Arc;

use pcap_file::DataLink;
use pcap_file::pcap::{PcapParser, PcapTsResolution};

use super::file::{Input, Interface, MAX_PACKET_BYTES, Packet, u32_at};
use crate::Error;
use crate::notes::Notes;

/// Those for microseconds and for nanoseconds.
const MAGIC_NUMBERS: [u32; 2] = [0xA1B2_C3D4, 0xA1B2_3C4D];
const FILE_HEADER_BYTES: usize = 24;
const HEADER_BYTES: usize = 16;
const LENGTH_AT: usize = 8;
/// The bits above these tell whether frames have their checksums.
const LINK_TYPE_BITS: u32 = 0xFFFF;

#[derive(Debug)]
pub(super) struct Pcap {
    parser: PcapParser,
    interface: Arc<Interface>,
}

pub(super) fn is_pcap(head: &[u8]) -> bool {
    MAGIC_NUMBERS.iter().any(|magic| {
        head.starts_with(&magic.to_be_bytes()) || head.starts_with(&magic.to_le_bytes())
    })
}

impl Pcap {
    pub(super) fn new(input: &mut Input<impl Read>) -> Result<Self, Error> {
        input.fill(FILE_HEADER_BYTES)?;
        let Ok((_, parser)) = PcapParser::new(&input.record) else {
            return Err(input.damage("the file ends within its header"));
        };
        let header = parser.header();
        let link = DataLink::from(u32::from(header.datalink) & LINK_TYPE_BITS);
        let interface = Arc::new(Interface { link, name: "".into(), order: header.endianness });
        Ok(Self { parser, interface })
    }

    pub(super) fn next(
        &mut self,
        input: &mut Input<impl Read>,
        notes: &mut Notes,
    ) -> Result<Option<Packet>, Error> {
        input.start_record();
        input.fill(HEADER_BYTES)?;
        let length = u32_at(&input.record, LENGTH_AT, self.interface.order).unwrap_or(0) as usize;
        if length > MAX_PACKET_BYTES {
            return Err(input.damage(format!("a packet claims to have {length} bytes")));
        }
        input.fill(HEADER_BYTES + length)?;
        let Ok((_, raw)) = self.parser.next_raw_packet(&input.record) else {
            input.note_end(notes);
            return Ok(None);
        };
        let per_us = match self.parser.header().ts_resolution {
            PcapTsResolution::MicroSecond => 1,
            PcapTsResolution::NanoSecond => 1000,
        };
        // The format has no other check, so these find a record that starts at the wrong byte.
        let fraction_us = raw.ts_frac / per_us;
        if fraction_us > 1_000_000 || raw.orig_len < raw.incl_len || raw.orig_len == 0 {
            return Err(input.damage("a packet's header has an impossible time or length"));
        }
        let packet = Packet {
            number: input.packets + 1,
            time_us: 1_000_000 * u64::from(raw.ts_sec) + u64::from(fraction_us),
            interface: self.interface.clone(),
            is_cut: raw.incl_len < raw.orig_len,
            bytes: raw.data.into_owned(),
        };
        input.packets += 1;
        Ok(Some(packet))
    }
}
