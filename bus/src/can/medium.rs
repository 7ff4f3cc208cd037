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

/// Counts the bits of a frame's stuffed part.
#[derive(Default)]
struct Stuffer {
    bits: u32,
    crc: u16,
    run: Run,
}

impl Stuffer {
    /// Adds the low `width` bits of `value`. It goes bit by bit until whole bytes are left, and
    /// then by the tables.
    #[inline]
    fn push(&mut self, value: u32, width: u32) {
        let (odd, bytes) = (width % 8, width / 8);
        let (mut run, mut stuffed) = self.run.after(value >> (8 * bytes), odd);
        self.crc = crc_after(self.crc, value >> (8 * bytes), odd);
        for byte in (0..bytes).rev().map(|at| usize::from((value >> (8 * at)) as u8)) {
            let (next, more) = RUNS[usize::from(run.level)][usize::from(run.length)][byte];
            run = next;
            stuffed += more;
            self.crc = (self.crc << 8 ^ CRCS[usize::from(self.crc >> 7) ^ byte]) & CRC_MASK;
        }
        self.run = run;
        self.bits += width + u32::from(stuffed);
    }
}

/// The bit times for which a frame holds the bus, with its stuff bits.
pub fn bit_count(frame: &Frame) -> u32 {
    let (mut stuffer, remote) = (Stuffer::default(), u32::from(frame.is_remote()));
    match frame.id() {
        Id::Standard(id) => stuffer.push(u32::from(id) << 3 | remote << 2, 15),
        Id::Extended(id) => {
            stuffer.push(id >> 18 << 2 | 0b11, 14);
            stuffer.push(id << 3 | remote << 2, 21);
        }
    }
    stuffer.push(frame.dlc().into(), 4);
    frame.data().iter().for_each(|&byte| stuffer.push(byte.into(), 8));
    stuffer.push(stuffer.crc.into(), 15);
    stuffer.bits + TRAILER_BITS
}

/// The most bit times that a standard frame of this many bytes can take.
pub fn most_bits(bytes: u32) -> u32 {
    let stuffed = 34 + 8 * bytes;
    stuffed + (stuffed - 1) / 4 + TRAILER_BITS
}

/// The standard frames that one station wants to send.
#[derive(Debug, Clone, Default)]
pub struct Outbox(ArrayVec<(Frame, bool), 24>);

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
        match self.0.iter_mut().find(|waiting| waiting.0.id() == frame.id()) {
            Some(waiting) => waiting.0 = frame,
            // A controller whose buffers are full loses the frame too.
            None => _ = self.0.try_push((frame, goes_last)),
        }
    }

    /// The identifier with which the station takes part in the next arbitration.
    #[inline]
    pub fn bid(&self) -> Option<u16> {
        if let [(only, _)] = &self.0[..] {
            return only.standard_id();
        }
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

    /// Counts a millisecond. Returns true if the load has a new value.
    pub fn tick(&mut self) -> bool {
        self.ms = (self.ms + 1) % SLOT_MS;
        if self.ms == 0 {
            if self.slots.is_full() {
                self.slots.remove(0);
            }
            self.slots.push(std::mem::take(&mut self.bits));
        }
        self.ms == 0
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
        let mut stuffer = Stuffer::default();
        b"123456789".iter().for_each(|&byte| stuffer.push(byte.into(), 8));
        assert_eq!(stuffer.crc, 0x059E);
    }

    #[test]
    fn the_tables_count_as_single_bits_do() {
        for value in (0..1 << 19).step_by(7) {
            let (mut whole, mut single) = (Stuffer::default(), Stuffer::default());
            whole.push(value, 19);
            (0..19).rev().for_each(|bit| single.push(value >> bit, 1));
            assert_eq!((whole.bits, whole.crc), (single.bits, single.crc));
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
