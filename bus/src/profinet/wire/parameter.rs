//! Record 47, which carries parameter services (DFE32B manual p. 73-86).

use bytes::BufMut;

use super::reader::{Reader, Truncated};
use super::status::{Code, ServiceError};
use crate::device::Target;
use crate::movilink::parameter::{Refusal, Telegram};
use crate::profinet::rejection::Rejection;

/// SEW's record, and PROFIdrive's for local and global access. Those two are assumed.
pub(crate) const INDICES: [u16; 3] = [47, 0xB02E, 0xB02F];

const MOST_PARAMETERS: u8 = 19;
/// A read asks for so many bytes (p. 78).
pub(crate) const LONGEST_RESPONSE: u32 = 240;
/// MOVILINK's error for a timeout behind the card (assumed).
const NO_ANSWER: u16 = 0x0502;

// The request IDs.
const PROFIDRIVE_READ: u8 = 0x01;
const PROFIDRIVE_WRITE: u8 = 0x02;
const MOVILINK: u8 = 0x40;
const TOOL_TRANSPORT: u8 = 0x41;
const FAILED: u8 = 0x80;

// The formats of values.
const NO_VALUE: u8 = 0x40;
const DOUBLE_WORD: u8 = 0x43;
const ERROR: u8 = 0x44;

/// PROFIdrive's attribute for a parameter's value.
const VALUE: u8 = 0x10;
// Management bytes of MOVILINK: four bytes of data, and the service.
const FOUR_BYTES: u8 = 0x30;
const READ: u8 = FOUR_BYTES | 1;
const WRITE: u8 = FOUR_BYTES | 2;

/// Why a parameter cannot be served, besides the refusals of a drive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    /// A drive's return code.
    Refused(u32),
    Attribute,
    Elements,
    Subindex,
    Format,
    NoDrive,
}

impl Failure {
    /// `None` for a drive's refusal.
    pub(crate) fn cause(self, axis: u8) -> Option<String> {
        let fault = match self {
            Self::Refused(_) => return None,
            Self::NoDrive => return Some(format!("no drive answers as axis {axis} of record 47")),
            Self::Attribute => "an attribute that is no service",
            Self::Elements => "more than one element",
            Self::Subindex => "a subindex above 255",
            Self::Format => "a value that is not one double word",
        };
        Some(format!("a request in record 47 has {fault}"))
    }

    /// The error class in the high byte, and in the low the additional code or else the code.
    fn movilink(self) -> u16 {
        let code = match self {
            Self::Refused(code) => code,
            Self::Attribute => Refusal::BadService as u32,
            Self::Elements | Self::Format => Refusal::BadManagement as u32,
            Self::Subindex => Refusal::NoSuchIndex as u32,
            Self::NoDrive => return NO_ANSWER,
        };
        let [class, code, _, additional] = code.to_be_bytes();
        u16::from_be_bytes([class, if additional == 0 { code } else { additional }])
    }

    /// The numbers up to 0x11 are on p. 86. Which refusal gives which of them is assumed.
    fn profidrive(self) -> u16 {
        match self {
            Self::Refused(code) => match Refusal::of_code(code) {
                Some(Refusal::ReadOnly) => 0x01,
                Some(Refusal::TooLarge | Refusal::TooSmall | Refusal::ValueNotAllowed) => 0x02,
                Some(Refusal::Locked) => 0x0B,
                Some(Refusal::NeedsInhibit | Refusal::FactoryResetRunning) => 0x11,
                _ => 0x00,
            },
            Self::Subindex => 0x03,
            Self::Elements => 0x04,
            Self::Format => 0x05,
            Self::Attribute => 0x16,
            Self::NoDrive => 0x19,
        }
    }
}

/// What a response tells of one parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answer(Telegram),
    NoDrive,
    /// The request was no service, or its error stands for several return codes.
    Unclear,
}

impl Outcome {
    fn of_movilink_error(request: Telegram, error: u16) -> Self {
        let [class, additional] = error.to_be_bytes();
        if error == NO_ANSWER {
            return Self::NoDrive;
        }
        // The low byte is the code where there is no additional code.
        let as_code = u32::from_be_bytes([class, additional, 0, 0]);
        let as_additional = u32::from_be_bytes([class, 0, 0, additional]);
        Self::Answer(request.refusal(Refusal::of_code(as_code).map_or(as_additional, |_| as_code)))
    }

    fn of_profidrive_error(request: Telegram, error: u16) -> Self {
        let is_it = |refusal: &Refusal| Failure::Refused(*refusal as u32).profidrive() == error;
        match [Refusal::NoSuchIndex, Refusal::ReadOnly, Refusal::Locked].into_iter().find(is_it) {
            Some(refusal) => Self::Answer(request.response(Err(refusal))),
            None if error == Failure::NoDrive.profidrive() => Self::NoDrive,
            None => Self::Unclear,
        }
    }
}

/// A MOVILINK request for one parameter.
pub(crate) fn emit_request(target: Target, request: &Telegram) -> Vec<u8> {
    const REFERENCE: u8 = 1;
    let axis = match target {
        Target::Own => 0,
        Target::Behind(address) => address,
    };
    let mut bytes = vec![REFERENCE, MOVILINK, axis, 1, request.management << 4, 0];
    bytes.put_u16(request.index);
    bytes.put_u16(request.subindex.into());
    if request.service().is_ok_and(|service| service.is_write()) {
        bytes.put_slice(&[DOUBLE_WORD, 1]);
        bytes.put_u32(request.data);
    }
    bytes
}

#[derive(Debug, Clone)]
pub(crate) struct Request {
    reference: u8,
    id: u8,
    pub(crate) axis: u8,
    /// The service for each parameter, if it makes one.
    pub(crate) services: Vec<Result<Telegram, Failure>>,
}

impl Request {
    pub(crate) fn parse(data: &[u8]) -> Result<Self, ServiceError> {
        let refuse = |cause: String| Code::BAD_REQUEST.with(Rejection::Parameter.because(cause));
        let short = |_| refuse("the request in record 47 is shorter than its header says".into());
        let mut reader = Reader(data);
        let [reference, id, axis, count] = reader.array().map_err(short)?;
        if id == TOOL_TRANSPORT {
            return Err(refuse("request ID 0x41, of SEW's engineering tools, is absent".into()));
        }
        if ![PROFIDRIVE_READ, PROFIDRIVE_WRITE, MOVILINK].contains(&id) {
            return Err(refuse(format!("record 47 has request IDs 1, 2 and 0x40, not {id:#04X}")));
        }
        if !(1..=MOST_PARAMETERS).contains(&count) {
            let cause = format!("record 47 takes 1 to {MOST_PARAMETERS} parameters, not {count}");
            return Err(refuse(cause));
        }
        // All the addresses come first, and then the values of those that are written.
        let mut addresses = Reader(reader.take(6 * usize::from(count)).map_err(short)?);
        let services = (0..count).map(|_| service(id, &mut addresses, &mut reader));
        Ok(Self {
            reference,
            id,
            axis,
            services: services.collect::<Result<_, _>>().map_err(short)?,
        })
    }

    pub(crate) fn target(&self) -> Target {
        if self.axis == 0 { Target::Own } else { Target::Behind(self.axis) }
    }

    /// One outcome for each service. `None` unless the data are a whole response to this request.
    pub(crate) fn outcomes(&self, response: &[u8]) -> Option<Vec<Outcome>> {
        let mut reader = Reader(response);
        let [reference, id, _axis, _count] = reader.array().ok()?;
        if reference != self.reference || id & !FAILED != self.id {
            return None;
        }
        let mut outcome = |service: &Result<Telegram, Failure>| {
            let request = service.unwrap_or_default();
            let is_write = request.service().is_ok_and(|service| service.is_write());
            // Where all are writes that have succeeded, the response is only its header.
            let format = if reader.is_empty() { [NO_VALUE, 0] } else { reader.array().ok()? };
            let outcome = match format {
                [NO_VALUE, 0] if is_write => Outcome::Answer(request),
                [DOUBLE_WORD, 1] => Outcome::Answer(request.response(Ok(reader.u32().ok()?))),
                [ERROR, count @ 1..=u8::MAX] => {
                    let error = reader.u16().ok()?;
                    reader.take(2 * usize::from(count - 1)).ok()?;
                    if self.id == MOVILINK {
                        Outcome::of_movilink_error(request, error)
                    } else {
                        Outcome::of_profidrive_error(request, error)
                    }
                }
                _ => return None,
            };
            Some(if service.is_ok() { outcome } else { Outcome::Unclear })
        };
        self.services.iter().map(&mut outcome).collect()
    }

    /// The response, from the value of each parameter. A write has none.
    pub(crate) fn response(&self, outcomes: &[Result<Option<u32>, Failure>]) -> Vec<u8> {
        let id = self.id | if outcomes.iter().any(Result::is_err) { FAILED } else { 0 };
        let mut bytes = vec![self.reference, id, self.axis, outcomes.len() as u8];
        if outcomes.iter().all(|outcome| *outcome == Ok(None)) {
            return bytes;
        }
        for outcome in outcomes {
            match *outcome {
                Ok(None) => bytes.put_slice(&[NO_VALUE, 0]),
                Ok(Some(value)) => {
                    bytes.put_slice(&[DOUBLE_WORD, 1]);
                    bytes.put_u32(value);
                }
                Err(failure) => {
                    let is_movilink = self.id == MOVILINK;
                    bytes.put_slice(&[ERROR, 1]);
                    bytes.put_u16(if is_movilink {
                        failure.movilink()
                    } else {
                        failure.profidrive()
                    });
                }
            }
        }
        bytes
    }
}

fn service(
    id: u8,
    addresses: &mut Reader<'_>,
    values: &mut Reader<'_>,
) -> Result<Result<Telegram, Failure>, Truncated> {
    let [attribute, elements] = addresses.array()?;
    let (index, subindex) = (addresses.u16()?, addresses.u16()?);
    let (management, is_attribute) = match id {
        PROFIDRIVE_READ => (READ, attribute == VALUE),
        PROFIDRIVE_WRITE => (WRITE, attribute == VALUE),
        // The attribute is MOVILINK's service, times 16 (p. 77).
        _ => (FOUR_BYTES | attribute >> 4, attribute != 0 && attribute % 16 == 0),
    };
    let telegram = Telegram { management, subindex: subindex as u8, index, data: 0 };
    let is_write = telegram.service().is_ok_and(|service| service.is_write());
    let data = if is_write { value(values)? } else { Ok(0) };
    Ok(if !is_attribute {
        Err(Failure::Attribute)
    } else if elements > 1 {
        Err(Failure::Elements)
    } else if subindex > u8::MAX.into() {
        Err(Failure::Subindex)
    } else {
        data.map(|data| Telegram { data, ..telegram })
    })
}

/// Takes the values for one parameter, which must be one double word.
fn value(reader: &mut Reader<'_>) -> Result<Result<u32, Failure>, Truncated> {
    let [format, count] = reader.array()?;
    // Besides byte, word and double word, PROFIdrive has signed and unsigned types of each size.
    let (size, is_double_word) = match format {
        0x41 | 0x02 | 0x05 => (1, false),
        0x42 | 0x03 | 0x06 => (2, false),
        DOUBLE_WORD | 0x04 | 0x07 => (4, true),
        _ => (4, false),
    };
    let bytes = reader.take(size * usize::from(count))?;
    reader.skip_padding(bytes.len(), 2);
    let value = bytes.try_into().ok().filter(|_| is_double_word);
    Ok(value.map(u32::from_be_bytes).ok_or(Failure::Format))
}

/// A response in words. It does not name its parameters.
pub(crate) fn response_text(data: &[u8]) -> Result<String, Truncated> {
    let mut reader = Reader(data);
    let _header = reader.u32()?;
    let mut parts = Vec::new();
    while !reader.is_empty() {
        parts.push(match reader.array()? {
            [DOUBLE_WORD, _] => format!("value {}", reader.u32()?.cast_signed()),
            [ERROR, _] => format!("error {:#06X}", reader.u16()?),
            _ => "written".to_owned(),
        });
    }
    Ok(if parts.is_empty() { "written".to_owned() } else { parts.join("; ") })
}
