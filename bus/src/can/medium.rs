//! CAN as a medium: the time that a frame takes, whose turn it is, and the load.

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};

const CRC_POLYNOMIAL: u16 = 0x4599;
const CRC_MASK: u16 = 0x7FFF;
/// After this many bits of one level comes a stuff bit.
const LONGEST_RUN: u8 = 5;
/// The bits after the CRC: its delimiter, the acknowledge slot and delimiter, the end of frame, and
/// the gap before the next frame.
const TRAILER_BITS: u32 = 13;
/// A controller whose buffers are full loses a further frame.
const MAX_WAITING: usize = 24;
const SLOT_MS: u32 = 100;
const SLOTS: usize = 10;

/// A run of bits that have the same level.
#[derive(Clone, Copy, Default)]
struct Run {
    level: bool,
    length: u8,
}

impl Run {
    /// The run after the low `width` bits of `value`, and how many stuff bits they need.
    const fn after(mut self, value: u32, mut width: u32) -> (Self, u8) {
        let mut stuffed = 0;
        while width > 0 {
            width -= 1;
            let level = value >> width & 1 == 1;
            self = Self { level, length: if level == self.level { self.length + 1 } else { 1 } };
            if self.length == LONGEST_RUN {
                self = Self { level: !level, length: 1 };
                stuffed += 1;
            }
        }
        (self, stuffed)
    }
}

const fn crc_after(mut crc: u16, value: u32, mut width: u32) -> u16 {
    while width > 0 {
        width -= 1;
        let carry = (crc >> 14 & 1) as u32 ^ value >> width & 1;
        crc = (crc << 1 ^ if carry == 1 { CRC_POLYNOMIAL } else { 0 }) & CRC_MASK;
    }
    crc
}

/// The result of [`Run::after`] for each byte, indexed by the run's level and length.
static RUNS: [[[(Run, u8); 256]; LONGEST_RUN as usize]; 2] = {
    let mut runs = [[[(Run { level: false, length: 0 }, 0); 256]; LONGEST_RUN as usize]; 2];
    let mut at = 0;
    while at < 2 * 256 * LONGEST_RUN as usize {
        let (length, level, byte) = (at / 512, at / 256 % 2, at % 256);
        let before = Run { level: level == 1, length: length as u8 };
        runs[level][length][byte] = before.after(byte as u32, 8);
        at += 1;
    }
    runs
};

/// The CRC of each byte.
static CRCS: [u16; 256] = {
    let mut crcs = [0; 256];
    let mut byte = 0;
    while byte < crcs.len() {
        crcs[byte] = crc_after(0, byte as u32, 8);
        byte += 1;
    }
    crcs
};

/// Bits of changing level. Before a frame they need no stuff bit, and leave no run for its first.
const LEAD_IN: u64 = 0x5555_5555_5555_5555;

/// Counts the stuff bits of a frame, a byte at a time.
#[derive(Default)]
struct Stuffer {
    stuffed: u32,
    run: Run,
}

impl Stuffer {
    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            let (run, more) =
                RUNS[usize::from(self.run.level)][usize::from(self.run.length)][usize::from(byte)];
            self.run = run;
            self.stuffed += u32::from(more);
        }
    }
}

#[inline]
fn crc_of(crc: u16, bytes: &[u8]) -> u16 {
    let after = |crc: u16, &byte: &u8| crc << 8 ^ CRCS[usize::from((crc >> 7) as u8 ^ byte)];
    bytes.iter().fold(crc, after) & CRC_MASK
}

/// The bit times for which a frame holds the bus, with its stuff bits.
pub fn bit_count(frame: &Frame) -> u32 {
    let control = u64::from(frame.is_remote()) << 6 | u64::from(frame.dlc());
    let (identifier, header_bits) = match frame.id() {
        Id::Standard(id) => (u64::from(id), 19),
        Id::Extended(id) => (u64::from(id >> 18 << 20 | 0b11 << 18 | id & 0x3FFFF), 39),
    };
    let header = identifier << 7 | control;
    // The header is filled up to whole bytes with bits that change neither the CRC nor the stuffing.
    let header_bytes = 8 - (header_bits as usize).div_ceil(8)..;
    let crc = crc_of(crc_of(0, &header.to_be_bytes()[header_bytes.clone()]), frame.data());
    let mut stuffer = Stuffer::default();
    stuffer.push(&(LEAD_IN << header_bits | header).to_be_bytes()[header_bytes]);
    stuffer.push(frame.data());
    stuffer.push(&(crc << 1 | !crc & 1).to_be_bytes());
    header_bits + 8 * frame.data().len() as u32 + 15 + stuffer.stuffed + TRAILER_BITS
}

/// The most bit times that a standard frame of this many bytes can take.
pub fn most_bits(bytes: u32) -> u32 {
    let stuffed = 34 + 8 * bytes;
    stuffed + (stuffed - 1) / 4 + TRAILER_BITS
}

/// The standard frames that one station wants to send.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Outbox(Vec<(Frame, bool)>);

impl Outbox {
    /// Queues a frame. It is assumed to replace a waiting frame with the same identifier.
    pub fn push(&mut self, frame: Frame) {
        self.add(frame, false);
    }

    /// Queues a frame that lets the earlier ones go first, as a sync must.
    pub fn push_behind(&mut self, frame: Frame) {
        self.add(frame, true);
    }

    fn add(&mut self, frame: Frame, goes_last: bool) {
        if let Some(waiting) = self.0.iter_mut().find(|waiting| waiting.0.id() == frame.id()) {
            waiting.0 = frame;
        } else if self.0.len() < MAX_WAITING {
            self.0.reserve_exact(1);
            self.0.push((frame, goes_last));
        }
    }

    /// The identifier with which the station takes part in the next arbitration.
    #[inline]
    pub fn bid(&self) -> Option<u16> {
        match &self.0[..] {
            [] => None,
            [(only, _)] => only.standard_id(),
            _ => self.lowest_ready(),
        }
    }

    fn lowest_ready(&self) -> Option<u16> {
        let ready = self.0.iter().enumerate().filter(|&(at, waiting)| at == 0 || !waiting.1);
        ready.filter_map(|(_, waiting)| waiting.0.standard_id()).min()
    }

    pub fn holds(&self, id: u16) -> bool {
        self.0.iter().any(|waiting| waiting.0.id() == Id::Standard(id))
    }

    pub fn take(&mut self, id: u16) -> Option<Frame> {
        let at = self.0.iter().position(|waiting| waiting.0.id() == Id::Standard(id))?;
        Some(self.0.remove(at).0)
    }
}

/// The share of the last second for which a bus was held.
#[derive(Debug, Clone, Default)]
pub struct Load {
    /// The bits in each tenth of a second, the latest last.
    slots: ArrayVec<u32, SLOTS>,
    bits: u32,
    ms: u32,
}

impl Load {
    pub fn add(&mut self, bits: u32) {
        self.bits = self.bits.saturating_add(bits);
    }

    /// Counts so many milliseconds, and returns how often the load has got a new value.
    #[inline]
    pub fn pass(&mut self, ms: u64) -> u64 {
        let total_ms = u64::from(self.ms) + ms;
        self.ms = (total_ms % u64::from(SLOT_MS)) as u32;
        let slots = total_ms / u64::from(SLOT_MS);
        for _ in 0..slots.min(SLOTS as u64 + 1) {
            if self.slots.is_full() {
                self.slots.remove(0);
            }
            self.slots.push(std::mem::take(&mut self.bits));
        }
        slots
    }

    /// For how many milliseconds the load keeps its value, if no frame comes.
    pub fn steady_ms(&self) -> u64 {
        let is_zero = self.bits == 0 && self.slots.iter().all(|&bits| bits == 0);
        if is_zero { u64::MAX } else { (SLOT_MS - 1 - self.ms).into() }
    }

    pub fn share(&self, bits_per_ms: u32) -> f64 {
        let bits: f64 = self.slots.iter().copied().map(f64::from).sum();
        bits / (self.slots.len().max(1) as f64 * f64::from(SLOT_MS * bits_per_ms))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(id: u16, data: &[u8]) -> Frame {
        Frame::new(Id::Standard(id), data).unwrap()
    }

    #[test]
    fn frames_take_their_stuff_bits_too() {
        // All 34 bits are 0, the CRC's too, so every fifth is followed by a stuff bit.
        assert_eq!(bit_count(&frame(0, &[])), 47 + 6);
        assert_eq!([0, 8].map(most_bits), [55, 135]);
        for byte in 0..=u8::MAX {
            assert!((111..=135).contains(&bit_count(&frame(u16::from(byte) * 8, &[byte; 8]))));
        }
        assert!((131..=160).contains(&bit_count(&Frame::new(Id::Extended(5), &[0; 8]).unwrap())));
    }

    #[test]
    fn the_checksum_is_that_of_can() {
        // The check value in the catalogue of CRC algorithms.
        assert_eq!(crc_of(0, b"123456789"), 0x059E);
    }

    #[test]
    fn the_tables_count_as_single_bits_do() {
        for value in (0..1 << 29).step_by(4099) {
            let data = &u64::from(value).pow(2).to_le_bytes()[..value as usize % 9];
            // Each field as its value and its width, in the order of ISO 11898-1.
            let standard = (Id::Standard(value as u16 & 0x7FF), vec![(value & 0x7FF, 12), (0, 3)]);
            let extended =
                (Id::Extended(value), vec![(value >> 18, 12), (3, 2), (value, 18), (0, 3)]);
            for (id, mut fields) in [standard, extended] {
                fields.push((data.len() as u32, 4));
                fields.extend(data.iter().map(|&byte| (byte.into(), 8)));
                let crc =
                    fields.iter().fold(0, |crc, &(value, width)| crc_after(crc, value, width));
                let (mut run, mut bits) = (Run::default(), TRAILER_BITS);
                for (value, width) in fields.into_iter().chain([(crc.into(), 15)]) {
                    let (next, stuffed) = run.after(value, width);
                    (run, bits) = (next, bits + width + u32::from(stuffed));
                }
                assert_eq!(bit_count(&Frame::new(id, data).unwrap()), bits);
            }
        }
    }

    #[test]
    fn the_lowest_identifier_goes_first_unless_it_goes_last() {
        let mut outbox = Outbox::default();
        outbox.push(frame(9, &[1]));
        outbox.push_behind(frame(0, &[]));
        outbox.push(frame(5, &[]));
        outbox.push(frame(9, &[2]));
        let sent: Vec<_> = std::iter::from_fn(|| outbox.take(outbox.bid()?)).collect();
        assert_eq!(sent, [frame(5, &[]), frame(9, &[2]), frame(0, &[])]);
    }
}
