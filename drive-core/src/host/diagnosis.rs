//! DIAG11, in which an MQx tells why a command of its program is illegal (IPOSplus manual 11.5).

use std::ops::RangeInclusive;

use vdrive_ipos::ProgramError;

use crate::parameters::{H, Memory, Variables};

/// The BusType by which a program names the MQx's RS-485 line.
pub(super) const BUS_TYPE: i32 = 2;
/// The variables at which the data of MOVLNK and MOVCOM may start (IPOSplus manual 11.5).
pub(super) const POINTERS: RangeInclusive<i32> = 0..=450;

/// The values of DIAG11.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Diagnosis {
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

pub(super) fn illegal(variables: &mut Variables, diagnosis: Diagnosis) -> ProgramError {
    use Diagnosis::*;
    variables.set(H::DIAG11, diagnosis as i32, Memory::Ram);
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
