//! What a drive has answered when it was asked for all its parameters.

/// The outcome of one service.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Answer {
    /// The four data bytes.
    Data(u32),
    /// The return code.
    Refused(u32),
    /// The drive has not answered, or was not asked.
    #[default]
    Missing,
}

/// The answers to services 1 and 4 to 8 for one index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct IndexAnswers {
    pub index: u16,
    pub subindex: u8,
    pub value: Answer,
    pub minimum: Answer,
    pub maximum: Answer,
    pub default: Answer,
    pub scaling: Answer,
    /// As answered, with the next index in the high word.
    pub attributes: Answer,
}

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Readout {
    /// Where the drive was reached, as the user wrote it.
    pub source: String,
    /// What a fieldbus card calls itself, such as `("product", "MOVIDRIVE B")`.
    pub identity: Vec<(String, String)>,
    /// The directory was walked to its end, so the drive has no other parameter.
    pub is_complete: bool,
    pub indices: Vec<IndexAnswers>,
}
