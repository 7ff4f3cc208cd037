//! The PLC that a scenario's `send` line stands for, and that plays a capture.

use std::net::{Ipv4Addr, SocketAddrV4};

use bytes::BufMut;

use super::address::IpSuite;
use super::card::{Card, Phase};
use super::config::Config;
use super::layout::Layout;
use super::wire::block::{self, Control};
use super::wire::connect::{
    self, Connect, INPUT, LONGEST_DATA_HOLD, LONGEST_REDUCTION, OUTPUT, Submodule,
};
use super::wire::cyclic::{self, NO_PROBLEM, PRIMARY, RUN, SHORTEST_DATA, TICKS_PER_MS, VALID};
use super::wire::dcp::{self, Dcp};
use super::wire::ethernet::{self, Link, put_words};
use super::wire::parameter;
use super::wire::record::{HEADER_BYTES, RecordHeader};
use super::wire::rpc::{self, Arguments, Header, Uuid};
use crate::device::{DeviceKind, Direction};
use crate::fieldbus::{Ask, Exchanged, Mac, MasterJob, Outputs, Packet, Peer};

const NAME: &str = "scenario";
const MAC: Mac = [0x02, 0, 0, 0, 0, 0x01];
/// Link-local, as is the address that a card without one is given, so that no network has them.
const ADDRESS: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(169, 254, 0, 1), rpc::PORT);
const AR: Uuid = 0x76647269_7665_4000_8000_020000000001;
const SESSION_KEY: u16 = 1;
const INPUT_FRAME: u16 = 0xC000;
const OUTPUT_FRAME: u16 = 0xC001;
/// The VLAN tags with priorities 6 and 5.
const HIGH_TAG: u16 = 0xC000;
const LOW_TAG: u16 = 0xA000;
const LEAST_WATCHDOG_CYCLES: u32 = 3;

/// The update time, and the watchdog in cycles.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    period_ms: u16,
    cycles: u16,
}

impl Timing {
    /// The slowest update that gives this timeout exactly, or else a timeout just above it.
    pub(super) fn new(timeout_ms: Option<u32>) -> Self {
        let (slowest, most) = (u32::from(LONGEST_REDUCTION), u32::from(LONGEST_DATA_HOLD));
        let timeout_ms = timeout_ms.unwrap_or(u32::MAX).clamp(1, slowest * most);
        let fastest = timeout_ms.div_ceil(most);
        let mut periods = fastest..=slowest.min(timeout_ms / LEAST_WATCHDOG_CYCLES);
        let period_ms = periods.rfind(|&ms| timeout_ms.is_multiple_of(ms)).unwrap_or(fastest);
        Self { period_ms: period_ms as u16, cycles: timeout_ms.div_ceil(period_ms) as u16 }
    }

    fn timeout_ms(self) -> u32 {
        u32::from(self.period_ms) * u32::from(self.cycles)
    }
}

pub(super) fn play(card: &Card, job: &MasterJob<'_>, ask: Ask<'_>) -> Result<Exchanged, String> {
    let timing = Timing::new(job.timeout_ms);
    let words = if let DeviceKind::Io(_) = job.kind { job.outputs.len() } else { job.values.len() };
    let own = card
        .connection
        .as_ref()
        .filter(|it| it.session.ar.mac == MAC && it.phase == Phase::Exchanging);
    let layout = own.map(|connection| &connection.layout);
    let held_words = layout.map_or(0, |layout| layout.word_count(Direction::Output));
    let new_layout;
    let layout = match layout
        .filter(|it| held_words >= words && it.output.timeout_ms == timing.timeout_ms())
    {
        Some(layout) => layout,
        None => {
            let mut client = Client {
                config: &card.config,
                is_taken: card.connection.is_some(),
                address: card.ip.address,
                sequence: card.calls,
                ask: &mut *ask,
            };
            let io = if let DeviceKind::Io(io) = job.kind { Some(io) } else { None };
            let outputs = job.outputs.len();
            let room = [io.map_or(outputs, |io| io.inputs.word_count()), outputs];
            let Some(layout) = client.connect(room, words.max(held_words), timing)? else {
                return Ok(Exchanged::Silence);
            };
            new_layout = layout;
            &new_layout
        }
    };
    let counter = own.map_or(0, |connection| connection.cycle_counter);
    let outputs = Outputs { first: 0, words: job.outputs, is_running: true };
    ask(Peer::ETHERNET, &output_frame(&card.config, layout, outputs, counter));
    Ok(Exchanged::Cyclic)
}

fn link(config: &Config) -> Link {
    Link { from: MAC, to: config.mac }
}

pub(super) fn output_frame(
    config: &Config,
    layout: &Layout,
    outputs: Outputs<'_>,
    counter: u16,
) -> Vec<u8> {
    let length = usize::from(layout.output.length);
    let mut frame = link(config).real_time_header(HIGH_TAG, OUTPUT_FRAME, length);
    let start = frame.len();
    frame.resize(start + length, 0);
    layout.fill(Direction::Output, &mut frame[start..], outputs.words, true);
    cyclic::put_trailer(&mut frame, counter, PRIMARY | VALID | RUN | NO_PROBLEM);
    if !outputs.is_running {
        layout.mark_stopped(&mut frame[start..]);
    }
    frame
}

pub(super) struct Client<'a> {
    pub(super) config: &'a Config,
    /// The card has a connection, which may be another PLC's.
    pub(super) is_taken: bool,
    /// The card's.
    pub(super) address: Ipv4Addr,
    pub(super) sequence: u32,
    pub(super) ask: Ask<'a>,
}

impl Client<'_> {
    /// `room` is how many input and output words the device has. `None` if the card is silent.
    pub(super) fn connect(
        &mut self,
        room: [usize; 2],
        words: usize,
        timing: Timing,
    ) -> Result<Option<Layout>, String> {
        let config = self.config;
        let mut submodules = config.access_point();
        submodules.extend(config.data_modules(words as u16));
        let blocks = connect_request(&submodules, timing);
        // The client lays its frames out as the card will.
        let request = Connect::parse(&blocks).map_err(|error| error.rejection.cause)?;
        let (layout, _) =
            Layout::new(config, &request, room).map_err(|error| error.rejection.cause)?;
        if layout.word_count(Direction::Output) < words {
            return Err(format!("a wrong module, since the rig pins none for {words} words"));
        }

        self.give_address();
        if self.call(rpc::CONNECT, &blocks)?.is_empty() {
            return Ok(None);
        }
        let packets = self.call(rpc::CONTROL, &control(Control::PARAMETER_END).emit())?;
        let Some((call, _)) = rpc_packets(&packets).find(|(header, _)| header.kind == rpc::REQUEST)
        else {
            return Ok(None);
        };
        let done = control(Control::APPLICATION_READY).done().emit();
        let body = Arguments { limit_or_status: 0, capacity: 0, blocks: &done }.emit(call.order);
        self.send(rpc::CALLER_PORT, &call.answer(rpc::RESPONSE).packet(&body));
        Ok(Some(layout))
    }

    /// Opens a connection without cyclic data, as an engineering tool does.
    pub(super) fn connect_for_records(&mut self) -> Result<(), String> {
        self.give_address();
        let blocks = ar_block(connect::SUPERVISOR_AR, connect::DEVICE_ACCESS);
        self.call(rpc::CONNECT, &blocks).map(drop)
    }

    pub(super) fn release(&mut self) -> Result<(), String> {
        self.call(rpc::RELEASE, &control(Control::RELEASE).emit()).map(drop)
    }

    /// Writes a request to record 47, and reads its response. That is empty if the card is silent.
    pub(super) fn exchange_record(&mut self, request: &[u8]) -> Result<Vec<u8>, String> {
        let header = RecordHeader {
            sequence: self.sequence as u16,
            ar: AR,
            api: 0,
            slot: 0,
            subslot: 1,
            index: parameter::INDICES[0],
            length: parameter::LONGEST_RESPONSE,
        };
        self.call(rpc::WRITE, &header.write_request(request))?;
        let packets = self.call(rpc::READ, &header.read_request())?;
        let data = response(&packets).and_then(|it| it.blocks.get(HEADER_BYTES..));
        Ok(data.unwrap_or_default().to_vec())
    }

    /// Gives the card an address if it has none.
    fn give_address(&mut self) {
        if !self.address.is_unspecified() {
            return;
        }
        let [.., high, low] = self.config.mac;
        self.address = Ipv4Addr::new(169, 254, high.clamp(1, 254), low);
        let suite =
            IpSuite { address: self.address, mask: Ipv4Addr::new(255, 255, 0, 0), ..IpSuite::NONE };
        let mut data = Vec::new();
        dcp::put_block(&mut data, dcp::IP_PARAMETER, 0, &suite.to_bytes());
        let request = Dcp {
            service: dcp::SET,
            service_type: dcp::REQUEST,
            transaction: self.sequence,
            data: &data,
        };
        (self.ask)(Peer::ETHERNET, &request.frame(link(self.config), dcp::GET_OR_SET_FRAME));
    }

    fn send(&mut self, port: u16, packet: &[u8]) -> Vec<Packet> {
        let frame = link(self.config).udp(ADDRESS, SocketAddrV4::new(self.address, port), packet);
        (self.ask)(Peer::ETHERNET, &frame)
    }

    fn call(&mut self, operation: u16, blocks: &[u8]) -> Result<Vec<Packet>, String> {
        let object = rpc::object(self.config.vendor_id(), self.config.device_id());
        self.sequence = self.sequence.wrapping_add(1);
        let header = Header::request(object, rpc::DEVICE_INTERFACE, AR, operation);
        let header = Header { sequence: self.sequence, ..header };
        let packets =
            self.send(rpc::PORT, &header.packet(&Arguments::call(blocks).emit(header.order)));
        match response(&packets).map_or(0, |arguments| arguments.limit_or_status) {
            0 => Ok(packets),
            status if self.is_taken => Err(format!(
                "the PROFINET status {status:08X}, since another PLC has the connection"
            )),
            status => Err(format!("the PROFINET status {status:08X}")),
        }
    }
}

fn rpc_packets(packets: &[Packet]) -> impl Iterator<Item = (Header, &[u8])> {
    packets.iter().filter_map(|packet| Header::parse(ethernet::udp_payload(&packet.bytes)?))
}

fn response(packets: &[Packet]) -> Option<Arguments<'_>> {
    let (header, body) = rpc_packets(packets).find(|(header, _)| header.kind == rpc::RESPONSE)?;
    Arguments::parse(header.order, body).ok()
}

fn control(kind: u16) -> Control {
    Control { kind, ar: AR, session_key: SESSION_KEY }
}

fn ar_block(kind: u16, more_properties: u32) -> Vec<u8> {
    /// The AR is active, and its PLC gives the parameters.
    const AR_PROPERTIES: u32 = 0x11;
    const ACTIVITY_TIMEOUT: u16 = 600;
    let mut bytes = Vec::new();
    block::put(&mut bytes, connect::AR_BLOCK, |bytes| {
        bytes.put_u16(kind);
        bytes.put_u128(AR);
        bytes.put_u16(SESSION_KEY);
        bytes.put_slice(&MAC);
        bytes.put_u128(rpc::object(0, 0));
        bytes.put_u32(AR_PROPERTIES | more_properties);
        put_words(bytes, &[ACTIVITY_TIMEOUT, ethernet::PROFINET, NAME.len() as u16]);
        bytes.put_slice(NAME.as_bytes());
    });
    bytes
}

fn connect_request(submodules: &[Submodule], timing: Timing) -> Vec<u8> {
    let mut bytes = ar_block(connect::CONTROLLER_AR, 0);
    put_iocr(&mut bytes, INPUT, submodules, timing);
    put_iocr(&mut bytes, OUTPUT, submodules, timing);
    block::put(&mut bytes, connect::ALARM_CR_BLOCK, |bytes| {
        // Type 1 without properties, 100 ms, 3 retries, reference 0, alarms of up to 200 bytes.
        put_words(bytes, &[1, ethernet::PROFINET, 0, 0, 1, 3, 0, 200, HIGH_TAG, LOW_TAG]);
    });
    for slot in submodules.chunk_by(|a, b| a.slot == b.slot) {
        block::put(&mut bytes, connect::EXPECTED_SUBMODULE_BLOCK, |bytes| {
            put_words(bytes, &[1, 0, 0, slot[0].slot]);
            bytes.put_u32(slot[0].module_ident);
            put_words(bytes, &[0, slot.len() as u16]);
            slot.iter().for_each(|submodule| put_submodule(bytes, submodule));
        });
    }
    bytes
}

/// The length of a submodule's data in one direction. One without any counts as an input of none.
fn data_length(submodule: &Submodule, direction: u16) -> Option<u16> {
    let length = if direction == INPUT { submodule.inputs } else { submodule.outputs };
    (length > 0 || direction == INPUT && !submodule.has_data()).then_some(length)
}

fn put_submodule(bytes: &mut Vec<u8>, submodule: &Submodule) {
    const ONE_BYTE_FOR_EACH_STATE: u16 = 0x0101;
    bytes.put_u16(submodule.subslot);
    bytes.put_u32(submodule.ident);
    bytes.put_u16(
        INPUT * u16::from(submodule.inputs > 0) + OUTPUT * u16::from(submodule.outputs > 0),
    );
    for direction in [INPUT, OUTPUT] {
        if let Some(length) = data_length(submodule, direction) {
            put_words(bytes, &[direction, length, ONE_BYTE_FOR_EACH_STATE]);
        }
    }
}

fn put_iocr(bytes: &mut Vec<u8>, kind: u16, submodules: &[Submodule], timing: Timing) {
    const REAL_TIME_CLASS: u32 = 1;
    const AS_SOON_AS_POSSIBLE: u32 = u32::MAX;
    let (other, frame_id) =
        if kind == INPUT { (OUTPUT, INPUT_FRAME) } else { (INPUT, OUTPUT_FRAME) };
    // The data of this direction, and then the consumer's states for the other.
    let (mut lists, mut offset) = (Vec::new(), 0_u16);
    for direction in [kind, other] {
        let listed = || submodules.iter().filter_map(|it| Some((it, data_length(it, direction)?)));
        lists.put_u16(listed().count() as u16);
        for (submodule, length) in listed() {
            put_words(&mut lists, &[submodule.slot, submodule.subslot, offset]);
            offset =
                offset.saturating_add(if direction == kind { length } else { 0 }).saturating_add(1);
        }
    }
    block::put(bytes, connect::IOCR_BLOCK, |bytes| {
        put_words(bytes, &[kind, kind, ethernet::PROFINET]);
        bytes.put_u32(REAL_TIME_CLASS);
        put_words(
            bytes,
            &[offset.max(SHORTEST_DATA), frame_id, TICKS_PER_MS as u16, timing.period_ms, 1, 0],
        );
        bytes.put_u32(AS_SOON_AS_POSSIBLE);
        // Then no multicast address, and one API, which is 0.
        put_words(bytes, &[timing.cycles, timing.cycles, HIGH_TAG, 0, 0, 0, 1, 0, 0]);
        bytes.put_slice(&lists);
    });
}
