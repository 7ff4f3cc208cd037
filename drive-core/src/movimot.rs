//! The process data of a MOVIMOT, which differ from those of the other drives.

use crate::control::{Commands, ControlWord};
use crate::drive::Drive;
use crate::parameters::P;
use crate::process_data::{Bus, BusData};
use crate::status::Signals;

const RELEASE_BRAKE: u16 = 1 << 8;
const BRAKE_ON_STOP: u16 = 1 << 9;
/// Its ramps are for 50 Hz, which is half the 3000 rpm of the others'.
const RAMP_FACTOR: u16 = 2;

pub(crate) fn control_word(drive: &Drive) -> u16 {
    drive.process_data.mailbox(Bus::Rs485).accepted.words[0]
}

pub(crate) fn is_run(word: u16) -> bool {
    word & 0b111 == ControlWord::RUN
}

/// The input that must be high for this speed, if it is low: R for CW, and L for CCW.
pub(crate) fn barring_terminal(drive: &Drive, rpm: f64) -> Option<u8> {
    let input = u8::from(rpm < 0.0);
    (drive.terminals.levels() >> input & 1 == 0).then_some(input)
}

/// Replaces what the other drives would make of the PO data.
pub(crate) fn reread(drive: &Drive, data: BusData) -> BusData {
    let (word, mailbox) = (control_word(drive), drive.process_data.mailbox(Bus::Rs485));
    let is_silent = drive.process_data.has_expired(Bus::Rs485);
    let runs = is_run(word) && !is_silent && barring_terminal(drive, data.speed_rpm).is_none();
    let mut commands = if runs { Commands::empty() } else { Commands::STOP };
    commands.set(Commands::INHIBIT, !runs && word & BRAKE_ON_STOP != 0);
    commands.set(
        Commands::RELEASE_BRAKE,
        !runs && !is_silent && word & (RELEASE_BRAKE | BRAKE_ON_STOP) == RELEASE_BRAKE,
    );
    let ramp_ms = data
        .ramp_ms
        .filter(|_| mailbox.last_length == 3)
        .map(|ms| RAMP_FACTOR * ms.clamp(100, 10_000));
    BusData { commands, ramp_ms, ..data }
}

/// Status words 1 and 2, from the status word 1 of the other drives.
pub(crate) fn status_words(drive: &Drive, signals: Signals, plain: u16) -> [u16; 3] {
    let [display, low] = plain.to_be_bytes();
    let is_heeded = drive.parameters.is_on(P::Rs485Address);
    let low = low & 0b10_0011 | u8::from(is_heeded) << 2;
    let is_ready = signals.contains(Signals::READY) && !drive.process_data.has_expired(Bus::Rs485);
    let high = u8::from(signals.contains(Signals::BRAKE_APPLIED))
        | u8::from(is_ready) << 1
        | (drive.terminals.levels() as u8) << 2;
    [[display, low], [high, low], [0, 0]].map(u16::from_be_bytes)
}
