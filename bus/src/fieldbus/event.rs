//! What the packets between a master and a card mean to the device, whatever the protocol.

use crate::device::{IoImage, Target};
use crate::movilink::parameter::Telegram;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CardEvent {
    // From the master.
    /// A cyclic connection has opened with this timeout, or a Modbus master has set it.
    Opened { timeout_ms: u32 },
    /// PO words from word `first` on. A PLC in stop sends words that do not count.
    Outputs { first: usize, words: Vec<u16>, is_running: bool },
    /// The master has ended the connection that carried the PO words.
    Closed,
    /// Modbus unit 1 gives `Behind(1)`, although a card that is no gateway serves it itself.
    ParameterRequest { target: Target, request: Telegram },
    /// Some outputs of an I/O station. The others stay as they are.
    Points(Points),
    /// A read of an I/O station, which feeds its watchdog.
    Polled,

    // From the card.
    /// PI words from word `first` on.
    Inputs { first: usize, words: Vec<u16> },
    /// `answer` is `None` where the card or its gateway has found no drive to ask.
    ParameterAnswer { target: Target, request: Telegram, answer: Option<Telegram> },

    /// Sequence numbers show that the capture lacks packets of the master from just before.
    Lost,
}

/// Output bits or output words, each counted from 0. The value of a bit is 0 or 1.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Points {
    pub are_bits: bool,
    pub first: u16,
    pub values: Vec<u16>,
}

impl Points {
    /// The least outputs that a station needs for these.
    pub fn extent(&self) -> IoImage {
        let end = usize::from(self.first) + self.values.len();
        if self.are_bits {
            IoImage { bits: end, words: 0 }
        } else {
            IoImage { bits: 0, words: end }
        }
    }

    /// Puts them into the output image of a station with these `outputs`.
    pub fn put_into(&self, outputs: IoImage, image: &mut Vec<u16>) -> Result<(), String> {
        if !outputs.holds(self.extent()) {
            return Err(format!(
                "it has {} output bits and {} output words",
                outputs.bits, outputs.words
            ));
        }
        image.resize(outputs.word_count(), 0);
        for (at, &value) in (usize::from(self.first)..).zip(&self.values) {
            if self.are_bits {
                let (word, bit) = (&mut image[at / 16], at % 16);
                *word = *word & !(1 << bit) | u16::from(value != 0) << bit;
            } else {
                image[outputs.bit_words() + at] = value;
            }
        }
        Ok(())
    }
}
