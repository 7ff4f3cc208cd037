//! The rising edges at one binary input: an MQx's counter, and a MOVIDRIVE B's frequency input.

use crate::drive::Drive;
use crate::parameters::Memory;
use crate::variables::H;

/// DI04. The IPOSplus manual does not name the input that S14 switches over, so this is assumed.
pub(crate) const FREQUENCY_INPUT: u8 = 4;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pulses {
    /// The levels of the inputs when they were last counted.
    levels: u16,
    /// Thousandths of the pulse generator's next pulse.
    begun: u32,
}

impl Pulses {
    /// An input that is high already has no edge.
    pub(crate) fn at(levels: u16) -> Self {
        Self { levels, begun: 0 }
    }
}

/// The rising edges of one cycle: those of the input's level, and those of `pulse_rate`.
pub(crate) fn rising_edges(drive: &mut Drive, input: u8, passes: Option<u32>) -> u32 {
    let Drive { encoders, terminals, .. } = drive;
    let (pulses, levels) = (&mut encoders.pulses, terminals.present());
    let risen = levels & !std::mem::replace(&mut pulses.levels, levels);
    let by_level = u32::from(risen >> input & 1);
    if terminals.stuck.0 >> input & 1 == 1 {
        return by_level;
    }
    let by_hand = terminals.rises_by_hand.get(usize::from(input)).copied().unwrap_or(0);
    let by_level = by_level.max(by_hand.into());
    pulses.begun += encoders.pulse_hertz;
    let generated = pulses.begun / 1000;
    pulses.begun %= 1000;
    generated + passes.unwrap_or(by_level)
}

/// One cycle of H508, while the DIP switch S14 is on (IPOSplus manual 4.2).
pub(super) fn count_frequency_input(drive: &mut Drive) {
    let edges = rising_edges(drive, FREQUENCY_INPUT, drive.encoders.frequency_passes);
    let count = drive.variables.get(H::FINE_POSITION).wrapping_add_unsigned(edges);
    drive.variables.set(H::FINE_POSITION, count, Memory::Ram);
}
