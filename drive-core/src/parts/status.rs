//! H473 (IPOSplus manual 4.2) and the status words (Fieldbus Unit Profile manual p. 93), as the
//! drive last published them. The layout of status word 3 is assumed.

use crate::codes::commands::Commands;
use crate::codes::status_bits::Signals;

/// What the status words show besides H473.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WordSources {
    pub(crate) commands: Commands,
    /// The number of the fault, or else of the state.
    pub(crate) display: u8,
    /// A bus controls the drive, and P876 is on.
    pub(crate) takes_po_data: bool,
    /// DO10 to DO17, unless a card has them.
    pub(crate) virtual_outputs: u8,
}

impl WordSources {
    /// Status words 1, 2 and 3.
    #[inline]
    pub(crate) fn words(self, signals: Signals) -> [u16; 3] {
        let WordSources { commands, display, takes_po_data, virtual_outputs } = self;
        let byte = |bits: [bool; 8]| (0..8).fold(0, |all, at| all | u8::from(bits[at]) << at);
        let ready = signals.contains(Signals::READY);
        let fault = !signals.contains(Signals::NO_FAULT);
        let (cw, ccw) =
            (commands.contains(Commands::LIMIT_CW), commands.contains(Commands::LIMIT_CCW));
        let basic = byte([
            signals.contains(Signals::OUTPUT_STAGE_ON),
            ready,
            takes_po_data,
            commands.contains(Commands::RAMP_SET),
            signals.contains(Signals::PARAMETER_SET),
            fault,
            cw,
            ccw,
        ]);
        let positioning = byte([
            !signals.contains(Signals::STANDSTILL),
            ready,
            signals.contains(Signals::REFERENCED),
            signals.contains(Signals::IN_POSITION),
            signals.contains(Signals::BRAKE_RELEASED),
            fault,
            cw,
            ccw,
        ]);
        let word = |high: u8, low: u8| u16::from_be_bytes([high, low]);
        [word(display, basic), word(virtual_outputs, basic), word(display, positioning)]
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Status {
    signals: Signals,
    words: [u16; 3],
}

impl Status {
    pub(crate) fn signals(&self) -> Signals {
        self.signals
    }

    pub(crate) fn words(&self) -> [u16; 3] {
        self.words
    }

    pub(crate) fn publish(&mut self, signals: Signals, words: [u16; 3]) {
        *self = Self { signals, words };
    }

    /// Replaces "in position" and "referenced" in H473. The status words wait for the next cycle.
    pub(crate) fn set_position_bits(&mut self, bits: Signals) {
        self.signals = (self.signals - Signals::IN_POSITION - Signals::REFERENCED) | bits;
    }

    pub(crate) fn switch_off(&mut self) {
        self.words = [0; 3];
    }
}
