//! What sets an MQx apart: it has no motor, counts at its inputs, and tells why a command is illegal.

use std::ops::RangeInclusive;

use vdrive_ipos::ProgramError;

use crate::drive::Drive;
use crate::encoders::pulses::{self, Pulses};
use crate::event::Warning;
use crate::faults::Fault;
use crate::parameters::choices::InputFunction;
use crate::parameters::{Memory, P};
use crate::process_data::Bus;
use crate::supervision;
use crate::variables::H;
use vdrive_plant::interface::Switches;

/// Its RS-485 line, as a program names it.
pub(crate) const BUS_TYPE: i32 = 2;
/// Where the data of MOVLNK and MOVCOM may start.
pub(crate) const POINTERS: RangeInclusive<i32> = 0..=450;
const WIRE_BREAK_MS: u32 = 1000;

/// The values of DIAG11.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Diagnosis {
    LinkAfterOn = 500,
    LinkPointer = 501,
    LinkBus = 502,
    LinkFormat = 503,
    DefinitionAfterOn = 504,
    NinthLink = 505,
    Bus = 506,
    Address = 507,
    Format = 508,
    Pointer = 509,
    Unsupported = 511,
    Lacking = 999,
}

pub(crate) fn illegal(drive: &mut Drive, diagnosis: Diagnosis) -> ProgramError {
    use Diagnosis::*;
    drive.variables.set(H::DIAG11, diagnosis as i32, Memory::Ram);
    ProgramError::Illegal(match diagnosis {
        LinkAfterOn => "after MOVON, MOVLNK reaches only address 253",
        DefinitionAfterOn => "after MOVON, no link can be added",
        NinthLink => "there are 8 links already",
        LinkPointer | Pointer => "a pointer is not H0 to H450",
        LinkBus | Bus => "BusType is not 2, the RS-485 line",
        LinkFormat => "Format is no acyclic frame type, 128 to 134",
        Format => "Format is no cyclic frame type, 0 to 6",
        Address => "Address is not 0 to 252, or 255",
        Unsupported => "a MOVIMOT takes only the frame types 3 and 5",
        Lacking => "an MQx does not have the command",
    })
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Tracks {
    levels: u16,
    /// For how long each has stood still under an enabled MOVIMOT.
    still_ms: [u32; 2],
}

/// Which of DI0 and DI1 have the function of the counter.
pub(crate) fn counter_inputs(drive: &Drive) -> u16 {
    let inputs = drive.terminals.inputs(&drive.setup, &drive.parameters).take(2);
    inputs
        .filter(|input| input.function == InputFunction::Encoder)
        .fold(0, |bits, it| bits | 1 << it.bit)
}

/// The counter at DI0 or DI1, which takes up to 4 kHz (IPOSplus manual 7.5.6).
fn count_edges(drive: &mut Drive, input: u8, switches: &Switches<'_>) {
    let edges = pulses::rising_edges(drive, input, switches.passes(input));
    if f64::from(drive.encoders.pulse_hertz) > drive.setup.spec().counter.max_hertz {
        drive.events.warn(Warning::NotCounted("the pulses come too fast for them"));
    } else {
        drive.encoders.counter.count = drive.encoders.counter.count.wrapping_add_unsigned(edges);
    }
}

/// One cycle. Both tracks together are counted with the other models' counter inputs.
pub(crate) fn step(drive: &mut Drive, switches: &Switches<'_>) {
    if drive.process_data.has_expired(Bus::Fieldbus) {
        drive.process_data.clear_output(Bus::Fieldbus);
    }
    let (inputs, levels) = (counter_inputs(drive), drive.terminals.present());
    let changed = std::mem::replace(&mut drive.tracks.levels, levels) ^ levels;
    if inputs.count_ones() == 1 {
        count_edges(drive, inputs.trailing_zeros() as u8, switches);
    } else {
        drive.encoders.pulses = Pulses::at(levels);
    }
    if inputs == 0b11 && drive.setup.line_stations.len() > 1 {
        // IPOSplus manual 7.5.1.
        drive.events.warn(Warning::Idle(
            "a real MQx evaluates an encoder only with one MOVIMOT on its line",
        ));
    }
    let is_watched = inputs == 0b11
        && drive.parameters.is_on(P::EncoderMonitoring)
        && drive.ipos.movcom.is_first_enabled
        && !drive.faults.is_locked();
    for (track, ms) in drive.tracks.still_ms.iter_mut().enumerate() {
        *ms = if is_watched && changed >> track & 1 == 0 { *ms + 1 } else { 0 };
    }
    if drive.tracks.still_ms.contains(&WIRE_BREAK_MS) {
        drive.encoders.counter.count = 0;
        let cause = "a track stood still for 1 s while the MOVIMOT was enabled";
        supervision::fail(drive, Fault::ENCODER, cause);
    }
}
