//! CAN as a medium: the time that a frame takes, whose turn it is, and the load.

use arrayvec::ArrayVec;

use crate::can::{Frame, Id};

const CRC_POLYNOMIAL: u16 = 0x4599;
/// CRC delimiter, acknowledge slot and delimiter, end of frame, and the gap before the next.
const TRAILER_BITS: u32 = 13;
const SLOT_MS: u32 = 100;
const SLOTS: usize = 10;

/// Counts the bits of a frame's stuffed part.
#[derive(Default)]
struct Stuffer {
    bits: u32,
    crc: u16,
    level: bool,
    run: u8,
}

impl Stuffer {
    fn push(&mut self, value: u32, width: u32) {
        for level in (0..width).rev().map(|bit| value >> bit & 1 == 1) {
            let carry = (self.crc >> 14 & 1 == 1) != level;
            self.crc = (self.crc << 1 ^ if carry { CRC_POLYNOMIAL } else { 0 }) & 0x7FFF;
            self.run = if level == self.level { self.run + 1 } else { 1 };
            (self.level, self.bits) = (level, self.bits + 1);
            if self.run == 5 {
                (self.level, self.run, self.bits) = (!level, 1, self.bits + 1);
            }
        }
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

/// The most that a standard frame of so many bytes can take.
pub fn most_bits(bytes: u32) -> u32 {
    let stuffed = 34 + 8 * bytes;
    stuffed + (stuffed - 1) / 4 + TRAILER_BITS
}

/// The standard frames that one station wants to send.
#[derive(Debug, Clone, Default)]
pub struct Outbox(ArrayVec<(Frame, bool), 24>);

impl Outbox {
    /// A frame takes the place of one with its identifier that still waits.
    pub fn push(&mut self, frame: Frame) {
        self.add(frame, false);
    }

    /// This frame lets those before it go first, as a sync must.
    pub fn push_behind(&mut self, frame: Frame) {
        self.add(frame, true);
    }

    fn add(&mut self, frame: Frame, is_patient: bool) {
        match self.0.iter_mut().find(|waiting| waiting.0.id() == frame.id()) {
            Some(waiting) => waiting.0 = frame,
            // A controller whose buffers are full loses the frame too.
            None => _ = self.0.try_push((frame, is_patient)),
        }
    }

    /// The identifier with which the station takes part in the next arbitration.
    pub fn bid(&self) -> Option<u16> {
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
    /// The bits of each tenth, the latest last.
    slots: ArrayVec<u32, SLOTS>,
    bits: u32,
    ms: u32,
}

impl Load {
    pub fn add(&mut self, bits: u32) {
        self.bits = self.bits.saturating_add(bits);
    }

    /// Counts a millisecond. True if the load has a new value.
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
    fn the_lowest_identifier_goes_first_unless_it_is_patient() {
        let mut outbox = Outbox::default();
        outbox.push(frame(9, &[1]));
        outbox.push_behind(frame(0, &[]));
        outbox.push(frame(5, &[]));
        outbox.push(frame(9, &[2]));
        let sent: Vec<_> = std::iter::from_fn(|| outbox.take(outbox.bid()?)).collect();
        assert_eq!(sent, [frame(5, &[]), frame(9, &[2]), frame(0, &[])]);
    }
}
