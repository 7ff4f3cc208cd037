//! Option cards.

/// An option card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Card {
    pub(super) name: &'static str,
    /// The number of binary inputs, from DI10 on.
    pub(crate) inputs: u8,
    /// The number of binary outputs, from DO10 on.
    pub(crate) outputs: u8,
    /// The number of analog inputs, from AI2 on.
    pub(crate) analog_inputs: u8,
    pub(crate) analog_outputs: u8,
    pub(super) expansion: Option<Expansion>,
    /// The number of inputs, and likewise of outputs, on a second card with terminals. They count
    /// from DI20 and DO20 on.
    pub(crate) second_terminals: u8,
}

/// What a card in the expansion slot adds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Expansion {
    AbsoluteEncoder,
    SynchronousOperation,
}

impl Card {
    /// A card that adds nothing, from which a model's cards are built.
    pub(super) const fn named(name: &'static str) -> Self {
        Self {
            name,
            inputs: 0,
            outputs: 0,
            analog_inputs: 0,
            analog_outputs: 0,
            expansion: None,
            second_terminals: 0,
        }
    }

    pub(crate) fn has_absolute_encoder(&self) -> bool {
        self.expansion == Some(Expansion::AbsoluteEncoder)
    }

    pub(crate) fn has_drs(&self) -> bool {
        self.expansion == Some(Expansion::SynchronousOperation)
    }

    /// The card's name in a rig file.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Combines two cards into one, if both fit. The terminals of the card in the expansion slot
    /// come second (IPOSplus manual 4.2, H520).
    pub fn beside(self, other: Self) -> Option<Self> {
        let expansion = self.expansion.xor(other.expansion)?;
        let (first, second) = if self.expansion.is_some() { (other, self) } else { (self, other) };
        Some(Self { expansion: Some(expansion), second_terminals: second.inputs, ..first })
    }
}
