//! The Connect request, in which a PLC says what it expects of a device.

use super::block;
use super::cyclic::{self, LONGEST_DATA, SHORTEST_DATA, TICKS_PER_MS};
use super::ethernet;
use super::reader::{Reader, printable};
use super::rpc::{self, Uuid};
use super::status::{Code, ServiceError};
use crate::fieldbus::Mac;
use crate::profinet::rejection::Rejection;

pub(crate) const AR_BLOCK: u16 = 0x0101;
pub(crate) const IOCR_BLOCK: u16 = 0x0102;
pub(crate) const ALARM_CR_BLOCK: u16 = 0x0103;
pub(crate) const EXPECTED_SUBMODULE_BLOCK: u16 = 0x0104;
pub(crate) const RPC_BLOCK: u16 = 0x0107;
const VENDOR_BLOCK: u16 = 0x0108;
const FAST_START_UP_BLOCK: u16 = 0x010B;

pub(crate) const CONTROLLER_AR: u16 = 0x0001;
pub(crate) const SUPERVISOR_AR: u16 = 0x0006;
pub(crate) const DEVICE_ACCESS: u32 = 1 << 8;
const ADVANCED_START_UP: u32 = 1 << 30;

/// The types of an IOCR and of a data description, and the bits of a submodule's type.
pub(crate) const INPUT: u16 = 1;
pub(crate) const OUTPUT: u16 = 2;

pub(crate) const MOST_SUBMODULES: usize = 24;
pub(crate) const LONGEST_REDUCTION: u16 = 512;
pub(crate) const LONGEST_DATA_HOLD: u16 = 0x1E00;
const LONGEST_SEND_CLOCK: u16 = 128;
/// The unit of the activity timeout and of the alarms' timeout.
const TIMEOUT_UNIT_MS: u32 = 100;

/// An application relation (AR), which is PROFINET's word for a connection.
#[derive(Debug, Clone)]
pub(crate) struct Ar {
    pub(crate) kind: u16,
    pub(crate) uuid: Uuid,
    pub(crate) session_key: u16,
    pub(crate) mac: Mac,
    pub(crate) object: Uuid,
    /// It has records only, and no cyclic data.
    pub(crate) is_device_access: bool,
    pub(crate) is_advanced: bool,
    pub(crate) activity_timeout_ms: u32,
}

/// A communication relation for cyclic data in one direction (IOCR).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Iocr {
    pub(crate) kind: u16,
    pub(crate) reference: u16,
    pub(crate) is_class_1: bool,
    pub(crate) length: u16,
    pub(crate) frame_id: u16,
    pub(crate) period_ms: u32,
    pub(crate) timeout_ms: u32,
    pub(crate) tag: u16,
}

/// Where an IOCR has the data of a submodule, or the consumer's state for it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) iocr_kind: u16,
    pub(crate) is_data: bool,
    pub(crate) slot: u16,
    pub(crate) subslot: u16,
    pub(crate) offset: u16,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct AlarmCr {
    pub(crate) timeout_ms: u32,
    pub(crate) retries: u16,
    pub(crate) reference: u16,
    pub(crate) high_tag: u16,
    pub(crate) low_tag: u16,
}

/// A submodule in its slot, with the lengths of its data in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Submodule {
    pub(crate) slot: u16,
    pub(crate) subslot: u16,
    pub(crate) module_ident: u32,
    pub(crate) ident: u32,
    pub(crate) inputs: u16,
    pub(crate) outputs: u16,
}

impl Submodule {
    pub(crate) fn has_data(&self) -> bool {
        self.inputs > 0 || self.outputs > 0
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Connect {
    pub(crate) ar: Ar,
    pub(crate) name: String,
    pub(crate) iocrs: Vec<Iocr>,
    pub(crate) places: Vec<Place>,
    pub(crate) alarm_crs: Vec<AlarmCr>,
    pub(crate) submodules: Vec<Submodule>,
    /// The port at which the PLC takes calls, if it names one.
    pub(crate) rpc_port: Option<u16>,
}

fn require(holds: bool, code: Code, kind: Rejection, cause: &str) -> Result<(), ServiceError> {
    if holds { Ok(()) } else { Err(code.with(kind.because(format!("the Connect {cause}")))) }
}

impl Connect {
    pub(crate) fn parse(blocks: &[u8]) -> Result<Self, ServiceError> {
        let mut reader = Reader(blocks);
        let (kind, content) = block::take(&mut reader)?;
        require(kind == AR_BLOCK, Code::UNKNOWN_BLOCK, Rejection::Malformed, "has no AR block")?;
        let mut connect = Self::from_ar_block(content)?;
        while !reader.is_empty() {
            let (kind, mut content) = block::take(&mut reader)?;
            match kind {
                IOCR_BLOCK => connect.add_iocr(content)?,
                ALARM_CR_BLOCK => connect.add_alarm_cr(content)?,
                EXPECTED_SUBMODULE_BLOCK => connect.add_modules(content)?,
                RPC_BLOCK => connect.rpc_port = Some(content.u16()?),
                // A device may pass over these two.
                VENDOR_BLOCK | FAST_START_UP_BLOCK => {}
                _ => {
                    let cause = format!("the Connect has block {kind:#06X}, which is absent");
                    return Err(Code::UNKNOWN_BLOCK.with(Rejection::Unsupported.because(cause)));
                }
            }
        }
        Ok(connect)
    }

    pub(crate) fn rpc_port(&self) -> u16 {
        self.rpc_port.unwrap_or(rpc::PORT)
    }

    fn from_ar_block(mut content: Reader<'_>) -> Result<Self, ServiceError> {
        let (kind, uuid) = (content.u16()?, Uuid::from_be_bytes(content.array()?));
        let (session_key, mac) = (content.u16()?, content.array()?);
        let (object, properties) = (Uuid::from_be_bytes(content.array()?), content.u32()?);
        let (timeout_factor, _udp_port) = (content.u16()?, content.u16()?);
        let name = printable(content.counted()?);

        let is_known = kind == CONTROLLER_AR || kind == SUPERVISOR_AR;
        let cause = format!("asks for AR type {kind:#06X}, which is absent");
        require(is_known, Code::AR_TYPE, Rejection::Unsupported, &cause)?;
        require(uuid != 0, Code::AR_UUID, Rejection::Malformed, "has the nil UUID for its AR")?;
        let is_single = !ethernet::is_group(mac);
        require(is_single, Code::INITIATOR_MAC, Rejection::Malformed, "names a multicast MAC")?;
        let cause = "has an activity timeout of 0";
        require(timeout_factor > 0, Code::ACTIVITY_TIMEOUT, Rejection::Malformed, cause)?;
        let ar = Ar {
            kind,
            uuid,
            session_key,
            mac,
            object,
            is_device_access: properties & DEVICE_ACCESS != 0,
            is_advanced: properties & ADVANCED_START_UP != 0,
            activity_timeout_ms: u32::from(timeout_factor) * TIMEOUT_UNIT_MS,
        };
        let (iocrs, places, alarm_crs, submodules) = Default::default();
        Ok(Self { ar, name, iocrs, places, alarm_crs, submodules, rpc_port: None })
    }

    fn add_iocr(&mut self, mut content: Reader<'_>) -> Result<(), ServiceError> {
        let (kind, reference, ether_type) = (content.u16()?, content.u16()?, content.u16()?);
        let (class, length, frame_id) = (content.u32()? & 0x0F, content.u16()?, content.u16()?);
        let (send_clock, reduction) = (content.u16()?, content.u16()?);
        let _phase_sequence_offset_and_watchdog: [u8; 10] = content.array()?;
        let (data_hold, tag) = (content.u16()?, content.u16()?);
        let _multicast_address: Mac = content.array()?;

        let cause = format!("asks for IOCR type {kind}, but multicast is absent");
        require(kind == INPUT || kind == OUTPUT, Code::IOCR_TYPE, Rejection::Unsupported, &cause)?;
        let is_plain = ether_type == ethernet::PROFINET && (class == 1 || class == 2);
        let cause = format!("asks for real-time class {class}, but IRT and RT over UDP are absent");
        require(is_plain, Code::IOCR_PROPERTIES, Rejection::Unsupported, &cause)?;
        let fits = (SHORTEST_DATA..=LONGEST_DATA).contains(&length);
        let cause = format!("asks for frames with {length} bytes of data");
        require(fits, Code::DATA_LENGTH, Rejection::Malformed, &cause)?;
        // The device chooses the frame ID of the outputs.
        let fits = kind == OUTPUT || cyclic::is_frame_id(frame_id);
        let cause = format!("asks for frame ID {frame_id:#06X}");
        require(fits, Code::FRAME_ID, Rejection::Unsupported, &cause)?;

        let ticks = u32::from(send_clock) * u32::from(reduction);
        let cause = format!("asks for an update time of {send_clock} x {reduction} x 31.25 us");
        let fits = (1..=LONGEST_SEND_CLOCK).contains(&send_clock);
        require(fits, Code::SEND_CLOCK, Rejection::Timing, &cause)?;
        let fits = (1..=LONGEST_REDUCTION).contains(&reduction) && ticks % TICKS_PER_MS == 0;
        require(fits, Code::REDUCTION_RATIO, Rejection::Timing, &cause)?;
        let fits = (1..=LONGEST_DATA_HOLD).contains(&data_hold);
        let cause = format!("asks for a watchdog of {data_hold} cycles");
        require(fits, Code::DATA_HOLD_FACTOR, Rejection::Timing, &cause)?;

        let period_ms = ticks / TICKS_PER_MS;
        let timeout_ms = period_ms * u32::from(data_hold);
        let is_class_1 = class == 1;
        self.iocrs.push(Iocr {
            kind,
            reference,
            is_class_1,
            length,
            frame_id,
            period_ms,
            timeout_ms,
            tag,
        });
        for _ in 0..content.u16()? {
            require_api(content.u32()?, Code::IOCR_API)?;
            for is_data in [true, false] {
                for _ in 0..content.u16()? {
                    let (slot, subslot, offset) = (content.u16()?, content.u16()?, content.u16()?);
                    self.places.push(Place { iocr_kind: kind, is_data, slot, subslot, offset });
                }
            }
        }
        Ok(())
    }

    fn add_alarm_cr(&mut self, mut content: Reader<'_>) -> Result<(), ServiceError> {
        let (_kind, ether_type, _properties) = (content.u16()?, content.u16()?, content.u32()?);
        let (timeout_factor, retries, reference) = (content.u16()?, content.u16()?, content.u16()?);
        let (_longest_alarm, high_tag, low_tag) = (content.u16()?, content.u16()?, content.u16()?);
        let cause = "asks for alarms over UDP, which are absent";
        require(
            ether_type == ethernet::PROFINET,
            Code::ALARM_TRANSPORT,
            Rejection::Unsupported,
            cause,
        )?;
        let cause = "has an alarm timeout of 0";
        require(timeout_factor > 0, Code::ALARM_TIMEOUT, Rejection::Malformed, cause)?;
        let timeout_ms = u32::from(timeout_factor) * TIMEOUT_UNIT_MS;
        self.alarm_crs.push(AlarmCr { timeout_ms, retries, reference, high_tag, low_tag });
        Ok(())
    }

    fn add_modules(&mut self, mut content: Reader<'_>) -> Result<(), ServiceError> {
        for _ in 0..content.u16()? {
            require_api(content.u32()?, Code::MODULE_API)?;
            let (slot, module_ident, _properties) =
                (content.u16()?, content.u32()?, content.u16()?);
            for _ in 0..content.u16()? {
                let submodule = submodule(&mut content, slot, module_ident)?;
                let subslot = submodule.subslot;
                let is_new =
                    !self.submodules.iter().any(|it| (it.slot, it.subslot) == (slot, subslot));
                let cause = format!("names subslot {subslot} of slot {slot} twice");
                require(is_new, Code::SUBSLOT, Rejection::Malformed, &cause)?;
                let has_room = self.submodules.len() < MOST_SUBMODULES;
                let cause = format!("has more than {MOST_SUBMODULES} submodules");
                require(has_room, Code::OUT_OF_MEMORY, Rejection::TooLarge, &cause)?;
                self.submodules.push(submodule);
            }
        }
        Ok(())
    }
}

fn require_api(api: u32, code: Code) -> Result<(), ServiceError> {
    let cause = format!("has modules of API {api:#X}, but the card has only API 0");
    require(api == 0, code, Rejection::Module, &cause)
}

fn submodule(
    content: &mut Reader<'_>,
    slot: u16,
    module_ident: u32,
) -> Result<Submodule, ServiceError> {
    let (subslot, ident, properties) = (content.u16()?, content.u32()?, content.u16()?);
    let mut submodule = Submodule { slot, subslot, module_ident, ident, inputs: 0, outputs: 0 };
    // A submodule without data has one description, of no inputs.
    let has_both = properties & (INPUT | OUTPUT) == INPUT | OUTPUT;
    for _ in 0..if has_both { 2 } else { 1 } {
        let (direction, length, state_lengths) = (content.u16()?, content.u16()?, content.array()?);
        let is_sound = (direction == INPUT || direction == OUTPUT) && state_lengths == [1, 1];
        let cause = format!("has a faulty data description for slot {slot}");
        require(is_sound, Code::DATA_DESCRIPTION, Rejection::Malformed, &cause)?;
        if direction == INPUT {
            submodule.inputs = length;
        } else {
            submodule.outputs = length;
        }
    }
    Ok(submodule)
}
