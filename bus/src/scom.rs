//! SCOM: one or two variables in a plain CAN frame (IPOSplus manual 17.3.18).

use crate::can::{Frame, Id};

const INTEL: i32 = 0x100;

/// The length and byte order of an object.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    length: u8,
    is_intel: bool,
}

impl Format {
    /// Parses an object's member `Format`. Returns `None` for a wrong length or a reserved bit.
    pub fn parse(word: i32) -> Option<Self> {
        let length = u8::try_from(word & !INTEL).ok().filter(|&length| length <= 8)?;
        Some(Self { length, is_intel: word & INTEL != 0 })
    }

    pub fn length(self) -> u8 {
        self.length
    }

    /// The number of variables that the object takes.
    pub fn variables(self) -> usize {
        usize::from(self.length).div_ceil(4)
    }

    /// Makes the object's frame. The two variables are one number of 64 bits (Serial Communication
    /// manual p. 59-61). An object of fewer than 8 bytes is assumed to send its low bytes.
    pub fn emit(self, id: u16, [low, high]: [i32; 2]) -> Option<Frame> {
        let mut bytes = (u64::from(high as u32) << 32 | u64::from(low as u32)).to_le_bytes();
        let data = &mut bytes[..usize::from(self.length)];
        if !self.is_intel {
            data.reverse();
        }
        Frame::new(Id::Standard(id), data)
    }

    /// The two variables in a frame, or `None` if the frame has another length.
    pub fn values(self, frame: &Frame) -> Option<[i32; 2]> {
        let mut bytes = [0; 8];
        let data = bytes.get_mut(..frame.data().len()).filter(|_| frame.dlc() == self.length)?;
        data.copy_from_slice(frame.data());
        if !self.is_intel {
            data.reverse();
        }
        let number = u64::from_le_bytes(bytes);
        Some([number as i32, (number >> 32) as i32])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_bytes_in_both_orders() {
        let values = [0x1122_3344, 0x5566_7788];
        for (word, bytes) in [
            (8, [0x55, 0x66, 0x77, 0x88, 0x11, 0x22, 0x33, 0x44]),
            (0x108, [0x44, 0x33, 0x22, 0x11, 0x88, 0x77, 0x66, 0x55]),
        ] {
            let (format, frame) =
                (Format::parse(word).unwrap(), Frame::new(Id::Standard(1025), &bytes));
            assert_eq!(format.emit(1025, values), frame);
            assert_eq!(format.values(&frame.unwrap()), Some(values));
        }
    }
}
