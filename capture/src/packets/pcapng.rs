//! pcapng.
//!
//! The few fields are read here, because pcap-file refuses a whole file for a resolution finer than
//! 1 ns or for a comment that is not UTF-8.

use std::io::Read;
use std::sync::Arc;

use pcap_file::pcapng::blocks::{
    ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK, INTERFACE_STATISTIC_BLOCK, PACKET_BLOCK,
    SECTION_HEADER_BLOCK, SIMPLE_PACKET_BLOCK,
};
use pcap_file::{DataLink, Endianness};

use super::file::{Input, Interface, MAX_PACKET_BYTES, Packet, u16_at, u32_at};
use crate::Error;
use crate::notes::Notes;

const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;
/// A block's type and length, and then its length again or a section's byte order.
const LEAST_BLOCK_BYTES: usize = 12;
/// Wireshark's limit.
const MAX_BLOCK_BYTES: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;
const MAX_NAME_BYTES: usize = 128;

// The options of an interface, and of its statistics.
const NAME: u16 = 2;
const RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;
const DROPPED: [u16; 2] = [5, 7];
/// Set in a resolution that is a power of 2, and not of 10.
const BINARY: u8 = 0x80;

#[derive(Debug)]
struct Source {
    interface: Arc<Interface>,
    ticks_per_second: u128,
    offset_s: i64,
}

#[derive(Debug)]
pub(super) struct PcapNg {
    order: Endianness,
    /// The interfaces of the present section.
    sources: Vec<Source>,
}

impl Default for PcapNg {
    fn default() -> Self {
        Self { order: Endianness::Little, sources: Vec::new() }
    }
}

pub(super) fn is_pcapng(head: &[u8]) -> bool {
    head.starts_with(&SECTION_HEADER_BLOCK.to_be_bytes())
}

impl PcapNg {
    pub(super) fn next(
        &mut self,
        input: &mut Input<impl Read>,
        notes: &mut Notes,
    ) -> Result<Option<Packet>, Error> {
        while let Some(kind) = self.read_block(input)? {
            let body = &input.record[8..input.record.len() - 4];
            match kind {
                SECTION_HEADER_BLOCK => self.sources.clear(),
                INTERFACE_DESCRIPTION_BLOCK => {
                    let source = self.source(body).filter(|_| self.sources.len() < MAX_INTERFACES);
                    self.sources
                        .push(source.ok_or_else(|| input.damage("an interface is malformed"))?);
                }
                ENHANCED_PACKET_BLOCK | PACKET_BLOCK => {
                    let packet = self.packet(kind, body, input.packets + 1);
                    let packet = packet.map_err(|cause| input.damage(cause))?;
                    input.packets += 1;
                    return Ok(Some(packet));
                }
                SIMPLE_PACKET_BLOCK => {
                    notes.add(input.place(), "passed over a packet without a time");
                    input.packets += 1;
                }
                INTERFACE_STATISTIC_BLOCK if self.has_drops(body) => {
                    notes.add(input.place(), "the capturing program says that it has lost packets");
                }
                _ => {}
            }
        }
        input.note_end(notes);
        Ok(None)
    }

    /// Reads a whole block, and returns its type. `None` at the end of the file.
    fn read_block(&mut self, input: &mut Input<impl Read>) -> Result<Option<u32>, Error> {
        input.start_record();
        if !input.fill(LEAST_BLOCK_BYTES)? {
            return Ok(None);
        }
        if is_pcapng(&input.record) {
            let is_it = |&order: &_| u32_at(&input.record, 8, order) == Some(BYTE_ORDER_MAGIC);
            let order = [Endianness::Little, Endianness::Big].into_iter().find(is_it);
            self.order = order.ok_or_else(|| input.damage("a section names no byte order"))?;
        }
        let length = u32_at(&input.record, 4, self.order).unwrap_or(0) as usize;
        if !(LEAST_BLOCK_BYTES..=MAX_BLOCK_BYTES).contains(&length) || !length.is_multiple_of(4) {
            return Err(input.damage(format!("a block claims to have {length} bytes")));
        }
        if !input.fill(length)? {
            return Ok(None);
        }
        if u32_at(&input.record, length - 4, self.order) != Some(length as u32) {
            return Err(input.damage("the lengths at the start and the end of a block differ"));
        }
        Ok(u32_at(&input.record, 0, self.order))
    }

    /// The codes and values of the options in `bytes`, as far as they are whole.
    fn options<'a>(&self, mut bytes: &'a [u8]) -> impl Iterator<Item = (u16, &'a [u8])> {
        let order = self.order;
        std::iter::from_fn(move || {
            let (code, length) = (u16_at(bytes, 0, order)?, usize::from(u16_at(bytes, 2, order)?));
            let value = bytes.get(4..4 + length)?;
            bytes = bytes.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
            Some((code, value))
        })
    }

    fn source(&self, body: &[u8]) -> Option<Source> {
        let link = DataLink::from(u32::from(u16_at(body, 0, self.order)?));
        let (mut name, mut ticks_per_second, mut offset_s) = (&[][..], 1_000_000, 0);
        for (code, value) in self.options(body.get(8..)?) {
            match code {
                NAME => name = value.get(..MAX_NAME_BYTES).unwrap_or(value),
                RESOLUTION => {
                    let resolution = *value.first()?;
                    let base: u128 = if resolution & BINARY == 0 { 10 } else { 2 };
                    ticks_per_second = base.checked_pow((resolution & !BINARY).into())?;
                }
                TIME_OFFSET if self.order == Endianness::Big => {
                    offset_s = i64::from_be_bytes(*value.first_chunk()?);
                }
                TIME_OFFSET => offset_s = i64::from_le_bytes(*value.first_chunk()?),
                _ => {}
            }
        }
        let name = String::from_utf8_lossy(name).trim_end_matches('\0').into();
        let interface = Arc::new(Interface { link, name, order: self.order });
        Some(Source { interface, ticks_per_second, offset_s })
    }

    fn has_drops(&self, body: &[u8]) -> bool {
        let mut options = self.options(body.get(12..).unwrap_or_default());
        options.any(|(code, count)| DROPPED.contains(&code) && count.iter().any(|&byte| byte != 0))
    }

    fn packet(&self, kind: u32, body: &[u8], number: u64) -> Result<Packet, &'static str> {
        const SHORT: &str = "a packet is longer than its block";
        let field = |at| u32_at(body, at, self.order).ok_or(SHORT);
        let ticks = u128::from(field(4)?) << 32 | u128::from(field(8)?);
        let (length, whole_length) = (field(12)? as usize, field(16)? as usize);
        let bytes = body[20..].get(..length).ok_or(SHORT)?;
        // The obsolete block has a count of lost packets in the other half of this field.
        let id = if kind == PACKET_BLOCK {
            u16_at(body, 0, self.order).ok_or(SHORT)?.into()
        } else {
            field(0)?
        };
        let source = self.sources.get(id as usize).ok_or("a packet is of an unknown interface")?;
        let time_us = (1_000_000 * ticks / source.ticks_per_second).cast_signed()
            + 1_000_000 * i128::from(source.offset_s);
        Ok(Packet {
            number,
            time_us: time_us.try_into().map_err(|_| "a packet has an impossible time")?,
            interface: source.interface.clone(),
            bytes: bytes.get(..MAX_PACKET_BYTES).unwrap_or(bytes).to_vec(),
            is_cut: length < whole_length || length > MAX_PACKET_BYTES,
        })
    }
}
