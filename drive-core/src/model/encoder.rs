//! The encoders that can be wired to a drive.

/// An encoder on the load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoadEncoder {
    /// The encoder's counts for one increment of the load.
    pub ratio: f64,
    /// The encoder's count with the load at 0.
    pub offset: f64,
    /// The counts between two zero pulses, or 0 for none.
    pub per_turn: u32,
    /// The first and the last count of an absolute encoder's operating range.
    pub range: Option<[f64; 2]>,
    pub interface: EncoderInterface,
}

impl Default for LoadEncoder {
    fn default() -> Self {
        Self {
            ratio: 1.0,
            offset: 0.0,
            per_turn: 4096,
            range: None,
            interface: EncoderInterface::default(),
        }
    }
}

/// The settings that the encoder at X62 needs in the drive. `None` accepts any.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct EncoderInterface {
    /// The encoder's type, as its number in P950.
    pub kind: Option<f64>,
    /// The highest P952 that the encoder's cable carries.
    pub max_clock_percent: Option<f64>,
    /// The bit rate of a CAN encoder, in bit/s.
    pub bitrate: Option<f64>,
}

/// What measures the motor's position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MotorEncoder {
    None,
    Incremental,
    /// A multi-turn absolute encoder.
    Hiperface,
    /// A built-in encoder, whose two tracks go to binary inputs (IPOSplus manual 7.1).
    BuiltIn {
        pulses: u8,
    },
}

impl MotorEncoder {
    /// Whether the encoder is at X15, where the drive can use it for control.
    pub fn gives_feedback(self) -> bool {
        matches!(self, Self::Incremental | Self::Hiperface)
    }
}
