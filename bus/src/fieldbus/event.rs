//! What the packets between a master and a card mean to the device, whatever the protocol.

use crate::device::Target;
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

    // From the card.
    /// PI words from word `first` on.
    Inputs { first: usize, words: Vec<u16> },
    /// `answer` is `None` where the card or its gateway has found no drive to ask.
    ParameterAnswer { target: Target, request: Telegram, answer: Option<Telegram> },

    /// Sequence numbers show that the capture lacks packets of the master from just before.
    Lost,
}
