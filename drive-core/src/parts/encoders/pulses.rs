//! The rising edges at one binary input: an MQx's counter, and a MOVIDRIVE B's frequency input.

use crate::parts::terminals::Terminals;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Pulses {
    /// The levels of the inputs when they were last counted.
    levels: u16,
    /// The rate of a pulse generator at the input.
    generator_hertz: u32,
    /// How far the pulse generator is towards its next pulse, in thousandths.
    begun: u32,
}

impl Pulses {
    pub(super) fn generator_hertz(&self) -> u32 {
        self.generator_hertz
    }

    pub(super) fn set_generator_hertz(&mut self, hertz: u32) {
        self.generator_hertz = hertz;
    }

    /// Starts from these levels, so that an input which is high already gives no edge.
    pub(super) fn restart(&mut self, levels: u16) {
        self.levels = levels;
        self.begun = 0;
    }

    /// Counts the rising edges of one cycle: those of the input's level, and those of `pulse_rate`.
    /// The `passes` of a round machine's switches count in place of the level.
    pub(super) fn rising_edges(
        &mut self,
        terminals: &Terminals,
        input: u8,
        passes: Option<u32>,
    ) -> u32 {
        let levels = terminals.present();
        let risen = levels & !std::mem::replace(&mut self.levels, levels);
        let by_level = u32::from(risen >> input & 1);
        if terminals.stuck_inputs() >> input & 1 == 1 {
            return by_level;
        }
        let by_level = by_level.max(terminals.rises_by_hand(input).into());
        self.begun += self.generator_hertz;
        let generated = self.begun / 1000;
        self.begun %= 1000;
        generated + passes.unwrap_or(by_level)
    }
}
