//! MOVLNK: a parameter service that a program asks of its own drive.

use vdrive_bus::parameter::{Refusal, Service, Telegram};
use vdrive_ipos::{Mishap, Progress, Var};

use super::unit::{read_block, write_block};
use crate::access;
use crate::drive::Drive;

const OWN_ADDRESS: i32 = 253;
/// Parameter services are done in this time slice.
const SLICE_MS: u64 = 5;
const RESULT: usize = 6;
const READ_PARAMETER: usize = 1;
const NO_REPLY: i32 = 0x0500_0002;
const WRONG_TYPE: i32 = 0x0500_0004;

pub(super) fn run(drive: &mut Drive, structure: Var, waited_ms: u64) -> Result<Progress, Mishap> {
    // The slice may have come while an interrupt had the task.
    if drive.time_ms() % SLICE_MS > waited_ms {
        return Ok(Progress::Busy);
    }
    let [_bus, address, format, service, index, pointer, _result] = read_block(drive, structure)?;
    let has_parameter = matches!(format & !0x80, 0 | 2 | 4 | 6);
    let refusal = match address {
        OWN_ADDRESS if has_parameter => None,
        OWN_ADDRESS => Some((WRONG_TYPE, "a drive cannot exchange process data with itself")),
        _ => Some((NO_REPLY, "in vdrive, MOVLNK reaches only the drive itself, at address 253")),
    };
    if let Some((result, cause)) = refusal {
        write_block(drive, structure, RESULT, &[result])?;
        return Err(Mishap::Silent(cause));
    }
    let data = Var::new(pointer).ok_or(Mishap::BAD_VARIABLE)?;
    let [value, _read] = read_block(drive, data)?;
    let [_, subindex, high, low] = index.to_be_bytes();
    let management =
        u8::try_from(service).ok().filter(|&service| service < 0x10).map(|service| 0x30 | service);
    let request = management.map(|management| Telegram {
        management,
        subindex,
        index: u16::from_be_bytes([high, low]),
        data: value as u32,
    });
    let result = match request.map(|request| (request.service(), access::answer(drive, &request))) {
        Some((service, Ok(read))) => {
            if service.is_ok_and(|service| service != Service::None && !service.is_write()) {
                write_block(drive, data, READ_PARAMETER, &[read as i32])?;
            }
            0
        }
        Some((_, Err(refusal))) => refusal as i32,
        None => Refusal::BadService as i32,
    };
    write_block(drive, structure, RESULT, &[result])?;
    Ok(Progress::Done)
}
