//! The process data of a MOVIMOT, which differ from those of the other drives.

use crate::codes::commands::{Commands, ControlWord};
use crate::codes::status_bits::Signals;

const RELEASE_BRAKE: u16 = 1 << 8;
const BRAKE_ON_STOP: u16 = 1 << 9;
/// A MOVIMOT's ramps are assumed to be for 50 Hz, which is half the 3000 rpm of the other drives.
const RAMP_FACTOR: u16 = 2;

pub(crate) fn is_run(word: u16) -> bool {
    word & 0b111 == ControlWord::RUN
}

/// The direction terminal that blocks this speed by being low, if it does: R for CW, and L for CCW.
pub(crate) fn barring_terminal(terminal_levels: u16, rpm: f64) -> Option<u8> {
    let input = u8::from(rpm < 0.0);
    (terminal_levels >> input & 1 == 0).then_some(input)
}

/// Decodes a control word. Bit 8 releases the brake only while the drive is not enabled (MOVIMOT
/// online manual); bit 9 is assumed. `may_run` is false while a terminal bars the direction.
pub(crate) fn commands(word: u16, may_run: bool, is_silent: bool) -> Commands {
    if is_run(word) && may_run && !is_silent {
        return Commands::empty();
    }
    let releases = word & (RELEASE_BRAKE | BRAKE_ON_STOP) == RELEASE_BRAKE;
    let mut commands = Commands::STOP;
    commands.set(Commands::INHIBIT, word & BRAKE_ON_STOP != 0);
    commands.set(Commands::RELEASE_BRAKE, releases && !is_silent);
    commands
}

/// The time for 3000 rpm that a ramp word asks for.
pub(crate) fn ramp_ms(word: u16) -> u16 {
    RAMP_FACTOR * word.clamp(100, 10_000)
}

/// What a MOVIMOT's status words show besides the status word 1 of the other drives.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MovimotStatus {
    pub(crate) signals: Signals,
    /// A MOVIMOT at address 0 ignores PO data.
    pub(crate) has_address: bool,
    pub(crate) is_silent: bool,
    pub(crate) terminal_levels: u16,
}

/// Makes a MOVIMOT's status words 1 and 2 from the other drives' status word 1 (MOVIMOT MM..C
/// operating instructions p. 121).
pub(crate) fn status_words(plain: u16, status: MovimotStatus) -> [u16; 3] {
    let [display, low] = plain.to_be_bytes();
    let low = low & 0b10_0011 | u8::from(status.has_address) << 2;
    let is_ready = status.signals.contains(Signals::READY) && !status.is_silent;
    let high = u8::from(status.signals.contains(Signals::BRAKE_APPLIED))
        | u8::from(is_ready) << 1
        | (status.terminal_levels as u8) << 2;
    [[display, low], [high, low], [0, 0]].map(u16::from_be_bytes)
}
