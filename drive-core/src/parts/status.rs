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

/// Those sources of the status that may change with nobody being told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct StatusInputs {
    /// The signals that follow from the speed and the position.
    pub(crate) of_motion: Signals,
    /// H481 and H480.
    pub(crate) outputs_by_program: [i32; 2],
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Status {
    inputs: StatusInputs,
    signals: Signals,
    words: [u16; 3],
}

impl Status {
    /// What the status was last derived from.
    pub(crate) fn inputs(&self) -> StatusInputs {
        self.inputs
    }

    pub(crate) fn signals(&self) -> Signals {
        self.signals
    }

    pub(crate) fn words(&self) -> [u16; 3] {
        self.words
    }

    pub(crate) fn publish(&mut self, inputs: StatusInputs, signals: Signals, words: [u16; 3]) {
        *self = Self { inputs, signals, words };
    }

    /// Replaces "in position" and "referenced" in H473, and returns true if that changes it. The
    /// status words wait for the next cycle.
    pub(crate) fn set_position_bits(&mut self, bits: Signals) -> bool {
        let signals = (self.signals - Signals::IN_POSITION - Signals::REFERENCED) | bits;
        std::mem::replace(&mut self.signals, signals) != signals
    }

    pub(crate) fn switch_off(&mut self) {
        self.words = [0; 3];
    }
}
